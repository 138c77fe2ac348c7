"""A change of variable for states that are tied to the two years before them. It does not change the posterior.

Given the parameters, the log density is nearly a sum of squares that are linear in the states. Each state is measured
from where that normal approximation puts it, so that no funnel forms as any noise shrinks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.core.graphs import prepend, through_years
from stockbayes.core.types import Tensor
from stockbayes.production.catch_error import catch_sd
from stockbayes.production.equations import next_depletion, next_log_depletion, yearly_values
from stockbayes.production.fishing import unexpected_fishing
from stockbayes.production.state_coordinates import PINNED, pinned_states, reference_states

if TYPE_CHECKING:
    from stockbayes.production.state_space import Production

#: The precision that holds a state near the path where nothing else does, and the most that a round may move it.
_ANCHOR, _MOST_MOVE = 0.3, 1.5
#: The share of next year's stock on the path below which a step that falls short of it is eased.
_EASED_BELOW = 0.7


@dataclass
class _Squares:
    """The quadratic form of a sum of squares in yearly moves d, each of d(t), d(t-1) and d(t-2) at most."""

    #: The precision's diagonal, and the two bands beside it, by the later year. Two places of padding come first.
    bands: list[Tensor]
    pull: Tensor

    def add(self, years: np.ndarray, residual: Tensor, *slopes: Tensor) -> None:
        """Add (residual + slopes[0] d(t) + slopes[1] d(t-1) + ...) squared, for each t of ``years``."""
        zero = np.zeros(len(years))
        for lag, slope in enumerate(slopes):
            self.pull = self.pull[years + 2 - lag].inc(zero - slope * residual)
            for band, earlier in enumerate(slopes[lag:]):
                self.bands[band] = self.bands[band][years + 2 - lag].inc(zero + slope * earlier)

    def conditionals(self) -> Tensor:
        """For each year: d's mean when the two before are zero, its slopes in them, and its sd given them."""

        def step(
            own: Tensor, link: Tensor, pull: Tensor, far: Tensor, far_pull: Tensor, row: Tensor
        ) -> dict[str, Tensor]:
            precision, first, second, total = row[0] - own, row[1] - link, row[2], row[3] - pull
            mean, one, two = total / precision, first / precision, second / precision
            later = {"own": far + first * one, "link": first * two, "pull": far_pull + first * mean}
            found = pt.stack([mean, -one, -two, 1 / pt.sqrt(precision)])
            return later | {"far": second * two, "far_pull": second * mean, "found": found}

        start = dict.fromkeys(("own", "link", "pull", "far", "far_pull"), 0.0)
        return through_years(step, start, row=pt.stack([*self.bands, self.pull], axis=1)[:1:-1])["found"][::-1]


def _no_squares(years: int) -> _Squares:
    return _Squares([pt.zeros(years + 2)] * 3, pt.zeros(years + 2))


def _moves(conditionals: Tensor, departures: Tensor) -> Tensor:
    def step(last: Tensor, before: Tensor, row: Tensor, departure: Tensor) -> dict[str, Tensor]:
        return {"last": row[0] + row[1] * last + row[2] * before + row[3] * departure, "before": last + 0}

    return through_years(step, {"last": 0.0, "before": 0.0}, row=conditionals, departure=departures)["last"]


def banded_states(model: "Production", rounds: int, new: Coordinates, eased: bool = False) -> None:
    """``rounds`` of Gauss and Newton's method first move the pilot's path to suit the present parameters.

    ``eased`` is for a stock whose path may be too low, at some values of K, to give the known catches.
    """
    years, graph = len(model.is_noisy), new.graph
    coordinates = new.new("state_coordinate", (years,))
    path, *surveyed = reference_states(model, new)
    pinned = pinned_states(model, graph, coordinates)
    for _ in range(rounds):
        move = _moves(_about(model, graph, path, surveyed, pinned, eased), np.zeros(years))
        path += _MOST_MOVE * pt.tanh(move / _MOST_MOVE)
    conditionals = _about(model, graph, path, surveyed, pinned, eased)
    log_jacobian = pt.log(conditionals[:, 3])
    for at, (state, log_slope) in pinned.items():
        conditionals = conditionals[at].set(pt.stack([state - path[at], 0.0, 0.0, 0.0]))
        log_jacobian = log_jacobian[at].set(log_slope)
    new.set("log_depletion", path + _moves(conditionals, coordinates), log_jacobian)


