"""The options by which a user settles how catches and surveys are read."""

from dataclasses import dataclass
from typing import Literal

from stockbayes.core.options import TableOptions, option, reading_option
from stockbayes.core.window import WindowOptions


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(TableOptions, WindowOptions):
    se_scale: Literal["natural", "log"] = option(
        "natural",
        "whether standard errors are in the series' units or its log",
        label="Scale of standard errors",
        words={"natural": "The series' own units", "log": "Logarithmic"},
    )
    catch_columns: tuple[str, ...] = reading_option((), "columns that add up to the catch, as COLUMN or FILE:COLUMN")
    index_columns: tuple[str, ...] = reading_option((), "columns that are the indices, as COLUMN or FILE:COLUMN")
    effort_columns: tuple[str, ...] = reading_option((), "columns that are efforts, as COLUMN or FILE:COLUMN")
    effort: Literal["index", "ignore"] = reading_option(
        "index",
        "whether the catch over an effort is an index",
        label="Use of effort",
        words={"index": "Catch over effort is an index"},
    )
    discards: Literal["add", "ignore"] = reading_option(
        "add", "whether discards are added to the landings beside them", words={"add": "Add to the landings"}
    )
    units: tuple[str, ...] = reading_option(
        (), "the units of columns, whatever their headers, as [FILE:]COLUMN:UNIT", label="Units of columns"
    )
    stock: str | None = reading_option(None, "the stock to take from a table that has several", label="Stock to read")

    @property
    def wants_walk(self) -> bool:
        """Whether the model takes catches to have errors."""
        return False
