"""The squirrel model: its equations, joined to its options, priors, samplers and report."""

from collections.abc import Iterator, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from stockbayes.core.landmarks import Landmarks
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Draws, Tensor
from stockbayes.exports import lazy_method
from stockbayes.priors.parameters import Parameter
from stockbayes.samplers.settings import NUTS, PYMC
from stockbayes.squirrel.curves import CURVES
from stockbayes.squirrel.design import RELATIVE
from stockbayes.squirrel.equations import SquirrelEquations
from stockbayes.squirrel.options import LeastSquaresSettings, SquirrelScenario
from stockbayes.squirrel.priors import absolute_priors, squirrel_parameters
from stockbayes.squirrel.simulator import SquirrelSimulator
from stockbayes.tables.template import template_of

#: The first stock has no process error. This token one ties it to its parameter.
_START_SD = 0.01
#: The parameters that set the share taken.
_OF_THE_SHARE = ("share_taken", "effort_share", "half_stock", "A")
LEAST_SQUARES = Sampler(
    "least-squares",
    "the paper's Levenberg-Marquardt fit from many starts, with bootstrap draws",
    LeastSquaresSettings,
    "stockbayes.squirrel.least_squares:sample",
    uses_likelihood=False,
)


class Squirrel(SquirrelEquations):
    """Ricker growth whose competition eases with the cone crop, and a hunt whose effort follows the stock.

    It is fitted to harvests, counts or both. A subclass may replace any of the methods that ``equations`` names.

    For a missing or future pair of crops, the competition b is held no lower than its least recorded value. In a
    forecast, ``competition_floor=zero`` lets it fall to zero. With a recorded effort, A is the paper's 1 / m, and s
    is 0. An unhunted population reports both as 0.

    The typical season's stock S is its harvest over the share taken or, with counts and no harvest, the mean count. A
    prior for one b puts all three in the data's unit. One for ``half_stock``, ``A`` or ``mu`` does so for every
    parameter. S is then guessed as the mean count, or twice the mean harvest, and the survivors as half of S, or all of
    it if there is no hunt. ``half_stock`` is then lognormal about S and, with an effort or a constant share, ``A``
    about 1 / the median effort, each with a log sd of 1. The prior of ``a`` has a say in the share taken: a stock that
    loses 90% each season must multiply tenfold.

    A subclass may replace these methods. Their ``p`` has ``a``, ``b0``, ``b1``, ``b2``, ``s``, ``A``, ``rho``, ``mu``
    and each single number that it adds.

    - ``competition`` gives b (eq 2).
    - ``growth_rate`` gives the log of next season's stock over the survivors.
    - ``effort`` gives u, before any recorded effort, intensity or closure multiplies it (eq 8).
    - ``harvest_rate`` gives the share taken, which should be zero with no effort (eq 5).
    - ``reporting_rate`` gives the recorded harvest over the true one.
    - ``expected_count`` gives a count before its error, from the stock at the census.

    With a replaced equation:

    - The steady yield is found numerically. If it has several peaks, or rises without limit, in over 1% of the draws,
      no reference points are given.
    - With another ``effort``, ``harvest_rate`` or ``reporting_rate``, ``share_taken`` and ``half_stock`` only set the
      priors. The output ``harvest_rate`` is the share that is taken.
    - With another ``competition``, give ``b0``, ``b1`` and ``b2`` priors in your equation's units. ``least-squares``
      refuses it, and refuses an added parameter that may be negative.
    """

    samplers = (NUTS, LEAST_SQUARES, PYMC)
    paper_sampler = LEAST_SQUARES.name
    paper_method = lazy_method("stockbayes.squirrel.paper_method:paper_method")
    status = lazy_method("stockbayes.squirrel.report:status_sentences")
    fit_cautions = lazy_method("stockbayes.squirrel.report:fit_cautions")
    support_findings = lazy_method("stockbayes.squirrel.report:support_findings")
    report_sections = lazy_method("stockbayes.squirrel.report:report_sections")

    @classmethod
    def template(cls) -> dict[str, str]:
        return template_of("amur-squirrel-simulated", "seasons")

    def growth_rate(self, survivors: Tensor, b: Tensor, p: SimpleNamespace) -> Tensor:
        """log(Z(n+1) / X(n)), by eq 2 or by the other curve that the option ``curve`` names."""
        return CURVES.get(self.options.curve, super().growth_rate)(survivors, b, p)

    def parameters(self) -> list[Parameter]:
        # A dropped term stays dropped, whatever prior another model hands on.
        for name, term in (("b1", "previous"), ("b2", "current")):
            if not self.has_crop_term(term):
                for each in self.optional_priors & {name, name + RELATIVE}:
                    del self.given_priors[each]
        return squirrel_parameters(self)

    def further_priors(self) -> list[tuple[str, str, str]]:
        return absolute_priors(self)

    def landmarks(self) -> Landmarks:
        """It names no capacity: a boom after a good crop may pass the usual stock many times over."""
        # The share shows only in harvests and counts together, or where the effort is known to change.
        shows_share = 0 < self.is_harvest.sum() < len(self.is_harvest) or np.ptp(self.seasons.hunting) > 0
        return Landmarks(
            "stock",
            catch=self.seasons.table["harvest"].to_numpy(float),
            absolute_series=() if self.is_harvest.all() else ("abundance",),
            headlines=("stock_final", "harvest_rate", "survivors"),
            unidentified=() if shows_share else _OF_THE_SHARE,
            states=("log_stock",),
        )

    def standardised_errors(self, draws: Draws) -> Draws:
        if not self.is_noisy:
            return {}
        logs, crops, p = draws["log_stock"].T, self.crops(draws).T, self.equation_parameters(draws)
        b = self.floored_competition(crops[:-1], crops[1:], p)
        errors = logs[1:] - self.next_log_stock(logs[:-1], b, self.seasons.hunting[:-1, None], p)
        start = (logs[0] - np.log(draws["stock_start"])) / _START_SD
        return {"sigma_proc": (errors / draws["sigma_proc"]).T, "first stock": start[:, None]}

    def simulator(self, draws: Draws, scenario: SquirrelScenario) -> SquirrelSimulator:
        return SquirrelSimulator(self, draws, scenario)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.squirrel import coordinates

        yield {
            "competition inside its wall": partial(coordinates.competition_inside_wall, self),
            "growth after the hunt": partial(coordinates.growth_after_hunt, self),
            "guided states": partial(coordinates.guided_states, self),
        }

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """Each chain takes the best of a few prior draws: far apart, but not where the population has died out."""
        from stockbayes.squirrel.coordinates import competition_start

        draws = self.tamed.draw_possible(10, rng)
        best = int(self.tamed.total_log_likelihood(draws).argmax())
        start = {name: values[best] for name, values in self.variable_values(draws).items()}
        if "share_taken" in draws:
            start["log_growth"] = np.log(draws["a"] * (1 - draws["share_taken"]))[best]
        return start | competition_start(self, draws, best)
