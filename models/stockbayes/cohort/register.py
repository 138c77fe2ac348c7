"""What this folder adds to the package."""

MODELS = {"cohort": "stockbayes.cohort.model:Cohort"}
