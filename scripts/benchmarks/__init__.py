"""Speed and memory, beside JAGS, plain PyMC and the first release. Run it with scripts/benchmark; it needs Linux."""
