"""The coordinates that NUTS moves in, and the recorded log posterior over them."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core.priors import Prior
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.crab.population.dynamics import NO_EFFORT, EffortRule, History
from stockbayes.crab.population.rates import MALE, Rates
from stockbayes.crab.population.season import Season
from stockbayes.crab.tape import Tape

if TYPE_CHECKING:
    from stockbayes.crab.model import Crab

#: For priors that are normal on some scale: that scale, and the log of its slope. PyMC handles the other kinds.
_NORMAL_ON: dict[str, Callable[[Tensor], tuple[Tensor, Tensor]]] = {
    "Normal": lambda x: (x, 0.0),
    "LogNormal": lambda x: (np.log(x), -np.log(x)),
    "LogitNormal": lambda x: (np.log(x / (1 - x)), -np.log(x * (1 - x))),
}
_MINIMUM_CATCH_SPREAD = 0.5
_FUNNEL = 0.4


def parameter_values(model: "Crab", free: Sequence[Tensor], latent: Tensor) -> dict[str, Tensor]:
    """Parameters and deviations by name as one draw, from the free elements and the flattened deviations."""
    remaining = iter(free)
    columns: dict[str, list[Tensor]] = {name: [] for name in model.priors.parameters}
    for element in model.priors.elements:
        value = np.array(element.prior.parameters) if element.prior.is_fixed else next(remaining)
        columns[element.parameter.name].append(value)
    parameters = model.priors.parameters
    values = {name: np.stack(each, axis=1) if parameters[name].dim else each[0] for name, each in columns.items()}
    return values | split_deviations(model, latent[None])


def split_deviations(model: "Crab", flat: Tensor) -> dict[str, Tensor]:
    deviations, first = {}, 0
    for name, shape in model.latent_shapes.items():
        deviations[name] = flat[:, first : first + math.prod(shape)].reshape(-1, *shape)
        first += math.prod(shape)
    return deviations


def latent_count(model: "Crab") -> int:
    return sum(map(math.prod, model.latent_shapes.values()))


def _bounded(prior: Prior, coordinate: Tensor) -> tuple[Tensor, Tensor]:
    """A value inside the prior's support and the log of its slope. The prior is about standard in ``coordinate``."""
    below, middle, above = prior.to_unbounded(prior.quantile([0.16, 0.5, 0.84]))
    position = middle + (above - below) / 2 * coordinate
    low, high = prior.support
    if math.isfinite(low) and math.isfinite(high):
        log_share = -np.logaddexp(-position, 0.0)
        return low + (high - low) * np.exp(log_share), 2 * log_share - position
    if math.isfinite(low):
        return low + np.exp(position), position
    return (high - np.exp(-position), -position) if math.isfinite(high) else (position, 0.0)


def _log_prior(prior: Prior, value: Tensor) -> Tensor:
    scaled, log_slope = _NORMAL_ON[prior.kind](value)
    score = (scaled - prior.parameters[0]) / prior.parameters[1]
    return log_slope - 0.5 * score * score


def _near_catch(catch: float, unit: str, log_factor: Tensor) -> EffortRule:
    """An effort that is a given factor times roughly the one that lands ``catch``.

    A well-measured catch ties effort tightly to the stock, along a curve that NUTS follows badly; this straightens
    it. The factor on ``log_factor`` depends only on earlier years, so the Jacobian in log effort is constant.
    """

    def rule(under: Callable[[Tensor], Season]) -> Tensor:
        season = under(NO_EFFORT)
        rates = season.rates
        landed = season.landed_per_effort * (rates.weight[:, MALE] if unit == "t" else 1.0)
        total = landed.sum(axis=-1)
        effort = catch / total
        taken = effort * (landed * (rates.lethality * rates.fishing_period)[:, MALE]).sum(axis=-1) / total
        # The first terms of -log(1 - taken) / taken, which unlike it stay finite when the catch exceeds the stock.
        depletion = 1 + taken * (1 / 2 + taken * (1 / 3 + taken * (1 / 4 + taken / 5)))
        return (effort * depletion * np.exp(log_factor))[:, None, None]

    return rule


class Coordinates:
    """One unbounded vector: a coordinate for each free element of the priors, then the deviations.

    ``program`` gives the log posterior, up to a constant and without the priors of ``left_to_pymc``, and then the
    value of each free element.
    """

    def __init__(self, model: "Crab") -> None:
        self.model = model
        free = model.priors.free
        self.size = len(free) + latent_count(model)
        self.left_to_pymc = list(dict.fromkeys(e.parameter.name for e in free if e.prior.kind not in _NORMAL_ON))
        tape = Tape(self.size)
        catches = {term.at: term.row for term in model.terms if term.row.table == "catch"}
        values, log_density, rules, anchored = [], [], {}, {}
        places = {(element.parameter.name, element.index): at for at, element in enumerate(free)}
        for at, element in enumerate(free):
            coordinate = tape.inputs[at : at + 1]
            if element.parameter.name == "survey_size" and (slope := places.get(("survey_slope", element.index))):
                # The steeper a selectivity curve, the more tightly the data place it; this undoes that funnel.
                log_stretch = -_FUNNEL * tape.inputs[slope : slope + 1]
                coordinate = coordinate * np.exp(log_stretch)
                log_density.append(log_stretch)
            row = catches.get(element.index) if element.parameter.name == "effort" else None
            if row is not None and element.prior.support == (0, math.inf):
                spread = row.error if row.kind == "catch" else _MINIMUM_CATCH_SPREAD
                rules[element.index] = _near_catch(
                    model.reported_catch["catch"][row.year], row.unit, spread * coordinate
                )
                anchored[at] = element.index
                value, log_slope = np.ones(1), 0.0
            else:
                value, log_slope = _bounded(element.prior, coordinate)
            values.append(value)
            log_density.append(log_slope)
        latent = tape.inputs[len(free) :]
        with np.errstate(all="ignore"):
            history = History(Rates(model.stock, parameter_values(model, values, latent)), rules)
            log_density += [term.log_density(history) for term in model.terms]
        for at, year in anchored.items():
            values[at] = history.seasons[year].effort[:, 0, 0]
            log_density.append(np.log(values[at]))
        log_density += [
            _log_prior(element.prior, value)
            for element, value in zip(free, values, strict=True)
            if element.parameter.name not in self.left_to_pymc
        ]
        self.program = tape.program([sum(log_density) - 0.5 * (latent * latent).sum(axis=0), *values])

    def unpack(self, draws: Draws) -> Draws:
        """From NUTS's variables to the parameters and deviations by name."""
        latent = draws["position"][:, len(self.model.priors.free) :]
        return self.model.priors.unpack(draws["estimated"][:, 1:]) | split_deviations(self.model, latent)

    def start(self, rng: np.random.Generator) -> Array:
        return rng.uniform(-0.5, 0.5, self.size)
