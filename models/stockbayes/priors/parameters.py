"""A model's parameters, and the priors in force for them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.types import Array, Draws
from stockbayes.priors.distributions import INF
from stockbayes.priors.parser import parse_prior
from stockbayes.priors.prior import Prior

POSITIVE = (0.0, INF)
UNIT = (0.0, 1.0)
REAL = (-INF, INF)
#: A vague prior is this many times as wide as the typical one, and its log density falls no more than this within it.
_VAGUER, _FLAT_ENOUGH = 3.0, 3.0
_ABSURD = 1e6


@dataclass(frozen=True)
class Parameter:
    """A number, or one number for each label of ``dim``, that a user may give a prior or fix.

    ``default`` is anything ``parse_prior`` reads, or a list with one such entry for each label.
    A prior that reaches outside ``support`` is cut to it. A fixed value must lie inside it, and
    may sit on the limits named in ``closed``. Under a vague prior, chains start in ``typical``, or else in ``default``.
    """

    name: str
    description: str
    unit: str
    default: object
    support: tuple[float, float] = POSITIVE
    dim: str | None = None
    closed: tuple[float, ...] = ()
    typical: object = None


@dataclass(frozen=True)
class Element:
    """One number of a parameter. ``label`` is ``r`` or, for one of several, ``q[trawl]``."""

    label: str
    parameter: Parameter
    index: int
    prior: Prior
    is_default: bool

    def of(self, draws: Draws) -> Array:
        values = draws[self.parameter.name]
        return values if self.parameter.dim is None else values[:, self.index]

    def __str__(self) -> str:
        return f"{self.label} {'=' if self.prior.is_fixed else '~'} {self.prior}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    @property
    def _typical(self) -> Prior:
        spec = self.parameter.default if self.parameter.typical is None else self.parameter.typical
        spec = spec[self.index] if isinstance(spec, list) else spec
        return self.prior if spec is None else parse_prior(spec)

    @cached_property
    def tamed(self) -> Prior:
        """The prior or, if that is so vague that its draws may be absurd, the parameter's typical one within it."""
        typical = self._typical
        if self.prior.is_fixed or typical.is_fixed or typical == self.prior:
            return self.prior
        low, high = self.prior.support
        with np.errstate(all="ignore"):
            if low >= typical.support[1] or high <= typical.support[0] or not _is_vaguer(self.prior, typical):
                return self.prior
            typical = typical.within(low, high)
            own, usual = self.prior.quantile(0.5), typical.quantile(0.5)
            # A prior may be flat in the value or in its logarithm. One that is neither knows better than the default.
            fall = self.prior.log_density(own) - self.prior.log_density(usual)
            is_flat = not np.fmin(fall, fall + np.log(own / usual)) > _FLAT_ENOUGH
        if is_flat and low < usual < high:
            return typical
        # One that rules the typical values out, and spans hundreds of orders, is kept to its end that is nearest them.
        near = usual / _ABSURD**0.5, usual * _ABSURD**0.5
        spans_orders = usual > 0 and not usual / _ABSURD < own < usual * _ABSURD
        return self.prior.within(*near) if spans_orders and np.ptp(self.prior.cdf(near)) > 1 / _ABSURD else self.prior

    @property
    def central(self) -> Prior:
        """The prior to centre another default on: its own, unless it is vague and its median absurd."""
        if self.is_default or self._typical.median / _ABSURD < self.prior.median < self._typical.median * _ABSURD:
            return self.prior
        return self.tamed


def _is_vaguer(prior: Prior, typical: Prior) -> bool:
    (low, high), (usual_low, usual_high) = prior.quantile([0.1, 0.9]), typical.quantile([0.1, 0.9])
    spans_more_orders = low >= 0 and usual_low > 0 and not high / low < (usual_high / usual_low) ** _VAGUER
    is_wider = not high - low < _VAGUER * (usual_high - usual_low) and not high < _VAGUER * low
    return bool(spans_more_orders or is_wider)


def element_labels(name: str, labels: Sequence[object]) -> list[str]:
    """``name[label]`` for each label, or the bare name where there is only one."""
    return [name] if len(labels) == 1 else [f"{name}[{label}]" for label in labels]


def prior_names(parameters: Sequence[Parameter], coords: Mapping[str, Sequence[object]]) -> list[str]:
    """Every name that may be given a prior."""
    elements = [f"{each.name}[{label}]" for each in parameters if each.dim for label in coords[each.dim]]
    return [*(each.name for each in parameters), *elements]


