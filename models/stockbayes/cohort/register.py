"""What this folder adds to the package."""

MODELS = {"cohort": "stockbayes.cohort.model:Cohort"}
DEMOS = {"cohort": "stockbayes.cohort.demo:cohort"}
