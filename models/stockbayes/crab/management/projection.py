"""Carry a fit forward under a catch, an effort or a harvest rate, with a minimum size and a closure rule."""

from collections.abc import Callable, Mapping

import numpy as np

from stockbayes.advice.projection import Projection
from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError
from stockbayes.core.maths import correlated
from stockbayes.core.types import Array, Draws
from stockbayes.crab.data.columns import FISHERY, SEX_MASKS
from stockbayes.crab.design import CORRELATIONS, CrabDesign
from stockbayes.crab.options import CrabScenario
from stockbayes.crab.outputs import OF_SEASON
from stockbayes.crab.population.dynamics import NO_EFFORT, EffortRule, Population, State
from stockbayes.crab.population.rates import MALE
from stockbayes.crab.population.season import Season, exposure, index_of

#: No fleet is assumed to fish harder than this in a year, so a catch that the stock cannot yield is cut short.
MAX_FISHING_MORTALITY = 5.0
_LOSSES = ("discards", "bycatch_deaths")
_FLOWS = ("catch", "exploitation_rate", "effort", "fishing_mortality", "catch_per_effort", "recorded_index", *_LOSSES)
_SECANT_STEPS = 25


def with_minimum_size(model: CrabDesign, draws: Draws, minimum_size: float | None) -> Draws:
    if minimum_size is None:
        return draws
    edges, unit = model.stock.grid.edges, model.stock.size_unit
    if not max(edges[0], model.stock.legal_size / 4) <= minimum_size <= edges[-2]:
        raise InputError(
            f"minimum_size {minimum_size:g} does not fit a legal size of {model.stock.legal_size:g} {unit} and a top "
            f"class from {edges[-2]:g}. Give it in {unit}."
        )
    moved = (
        {"retention_size": draws["retention_size"] + minimum_size - draws["l_c"]} if "retention_size" in draws else {}
    )
    return draws | moved | {"l_c": np.full(len(draws["q"]), minimum_size)}


def catch_by_effort(under: Callable[[Array], Season], closed: Season) -> Callable[[Array], Array]:
    """Where effort cannot change the numbers at the opening, only the landed classes need be worked on again."""
    rates = closed.rates
    if rates.stock.fished_all_year:
        return lambda effort: under(effort[:, None, None]).catch
    exposed = (rates.q * closed.year.retention * closed.at_opening * rates.weight)[:, MALE]
    landed = exposed.any(axis=0)
    natural, lethality = (
        np.broadcast_to(each[:, MALE], exposed.shape)[:, landed]
        for each in (closed.year.mortality, closed.year.lethality)
    )
    exposed, period = exposed[:, landed], rates.fishing_period[:, 0]
    return lambda effort: effort * (exposed * exposure(natural + lethality * effort[:, None], period)).sum(axis=1)


def effort_for_catch(catch_of: Callable[[Array], Array], catch: Array, limit: Array) -> Array:
    """The secant method from zero. Catch is concave in effort, so it climbs to the root and never passes it."""
    previous, previous_catch = np.zeros(len(catch)), np.zeros(len(catch))
    effort = np.where(catch > 0, 1e-12 * limit, 0.0)
    for _ in range(_SECANT_STEPS):
        taken = catch_of(effort)
        short = (taken < catch * (1 - 1e-7)) & (effort < limit) & (taken > previous_catch)
        if not short.any():
            break
        step = (catch - taken) * (effort - previous) / np.where(short, taken - previous_catch, 1.0)
        previous, previous_catch, effort = effort, taken, np.where(short, np.minimum(effort + step, limit), effort)
    return effort


def _rule(scenario: CrabScenario, step: int, b0: Array, limit: Array, effort: Array) -> EffortRule:
    """Efforts here are at the usual catchability."""

    def rule(under: Callable[[Array], Season]) -> Array:
        closed = under(NO_EFFORT)
        legal = closed.legal_biomass
        is_open = legal >= (scenario.closure_below or 0.0) * b0
        if scenario.effort or scenario.peak_effort:
            return (effort * is_open)[:, None, None]
        catch = scenario.schedule(scenario.catch)[step] + scenario.schedule(scenario.harvest_rate)[step] * legal
        return effort_for_catch(catch_by_effort(under, closed), catch * is_open, limit)[:, None, None]

    return rule


def recruitment_level(model: CrabDesign, draws: Draws, since: int | None) -> Array:
    """The standard deviations by which future recruitment is shifted."""
    years = model.stock.years
    if since is not None and since not in years:
        raise InputError(f"recruitment_since must be one of the fitted years, {years[0]}-{years[-1]}.")
    return np.zeros(1) if since is None else level_of_years(draws, slice(years.index(since), None))


def level_of_years(draws: Draws, years: slice | Array) -> Array:
    if "recruit_deviation" not in draws:
        return np.zeros(1)
    return np.log(draws["recruitment_factor"][:, years].mean(axis=1)) / draws["sigma_r"]


def last_deviations(model: CrabDesign, draws: Draws, level: Array) -> Draws:
    """The last year's values of the deviations that carry on, about the coming level of recruitment."""
    last = {}
    if "recruit_deviation" in model.yearly_shapes:
        sigma = np.maximum(draws["sigma_r"], 1e-100)
        last["recruit_deviation"] = np.log(draws["recruitment_factor"][:, -1]) / sigma + sigma / 2 - level
    if "mortality_deviation" in model.yearly_shapes:
        last["mortality_deviation"] = np.log(draws["mortality_factor"][:, -1]) / draws["sigma_m"]
    return last


