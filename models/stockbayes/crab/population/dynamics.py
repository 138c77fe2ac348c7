"""A stock's scale and its steady states, which come from the same equations as its years."""

from functools import cached_property

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor
from stockbayes.crab.population.rates import Rates, YearRates
from stockbayes.crab.population.season import NO_EFFORT, Season, State, Step, early_survival

#: The shares of the unfished spawn among which a replaced curve's steady state is looked for.
_SPAWN_GRID = np.geomspace(1e-4, 10, 101)
_BISECTIONS, _NEWTON_STEPS, _SLOPE_STEP = 8, 3, 1e-5
#: The search for log(alpha_r x larval period x eggs) starts from this middle and half-width.
_SEARCH_MIDDLE, _SEARCH_REACH = 25.0, 32.0
#: A stock that replaces itself less closely than this, at the best crowding found, has no equilibrium.
_REPLACEMENT_TOLERANCE = 0.02
#: Of neighbouring classes' departures from equilibrium, at a free start.
_START_CORRELATION = 0.9


class _SteadyYear:
    """The year that repeats itself under a constant effort, for one new animal a year."""

    def __init__(self, rates: Rates, year: YearRates, effort: Tensor) -> None:
        self.rates, self.year, self.effort = rates, year, effort
        ones, self.identity = np.ones(rates.grid.size), np.eye(rates.grid.size)
        self.early, self.late = early_survival(rates, year, effort) * ones, Season(rates, year, ones, effort).survivors
        self.growth = year.growth * year.moult[..., None, :] + self.identity * (1 - year.moult[..., None, :])

    def numbers(self, crowding_survival: Tensor = 1.0) -> Tensor:
        """Solve N' = G (early (late N' + larvae)) + recruits. G is triangular, since nothing shrinks."""
        moving = self.growth * (self.early * crowding_survival)[..., None, :]
        arrivals = self.rates.entrants(self.year)
        if self.rates.has_larvae:
            arrivals = (moving @ arrivals[..., None])[..., 0]
        return maths.solve_lower(self.identity - moving * self.late[..., None, :], arrivals)

    def season(self, crowding_survival: Tensor = 1.0) -> Season:
        return Season(self.rates, self.year, self.numbers(crowding_survival), self.effort)


class Population:
    """A stock's rates, with the scale that its unfished equilibrium gives them."""

    def __init__(self, rates: Rates) -> None:
        self.rates = rates

    def per_recruit(self, year: YearRates, effort: Tensor) -> Season:
        return _SteadyYear(self.rates, year, effort).season()

    @cached_property
    def unfished(self) -> Season:
        """For each recruit."""
        return self.per_recruit(self.rates.usual_year(0), NO_EFFORT)

    @cached_property
    def spawn_per_recruit(self) -> Tensor:
        return self.unfished.end.spawn

    @cached_property
    def entrants(self) -> Tensor:
        """R0, the recruits in an unfished year."""
        p = self.rates.p
        if self.rates.options.scale_by == "alpha_r":
            return self._crowding_times_entrants / (p.alpha_r * p.larval_period)
        return p.b0 / self.unfished.legal_biomass[:, None, None]

    @property
    def b0(self) -> Tensor:
        return self.entrants[:, 0, 0] * self.unfished.legal_biomass

    @cached_property
    def crowding_per_egg(self) -> Tensor:
        """alpha_r times the larval period, under Ricker's curve."""
        return self._crowding_times_entrants / self.entrants

    @property
    def _crowding_times_entrants(self) -> Tensor:
        return self.rates.p.compensation / self.spawn_per_recruit

    def relative_recruits(self, spawn: Tensor) -> Tensor:
        """Recruits from spawn, both as shares of the unfished stock's."""
        model, p = self.rates.model, self.rates.p
        return model.recruitment(spawn, p) / model.recruitment(np.ones((1, 1, 1)), p)

    def step(self, year: YearRates, state: State) -> Step:
        """The year that follows ``state``."""
        young = self.entrants * self.relative_recruits(state.spawn / (self.entrants * self.spawn_per_recruit))
        return Step(self.rates, year, state.numbers, young)

    def steady(self, per_recruit: Season) -> Season:
        """The whole stock's equilibrium under that effort. It is empty where the stock cannot replace itself."""
        loss = self.spawn_per_recruit / per_recruit.end.spawn
        return per_recruit.times(self.entrants * loss * self.steady_spawn(loss))

    def steady_spawn(self, loss: Tensor) -> Tensor:
        """As a share of the unfished spawn, where each recruit leaves ``loss`` times less of it than if unfished.

        A replaced curve may have several steady states. This is the largest, which a stock meets as it is fished down.
        """
        model = self.rates.model
        if "recruitment" not in model.replaced_equations:
            return model.steady_spawn(loss, self.rates.p)

        def surplus(spawn: Tensor) -> Tensor:
            return self.relative_recruits(spawn) / spawn - loss

        grid = _SPAWN_GRID[None, None]
        found = maths.where(surplus(grid) > 0, grid, 0.0).max(axis=-1, keepdims=True)
        low, ratio = maths.maximum(found, _SPAWN_GRID[0]), _SPAWN_GRID[1] / _SPAWN_GRID[0]
        for _ in range(_BISECTIONS):
            ratio = np.sqrt(ratio)
            low = maths.where(surplus(low * ratio) > 0, low * ratio, low)
        # A last, straight line gives the root its gradient.
        above, below = surplus(low), surplus(low * ratio)
        root = low * (1 + (ratio - 1) * maths.clip(above / maths.maximum(above - below, 1e-12), 0.0, 1.0))
        return maths.where(found > 0, root, 0.0)

    def start(self) -> State:
        """The end of a year at equilibrium, unfished or under ``initial_effort``; or free to depart from it."""
        rates = self.rates
        if rates.options.start == "fished":
            return self.steady(self.per_recruit(rates.usual_year(0), rates.p.initial_effort)).end
        numbers = self.unfished.numbers * self.entrants
        if "start_deviation" in rates.values:
            classes = np.arange(rates.grid.size)
            neighbours = np.linalg.cholesky(_START_CORRELATION ** np.abs(classes - classes[:, None]))
            numbers = numbers * np.exp(rates.p.sigma_start * (rates.values["start_deviation"] @ neighbours.T))
        return Season(rates, self.unfished.year, numbers, NO_EFFORT).end


