"""The option ``low_stock``: below a threshold of depletion, production falls in proportion to the stock."""

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor
from stockbayes.production.equations import bmsy_share


def low_stock_factor(depletion: Tensor, threshold: float) -> Tensor:
    """min(1, P / threshold): the share of its surplus that a small stock achieves."""
    return maths.minimum(depletion, threshold) / threshold


def low_stock_peak(share: Tensor, shape: Tensor, threshold: float) -> Tensor:
    """Bmsy / K of Pella and Tomlinson's curve, from its ``share`` without the threshold.

    A threshold above that share moves the peak up to itself, but no further than the peak of P times the curve.
    """
    # P times the curve peaks at (2 / (m + 1))^(1 / (m - 1)): the root of the share for the shape (m + 1) / 2.
    highest = np.sqrt(bmsy_share((shape + 1) / 2))
    return maths.maximum(share, maths.minimum(highest, threshold))
