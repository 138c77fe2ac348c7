"""Options and harvest plans of the fur seal model."""

from dataclasses import dataclass
from typing import Literal

from stockbayes.core.errors import InputError
from stockbayes.core.options import TableOptions, option
from stockbayes.core.scenario import CatchScenario
from stockbayes.fur_seal.dynamics import HARVEST_AGES


@dataclass(frozen=True)
class FurSealOptions(TableOptions):
    start_year: int | None = option(
        None, "first year modelled; earlier counts and harvests are left out", label="First year"
    )
    end_year: int | None = option(None, "last year modelled; later counts and harvests are left out", label="Last year")
    structure: Literal["yearly", "cohort"] = option(
        "yearly",
        "whether survival varies by calendar year or by cohort",
        label="Survival varies",
        words={"yearly": "By year", "cohort": "By cohort"},
    )
    counts: Literal["noisy", "exact"] = option("noisy", "whether counts have error; exact overrides every CV")
    pup_cv: float = option(
        0.05,
        "CV of pup counts that have none of their own; 0 is exact",
        label="CV of pup counts",
        at_least=0,
        at_most=1,
    )
    bull_cv: float = option(
        0.05,
        "CV of bull counts that have none of their own; 0 is exact",
        label="CV of bull counts",
        at_least=0,
        at_most=1,
    )
    harvest: Literal["rate", "quota"] = option(
        "rate", "whether a larger cohort yields more, or the take is set", label="Kind of harvest"
    )
    change_year: int | None = option(
        None, "survival may shift from the step between this year and the next", label="Year of a shift in survival"
    )
    covariates: tuple[str, ...] = option(
        (), "columns of yearly values that may affect the survivals", label="Covariate columns"
    )
    harvest_ages: tuple[float, ...] = option(
        (), "how a harvest with no ages splits over the ages 2 to 6", label="Shares of the harvest by age", at_least=0
    )
    robust: bool = option(
        True, "add the robust layer, and take the headlines and projections from it", label="Robust layer"
    )

    def __post_init__(self) -> None:
        if self.harvest_ages and (len(self.harvest_ages) != len(HARVEST_AGES) or not any(self.harvest_ages)):
            raise InputError("harvest_ages takes five shares, for the ages 2 to 6, such as 0.1,0.4,0.4,0.1,0.")


def _yearly(animals: str, label: str) -> tuple[float, ...]:
    return option((), f"{animals} taken in each coming year; the last value carries on", label=label, at_least=0)


@dataclass(frozen=True)
class FurSealScenario(CatchScenario):
    """Bachelors are taken by one of ``catch``, ``harvest_rate`` or the harvests by age; bulls by ``harvest_bulls``."""

    catch: tuple[float, ...] = _yearly("bachelors, split by age as in the latest harvests,", "Catch of bachelors")
    harvest_rate: tuple[float, ...] = option(
        (), "share of each age from 2 to 6 taken each year; the last value carries on", at_least=0, at_most=1
    )
    harvest_2: tuple[float, ...] = _yearly("two-year-olds", "Harvest at age 2")
    harvest_3: tuple[float, ...] = _yearly("three-year-olds", "Harvest at age 3")
    harvest_4: tuple[float, ...] = _yearly("four-year-olds", "Harvest at age 4")
    harvest_5: tuple[float, ...] = _yearly("five-year-olds", "Harvest at age 5")
    harvest_6: tuple[float, ...] = _yearly("six-year-olds", "Harvest at age 6")
    harvest_bulls: tuple[float, ...] = _yearly("bulls", "Harvest of bulls")
    layer: Literal["robust", "posterior"] | None = option(
        None, "whose herds to project; robust if the fit has it", label="Layer to project"
    )

    def __post_init__(self) -> None:
        if bool(self.catch) + bool(self.harvest_rate) + any(self.by_age) > 1:
            raise InputError("Give the bachelor harvest in one way: catch, harvest_rate, or harvest_2 to harvest_6.")

    @property
    def by_age(self) -> list[tuple[float, ...]]:
        return [self.harvest_2, self.harvest_3, self.harvest_4, self.harvest_5, self.harvest_6]

    def schedules(self) -> list[tuple[float, ...]]:
        return [self.catch, self.harvest_rate, *self.by_age, self.harvest_bulls]
