"""The option ``harvest=rate``: a larger cohort yields more. The papers take the harvest as given.

Take the males of a cohort who would have reached seven with no hunt. The log odds that one of them is lost to it follow
a random walk from cohort to cohort. The fit has that walk's density, and a simulation draws from it.
"""

from typing import Any

import numpy as np

from stockbayes.core import maths
from stockbayes.core.densities import normal_log_density
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.fur_seal.dynamics import BULL_AGE
from stockbayes.fur_seal.survivals import ordered_survivals

#: The prior sd of the first harvested cohort's log odds.
FIRST_ODDS_SD = 2.0
_SLOPE_STEP = 1e-4
#: A simulated harvest is within e to this power, either way, of the cohort's own.
_WIDEST_LOG_SCALE, _BISECTIONS = 30.0, 50


class _Cohorts:
    """Those that are taken by rate, along the last axis. ``model`` gives the equations."""

    def __init__(self, model: Any, values: Any, pups: Tensor, juvenile: Tensor, bachelor: Tensor) -> None:
        self.model, self.p, self.at = model, model.equation_parameters(values), np.flatnonzero(model.taken_by_rate)
        males = model.males_born(pups[..., self.at], self.p)
        self.yearlings = model.yearlings(males, juvenile[..., self.at], self.p)
        self.survivals = [bachelor[..., periods[self.at]] for periods in model.layout.life_periods(len(model.herd))]
        self.unharvested = self.at_seven(0.0)
        self.step_sd = maths.where(self.at == self.at[0], FIRST_ODDS_SD, self.p.sigma_harvest)

    def at_seven(self, scale: Tensor) -> Tensor:
        """Eq 5, with each harvest so many times the reported one."""
        males = self.yearlings
        for age, survival in enumerate(self.survivals, start=1):
            harvest = maths.minimum(scale * self.model.herd.cohort_harvest[age - 1, self.at], males)
            males = self.model.bachelors(males, harvest, survival, np.array(age), self.p)
        return males

    def log_odds(self, recruits: Tensor) -> Tensor:
        return np.log(self.unharvested / recruits - 1)


def log_density(model: Any, graph: Any, juvenile: Tensor, bachelor: Tensor) -> Tensor:
    """Of the log of each cohort's harvest, given its split by age."""
    cohorts = _Cohorts(model, graph, graph["pups"], juvenile, bachelor)
    log_odds = cohorts.log_odds(recruits := graph["recruits"][cohorts.at + BULL_AGE])
    steps = log_odds - maths.concatenate([np.zeros(1), log_odds[:-1]])
    # The Jacobian from those odds to the harvest. Its closed form needs recruits that fall in a line with the harvest.
    if "bachelors" in model.replaced_equations:
        less, more = (cohorts.at_seven(1 + change) for change in (-_SLOPE_STEP, _SLOPE_STEP))
        slope = cohorts.unharvested / recruits * (less - more) / (2 * _SLOPE_STEP) / (cohorts.unharvested - recruits)
    else:
        slope = cohorts.unharvested / recruits
    return (normal_log_density(steps, 0.0, cohorts.step_sd) + np.log(slope)).sum()


def drawn_harvest(model: Any, draws: Draws, rng: np.random.Generator) -> Array:
    """For prior draws, as (draws, years, ages 1 to 6). A cohort that is taken by rate keeps its split by age."""
    herd, size = model.herd, len(draws["log_pups"])
    # The last column stands for the cohorts born before the data.
    scale = np.ones((size, len(herd) + 1))
    if model.taken_by_rate.any():
        juvenile, _, bachelor = ordered_survivals(draws, model.layout, len(herd))
        cohorts = _Cohorts(model, draws, np.exp(draws["log_pups"]), juvenile, bachelor)
        wanted = np.cumsum(rng.normal(0, cohorts.step_sd), axis=1)
        log_scale, reach = np.zeros(wanted.shape), _WIDEST_LOG_SCALE
        with np.errstate(all="ignore"):
            for _ in range(_BISECTIONS):
                reach /= 2
                recruits = cohorts.at_seven(np.exp(log_scale))
                is_too_much = ~(recruits > 0) | (cohorts.log_odds(recruits) > wanted)
                log_scale += np.where(is_too_much, -reach, reach)
        scale[:, cohorts.at] = np.exp(log_scale)
    born = np.maximum(np.arange(len(herd))[:, None] - np.arange(1, BULL_AGE), -1)
    return herd.harvest * scale[:, born]
