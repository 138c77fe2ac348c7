"""What this folder adds to the package."""

MODELS = {"catch-at-age": "stockbayes.catch_at_age.model:CatchAtAge"}
DEMOS = {"catch-at-age": "stockbayes.catch_at_age.demo:catch_at_age"}
