"""The option ``low_stock``: below a threshold of depletion, production falls in proportion to the stock."""

from stockbayes.core import maths
from stockbayes.core.types import Tensor


def low_stock_factor(depletion: Tensor, threshold: float) -> Tensor:
    """min(1, P / threshold): the share of its surplus that a small stock achieves."""
    return maths.minimum(depletion, threshold) / threshold


def low_stock_peak(share: Tensor, shape: Tensor, threshold: float) -> Tensor:
    """Bmsy / K of Pella and Tomlinson's curve, from its ``share`` without the threshold.

    A threshold above that share moves the peak up to itself, but no further than the peak of P times the curve.
    """
    power = shape - 1 + 1e-6 * (abs(shape - 1) < 5e-7)
    return maths.maximum(share, maths.minimum((1 + power / 2) ** (-1 / power), threshold))
