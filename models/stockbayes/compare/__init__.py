"""Several fits together: their posteriors, cross-validation, studies and batches."""
