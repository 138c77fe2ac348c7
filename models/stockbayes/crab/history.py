"""The crab model's years and outputs in PyMC. ``CrabEquations.build`` joins them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from stockbayes.core.graphs import autoregression, through_years
from stockbayes.core.types import Tensor
from stockbayes.crab.design import CORRELATIONS, CrabDesign
from stockbayes.crab.observation import with_mean_sizes
from stockbayes.crab.outputs import FINAL, OF_SEASON
from stockbayes.crab.population.dynamics import Population
from stockbayes.crab.population.rates import FEMALE, MALE, Rates, YearRates
from stockbayes.crab.population.season import Season, State


def rates_of(model: CrabDesign, graph: pm.Model) -> Rates:
    """Of the model's variables. Selectivities are the named ones, once those have been added."""
    shapes = {name: [len(model.coords[each.dim])] if each.dim else [] for name, each in model.priors.parameters.items()}
    values = {
        name: pt.specify_shape(graph[name], shape)[None] for name, shape in (shapes | model.latent_shapes).items()
    }
    rates, sizes = Rates(model, values), model.stock.grid.size
    if "fishery_selectivity" in graph:
        rates.contact = pt.specify_shape(graph["fishery_selectivity"], sizes)[None, None]
    if "survey_selectivity" in graph:
        rates.survey_selectivity = graph["survey_selectivity"][None]
    return rates


def yearly_rates(model: CrabDesign, rates: Rates) -> YearRates:
    """The rates of every step, along the first axis. Only recruitment varies during the burn-in."""
    burn_in, deviations = model.stock.burn_in, {name: rates.values[name][0] for name in model.yearly_shapes}
    for name, values in deviations.items():
        if name in CORRELATIONS and model.yearly_shapes[name][0] > 1:
            deviations[name] = autoregression(values, rates.values[CORRELATIONS[name]][0])
        if name != "recruit_deviation":
            deviations[name] = pt.concatenate([np.zeros((burn_in, *model.latent_shapes[name][1:])), deviations[name]])
    year = rates.year(np.arange(model.stock.steps), deviations)
    is_quiet = (np.arange(model.stock.steps) < burn_in)[:, None, None]
    return replace(year, size_noise=pt.switch(is_quiet, 1.0, year.size_noise))


def _varies(rate: Tensor) -> bool:
    return pt.atleast_1d(rate).type.shape[0] != 1


def _rows_of(year: YearRates, rows: slice) -> YearRates:
    return YearRates(**{name: rate[rows] if _varies(rate) else rate for name, rate in vars(year).items()})


def run_years(
    model: CrabDesign,
    population: Population,
    year: YearRates,
    effort_of: Callable[..., Tensor] | None = None,
    **known: Tensor,
) -> dict[str, Tensor]:
    """From equilibrium, through the burn-in, to the end of the last year. The results are of the years with data.

    ``known`` has each year's fishing mortality, ``f``. Or else ``effort_of`` gives a year's effort, at the usual
    catchability, from the year's ``Step`` and from its value of each of ``known``.
    """
    rates, burn_in, start = population.rates, model.stock.burn_in, population.start()
    if model.options.start == "composition":
        start = with_mean_sizes(model, population, start)
    early = rates.p.initial_effort if model.options.start == "fished" else 0.0
    varying = {name: rate for name, rate in vars(year).items() if _varies(rate)}
    padded = {name: pt.concatenate([np.zeros(burn_in), values]) for name, values in known.items()}

    def one_year(numbers: Tensor, spawn: Tensor, is_early: Tensor, **now: Tensor) -> dict[str, Tensor]:
        year_rates = replace(year, **{name: now[name][None] for name in varying})
        step, found = population.step(year_rates, State(numbers, spawn)), {}
        if effort_of is None:
            f = now["f"]
        else:
            # The arithmetic that follows is the same either way, so the back end runs the years once for both.
            found["effort"] = effort_of(step, *(now[name] for name in known))
            f = found["effort"] * rates.f_per_effort[0, 0, 0]
        season = step.under(pt.switch(is_early, early, f / rates.f_per_effort))
        males = rates.by_sex(year_rates, step.recruits)[0, MALE].sum()
        return vars(season.end) | {"moulted": season.numbers[0], "male_recruits": males} | found

    later = through_years(one_year, vars(start), is_early=np.arange(model.stock.steps) < burn_in, **varying, **padded)
    return {name: values[burn_in:] for name, values in later.items()}


