"""What this folder adds to the package."""

MODELS = {"crab": "stockbayes.crab.model:Crab"}
RULES = {f"crab-tier-{tier}": f"stockbayes.crab.management.rules:TIER_{tier}" for tier in (3, 4)}
DEMOS = {"crab": "stockbayes.crab.demo:crab"}
COMMANDS = {"catch-curve": "stockbayes.crab.commands:catch_curve"}
