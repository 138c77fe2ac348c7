"""A batch's second table: priors and options for each stock."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.options import option_names
from stockbayes.tables.cells import CUT, is_missing, readings, text_of
from stockbayes.tables.headers import STOCK_NAMES, Vocabulary, normalise
from stockbayes.tables.reader import read_tables
from stockbayes.tables.sources import Data, Source, as_items, as_sources
from stockbayes.tables.table import Column, Table

_VOCABULARY = Vocabulary({"stock": STOCK_NAMES}, keys=("stock",), text_keys=True)


@dataclass
class StockSettings:
    #: Each stock's priors and options. An empty cell leaves the batch's own in force.
    by_stock: dict[str, tuple[dict[str, Any], dict[str, Any]]] = field(default_factory=dict)
    #: The sources that are in a form of the family's own, such as CMSY's ID file, and go to its reader as well.
    for_reader: list[Source] = field(default_factory=list)

    def check_names(self, stocks: Sequence[str]) -> None:
        if self.by_stock and not self.by_stock.keys() & set(stocks):
            raise InputError("The table of priors names none of the stocks in the data. Spell the names alike in both.")
        if self.by_stock and (missing := [name for name in stocks if name not in self.by_stock]):
            warnings.warn(
                f"The table of priors has no row for {len(missing)} stocks, such as '{missing[0]}'.", stacklevel=2
            )


def read_stock_settings(
    data: Data | None, family: type[Definition], decimal: str | None, pool: str | None = None
) -> StockSettings:
    """``pool`` names a column of groups, which ``read_groups`` reads."""
    settings = StockSettings()
    for source in [] if data is None else as_sources(as_items(data)):
        for table in read_tables([source], _VOCABULARY, decimal):
            known = [each for each in table.columns if each.name in family.settings_columns]
            is_familys = len(known) > 1
            if is_familys and not any(source is each for each in settings.for_reader):
                settings.for_reader.append(source)
            grouping = [each for each in table.columns if pool and each.name == normalise(pool)]
            grouping = [each for each in grouping if each.name not in option_names(family.Options)]
            _read_table(table, family, known * is_familys + grouping, settings.by_stock)
    return settings


def read_groups(sources: Sequence[Source], pool: str, stocks: Sequence[str], decimal: str | None) -> dict[str, str]:
    """Each stock's group, from the first table with a column named ``pool``. An empty cell gives it none."""
    headers = []
    for table in (table for source in sources for table in read_tables([source], _VOCABULARY, decimal)):
        headers += [each.header for each in table.columns]
        for column in (each for each in table.columns if each.name == normalise(pool)):
            groups: dict[str, str] = {}
            for at, (name, cell) in enumerate(zip(table.texts(table.require("stock")), column.cells, strict=True)):
                label = "" if is_missing(cell) else text_of(cell).casefold()
                if label and groups.setdefault(name, label) != label:
                    raise table.error(
                        at, column, f"'{name}' is in two groups, {groups[name]} and {label}. Give it one."
                    )
            return {name: groups[name] for name in stocks if name in groups}
    if pool.casefold() == "all":
        return dict.fromkeys(stocks, "all")
    raise InputError(f"pool: {unknown_name('column', pool, [*dict.fromkeys(headers), 'all'])}")


def _read_table(table: Table, family: type[Definition], elsewhere: list[Column], by_stock: dict[str, Any]) -> None:
    column = table.require("stock")
    free = [each for each in table.columns if each not in (column, *elsewhere)]
    options = [each for each in free if each.name in option_names(family.Options)]
    priors = {each: name for each in free if (name := _prior_name(each.header, family))}
    if not options and not priors and not elsewhere:
        raise table.error(None, None, "no column is named after a prior or an option, such as r, K or resilience.")
    for at, name in enumerate(table.texts(column)):
        if name in by_stock:
            raise table.error(at, column, f"'{name}' has a second row. Give each stock one.")
        by_stock[name] = (
            {prior: _value(table, each, at) for each, prior in priors.items() if not is_missing(each.cells[at])},
            {each.name: _value(table, each, at) for each in options if not is_missing(each.cells[at])},
        )
    if ignored := [each.header for each in free if each not in (*options, *priors)]:
        warnings.warn(f"{table.source}: ignored columns: {', '.join(ignored)}.", stacklevel=3)


def _prior_name(header: str, family: type[Definition]) -> str | None:
    """The prior that a header names, in any letter case. A series' name in brackets keeps its own."""
    stem, bracket, series = header.partition("[")
    spellings = (each + bracket + series for each in (stem, normalise(stem), stem.upper()))
    return next((name for name in spellings if re.fullmatch(family.prior_name_pattern, name)), None)


def _value(table: Table, column: Column, at: int) -> object:
    """A number in the table's own decimal convention, or else the text."""
    cell = column.cells[at]
    if readings(cell):
        return table.number(at, column)
    # A long list of years to exclude must stay whole.
    return ",".join(map(text_of, str(cell).split(","))) if CUT in text_of(cell) else text_of(cell)
