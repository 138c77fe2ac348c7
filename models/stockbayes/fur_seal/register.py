"""What this folder adds to the package."""

MODELS = {"fur-seal": "stockbayes.fur_seal.model:FurSeal"}
DEMOS = {"fur-seal": "stockbayes.fur_seal.demo:fur_seal"}
COMMANDS = {"bounds": "stockbayes.fur_seal.commands:bounds"}
