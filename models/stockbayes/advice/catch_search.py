"""Constant catches that meet a goal, solved over the whole posterior."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stockbayes.advice.ensemble import Ensemble
from stockbayes.advice.projection import DEFAULT_LEVEL, NO_RISKS
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.scenario import DEFAULT_YEARS, CatchScenario
from stockbayes.core.types import Array

DEFAULT_PROBABILITY = 0.8
#: In multiples of the largest population.
_ABSURD_CATCH = 1e9
_RELATIVE_TOLERANCE = 1e-5


type Source = FitRecord | Ensemble


def takes_catches(fit: Source) -> bool:
    scenario = fit.model.Scenario
    return scenario is not None and issubclass(scenario, CatchScenario)


def require_catches(fit: Source) -> None:
    if not takes_catches(fit):
        raise InputError(
            f"The {fit.model.name} model is not projected under a catch, so it has no catch options. "
            "To compare hunting rules, use 'stockbayes strategy'."
        )


def steady_catch(fit: Source, years: int = DEFAULT_YEARS, probability: float = 0.5, **scenario: Any) -> float | None:
    """The largest constant catch that leaves the population no smaller after ``years``, with the given probability.

    None if even no catch does not.
    """
    return CatchSearch(fit, years=years, **scenario).steady(probability)


def catch_for_level(
    fit: Source,
    level: float = DEFAULT_LEVEL,
    probability: float = DEFAULT_PROBABILITY,
    years: int = DEFAULT_YEARS,
    **scenario: Any,
) -> float | None:
    """The largest constant catch that leaves at least ``level`` of the historical maximum after ``years``.

    The goal must hold with the given probability; each draw has its own maximum. None if even no catch falls short.
    """
    return CatchSearch(fit, years=years, **scenario).for_level(level, probability)


@dataclass(frozen=True)
class Ending:
    """Where one constant catch leaves each draw."""

    ratio: Array
    #: The size that reference levels apply to, at the end.
    size: Array
    historical_max: Array
    is_extinct: Array
    has_fallen_short: Array


class CatchSearch:
    """Searches under one scenario. They share their projections, which can take a second each."""

    def __init__(self, fit: Source, **scenario: Any) -> None:
        require_catches(fit)
        self._fit, self._scenario = fit, scenario
        self._tried: dict[float, Ending] = {}

    def outcome(self, catch: float) -> Ending:
        if catch not in self._tried:
            future = self._fit.project(catch=catch, **self._scenario)
            ends = (each[:, -1].copy() for each in (future.level_values, future.is_extinct, future.has_fallen_short))
            size, is_extinct, has_fallen_short = ends
            self._tried[catch] = Ending(future.ratio(), size, future.historical_max, is_extinct, has_fallen_short)
        return self._tried[catch]

    def steady(self, probability: float) -> float | None:
        return self._largest(lambda outcome: outcome.ratio - 1, probability)

    def for_level(self, level: float, probability: float) -> float | None:
        if not 0 < level <= 2:
            raise InputError(f"level is a share of the historical maximum, such as 0.7, not {level:g}.")
        return self._largest(lambda outcome: outcome.size / outcome.historical_max - level, probability)

    def _largest(self, margins: Callable[[Ending], Array], probability: float) -> float | None:
        """The bracket is widened until it holds the answer, so no limit of the search is ever returned."""
        from scipy.optimize import brentq

        if not 0 < probability < 1:
            raise InputError(f"probability must lie between 0 and 1, such as 0.8, not {probability:g}.")
        if probability != 0.5 and not self._fit.gives_risks:
            raise InputError(f"{NO_RISKS} Or ask for even odds, which the optimum stands for.")

        def margin(catch: float) -> float:
            """That of the worst draw which must succeed. Never zero, or Brent's method would stop on a plateau."""
            values = np.sort(np.nan_to_num(margins(self.outcome(catch)), nan=-1.0))
            return float(values[-max(math.ceil(probability * len(values) - 1e-9), 1)]) or 1e-300

        def bracket() -> tuple[float, float]:
            unsafe = min((catch for catch in self._tried if margin(catch) < 0), default=math.inf)
            return max(catch for catch in self._tried if catch < unsafe), unsafe

        if margin(0.0) < 0:
            return None
        scale = float(np.median(self.outcome(0.0).historical_max))
        while (ends := bracket())[1] == math.inf:
            if ends[0] > _ABSURD_CATCH * scale or not scale > 0:
                raise InputError(
                    "No catch, however large, breaks this goal, so it sets no limit. Choose a stricter one."
                )
            self.outcome(max(2 * ends[0], scale / 16))
        brentq(margin, *ends, xtol=_RELATIVE_TOLERANCE**2 * scale, rtol=_RELATIVE_TOLERANCE, maxiter=500)
        return bracket()[0]
