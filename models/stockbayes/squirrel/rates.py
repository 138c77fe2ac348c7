"""The parameters as the arguments of the equations: a fit's draws, or the variables of the PyMC model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.squirrel import dynamics


@dataclass(frozen=True)
class Rates:
    """From draws, each field is a column with a row for each, so it broadcasts over years, rules or a grid."""

    log_a: Array
    b0: Array
    b1: Array
    b2: Array
    #: log A; minus infinity if there is no hunt.
    log_intensity: Array
    s: Array
    rho: Array
    mu: Array
    sigma_proc: Array
    #: The least b allowed.
    floor: Array

    @classmethod
    def of(cls, draws: Tensor, crop_pairs: Array) -> Self:
        """The floor is each draw's least b over the recorded crops. Parameters that a model lacks do nothing."""

        def column(name: str, absent: float = 0.0) -> Tensor:
            if maths.is_symbolic(draws["a"]):
                return draws[name] if name in draws else np.float64(absent)
            return np.asarray(draws[name] if name in draws else np.full(len(draws["a"]), absent), float)[:, None]

        b0, b1, b2, s = map(column, ("b0", "b1", "b2", "s"))
        with np.errstate(divide="ignore"):
            log_intensity = -s * np.log(column("half_stock")) if "half_stock" in draws else np.log(column("A"))
        floor = dynamics.competition(b0, b1, b2, *np.unique(crop_pairs, axis=1)).min(axis=-1, keepdims=b0.ndim > 1)
        others = column("rho", 1.0), column("mu"), column("sigma_proc")
        return cls(np.log(column("a")), b0, b1, b2, log_intensity, s, *others, floor)

    @property
    def hunt(self) -> tuple[Array, ...]:
        return self.log_intensity, self.s, self.rho, self.mu

    def hunting(self, multiple: Array | float) -> Self:
        """These rates with A multiplied; zero closes the season."""
        with np.errstate(divide="ignore"):
            return replace(self, log_intensity=self.log_intensity + np.log(multiple))

    def competition(self, crop: Array | float, next_crop: Array | float) -> Array:
        return maths.maximum(dynamics.competition(self.b0, self.b1, self.b2, crop, next_crop), self.floor)

    def share(self, log_stock: Array) -> Array:
        return np.exp(dynamics.log_share(log_stock, *self.hunt))

    def log_survivors(self, log_stock: Array) -> Array:
        return log_stock + dynamics.log_escape(log_stock, *self.hunt)

    def step(self, log_stock: Array, b: Array) -> Array:
        """Next year's log stock, without noise."""
        return dynamics.step(log_stock, b, self.log_a, *self.hunt)

    def slope(self, log_stock: Array, b: Array) -> Array:
        """Of ``step``, by differences. A small departure from a path is multiplied by it each year."""
        return (self.step(log_stock + 1e-5, b) - self.step(log_stock - 1e-5, b)) / 2e-5
