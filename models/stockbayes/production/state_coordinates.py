"""Changes of variable for the state-space model's yearly states. None changes the posterior."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.core import maths
from stockbayes.core.graphs import prepend, through_years
from stockbayes.core.types import Array, Draws, Tensor, Values
from stockbayes.priors.graph import from_standard
from stockbayes.production.equations import next_log_depletion
from stockbayes.production.seasons import year_path
from stockbayes.stock_model.observation import expected_surveys, survey_sd

if TYPE_CHECKING:
    from stockbayes.production.state_space import Production

#: The scale of a centred coordinate, so that jitter of about one is a plausible start.
_CENTRED_SCALE = 0.1
#: The log depletion about which the first pilot linearises, and the precision that stands for a known state.
_FIRST_REFERENCE, PINNED = -0.5, 1e6
#: The reference path's precision as a weak survey of every year, which holds a path where the lines are unstable.
_ANCHOR = 1.0
_NEWTON_ROUNDS, _MOST_MOVE = 2, 1.5
#: A cushion's slope beyond its limit, the sharpness of its bend, and the least room that it leaves, in log units.
_LEAK, _SHARPNESS, _LEAST_ROOM = 0.03, 4.0, 0.1
#: The standard deviation of the soft bound on log depletion.
_BOUND_SD = 0.03
#: An index that hardly follows the stock is taken to follow it by this power.
_LEAST_SLOPE = 0.05


@dataclass(frozen=True)
class _Guide:
    """Given the year before and all later surveys, a state is about Normal((1 - weight) m + offset, scale).

    The process mean m is about intercept + slope x, for last year's state x.
    """

    coordinates: Tensor
    removal: Tensor
    slope: Tensor
    intercept: Tensor
    weight: Tensor
    offset: Tensor
    scale: Tensor
    #: For each year with a status prior, the state, and the log of its slope in that year's coordinate.
    pinned: dict[int, tuple[Tensor, Tensor]]

    def central_path(self, start: Tensor) -> Tensor:
        """The states with no departures, on the straight lines."""

        def step(state: Tensor, slope: Tensor, intercept: Tensor) -> dict[str, Tensor]:
            return {"state": intercept + slope * state}

        kept = 1 - self.weight
        first = kept[0] * start + self.offset[0]
        lines = {"slope": kept[1:] * self.slope, "intercept": kept[1:] * self.intercept + self.offset[1:]}
        return prepend(first, through_years(step, {"state": first}, **lines)["state"])


def guided_states(model: "Production", centred: Array, new: Coordinates) -> None:
    """Each log depletion as its standardised departure from where the year before and all later surveys put it.

    No funnel then forms when either noise is small, and a change in r or K cannot send a heavily fished stock far from
    its surveys. Years marked ``centred`` use the state itself.
    """
    guide, graph = _guide(model, new), new.graph
    weight, scale = pt.switch(centred, 1.0, guide.weight), pt.switch(centred, _CENTRED_SCALE, guide.scale)
    offset, log_jacobian = (1 - centred) * guide.offset + scale * guide.coordinates, pt.log(scale)
    for at, (state, log_slope) in guide.pinned.items():
        weight, offset, log_jacobian = weight[at].set(1.0), offset[at].set(state), log_jacobian[at].set(log_slope)

    def step(state: Tensor, removal: Tensor, weight: Tensor, offset: Tensor) -> dict[str, Tensor]:
        return {"state": (1 - weight) * _process_mean(model, graph, state, removal) + offset}

    first = (1 - weight[0]) * pt.log(graph["initial_depletion"]) + offset[0]
    later = through_years(step, {"state": first}, removal=guide.removal, weight=weight[1:], offset=offset[1:])["state"]
    new.set("log_depletion", prepend(first, later), log_jacobian)


def cushioned_states(model: "Production", new: Coordinates) -> None:
    """Guided states for a stock that the surveys leave free to come near collapse, at several times the cost a step.

    Next year's stock falls off a cliff if this year's is hardly more than the catch, or so far above K that it
    crashes. Here the process mean is a straight line, which has no cliff, and departures shrink as they near one.
    """
    guide, graph = _guide(model, new, refined=True), new.graph
    is_pinned = np.isin(np.arange(len(model.is_noisy)), list(guide.pinned))
    kept, offset = pt.switch(is_pinned, 0.0, 1 - guide.weight), guide.offset
    departure = pt.switch(is_pinned, 0.0, guide.scale * guide.coordinates)
    for at, (state, _) in guide.pinned.items():
        offset = offset[at].set(state)
    # Schaefer's cliffs, which are near enough for the other curves.
    highest, lowest = pt.log(1 + 1 / graph["r"]), pt.log(guide.removal / (1 + graph["r"]) + 1e-4)

    def step(mean: Tensor, year: Tensor) -> dict[str, Tensor]:
        departure, lowest, slope, intercept, kept, offset, removal, is_noisy = (year[at] for at in range(8))
        departure, log_upper = _cushion(departure, highest - mean)
        fall, log_lower = _cushion(-departure, mean - lowest)
        state = mean - fall
        # A quiet year has no noise to take up the line's error.
        following = pt.switch(is_noisy, intercept + slope * state, _process_mean(model, graph, state, removal))
        return {"state": state, "mean": kept * following + offset, "log_slope": log_upper + log_lower}

    columns = [departure[:-1], lowest, guide.slope, guide.intercept, kept[1:], offset[1:], guide.removal]
    first = {"mean": kept[0] * pt.log(graph["initial_depletion"]) + offset[0]}
    found = through_years(step, first, year=pt.stack([*columns, model.is_noisy[1:]], axis=1))
    # The last state has no year after it to warn of the cliff, so it follows the true mean down to the soft bound.
    last = kept[-1] * _process_mean(model, graph, found["state"][-1], guide.removal[-1]) + offset[-1] + departure[-1]
    log_slope = 0.0
    if not is_pinned[-1]:
        last, log_slope = _above_bound(last, model.log_bounds[0], guide.scale[-1])
    log_jacobian = pt.log(guide.scale) + pt.concatenate([found["log_slope"], [log_slope]])
    for at, (_, log_slope) in guide.pinned.items():
        log_jacobian = log_jacobian[at].set(log_slope)
    new.set("log_depletion", pt.concatenate([found["state"], [last]]), log_jacobian)


def _process_mean(model: "Production", graph: Values, state: Tensor, removal: Tensor) -> Tensor:
    """At the long-term productivity and the usual seasons, which are near enough for a guide."""
    return next_log_depletion(model)(state, removal, *model.process_values(graph).values())


def _cushion(departure: Tensor, room: Tensor) -> tuple[Tensor, Tensor]:
    """A departure that passes ``room`` only slowly, and the log of its slope. Small ones are all but unchanged."""
    room = _LEAST_ROOM * (1 + pt.softplus(room / _LEAST_ROOM - 1))
    left, whole = _SHARPNESS * (1 - departure / room), math.log1p(math.exp(_SHARPNESS))
    cushioned = _LEAK * departure + (1 - _LEAK) * room * (1 - pt.softplus(left) / whole)
    return cushioned, pt.log(_LEAK + (1 - _LEAK) * _SHARPNESS / whole * pt.sigmoid(left))


def _above_bound(state: Tensor, bound: float, scale: Tensor) -> tuple[Tensor, Tensor]:
    """A state that moves below the soft bound only in steps that the bound allows, and the log of its slope."""
    slow, height = _BOUND_SD / pt.sqrt(scale**2 + _BOUND_SD**2), (state - bound) / scale
    slowed = bound + scale * (slow * height + (1 - slow) * pt.softplus(height))
    return slowed, pt.log(slow + (1 - slow) * pt.sigmoid(height))


def surveyed_states(model: "Production", values: Values) -> tuple[Tensor, Tensor]:
    """The log depletion that each survey gives by itself, and the sd of that, by the model's observation equation."""

    def log_expected(log_depletion: float) -> Tensor:
        stock = values["K"][..., None] * np.full(len(model.observations), math.exp(log_depletion))
        return np.log(expected_surveys(model, stock, values))

    level, sd = log_expected(0.0), survey_sd(model, values)
    if not model.replaced_equations and "index_power" not in model.priors.parameters:
        return model.log_survey - level, sd
    slope = maths.maximum(level - log_expected(-1.0), _LEAST_SLOPE)
    return (model.log_survey - level) / slope, sd / slope


