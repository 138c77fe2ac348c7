"""A surplus production model carried forward by its own step."""

from functools import reduce

import numpy as np

from stockbayes.advice.projection import Projection
from stockbayes.core.maths import correlated
from stockbayes.core.types import Array, Draws
from stockbayes.production.design import SurplusDesign
from stockbayes.production.options import SurplusScenario


def project(model: SurplusDesign, draws: Draws, scenario: SurplusScenario, rng: np.random.Generator) -> Projection:
    """From the start of the year after the last catch. A catch takes at most what is there, and zero is final."""
    capacity, years = draws["K"], scenario.horizon
    noise, productivity = _process_noise(draws, years, rng), _productivity(draws, years, rng)
    stock, catch, rate = (np.full((len(capacity), years + 1), np.nan) for _ in range(3))
    stock[:, 0] = draws["stock"][:, -1]
    for step in range(years):
        now = draws | {"r": draws["r"] * productivity[step]}
        available = available_catch(model, now, stock[:, step])
        catch[:, step] = np.minimum(scenario.intended_catch(step, stock[:, step]), available)
        starts, left = within_year(model, now, stock[:, step], catch[:, step], noise[step])
        stock[:, step + 1] = np.maximum(left, 0) * noise[step] * (catch[:, step] < available)
        rate[:, step] = catch[:, step] / np.mean(starts, axis=0)
    values = {
        "stock": stock,
        "depletion": stock / capacity[:, None],
        "b_bmsy": stock / draws["bmsy"][:, None],
        "f_fmsy": rate / draws["fmsy"][:, None],
        "catch": catch,
    }
    if "productivity" in draws:
        values["productivity"] = productivity.T
    is_reported = not np.isnan(model.catch_columns()["catch"][-1])
    return Projection(
        model.final_year + 1,
        values,
        "stock",
        historical_max=draws["stock"].max(axis=1),
        last_catch=float(model.catch[-1] if is_reported else np.median(draws["catch"][:, -2])),
        final=draws["stock_final"],
        max_growth=2 * float(np.median(draws.get("fmsy_present", draws["fmsy"]))),
    )


def available_catch(model: SurplusDesign, values: Draws, stock: Array) -> Array:
    """The stock and its year's growth."""
    return np.maximum(within_year(model, values, stock, 0.0, 1.0)[1], 0) * (stock > 0)


def within_year(
    model: SurplusDesign, values: Draws, stock: Array, catch: Array | float, noise: Array | float
) -> tuple[list[Array], Array]:
    """The stock at the start of each step, through which the noise builds up, and at the end before any noise."""
    capacity = values["K"]
    *starts, left = model.path(np.maximum(stock / capacity, 1e-300), catch / capacity, values)
    return [capacity * each * noise ** (at / len(starts)) for at, each in enumerate(starts)], capacity * left


def _carried_on(last: Array, rho: Array, years: int, rng: np.random.Generator) -> Array:
    """An autoregression of unit variance, as (years, draws), in the years after ``last``."""
    values = rng.standard_normal((years, len(last)))
    for year in range(years):
        last = values[year] = correlated(last, values[year], rho)
    return values


def _process_noise(draws: Draws, years: int, rng: np.random.Generator) -> Array:
    """The factor on each year's stock. A run of good or bad years goes on, and fades."""
    if "rho_proc" not in draws:
        return np.exp(draws.get("sigma_proc", 0.0) * rng.standard_normal((years, len(draws["K"]))))
    sigma = draws["sigma_proc"]
    return np.exp(sigma * _carried_on(draws["process_deviation"][:, -1] / sigma, draws["rho_proc"], years, rng))


def _productivity(draws: Draws, years: int, rng: np.random.Generator) -> Array:
    """The factor on r, as (years + 1, draws). The present regime and covariate hold, and drift goes on."""
    present = draws["productivity"][:, -1] if "productivity" in draws else np.ones(len(draws["K"]))
    factors = np.tile(present, (years + 1, 1))
    if "productivity_shock" in draws:
        rho = draws["rho_productivity"]
        last = reduce(lambda before, shock: correlated(before, shock, rho), draws["productivity_shock"].T)
        factors[1:] *= np.exp(draws["sigma_productivity"] * (_carried_on(last, rho, years, rng) - last))
    return factors
