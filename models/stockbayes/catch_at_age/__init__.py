"""Statistical catch-at-age assessment: a state-space model like SAM's, and the textbook separable model."""
