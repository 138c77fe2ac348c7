"""Do the squirrel model's 90% intervals hold the truth? It runs for minutes, outside CI.

Series are drawn from the default priors, on the example's crops, and fitted under the same priors.

docs/squirrel.md has the result for 100 series. Each fit has 4 chains of 250 draws, too few to count as converged, and
all are kept.
"""

import cyclopts

import stockbayes as sb

#: Enough draws to place a 90% interval, though too few to count as converged.
SHORT_RUN = {"draws": 250, "tune": 100, "max_attempts": 1}


def main(runs: int = 100, seed: int = 1, full: bool = False) -> None:
    """--full uses the default sampler settings."""
    for form in ("state-space", "deterministic"):
        model = sb.Squirrel("amur-squirrel-simulated", form=form)
        result = sb.calibrate(model, runs, seed=seed, progress=True, **({} if full else SHORT_RUN))
        print(form, result, *result.failures.values(), sep="\n", flush=True)


if __name__ == "__main__":
    cyclopts.run(main)
