"""Speed and memory, beside JAGS, plain PyMC and the first release. Run it with scripts/benchmark; it needs Linux.

The comparison with JAGS needs Debian's ``jags``, and times only the JAGS process. Plain PyMC is default ``pm.sample``
(nutpie, 2 chains), with nothing saved or drawn. "Cold" is with every cache empty, as after an install. "Compile" is
turning the PyMC model into the engine's program and checking it. "Sampling" includes pilots, retries and diagnostics.

Three costs remain once the libraries are loaded: the gradients; the verdict, which tests up to 400 numbers; and
building a model. Each refit builds its own, since the data and priors are constants of the reparameterisations and of
the engine's program.
"""
