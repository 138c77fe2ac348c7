"""The crab population's equations: biology, rates, one season, and the years."""
