"""What this folder adds to the package."""

MODELS = {"crab": "stockbayes.crab.model:Crab"}
