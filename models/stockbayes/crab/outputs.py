"""What the crab model reports: Mikheev (2003), eqs 22-31, and the state from which a projection starts."""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.crab.population.dynamics import History
from stockbayes.crab.population.rates import FEMALE
from stockbayes.crab.population.season import Season

if TYPE_CHECKING:
    from stockbayes.crab.model import Crab

#: The yearly outputs that are attributes of a ``Season``, with their meanings and units.
OF_SEASON = {
    "legal_biomass": ("legal male biomass", "t"),
    "legal_numbers": ("legal males", "animals"),
    "fishable_biomass": ("biomass of males above l_c", "t"),
    "spawning_biomass": ("spawning biomass", "t"),
    "mature_male_biomass": ("mature male biomass", "t"),
    "recruit_biomass": ("biomass of males just above l_c", "t"),
    "catch": ("catch", "t"),
    "exploitation_rate": ("catch / fishable biomass", ""),
}
#: Each kind of process noise: its standard deviation, its deviations and their dimensions.
NOISE = {
    "sigma_r": ("recruit_deviation", ("cohort_year",)),
    "sigma_female_share": ("sex_deviation", (YEAR,)),
    "sigma_moult": ("moult_deviation", (YEAR,)),
    "sigma_moult_slope": ("moult_slope_deviation", (YEAR,)),
    "sigma_n": ("size_deviation", (YEAR, "group", "size")),
}
_FINAL = ("legal_biomass", "depletion", "exploitation_rate")


def latent_quantities(model: "Crab") -> list[Quantity]:
    return [
        Quantity(name, f"standard normal deviations that {sd} scales", "", dims, reported=False, latent=True)
        for sd, (name, dims) in NOISE.items()
        if sd in model.priors and model.priors[sd].support != (0, 0)
    ]


def _has_report(model: "Crab") -> bool:
    return not model.reported_catch.empty


def derived_quantities(model: "Crab") -> list[Quantity]:
    yearly = OF_SEASON | {
        "depletion": ("legal biomass / unfished", ""),
        "fishing_mortality": ("fishing mortality when fully selected", "per year"),
        "female_share": ("share of females" + (" among recruits" if model.stock.groups == 2 else ""), ""),
        "recruitment_factor": ("recruitment / its expected value", ""),
    }
    if _has_report(model):
        yearly["unreported_catch"] = ("estimated less reported catch", "t")
    final = model.stock.years[-1]
    quantities = [Quantity(f"{name}_final", f"{yearly[name][0]} in {final}", yearly[name][1]) for name in _FINAL]
    quantities.append(Quantity("mean_legal_weight", "mean weight of a legal male", "g"))
    if model.options.scale_by == "alpha_r":
        quantities.append(Quantity("b0", "unfished legal biomass", "t"))
    elif model.options.recruitment == "larval":
        quantities.append(Quantity("alpha_r", "larval mortality for each larva", "per year", reported=False))
    return [
        *quantities,
        *(Quantity(name, meaning, unit, (YEAR,)) for name, (meaning, unit) in yearly.items()),
        Quantity("numbers", "numbers at size as the fishery opens", "animals", (YEAR, "sex", "size")),
        Quantity("survivors", f"numbers at size at the end of {final}", "animals", ("group", "size")),
        Quantity("spawn", f"eggs, or spawning biomass, at the end of {final}", reported=False),
        Quantity("unfished_entrants", "recruits in an unfished year; with eq 11 as printed, eggs", reported=False),
    ]


def fishing_mortality(season: Season) -> Tensor:
    """q times effort, summed over the part of the year in which it acts."""
    rates = season.rates
    return (rates.q * season.effort * (1.0 if rates.stock.fished_all_year else rates.fishing_period))[:, 0, 0]


def _unreported(model: "Crab", year: int, season: Season) -> Tensor:
    if year not in model.reported_catch.index:
        return np.full(1, np.nan)
    reported, unit = model.reported_catch.loc[year, ["catch", "unit"]]
    if unit != "t" and reported:
        reported = reported * season.male_biomass(season.landed_per_effort) / season.landed_per_effort.sum(axis=-1)
    return season.catch - reported


def derive(model: "Crab", history: History, size: int) -> Draws:
    from stockbayes.crab.likelihood import legal_weight

    def for_all(values: Tensor) -> Array:
        return np.broadcast_to(values, (size, *np.shape(values)[1:]))

    def by_year(values: list[Tensor]) -> Array:
        return np.stack([for_all(each) for each in values], axis=1)

    seasons, population = history.seasons, history.population
    derived = {name: by_year([getattr(season, name) for season in seasons]) for name in OF_SEASON}
    derived["depletion"] = derived["legal_biomass"] / population.b0[:, None]
    derived["fishing_mortality"] = by_year([fishing_mortality(season) for season in seasons])
    derived["female_share"] = by_year([season.year.sex_shares[:, FEMALE, 0] for season in seasons])
    derived["recruitment_factor"] = by_year([np.ravel(season.year.recruit_noise) for season in seasons])
    derived["numbers"] = by_year([season.at_opening for season in seasons]).astype(np.float32)
    if _has_report(model):
        derived["unreported_catch"] = by_year(
            [_unreported(model, *each) for each in zip(model.stock.years, seasons, strict=True)]
        )
    derived |= {f"{name}_final": derived[name][:, -1] for name in _FINAL}
    single = {
        "mean_legal_weight": legal_weight(seasons),
        "survivors": history.state.numbers,
        "spawn": history.state.spawn[:, 0, 0],
        "unfished_entrants": population.entrants[:, 0, 0],
    }
    if model.options.scale_by == "alpha_r":
        single["b0"] = population.b0
    elif population.larval:
        single["alpha_r"] = (population.crowding_per_egg / history.rates.larval_period)[:, 0, 0]
    return derived | {name: for_all(values) for name, values in single.items()}
