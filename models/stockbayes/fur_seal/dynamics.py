"""The equations of the male herd, for NumPy arrays or PyTensor variables.

Numbers are of males at the summer count, before that year's harvest. A survival belongs to the year in which its step
begins. Equation numbers are those of Zhdanova et al. (2020), unless marked 2018.
"""

from collections.abc import Sequence

from stockbayes.core import maths
from stockbayes.core.types import Tensor

#: The age at which a bachelor becomes a bull.
BULL_AGE = 7
HARVEST_AGES = range(2, BULL_AGE)
#: A male takes bachelor survival at each of the ages 1 to 6.
BACHELOR_YEARS = BULL_AGE - 1
#: Eq 1.
MALE_SHARE = 0.5
#: The prior sd of the log odds that a male of the first harvested cohort is taken rather than reaching seven.
FIRST_ODDS_SD = 2.0


def survivors(number: Tensor, harvest: Tensor, survival: Tensor) -> Tensor:
    """Eq 3: a year's step of one age, or of the bulls."""
    return survival * (number - harvest)


def one_year(numbers: Tensor, taken: Tensor, survival: Tensor, pups: Tensor) -> dict[str, Tensor]:
    """Eqs 1-4: next year's ``numbers`` and ``recruits``, where ``pups`` are next year's.

    The last axis has the ages 0 to 6, then the bulls. A harvest takes at most the animals that are there.
    """
    lived = survivors(numbers, maths.minimum(taken, numbers), survival)
    ages = [MALE_SHARE * pups[..., None], lived[..., :-2], lived[..., -2:-1] + lived[..., -1:]]
    return {"numbers": maths.concatenate(ages, axis=-1), "recruits": lived[..., -2]}


def recruits_from_bulls(bulls: Tensor, spared: Tensor, bull_survival: Tensor) -> Tensor:
    """Eq 6: seven-year-olds, from this year's bulls and those ``spared`` by last year's harvest."""
    return bulls - bull_survival * spared


def run_forward(number: Tensor, harvests: Sequence[Tensor], survivals: Sequence[Tensor]) -> Tensor:
    """Eq 5: what is left of a cohort after a harvest and a survival at each age in turn."""
    for harvest, survival in zip(harvests, survivals, strict=True):
        number = survivors(number, harvest, survival)
    return number


def run_backward(number: Tensor, harvests: Sequence[Tensor], survivals: Sequence[Tensor]) -> Tensor:
    """Eq 7, the inverse of ``run_forward``: the size that a cohort had, given what was left of it."""
    for harvest, survival in reversed(list(zip(harvests, survivals, strict=True))):
        number = number / survival + harvest
    return number
