"""The crab model's figures, status and sections of the report."""
