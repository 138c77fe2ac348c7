"""Options and harvest plans of the fur seal model."""

from dataclasses import dataclass
from typing import Literal

from stockbayes.core.errors import InputError
from stockbayes.core.options import TableOptions, option
from stockbayes.core.scenario import CatchScenario
from stockbayes.fur_seal.dynamics import HARVEST_AGES


@dataclass(frozen=True)
class FurSealOptions(TableOptions):
    start_year: int | None = option(None, "first year modelled; earlier counts and harvests are left out")
    end_year: int | None = option(None, "last year modelled; later counts and harvests are left out")
    structure: Literal["yearly", "cohort"] = option("yearly", "whether survival varies by calendar year or by cohort")
    counts: Literal["noisy", "exact"] = option("noisy", "whether counts have error; exact overrides every CV")
    pup_cv: float = option(0.05, "CV of pup counts that have none of their own; 0 is exact", at_least=0, at_most=1)
    bull_cv: float = option(0.05, "CV of bull counts that have none of their own; 0 is exact", at_least=0, at_most=1)
    harvest: Literal["rate", "quota"] = option("rate", "whether a larger cohort yields more, or the take is set")
    change_year: int | None = option(None, "survival may shift from the step between this year and the next")
    covariates: tuple[str, ...] = option((), "columns of yearly values that may affect the survivals")
    harvest_ages: tuple[float, ...] = option((), "how a harvest with no ages splits over the ages 2 to 6", at_least=0)
    robust: bool = option(True, "add the robust layer, and take the headlines and projections from it")

    def __post_init__(self) -> None:
        if self.harvest_ages and (len(self.harvest_ages) != len(HARVEST_AGES) or not any(self.harvest_ages)):
            raise InputError("harvest_ages takes five shares, for the ages 2 to 6, such as 0.1,0.4,0.4,0.1,0.")


def _yearly(animals: str) -> tuple[float, ...]:
    return option((), f"{animals} taken in each coming year; the last value carries on", at_least=0)


@dataclass(frozen=True)
class FurSealScenario(CatchScenario):
    """Bachelors are taken by one of ``catch``, ``harvest_rate`` or the harvests by age; bulls by ``harvest_bulls``."""

    catch: tuple[float, ...] = _yearly("bachelors, split by age as in the latest harvests,")
    harvest_rate: tuple[float, ...] = option(
        (), "share of each age from 2 to 6 taken each year; the last value carries on", at_least=0, at_most=1
    )
    harvest_2: tuple[float, ...] = _yearly("two-year-olds")
    harvest_3: tuple[float, ...] = _yearly("three-year-olds")
    harvest_4: tuple[float, ...] = _yearly("four-year-olds")
    harvest_5: tuple[float, ...] = _yearly("five-year-olds")
    harvest_6: tuple[float, ...] = _yearly("six-year-olds")
    harvest_bulls: tuple[float, ...] = _yearly("bulls")
    layer: Literal["robust", "posterior"] | None = option(None, "whose herds to project; robust if the fit has it")

    def __post_init__(self) -> None:
        if bool(self.catch) + bool(self.harvest_rate) + any(self.by_age) > 1:
            raise InputError("Give the bachelor harvest in one way: catch, harvest_rate, or harvest_2 to harvest_6.")

    @property
    def by_age(self) -> list[tuple[float, ...]]:
        return [self.harvest_2, self.harvest_3, self.harvest_4, self.harvest_5, self.harvest_6]

    def schedules(self) -> list[tuple[float, ...]]:
        return [self.catch, self.harvest_rate, *self.by_age, self.harvest_bulls]
