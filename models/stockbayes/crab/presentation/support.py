"""The crab model's own checks: has the fit stopped listening to an index?

Size compositions hold hundreds of numbers, and an index one a year. Where they conflict, the index usually loses,
though it is the better guide to the stock's size.
"""

import numpy as np
import pandas as pd

from stockbayes.checks.fit_checks import log_errors, residual_table
from stockbayes.core.support import Finding
from stockbayes.crab.design import CrabDesign
from stockbayes.fit import Fit

#: A run at the end of an index must have this many values, and a mean this many standard errors from zero.
_SHORTEST_RUN, _RUN_ERRORS = 5, 2.5
#: An extra error presses on its limit above this share of it. With no limit, this much silences an index.
_PRESSING, _SILENCING = 0.9, 0.5


def _recent_run(series: str, rows: pd.DataFrame) -> list[Finding]:
    errors = rows.sort_values("year")["log_error"].to_numpy()
    length = int(np.cumprod(np.sign(errors[::-1]) == np.sign(errors[-1])).sum())
    gap = errors[-length:].mean()
    if length < _SHORTEST_RUN or abs(gap) * np.sqrt(length) < _RUN_ERRORS * rows["stated"].median():
        return []
    side, level = ("above", "unsupported") if gap < 0 else ("below", "weak")
    reason = (
        f"The fit lies {side} the last {length} values of '{series}', at {np.exp(-gap):.1f} times them, so the present "
        f"stock is probably put too {'high' if gap < 0 else 'low'}. Look for a change in mortality or catchability."
    )
    return [Finding("recent index", level, reason)]  # type: ignore[arg-type]


def _extra_error(model: CrabDesign, fit: Fit, series: str) -> list[Finding]:
    at = model.coords["series"].index(series)
    prior, extra = model.priors.of("sigma_obs")[at], float(np.median(fit.draws["sigma_obs"][:, at]))
    if prior.is_fixed or extra < min(_SILENCING, _PRESSING * prior.support[1]):
        return []
    outcome = (
        "which all but silences it" if extra >= _SILENCING else "the most allowed, so the intervals are too narrow"
    )
    return [
        Finding(
            "extra error",
            "weak",
            f"The other data are at odds with '{series}'. Its extra error is {extra:.2f}, {outcome}.",
        )
    ]


def support_findings(model: CrabDesign, fit: Fit) -> list[Finding]:
    indices = model.observations[model.observations["kind"] == "index"]
    if indices.empty:
        return []
    table = residual_table(fit)
    table = table.join(log_errors(fit, table))
    runs, extras = [], []
    for series, own in indices.groupby("series", sort=False):
        rows = table[table["series"] == series]
        # The stated errors set the scale, since an extra error grows to hide the very run that is looked for.
        stated = own["error"].median() if own["error"].gt(0).all() else rows["noise"].median()
        runs += _recent_run(str(series), rows.assign(stated=max(stated, min(rows["noise"].median(), 0.3))))
        extras += _extra_error(model, fit, str(series))
    return [*(runs or [Finding("recent index")]), *(extras or [Finding("extra error")])]
