"""Cautions about tables that read without error, and still cannot be what they are taken for."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from stockbayes.tables.headers import normalise

#: The log sd below which a ratio is constant: rounding to three digits leaves less.
_CONSTANT = 0.01
_FEWEST = 4
#: A change of unit is a thousandfold, on top of which a series may truly have fallen to a quarter.
_JUMP = 250


def implausible(catch: pd.Series, surveys: pd.DataFrame) -> list[str]:
    """``catch`` is by year, and ``surveys`` are the observations in use."""
    cautions, logs = [], {}
    log_catch = np.log(catch[catch > 0])
    for name, rows in surveys.groupby("series", sort=False):
        own = np.log(rows["value"]).groupby(rows["year"]).mean()
        if len(own) >= 3 and rows["value"].nunique() == 1:
            cautions.append(
                f"'{name}' is constant, so it says that the stock never changed. Check that it is a survey."
            )
            continue
        logs[name] = own
        if _in_step(own, log_catch):
            cautions.append(
                f"'{name}' repeats the catch, or a multiple of it, so it is no measure of the stock. Leave it out with "
                f"the option exclude={name}."
            )
        if jump := _jump(np.log(rows["value"]).set_axis(rows["year"])):
            cautions.append(f"'{name}' {jump}. Check for a change of unit or of decimal mark.")
        caught = catch.reindex(rows["year"]).to_numpy()
        if (rows["kind"] == "abundance").all() and np.mean(rows["value"] < caught) > 0.5:
            cautions.append(
                f"'{name}' is taken as the whole stock, yet is mostly less than the year's catch. Give it in the "
                "catch's unit or, if it is relative, call it 'index'."
            )
    for (first, one), (second, other) in combinations(logs.items(), 2):
        if _in_step(one, other):
            cautions.append(
                f"'{second}' repeats '{first}', or a multiple of it, so the same data count twice. Leave one out, as "
                f"with the option exclude={second}."
            )
    nominal = [name for name in logs if re.search("nominal|(^|_)raw|unstandardi", normalise(str(name)))]
    if nominal and len(nominal) < len(logs):
        cautions.append(
            f"'{nominal[0]}' may be the raw form of another index, and the same data would then count twice. If so, "
            f"set exclude={nominal[0]}."
        )
    # A fishery may start from, or close down to, next to nothing. Only a step between two levels is suspect.
    for at in np.flatnonzero(np.abs(np.diff(log_catch)) >= np.log(_JUMP)):
        before, after = log_catch.iloc[max(at - 2, 0) : at + 1], log_catch.iloc[at + 1 : at + 4]
        is_level = min(len(before), len(after)) == 3 and max(np.ptp(before), np.ptp(after)) < np.log(5)
        is_spike = log_catch.max() - log_catch.nlargest(2).min() >= np.log(_JUMP) / 2 and len(log_catch) > 2
        if is_level or is_spike:
            cautions.append(
                f"The catch {_jump(log_catch.iloc[at : at + 2])}. Check for a change of unit or of decimal mark."
            )
            break
    return cautions


def _in_step(one: pd.Series, other: pd.Series) -> bool:
    """Whether two series of logs that vary keep the same distance."""
    gap = (one - other).dropna()
    return len(gap) >= _FEWEST and gap.std() < _CONSTANT < one[gap.index].std() / 5


def _jump(logs: pd.Series) -> str:
    steps = np.abs(np.diff(logs))
    if not len(steps) or steps.max() < np.log(_JUMP):
        return ""
    at = int(steps.argmax())
    return f"changes {float(f'{np.exp(steps[at]):.2g}'):,.0f}-fold from {logs.index[at]} to {logs.index[at + 1]}"
