"""Options and projection scenarios of a stock with known catches and surveys, and the priors of r that they name."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from stockbayes.core.errors import InputError
from stockbayes.core.options import TableOptions, option, reading_option
from stockbayes.core.scenario import CatchScenario
from stockbayes.core.window import WindowOptions
from stockbayes.priors.prior import Prior, lognormal

#: The range of r for each resilience category (Froese et al. 2017), taken as a 95% interval.
RESILIENCE = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}


@dataclass(frozen=True)
class StockOptions(TableOptions, WindowOptions):
    survey_errors: bool = option(True, "whether the data's own SEs and CVs add to sigma_obs")
    se_scale: Literal["natural", "log"] = option("natural", "whether _se columns are in the series' units or its log")
    catch_columns: tuple[str, ...] = reading_option((), "columns that add up to the catch, as COLUMN or FILE:COLUMN")
    index_columns: tuple[str, ...] = reading_option((), "columns that are the indices, as COLUMN or FILE:COLUMN")
    shared_q: tuple[str, ...] = option((), "indices with one catchability, as A+B, or all")
    shared_sigma: tuple[str, ...] = option((), "series with one sigma_obs, as A+B, or all")
    stock: str | None = reading_option(None, "the stock to take from a table that has several")
    _: KW_ONLY
    effort_columns: tuple[str, ...] = reading_option((), "columns that are efforts, as COLUMN or FILE:COLUMN")
    effort: Literal["index", "ignore"] = reading_option("index", "whether the catch over an effort is an index")
    timing: tuple[str, ...] = option((), "when in the year surveys are made, as 0.5 or NAME:0.5, over the data's own")
    creep: tuple[str, ...] = option((), "the yearly rise in catchability, as 0.02, NAME:0.02 or a prior")
    index_power: tuple[str, ...] = option(
        (), "the power of the stock that an index follows, as 0.7, NAME:0.7 or a prior"
    )
    catchability_blocks: tuple[str, ...] = option((), "years in which a new catchability begins, as 1995 or NAME:1995")

    @property
    def wants_walk(self) -> bool:
        return False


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


def r_prior(limits: Sequence[float]) -> Prior:
    """The lognormal with two standard deviations to each end of the range."""
    return lognormal(math.sqrt(limits[0] * limits[1]), math.log(limits[1] / limits[0]) / 4)
