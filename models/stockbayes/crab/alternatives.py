"""The options that each put another form in the place of one of the crab model's equations."""

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.equations import CrabEquations
from stockbayes.crab.population.rates import Values


def _weakness(p: Values) -> Tensor:
    """Beverton and Holt's curve is R / R0 = 1 / (1 + weakness (S0 / S - 1))."""
    return (1 - p.steepness) / (4 * p.steepness)


class CrabAlternatives(CrabEquations):
    def fishery_selectivity(self, size: Array, p: Values) -> Tensor:
        if self.options.fishery_selectivity == "logistic":
            return maths.logistic(p.fishery_slope * (size - p.fishery_size))
        return super().fishery_selectivity(size, p)

    def recruitment(self, spawn: Tensor, p: Values) -> Tensor:
        """Direct recruits follow Beverton and Holt's curve of the spawning biomass."""
        if self.options.recruitment == "direct":
            return 1 / (1 + _weakness(p) * (1 / (spawn + 1e-100) - 1))
        return super().recruitment(spawn, p)

    def steady_spawn(self, loss: Tensor, p: Values) -> Tensor:
        if self.options.recruitment == "direct":
            return maths.maximum(1 / loss - _weakness(p), 0.0) / (1 - _weakness(p))
        return super().steady_spawn(loss, p)

    def size_after_moult(self, size: Array, p: Values) -> Tensor:
        """As printed, eq 15 has growth tend to the top class."""
        if "eq15" in self.options.printed_forms:
            return self.stock.grid.middle[-1] * (1 - np.exp(-p.k)) + size * np.exp(-p.k)
        return super().size_after_moult(size, p)

    def moult_sd(self, size: Array, p: Values) -> Tensor:
        """As printed, eq 16's ratio of sizes is exp(K) in every class."""
        if "eq16" in self.options.printed_forms:
            return p.sigma_0 * np.sqrt(maths.maximum(1 + (1 - np.exp(p.k)) / (2 * p.k), 0.01))
        return super().moult_sd(size, p)
