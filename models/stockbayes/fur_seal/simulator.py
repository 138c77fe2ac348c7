"""The male herd run on, under a harvest plan or a harvest control rule."""

from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.maths import logistic
from stockbayes.core.simulator import (
    GROWTH,
    PINNIPED_MAX_GROWTH,
    POSITIVE,
    SEAL_LEVELS,
    Outcome,
    Series,
    Simulator,
    Year,
)
from stockbayes.core.types import Array, Draws
from stockbayes.fur_seal.dynamics import BULL_AGE
from stockbayes.fur_seal.equations import FurSealEquations, one_year
from stockbayes.fur_seal.herd import Herd
from stockbayes.fur_seal.layout import STAGES, Layout
from stockbayes.fur_seal.options import FurSealScenario
from stockbayes.fur_seal.robust import robust_draws
from stockbayes.fur_seal.survivals import LEVELS, by_age, centre, ordered_survivals
from stockbayes.priors.parameters import UNIT

BACHELORS = slice(2, BULL_AGE)
_ONE_PERIOD = Layout(False, np.zeros((1, 0)), None)
_RECENT_HARVESTS = 5


def age_shares(herd: Herd) -> Array:
    """The split of a catch over the ages 2 to 6: as in the last five years with a harvest, or else even."""
    harvest = herd.harvest[:, 1:]
    recent = harvest[harvest.any(axis=1)][-_RECENT_HARVESTS:].sum(axis=0)
    return recent / recent.sum() if recent.any() else np.full(len(recent), 1 / len(recent))


class FurSealSimulator(Simulator):
    """From the count of the year after the data.

    Survivals are drawn afresh about their levels, in the later regime and with covariates at their means. The robust
    layer's herds differ in how many bulls go unseen, so the stock stays on the fit's own scale.

    A state's ``spared`` has the pups of both sexes, then the males of each age left by the harvest ``taken``.
    """

    offers = (SEAL_LEVELS,)
    lead_rule = "wgharp"
    scenario_fields = ("layer",)
    move_width = 0.5
    sizes = ("spared",)
    flows = ("catch", "harvest_bulls", "shortfall_bulls")
    stock_name, unit = "number of bulls", "animals"
    notes = ("The catch is of bachelors, and no bulls are taken. Births do not depend on the number of bulls.",)

    def __init__(self, model: FurSealEquations, fitted: Draws, scenario: FurSealScenario) -> None:
        super().__init__(model, scenario)
        if scenario.layer == "robust" and not model.has_robust_layer:
            raise InputError(
                "This fit has no robust layer. Project its posterior, or fit the family's own model with robust=true."
            )
        self.is_robust = model.has_robust_layer and scenario.layer != "posterior"
        draws, herd, layout = robust_draws(model, fitted) if self.is_robust else fitted, model.herd, model.layout
        self.shares, self.catches = age_shares(herd), pd.Series(herd.harvest.sum(axis=1), herd.years)
        self.shocks = dict.fromkeys(("pups", *STAGES), ())
        bulls, numbers = fitted["bulls"], draws["males_at_age"][:, -1]
        self.past_status = bulls / np.maximum.accumulate(bulls, axis=1)
        # A replaced equation may use any parameter.
        self.keep_parameters(draws, model.single_parameters if model.replaced_equations else ())
        self.keep_parameters(draws, ("sigma_survival", "sigma_pups"))
        self.keep_parameter("bulls_counted", draws["bulls_counted"], POSITIVE)
        self.keep_parameter("bull_scale", bulls[:, -1] / draws["bulls"][:, -1], POSITIVE)
        for stage, survival in zip(STAGES, ordered_survivals(draws, layout, len(herd)), strict=True):
            level = logistic(centre(draws, stage, layout, len(herd) + BULL_AGE)[:, -1])
            self.keep_parameter(f"coming_{LEVELS[stage]}", level, UNIT)
            self.keep(UNIT, **{stage: survival[:, len(herd) - 1 :]})
        taken = np.concatenate([[0.0], herd.harvest[-1], herd.bull_harvest[-1:]])
        spared = np.column_stack([draws["pups"][:, -1], np.maximum(numbers - taken, 0)[:, 1:]])
        rate = self.catches.iloc[-1] / numbers[:, BACHELORS].sum(axis=1)
        self.keep(POSITIVE, spared=spared, largest=bulls.max(axis=1), rate=rate)
        self.keep(None, taken=np.tile(taken, (len(spared), 1)))
        counts = reversed(model.counts.items())
        self.series = [Series.of(name, herd.years, each.value, each.log_sd) for name, each in counts]

    def year(self, state: Draws, shocks: Draws) -> Year:
        return FurSealYear(self, state, shocks)

    def scheduled_catch(self, year: Any, at: int) -> Array:
        scenario = self.scenario
        year.plan = np.zeros(year.numbers.shape)
        year.plan[:, -1] = scenario.schedule(scenario.harvest_bulls)[at]
        if scenario.harvest_rate:
            bachelors = scenario.schedule(scenario.harvest_rate)[at] * year.numbers[:, BACHELORS]
        elif scenario.catch:
            bachelors = scenario.schedule(scenario.catch)[at] * self.shares
        else:
            bachelors = np.array([scenario.schedule(each)[at] for each in scenario.by_age])
        year.plan[:, BACHELORS] = bachelors
        return np.full(len(self), bachelors.sum(axis=-1))

    def projection_facts(self, draws: Draws) -> dict[str, Any]:
        return super().projection_facts(draws) | {"quantity": "bulls"}


