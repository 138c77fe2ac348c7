"""What every method is told, and what it returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

from stockbayes.core.options import option
from stockbayes.core.types import Array
from stockbayes.fur_seal.dynamics import BACHELOR_YEARS, BULL_AGE

JUVENILE, TWO_YEAR = "juvenile_survival", "juvenile_survival_two_year"
BACHELOR, BULL = "bachelor_survival", "bull_survival"
#: The years from a cohort's birth to the middle of the steps in which each of its survivals acts.
DELAYS = {BACHELOR: BULL_AGE / 2, BULL: BACHELOR_YEARS}


@dataclass(frozen=True)
class MethodSettings:
    bachelor_survival: float = option(0.85, "the bachelor survival that trites assumes", above=0, at_most=1)
    order: Literal["sequential", "random"] = option("sequential", "the order of the years in step 2 of yearly")
    last_step: int = option(4, "the step after which yearly stops", at_least=2, at_most=4)
    decrement: float = option(0.001, "how far yearly lowers a survival at a time", at_least=1e-5, at_most=0.1)
    tolerance: float = option(1e-4, "the change at which iterated and collapsed stop", above=0, at_most=0.1)
    max_iterations: int = option(1000, "the most steps that iterated and collapsed take", at_least=1)
    seed: int = option(1, "the seed of the shuffles in yearly", at_least=0)


class Interval(NamedTuple):
    """Arrays by year or cohort from the first, with NaN where a method gives nothing."""

    lower: Array
    upper: Array
    estimate: Array

    @classmethod
    def with_midpoint(cls, lower: Array, upper: Array) -> Self:
        return cls(lower, upper, (lower + upper) / 2)


@dataclass(frozen=True)
class MethodResult:
    intervals: dict[str, Interval]
    #: For each complete cohort, the seven-year-olds that the juvenile and bachelor estimates imply.
    recruits: Array | None = None
    #: For each cohort, the steps that an iterative method took, and whether it was still moving at the last.
    iterations: Array | None = None
    unsettled: Array | None = None
    notes: list[str] = field(default_factory=list)
