"""The prior of the growth rate r from a resilience category, or from a range."""

import math
from collections.abc import Sequence

from stockbayes.priors.prior import Prior, lognormal

#: The range of r for each resilience category (Froese et al. 2017), taken as a 95% interval.
RESILIENCE = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}


def r_prior(limits: Sequence[float]) -> Prior:
    """The lognormal with two standard deviations to each end of the range."""
    return lognormal(math.sqrt(limits[0] * limits[1]), math.log(limits[1] / limits[0]) / 4)
