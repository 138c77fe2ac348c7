"""What this folder adds to the package."""

MODELS = {"fur-seal": "stockbayes.fur_seal.model:FurSeal"}
