"""Whether the population settles, cycles or is chaotic, with and without the hunt."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbayes.core.types import Array
from stockbayes.fit import Fit
from stockbayes.squirrel.design import SquirrelDesign
from stockbayes.squirrel.fits import generator, spread_draws, squirrel_of, steady_rates
from stockbayes.squirrel.rates import Rates

_SETTLING_YEARS = 300
_LYAPUNOV_YEARS = 1000
_LYAPUNOV_DRAWS = 400
_GROWTH_FACTORS = np.geomspace(1.2, 40, 400)
_ORBIT_YEARS = 64


def orbit(rates: Rates, b: Array) -> tuple[Array, Array]:
    """Noise-free log stocks as (rows, years), and each row's Lyapunov exponent, from b as (rows, years).

    The exponent is the mean log of the yearly factor on a small departure. The first years are left out of both.
    """
    log_stock = -np.log(b.mean(axis=1, keepdims=True))
    stocks, slopes = [], []
    for year, own in enumerate(b.T[:, :, None]):
        if year >= _SETTLING_YEARS:
            stocks.append(log_stock)
            slopes.append(rates.slope(log_stock, own))
        log_stock = rates.step(log_stock, own)
    return np.hstack(stocks), np.log(np.abs(np.hstack(slopes)).clip(min=1e-300)).mean(axis=1)


def _with_and_without(model: SquirrelDesign, rates: Rates) -> dict[str, Rates]:
    return {"none": rates.hunting(0.0)} | ({"fitted": rates} if model.seasons.hunted else {})


def lyapunov(fit: Fit, seed: int | None = None) -> pd.DataFrame:
    """The Lyapunov exponent per year over the draws, for the mean crop and for resampled crops.

    ``chaotic`` is the share of draws in which it is above zero, so that nearby paths drift apart.
    """
    model = squirrel_of(fit)
    rates, steady = steady_rates(model, spread_draws(fit, _LYAPUNOV_DRAWS), None)
    years = _SETTLING_YEARS + _LYAPUNOV_YEARS
    competition = {"mean": np.repeat(steady, years, axis=1)}
    if model.seasons.uses_crop:
        crops = generator(fit, seed).choice(model.seasons.recorded_crops, (_LYAPUNOV_DRAWS, years + 1))
        competition["resampled"] = rates.competition(crops[:, :-1], crops[:, 1:])
    rows = []
    for hunting, own in _with_and_without(model, rates).items():
        for crop, b in competition.items():
            exponents = orbit(own, b)[1]
            rows.append([hunting, crop, *np.quantile(exponents, [0.025, 0.5, 0.975]), (exponents > 0).mean()])
    return fit.flagged(pd.DataFrame(rows, columns=["hunting", "crop", "q025", "median", "q975", "chaotic"]))


def bifurcation(fit: Fit) -> pd.DataFrame:
    """The stocks visited in the long run, and the Lyapunov exponent, as ``a`` varies under the mean crop.

    The other parameters are those of the most central draw, since separate medians need not go together.
    """
    model = squirrel_of(fit)
    ranks = pd.DataFrame({name: fit[name] for name in model.main_quantities}).rank(pct=True)
    central = np.full(len(_GROWTH_FACTORS), ((ranks - 0.5) ** 2).sum(axis=1).argmin())
    rates, b = steady_rates(model, {name: values[central] for name, values in fit.draws.items()}, None)
    rates = replace(rates, log_a=np.log(_GROWTH_FACTORS)[:, None])
    tables = []
    for hunting, own in _with_and_without(model, rates).items():
        log_stocks, exponents = orbit(own, np.repeat(b, _SETTLING_YEARS + _LYAPUNOV_YEARS, axis=1))
        columns = {
            "a": _GROWTH_FACTORS.repeat(_ORBIT_YEARS),
            "stock": np.exp(log_stocks[:, -_ORBIT_YEARS:]).ravel(),
            "lyapunov": exponents.repeat(_ORBIT_YEARS),
        }
        tables.append(pd.DataFrame({"hunting": hunting, **columns}))
    return fit.flagged(pd.concat(tables, ignore_index=True))
