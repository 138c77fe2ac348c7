"""The crab model's tables: reading them, and the stock and observations that they describe."""