class Priors(Mapping[str, Prior]):
    """The prior of every element of every parameter, by label.

    In ``given``, ``q`` sets all the elements of ``q`` and ``q[trawl]`` sets one.
    """

    def __init__(
        self, parameters: Sequence[Parameter], coords: Mapping[str, Sequence[object]], given: Mapping[str, object]
    ) -> None:
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.elements: list[Element] = []
        valid = prior_names(parameters, coords)
        for parameter in parameters:
            labels = list(coords[parameter.dim]) if parameter.dim else [None]
            defaults = parameter.default if isinstance(parameter.default, list) else [parameter.default] * len(labels)
            for index, shown in enumerate(element_labels(parameter.name, labels)):
                own = f"{parameter.name}[{labels[index]}]" if parameter.dim else parameter.name
                key = next((key for key in (own, parameter.name) if key in given), None)
                prior = _checked(shown, parameter, defaults[index] if key is None else given[key])
                self.elements.append(Element(shown, parameter, index, prior, key is None))
        for name in given:
            if name not in valid:
                raise unknown_name("prior name", name, valid)
        self._by_label = {element.label: element.prior for element in self.elements}

    @property
    def free(self) -> list[Element]:
        return [element for element in self.elements if not element.prior.is_fixed]

    def mark_defaults(self, labels: Collection[str]) -> None:
        """Record which priors were defaults when a saved fit was made."""
        self.elements = [replace(element, is_default=element.label in labels) for element in self.elements]

    def __getitem__(self, label: str) -> Prior:
        return self._by_label[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_label)

    def __len__(self) -> int:
        return len(self._by_label)

    def of(self, name: str) -> list[Prior]:
        """The priors of one parameter's elements, in order."""
        return [element.prior for element in self.elements if element.parameter.name == name]

    def unpack(self, free_values: Array) -> Draws:
        """From a (draws, free elements) matrix to all the parameters by name, the fixed ones included."""
        size = len(free_values)
        free_columns = iter(free_values.T)
        columns: dict[str, list[Array]] = {name: [] for name in self.parameters}
        for element in self.elements:
            prior = element.prior
            values = np.full(size, prior.parameters[0]) if prior.is_fixed else next(free_columns)
            columns[element.parameter.name].append(values)
        return {
            name: np.stack(values, axis=1) if self.parameters[name].dim else np.ascontiguousarray(values[0])
            for name, values in columns.items()
        }

    def fixed_values(self, size: int) -> Draws:
        """Every parameter for ``size`` draws, with NaN for the free elements."""
        return self.unpack(np.full((size, len(self.free)), np.nan))

    def pack(self, draws: Draws) -> Array:
        """The inverse of ``unpack``."""
        return np.column_stack([element.of(draws) for element in self.free])

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        """A (size, free elements) matrix of independent draws."""
        return np.array([element.prior.draw(size, rng) for element in self.free]).reshape(-1, size).T

    def draw(self, size: int, rng: np.random.Generator) -> Draws:
        return self.unpack(self.draw_free(size, rng))

    def starts(self, shares: Array) -> Draws:
        """Values for chains to start at, from a (draws, free elements) matrix of shares between 0 and 1."""
        values = [element.tamed.quantile(column) for element, column in zip(self.free, shares.T, strict=True)]
        return self.unpack(np.array(values).reshape(-1, len(shares)).T)

    def log_density(self, draws: Draws) -> Array:
        """The joint log density of the free elements, for each draw."""
        return np.sum([element.prior.log_density(element.of(draws)) for element in self.elements], axis=0)

    def table(self) -> pd.DataFrame:
        rows = [
            {
                "parameter": element.label,
                "meaning": element.parameter.description,
                "unit": element.parameter.unit,
                "prior": f"fixed at {element.prior}" if element.prior.is_fixed else str(element.prior),
                "source": "default" if element.is_default else "given",
            }
            for element in self.elements
        ]
        return pd.DataFrame(rows, columns=["parameter", "meaning", "unit", "prior", "source"])

    def __repr__(self) -> str:
        return "\n".join(map(str, self.elements))

    def _repr_html_(self) -> str:
        return self.table().to_html(index=False)


def _checked(label: str, parameter: Parameter, spec: object) -> Prior:
    low, high = parameter.support
    try:
        prior = parse_prior(spec)
        if prior.is_fixed:
            inside = low < prior.parameters[0] < high or prior.parameters[0] in parameter.closed
        else:
            inside = prior.support[0] < high and prior.support[1] > low
        if not inside:
            raise InputError(f"{prior} lies outside the parameter's range, {low:g} to {high:g}.")
        return prior if prior.is_fixed else prior.within(low, high)
    except InputError as error:
        raise InputError(f"Prior for {label}: {error}") from None
