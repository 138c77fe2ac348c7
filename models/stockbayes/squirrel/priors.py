"""The squirrel model's parameters. Each default with a unit scales with the data, so the unit changes no result."""

import numpy as np

from stockbayes.core.parameters import UNIT, Parameter
from stockbayes.core.priors import Prior, lognormal
from stockbayes.squirrel.design import SquirrelDesign


def _noise(size: float) -> Prior:
    """A standard deviation with a mean of 20% of ``size``, and little weight near zero."""
    return Prior("Gamma", (2.0, 10 / size))


def squirrel_parameters(model: SquirrelDesign) -> list[Parameter]:
    seasons, options, unit = model.seasons, model.options, model.unit
    typical = _typical_values(model)
    # Without a census, the first guess is that the hunt takes half the stock.
    stock = typical.get("abundance") or 2 * typical["harvest"]
    b = 1.5 / (stock / 2 if seasons.hunted else stock)
    per_animal = f"1 / {unit}" if unit else ""
    parameters = [
        Parameter("a", "yearly growth factor of a sparse population", "", lognormal(3, 0.8)),
        Parameter("b0", "competition with no crop", per_animal, lognormal(b, 1.0)),
    ]
    # Heavy tails leave it to b0 to bound the slopes. Light ones would pin down the size of the stock.
    for name, term, text in (("b1", "previous", "last year's"), ("b2", "current", "this year's")):
        default = Prior("HalfCauchy", (b / seasons.recorded_crops.max(),)) if model.has_crop_term(term) else 0.0
        parameters.append(Parameter(name, f"its fall for a point of {text} crop", per_animal, default, closed=(0.0,)))
    if seasons.hunted:
        parameters += _hunting(model, stock)
    parameters.append(Parameter("stock_start", f"stock in {seasons.years[0]}", unit, lognormal(stock, 1.0)))
    is_normal = options.errors == "normal"
    noise = [_noise(typical[series] if is_normal else 1.0) for series in model.coords["series"]]
    parameters.append(
        Parameter("sigma_obs", "observation error", unit if is_normal else "log units", noise, dim="series")
    )
    if model.is_noisy:
        parameters.append(Parameter("sigma_proc", "process noise", "log units", _noise(1.0)))
    return parameters


def _hunting(model: SquirrelDesign, stock: float) -> list[Parameter]:
    """A has the unit stock^-s, so no one prior for it suits every s. The stock at which A Z^s = 1 stands in."""
    seasons = model.seasons
    parameters = []
    if model.effort_follows_stock:
        parameters.append(Parameter("s", "power of the stock in effort", "", lognormal(1, 0.4), closed=(0.0,)))
    if model.effort_follows_stock and "A" not in model.given_priors:
        parameters.append(
            Parameter("half_stock", "stock at which effort is half-saturated", model.unit, lognormal(stock, 1.0))
        )
    else:
        parameters.append(Parameter("A", "hunting intensity", "", lognormal(1 / seasons.typical_effort, 1.0)))
    if seasons.harvest_function == "saturating":
        crowding = Prior("HalfNormal", (0.5 / stock,))
        parameters += [
            Parameter("rho", "largest share that can be taken", "", "Beta(4, 1.5)", UNIT, closed=(1.0,)),
            Parameter("mu", "1 / the stock at which hunters are half-saturated", "", crowding, closed=(0.0,)),
        ]
    return parameters


def _typical_values(model: SquirrelDesign) -> dict[str, float]:
    """Each series' geometric mean. Observations that are left out play no part, unless the whole series is."""
    kept, everything = (
        table.groupby("series")["value"].agg(lambda values: np.exp(np.log(values).mean())).to_dict()
        for table in (model.observations, model.seasons.observations())
    )
    return everything | kept
