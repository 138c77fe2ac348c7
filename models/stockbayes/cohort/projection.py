"""The cohort model carried forward."""

from functools import partial

import numpy as np

from stockbayes.advice.projection import Projection
from stockbayes.cohort import dynamics
from stockbayes.cohort.design import CohortDesign
from stockbayes.cohort.options import CohortScenario
from stockbayes.core.maths import correlated
from stockbayes.core.simulator import PINNIPED_MAX_GROWTH
from stockbayes.core.types import Array, Draws


def coming_pregnancy(model: CohortDesign, draws: Draws) -> tuple[Array, Array]:
    """The rate of the year after the last catch, and the random series about it as it then stands."""
    series = np.zeros(len(draws["m"]))
    for at, innovation in enumerate(draws["pregnancy_innovation"].T if model.options.random_pregnancy else ()):
        series = correlated(series, innovation, draws["rho_pregnancy"]) if at else innovation
    return model.mean_pregnancy(model.pregnancy, draws)[..., -1], series


class SealYear:
    """A coming year, counted before its hunt.

    The soft floor lifts a population to its catch. That suits fitting and would hide a collapse here, so a catch must
    be cut to this count.
    """

    def __init__(self, model: CohortDesign, values: Draws, numbers: Array, pregnancy: Array) -> None:
        rates = pregnancy, model.maturity[-1], values["m"], values["m0"], model.options.plus_group
        self._step, self._alive = partial(dynamics.one_year, numbers, *rates), numbers.sum(axis=1) >= 2
        counted = self._step(0.0, 0.0)
        self.pups, self.one_plus = counted["pups"] * self._alive, counted["one_plus"] * self._alive

    def after(self, pup_catch: Array, older_catch: Array) -> Array:
        """Next year's numbers at age."""
        return self._step(pup_catch, older_catch)["numbers"] * self._alive[:, None]


def project(model: CohortDesign, draws: Draws, scenario: CohortScenario, rng: np.random.Generator) -> Projection:
    """From the year after the last catch, with that year's maturity and pregnancy, or the random series carried on."""
    years, size = scenario.horizon, len(draws["m"])
    shares = {"pup_catch": scenario.pup_share, "one_plus_catch": 1 - scenario.pup_share}
    catches = np.outer([*scenario.schedule(scenario.catch), 0.0], list(shares.values()))
    numbers, (rate, series), last = draws["numbers_at_age"], coming_pregnancy(model, draws), model.catches[-2]
    pups, one_plus = np.zeros((2, size, years + 1))
    for year, innovation in enumerate(np.pad(rng.standard_normal((size, years)), ((0, 0), (0, 1))).T):
        pregnancy = dynamics.vary_pregnancy(rate, draws.get("sigma_pregnancy", 0.0) * series)
        series = correlated(series, innovation, draws.get("rho_pregnancy", 0.0))
        seals = SealYear(model, draws, numbers, pregnancy)
        pups[:, year], one_plus[:, year] = seals.pups, seals.one_plus
        numbers = seals.after(np.minimum(catches[year, 0], seals.pups), np.minimum(catches[year, 1], seals.one_plus))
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
