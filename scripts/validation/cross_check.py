"""Fit each family's main example by the sampler pymc and by the default, and compare the two posteriors.

    python scripts/validation/cross_check.py [FAMILY ...]

PyTensor compiles each model, so together they take over an hour. The exit status is 1 unless both fits of every family
converge, and agree within Monte Carlo error.
"""

import argparse
import sys
import time

import stockbayes as sb
from stockbayes.families import MODELS, model_class


def cross_check(model: sb.Model, seed: int, **settings: object) -> tuple[sb.Fit, sb.Comparison]:
    """The fit by pymc, and its main quantities against the default sampler's."""
    fits = {
        "default": model.fit(seed=seed, progress=False),
        "pymc": model.fit("pymc", seed=seed, progress=False, **settings),
    }
    return fits["pymc"], sb.compare_posteriors(fits)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("families", nargs="*", metavar="FAMILY", choices=list(MODELS))
    parser.add_argument("--seed", type=int, default=1)
    arguments, failures = parser.parse_args(), 0
    for name in arguments.families or MODELS:
        family = model_class(name)
        example, began = next(iter(family.examples)), time.process_time()
        fit, comparison = cross_check(family(example), arguments.seed)
        scores = comparison.table[["z_q025", "z_median", "z_q975"]].dropna().abs()
        failures += not set(comparison.table["verdict"]) <= {"reference", "agrees"}
        print(f"{name}, {example}: {comparison.verdicts['pymc']}")
        print(f"    The largest of {scores.size} z scores is {scores.max(axis=None):.1f}.")
        print(f"    {fit.verdict}")
        runs = f"{fit.details['attempts']} attempts, the last of {fit.details['draws']} draws a chain"
        print(f"    {runs}; {time.process_time() - began:.0f} CPU s", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
