"""Recruitment in the coming years: R = its median x exp(sd x d), where d is an autoregression of unit variance.

With a stock-recruit curve, the median and sd are the model's own. A random walk cannot be run for decades, and no
catch could harm a constant mean. So with no curve, R has each draw's own past mean, which is that of the Bmsy proxy,
and falls in proportion to SSB below a break. Either way, d starts from the last year class that was estimated.

The break is Blim or, with none given, the lowest past SSB, kept within the two limits below.
"""

from types import SimpleNamespace

import numpy as np

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.management.settings import (
    AgeScenario,
    catch_years,
    has_curve,
    recruitment_period,
    stated_points,
)
from stockbayes.catch_at_age.sharing import span_of
from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array, Draws
from stockbayes.report.numbers import number

MOST_CORRELATION = 0.95
#: A shorter period sets the mean alone, and the spread comes from all the years.
_FEWEST_FOR_SPREAD = 8
#: A collapsed stock is not to give more recruits for each spawner, on average, than this quantile of its past years.
_GOOD_YEAR = 0.9
#: The lowest SSB of a stock that was never depleted is no sign of a break, and one above Bmsy would make Fmsy crash it.
_HIGHEST_BREAK_OVER_BMSY = 0.5


class FutureRecruits:
    def __init__(self, model: AgeEquations, scenario: AgeScenario) -> None:
        self.model, self.scenario = model, scenario
        self.follows_curve = has_curve(model) and scenario.recruits_like is None
        if self.follows_curve and scenario.ssb_break is not None:
            raise InputError("This fit's recruits follow its curve. To use ssb_break, give recruits_like as well.")
        #: The places in ``model.years`` whose recruitment the future repeats.
        self.period = recruitment_period(model)
        if scenario.recruits_like is not None:
            years = span_of(scenario.recruits_like, model.years.tolist(), "recruits_like", "years")
            self.period = np.searchsorted(model.years, years)

    def median(self, values: Draws, last_recruits: Array, parents: Array, p: SimpleNamespace) -> Array:
        """In thousands. ``values`` has what ``fitted`` gave."""
        if self.follows_curve:
            return self.model.expected_recruits(last_recruits, parents, p)
        share = np.minimum(parents / np.maximum(values["recruit_break"], 1e-300), 1)
        return share * values["recruit_mean"] * np.exp(-(values["recruit_sd"] ** 2) / 2)

    def fitted(self, draws: Draws) -> tuple[Draws, Array, Array]:
        """For each draw: the positive numbers that set its future, d's correlation, and the last d."""
        model, recruits, p = self.model, draws["recruits"], self.model.equation_parameters(draws)
        parents = model.parents_of(draws["ssb"])
        if self.follows_curve:
            values = {"recruit_sd": model.process_sd(p)[:, 0]}
            logs = np.log(recruits[:, 1:] / self.median(values, recruits[:, :-1].T, parents.T, p).T)
        else:
            is_long = len(self.period) >= _FEWEST_FOR_SPREAD
            logs = np.log(recruits[:, self.period if is_long else catch_years(model)])
            logs -= logs.mean(axis=1, keepdims=True)
            mean = recruits[:, self.period].mean(axis=1)
            values = {"recruit_sd": logs.std(axis=1), "recruit_mean": mean, "recruit_break": self._break(draws, mean)}
        # This gives the future the same yearly steps as the past. The usual estimate is too low for a long trend.
        correlation = 1 - (np.diff(logs) ** 2).mean(axis=1) / np.maximum(2 * (logs**2).mean(axis=1), 1e-300)
        last = np.log(recruits[:, -1] / self.median(values, recruits[:, -2], parents[:, -1], p))
        return values, correlation.clip(0, MOST_CORRELATION), last / np.maximum(values["recruit_sd"], 1e-6)

    def _break(self, draws: Draws, mean: Array) -> Array:
        if self.scenario.ssb_break is not None:
            return np.full(len(draws["ssb"]), self.scenario.ssb_break)
        if stated := stated_points(self.model.options):
            return np.full(len(draws["ssb"]), stated.blim)
        per_spawner = np.quantile(draws["recruits"][:, 1:] / self.model.parents_of(draws["ssb"]), _GOOD_YEAR, axis=1)
        lowest_needed = np.maximum(draws["ssb"].min(axis=1), mean / per_spawner)
        return np.minimum(lowest_needed, _HIGHEST_BREAK_OVER_BMSY * draws["bmsy"])

    def sentence(self, values: Draws, draws: Draws) -> str:
        start = "Good and bad years come in runs, starting from the last year class"
        if self.follows_curve:
            return f"Future recruits follow the stock-recruit curve. {start}."
        mean = f"Future recruits vary about their mean of {year_spans(self.model.years[self.period].tolist())}"
        fall = "however small the stock"
        if ssb_break := float(np.median(values["recruit_break"])):
            fall = f"and fall in proportion to SSB below {number(ssb_break)} t"
        last = number(float(np.median(draws["recruits"][:, -1] / values["recruit_mean"])), 2)
        return f"{mean}, {fall}. {start}, which was {last} times that mean."
