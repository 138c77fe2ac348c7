"""What this folder adds to the package."""

MODELS = {"catch-at-age": "stockbayes.catch_at_age.model:CatchAtAge"}
