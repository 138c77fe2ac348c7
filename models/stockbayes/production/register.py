"""What this folder adds to the package."""

MODELS = {"ssra": "stockbayes.production.model:SSRA", "production": "stockbayes.production.model:Production"}
