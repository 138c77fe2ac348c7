"""The other growth curves that Frisman names, for the option ``curve``. Each replaces ``growth_rate``."""

from types import SimpleNamespace

import numpy as np

from stockbayes.core.types import Tensor
from stockbayes.priors.parameters import Parameter
from stockbayes.priors.prior import lognormal


def beverton_holt(survivors: Tensor, b: Tensor, p: SimpleNamespace) -> Tensor:
    """Z = a X / (1 + b X). The paper writes X / (a + b X); here a and b mean what they do in Ricker's curve."""
    return np.log(p.a) - np.log1p(b * survivors)


def hassell(survivors: Tensor, b: Tensor, p: SimpleNamespace) -> Tensor:
    """Z = a X / (1 + b X)^c. It is Beverton and Holt's curve if c is 1, and nears Ricker's as c grows."""
    return np.log(p.a) - p.c * np.log1p(b * survivors)


CURVES = {"beverton-holt": beverton_holt, "hassell": hassell}
#: 95% of the prior of c lies between 0.5 and 8, which spans a curve that keeps rising and one like Ricker's.
CURVE_PARAMETERS = {"hassell": [Parameter("c", "power of crowding in Hassell's curve", "", lognormal(2, 0.7))]}
