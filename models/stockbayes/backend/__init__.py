"""Values, densities and gradients of any PyMC model: by the engine where it agrees with PyTensor, or by PyTensor."""
