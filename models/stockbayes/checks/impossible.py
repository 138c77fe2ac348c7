"""Signs that a fit cannot be right, each with its likely cause. They rest on logic, so their limits are far out.

Each uses the posterior's medians, and is left out where a model lacks what it needs. A fit is unsupported if:

- The stock is over 5 times its capacity in most years, or over 20 times in any. Above its capacity a stock falls.
- The catch is over 3 times the stock in most years of fishing. No stock grows enough within a year.
- The catch is never a thousandth of the stock. Kilograms beside tonnes make any possible catch that small.
- A series is typically over 10 times the model's value, or under a tenth of it.
- The process errors' root mean square is over twice the standard deviation that their prior passes once in a thousand,
  and over three times its median. The errors, and not the model, then move the stock.
- A parameter's prior density has fallen as far as a normal's does in 6 standard deviations. A positive one must also be
  a factor of 2 from its prior's median.

A slight catch can be real. It is only weak if the catches are whole numbers, the stock never halves, and either it
doubles or no catch is above 100. In ``ssra``, ``production`` and a ``StockModel``, it passes if the headers name one
unit for the catch and the abundance. The crab's catch is checked only where it is in tonnes.

If one of these checks cannot be run on an edited model, the fit is weak, and the reason says so.
"""

from typing import NamedTuple

import numpy as np

from stockbayes.checks.fit_checks import residual_table
from stockbayes.core.errors import brief
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.support import Finding, Level
from stockbayes.core.types import Array
from stockbayes.priors.parameters import Element
from stockbayes.report.numbers import number

#: A stock cannot be this many times its capacity in most years, nor this many in any.
_USUALLY_BEYOND, _EVER_BEYOND = 5.0, 20.0
#: The catch cannot be this many times the stock in most years, however fast that grows within one.
_CATCH_BEYOND = 3.0
#: A thousandfold slip of unit makes any possible catch less than this share of the stock.
_VANISHING = 1e-3
#: Whole numbers up to this may be the few animals that are taken from a protected stock.
_FEW_ANIMALS = 100
#: Process errors cannot be this many times the size that their prior passes once in a thousand.
_ERRORS_BEYOND, _RARELY = 2.0, 0.999
#: Errors of a known sd may by chance be this many times that size.
_BY_CHANCE = 1.5
_FEWEST_ERRORS = 5
#: A parameter is far outside its prior at this many sds and, if it is positive, this factor from the prior's median.
_FAR_SDS, _FAR_FACTOR = 6.0, 2.0
#: A series is on another scale if it is typically this many times larger or smaller than the fit to it.
_OTHER_SCALE = 10.0

_PRIOR_UNIT = "is in another unit than the catch, such as thousands of tonnes beside tonnes"


class Sign(NamedTuple):
    """What a check measured, and the reason if that cannot be right."""

    value: float
    reason: str = ""
    level: Level = "unsupported"


def impossible_findings(fit: FitRecord) -> list[Finding]:
    """One finding for each check that applies to this fit, whether it is passed or not."""
    return [
        Finding(name, sign.level, sign.reason) if sign.reason else Finding(name) for name, sign in signs(fit).items()
    ]


def signs(fit: FitRecord) -> dict[str, Sign]:
    """By check, for those that apply to this fit."""
    checks = {
        "beyond capacity": _beyond_capacity,
        "catch beyond stock": _catch_beyond_stock,
        "vanishing catch": _vanishing_catch,
        "scale of a series": _scale_of_series,
        "process errors": _process_errors,
        "outside the priors": _outside_priors,
    }
    found = {}
    for name, check in checks.items():
        try:
            with np.errstate(all="ignore"):
                sign = check(fit)
        except Exception as error:  # A user's edit may break a family's hook, and must not cost the other checks.
            sign = Sign(np.nan, f"The check '{name}' could not be run ({brief(error)}).", "weak")
        if sign is not None:
            found[name] = sign
    return found


