"""The squirrel model's parameters. Each default with a unit scales with the data, so the unit changes no result."""

from collections.abc import Callable

import numpy as np

from stockbayes.priors.parameters import UNIT, Parameter
from stockbayes.priors.parser import parse_prior
from stockbayes.priors.prior import Prior, lognormal
from stockbayes.squirrel.curves import CURVE_PARAMETERS
from stockbayes.squirrel.design import COMPETITION, MEANINGS, RELATIVE, SquirrelDesign

#: The central value of b0 times the survivors.
_CROWDING = 1.5
#: 95% of it lies between 9% and 91%.
_ANY_SHARE = "Beta(2, 2)"


def _noise(size: float) -> Prior:
    """A standard deviation with a mean of 20% of ``size``, and little weight near zero."""
    return Prior("Gamma", (2.0, 10 / size))


def _is_given(model: SquirrelDesign, name: str) -> bool:
    """Zero is the same on every scale."""
    return name in model.given_priors and parse_prior(model.given_priors[name]).support != (0, 0)


def _scaled(model: SquirrelDesign, name: str, default: Callable[[float], object], size: float | None) -> Parameter:
    """In the data's unit, centred on ``size``. With none, it is relative to the size that the share taken implies."""
    closed = (0.0,) if name in {"b1", "b2", "mu"} else ()
    if size is None and name not in model.given_priors and default(1.0) != 0:
        of = (
            "over the typical stock"
            if name == "stock_start"
            else f"times the typical {'stock' if name == 'mu' else 'survivors'}"
        )
        return Parameter(f"{name}{RELATIVE}", f"{MEANINGS[name]}, {of}", "", default(1.0), closed=closed)
    unit = model.unit if name == "stock_start" or not model.unit else f"1 / {model.unit}"
    return Parameter(name, MEANINGS[name], unit, default(size or 1.0), closed=closed)


def squirrel_parameters(model: SquirrelDesign) -> list[Parameter]:
    """Harvests do not show the stock's size, so each default that needs one follows the share taken.

    A prior of the user's for the hunt's own parameters leaves no place for that share, and the size is then a guess.
    """
    seasons, options, unit = model.seasons, model.options, model.unit
    typical = _typical_values(model)
    guess = _guessed_stock(typical)
    has_share = seasons.hunted and options.share == "estimated"
    has_share &= not any(_is_given(model, name) for name in ("A", "half_stock", "mu"))
    stock = None if has_share else guess
    is_relative = has_share and not any(_is_given(model, name) for name in COMPETITION)
    survivors: float | None = None
    if not is_relative:
        survivors = guess / 2 if seasons.hunted else guess

    def slope(size: float) -> Prior:
        # Heavy tails leave it to b0 to bound the slopes. Light ones would pin down the size of the stock.
        return Prior("HalfCauchy", (_CROWDING / size / seasons.recorded_crops.max(),))

    parameters = [
        Parameter("a", "yearly growth factor of a sparse population", "", lognormal(3, 0.8)),
        _scaled(model, "b0", lambda size: lognormal(_CROWDING / size, 1.0), survivors),
        *(
            _scaled(model, name, slope if model.has_crop_term(term) else lambda _: 0.0, survivors)
            for name, term in (("b1", "previous"), ("b2", "current"))
        ),
        *CURVE_PARAMETERS.get(options.curve, ()),
        *(_hunting(model, stock) if seasons.hunted else ()),
        _scaled(model, "stock_start", lambda size: lognormal(size, 1.0), stock),
    ]
    if has_share:
        series = model.coords["series"][0]
        parameters.append(Parameter("typical_size", f"{series} of a typical season", unit, typical[series]))
    is_normal = options.errors == "normal"
    noise = [_noise(typical[series] if is_normal else 1.0) for series in model.coords["series"]]
    parameters.append(
        Parameter("sigma_obs", "observation error", unit if is_normal else "log units", noise, dim="series")
    )
    if model.is_noisy:
        parameters.append(Parameter("sigma_proc", "process error", "log units", _noise(1.0)))
    return parameters


def absolute_priors(model: SquirrelDesign) -> list[tuple[str, str, str]]:
    """Priors in the data's unit, which take the place of relative ones: each label, meaning and example."""
    stock = _guessed_stock(_typical_values(model))
    crowding = _CROWDING / (stock / 2)
    slope = Prior("HalfCauchy", (crowding / max(model.seasons.recorded_crops.max(initial=0), 1),))
    examples = {
        "b0": lognormal(crowding, 1.0),
        "b1": slope,
        "b2": slope,
        "stock_start": lognormal(stock, 1.0),
        "mu": Prior("HalfNormal", (0.5 / stock,)),
    }
    further = [(name, MEANINGS[name], prior.text(2)) for name, prior in examples.items()]
    further = [each for each in further if each[0] + RELATIVE in model.priors]
    if model.seasons.hunted and "A" not in model.priors and "half_stock" not in model.given_priors:
        if not model.effort_follows_stock:
            further.append(("A", "hunting intensity", lognormal(1 / model.seasons.typical_effort, 1.0).text(2)))
        else:
            further.append(("A", "hunting intensity", lognormal(1 / stock, 1.0).text(2)))
            if "half_stock" not in model.priors:
                further.append(("half_stock", MEANINGS["half_stock"], lognormal(stock, 1.0).text(2)))
    return further


def _guessed_stock(typical: dict[str, float]) -> float:
    return typical.get("abundance") or 2 * typical["harvest"]


def _hunting(model: SquirrelDesign, stock: float | None) -> list[Parameter]:
    """A has the unit stock^-s, so no one prior for it suits every s. The share taken, or ``half_stock``, stands in."""
    seasons = model.seasons
    parameters, saturates = [], seasons.harvest_function == "saturating"
    if model.effort_follows_stock:
        parameters.append(Parameter("s", "power of the stock in effort", "", lognormal(1, 0.4), closed=(0.0,)))
    if stock is None and saturates:
        parameters.append(Parameter("effort_share", "typical share taken, of the most possible", "", _ANY_SHARE, UNIT))
    elif stock is None:
        parameters.append(Parameter("share_taken", MEANINGS["share_taken"], "", _ANY_SHARE, UNIT))
    elif model.effort_follows_stock and "A" not in model.given_priors:
        parameters.append(Parameter("half_stock", MEANINGS["half_stock"], model.unit, lognormal(stock, 1.0)))
    else:
        parameters.append(Parameter("A", "hunting intensity", "", lognormal(1 / seasons.typical_effort, 1.0)))
    if saturates:
        parameters += [
            Parameter("rho", "largest share that can be taken", "", "Beta(4, 1.5)", UNIT, closed=(1.0,)),
            _scaled(model, "mu", lambda size: Prior("HalfNormal", (0.5 / size,)), stock),
        ]
    return parameters


def _typical_values(model: SquirrelDesign) -> dict[str, float]:
    """Each series' geometric mean. Observations that are left out play no part, unless the whole series is."""
    kept, everything = (
        table.groupby("series")["value"].agg(lambda values: np.exp(np.log(values).mean())).to_dict()
        for table in (model.observations, model.seasons.observations())
    )
    return everything | kept
