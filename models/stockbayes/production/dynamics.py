"""Surplus production, in depletion P = B / K. The equations take numbers, NumPy arrays or PyTensor variables."""

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor

#: Fox's model is a limit. This far from it, results differ by a millionth and rounding does no harm.
FOX_OFFSET = 1e-6
#: The least depletion that a year's growth and catch can lead to in the state-space model.
DEPLETION_FLOOR = 0.001
#: Where F is a walk: the share of a stock left after a year's crowding alone, and after its catch too, below which
#: the fall is softened.
LEFT_BY_CROWDING, LEFT_BY_CATCH = 0.7, 0.2


def schaefer_surplus(depletion: Tensor, r: Tensor) -> Tensor:
    """r P (1 - P): a year's growth as a share of K, for r per year."""
    return r * depletion * (1 - depletion)


def pella_tomlinson_surplus(depletion: Tensor, r: Tensor, shape: Tensor) -> Tensor:
    """r P (1 - P^(m-1)) / (m - 1) for shape m: Schaefer's curve at m = 2, and Fox's as m tends to 1."""
    power = shape - 1 + FOX_OFFSET * (abs(shape - 1) < FOX_OFFSET / 2)
    return r * depletion * (1 - depletion**power) / power


def low_stock_factor(depletion: Tensor, threshold: Tensor) -> Tensor:
    """min(1, P / threshold): the share of its surplus that a small stock achieves."""
    return 1 + (depletion < threshold) * (depletion / (threshold + 1e-300) - 1)


def bmsy_share(shape: Tensor) -> Tensor:
    """Bmsy / K = m^(-1 / (m - 1))."""
    power = shape - 1 + FOX_OFFSET * (abs(shape - 1) < FOX_OFFSET / 2)
    return (1 + power) ** (-1 / power)


def softened(share_left: Tensor, limit: float) -> Tensor:
    """The share itself, down to the limit. From there it bends away from zero, which a yearly step overshoots."""
    below = maths.minimum(share_left, limit)
    return share_left - below + limit / (2 - below / limit)


def next_log_fishing(log_f_fmsy: Tensor, values: Tensor) -> Tensor:
    """The mean of next year's log F/Fmsy: a random walk at rho_f = 1, and otherwise one that returns to a level."""
    return values["rho_f"] * log_f_fmsy + (1 - values["rho_f"]) * np.log(values["usual_f_fmsy"])


def soft_bound_penalty(log_value: Tensor, log_lower: Tensor, log_upper: Tensor) -> Tensor:
    """500 d^2, where d is the distance of a logarithm outside its bounds. The form is JABBA's."""
    below, above = log_lower - log_value, log_value - log_upper
    return 500 * (below**2 * (below > 0) + above**2 * (above > 0))
