"""Priors of the production curve from a species' order and life history."""

import math

import numpy as np

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.priors.prior import Prior, lognormal
from stockbayes.production.options import ProductionOptions
from stockbayes.tables.programs.cmsy import RESILIENCE, r_prior

#: The shape and its standard deviation for a new stock (Thorson et al. 2012). Sharks and rays were not studied apart.
ORDER_SHAPES = {
    "all": (1.478, 0.849),
    "gadiformes": (1.729, 0.937),
    "pleuronectiformes": (1.353, 0.739),
    "perciformes": (1.064, 0.590),
    "clupeiformes": (0.599, 0.342),
    "scorpaeniformes": (1.970, 1.074),
    "other": (1.431, 0.805),
    "sharks-and-rays": (1.431, 0.805),
}
#: Fmsy / M (Zhou et al. 2012).
_BONY_FISH, _SHARKS = 0.87, 0.41
#: The log sd of r from a life history: the widest that ICES groups give one.
_LIFE_HISTORY_SD = 0.5
#: M over von Bertalanffy's growth coefficient (Jensen 1996).
_MORTALITY_OVER_GROWTH = 1.5


def _order(name: str) -> str:
    key = "-".join(name.casefold().replace("_", " ").split())
    if key not in ORDER_SHAPES:
        raise unknown_name("order", name, ORDER_SHAPES)
    return key


def shape_prior(order: str) -> Prior:
    centre, sd = ORDER_SHAPES[_order(order)]
    return lognormal(centre, sd / centre)


def growth_prior(options: ProductionOptions, shape: float) -> Prior | None:
    """The prior of r that the options ask for, if any, on a curve of about this shape."""
    given = [name for name in ("resilience", "r_range", "natural_mortality") if getattr(options, name)]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} both set the prior of r. Give one of them.")
    if options.steepness and not options.maturity_age:
        raise InputError("steepness sets the prior of r along with maturity_age and natural_mortality. Give all three.")
    if options.natural_mortality:
        return lognormal(shape * _fmsy(options.natural_mortality, options), _LIFE_HISTORY_SD)
    if options.maturity_age:
        raise InputError("maturity_age sets the prior of r along with natural_mortality. Give both.")
    limits = RESILIENCE[options.resilience] if options.resilience else options.r_range
    if limits and (len(limits) != 2 or limits[0] >= limits[1]):
        raise InputError("r_range takes a low and a high value, such as 0.05,0.5.")
    return r_prior(limits) if limits else None


def _fmsy(mortality: float, options: ProductionOptions) -> float:
    """A life history gives the growth of a small stock, of which Fmsy is half on Schaefer's curve."""
    if options.maturity_age and options.steepness:
        return leslie_growth(mortality, options.maturity_age, options.steepness) / 2
    if options.maturity_age:
        return long_lived_growth(math.exp(-mortality), options.maturity_age) / 2
    return mortality * (_SHARKS if options.order and _order(options.order) == "sharks-and-rays" else _BONY_FISH)


def long_lived_growth(survival: float, age: float) -> float:
    """Rmax a year, from adult survival and the age at first breeding (Niel & Lebreton 2005)."""
    middle = survival * age - survival + age + 1
    return (middle + math.sqrt(middle**2 - 4 * survival * age**2)) / (2 * age) - 1


def leslie_growth(mortality: float, age: float, steepness: float) -> float:
    """The log of a Leslie matrix's leading eigenvalue at low density, as the root of the Euler-Lotka equation.

    Fish spawn from ``age`` on, in proportion to their weight. A spawner then replaces itself 4h / (1 - h) times.
    """
    from scipy.optimize import brentq

    ages = age + np.arange(math.ceil(12 / mortality) + 1)
    spawning = np.exp(-mortality * (ages - age)) * (1 - np.exp(-mortality / _MORTALITY_OVER_GROWTH * ages)) ** 3
    offspring = 4 * steepness / (1 - steepness) * spawning / spawning.sum()
    return float(brentq(lambda growth: offspring @ np.exp(-growth * ages) - 1, 0, 100))
