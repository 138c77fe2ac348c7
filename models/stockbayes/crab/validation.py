"""Refuse priors, options and data that cannot go together, and say what the results will rest on."""

import numpy as np

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array
from stockbayes.crab.data.blocks import RETENTION, years_in
from stockbayes.crab.data.columns import FISHERY
from stockbayes.crab.data.observations import VALUE_COLUMNS
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.priors import ASSUMED_MORTALITY, centre

_SIZE_PARAMETERS = ("l_inf", "l_m", "l_c", "l_s", "moult_size", "fishery_size", "retention_size")
#: A size this many times the legal one, or this fraction of it, is in another unit.
_UNIT_JUMP = 4
_GIVEN_BY_TABLES = {
    "mortality": ["natural_mortality"],
    "growth": ["size_after_moult", "moult_sd"],
    "moult": ["moult_probability"],
    "weight": ["weight"],
}


def validate(model: CrabDesign) -> None:
    _check_equations(model)
    _check_sizes(model)
    _check_timing(model)
    _check_fleets(model)
    rows = model.observations
    for series, prior in zip(model.coords["series"], model.priors.of("sigma_obs"), strict=True):
        own = rows[rows["series"] == series]
        stated = own["sample_size"] if series.endswith("_share") else own["error"]
        if prior.support[1] == 0 and not stated.gt(0).all():
            raise InputError(f"sigma_obs is fixed at 0, and some values of '{series}' state no error. Raise it.")
    efforts = dict(zip(model.stock.years, model.priors.of("effort"), strict=True))
    for row in rows[rows["table"].isin(["catch", "discards"])].itertuples():
        if efforts[row.year].support[1] == 0:
            raise InputError(f"{row.place}: {row.year} has a catch, but its effort is fixed at 0. Free it.")
    if overridden := [year for year, value in model.known_effort.items() if efforts[year].support != (value, value)]:
        model.cautions.append(f"The prior of effort replaces what the data say of {year_spans(overridden)}.")
    _describe(model)


def _check_sizes(model: CrabDesign) -> None:
    stock = model.stock
    for element in model.priors.elements:
        name = element.parameter.name
        if name in _SIZE_PARAMETERS and not 1 / _UNIT_JUMP < centre(element.prior) / stock.legal_size < _UNIT_JUMP:
            raise InputError(
                f"The prior of {element.label}, {element.prior}, does not fit a legal size of {stock.legal_size:g} "
                f"{stock.size_unit}. Are millimetres mixed with centimetres? Give it in {stock.size_unit}."
            )
        if name == "l_c" and centre(element.prior) >= stock.grid.edges[-1]:
            raise InputError(f"l_c is above the largest size class, which ends at {stock.grid.edges[-1]:g}. Lower it.")


def _check_equations(model: CrabDesign) -> None:
    """A replaced equation that something else stands in for would be ignored in silence."""
    options, tables, in_place = model.options, model.stock.tables, {}
    if options.mortality == "constant":
        in_place["natural_mortality"] = "mortality=constant"
    if options.recruitment == "direct":
        in_place["fecundity"] = "recruitment=direct"
    if options.scale_by == "alpha_r":
        in_place["recruitment"] = "Ricker's curve, which scale_by=alpha_r needs,"
    if model.stock.crowded_by_class:
        in_place["recruitment"] = "printed_forms=eq11"
    for table in tables.keys() & _GIVEN_BY_TABLES:
        in_place |= dict.fromkeys(_GIVEN_BY_TABLES[table], f"the data's table of {table}")
    if options.recruitment == "direct" and "natural_mortality" in in_place:
        in_place["size_at_age"] = f"{in_place['natural_mortality']}, with recruitment=direct,"
        if "growth" in tables:
            in_place["size_sd"] = in_place["size_at_age"]
    for name in model.replaced_equations:
        if name in in_place:
            raise InputError(f"The equation {name} is replaced, but {in_place[name]} takes its place. Keep only one.")


def _check_fleets(model: CrabDesign) -> None:
    stock, surveys = model.stock, model.coords["survey"]
    gears = {
        "selectivity": [FISHERY, *surveys, *stock.bycatch.fleets],
        "catchability": [FISHERY, *model.coords["indexed_survey"]],
    }
    if model.options.retention == "logistic":
        gears["selectivity"].append(RETENTION)
    for kind, fleets in gears.items():
        for block in stock.blocks[kind]:
            if block.fleet not in map(str.casefold, fleets):
                hint = " A block of retention needs retention=logistic." if block.fleet == RETENTION else ""
                raise InputError(f"{kind}_blocks: {unknown_name('fleet', block.fleet, fleets)}{hint}")
    if unfit := [fleet for fleet in model.coords["indexed_survey"] if fleet not in surveys]:
        raise InputError(
            f"'{unfit[0]}' has an index, and only the landings and surveys can. Rename it, or leave it out."
        )
    recruitment_period(model, model.options.recruitment_years)
    defaults = {element.parameter.name for element in model.priors.elements if element.is_default}
    for table, name in (("discards", "discard_mortality"), ("bycatch", "bycatch_mortality")):
        rows = model.tables.get(table)
        if rows is not None and name in defaults and rows.groupby("fleet")["discard_mortality"].count().min() == 0:
            model.cautions.append(
                f"The data do not say what share of the {table} dies, so {ASSUMED_MORTALITY[table]:.0%} is assumed. "
                f"Add a column 'discard_mortality', or give {name} a prior."
            )


