"""From users' tables to one table of seasons: year, harvest, crop, abundance and effort, with NaN where unknown."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.squirrel.options import SquirrelOptions
from stockbayes.tables.cells import text_of
from stockbayes.tables.doubts import caution_unread, choose_among_copies
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.reader import read_tables
from stockbayes.tables.selection import select_rows
from stockbayes.tables.sources import Source
from stockbayes.tables.table import Column, Table
from stockbayes.tables.units import is_rate, measure

VOCABULARY = Vocabulary(
    {
        "harvest": (
            *("harvests", "catch", "pelts", "skins", "bag", "pelt count", "pelts taken"),
            *("добыча", "добыто", "заготовки", "заготовка", "шкурки", "заготовки шкурок", "добыто шкурок", "вылов"),
        ),
        "crop": (
            *("crop score", "cone crop", "cone crop score", "cone score", "cone index", "cones", "seed crop", "food"),
            *("урожай", "урожайность", "балл урожая", "урожай кедра", "урожай шишек", "урожайность хвойных"),
        ),
        "abundance": (
            "census",
            "count",
            "density",
            "spr density",
            "spring density",
            "численность",
            "учет",
            "плотность",
        ),
        "effort": ("hunters", "hunter days", "hunting days", "усилие", "усилия", "охотники", "число охотников"),
    }
)
COLUMNS = ("harvest", "crop", "abundance", "effort")
_CLOSED_WORDS = {"closed", "ban", "запрет", "закрыт", "закрыта"}


def read_seasons(sources: Sequence[Source], options: SquirrelOptions) -> Inputs:
    """Each column may come from any one of the tables. They are joined by year."""
    read = read_tables(sources, VOCABULARY, options.decimal, roles=options.roles, missing=options.missing)
    for harvest in (each for table in read for each in table.columns if each.role == "harvest"):
        harvest.cells = ["0" if text_of(cell).casefold() in _CLOSED_WORDS else cell for cell in harvest.cells]
    choose_among_copies(read, options, COLUMNS)
    select_rows(read, options, ("harvest", "effort"), {"harvest": "harvest", "abundance": "abundance"})
    found: dict[str, tuple[Table, Column]] = {}
    for table in read:
        for role in COLUMNS:
            if column := table.find(role):
                if role in found:
                    raise InputError(f"{found[role][0].source} and {table.source} both give {role}. Leave one out.")
                found[role] = table, column
    if not found.keys() & {"harvest", "abundance"}:
        headers = ", ".join(column.header for table in read for column in table.columns)
        raise read[0].error(None, None, f"there is no 'harvest' or 'abundance' column among: {headers}. Rename one.")
    values = {role: _by_year(table, column, role) for role, (table, column) in found.items()}
    seasons = pd.DataFrame(values).reindex(columns=list(COLUMNS)).sort_index().astype(float)
    units = {role: column.unit for role, (_, column) in found.items()}
    if {"harvest", "abundance"} <= found.keys() and (seasons["harvest"] > 0).any():
        seasons["abundance"] *= _census_factor(*found["abundance"], units["harvest"])
        units["abundance"] = units["harvest"] = units["harvest"] or units["abundance"]
    if (idle := (seasons["effort"] == 0) & (seasons["harvest"] > 0)).any():
        table, column = found["effort"]
        at = int(np.argmax(table.years() == idle.idxmax()))
        raise table.error(at, column, "there is a harvest but no effort. Give the effort, or NA if it is not known.")
    caution_unread(read)
    return Inputs.from_tables(read, {"seasons": seasons.rename_axis("year").reset_index()}, units)


def _by_year(table: Table, column: Column, role: str) -> pd.Series:
    numbers = table.numbers(column, "positive" if role == "abundance" else "non-negative")
    given = pd.DataFrame({"year": table.years(), "value": numbers}).dropna()
    if role in {"harvest", "effort"}:
        table.counted_once(role, given["year"][given.duplicated()])
    given = given.drop_duplicates()
    repeated = given["year"].duplicated()
    for at, year in given["year"][repeated].items():
        table.reject(at, column, f"a second, different {role} for {year}. Give one for each year.")
    return given[~repeated].set_index("year")["value"]


def _census_factor(table: Table, column: Column, harvest_unit: str) -> float:
    """What brings counts into the harvest's unit. The harvest is subtracted from the stock, so they must share one."""
    own, wanted = measure(column.unit), measure(harvest_unit)
    is_density = is_rate(column.unit) or "density" in column.name or column.name == "плотность"
    if (is_density and not is_rate(harvest_unit)) or (own and wanted and own[0] != wanted[0]):
        raise table.error(None, column, "abundance must be in the harvest's unit, for the same area. Convert it.")
    if not (own and wanted) or own == wanted:
        return 1.0
    table.notes.append(f"'{column.header}' was multiplied by {own[1] / wanted[1]:g}, to match the harvest's unit.")
    return own[1] / wanted[1]
