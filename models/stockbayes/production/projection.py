"""A surplus production model carried forward by its own step."""

import numpy as np

from stockbayes.analysis.projection import Projection
from stockbayes.core.types import Draws
from stockbayes.production.design import SurplusDesign
from stockbayes.production.options import SurplusScenario


def project(model: SurplusDesign, draws: Draws, scenario: SurplusScenario, rng: np.random.Generator) -> Projection:
    """From the start of the year after the last catch. A catch takes at most what is there, and zero is final."""
    capacity, years = draws["K"], scenario.horizon
    noise = np.exp(draws.get("sigma_proc", 0.0) * rng.standard_normal((years, len(capacity))))
    stock, catch = np.empty((len(capacity), years + 1)), np.full((len(capacity), years + 1), np.nan)
    stock[:, 0] = draws["stock"][:, -1]
    for step in range(years):
        depletion = np.maximum(stock[:, step] / capacity, 1e-300)
        available = np.maximum(capacity * model.step(depletion, 0.0, draws), 0) * (stock[:, step] > 0)
        catch[:, step] = np.minimum(scenario.intended_catch(step, stock[:, step]), available)
        left = np.maximum(capacity * model.step(depletion, catch[:, step] / capacity, draws), 0)
        stock[:, step + 1] = left * noise[step] * (catch[:, step] < available)
    rate = np.divide(catch, stock, out=catch * 0, where=stock > 0)
    values = {
        "stock": stock,
        "depletion": stock / capacity[:, None],
        "b_bmsy": stock / draws["bmsy"][:, None],
        "f_fmsy": rate / draws["fmsy"][:, None],
        "catch": catch,
    }
    return Projection(
        model.final_year + 1,
        values,
        "stock",
        historical_max=draws["stock"].max(axis=1),
        last_catch=float(model.catch[-1]),
        final=draws["stock_final"],
        max_growth=2 * float(np.median(draws["fmsy"])),
    )
