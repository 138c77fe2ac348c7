"""Reference points, forecasts and the operating model."""
