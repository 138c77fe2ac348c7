"""Options and projection scenarios of a stock with known catches and surveys."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from stockbayes.core.errors import InputError
from stockbayes.core.options import option
from stockbayes.core.scenario import CatchScenario
from stockbayes.tables.options import ReadingOptions


@dataclass(frozen=True)
class StockOptions(ReadingOptions):
    survey_errors: bool = option(
        True, "whether the data's own SEs and CVs add to sigma_obs", label="Use the surveys' own errors"
    )
    shared_q: tuple[str, ...] = option((), "indices with one catchability, as A+B, or all", label="Shared catchability")
    shared_sigma: tuple[str, ...] = option(
        (), "series with one sigma_obs, as A+B, or all", label="Shared observation error"
    )
    _: KW_ONLY
    timing: tuple[str, ...] = option(
        (), "when in the year surveys are made, as 0.5 or NAME:0.5, over the data's own", label="Survey timing"
    )
    creep: tuple[str, ...] = option(
        (), "the yearly rise in catchability, as 0.02, NAME:0.02 or a prior", label="Catchability creep"
    )
    index_power: tuple[str, ...] = option(
        (), "the power of the stock that an index follows, as 0.7, NAME:0.7 or a prior"
    )
    catchability_blocks: tuple[str, ...] = option((), "years in which a new catchability begins, as 1995 or NAME:1995")
    animal: Literal["fish", "seal", "whale", "other"] | None = option(
        None, "whose rule and tables the advice has; by default a fish's, unless the data name another animal"
    )


@dataclass(frozen=True)
class StockScenario(CatchScenario):
    harvest_rate: tuple[float, ...] = option(
        (), "share of the stock caught each year, in place of a catch; the last value carries on", at_least=0, below=1
    )

    def __post_init__(self) -> None:
        if self.catch and self.harvest_rate:
            raise InputError("Give either a catch or a harvest_rate to project under, not both.")

    def schedules(self) -> list[tuple[float, ...]]:
        return [self.catch, self.harvest_rate]
