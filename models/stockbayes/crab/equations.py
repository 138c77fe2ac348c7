"""The crab model in PyMC. The rates and the yearly step are in ``population``, and the data's part in ``observation``.

Those functions take many draws along a first axis. Here there is one draw, so that axis is one long, or holds years.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from stockbayes.core.graphs import autoregression, new_model, through_years, wall
from stockbayes.core.initial_point import start_where_possible
from stockbayes.core.types import Tensor
from stockbayes.crab.design import CORRELATIONS, CrabDesign
from stockbayes.crab.observation import observe, with_mean_sizes
from stockbayes.crab.outputs import FINAL, OF_SEASON
from stockbayes.crab.population.dynamics import Population, State
from stockbayes.crab.population.rates import FEMALE, MALE, Rates, Year
from stockbayes.crab.population.season import Season
from stockbayes.priors.graph import add_parameter


def crab_model(model: CrabDesign) -> pm.Model:
    """Equation numbers are those of Mikheev (2003)."""
    with new_model(model) as graph:
        for name in model.priors.parameters:
            add_parameter(model.priors, name)
        for each in model.deviations:  # The noise of eqs 1 and 17.
            pm.Normal(each.name, dims=each.dims)
        rates = rates_of(model, graph)  # Growth, mortality and weight: eqs 4-17 and 30.
        pm.Deterministic("fishery_selectivity", rates.contact[0, 0], dims="size")  # Eq 9.
        if model.coords["survey"]:
            pm.Deterministic(
                "survey_selectivity", rates.survey_selectivity[0], dims=("survey", "sex", "size")
            )  # Eq 21.
        rates = rates_of(model, graph)
        effective = graph["effort"] * rates.block_factor("catchability", model.stock.data_steps)
        f = pm.Deterministic("fishing_mortality", effective * rates.f_per_effort[0, 0, 0], dims="year")

        population, year = Population(rates), yearly_rates(model, rates)  # The unfished equilibrium, and eq 11.
        later = history(model, population, year, f=f)  # Eqs 1, 3, 7 and 13.
        moulted = pm.Deterministic("numbers_after_moult", later["moulted"], dims=("year", "group", "size"))  # Eq 27.
        pm.Deterministic("survivors", later["numbers"][-1, 0], dims=("group", "size"))
        pm.Deterministic("spawn", later["spawn"][-1, 0, 0, 0])

        year = rows_of(year, slice(model.stock.burn_in, None))
        season = Season(
            rates,
            year,
            pt.specify_shape(moulted, (None, model.stock.groups, model.stock.grid.size)),
            f[:, None, None] / rates.f_per_effort,
        )
        season.at_opening = pm.Deterministic("numbers", season.at_opening, dims=("year", "sex", "size"))
        pm.Deterministic("male_recruits", later["male_recruits"], dims="year")
        _add_outputs(model, graph, population, season)  # Eqs 22-31.
        pm.Deterministic("viability", wall((graph["legal_biomass"] > 0).all()))
        observe(model, graph, season)  # Eqs 2, 18-20 and 32.
    start_where_possible(graph, model.priors)
    return graph


def rates_of(model: CrabDesign, graph: pm.Model) -> Rates:
    """Of the model's variables. Selectivities are the named ones, once those have been added."""
    shapes = {name: [len(model.coords[each.dim])] if each.dim else [] for name, each in model.priors.parameters.items()}
    values = {
        name: pt.specify_shape(graph[name], shape)[None] for name, shape in (shapes | model.latent_shapes).items()
    }
    rates, sizes = Rates(model.stock, values), model.stock.grid.size
    if "fishery_selectivity" in graph:
        rates.contact = pt.specify_shape(graph["fishery_selectivity"], sizes)[None, None]
    if "survey_selectivity" in graph:
        rates.survey_selectivity = graph["survey_selectivity"][None]
    return rates


def yearly_rates(model: CrabDesign, rates: Rates) -> Year:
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


def rows_of(year: Year, rows: slice) -> Year:
    return Year(**{name: rate[rows] if _varies(rate) else rate for name, rate in vars(year).items()})


def history(
    model: CrabDesign,
    population: Population,
    year: Year,
    effort_of: Callable[..., Tensor] | None = None,
    **known: Tensor,
) -> dict[str, Tensor]:
    """From equilibrium, through the burn-in, to the end of the last year. The results are of the years with data.

    ``known`` has each year's fishing mortality, ``f``. Or else ``effort_of`` gives a year's effort, at the usual
    catchability, from a function that tells what any effort would do and from that year's value of each of ``known``.
    """
    rates, burn_in, start = population.rates, model.stock.burn_in, population.start()
    if model.options.start == "composition":
        start = with_mean_sizes(model, population, start)
    early = rates.scalar("initial_effort") if model.options.start == "fished" else 0.0
    varying = {name: rate for name, rate in vars(year).items() if _varies(rate)}
    padded = {name: pt.concatenate([np.zeros(burn_in), values]) for name, values in known.items()}

    def step(numbers: Tensor, spawn: Tensor, is_early: Tensor, **now: Tensor) -> dict[str, Tensor]:
        chosen = {}

        def rule(under: Callable[[Tensor], Season]) -> Tensor:
            # Either way the arithmetic is the same, so the back end runs the years once for both.
            if effort_of is not None:
                chosen["effort"] = effort_of(under, *map(now.__getitem__, known))
            f = chosen["effort"] * rates.f_per_effort[0, 0, 0] if chosen else now["f"]
            return pt.switch(is_early, early, f / rates.f_per_effort)

        own = replace(year, **{name: now[name][None] for name in varying})
        season = population.season(own, state := State(numbers, spawn), rule)
        males = rates.by_sex(own, population.newcomers(own, state))[0, MALE].sum()
        return vars(population.state_after(season)) | {"moulted": season.numbers[0], "male_recruits": males} | chosen

    later = through_years(step, vars(start), is_early=np.arange(model.stock.steps) < burn_in, **varying, **padded)
    return {name: values[burn_in:] for name, values in later.items()}


def _add_outputs(model: CrabDesign, graph: pm.Model, population: Population, season: Season) -> None:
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
        rate = pm.Deterministic("bycatch_rate", season.bycatch_rate, dims=("year", "bycatch"))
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
    elif population.larval:
        pm.Deterministic("alpha_r", (population.crowding_per_egg / rates.larval_period)[0, 0, 0])
