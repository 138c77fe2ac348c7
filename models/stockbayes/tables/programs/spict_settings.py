"""The priors and settings of SPiCT's input list, as its function check.inp reads them."""

import math
from collections.abc import Sequence

import numpy as np

from stockbayes.core.types import Array
from stockbayes.tables.programs.plain import Translation, lognormal_text
from stockbayes.tables.programs.r_data import RValue

_PARAMETERS = {
    **{"logr": "r", "logK": "K", "logn": "shape", "logbkfrac": "initial_depletion", "logq": "q"},
    **{"logsdb": "sigma_proc", "logsdf": "sigma_f", "logsdi": "sigma_obs", "logsdc": "sigma_catch"},
}
_STATUS = {"logBBmsy": "b_bmsy", "logFFmsy": "f_fmsy"}
_TIMED = {*_STATUS, "logB", "logF"}
#: The medians of the wide priors that check.inp adds to steady its optimiser. They are no knowledge of the stock.
_OWN_PRIORS, _OWN_SD = {"logn": 2.0, "logalpha": 1.0, "logbeta": 1.0, "logsdm": 0.2, "logpsi": 0.01}, 2.0
#: What a fixed parameter is, if ``ini`` does not say.
_OWN_VALUES = {"logn": 2.0, "logsdb": 0.2, "logsdf": 0.2, "logsdi": 0.2, "logsdc": 0.2}
_OWN_STEP, _MOST_STEPS = 1 / 16, 24


def add_settings(found: Translation, inp: RValue, series: Sequence[str]) -> None:
    own_sets = list(range(1, len(series) + 1))
    has_one_error = inp["onesdi"].number() or inp["onealpha"].number()
    error_sets = inp["mapsdi"].numbers().tolist() or ([1] * len(series) if has_one_error else own_sets)
    labels = {
        "logq": found.share("shared_q", series, inp["mapq"].numbers().tolist() or own_sets),
        "logsdi": found.share("shared_sigma", series, error_sets),
    }
    is_simple = inp["simple"].number() == 1

    def targets(name: str) -> dict[str, int]:
        """Our name for each element of a parameter, with its position among SPiCT's."""
        if name not in labels:
            return {_PARAMETERS[name]: 0}
        sets = sorted({*(error_sets if name == "logsdi" else inp["mapq"].numbers().tolist() or own_sets)})
        is_alone = len(labels[name]) == 1 and not inp["obsE"].cells()
        ours = _PARAMETERS[name]
        return {ours if is_alone else f"{ours}[{label}]": sets.index(each) for each, label in labels[name].items()}

    for name, given in inp["priors"].items():
        priors = [_active(name, each.numbers()) for each in (given.elements if given.is_list else [given])]
        if all(each is None for each in priors):
            continue
        if name in _PARAMETERS:
            for ours, at in targets(name).items():
                if (prior := priors[min(at, len(priors) - 1)]) is not None:
                    found.priors[ours] = lognormal_text(np.exp(prior[0]), prior[1])
        elif name in _STATUS and (prior := priors[0]) is not None and prior[2] % 1 == 0:
            found.priors[f"{_STATUS[name]}_{prior[2]:.0f}"] = lognormal_text(np.exp(prior[0]), prior[1])
        else:
            found.not_taken.append(f"the prior {name}")
    for name, phase in inp["phases"].items():
        if phase.number() != -1 or (is_simple and name in {"logsdf", "logsdc"}):
            continue
        values = np.exp(inp["ini"][name].numbers()).tolist() or [_OWN_VALUES.get(name, math.nan)]
        # A phase for logr fixes m, and bkfrac is no parameter of SPiCT's own.
        if name in _PARAMETERS.keys() - {"logr", "logbkfrac"} and np.isfinite(values).all():
            found.priors |= {ours: round(values[min(at, len(values) - 1)], 12) for ours, at in targets(name).items()}
        elif name in {"logm", "logr", "logK"} or (name == "logq" and series):
            found.not_taken.append(f"the fixed {name}")
    if is_simple:
        found.options["fishing"] = "known"
    _add_structure(found, inp)
    found.notes.append("the preset spict gives SPiCT's own model, and its defaults for whatever the list leaves open.")


def _active(name: str, prior: Array) -> list[float] | None:
    """The mean and sd of the log, and any year; None if it is off. Its third number, a flag, may be left out."""
    values = prior.tolist()
    if len(values) == (3 if name in _TIMED else 2):
        values.insert(2, 1.0)
    if len(values) < (4 if name in _TIMED else 3) or values[2] != 1 or not values[1] > 0:
        return None
    if name in _OWN_PRIORS and np.allclose(values[:2], [math.log(_OWN_PRIORS[name]), _OWN_SD]):
        return None
    return [*values[:2], *values[3:4]]


def _add_structure(found: Translation, inp: RValue) -> None:
    step = inp["dteuler"].number()
    if step and step != _OWN_STEP and step >= 1 / _MOST_STEPS:
        found.options["steps"] = max(round(1 / step), 1)
    robust = inp["robflagi"].numbers()
    if robust.any():
        found.options["errors"] = "student-t"
        found.cautions.append("robflagi is taken as errors=student-t, which is similar, and holds for every index.")
    if inp["timevaryinggrowth"].number():
        found.options["productivity"] = "drift"
    regimes, times = inp["MSYregime"].cells(), inp["time"].numbers()
    changes = [at for at in range(1, len(regimes)) if regimes[at] != regimes[at - 1]]
    if changes and len(times) >= len(regimes) and len(set(regimes)) == len(changes) + 1:
        found.options["regimes"] = tuple(f"{times[at]:.0f}" for at in changes)
    elif changes:
        found.not_taken.append("MSYregime")
    found.not_taken += [name for name in ("robflagc", "robflage", "sdfsplityear") if inp[name].number()]
    if inp["logmcovariate"]:
        found.not_taken.append("logmcovariate, which can be given as a column with the option covariate")
    if inp["effortmodel"].text() not in {"", "RW"}:
        found.not_taken.append("effortmodel")
