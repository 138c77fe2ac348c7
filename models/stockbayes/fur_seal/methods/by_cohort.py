"""The methods of Zhdanova, Kuzin & Frisman (2018), in which survival is constant within a cohort.

Equation numbers are that paper's. Its w02 is ``two_year``, w27 ``bachelor``, w ``bull`` and w01 ``juvenile``.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stockbayes.core.types import Array
from stockbayes.fur_seal.dynamics import BACHELOR_YEARS, BULL_AGE, recruits_from_bulls, run_backward, run_forward
from stockbayes.fur_seal.herd import Herd
from stockbayes.fur_seal.methods.result import (
    BACHELOR,
    BULL,
    JUVENILE,
    TWO_YEAR,
    Interval,
    MethodResult,
    MethodSettings,
)

_HALVINGS = 50
_SEARCH_POINTS = 2001


class Cohorts:
    """The cohorts that reach seven within the data. A missing count makes a cohort's results NaN."""

    def __init__(self, herd: Herd) -> None:
        self.born = herd.males_born[: herd.complete]
        #: At the ages 2 to 6.
        self.harvests = list(herd.cohort_harvest[1:, : herd.complete])
        self.bulls, self.spared = herd.bulls[BULL_AGE:], herd.spared[BACHELOR_YEARS:-1]
        self.later_harvest = herd.later_harvest[BULL_AGE:]
        #: One, or NaN for a cohort with a missing count.
        self.one = 1 + 0 * (self.born + self.bulls + self.spared)
        self.ceiling = herd.bull_ceiling[BACHELOR_YEARS:] * self.one

    def two_year(self, bachelor: Array, bull: Array) -> Array:
        """Eqs 8 and 15-16, with the recruits no fewer than were later harvested."""
        recruits = np.maximum(recruits_from_bulls(self.bulls, self.spared, bull), self.later_harvest)
        return run_backward(recruits, self.harvests, [bachelor] * len(self.harvests)) / self.born

    def juvenile(self, bachelor: Array, bull: Array) -> Array:
        """Eq 17."""
        return self.two_year(bachelor, bull) / bachelor

    def recruits(self, two_year: Array, bachelor: Array) -> Array:
        """Eq 10."""
        return run_forward(two_year * self.born, self.harvests, [bachelor] * len(self.harvests))

    def lowest(self, suffices: Callable[[Array], Array]) -> Array:
        """By bisection, the lowest survival that meets a condition which all higher ones meet; 1 if none does."""
        low, high = 0 * self.one, self.one
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            enough = suffices(middle)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high

    def lowest_bachelor(self, two_year: Array) -> Array:
        """w27L: eqs 10-11 with bull survival as high as the bachelors'."""
        return self.lowest(lambda bachelor: self.two_year(bachelor, bachelor) <= two_year)

    def highest_bachelor(self, two_year: Array, lowest_bull: Array) -> Array:
        """w27U: eqs 10-11 with bull survival at its lowest."""
        return self.lowest(lambda bachelor: self.two_year(bachelor, lowest_bull) <= two_year)

    def lowest_bull(self, bachelor: Array) -> Array:
        """The bull survival that equals the juvenile survival it implies: eq 14 over w27."""
        without_bulls = run_backward(self.bulls, self.harvests, [bachelor] * len(self.harvests))
        crossing = without_bulls / (self.born + self.spared * bachelor**-BACHELOR_YEARS) / bachelor
        return np.maximum(crossing, self.juvenile(bachelor, self.ceiling))


def trites(herd: Herd, settings: MethodSettings) -> MethodResult:
    """Eq 7: no male outlived the harvest, or half of the four-year-olds were taken. Bachelor survival is assumed."""
    cohorts, bachelor = Cohorts(herd), settings.bachelor_survival
    at_2, at_3, at_4 = cohorts.harvests[:3]
    lower = run_backward(0.0, cohorts.harvests, [bachelor] * len(cohorts.harvests)) / cohorts.born
    upper = run_backward(2 * at_4, [at_2, at_3], [bachelor, bachelor]) / cohorts.born
    two_year = Interval.with_midpoint(lower, upper)
    note = (
        f"trites assumes a bachelor survival of {bachelor:g}, and that half or more of the four-year-olds were "
        "harvested. Under a lighter harvest its upper bound is too low."
    )
    return MethodResult({JUVENILE: Interval(*(each / bachelor for each in two_year)), TWO_YEAR: two_year}, notes=[note])


def _first_bounds(cohorts: Cohorts) -> tuple[Interval, Interval, Array]:
    """Eqs 8-9, the bachelor bounds that follow from eqs 10-11, and the lowest bull survival, sqrt(w02U)."""
    root = cohorts.lowest(lambda survival: cohorts.juvenile(survival, survival) <= survival)
    two_year = Interval.with_midpoint(cohorts.two_year(cohorts.one, cohorts.one), root**2)
    limits = cohorts.lowest_bachelor(two_year.estimate), cohorts.highest_bachelor(two_year.estimate, root)
    return two_year, Interval.with_midpoint(*limits), root


