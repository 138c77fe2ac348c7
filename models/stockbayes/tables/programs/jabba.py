"""JABBA's input and fitted object (Winker et al. 2018), as build_jabba and fit_jabba make them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.tables.programs.plain import Translation, distinct_names, lognormal_text
from stockbayes.tables.programs.r_data import RValue

#: The limits that the conventions ``jabba`` already have, or that are out of reach.
_OWN_BOUNDS: dict[str, list[float]] = {
    "sigmaproc_bound": [0.2],
    "sigmaobs_bound": [1],
    "q_bounds": [1e-30, 1000],
    "K_bounds": [0.01, 1e10],
}
_TABLES = ("catch", "cpue", "se")
_STATUS = ("depletion", "b_bmsy", "f_fmsy")
#: The square of 0.3, which build_jabba puts in the place of a missing SE.
_MISSING_SE = 0.09


def is_model(value: RValue) -> bool:
    """A fit has in ``settings`` all that the input has in ``settings`` and ``jagsdata``."""
    return any(each["TC"] and each["r.pr"] for each in (value["jagsdata"], value["settings"]))


def from_model(value: RValue, source: str) -> Translation:
    """The data and priors are those that went to JAGS, so that no default of any version need be guessed."""
    given = dict([*value["jagsdata"].items(), *value["settings"].items()])
    series = value["data"] or value["inputseries"]
    years = (series["yr"] or value["yr"]).numbers()
    found = Translation(
        "JABBA's input" if value["jagsdata"] else "JABBA's fit",
        catch_unit=given.get("catch.metric", RValue()).text().strip("() "),
    )
    numbers = {name: each.numbers() for name, each in given.items()}
    try:
        found.frames.append(pd.DataFrame({"time": years, "catch": numbers["TC"]}, range(1, len(years) + 1)))
        found.options["conventions"] = "jabba"
        if not numbers.get("CatchOnly", np.zeros(1))[0]:
            _add_indices(found, years, numbers, series)
        _add_priors(found, numbers, given["psi.dist"].text())
        _add_options(found, numbers, given.get("catch.error", RValue()).text())
    except (KeyError, IndexError, ValueError) as error:
        part = f"has no {error}" if isinstance(error, KeyError) else "has parts of the wrong length"
        raise InputError(f"{source} is like {found.name}, and {part}. Make it again with build_jabba.") from None
    if numbers.get("Auxiliary", np.zeros(1))[0]:
        found.not_taken.append(f"the auxiliary series of {given.get('auxiliary.type', RValue()).text() or 'data'}")
    return found


def _add_indices(found: Translation, years: Array, numbers: Mapping[str, Array], series: RValue) -> None:
    """``SE2`` is se^2 + fixed.obsE^2. The second is not kept, so it is found again from the table of SEs."""
    values, variances = (numbers[name].reshape(-1, len(years)) for name in ("I", "SE2"))
    headers = series["cpue"].names[1:]
    names = distinct_names(headers if len(headers) == len(values) else [f"cpue{at + 1}" for at in range(len(values))])
    errors = np.full(values.shape, np.nan)
    least = np.nanmin(variances)
    if numbers["SE.I"][0]:
        stated = [np.resize(each.numbers(), len(years)) for each in series["se"].elements[1:]]
        own = np.nan_to_num(stated, nan=_MISSING_SE) ** 2 if len(stated) == len(values) else variances
        least = max(np.nanmedian(variances - own), 0)
        errors = np.sqrt(np.maximum(variances - least, 0)).round(10)
    for name, index, error in zip(names, values, errors, strict=True):
        found.frames.append(_index(name, years, index, error))
    if sum(np.isfinite(each.numbers()).sum() for each in series["cpue"].elements[1:]) > np.isfinite(values).sum():
        found.assumptions.append("the fit is a peel of a hindcast, so its last index values are left out here too.")
    found.share("shared_q", names, numbers["sets.q"].tolist())
    least_error = round(float(np.sqrt(least)), 8)
    if numbers["sigma.est"][0]:
        found.share("shared_sigma", names, numbers["sets.var"].tolist())
        found.options["min_error"] = least_error
    else:  # The same variance, in the form that every family can take.
        found.priors["sigma_obs"], found.options["min_error"] = least_error, 0.0


def _index(name: str, years: Array, values: Array, errors: Array) -> pd.DataFrame:
    """JABBA sets an index against the stock at the start of its year."""
    columns = {"time": years, "series": name, "index": values, "index_logse": errors}
    return pd.DataFrame(columns, [f"{at + 1} of {name}" for at in range(len(years))]).dropna(subset="index")


def _add_priors(found: Translation, numbers: Mapping[str, Array], start_distribution: str) -> None:
    priors = found.priors
    priors["r"], priors["K"] = (lognormal_text(*numbers[name][:2]) for name in ("r.pr", "K.pr"))
    first, second = numbers["psi.pr"]
    is_beta = start_distribution == "beta"
    priors["initial_depletion"] = f"Beta({first:.10g}, {second:.10g})" if is_beta else lognormal_text(first, second)
    if numbers["sigma.proc"][0] == 1:  # TRUE, or else the fixed value.
        priors["sigma_proc"] = "RootInverseGamma({:.10g}, {:.10g})".format(*numbers["igamma"])
    else:
        priors["sigma_proc"] = float(numbers["sigma.proc"][0])
    model, shape = numbers["model.id"][0], float(numbers["mu.m"][0])
    found.options["curve"] = {1: "schaefer", 2: "fox"}.get(model, "pella-tomlinson")
    if model > 2:
        priors["shape"] = lognormal_text(shape, numbers["m.CV"][0]) if model == 4 else round(shape, 10)
    # JABBA's model skips a prior on the status of the first year.
    if numbers.get("b.yr", np.zeros(1))[1:].any():
        median, log_sd, year, kind = numbers["b.pr"]
        priors[f"{_STATUS[int(kind)]}_{year:.0f}"] = lognormal_text(median, log_sd)


def _add_options(found: Translation, numbers: Mapping[str, Array], catch_error: str) -> None:
    options = found.options
    options["catch_error"] = 0.0
    if numbers["add.catch.CV"][0]:
        errors = numbers["CV.C"]
        options["under_reporting" if catch_error == "under" else "catch_error"] = round(float(errors.mean()), 10)
        if np.ptp(errors) > 0:
            found.not_taken.append(f"each year's own catch.cv, for which their mean of {errors.mean():.3g} stands")
    if numbers["stI"][0] > 1 and found.priors["sigma_proc"] != 0:
        options["process_from"] = "first-survey"
    if numbers["Plim"][0] > 0:
        options["low_stock"] = float(numbers["Plim"][0])
    low, high = numbers["P_bound"].tolist()
    if 0 < low < 1:
        options["min_depletion"] = low
    options["max_depletion"] = max(high, 1.0)
    if high < 1:
        found.not_taken.append("an upper P_bound below 1")
    for name, usual in _OWN_BOUNDS.items():
        if name in numbers and not np.allclose(numbers[name], usual, atol=0):
            found.not_taken.append(f"{name} of {' to '.join(f'{each:g}' for each in numbers[name])}")
    if numbers.get("projection", np.zeros(1))[0]:
        found.not_taken.append("the projection's TACs, which the command project takes")


def is_data(value: RValue) -> bool:
    """A list of ``catch``, ``cpue`` and ``se``, whose last two match column for column, as build_jabba needs."""
    frames = [value[name] for name in _TABLES]
    if not all(each.inherits("data.frame") and len(each.names) > 1 for each in frames):
        return False
    years = [each.elements[0].numbers() for each in frames[1:]]
    is_yearly = (
        np.array_equal(years[0], years[1]) and len(years[0]) == len(set(years[0])) > 0 and (years[0] % 1 == 0).all()
    )
    is_numeric = all(len(column.numbers()) == len(years[0]) for each in frames[1:] for column in each.elements)
    return bool(is_yearly and is_numeric and len(frames[1].names) == len(frames[2].names))


def from_data(value: RValue) -> Translation:
    """The indices, and a catch in one column. Only their headers can say whether several are parts of it."""
    found, (years, *indices) = Translation("JABBA's tables"), value["cpue"].elements
    for name, index, error in zip(
        distinct_names(value["cpue"].names[1:]), indices, value["se"].elements[1:], strict=True
    ):
        found.frames.append(_index(name, years.numbers(), index.numbers(), error.numbers()))
    catch = [each.numbers() for each in value["catch"].elements]
    if len(catch) == 2 and len(catch[0]) == len(catch[1]) > 0:
        found.frames.append(pd.DataFrame({"time": catch[0], "catch": catch[1]}, range(1, len(catch[0]) + 1)))
    others = [name for name, each in value.items() if each.inherits("data.frame") and name not in _TABLES]
    found.not_taken += [f"the table {name}" for name in others]
    found.assumptions.append("se holds the log-scale errors of cpue, column for column, as in JABBA.")
    return found