class CrowdedByClass(Population):
    """Eq 11 as printed, which crowds each size class by its own larvae. A recruit is then an egg.

    All but the far tail of the larvae's sizes die, and the posterior has a mode for each class in which it can end.
    """

    def _survival(self, log_crowding: Tensor) -> Tensor:
        return np.exp(-np.exp(log_crowding) * self.rates.crowding)

    def _per_egg(self, year: YearRates, effort: Tensor, log_crowding: Tensor) -> Season:
        return _SteadyYear(self.rates, year, effort).season(self._survival(log_crowding))

    def _balance(self, year: YearRates, effort: Tensor) -> tuple[Tensor, Tensor]:
        """The log crowding at which an egg leaves one egg; and one where there is such a point, or else zero.

        Replacement falls as crowding rises, so there is at most one.
        """
        steady = _SteadyYear(self.rates, year, effort)

        def log_replacement(log_crowding: Tensor) -> Tensor:
            return np.log(self.rates.spawn(year, steady.numbers(self._survival(log_crowding)) * steady.late) + 1e-300)

        position, reach = np.full((1, 1, 1), _SEARCH_MIDDLE), _SEARCH_REACH
        for _ in range(_BISECTIONS):
            reach /= 2
            position = position + reach * maths.sign(log_replacement(position))
        for _ in range(_NEWTON_STEPS):
            height = log_replacement(position)
            fall = maths.maximum((height - log_replacement(position + _SLOPE_STEP)) / _SLOPE_STEP, 1e-6)
            position = position + maths.clip(height / fall, -2 * reach, 2 * reach)
        misfit = log_replacement(position)
        return position, (1 + maths.sign(_REPLACEMENT_TOLERANCE**2 - misfit * misfit)) / 2

    @cached_property
    def _unfished_balance(self) -> tuple[Tensor, Tensor]:
        return self._balance(self.rates.usual_year(0), NO_EFFORT)

    def per_recruit(self, year: YearRates, effort: Tensor) -> Season:
        """With the crowding held at the unfished stock's."""
        return self._per_egg(year, effort, self._unfished_balance[0])

    @cached_property
    def entrants(self) -> Tensor:
        return self._unfished_balance[1] * super().entrants

    @property
    def _crowding_times_entrants(self) -> Tensor:
        return np.exp(self._unfished_balance[0])

    def step(self, year: YearRates, state: State) -> Step:
        survival = np.exp(-(self.crowding_per_egg * state.spawn) * self.rates.crowding)
        return Step(self.rates, year, state.numbers, state.spawn, survival)

    def steady(self, per_recruit: Season) -> Season:
        year, effort = per_recruit.year, per_recruit.effort
        log_crowding, persists = self._balance(year, effort)
        eggs = persists * np.exp(log_crowding) / self.crowding_per_egg
        return self._per_egg(year, effort, log_crowding).times(eggs)


def population_of(rates: Rates) -> Population:
    return CrowdedByClass(rates) if rates.stock.crowded_by_class else Population(rates)
