"""The steady state of every draw at a constant Fbar, with the recent selectivity and biology.

With s the selectivity and l(a) the share of recruits that reach age a when F(a) = Fbar s(a):

    yield per recruit     = sum of l(a) x the share caught x catch weight
    spawning per recruit  = the SSB of l
    steady recruitment R  = exp(sigma_r^2 / 2) x the curve's median at SSB = R x spawning per recruit

The factor turns the curve's median into its mean. Survival has no process error here, as is usual.
"""

from collections.abc import Callable

import numpy as np

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.management.settings import recruitment_period
from stockbayes.core.types import Array, Draws

#: Steady recruitment is looked for between these multiples of the past mean.
_FEWEST_RECRUITS, _MOST_RECRUITS = 1e-6, 1e3


class SteadyStock:
    """``fbar`` is a number, or an array with the draws along its last axis. Results have its shape."""

    def __init__(self, model: AgeEquations, draws: Draws) -> None:
        self.model, self.p, self.selectivity = model, model.equation_parameters(draws), draws["selectivity"]
        self.biology = model.biology.mean(model.recent)
        self.m = np.broadcast_to(model.natural_mortality(self.biology.m, self.p), self.selectivity.shape)
        #: In thousands: the arithmetic mean over the option ``recruitment_years``.
        self.mean_recruits = draws["recruits"][:, recruitment_period(model)].mean(axis=1)

    def f_at_age(self, fbar: Array | float) -> Array:
        return np.asarray(fbar)[..., None] * self.selectivity

    def yield_per_recruit(self, fbar: Array | float) -> Array:
        """In kg, with the discards."""
        f = self.f_at_age(fbar)
        caught = self.model.numbers_per_recruit(f + self.m) * self.model.share_caught(f, self.m, self.p)
        return caught @ self.biology.catch_weight

    def spawning_per_recruit(self, fbar: Array | float) -> Array:
        """In kg."""
        f = self.f_at_age(fbar)
        return self.model.spawning_biomass(self.model.numbers_per_recruit(f + self.m), f, self.m, self.biology, self.p)

    def recruits_on_curve(self, fbar: Array | float) -> Array:
        """In thousands. It is zero where the stock cannot replace itself, and NaN where it grows without end."""
        spawning = self.spawning_per_recruit(fbar)
        log_mean_over_median = self.model.process_sd(self.p)[..., 0] ** 2 / 2

        def log_growth(log_recruits: Array) -> Array:
            recruits = np.exp(log_recruits)
            offspring = self.model.expected_recruits(recruits, recruits * spawning, self.p)
            return np.log(offspring + 1e-300) + log_mean_over_median - log_recruits

        past = np.broadcast_to(self.mean_recruits, spawning.shape)
        fewest, most = np.log(_FEWEST_RECRUITS * past), np.log(_MOST_RECRUITS * past)
        found = falling_root(log_growth, fewest, most, halvings=12)
        return np.where(found == fewest, 0.0, np.where(found == most, np.nan, np.exp(found)))


def falling_root(function: Callable[[Array], Array], low: Array, high: Array, halvings: int) -> Array:
    """Where a function falls through zero, by bisection and then a straight line; or the end beyond which it does.

    SciPy's vectorised solvers drop each element as it converges, which equations that hold every draw cannot follow.
    """
    at_low, at_high = function(low), function(high)
    is_outside, nearest_end = (at_low <= 0) | (at_high > 0), np.where(at_low <= 0, low, high)
    for _ in range(halvings):
        middle = (low + high) / 2
        value = function(middle)
        is_above = value > 0
        low, at_low = np.where(is_above, middle, low), np.where(is_above, value, at_low)
        high, at_high = np.where(is_above, high, middle), np.where(is_above, at_high, value)
    return np.where(is_outside, nearest_end, low + (high - low) * at_low / np.maximum(at_low - at_high, 1e-300))
