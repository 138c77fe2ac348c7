"""The three survivals, from their levels, effects and deviations. Each function serves NumPy and PyTensor."""

from collections.abc import Callable

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor
from stockbayes.fur_seal.dynamics import BULL_AGE
from stockbayes.fur_seal.layout import STAGES, Layout

#: The parameter that sets the median of each stage's factor.
LEVELS = {"juvenile": "juvenile_ratio", "bull": "bull_ratio", "bachelor": "bachelor_level"}


def centre(values: Tensor, stage: str, layout: Layout, years: int) -> Tensor:
    """The mean logit of a stage's factor, for each cohort or period."""
    predictors, level = layout.predictors(stage, years), maths.logit(values[LEVELS[stage]])[..., None]
    return level + (values[f"{stage}_effect"] @ predictors.T if predictors.size else np.zeros(len(predictors)))


def factor(values: Tensor, stage: str, layout: Layout, years: int) -> Tensor:
    """A stage's survival as a share of the next higher one."""
    spread = values["sigma_survival"][..., STAGES.index(stage), None]
    return maths.logistic(centre(values, stage, layout, years) + spread * values[f"{stage}_deviation"])


def ordered_survivals(
    values: Tensor, layout: Layout, years: int, named: Callable[[str, Tensor], Tensor] = lambda _, survival: survival
) -> tuple[Tensor, Tensor, Tensor]:
    """Juvenile survival by cohort, then bull and bachelor survival by period. Each is a share of the next.

    ``named`` is given each survival, and returns what is to stand for it.
    """
    bachelor = named("bachelor", factor(values, "bachelor", layout, years))
    bull = named("bull", bachelor * factor(values, "bull", layout, years))
    return named("juvenile", bull[..., layout.lead :] * factor(values, "juvenile", layout, years)), bull, bachelor


def by_age(juvenile: Tensor, bull: Tensor, bachelor: Tensor, layout: Layout, steps: Tensor) -> Tensor:
    """For each of the years ``steps``, the survival of each age from 0 to 6, and then that of the bulls."""
    periods = layout.bachelor_period(steps[:, None] + np.zeros(BULL_AGE - 1, int), np.arange(1, BULL_AGE))
    return maths.concatenate([juvenile[..., steps, None], bachelor[..., periods], bull[..., steps, None]], axis=-1)