def add_years(model: CrabDesign, population: Population, f: Tensor) -> Season:
    """Add the numbers at size. The result has the years with data along its first axis."""
    rates, stock = population.rates, model.stock
    yearly = yearly_rates(model, rates)
    later = run_years(model, population, yearly, f=f)
    moulted = pm.Deterministic("numbers_after_moult", later["moulted"], dims=("year", "group", "size"))
    pm.Deterministic("survivors", later["numbers"][-1, 0], dims=("group", "size"))
    pm.Deterministic("spawn", later["spawn"][-1, 0, 0, 0])
    moulted = pt.specify_shape(moulted, (None, stock.groups, stock.grid.size))
    seasons = Season(
        rates, _rows_of(yearly, slice(stock.burn_in, None)), moulted, f[:, None, None] / rates.f_per_effort
    )
    seasons.at_opening = pm.Deterministic("numbers", seasons.at_opening, dims=("year", "sex", "size"))
    pm.Deterministic("male_recruits", later["male_recruits"], dims="year")
    return seasons


def add_outputs(model: CrabDesign, graph: pm.Model, population: Population, season: Season) -> None:
    years, rates = len(model.stock.years), population.rates
    yearly = {name: getattr(season, name) for name in OF_SEASON} | {
        "depletion": season.legal_biomass / population.b0,
        "female_share": season.year.sex_shares[:, FEMALE, 0],
        "recruitment_factor": pt.as_tensor(season.year.recruit_noise).ravel(),
    }
    if "mortality_deviation" in graph:
        drift = (
            autoregression(graph["mortality_deviation"], graph["rho_m"]) if years > 1 else graph["mortality_deviation"]
        )
        yearly["mortality_factor"] = pt.exp(graph["sigma_m"] * drift)
    if "discards" in model.tables:
        yearly["discards"] = season.discards
    if bycatch := model.stock.bycatch:
        yearly["bycatch_deaths"] = season.bycatch_deaths
        rate = pm.Deterministic("bycatch_rate", season.bycatch.rate, dims=("year", "bycatch"))
        pm.Deterministic("recent_bycatch_rate", (rate * bycatch.recent[:, None]).sum(axis=0), dims="bycatch")
    if not model.reported_catch.empty:
        reported = model.reported_catch.reindex(model.stock.years)
        weight = season.male_biomass(season.landed_per_effort) / season.landed_per_effort.sum(axis=-1)
        in_animals = ((reported["unit"] != "t") & (reported["catch"] > 0)).to_numpy()
        yearly["unreported_catch"] = season.catch - reported["catch"].to_numpy(float) * pt.switch(
            in_animals, weight, 1.0
        )
    for name, values in yearly.items():
        pm.Deterministic(name, pt.broadcast_to(values, [years]), dims="year")
    for name in FINAL:
        pm.Deterministic(f"{name}_final", graph[name][-1])
    pm.Deterministic("mean_legal_weight", 1e6 * (graph["legal_biomass"] / graph["legal_numbers"]).mean())  # Eq 31.
    pm.Deterministic("unfished_entrants", population.entrants[0, 0, 0])
    if model.options.scale_by == "alpha_r":
        pm.Deterministic("b0", population.b0[0])
    elif model.has_ricker_larvae:
        pm.Deterministic("alpha_r", (population.crowding_per_egg / rates.larval_period)[0, 0, 0])
