"""The crab model's equations at work: the rates that they give, one year, and the steady states."""
