"""What this folder adds to the package."""

MODELS = {"squirrel": "stockbayes.squirrel.model:Squirrel"}
RULES = {"intensity": "stockbayes.squirrel.rules:AS_NOW"}
DEMOS = {"squirrel": "stockbayes.squirrel.demo:squirrel"}
COMMANDS = {"holdout": "stockbayes.squirrel.commands:holdout", "strategy": "stockbayes.squirrel.commands:strategy"}
