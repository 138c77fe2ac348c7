"""Priors: their distributions, their text, and their variables in a PyMC model."""
