"""Do the squirrel model's 90% intervals hold the truth? It runs for minutes, outside CI.

Series are drawn from the default priors, on the example's crops, and fitted under the same priors.

These are the shares that do, of 100 series. Each fit has 4 chains of 250 draws, too few to count as converged, and all
are kept.

    Form           a     b0    b1    b2    s     A     stock  harvest
    State-space    0.93  0.92  0.94  0.95  0.89  0.90  0.92   0.90
    Deterministic  0.86  0.87  0.87  0.92  0.89  0.86  0.87   0.89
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
