"""The one back end: values, densities and gradients of any PyMC model. docs/architecture.md says how it works."""
