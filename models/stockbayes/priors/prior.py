"""One prior: a named distribution with optional limits, or a fixed value."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.priors.distributions import DISTRIBUTIONS, INF

FIXED = "Fixed"


@lru_cache(maxsize=1024)
def _frozen(kind: str, parameters: tuple[float, ...]) -> Any:
    """Freezing costs as much as ten evaluations, so equal priors share one. It stays out of a pickled prior."""
    return DISTRIBUTIONS[kind].frozen(*parameters)


@dataclass(frozen=True)
class Prior:
    """A distribution from ``DISTRIBUTIONS``, cut to ``lower`` and ``upper`` and renormalised.

    ``kind`` is ``"Fixed"``, with one parameter, for a quantity that is not estimated.
    """

    kind: str
    parameters: tuple[float, ...]
    lower: float = -INF
    upper: float = INF

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", tuple(float(value) for value in self.parameters))
        if not all(math.isfinite(value) for value in self.parameters):
            raise InputError(f"{self} has a parameter that is not a finite number.")
        if self.is_fixed:
            return
        distribution = DISTRIBUTIONS[self.kind]
        named = dict(zip(distribution.parameters, self.parameters, strict=True))
        for name in distribution.positive:
            if named[name] <= 0:
                raise InputError(f"In {self}, {name} must be above zero.")
        if self.kind == "LogNormal" and abs(named["mu"]) > 100:
            raise InputError(f"In {self}, mu is the logarithm of the median. Write LogNormal(median=..., sigma=...).")
        if self.kind == "Triangular" and not named["lower"] <= named["c"] <= named["upper"]:
            raise InputError(f"In {self}, the peak c must lie between the limits.")
        if not self.support[0] < self.support[1]:
            raise InputError(f"{self} allows no values: its lower limit must be below its upper limit.")

    @property
    def is_fixed(self) -> bool:
        return self.kind == FIXED

    @property
    def natural_support(self) -> tuple[float, float]:
        """The range of the distribution before any cut."""
        if self.is_fixed:
            return self.parameters[0], self.parameters[0]
        return DISTRIBUTIONS[self.kind].support(*self.parameters)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.natural_support
        return max(low, self.lower), min(high, self.upper)

    @property
    def is_truncated(self) -> bool:
        return self.support != self.natural_support

    def within(self, lower: float, upper: float) -> Self:
        """This prior cut to a range. Limits that cut nothing are dropped."""
        low, high = self.natural_support
        lower, upper = max(lower, self.lower), min(upper, self.upper)
        return replace(self, lower=lower if lower > low else -INF, upper=upper if upper < high else INF)

    @property
    def _uncut(self) -> Any:
        return _frozen(self.kind, self.parameters)

    @cached_property
    def _tail_masses(self) -> tuple[bool, float, float]:
        """Whether to count from the upper tail, for precision far above the median; and the mass at each limit."""
        limits = np.array(self.support)
        with np.errstate(divide="ignore", over="ignore"):
            from_above = bool(self._uncut.cdf(limits[0]) > 0.5)
            start, end = (self._uncut.sf if from_above else self._uncut.cdf)(limits)
        return from_above, float(start), float(end)

    @property
    def mass(self) -> float:
        """The share of the uncut distribution that lies within the limits."""
        _, start, end = self._tail_masses
        return abs(end - start)

    def quantile(self, probability: ArrayLike) -> Array:
        probability = np.asarray(probability, dtype=float)
        if self.is_fixed:
            return np.full(probability.shape, self.parameters[0])
        from_above, start, end = self._tail_masses
        inverse = self._uncut.isf if from_above else self._uncut.ppf
        with np.errstate(divide="ignore", over="ignore"):  # A very vague prior's quantiles pass the largest float.
            return np.clip(inverse(start + probability * (end - start)), *self.support)

    @property
    def median(self) -> float:
        """The commonest kinds need no SciPy, whose import would double the time that checking an input takes."""
        if not self.is_truncated and self.kind in {"LogNormal", "Uniform"}:
            return math.exp(self.parameters[0]) if self.kind == "LogNormal" else sum(self.parameters) / 2
        return float(self.quantile(0.5))

    def cdf(self, value: ArrayLike) -> Array:
        from_above, start, end = self._tail_masses
        cumulative = self._uncut.sf if from_above else self._uncut.cdf
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray((cumulative(np.clip(value, *self.support)) - start) / (end - start))

    def draw(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        if self.is_fixed or self.is_truncated:
            return self.quantile(rng.random(size))
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self._uncut.rvs(size=size, random_state=rng))

    def log_density(self, value: ArrayLike) -> Array:
        value = np.asarray(value, dtype=float)
        if self.is_fixed:
            return np.zeros(value.shape)
        low, high = self.support
        with np.errstate(all="ignore"):
            density = self._uncut.logpdf(value) - math.log(self.mass)
        # A formula may have no value at the very end of an open range.
        return np.where((value >= low) & (value <= high) & ~np.isnan(density), density, -INF)

    def to_unbounded(self, value: ArrayLike) -> Array:
        """Map the support onto the real line by a log or logit."""
        low, high = self.support
        value = np.asarray(value, dtype=float)
        if low == -INF and high == INF:
            return value
        with np.errstate(divide="ignore"):
            return (np.log(value - low) if low > -INF else 0.0) - (np.log(high - value) if high < INF else 0.0)  # type: ignore[return-value]

    def from_unbounded(self, position: ArrayLike) -> tuple[Array, Array]:
        """Invert ``to_unbounded``: the value, and the log of its derivative."""
        low, high = self.support
        position = np.asarray(position, dtype=float)
        if low > -INF and high < INF:
            log_share, log_rest = -np.logaddexp(0, -position), -np.logaddexp(0, position)
            return low + (high - low) * np.exp(log_share), math.log(high - low) + log_share + log_rest
        if low > -INF:
            return low + np.exp(position), position
        if high < INF:
            return high - np.exp(-position), -position
        return position, np.zeros(position.shape)

    def text(self, digits: int | None = None) -> str:
        """The form that ``parse_prior`` reads; exact unless ``digits`` rounds it for display."""

        def number(value: float) -> str:
            return repr(float(value)) if digits is None else f"{value:.{digits}g}"

        if self.is_fixed:
            return number(self.parameters[0])
        text = f"{self.kind}({', '.join(map(number, self.parameters))})"
        if digits is not None and self.kind == "LogNormal" and abs(self.parameters[0]) <= 100:
            text = f"LogNormal(median={number(math.exp(self.parameters[0]))}, sigma={number(self.parameters[1])})"
        limits = [
            f"{side}={number(at)}" for side, at in (("lower", self.lower), ("upper", self.upper)) if abs(at) < INF
        ]
        return f"Truncated({text}, {', '.join(limits)})" if limits else text

    def __str__(self) -> str:
        return self.text(digits=4)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def fixed(value: float) -> Prior:
    return Prior(FIXED, (value,))


def lognormal(median: float, sigma: float) -> Prior:
    """log x ~ Normal(log median, sigma)."""
    return Prior("LogNormal", (math.log(median), sigma))
