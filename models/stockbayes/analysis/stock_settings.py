"""A batch's second table: priors and options for each stock."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError
from stockbayes.core.options import option_names
from stockbayes.tables.cells import is_missing, readings, text_of
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.reader import read_tables
from stockbayes.tables.sources import Data, as_sources
from stockbayes.tables.table import Column, Table

_VOCABULARY = Vocabulary({"stock": ("stock id", "stockid", "stock name")}, keys=("stock",), text_keys=True)


def read_stock_settings(
    data: Data | None, family: type[Definition], stocks: Sequence[str], decimal: str | None
) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """Each stock's priors and options. An empty cell leaves the batch's own in force."""
    settings: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {}
    if data is None:
        return settings
    for table in read_tables(as_sources(data if isinstance(data, list | tuple) else [data]), _VOCABULARY, decimal):
        column = table.require("stock")
        names = table.texts(column)
        options = [each for each in table.columns if each.name in option_names(family.Options) and each is not column]
        priors = {each: name for each in table.columns if (name := _prior_name(each.header, family))}
        if not options and not priors:
            raise table.error(None, None, "no column is named after a prior or an option, such as r, K or resilience.")
        for at, name in enumerate(names):
            if name in settings:
                raise table.error(at, column, f"'{name}' has a second row. Give each stock one.")
            settings[name] = (
                {prior: _value(table, each, at) for each, prior in priors.items() if not is_missing(each.cells[at])},
                {each.name: _value(table, each, at) for each in options if not is_missing(each.cells[at])},
            )
        ignored = [each.header for each in table.columns if each not in (column, *options, *priors)]
        if ignored:
            warnings.warn(f"{table.source}: ignored columns: {', '.join(ignored)}.", stacklevel=2)
    if not settings.keys() & set(stocks):
        raise InputError("The table of priors names none of the stocks in the data. Spell the names alike in both.")
    if missing := [name for name in stocks if name not in settings]:
        warnings.warn(
            f"The table of priors has no row for {len(missing)} stocks, such as '{missing[0]}'.", stacklevel=2
        )
    return settings


def _prior_name(header: str, family: type[Definition]) -> str | None:
    """The prior that a header names, in any letter case. A series' name in brackets keeps its own."""
    stem, bracket, series = header.partition("[")
    spellings = (each + bracket + series for each in (stem, stem.lower(), stem.upper()))
    return next((name for name in spellings if re.fullmatch(family.prior_name_pattern, name)), None)


def _value(table: Table, column: Column, at: int) -> object:
    """A number in the table's own decimal convention, or else the text."""
    cell = column.cells[at]
    return table.number(at, column) if readings(cell) else text_of(cell)