def recruitment_period(model: CrabDesign, text: str | None) -> Array | None:
    """Whether each year is in the span."""
    if text is None:
        return None
    if model.stock.crowded_by_class:
        raise InputError("With eq 11 as printed, no recruits are counted, so recruitment_years is of no use.")
    inside = years_in(text, "recruitment_years", np.array(model.stock.years))
    if not inside.any():
        raise InputError(f"recruitment_years: '{text}' is outside the years {model.stock.years[0]}-{model.final_year}.")
    return inside


def _check_timing(model: CrabDesign) -> None:
    def latest(name: str) -> float:
        return max(map(centre, model.priors.of(name)), default=0.0)

    times = {
        "fishery_delay + fishing_period": latest("fishery_delay") + latest("fishing_period"),
        "survey_time": latest("survey_time"),
        "mating_time": model.options.mating_time or 0.0,
    }
    for name, time in times.items():
        if latest("larval_period") + time > 1 + 1e-9:
            raise InputError(f"larval_period + {name} is more than a year. Shorten one of them.")


def _describe(model: CrabDesign) -> None:
    stock, rows, priors = model.stock, model.observations, model.priors
    grid, sexes = stock.grid, "males alone" if stock.sexes == "male" else f"{stock.sexes} sexes"
    model.notes.append(
        f"The model has {grid.size} size classes from {grid.edges[0]:g} to {grid.edges[-1]:g} {stock.size_unit}"
        f"{', the last one open' if grid.open_top else ''}, {sexes}, "
        f"and a legal size of {stock.legal_size:g} {stock.size_unit}."
    )
    is_unsexed = (rows["sex"] == "both") & (rows["fleet"] != FISHERY)
    if stock.sexes == "male" and (is_unsexed.any() or any(mask[1][0] for mask in stock.bycatch.sexes)):
        model.notes.append("Surveys, discards and bycatch with no sex are taken to be of males.")
    if "mean_female_share" in priors and not _females_were_seen(model):
        model.cautions.append(
            "No female was observed as such, so the females in the spawning biomass are assumed. Use the mature male "
            "biomass, or set sexes=male."
        )
    if (
        model.options.start == "composition"
        and not (rows["fleet"].isin(model.coords["survey"]) & (rows["kind"] == "sizes")).any()
    ):
        model.notes.append("No survey has size compositions to start from, so the stock starts at equilibrium.")
    if "fishery" in model.indexed_fleets:
        model.notes.append("The fishery's index is its catch of legal males for each unit of effort (eq 19).")
    efforts = dict(zip(stock.years, priors.of("effort"), strict=True))
    measured = set(rows.loc[rows["kind"] == "catch", "year"])
    if not measured:
        model.cautions.append(
            "No catch is known. The absolute biomass, the catch, and any quota drawn from them, rest on the priors of "
            "catchability, effort and b0. Trust the trends, not the tonnes."
        )
    elif unknown := [year for year in stock.years if year not in measured and not efforts[year].is_fixed]:
        model.notes.append(f"Neither catch nor effort is known for {year_spans(unknown)}: both are estimated.")
    if rows["kind"].isin(["catch", "minimum_catch"]).all():
        model.cautions.append("Nothing but catches is fitted, so the stock's size and trend rest on the priors.")
    defaults = {element.parameter.name for element in priors.elements if element.is_default}
    borrowed = {"weights": "weight_a", "growth": "l_inf", "maturity": "l_m", "mortality": "a_m"}
    if (names := [noun for noun, name in borrowed.items() if name in defaults]) and not _is_paper_stock(model):
        model.cautions.append(
            f"The priors of {', '.join(names)} are those of Sakhalin blue king crab, scaled to the legal size. For "
            "another stock give your own priors or tables."
        )


def _females_were_seen(model: CrabDesign) -> bool:
    tables = model.inputs.tables
    sexed = (tables[name] for name in VALUE_COLUMNS if name in tables)
    return "female_shares" in tables or any("female" in set(rows.get("sex", ())) for rows in sexed)


def _is_paper_stock(model: CrabDesign) -> bool:
    return model.inputs.title.startswith("blue king crab off east Sakhalin")
