"""How often a catch-at-age fit is told that its survey has year effects. Usage: age_cautions.py [STOCKS]

Simulated stocks are fitted as they are, and with an error added to each year's survey that all its ages share.

The test is an analysis of variance of a survey's residuals by year, at 1% over all the surveys. It marks none of 40
sound stocks, and all of 40 whose shared error is as large as each age's own.
"""

import sys
from pathlib import Path

import numpy as np

import stockbayes as sb

sys.path.insert(0, str(Path(__file__).parents[1] / "build"))
from age_example import simulated_stock

#: Log sds. Each age also has its own error of 0.3.
SHARED_ERRORS = (0.0, 0.3)


def fitted(seed: int, shared_error: float) -> sb.Fit:
    rng = np.random.default_rng(seed)
    inputs = simulated_stock(25, 6, rng)[0]
    cells = inputs.tables["observations"]
    years = cells["year"] - cells["year"].min()
    factors = np.where(cells["fleet"] == "catch", 1, rng.lognormal(0, shared_error, years.max() + 1)[years])
    model = sb.CatchAtAge(inputs.with_simulated(observations=cells.assign(value=cells["value"] * factors)))
    return model.refit("nuts", seed, {"draws": 250})


def main(count: int) -> None:
    for shared_error in SHARED_ERRORS:
        found, survival = 0, 0
        for seed in range(count):
            fit = fitted(seed, shared_error)
            found += any(each.check == "year effects" and each.reason != "" for each in fit.support_verdict.findings)
            survival += any("surviv" in caution for caution in fit.cautions)
        print(f"Shared error {shared_error}, {count} stocks: year effects {found}, survival cautions {survival}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
