"""Reparameterisations that make the production models' posteriors easy for NUTS. None changes the posterior.

A small, fast-growing stock and a large, slow one can yield the same catches, so r and K trade off along a narrow curve,
and just beside it the stock dies out. With no process error, NUTS therefore measures K, on a log scale, from the
smallest K that survives the catches.
"""

import math
from typing import TYPE_CHECKING, cast

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.core.graphs import prepend, through_years
from stockbayes.core.types import Tensor, Values
from stockbayes.priors.prior import Prior
from stockbayes.production.seasons import year_path
from stockbayes.stock_model.observation import expected_surveys
from stockbayes.stock_model.surveyed import SurveyedStock

if TYPE_CHECKING:
    from stockbayes.production.ssra import SSRA
    from stockbayes.production.state_space import Production

#: A prior whose central 95% spans this factor leaves catchability to the data.
_VAGUE_RATIO = 30
_WALL_ROUNDS = 6
#: Within this share of the wall, steps in K stop shrinking.
_WALL_WIDTH = 1e-3
#: Log K moves in steps of this size where K is large, and this share of it where K is small.
_CAPACITY_STEP, _SMALL_CAPACITY_SHARE = 0.5, 0.1
#: How far above the least K that could bear the catches, in logs, the one pace gives way to the other.
_CAPACITY_MARGIN = 0.6


def capacity_above_wall(model: "SSRA | Production", new: Coordinates) -> None:
    """K, on a log scale, from the smallest value that survives the catches.

    The posterior is often a thin, curved ridge beside that wall. This straightens it, and leaves nothing to hit.
    """
    prior = model.priors["K"]
    if prior.is_fixed:
        return
    lowest = pt.maximum(extinction_wall(model, new.graph), prior.support[0]) if model.catch.any() else prior.support[0]
    position = new.new("K_above_wall")
    if prior.support[1] < math.inf:
        log_excess = pt.log(prior.support[1] - lowest) - pt.softplus(-position)
        log_jacobian = log_excess - pt.softplus(position)
    else:
        middle = next(each for each in model.priors.elements if each.label == "K").central.median
        log_excess = log_jacobian = position + math.log(middle - prior.support[0])
    new.set_parameter(model.priors, "K", lowest + pt.exp(log_excess), log_jacobian)
    new.rule_out(model.priors, "K", lowest * (1 - 1e-6))


def capacity_about_wall(model: "Production", new: Coordinates) -> None:
    """K, on a log scale away from the extinction wall on either side, for a stock that may be possible beyond it."""
    prior = model.priors["K"]
    if prior.is_fixed or prior.support != (0, math.inf) or not model.catch.any():
        return
    position = new.new("K_about_wall") - math.log(_WALL_WIDTH)
    excess = _WALL_WIDTH * (pt.exp(position) - pt.exp(-position))
    log_capacity = pt.log(extinction_wall(model, new.graph)) + pt.log(excess + pt.sqrt(1 + excess**2))
    log_slope = pt.log(pt.exp(position) + pt.exp(-position)) - pt.log1p(excess**2) / 2
    new.set_parameter(model.priors, "K", pt.exp(log_capacity), log_capacity + log_slope)


def extinction_wall(model: "SSRA | Production", values: Tensor) -> Tensor:
    """A K below which the stock is certain to die out, and which is very near the least that survives.

    A production curve is concave, so its tangents along any path give too large a stock, and one that is linear in
    1 / K. The K at which that stock just reaches zero is thus too low. Its path gives the next tangents: this is
    Newton's method on all the years at once. Tangents stop at the peak of Schaefer's map, so that none falls.
    """
    start, catch = values["initial_depletion"], values["catch"]
    if "reported_catch" in values:
        catch = catch[:-1]  # An estimated catch has a spare place for the year after the last.
    parameters = _yearly_parameters(model, values)
    peak = (1 + parameters["r"]) / (2 * parameters["r"])

    def improve(path: Tensor, wall: Tensor, _round: Tensor) -> dict[str, Tensor]:
        touching = pt.clip(path, 1e-9, peak)
        if len(model.season) == 1:
            grown, taken = model.step(touching, 0.0, parameters), catch
            slope = pt.grad(grown.sum(), touching)
        else:
            # A catch also costs the growth of the year's later steps, so the tangent is in the removal too.
            removal = catch / wall
            left = year_path(model, touching, removal, parameters)[-1]
            slope, loss = pt.grad(left.sum(), [touching, removal])
            grown, taken = left - loss * removal, -loss * catch

        def step(unfished: Tensor, cost: Tensor, slope: Tensor, intercept: Tensor, taken: Tensor) -> dict[str, Tensor]:
            return {"unfished": intercept + slope * unfished, "cost": slope * cost + taken}

        line = through_years(
            step, {"unfished": start, "cost": 0.0}, slope=slope, intercept=grown - slope * touching, taken=taken
        )
        wall = (line["cost"] / line["unfished"]).max()
        return {"path": prepend(start, (line["unfished"] - line["cost"] / wall)[:-1]), "wall": wall}

    first = {"path": start / 2 + 0 * catch, "wall": 10 * model.catch.sum()}
    return through_years(improve, first, _round=np.arange(_WALL_ROUNDS))["wall"][-1]


