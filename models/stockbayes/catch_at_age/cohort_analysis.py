"""A rough stock from the catches alone, by Pope's (1972) cohort analysis. It scales priors and starts chains."""

from typing import NamedTuple

import numpy as np

from stockbayes.catch_at_age.stock import AgeStock
from stockbayes.core.types import Array

#: The F, per year, that is assumed where a cohort's later catches are not known.
TERMINAL_F = 0.3
_ROUNDS = 5


class RoughStock(NamedTuple):
    """By year and age: the numbers in thousands, and F."""

    numbers: Array
    f: Array


def cohort_analysis(stock: AgeStock) -> RoughStock:
    """Each cohort is summed back from its last catch: N(y, a) = N(y+1, a+1) exp(M) + C(y, a) exp(M / 2).

    In the last year the younger ages' F is what it has been on average, beside the two oldest ages'.
    """
    caught = stock.catch_at_age
    logs = np.log(caught.where(caught > 0)).interpolate(limit_direction="both")
    catch, m = np.exp(logs.fillna(logs.min(axis=None)).to_numpy()), stock.biology.m
    f = np.full(catch.shape, TERMINAL_F)
    for _ in range(_ROUNDS):
        f[-1] = np.exp(np.log(f[:-1]).mean(axis=0))
        numbers = catch * (f + m) / (f * (1 - np.exp(-f - m)))
        for year in range(len(catch) - 2, -1, -1):
            left = numbers[year + 1, 1:-1] * np.exp(m[year, :-2])
            numbers[year, :-2] = left + catch[year, :-2] * np.exp(m[year, :-2] / 2)
            f[year, :-2] = np.maximum(np.log(numbers[year, :-2] / left), 1e-8)
    return RoughStock(numbers, f)
