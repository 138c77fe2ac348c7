"""Changes of variable that make the production models' posteriors easy for NUTS. None changes the posterior."""

import math

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.core.graphs import prepend, through_years
from stockbayes.core.prior_graph import from_standard
from stockbayes.core.priors import Prior
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.production.design import StockDesign
from stockbayes.production.equations import next_log_depletion, process_sd, survey_log_q, survey_sd
from stockbayes.production.ssra import SSRADesign
from stockbayes.production.state_space import ProductionDesign

#: A prior whose central 95% spans this factor leaves catchability to the data.
_VAGUE_RATIO = 30
_WALL_ROUNDS = 6
#: The scale of a centred coordinate, so that jitter of about one is a plausible start.
_CENTRED_SCALE = 0.1
#: The log depletion about which the first pilot linearises, and the precision that stands for a known state.
_FIRST_REFERENCE, _PINNED = -0.5, 1e6


def capacity_above_wall(model: SSRADesign, new: Coordinates) -> None:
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
        log_excess = log_jacobian = position + math.log(prior.median - prior.support[0])
    new.set_parameter(model.priors, "K", lowest + pt.exp(log_excess), log_jacobian)
    new.rule_out(model.priors, "K", lowest * (1 - 1e-6))


def extinction_wall(model: SSRADesign, values: Tensor) -> Tensor:
    """A K below which the stock is certain to die out, and which is very near the least that survives.

    A production curve is concave, so its tangents along any path give too large a stock, and one that is linear in
    1 / K. The K at which that stock just reaches zero is thus too low. Its path gives the next tangents: this is
    Newton's method on all the years at once. Tangents stop at the peak of Schaefer's map, so that none falls.
    """
    start, catch, peak = values["initial_depletion"], values["catch"], (1 + values["r"]) / (2 * values["r"])

    def improve(path: Tensor, _round: Tensor) -> dict[str, Tensor]:
        touching = pt.clip(path, 1e-9, peak)
        grown = model.step(touching, 0.0, values)
        slope = pt.grad(grown.sum(), touching)

        def step(unfished: Tensor, cost: Tensor, slope: Tensor, intercept: Tensor, taken: Tensor) -> dict[str, Tensor]:
            return {"unfished": intercept + slope * unfished, "cost": slope * cost + taken}

        line = through_years(
            step, {"unfished": start, "cost": 0.0}, slope=slope, intercept=grown - slope * touching, taken=catch
        )
        wall = (line["cost"] / line["unfished"]).max()
        return {"path": prepend(start, (line["unfished"] - line["cost"] / wall)[:-1]), "wall": wall}

    return through_years(improve, {"path": start / 2 + 0 * catch}, _round=np.arange(_WALL_ROUNDS))["wall"][-1]


def catchability_from_residuals(model: StockDesign, follows: str, new: Coordinates) -> None:
    """A vague q as its index's mean residual from the stock, or from K. This removes the ridge between them."""
    if model.observations.empty or not model.coords["index"] or not all(map(_is_vague, model.priors.of("q"))):
        return
    members = (np.arange(len(model.coords["index"]))[:, None] == model.survey_index).astype(float)
    averaging = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
    unseen = np.log([prior.median for prior in model.priors.of("q")]) * ~members.any(axis=1)
    size = new[follows][model.survey_step] if new[follows].ndim else new[follows]
    log_q = new.new("index_residual", unseen.shape) + unseen + averaging @ (model.log_survey - pt.log(size))
    new.set_parameter(model.priors, "q", pt.exp(log_q), log_q)


def _is_vague(prior: Prior) -> bool:
    low, high = prior.quantile([0.025, 0.975])
    return not prior.is_truncated and bool(high > _VAGUE_RATIO * low)


