"""What keeps the state-space model's stock within reason: a yearly step can overshoot, even below zero."""

import math
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.production.state_space import Production

#: With known catches: the depletion that is left by a recorded catch which the stock could not have given.
DEPLETION_FLOOR = 0.001
#: With no process error there is no floor. A stock that falls to this depletion has died out.
_EXTINCT = 1e-15
#: Where F is a random walk: the share of a stock left after a year's crowding alone, and after its catch too, below
#: which the fall is softened.
_LEFT_BY_CROWDING, _LEFT_BY_CATCH = 0.7, 0.2
NO_BOUND = 50.0


def softened(share_left: Tensor, limit: float) -> Tensor:
    """The share itself, down to the limit. From there it bends away from zero."""
    below = maths.minimum(share_left, limit)
    return share_left - below + limit / (2 - below / limit)


def softened_crowding(depletion: Tensor, surplus: Tensor) -> Tensor:
    """The surplus, with a crash from far above K softened."""
    return depletion * (softened(1 + surplus / depletion, _LEFT_BY_CROWDING) - 1)


def softened_fall(depletion: Tensor, following: Tensor) -> Tensor:
    """Next year's depletion, with a steep fall softened."""
    return depletion * softened(following / depletion, _LEFT_BY_CATCH)


def log_above_zero(model: "Production", depletion: Tensor, following: Tensor) -> Tensor:
    """The log of next year's depletion, after a recorded catch that may have been more than the stock."""
    if model.walks:
        return np.log(softened_fall(depletion, following))
    return np.log(maths.maximum(following, _EXTINCT / 2 if model.can_die_out else DEPLETION_FLOOR))


def add_survival(model: "Production", graph: "pm.Model") -> None:
    """As in SSRA, that the catches were taken shows that the stock outlived them.

    A protected stock could otherwise lie on the floor through its unsurveyed hunt, giving catches far above its size.
    """
    import pymc as pm

    from stockbayes.core.graphs import wall

    if "survival" in model.constraints:
        least = _EXTINCT if model.can_die_out else DEPLETION_FLOOR * (1 + 1e-6)
        expected = graph["log_depletion"] - graph["process_deviation"]
        pm.Potential("survival", wall(expected.min() > math.log(least)))


def soft_bound_penalty(log_value: Tensor, log_lower: Tensor, log_upper: Tensor) -> Tensor:
    """500 d^2, where d is the distance of a logarithm outside its bounds. The form is JABBA's."""
    below, above = log_lower - log_value, log_value - log_upper
    return 500 * (below**2 * (below > 0) + above**2 * (above > 0))


def add_soft_bounds(model: "Production", graph: "pm.Model") -> None:
    """JABBA also holds estimated standard deviations below 0.2 for the process, and below 1 for surveys."""
    import pymc as pm

    penalty = (model.is_bounded * soft_bound_penalty(graph["log_depletion"], *model.log_bounds)).sum()
    for name, limit in (("sigma_proc", 0.2), ("sigma_obs", 1.0)):
        if model.is_jabba and not all(prior.is_fixed for prior in model.priors.of(name)):
            log_sigma = np.log(maths.maximum(graph[name], 1e-20))
            penalty += soft_bound_penalty(log_sigma, -NO_BOUND, math.log(limit)).sum()
    pm.Potential("soft_bounds", -penalty)
