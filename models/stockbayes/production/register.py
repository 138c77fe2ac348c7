"""What this folder adds to the package."""

MODELS = {"ssra": "stockbayes.production.ssra:SSRA", "production": "stockbayes.production.state_space:Production"}
