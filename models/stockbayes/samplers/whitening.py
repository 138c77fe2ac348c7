"""Linear changes of variable, x = centre + L z, that make the posterior of z roughly round.

L L' is the inverse of NUTS's mass matrix.
"""

from dataclasses import dataclass

import numpy as np

from stockbayes.core.types import Array


@dataclass(frozen=True)
class DenseWhitening:
    """L is any lower triangular ``factor``. Its cost grows with the square of the number of parameters."""

    centre: Array
    factor: Array

    @property
    def arrays(self) -> dict[str, Array]:
        """As the engine takes it."""
        return {"centre": self.centre, "factor": self.factor}

    @property
    def log_volume(self) -> float:
        return float(np.linalg.slogdet(self.factor)[1])

    def to_position(self, whitened: Array) -> Array:
        return self.centre + whitened @ self.factor.T

    def to_whitened(self, position: Array) -> Array:
        return np.linalg.solve(self.factor, (position - self.centre).T).T

    def whitened_gradient(self, gradient: Array) -> Array:
        return gradient @ self.factor


@dataclass(frozen=True)
class LowRankWhitening:
    """L stretches along a few orthonormal ``axes``, one to a row, and then scales each parameter, at a linear cost."""

    centre: Array
    scale: Array
    axes: Array
    stretches: Array

    @property
    def arrays(self) -> dict[str, Array]:
        """As the engine takes it."""
        stretched = (self.stretches - 1)[:, None] * self.axes * self.scale
        return {"centre": self.centre, "scale": self.scale, "axes": self.axes, "stretched": stretched}

    @property
    def log_volume(self) -> float:
        return float(np.log(self.scale).sum() + np.log(self.stretches).sum())

    def to_position(self, whitened: Array) -> Array:
        return self.centre + self.scale * self._stretched(whitened, self.stretches)

    def to_whitened(self, position: Array) -> Array:
        return self._stretched((position - self.centre) / self.scale, 1 / self.stretches)

    def whitened_gradient(self, gradient: Array) -> Array:
        return self._stretched(gradient * self.scale, self.stretches)

    def _stretched(self, vectors: Array, stretches: Array) -> Array:
        return vectors + (vectors @ self.axes.T * (stretches - 1)) @ self.axes


type Whitening = DenseWhitening | LowRankWhitening
