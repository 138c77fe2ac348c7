"""Refuse priors, options and data that cannot go together, and say what the results will rest on."""

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.priors import centre

_SIZE_PARAMETERS = ("l_inf", "l_m", "l_c", "l_s", "moult_size", "fishery_size")
#: A size this many times the legal one, or this fraction of it, is in another unit.
_UNIT_JUMP = 4


def validate(model: CrabDesign) -> None:
    _check_sizes(model)
    _check_timing(model)
    rows = model.observations
    for series, prior in zip(model.coords["series"], model.priors.of("sigma_obs"), strict=True):
        own = rows[rows["series"] == series]
        stated = own["sample_size"] if series.endswith("_share") else own["error"]
        if prior.support[1] == 0 and not stated.gt(0).all():
            raise InputError(f"sigma_obs is fixed at 0, and some values of '{series}' state no error. Raise it.")
    efforts = dict(zip(model.stock.years, model.priors.of("effort"), strict=True))
    for row in rows[rows["table"] == "catch"].itertuples():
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
    grid = stock.grid
    model.notes.append(
        f"The model has {grid.size} size classes from {grid.edges[0]:g} to {grid.edges[-1]:g} {stock.size_unit}"
        f"{', the last one open' if grid.open_top else ''}, {'separate' if stock.groups == 2 else 'pooled'} sexes, "
        f"and a legal size of {stock.legal_size:g} {stock.size_unit}."
    )
    if "fishery" in model.indexed_fleets:
        model.notes.append("The fishery's index is its catch of legal males for each unit of effort (eq 19).")
    measured = set(rows.loc[rows["kind"] == "catch", "year"])
    if not measured:
        model.cautions.append(
            "No catch is known. The absolute biomass, the catch, and any quota drawn from them, rest on the priors of "
            "catchability, effort and b0. Trust the trends, not the tonnes."
        )
    elif unknown := [year for year in stock.years if year not in measured and year not in model.known_effort.index]:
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


def _is_paper_stock(model: CrabDesign) -> bool:
    return model.inputs.title.startswith("blue king crab off east Sakhalin")