def _times(factor: float) -> str:
    return f"{number(factor, 2)} times" if factor >= 1 else f"1/{number(1 / factor, 2)} of"


def _given(fit: FitRecord, name: str) -> bool:
    return any(each.parameter.name == name and not each.is_default for each in fit.model.priors.elements)


def _beyond_capacity(fit: FitRecord) -> Sign | None:
    """The stock over its capacity in a typical year."""
    landmarks = fit.model.landmarks()
    if not {landmarks.stock, landmarks.capacity} <= fit.draws.keys():
        return None
    ratios = np.median(fit.draws[landmarks.stock] / fit.draws[landmarks.capacity][:, None], axis=0)
    if not len(ratios := ratios[np.isfinite(ratios)]):
        return None
    usual, name = float(np.median(ratios)), landmarks.capacity
    if usual <= _USUALLY_BEYOND and ratios.max() <= _EVER_BEYOND:
        return Sign(usual)
    if _given(fit, name):
        cause = f"The prior of {name} is probably far too low, or {_PRIOR_UNIT}."
    else:
        cause = "Look for a prior in the wrong unit, or a change of unit within the catches or a survey."
    meaning = fit.quantities[name].description
    return Sign(usual, f"The stock is put at up to {_times(ratios.max())} its {meaning}, which cannot be. {cause}")


def _catch_and_stock(fit: FitRecord) -> tuple[Array, Array] | None:
    """The catch of each year, with zero where none is recorded, and the median stock; None with no catch at all."""
    landmarks = fit.model.landmarks()
    if landmarks.catch is None or landmarks.stock not in fit.draws:
        return None
    stock = np.median(fit.draws[landmarks.stock], axis=0)
    years = min(len(stock), len(landmarks.catch))
    catch, stock = np.nan_to_num(landmarks.catch[:years]), stock[:years]
    is_known = np.isfinite(stock)
    return (catch[is_known], stock[is_known]) if (catch[is_known] > 0).any() else None


def _catch_beyond_stock(fit: FitRecord) -> Sign | None:
    """The catch over the stock in a typical year of fishing."""
    if (found := _catch_and_stock(fit)) is None:
        return None
    catch, stock = found
    share = float(np.median((catch / stock)[catch > 0]))
    if share <= _CATCH_BEYOND:
        return Sign(share)
    reason = (
        f"In a typical year the catch is {_times(share)} the whole stock, which cannot be. A count, or a prior on the "
        f"stock's size, {_PRIOR_UNIT}."
    )
    return Sign(share, reason)


def _vanishing_catch(fit: FitRecord) -> Sign | None:
    """The largest share of the stock that was ever taken."""
    if (found := _catch_and_stock(fit)) is None:
        return None
    catch, stock = found
    share = float((catch / stock).max())
    landmarks = fit.model.landmarks()
    if share >= _VANISHING or landmarks.units_agree:
        return Sign(share)
    if landmarks.absolute_series:
        cause = (
            "The counts or abundances are probably in a smaller unit than the catch, such as kg beside tonnes, or "
            "animals beside thousands."
        )
        if landmarks.units_agree is not None:
            cause += " If the units do agree, name the unit in both headers."
    else:
        cause = "A prior on the stock's size or catchability is probably in another unit, such as kg beside tonnes."
    level: Level = "weak" if _may_be_protected(catch, stock) else "unsupported"
    return Sign(share, f"The catch is never more than {_times(share)} the stock. {cause}", level)


def _may_be_protected(catch: Array, stock: Array) -> bool:
    """Whether the catches are whole animals, the stock never halves, and either they are few or it doubles."""
    if (catch != np.round(catch)).any() or (stock < np.maximum.accumulate(stock) / 2).any():
        return False
    return bool(catch.max() <= _FEW_ANIMALS or stock[-1] > 2 * stock[0])


