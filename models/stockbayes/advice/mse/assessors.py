"""The assessment in the loop: the posterior updated with the new data, or the truth with an error."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.particles import Move, updated
from stockbayes.advice.mse.records import Records
from stockbayes.advice.rules.assessment import Assessment
from stockbayes.core.simulator import Simulator, rows_of
from stockbayes.core.types import Array, Draws

#: A particle too small to have given the reported catch loses weight as if the report had this log sd.
_SHORTFALL_SD = 0.1
_SHORTCUT_DRAWS = 41


class Assessor(ABC):
    """``seen`` has the shocks that managers see, for each year up to the one being decided."""

    def __init__(self, block: ReplicateBlock, simulator: Simulator, count: int, seen: Sequence[Draws]) -> None:
        self.block, self.simulator, self.count, self.seen = block, simulator, count, seen
        #: By replicate: the updates made and failed so far, and whether any has failed since the last decision.
        self.updates, self.failures = np.zeros((2, block.size), dtype=int)
        self.has_failed = np.zeros(block.size, dtype=bool)
        #: The Monte Carlo variance that the updates have built up in what the data never correct, in posterior ones.
        self.noise = np.zeros(block.size)

    @abstractmethod
    def believed(self, years: int, decision: int) -> Draws:
        """Equally likely states after so many simulated years, as judged at the decision for the year ``decision``."""

    def assessment(self, at: int, pending: Sequence[Array]) -> Assessment:
        """Of the simulated year ``at``. The ``pending`` catches, of the years just before, are not yet reported."""
        known = at - len(pending)
        state = self.believed(known, self.block.years[at])
        shocks = lambda ahead: self.shocks(known + ahead, "forecast", at)  # noqa: E731
        return Assessment(self.simulator, state, self.block.size, shocks).after(pending)

    def shocks(self, at: int, purpose: str, decision: int = 0) -> Draws:
        size = self.block.size * self.count
        drawn = self.simulator.draw_shocks(size, self.block.generator(purpose, at, decision))
        drawn = drawn if self.block.world.process_noise else {name: 0 * each for name, each in drawn.items()}
        return drawn | {
            name: each.repeat(self.count) for name, each in (self.seen[at] if at < len(self.seen) else {}).items()
        }


class Update(Assessor):
    """It has the fit's draws and the records, and nothing else of the truth."""

    def __init__(self, block: ReplicateBlock, records: Records, seen: Sequence[Draws]) -> None:
        super().__init__(block, block.assessor, block.management.particles or block.assessor.particles, seen)
        self.records, self.state, self.years_taken = records, dict[str, Array](), 0

    def _first_particles(self) -> Draws:
        """A replicate's own draw is left out, or an update could simply find it."""
        draws = len(self.simulator)
        rows = (self.block.rows[:, None] + 1 + np.arange(self.count) * (draws - 1) // self.count) % draws
        return rows_of(self.simulator.initial, rows.ravel())

    def believed(self, years: int, decision: int) -> Draws:
        """A year whose late surveys are still to come is taken in for this decision only."""
        self.state = state = self.state or self._first_particles()
        settled = years - max((plan.lag - self.records.lag for plan in self.records.plans), default=0)
        for at in range(self.years_taken, years):
            state, failed, noise = self._taken_in(state, at, decision)
            self.updates, self.failures, self.has_failed = (
                self.updates + 1,
                self.failures + failed,
                self.has_failed | failed,
            )
            if at < settled:
                self.state, self.years_taken, self.noise = state, at + 1, self.noise + noise
        return state

    def _taken_in(self, state: Draws, at: int, decision: int) -> tuple[Draws, Array, Array]:
        simulator, count, records = self.simulator, self.count, self.records
        surveys, catches = records.surveys_in(self.block.years[at], decision), records.catches[:, records.past + at]

        def step(state: Draws, shocks: Draws, replicates: Array) -> tuple[Draws, Array]:
            year = simulator.year(state, shocks)
            intended = catches[replicates].repeat(count) * year.unreported
            outcome = year.under(intended)
            shortfall = np.log(
                np.divide(outcome.catch, intended, out=np.ones(len(intended)), where=intended > 0) + 1e-9
            )
            log_likelihood = outcome.log_prior() - 0.5 * (shortfall / _SHORTFALL_SD) ** 2
            expected, extra = outcome.surveyed() if surveys else (None, None)
            for number, each in enumerate(simulator.series):
                if expected is not None and extra is not None and each.name in surveys:
                    values, stated = surveys[each.name]
                    seen = values[replicates].repeat(count)
                    own = simulator.survey_density(state, seen, expected[:, number], stated, extra[:, number])
                    log_likelihood += np.where(np.isnan(seen), 0.0, own)
            return outcome.state, log_likelihood

        free = [name for name in simulator.shocks if name not in simulator.seen_shocks]
        rng = self.block.generator("resampling", at)
        return updated(
            state,
            self.shocks(at, "update"),
            self.block.size,
            step,
            Move(simulator.ranges, simulator.move_width),
            free,
            rng,
        )


class Shortcut(Assessor):
    """The true parameters, and the true numbers times an error. The draws spread as widely as that error does."""

    def __init__(self, block: ReplicateBlock, states: Sequence[Draws], seen: Sequence[Draws]) -> None:
        from scipy.special import ndtri

        super().__init__(block, block.truth, _SHORTCUT_DRAWS, seen)
        management = block.management
        self.states, self.sd = states, management.shortcut_error * (management.assessment == "shortcut")
        self.errors = block.normals("assessment", rho=management.shortcut_rho)
        self.spread = ndtri((np.arange(self.count) + 0.5) / self.count)

    def believed(self, years: int, decision: int) -> Draws:
        factor = np.exp(self.sd * (self.errors[years][:, None] + self.spread)).ravel()
        state = scaled(
            self.simulator, rows_of(self.states[years], np.arange(self.block.size).repeat(self.count)), factor
        )
        return state | {"rate": state["rate"] / factor}


def scaled(simulator: Simulator, state: Draws, factor: Array | float) -> Draws:
    """With so many times the animals."""
    return state | {name: (state[name].T * factor).T for name in simulator.sizes}