def _about(
    model: "Production",
    graph: Tensor,
    path: Tensor,
    surveyed: Sequence[Tensor],
    pinned: dict[int, tuple[Tensor, Tensor]],
    eased: bool,
) -> Tensor:
    """``surveyed`` has the log depletion that each survey gives by itself, and the sd of that."""
    years = np.arange(len(model.is_noisy))
    squares, now = _no_squares(len(years)), path[:-1]
    squares.add(years, 0.0, _ANCHOR**0.5)
    if eased:
        # The logarithm gives way to its tangent, which has no cliff where a catch would take the whole stock.
        share = next_depletion(model, pt.exp(now), *yearly_values(model, graph)) / pt.exp(path[1:])
        mean = path[1:] + pt.log(pt.maximum(share, _EASED_BELOW)) + pt.minimum(share / _EASED_BELOW - 1, 0)
    else:
        mean = next_log_depletion(model)(now, *yearly_values(model, graph))
    sd, slope = model.process_sd(graph["sigma_proc"]), prepend(0.0, pt.grad(mean.sum(), now))
    deviation = (path - prepend(pt.log(graph["initial_depletion"]), mean)) / sd
    if "rho_proc" in graph:
        rho = graph["rho_proc"] * (years > 0)
        fresh, (last, last_slope, last_sd) = pt.sqrt(1 - rho**2), (each[years - 1] for each in (deviation, slope, sd))
        slopes = 1 / sd, -slope / sd - rho / last_sd, rho * last_slope / last_sd
        squares.add(years, (deviation - rho * last) / fresh, *(each / fresh for each in slopes))
    else:
        squares.add(years, deviation, 1 / sd, -slope / sd)
    if model.walks:
        fished, sigma = model.fishery.fished, graph["sigma_f"]
        follows = np.diff(fished, prepend=-2) == 1
        change = unexpected_fishing(model, graph, path) / sigma
        # After a closure the walk reaches further back than the bands do. A heavy tail counts a large step for less.
        weight = 1.0 * (follows | (fished == fished[0]))
        if "nu_f" in graph:
            weight = weight * pt.sqrt((graph["nu_f"] + 1) / (graph["nu_f"] + 1 + change**2))
        squares.add(fished, weight * change, -weight / sigma, follows * weight * graph["rho_f"] / sigma)
    if not model.observations.empty:
        # A survey lies between the start of one year and that of the next.
        later, (estimate, sd) = model.survey_step + (model.survey_time > 0), surveyed
        weight = np.where(model.survey_time > 0, model.survey_time, 1.0)
        residual = weight * path[later] + (1 - weight) * path[model.survey_step] - estimate
        squares.add(later, residual / sd, weight / sd, (1 - weight) / sd)
    for at, (state, _) in pinned.items():
        squares.add(np.array([at]), PINNED**0.5 * (path[at] - state), PINNED**0.5)
    return squares.conditionals()


def smoothed_catches(model: "Production", new: Coordinates) -> None:
    """Each catch's error as its departure from where the walk of F, over an unchanging stock, would put it."""
    graph, years = new.graph, np.arange(len(model.is_noisy))
    squares, fished = _no_squares(len(years)), model.fishery.fished
    sd = catch_sd(model, graph)
    squares.add(years, 0.0, 1 / pt.sqrt(sd**2 + model.options.under_reporting**2 / 3))
    later = fished[1:][np.diff(fished) == 1]
    step = pt.sqrt(graph["sigma_f"] ** 2 + graph["sigma_proc"] ** 2)
    squares.add(later, np.log(model.catch[later] / model.catch[later - 1]) / step, 1 / step, -1 / step)
    conditionals = squares.conditionals()
    departures = new.new("catch_coordinate", (len(years),))
    new.set("log_catch_factor", _moves(conditionals, departures), pt.log(conditionals[:, 3]))