def _scale_of_series(fit: FitRecord) -> Sign | None:
    """The largest factor between a positive series and the fit to it, in a typical year."""
    # Any other model may have heavy tails or mixtures, whose typical value is far from most of its data.
    if not fit.model.landmarks().stock:
        return None
    factors = {}
    for name, rows in residual_table(fit).groupby("series", sort=False):
        if (rows[["observed", "expected"]] > 0).all(axis=None):
            factors[str(name)] = float((rows["observed"] / rows["expected"]).median())
    if not factors:
        return None
    name = max(factors, key=lambda each: abs(np.log(factors[each])))
    if (distance := max(factors[name], 1 / factors[name])) <= _OTHER_SCALE:
        return Sign(distance)
    if name in fit.model.landmarks().absolute_series:
        cause = "It is probably in another unit than the catch or a prior, such as thousands, or is only an index."
    else:
        cause = "It, or a prior on its catchability or on the stock's size, is probably in another unit."
    return Sign(distance, f"'{name}' is typically {_times(factors[name])} the model's value. {cause}")


def _process_errors(fit: FitRecord) -> Sign | None:
    """The process errors' root mean square, over the standard deviation that their prior rarely passes."""
    model, excess = fit.model, {}
    for name, errors in model.standardised_errors(fit.draws).items():
        if errors[0].size < _FEWEST_ERRORS:
            continue
        size = np.sqrt((errors.reshape(len(errors), -1) ** 2).mean(axis=1))
        if name in model.priors:
            limit = max(float(model.priors[name].quantile(_RARELY)), _BY_CHANCE * model.priors[name].median)
            excess[name] = float(np.median(size * fit.draws[name].ravel()) / limit)
        elif name in model.landmarks().states:
            excess[name] = float(np.median(size) / _BY_CHANCE)
    if not (excess := {name: value for name, value in excess.items() if np.isfinite(value)}):
        return None
    name = max(excess, key=excess.__getitem__)
    if excess[name] <= _ERRORS_BEYOND:
        return Sign(excess[name])
    reason = (
        f"The process errors are {_times(excess[name])} the most that the prior of {name} allows, so they, and not the "
        "model, move the stock. Look for a prior or a series in the wrong unit, or a change of unit within a series."
    )
    return Sign(excess[name], reason)


def _sds_outside(element: Element, value: float) -> float:
    """How far the prior's density has fallen from its median, in a normal's sds.

    A vague prior may be flat in the value or in its logarithm, so the lesser fall counts.
    """
    prior = element.prior
    fall = float(prior.log_density(prior.median) - prior.log_density(value))
    if prior.support[0] >= 0:
        if 1 / _FAR_FACTOR < value / np.float64(prior.median) < _FAR_FACTOR:
            return 0.0
        fall = min(fall, fall + float(np.log(prior.median) - np.log(value)))
    return float(np.sqrt(2 * fall)) if 0 < fall < np.inf else 0.0


def _outside_priors(fit: FitRecord) -> Sign | None:
    """The furthest that any parameter's median lies outside its prior."""
    found = [(each, float(np.median(each.of(fit.draws)))) for each in fit.model.priors.free]
    if not found:
        return None
    distances = [_sds_outside(*each) for each in found]
    if (furthest := max(distances)) <= _FAR_SDS:
        return Sign(furthest)
    # A prior of the user's that is in the wrong unit may push a default one further out still.
    far = [each for each, distance in zip(found, distances, strict=True) if distance > _FAR_SDS]
    element, value = next((each for each in far if not each[0].is_default), found[int(np.argmax(distances))])
    if element.is_default:
        cause = "A series, or another prior, is probably in the wrong unit. If not, give it a prior that suits."
    else:
        cause = "That prior is probably in another unit than the data, or was made for another stock."
    reason = f"The fit puts {element.label} at {number(value)}, which its prior, {element.prior}, rules out. {cause}"
    return Sign(furthest, reason)