def reference_states(model: "Production", new: Coordinates) -> tuple[Tensor, Tensor, Tensor]:
    """The path to linearise about, and the ``surveyed_states``."""
    years = len(model.is_noisy)
    reference = new.tuned("reference_path", np.full(years, _FIRST_REFERENCE))
    if model.observations.empty:
        return reference, None, None
    estimate, sd = surveyed_states(model, new.graph)
    # The reference rises and falls with the level that q and K give the surveys.
    return reference + new.tuned("reference_response", np.zeros(years)) * estimate.mean(), estimate, sd


def pinned_states(model: "Production", graph: Tensor, coordinates: Tensor) -> dict[int, tuple[Tensor, Tensor]]:
    """A status with a prior is its year's coordinate, so that its limits are no wall: its state and log slope."""
    pinned = {}
    for each in model.status_priors:
        status, log_slope = from_standard(model.priors[each.name], coordinates[each.step])
        pinned[each.step] = pt.log(each.depletion(status, graph)), log_slope - pt.log(status)
    return pinned


def _guide(model: "Production", new: Coordinates, refined: bool = False) -> _Guide:
    """A backward information filter, on the step made linear about a reference path.

    ``refined`` moves that path towards the likeliest one for the present parameters, by Gauss-Newton steps.
    """
    years, graph = len(model.is_noisy), new.graph
    coordinates = new.new("state_coordinate", (years,))
    removal = graph["catch"][: len(model.catch)] / graph["K"]
    precision = pull = pt.zeros(years)
    reference, estimate, sd = reference_states(model, new)
    if not model.observations.empty:
        nearest = model.survey_step + (model.survey_time > 0.5)
        own = sd**-2
        precision, pull = precision[nearest].inc(own), pull[nearest].inc(own * estimate)
    pinned = pinned_states(model, graph, coordinates)
    for at, (state, _) in pinned.items():
        precision, pull = precision[at].set(PINNED), pull[at].set(PINNED * state)
    variance = model.process_sd(graph["sigma_proc"]) ** 2
    if refined:
        precision, pull = precision + _ANCHOR, pull + _ANCHOR * reference

    def about(path: Tensor) -> _Guide:
        now, log_level = path[:-1], path[1:]
        grown, level = year_path(model, pt.exp(now), removal, model.process_values(graph))[-1], pt.exp(log_level)
        if refined:
            # The logarithm's own tangent is closer than that at next year's state, unless the step falls far short.
            level *= 0.3 + 0.2 * pt.softplus((grown / level - 0.3) / 0.2)
            log_level = pt.log(level)
        slope = pt.grad(grown.sum(), now) / level
        intercept = log_level - 1 + grown / level - slope * now
        all_precision, all_pull = _with_later_years(slope, intercept, variance, precision, pull)
        left = 1 / (1 / variance + all_precision)
        return _Guide(
            coordinates, removal, slope, intercept, all_precision * left, all_pull * left, pt.sqrt(left), pinned
        )

    for _ in range(_NEWTON_ROUNDS if refined else 0):
        path = about(reference).central_path(pt.log(graph["initial_depletion"]))
        reference += _MOST_MOVE * pt.tanh((path - reference) / _MOST_MOVE)
    return about(reference)


def _with_later_years(slope: Tensor, intercept: Tensor, variance: Tensor, *own: Tensor) -> tuple[Tensor, Tensor]:
    """Each year's precision and precision-weighted estimate, with what later years say of it."""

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


def reference_path(model: "Production", draws: Draws) -> dict[str, Array]:
    """The path to linearise about: the pilot draws' states, regressed on the level of the surveys."""
    states = draws["log_depletion"]
    if model.observations.empty:
        return {"reference_path": states.mean(axis=0)}
    level = surveyed_states(model, draws)[0].mean(axis=1)
    departure = level - level.mean()
    response = np.clip(departure @ states / (departure @ departure + 1e-3 * len(level)), 0, 1.5)
    return {"reference_path": states.mean(axis=0) - response * level.mean(), "reference_response": response}
