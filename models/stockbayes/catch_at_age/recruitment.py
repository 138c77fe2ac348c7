"""Stock-recruit curves. Each gives recruitment as a share of its reference level, from SSB as a share of its own."""

import numpy as np

from stockbayes.core.types import Tensor

#: The hockey stick's corner is rounded over this share of the SSB at the break, so that it has a slope everywhere.
_ROUNDING = 0.1


def beverton_holt(depletion: Tensor, steepness: Tensor) -> Tensor:
    """Of the unfished levels. ``steepness`` is the value at a fifth of the unfished SSB (Mace & Doonan 1988)."""
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def ricker(depletion: Tensor, steepness: Tensor) -> Tensor:
    """The same for Ricker's curve, whose steepness may be above one."""
    return depletion * np.exp(1.25 * np.log(5 * steepness) * (1 - depletion))


def hockey_stick(share_of_break: Tensor) -> Tensor:
    """In proportion to SSB up to the break, and level beyond it, in the smooth form of Mesnil & Rochet (2010)."""
    at_zero = np.hypot(1, _ROUNDING)
    return (share_of_break + at_zero - np.sqrt((share_of_break - 1) ** 2 + _ROUNDING**2)) / (1 + at_zero)
