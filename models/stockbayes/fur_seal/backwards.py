"""A cohort run backwards (eq 7): in closed form for the papers' equations, and by Newton's method for replaced ones.

``model`` gives the equations.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor
from stockbayes.fur_seal.dynamics import BULL_AGE, MALE_SHARE

_MOST_STEPS, _SLOPE_STEP, _TOLERANCE = 12, 1e-5, 1e-7
#: Equations are tried on so many draws from the priors, and numbers of animals.
_PROBES = 50


def _solved(function: Callable[[Tensor], Tensor], target: Tensor, number: Tensor, steps: int) -> tuple[Tensor, Tensor]:
    """From a first guess, the number at which a rising function meets its target, or NaN; and the slope there."""
    for _ in range(steps):
        miss, slope = _miss_and_slope(function, target, number)
        number = maths.maximum(number - miss / slope, number / 4)
    miss, slope = _miss_and_slope(function, target, number)
    return maths.where(miss * miss < (_TOLERANCE * (target + 1)) ** 2, number, np.nan), slope


def _miss_and_slope(function: Callable[[Tensor], Tensor], target: Tensor, number: Tensor) -> tuple[Tensor, Tensor]:
    step = _SLOPE_STEP * (number + 1)
    below, above = function(number - step), function(number + step)
    return (below + above) / 2 - target, (above - below) / (2 * step)


def year_before(
    model: Any, p: Any, males: Tensor, harvest: Tensor, survival: Tensor, age: int
) -> tuple[Tensor, Tensor]:
    """The number aged ``age`` that leaves ``males`` a year later, or NaN if none does; and eq 3's slope there."""
    before = males / survival + harvest
    if "bachelors" not in model.replaced_equations:
        return before, survival

    def step(number: Tensor) -> Tensor:
        return model.bachelors(number, harvest, survival, np.array(age), p)

    return _solved(step, males, before, _bachelor_steps(model, age))


def most_yearlings(model: Any, p: Any, pups: Tensor) -> Tensor:
    """Eqs 1 and 2 at a survival of one."""
    return model.yearlings(model.males_born(pups, p), 1.0, p)


def has_own_juveniles(model: Any) -> bool:
    return bool({"males_born", "yearlings"} & set(model.replaced_equations))


def pups_behind(model: Any, p: Any, yearlings: Tensor) -> Tensor:
    """The inverse of ``most_yearlings``."""
    pups = yearlings / MALE_SHARE
    if has_own_juveniles(model):
        pups, _ = _solved(partial(most_yearlings, model, p), yearlings, pups, _juvenile_steps(model))
    return pups


def _probes(model: Any) -> tuple[Any, Tensor, Tensor, Tensor]:
    """``p``; and numbers of animals up to twice the most pups, with a harvest and a survival, as (draws, numbers)."""
    quantiles = np.random.default_rng(0).uniform(0.001, 0.999, (len(model.single_parameters), _PROBES))
    values = {
        name: model.priors[name].quantile(own) for name, own in zip(model.single_parameters, quantiles, strict=True)
    }
    males = np.geomspace(0.01, 2, _PROBES) * np.nanmax(model.herd.pups) * np.ones((_PROBES, 1))
    return model.equation_parameters(values), males, males[:, :1] / 10 + 0 * males, np.full(males.shape, 0.7)


def _steps_needed(function: Callable[[Tensor], Tensor], numbers: Tensor, guess: Callable[[Tensor], Tensor]) -> int:
    """The fewest steps of Newton's method that find all of ``numbers`` again from the function's values."""
    target = function(numbers)
    for steps in range(1, _MOST_STEPS):
        with np.errstate(all="ignore"):
            if np.allclose(_solved(function, target, guess(target), steps)[0], numbers):
                return steps
    return _MOST_STEPS


def _bachelor_steps(model: Any, age: int) -> int:
    p, males, harvest, survival = _probes(model)
    return _steps_needed(
        lambda number: model.bachelors(number, harvest, survival, np.array(age), p),
        males,
        lambda left: left / survival + harvest,
    )


def _juvenile_steps(model: Any) -> int:
    p, pups, _, _ = _probes(model)
    return _steps_needed(partial(most_yearlings, model, p), pups, lambda yearlings: yearlings / MALE_SHARE)


def keeps_cohorts_apart(model: Any) -> bool:
    """Whether eq 3 works element by element, so that a cohort can be followed alone."""
    p, *arguments = _probes(model)
    together = model.bachelors(*arguments, np.array(3), p)
    return np.allclose(together[:, :1], model.bachelors(*(each[:, :1] for each in arguments), np.array(3), p))


def can_run_backwards(model: Any) -> bool:
    """Whether the counts give each cohort just one juvenile survival, so that NUTS loses no herd by solving for it.

    Eqs 1-3 must have inverses, and yearlings and bulls must be in proportion to their survivals.
    """
    p, males, harvest, survival = _probes(model)
    return bool(
        keeps_cohorts_apart(model)
        and max(_juvenile_steps(model), *(_bachelor_steps(model, age) for age in range(1, BULL_AGE))) < _MOST_STEPS
        and np.allclose(model.yearlings(males, survival, p), survival * model.yearlings(males, 1.0, p))
        and np.allclose(
            model.surviving_bulls(males, harvest, survival, p), survival * model.surviving_bulls(males, harvest, 1.0, p)
        )
    )
