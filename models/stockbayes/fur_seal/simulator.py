"""The male herd run on under a harvest rule."""

import numpy as np
import pandas as pd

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
from stockbayes.fur_seal import dynamics
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BULL_AGE, MALE_SHARE
from stockbayes.fur_seal.layout import STAGES, Layout
from stockbayes.fur_seal.options import FurSealScenario
from stockbayes.fur_seal.projection import BACHELORS, age_shares, last_harvest, projected_draws
from stockbayes.fur_seal.survivals import LEVELS, by_age, centre, ordered_survivals
from stockbayes.priors.parameters import UNIT

_ONE_PERIOD = Layout(False, np.zeros((1, 0)), None)


class FurSealSimulator(Simulator):
    offers = (SEAL_LEVELS,)
    lead_rule = "wgharp"
    scenario_fields = ("layer",)
    move_width = 0.5
    sizes = ("spared",)
    stock_name, unit = "number of bulls", "animals"
    notes = ("The catch is of bachelors, and no bulls are taken. Births do not depend on the number of bulls.",)

    def __init__(self, model: FurSealDesign, fitted: Draws, scenario: FurSealScenario) -> None:
        super().__init__(model, scenario)
        draws, herd, layout = projected_draws(model, fitted, scenario), model.herd, model.layout
        self.shares, self.catches = age_shares(herd), pd.Series(herd.harvest.sum(axis=1), herd.years)
        self.shocks = dict.fromkeys(("pups", *STAGES), ())
        bulls, numbers = fitted["bulls"], draws["males_at_age"][:, -1]
        self.past_status = bulls / np.maximum.accumulate(bulls, axis=1)
        self.keep_parameters(draws, ("sigma_survival", "sigma_pups"))
        self.keep_parameter("bulls_counted", draws["bulls_counted"], POSITIVE)
        # Bulls are on the fit's own scale, as in a projection.
        self.keep_parameter("bull_scale", bulls[:, -1] / draws["bulls"][:, -1], POSITIVE)
        for stage, survival in zip(STAGES, ordered_survivals(draws, layout, len(herd)), strict=True):
            self.keep_parameter(
                LEVELS[stage], logistic(centre(draws, stage, layout, len(herd) + BULL_AGE)[:, -1]), UNIT
            )
            self.keep(UNIT, **{stage: survival[:, len(herd) - 1 :]})
        last = self.catches.iloc[-1] / numbers[:, BACHELORS].sum(axis=1)
        self.keep(POSITIVE, spared=np.maximum(numbers - last_harvest(herd), 0), largest=bulls.max(axis=1), rate=last)
        self.series = [Series.of(name, herd.years, each.value, each.log_sd) for name, each in model.counts.items()][
            ::-1
        ]

    def year(self, state: Draws, shocks: Draws) -> Year:
        return _Year(self, state, shocks)


class _Year(Year):
    max_growth = PINNIPED_MAX_GROWTH

    def __init__(self, simulator: FurSealSimulator, state: Draws, shocks: Draws) -> None:
        """The state has the survivals of the periods that the next step uses, oldest first."""
        super().__init__(state)
        self.simulator, self.values = simulator, simulator.constants | state
        juvenile = state["juvenile"] * shocks.get(GROWTH, 1.0)
        survival = by_age(juvenile, state["bull"], state["bachelor"], simulator.model.layout, np.zeros(1, int))[:, 0]
        self.pups = state["spared"][:, 0] / MALE_SHARE * np.exp(self.values["sigma_pups"] * shocks["pups"])
        self.numbers = dynamics.one_year(state["spared"], 0.0, survival, self.pups)["numbers"]
        deviations = {f"{stage}_deviation": shocks[stage][:, None] for stage in STAGES}
        fresh = zip(STAGES, ordered_survivals(self.values | deviations, _ONE_PERIOD, 1), strict=True)
        self.survivals = {stage: np.hstack([state[stage][:, 1:], survival]) for stage, survival in fresh}
        self.stock = self.numbers[:, -1] * self.values["bull_scale"]
        self.status = self.stock / self.largest

    @property
    def population(self) -> Array:
        return self.numbers.sum(axis=1)

    def catch_at(self, rate: Array) -> Array:
        return rate * self.numbers[:, BACHELORS].sum(axis=1)

    def under(self, catch: Array) -> Outcome:
        taken = np.zeros(self.numbers.shape)
        taken[:, BACHELORS] = np.minimum(
            np.outer(catch, self.simulator.shares), self.simulator.most_taken * self.numbers[:, BACHELORS]
        )
        catch = taken.sum(axis=1)
        rate = catch / np.maximum(self.catch_at(np.ones(1)), 1.0)
        counted = np.column_stack([self.values["bulls_counted"] * self.numbers[:, -1], self.pups]), np.zeros((1, 2))
        state = self.following(rate, spared=self.numbers - taken, **self.survivals)
        return Outcome(state, catch, rate, self.status, lambda: counted)
