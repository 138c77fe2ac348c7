"""What this folder adds to the package."""

MODELS = {"ssra": "stockbayes.production.ssra:SSRA", "production": "stockbayes.production.state_space:Production"}
DEMOS = {
    "first-assessment": "stockbayes.production.first_assessment:demonstrate",
    "harp-seal": "stockbayes.production.demo:harp_seal",
    "production": "stockbayes.production.demo:production",
    "sakhalin-crab": "stockbayes.production.demo:sakhalin_crab",
}
