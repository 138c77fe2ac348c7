"""What ``Model`` and ``Fit`` work out from a PyMC model, from a sampler's draws and from a saved file."""