def guided_states(model: ProductionDesign, centred: Array, new: Coordinates) -> None:
    """Each log depletion from where the year before and all later surveys put it.

    Given those, a state is about normal, with mean (1 - w) m + w a and variance (1 - w) sigma_proc^2, where m is the
    process mean, a the surveys' estimate and w their share of the precision. The coordinate is the standardised
    departure from that, so no funnel forms when either noise is small, and a change in r or K cannot send a heavily
    fished stock far from its surveys. Years marked ``centred`` use the state itself.
    """
    coordinates, graph = new.new("state_coordinate", centred.shape), new.graph
    removal = graph["catch"][: len(model.catch)] / graph["K"]
    precision = pull = pt.zeros(len(centred))
    reference = new.tuned("reference_path", np.full(len(centred), _FIRST_REFERENCE))
    if not model.observations.empty:
        nearest = model.survey_step + (model.survey_time > 0.5)
        own = survey_sd(model, graph) ** -2
        estimate = model.log_survey - survey_log_q(model, graph) - pt.log(graph["K"])
        precision, pull = precision[nearest].inc(own), pull[nearest].inc(own * estimate)
        # The reference rises and falls with the level that q and K give the surveys.
        reference += new.tuned("reference_response", np.zeros(len(centred))) * estimate.mean()
    # A status with a prior is its year's coordinate, so that its limits are no wall.
    pinned = {}
    for each in model.status_priors:
        status, log_slope = from_standard(model.priors[each.name], coordinates[each.step])
        depletion = {
            "depletion": status,
            "b_bmsy": status * graph["bmsy"] / graph["K"],
            "f_fmsy": removal[min(each.step, len(model.catch) - 1)] / status / graph["fmsy"],
        }[each.quantity]
        pinned[each.step] = pt.log(depletion), log_slope - pt.log(status)
        precision, pull = precision[each.step].set(_PINNED), pull[each.step].set(_PINNED * pt.log(depletion))
    sd = process_sd(model, graph["sigma_proc"])
    precision, pull = _with_later_years(model, graph, removal, reference, sd**2, precision, pull)
    variance = 1 / (sd**-2 + precision)
    weight, scale = pt.switch(centred, 1.0, precision * variance), pt.switch(centred, _CENTRED_SCALE, pt.sqrt(variance))
    offset, log_jacobian = (1 - centred) * pull * variance + scale * coordinates, pt.log(scale)
    for at, (state, log_slope) in pinned.items():
        weight, offset, log_jacobian = weight[at].set(1.0), offset[at].set(state), log_jacobian[at].set(log_slope)

    def step(state: Tensor, removal: Tensor, weight: Tensor, offset: Tensor) -> dict[str, Tensor]:
        return {"state": (1 - weight) * next_log_depletion(model)(state, removal, graph["r"], graph["shape"]) + offset}

    first = (1 - weight[0]) * pt.log(graph["initial_depletion"]) + offset[0]
    later = through_years(step, {"state": first}, removal=removal, weight=weight[1:], offset=offset[1:])["state"]
    new.set("log_depletion", prepend(first, later), log_jacobian)


def _with_later_years(
    model: ProductionDesign, values: Tensor, removal: Tensor, reference: Tensor, variance: Tensor, *own: Tensor
) -> tuple[Tensor, Tensor]:
    """Each year's precision and precision-weighted estimate, with what later years say of it.

    This is a backward information filter on the step made linear about the reference path.
    """
    now, following = reference[:-1], pt.exp(reference[1:])
    grown = model.step(pt.exp(now), removal, values)
    slope = pt.grad(grown.sum(), now) / following
    intercept = reference[1:] - 1 + grown / following - slope * now

    def step(precision: Tensor, pull: Tensor, year: Tensor) -> dict[str, Tensor]:
        slope, intercept, variance, own_precision, own_pull = (year[at] for at in range(5))
        passed = slope / (1 + variance * precision)
        return {
            "precision": own_precision + passed * slope * precision,
            "pull": own_pull + passed * (pull - precision * intercept),
        }

    years = pt.stack([slope, intercept, variance[1:], own[0][:-1], own[1][:-1]], axis=1)
    found = through_years(step, {"precision": own[0][-1], "pull": own[1][-1]}, year=years[::-1])
    return prepend(own[0][-1], found["precision"])[::-1], prepend(own[1][-1], found["pull"])[::-1]


def reference_path(model: ProductionDesign, draws: Draws) -> dict[str, Array]:
    """The path to linearise about: the pilot draws' states, regressed on the level of the surveys."""
    states = draws["log_depletion"]
    if model.observations.empty:
        return {"reference_path": states.mean(axis=0)}
    level = (model.log_survey - survey_log_q(model, draws) - np.log(draws["K"])[:, None]).mean(axis=1)
    departure = level - level.mean()
    response = np.clip(departure @ states / (departure @ departure + 1e-3 * len(level)), 0, 1.5)
    return {"reference_path": states.mean(axis=0) - response * level.mean(), "reference_response": response}
