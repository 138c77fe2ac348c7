"""Whether the population settles, cycles or is chaotic, with and without the hunt."""

import numpy as np
import pandas as pd

from stockbayes.core.types import Array, Draws
from stockbayes.fit import Fit
from stockbayes.squirrel.equations import SquirrelEquations
from stockbayes.squirrel.fits import generator, slope, spread_draws, squirrel_of, steady_competition

_SETTLING_YEARS = 300
_LYAPUNOV_YEARS = 1000
_LYAPUNOV_DRAWS = 400
_GROWTH_FACTORS = np.geomspace(1.2, 40, 400)
_ORBIT_YEARS = 64


@np.errstate(all="ignore")
def orbit(model: SquirrelEquations, draws: Draws, b: Array, multiple: float) -> tuple[Array, Array]:
    """Log stocks with no process error, as (years, draws), and each draw's Lyapunov exponent, from b in that shape.

    The exponent is the mean log of the yearly factor on a small departure. The first years are left out of both.
    It is minus infinity if the stock falls to zero, as it can under an Allee effect.
    """
    p, log_stocks = model.equation_parameters(draws), [np.log(np.median(draws["stock"], axis=1))]
    for own in b[:-1]:
        log_stocks.append(model.next_log_stock(log_stocks[-1], own, multiple, p))
    settled = np.array(log_stocks[_SETTLING_YEARS:])
    slopes = slope(model, settled, b[_SETTLING_YEARS:], multiple, p)
    exponents = np.log(np.abs(slopes).clip(min=1e-300)).mean(axis=0)
    return settled, np.where(np.isneginf(settled[-1]), -np.inf, exponents)


def _hunts(model: SquirrelEquations) -> dict[str, float]:
    if model.seasons.hunted:
        return {"none": 0.0, "fitted": model.seasons.typical_effort}
    return {"none": 0.0}


def _at_mean_crop(model: SquirrelEquations, draws: Draws) -> Array:
    """b as (years, draws)."""
    steady = steady_competition(model, model.equation_parameters(draws), None)
    return np.tile(steady, (_SETTLING_YEARS + _LYAPUNOV_YEARS, 1))


def lyapunov(fit: Fit, seed: int | None = None) -> pd.DataFrame:
    """The Lyapunov exponent per year over the draws, for the mean crop and for resampled crops.

    ``chaotic`` is the share of draws in which it is above zero, so that nearby paths drift apart.
    """
    model, draws = squirrel_of(fit), spread_draws(fit, _LYAPUNOV_DRAWS)
    competition = {"mean": _at_mean_crop(model, draws)}
    if model.seasons.uses_crop:
        shape = _LYAPUNOV_DRAWS, _SETTLING_YEARS + _LYAPUNOV_YEARS + 1
        crops = generator(fit, seed).choice(model.seasons.recorded_crops, shape).T
        b = model.floored_competition(crops[:-1], crops[1:], model.equation_parameters(draws))
        competition["resampled"] = np.broadcast_to(b, crops[1:].shape)
    rows = []
    for hunting, multiple in _hunts(model).items():
        for crop, b in competition.items():
            exponents = orbit(model, draws, b, multiple)[1]
            quantiles = np.quantile(exponents, [0.025, 0.5, 0.975], method="nearest")
            rows.append([hunting, crop, *quantiles, (exponents > 0).mean()])
    return fit.flagged(pd.DataFrame(rows, columns=["hunting", "crop", "q025", "median", "q975", "chaotic"]))


def bifurcation(fit: Fit) -> pd.DataFrame:
    """The stocks visited in the long run, and the Lyapunov exponent, as ``a`` varies under the mean crop.

    The other parameters are those of the most central draw, since separate medians need not go together.
    """
    model = squirrel_of(fit)
    ranks = pd.DataFrame({name: fit[name] for name in model.main_quantities}).rank(pct=True)
    central = np.full(len(_GROWTH_FACTORS), ((ranks - 0.5) ** 2).sum(axis=1).argmin())
    draws = {name: values[central] for name, values in fit.draws.items()} | {"a": _GROWTH_FACTORS}
    tables = []
    for hunting, multiple in _hunts(model).items():
        log_stocks, exponents = orbit(model, draws, _at_mean_crop(model, draws), multiple)
        columns = {
            "a": _GROWTH_FACTORS.repeat(_ORBIT_YEARS),
            "stock": np.exp(log_stocks[-_ORBIT_YEARS:]).T.ravel(),
            "lyapunov": exponents.repeat(_ORBIT_YEARS),
        }
        tables.append(pd.DataFrame({"hunting": hunting, **columns}))
    return fit.flagged(pd.concat(tables, ignore_index=True))
