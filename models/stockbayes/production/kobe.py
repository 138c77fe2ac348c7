"""Status against MSY reference points, now and under future catches."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbayes.core.scenario import DEFAULT_YEARS
from stockbayes.fit import Fit

_MSY_SHARES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)


def kobe_probabilities(fit: Fit) -> pd.Series:
    """The probability of each quadrant of the Kobe plot in the last catch year."""
    low, heavy = fit["b_bmsy_final"] < 1, fit["f_fmsy_final"] > 1
    quadrants = {
        "B ≥ Bmsy, F ≤ Fmsy": ~low & ~heavy,
        "B ≥ Bmsy, F > Fmsy": ~low & heavy,
        "B < Bmsy, F ≤ Fmsy": low & ~heavy,
        "B < Bmsy, F > Fmsy": low & heavy,
    }
    return pd.Series({name: draws.mean() for name, draws in quadrants.items()}, name="probability")


def risk_table(fit: Fit, catches: Sequence[float] | None = None, years: int = DEFAULT_YEARS) -> pd.DataFrame:
    """By constant catch and year, the risk of B < Bmsy, of F > Fmsy, and of either.

    The catches are by default round numbers from none to one and a half times the median MSY.
    """
    if catches is None:
        catches = [float(f"{share * np.median(fit['msy']):.2g}") for share in _MSY_SHARES]
    tables = []
    for catch in catches:
        # One more year, since the last year of a projection has a stock and no catch.
        projection = fit.project(catch=catch, years=years + 1)
        stock, rate = (projection.values[name][:, :-1] for name in ("b_bmsy", "f_fmsy"))
        low, heavy = stock < 1, (rate > 1) | ((stock == 0) & (catch > 0))
        risks = {"below_bmsy_risk": low, "above_fmsy_risk": heavy, "either_risk": low | heavy}
        columns = {name: draws.mean(axis=0) for name, draws in risks.items()}
        tables.append(pd.DataFrame({"catch": float(catch), "year": projection.years[:-1], **columns}))
    return fit.flagged(pd.concat(tables, ignore_index=True))
