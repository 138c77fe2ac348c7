"""The cohort model carried forward."""

from functools import partial

import numpy as np

from stockbayes.analysis.projection import Projection
from stockbayes.cohort import dynamics
from stockbayes.cohort.design import CohortDesign
from stockbayes.cohort.options import CohortScenario
from stockbayes.core.maths import correlated
from stockbayes.core.types import Draws

#: The largest yearly growth rate of pinnipeds, for PBR (Wade 1998).
PINNIPED_MAX_GROWTH = 0.12


def project(model: CohortDesign, draws: Draws, scenario: CohortScenario, rng: np.random.Generator) -> Projection:
    """From the year after the last catch, with that year's maturity and pregnancy, or the random series carried on."""
    years, size = scenario.horizon, len(draws["m"])
    shares = {"pup_catch": scenario.pup_share, "one_plus_catch": 1 - scenario.pup_share}
    catches = np.outer([*scenario.schedule(scenario.catch), 0.0], list(shares.values()))
    m, m0, numbers, series = draws["m"], draws["m0"], draws["numbers_at_age"], np.zeros(size)
    for at, innovation in enumerate(draws["pregnancy_innovation"].T if model.options.random_pregnancy else ()):
        series = correlated(series, innovation, draws["rho_pregnancy"]) if at else innovation
    pups, one_plus = np.zeros((2, size, years + 1))
    rate, last = model.mean_pregnancy(model.pregnancy, draws)[..., -1], model.catches[-2]
    for year, innovation in enumerate(np.pad(rng.standard_normal((size, years)), ((0, 0), (0, 1))).T):
        pregnancy = dynamics.vary_pregnancy(rate, draws.get("sigma_pregnancy", 0.0) * series)
        series = correlated(series, innovation, draws.get("rho_pregnancy", 0.0))
        step = partial(dynamics.one_year, numbers, pregnancy, model.maturity[-1], m, m0, model.options.plus_group)
        # The soft floor lifts a population to its catch. That suits fitting and would hide a collapse here, so each
        # year is first counted with no hunt, and the catch is cut to that count.
        alive, counted = numbers.sum(axis=1) >= 2, step(0.0, 0.0)
        pups[:, year], one_plus[:, year] = counted["pups"] * alive, counted["one_plus"] * alive
        hunt = np.minimum(catches[year, 0], pups[:, year]), np.minimum(catches[year, 1], one_plus[:, year])
        numbers = step(*hunt)["numbers"] * alive[:, None]
    taken = np.minimum(pups, catches[:, 0]) + np.minimum(one_plus, catches[:, 1])
    taken[:, -1] = np.nan
    return Projection(
        model.final_year + 1,
        {"pups": pups, "one_plus": one_plus, "total": pups + one_plus, "catch": taken},
        "one_plus",
        historical_max=draws["n_max"],
        last_catch=float(last.sum()),
        last_scenario={"pup_share": float(last[0] / last.sum())} if last.any() else {},
        level_quantity="total",
        catch_shares=shares,
        final=draws["total_final"],
        max_growth=PINNIPED_MAX_GROWTH,
    )
