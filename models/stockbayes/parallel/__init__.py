"""Many independent fits or simulations, on this computer or a Dask cluster."""