def _result(cohorts: Cohorts, two_year: Interval, bachelor: Interval, juvenile: tuple[Array, Array]) -> MethodResult:
    """Bull survival lies between the highest juvenile and the lowest bachelor survival, and under its ceiling."""
    recruits = cohorts.recruits(two_year.estimate, bachelor.estimate)
    implied = np.divide(cohorts.bulls - recruits, cohorts.spared, out=np.nan * recruits, where=cohorts.spared > 0)
    bull = Interval(np.minimum(juvenile[1], cohorts.ceiling), np.minimum(bachelor.lower, cohorts.ceiling), implied)
    first_year = Interval(*juvenile, two_year.estimate / bachelor.estimate)
    return MethodResult({JUVENILE: first_year, TWO_YEAR: two_year, BACHELOR: bachelor, BULL: bull}, recruits)


def modified_trites(herd: Herd, settings: MethodSettings) -> MethodResult:
    """Eqs 8-9: the older survivals all 1, or all as low as the juveniles'."""
    cohorts = Cohorts(herd)
    two_year, bachelor, root = _first_bounds(cohorts)
    return _result(cohorts, two_year, bachelor, (two_year.lower, root))


def _iterate(herd: Herd, settings: MethodSettings, tied: bool) -> MethodResult:
    cohorts = Cohorts(herd)
    two_year, bachelor, _ = _first_bounds(cohorts)
    iterations, moving = np.zeros(herd.complete, dtype=int), ~np.isnan(cohorts.one)
    for _ in range(settings.max_iterations):
        lower = cohorts.two_year(bachelor.upper, bachelor.lower)
        lowest_bull = bachelor.lower if tied else cohorts.lowest_bull(bachelor.lower)
        narrowed = Interval.with_midpoint(lower, cohorts.two_year(bachelor.lower, lowest_bull))
        lowest = cohorts.lowest_bachelor(narrowed.estimate)
        highest = lowest if tied else cohorts.highest_bachelor(narrowed.estimate, narrowed.upper / lowest)
        before, after = np.array([two_year, bachelor]), np.array([narrowed, Interval.with_midpoint(lowest, highest)])
        two_year, bachelor = (Interval(*each) for each in np.where(moving, after, before))
        iterations += moving
        moving &= np.abs(after - before).max(axis=(0, 1)) >= settings.tolerance
        if not moving.any():
            break
    juvenile = two_year.lower / bachelor.upper, two_year.upper / bachelor.lower
    result = _result(cohorts, two_year, bachelor, juvenile)
    if tied:
        result.intervals[BULL] = Interval(*[result.intervals[BULL].upper] * 3)
    return replace(result, iterations=iterations, unsettled=moving)


def iterated(herd: Herd, settings: MethodSettings) -> MethodResult:
    """Eqs 10-14: the bachelor bounds and the juvenile bounds narrow each other in turn."""
    note = (
        "The iterated method narrows its bounds around their own midpoint, which rises at every step, so the truth can "
        "lie far outside them. Run to a fine tolerance, it ends near juvenile = bull = bachelor survival. A tolerance "
        "of 0.01 stops it after a few steps."
    )
    return replace(_iterate(herd, settings, tied=False), notes=[note])


def collapsed(herd: Herd, settings: MethodSettings) -> MethodResult:
    """The same iteration with bull survival tied to the lower bachelor bound, which makes the bounds merge."""
    note = "collapsed merges its bounds by assuming that bulls survive as well as bachelors. That is not precision."
    return replace(_iterate(herd, settings, tied=True), notes=[note])


def joint(herd: Herd, settings: MethodSettings) -> MethodResult:
    """Eqs 15-17: the extremes under juvenile <= bull <= bachelor <= 1 (Figure 5), then those of Figure 6.

    Figure 6 fixes bachelor survival at the middle of its range, and takes the middle of what that leaves for bulls.
    """
    cohorts = Cohorts(herd)
    one, ceiling = cohorts.one, cohorts.ceiling
    lowest = cohorts.lowest(lambda bachelor: cohorts.juvenile(bachelor, bachelor) <= np.minimum(bachelor, ceiling))
    bachelor = Interval.with_midpoint(lowest, one)
    bull = Interval.with_midpoint(cohorts.lowest_bull(bachelor.estimate), np.minimum(bachelor.estimate, ceiling))
    juvenile = Interval(
        *(cohorts.juvenile(bachelor.estimate, each) for each in (bull.upper, bull.lower, bull.estimate))
    )
    # Eq 14 is not monotone in bachelor survival, so its largest value has to be searched for.
    candidates = np.linspace(lowest, one, _SEARCH_POINTS)
    most_two_year = (candidates * cohorts.lowest_bull(candidates)).max(axis=0)
    least, two_year = cohorts.juvenile(one, ceiling), juvenile.estimate * bachelor.estimate
    intervals = {
        JUVENILE: Interval(least, np.minimum(lowest, ceiling), juvenile.estimate),
        TWO_YEAR: Interval(least, most_two_year, two_year),
        BACHELOR: bachelor,
        BULL: Interval(cohorts.lowest_bull(one), ceiling, bull.estimate),
        f"{JUVENILE}_narrowed": juvenile,
        f"{BULL}_narrowed": bull,
    }
    return MethodResult(intervals, cohorts.recruits(two_year, bachelor.estimate))