class FurSealYear(Year):
    max_growth = PINNIPED_MAX_GROWTH
    #: The harvest of each age and of the bulls, if a scenario sets that and not just the catch.
    plan: Array | None = None

    def __init__(self, simulator: FurSealSimulator, state: Draws, shocks: Draws) -> None:
        """The state has the survivals of the periods that the next step uses, oldest first."""
        super().__init__(state)
        model, values = simulator.model, simulator.constants | state
        self.simulator, self.p = simulator, model.equation_parameters(values)
        juvenile = state["juvenile"] * shocks.get(GROWTH, 1.0)
        survival = by_age(juvenile, state["bull"], state["bachelor"], model.layout, np.zeros(1, int))[:, 0]
        last_pups, last = state["spared"][:, :1], state["spared"] + state["taken"]
        last[:, :1] = model.males_born(last_pups, self.p)
        log_pups = model.expected_log_pups(np.log(last_pups), self.p)[:, 0]
        self.pups = np.exp(log_pups + values["sigma_pups"] * shocks["pups"])
        stepped = one_year(model, self.p, last, state["taken"], survival, self.pups)
        self.numbers, self.recruits = stepped["numbers"], stepped["recruits"]

        coming = {name: values[f"coming_{name}"] for name in LEVELS.values()}
        deviations = {f"{stage}_deviation": shocks[stage][:, None] for stage in STAGES}
        fresh = zip(STAGES, ordered_survivals(values | coming | deviations, _ONE_PERIOD, 1), strict=True)
        self.survivals = {stage: np.hstack([state[stage][:, 1:], survival]) for stage, survival in fresh}
        self.stock = self.numbers[:, -1] * values["bull_scale"]
        self.status = self.stock / self.largest

    @property
    def population(self) -> Array:
        return self.numbers.sum(axis=1)

    def catch_at(self, rate: Array) -> Array:
        return rate * self.numbers[:, BACHELORS].sum(axis=1)

    def _split(self, catch: Array) -> Array:
        """A catch as a harvest of each age."""
        harvest = np.zeros(self.numbers.shape)
        harvest[:, BACHELORS] = np.outer(catch, self.simulator.shares)
        return harvest

    def under(self, catch: Array) -> Outcome:
        asked = self._split(catch) if self.plan is None else self.plan
        taken = np.minimum(asked, self.simulator.most_taken * self.numbers)
        catch, spared = taken[:, BACHELORS].sum(axis=1), self.numbers - taken
        spared[:, 0] = self.pups
        rate = catch / np.maximum(self.catch_at(np.ones(1)), 1.0)
        state = self.following(rate, spared=spared, taken=taken, **self.survivals)
        return Outcome(state, catch, rate, self.status, self._counted)

    def _counted(self) -> tuple[Array, Array]:
        animals = {"bulls": self.numbers[:, -1:], "pups": self.pups[:, None]}
        counts = [self.simulator.model.expected_count(each, series, self.p) for series, each in animals.items()]
        return np.hstack(counts), np.zeros((1, 2))

    def quantities(self, outcome: Outcome) -> Draws:
        bulls_taken = outcome.state["taken"][:, -1]
        values = {
            "bulls": self.stock,
            "recruits": self.recruits,
            "bachelors": self.numbers[:, BACHELORS].sum(axis=1),
            "catch": outcome.catch,
            "harvest_bulls": bulls_taken,
            "pups": self.pups,
        }
        if self.simulator.is_robust:
            values["all_bulls"] = self.numbers[:, -1]
        if self.simulator.scenario.harvest_bulls:
            values["shortfall_bulls"] = 0 * bulls_taken if self.plan is None else self.plan[:, -1] - bulls_taken
        return values