def _yearly_parameters(model: "SSRA | Production", values: Tensor) -> Values:
    """Those of ``year_path``, with any changing productivity and seasons."""
    parameters = _without_capacity(model, values)
    if "productivity" in values:
        parameters["r"] = parameters["r"] * values["productivity"][:-1]
    if len(model.season) > 1:
        parameters["season"] = list(cast("Production", model).fishery.seasons.T)
    return parameters


def _without_capacity(model: "SSRA | Production", values: Tensor) -> dict[str, Tensor]:
    """K cannot be set from itself, so a replaced equation that uses it gets its prior's median here."""
    others = {name: values[name] for name in model.process_names if name != "K"}
    return others | {"K": model.priors["K"].median}


def capacity_slowed_when_small(model: "Production", new: Coordinates) -> None:
    """Log K, in steps that shorten towards the least K that could bear the catches.

    With process error that is no wall, but the density falls steeply there and only gently towards large K. In n years
    a stock can give about K (P + n MSY / K), from depletion P. The run of years that asks most sets the least K.
    """
    prior, graph = model.priors["K"], new.graph
    if prior.is_fixed or prior.support != (0, math.inf) or not model.catch.any():
        return
    spans, total = np.arange(1, len(model.catch) + 1), np.cumsum([0, *model.catch])
    most = np.array([(total[span:] - total[:-span]).max() for span in spans])
    hardest = np.unique([np.argmax(most / (1 + spans * msy)) for msy in (0.01, 0.03, 0.1, 0.3)])
    yearly = model.surplus(0.5, _without_capacity(model, graph))
    needed = most[hardest] / most[-1] / (pt.sqrt(graph["initial_depletion"]) + spans[hardest] * yearly)
    log_least = math.log(most[-1]) + pt.log((needed**8).mean()) / 8  # A smooth maximum.
    position, slow = new.new("K_slowed") + 1, _SMALL_CAPACITY_SHARE
    rise = slow * position + (1 - slow) * (pt.softplus(position) - math.log(2))
    log_capacity = log_least + _CAPACITY_MARGIN + _CAPACITY_STEP * rise
    log_slope = pt.log(slow + (1 - slow) * pt.sigmoid(position))
    new.set_parameter(model.priors, "K", pt.exp(log_capacity), log_capacity + log_slope)


def catchability_from_residuals(model: SurveyedStock, follows: str, new: Coordinates) -> None:
    """A vague q as its index's mean residual from the stock, or from K. This removes the ridge between them."""
    if model.observations.empty or not model.coords["index"] or not all(map(_is_vague, model.priors.of("q"))):
        return
    members = (np.arange(len(model.coords["index"]))[:, None] == model.survey_index).astype(float)
    averaging = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
    unseen = np.log([prior.median for prior in model.priors.of("q")]) * ~members.any(axis=1)
    size = new[follows][model.survey_step] if new[follows].ndim else new[follows] * np.ones(len(model.observations))
    values = {name: new[name] for name in model.priors.parameters} | {"q": np.ones(len(members))}
    residuals = model.log_survey - pt.log(expected_surveys(model, size, values))
    log_q = new.new("index_residual", unseen.shape) + unseen + averaging @ residuals
    new.set_parameter(model.priors, "q", pt.exp(log_q), log_q)


def _is_vague(prior: Prior) -> bool:
    low, high = prior.quantile([0.025, 0.975])
    return not prior.is_truncated and bool(high > _VAGUE_RATIO * low)
