"""The options ``pregnancy_errors`` and ``random_pregnancy``, which wrap the known pregnancy rates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.cohort.equations import CohortEquations
from stockbayes.core.maths import logit
from stockbayes.core.types import Array, Draws, Tensor

if TYPE_CHECKING:
    import pymc as pm

SAMPLED = "sampled_pregnancy"


def vary_pregnancy(rates: Tensor, deviations: Tensor) -> Tensor:
    """Add deviations to the logit of each rate."""
    return rates / (rates + (1 - rates) * np.exp(-deviations))


class UncertainPregnancy(CohortEquations):
    #: The samples that state an error, and as (samples, years), how far each year's rate moves with each of them.
    samples: pd.DataFrame
    sample_slopes: Array

    @property
    def is_pregnancy_known(self) -> bool:
        return not self.options.random_pregnancy and "sample" not in self.coords

    def mean_pregnancy(self, rates: Tensor, values: Tensor) -> Tensor:
        """``rates`` by year, moved as far as the true rates of the samples lie from those seen."""
        if "sample" not in self.coords:
            return rates
        return rates + (values[SAMPLED] - self.samples["rate"].to_numpy()) @ self.sample_slopes

    def add_pregnancy(self, graph: "pm.Model") -> None:
        import pymc as pm

        from stockbayes.core.graphs import autoregression

        if self.is_pregnancy_known:
            super().add_pregnancy(graph)
            return
        rates = self.mean_pregnancy(pm.Data("mean_pregnancy", self.pregnancy, dims="year"), graph)
        if self.options.random_pregnancy:
            series = autoregression(pm.Normal("pregnancy_innovation", dims="year"), graph["rho_pregnancy"])
            rates = vary_pregnancy(rates, graph["sigma_pregnancy"] * series)
        pm.Deterministic("pregnancy", rates, dims="year")

    def coming_pregnancy(self, draws: Draws) -> Array:
        """Each draw's rate from the year after the last catch on, before any random deviation."""
        return np.broadcast_to(self.mean_pregnancy(self.pregnancy, draws)[..., -1], len(draws["m"]))

    @np.errstate(all="ignore")
    def last_deviation(self, draws: Draws) -> Array:
        """That year's deviation in sds, from the fitted rate. It is zero where no deviation could move the rate."""
        deviation = (logit(draws["pregnancy"][:, -1]) - logit(self.coming_pregnancy(draws))) / draws["sigma_pregnancy"]
        return np.where(np.isfinite(deviation), deviation, 0.0)
