"""The option ``steps``: the yearly step, taken in several parts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor, Values

if TYPE_CHECKING:
    from stockbayes.production.surplus import SurplusModel

_LEAST_WITHIN_YEAR = 1e-6


def year_path(model: "SurplusModel", depletion: Tensor, removal: Tensor, values: Values) -> list[Tensor]:
    """The depletion at the start of each part of a year, and at its end before any process error.

    ``values`` may have this year's ``season``: the share of the catch in each part. Each of n parts makes an nth of the
    change that a whole year would, if it were fished as hard as that part.
    """
    season = values.get("season", model.season)
    if len(season) == 1:
        return [depletion, model.step(depletion, removal, values)]
    starts: list[Tensor] = []
    for share in season:
        start = maths.maximum(depletion, _LEAST_WITHIN_YEAR) if starts else depletion
        depletion = depletion + (model.step(start, len(season) * share * removal, values) - start) / len(season)
        starts.append(start)
    return [*starts, depletion]


def with_process_error(starts: Sequence[Tensor], deviation: Tensor) -> list[Tensor]:
    """A year's log deviation builds up evenly through its parts."""
    later = [each * np.exp(deviation * at / len(starts)) for at, each in enumerate(starts[1:], start=1)]
    return [starts[0], *later]