def carried_on(noise: Draws, last: Draws, values: Mapping[str, Array], level: Array) -> tuple[Draws, Draws]:
    """A year's deviations from its independent ``noise``, and the new values of those that carry on."""
    now = {
        name: correlated(last[name], noise[name], values[rho]) for name, rho in CORRELATIONS.items() if name in noise
    }
    return noise | {name: each + level * (name == "recruit_deviation") for name, each in now.items()}, now


def new_population(model: CrabDesign, draws: Draws, minimum_size: float | None) -> Population:
    population = Population(model.rates(with_minimum_size(model, draws, minimum_size)))
    # The fit has solved the unfished equilibrium already.
    population.entrants = draws["unfished_entrants"][:, None, None]
    if population.by_class:
        population.crowding_per_egg = draws["alpha_r"][:, None, None] * population.rates.larval_period
    return population


def _population(model: CrabDesign, draws: Draws, minimum_size: float | None) -> Population:
    """Catch advice projects the same draws dozens of times, so the model keeps the last set of rates."""
    last = model.last_projected
    if last is not None and last[0] is draws and last[1] == minimum_size:
        return last[2]
    population = new_population(model, draws, minimum_size)
    model.last_projected = draws, minimum_size, population
    return population


def _index_recorder(model: CrabDesign, draws: Draws, rng: np.random.Generator) -> Callable[[Season], Array]:
    """The fishery's index as it would be observed: with the extra error, and the median of those stated so far."""
    rows = model.design[(model.design["kind"] == "index") & (model.design["fleet"] == FISHERY)]
    unit, stated, usual = rows["unit"].iloc[0], rows["error"].fillna(0).median(), rows["value"].mean()
    extra = draws["sigma_obs"][:, model.coords["series"].index(rows["series"].iloc[0])]

    def record(season: Season) -> Array:
        landed = season.landed_per_effort[:, None] * np.array(SEX_MASKS["male"])
        index = draws["cpue_scale"] * index_of(season.rates, landed, unit, FISHERY, model.stock.steps - 1)
        printed, own = rng.standard_normal((2, len(index)))
        index = index * np.exp(draws.get("sigma_c", 0.0) * printed)
        if model.options.errors == "normal":
            return np.maximum(index + usual * np.hypot(stated, extra) * own, 0)
        return index * np.exp(np.hypot(log_sd_from_cv(stated), extra) * own)

    return record


def project(model: CrabDesign, draws: Draws, scenario: CrabScenario, rng: np.random.Generator) -> Projection:
    """From the year after the last one fitted. The future is as ``Rates.coming_year`` has it."""
    size, stock = len(draws["q"]), model.stock
    population = _population(model, draws, scenario.minimum_size)
    rates = population.rates
    state = State(draws["survivors"], draws["spawn"][:, None, None])
    level = recruitment_level(model, draws, scenario.recruitment_since)
    last = last_deviations(model, draws, level)
    limit = MAX_FISHING_MORTALITY / rates.f_per_effort.ravel()
    catchability = rates.block_factor("catchability", stock.steps - 1)
    efforts = scenario.schedule(scenario.effort) + np.outer(
        draws["effort"].max(axis=1), scenario.schedule(scenario.peak_effort)
    )
    # Its own generator leaves the good and bad years the same in every scenario.
    (errors,) = rng.spawn(1)
    efforts = (
        efforts * np.maximum(1 + scenario.effort_cv * errors.standard_normal(efforts.shape), 0) * catchability[:, None]
    )
    record_index = _index_recorder(model, draws, errors) if FISHERY in model.indexed_fleets else None
    columns: dict[str, list[Array]] = {}
    for step in range(scenario.horizon + 1):
        noise = {name: rng.standard_normal((size, *shape[1:])) for name, shape in model.yearly_shapes.items()}
        noise, last = carried_on(noise, last, draws, level)
        at = min(step, scenario.horizon - 1)
        season = population.season(
            rates.coming_year(noise), state, _rule(scenario, at, draws["b0"], limit, efforts[:, at])
        )
        values = {
            name: getattr(season, name) for name in (*OF_SEASON, *(name for name in _LOSSES if name in draws))
        } | {
            "depletion": season.legal_biomass / draws["b0"],
            "effort": season.effort[:, 0, 0] / catchability,
            "fishing_mortality": (rates.f_per_effort * season.effort)[:, 0, 0],
            "catch_per_effort": season.landed_per_effort.sum(axis=-1) * catchability,
        }
        if record_index:
            values["recorded_index"] = record_index(season)
        for name, value in values.items():
            is_beyond = step == scenario.horizon and name in _FLOWS
            columns.setdefault(name, []).append(np.full(size, np.nan) if is_beyond else np.broadcast_to(value, size))
        state = population.state_after(season)
    return Projection(
        model.final_year + 1,
        {name: np.stack(values, axis=1) for name, values in columns.items()},
        "legal_biomass",
        draws["legal_biomass"].max(axis=1),
        float(np.median(draws["catch"][:, -1])),
    )
