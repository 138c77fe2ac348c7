"""The herd's ages, and the closed forms that follow from the papers' own equations, for NumPy or PyTensor.

The bounds and the robust layer rest on these, so neither follows a replaced equation.
Equation numbers are those of Zhdanova et al. (2020).
"""

from collections.abc import Sequence

from stockbayes.core.types import Tensor

#: The age at which a bachelor becomes a bull.
BULL_AGE = 7
HARVEST_AGES = range(2, BULL_AGE)
#: A male takes bachelor survival at each of the ages 1 to 6.
BACHELOR_YEARS = BULL_AGE - 1
#: Eq 1.
MALE_SHARE = 0.5


def recruits_from_bulls(bulls: Tensor, spared: Tensor, bull_survival: Tensor) -> Tensor:
    """Eq 6: seven-year-olds, from this year's bulls and those ``spared`` by last year's harvest."""
    return bulls - bull_survival * spared


def run_forward(number: Tensor, harvests: Sequence[Tensor], survivals: Sequence[Tensor]) -> Tensor:
    """Eq 5: what is left of a cohort after a harvest and a survival at each age in turn."""
    for harvest, survival in zip(harvests, survivals, strict=True):
        number = survival * (number - harvest)
    return number


def run_backward(number: Tensor, harvests: Sequence[Tensor], survivals: Sequence[Tensor]) -> Tensor:
    """Eq 7, the inverse of ``run_forward``: the size that a cohort had, given what was left of it."""
    for harvest, survival in reversed(list(zip(harvests, survivals, strict=True))):
        number = number / survival + harvest
    return number
