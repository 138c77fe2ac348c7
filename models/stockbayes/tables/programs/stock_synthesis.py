"""Stock Synthesis's tables of catches and indices (CATCH and INDEX_2 of its report), as r4ss saves them.

The catch is the model's, in tonnes, added over fleets and seasons: ``dead_bio`` (once ``kill_bio``), or failing that
``sel_bio`` or ``ret_bio``. ``Obs`` is not used, since a fleet may count its own in thousands of fish.
``catch_columns=ret_bio`` chooses another column, and ``rows=catch:fleet:1+2`` chooses fleets.

The initial equilibrium is left out if it is marked ``INIT``, has no catch, or came in the whole list. Otherwise r4ss
has made it look like the first year, and the result says which ``start_year`` leaves it out.

The indices are ``Obs`` at ``Time``, for each fleet, without the rows whose ``Use`` is -1. Their errors are
``SE_input``, or else ``SE``, on the log scale. A fleet with normal errors is known by its ``Dev``, or from the list,
and its errors are converted.

Surveys of effort, recruits, depletion or the environment are left out, with a caution. Only the list says what each
survey measures. From a table alone they are known just by their names or by negative values, so check the series, and
leave out any other with ``exclude``.

The list of ``SS_readdat`` (version 3.30) gives the retained catches and the indices. It is refused if its fleets'
catches are in different units.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.types import Array
from stockbayes.tables.cells import text_of
from stockbayes.tables.headers import normalise, words
from stockbayes.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.programs.plain import Translation, distinct_names
from stockbayes.tables.sheets import SEPARATORS, Row, Sheet
from stockbayes.tables.splits import names_table
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import EARLIEST_YEAR

#: The model's catch in tonnes, in order of preference. ``kill_bio`` is the older name of ``dead_bio``.
_CATCHES = {
    "dead_bio": "all that the fleets killed",
    "kill_bio": "all that the fleets killed",
    "sel_bio": "all that the fleets caught, with any discards",
    "ret_bio": "what the fleets kept, without discards",
}
_NAMES, _YEARS, _TIMES = ("fleet_name", "fleetname", "name"), ("yr", "year"), ("time", "yr_frac")
#: The survey units that follow the stock. The others are 2 for F or effort, and from 31 on, recruits and the like.
_STOCK_UNITS = {0: "numbers", 1: "biomass", 30: "spawning biomass"}
_NORMAL_ERROR = -1
_NOT_OF_STOCK = re.compile(r"\b(recruit\w*|recr|recdevs?|rec (survey|index)|age ?0|yoy|juv\w*|effort|env\w*|depl\w*)\b")
_UNUSED = re.compile(r"init|virg|-\d+", re.IGNORECASE)
_MARKED_HEADER = re.compile(r"(dead|kill|sel|ret)_bio|se_log|catch_se", re.IGNORECASE)


def without_unused_rows(sheet: Sheet) -> Sheet:
    """Make comments of the rows of the initial equilibrium, and of those that a minus sign turns off in a data file."""
    top = sheet.text[:20_000] if sheet.text is not None else str(sheet.cells[:MAX_TITLE_ROWS])
    if sheet.program or not _MARKED_HEADER.search(top):
        return sheet
    for separator in [""] if sheet.text is None else SEPARATORS:
        for number, cells in islice(sheet.rows(separator), MAX_TITLE_ROWS):
            headers = [normalise(text_of(cell)) for cell in cells[:MAX_COLUMNS]]
            is_report = "fleet" in headers and _CATCHES.keys() & headers
            if is_report or {"index", "obs", "se_log"} <= {*headers} or {"seas", "fleet", "catch_se"} <= {*headers}:
                keys = [at for at, name in enumerate(headers) if name in {*_YEARS, "era", "index"}]
                return _commented(sheet, separator, keys, (number, cells))
    return sheet


def _commented(sheet: Sheet, separator: str, keys: list[int], header: Row) -> Sheet:
    rows = list(sheet.rows(separator))
    below = rows[rows.index(header) + 1 :]
    # R writes no header over the rows' numbers, which will no longer be in sequence.
    is_numbered = bool(separator and below) and all(len(cells) == len(header[1]) + 1 for _, cells in below)
    unused = {
        number
        for number, cells in below
        if any(_UNUSED.fullmatch(text_of(cell)) for at, cell in enumerate(cells[is_numbered:]) if at in keys)
    }
    if sheet.text is None:
        return replace(sheet, cells=[(row, ["#"] if row in unused else cells) for row, cells in sheet.cells])
    lines: dict[object, str] = dict(enumerate(sheet.text.split("\n"), start=1))
    if is_numbered:
        lines[header[0]] = f"row{separator}{lines[header[0]]}"
    return replace(sheet, text="\n".join((lines | dict.fromkeys(unused, "#")).values()))


def _headers(table: Table) -> set[str]:
    return {column.name for column in (*table.columns, *table.ignored)}


def is_catch(table: Table) -> bool:
    return bool(_headers(table) & {"fleet", *_NAMES[:2]} and _headers(table) & _CATCHES.keys())


def is_index(table: Table) -> bool:
    headers = _headers(table)
    is_fitted = {"exp", "se"} <= headers and "mult" not in headers
    is_marked = headers & {"calc_q", "eff_q", "se_input"} or {"use", "se"} <= headers or is_fitted
    return bool(headers & {"fleet", *_NAMES[:2]} and "obs" in headers and is_marked) and not is_catch(table)


def _first(table: Table, *names: str) -> Column | None:
    return next((column for name in names for column in table.columns if column.name == name), None)


def _asked(table: Table, entries: Sequence[str], *roles: str) -> list[Column]:
    """The columns that the user has named, in a list of columns or with a role."""
    parts = (entry.rpartition(":") for entry in entries)
    wanted = {normalise(name) for file, _, name in parts if not file or names_table(table, file)}
    return [each for each in table.columns if each.name in wanted or (each.is_given and each.role in roles)]


def _fleets(table: Table) -> Array:
    """Each row's fleet. Its number tells it from the others, and it has the name that most of its rows give."""
    number, name = _first(table, "fleet"), _first(table, *_NAMES)
    numbers, names = (table.texts(each) if each else [""] * len(table.rows) for each in (number, name))
    keys = [(code or own).casefold() for code, own in zip(numbers, names, strict=True)]
    spellings: dict[str, Counter[str]] = {}
    for key, code, own in zip(keys, numbers, names, strict=True):
        spellings.setdefault(key, Counter())[own or (f"fleet{code}" if code.isdigit() else code)] += 1
    labels = distinct_names([each.most_common(1)[0][0] for each in spellings.values()])
    return np.array(list(map(dict(zip(spellings, labels, strict=True)).get, keys)), dtype=object)


def _times(table: Table, found: Translation) -> Array:
    """``Time`` is the year and its fraction. Failing that, month 1.0 is the start of the year."""
    year, time, month = _first(table, *_YEARS), _first(table, *_TIMES), _first(table, "month")
    if time:
        times = table.numbers(time, required=True)
        times = table.years(year) + times % 1 if year else times
    else:
        times = table.years(year) + (np.clip(np.nan_to_num(table.numbers(month)) - 1, 0, 11.99) / 12 if month else 0.0)
    if times.max() < EARLIEST_YEAR:
        found.cautions.append("its years are not calendar years. If they are quarters, all rates are per quarter.")
    return times.round(6)


def from_catch(table: Table, options: ReadingOptions) -> list[Table]:
    """``Obs`` is in each fleet's own unit, tonnes or thousands of fish, so the model's catch in tonnes is taken."""
    found = Translation("Stock Synthesis's catch table")
    asked = _asked(table, options.catch_columns, "catch")
    column = asked[0] if asked else _first(table, *_CATCHES)
    if column is None or asked[1:]:
        problem = "its columns are accounts of one catch."
        raise table.error(None, None, f"{problem} Name just one, as with the option catch_columns=dead_bio.")
    found.catch_unit = {"bio": "t", "num": "thousands"}.get(column.name[-3:], "")
    times, fleets = _times(table, found), _fleets(table)
    rows = pd.DataFrame({"time": times, "fleet": fleets, "catch": table.numbers(column, "non-negative")}, table.rows)
    if not asked:
        found.assumptions.append(f"the catch is {column.header}: {_CATCHES[column.name]}, in tonnes.")
    elif not found.catch_unit and len(set(fleets)) > 1:
        found.cautions.append(f"'{column.header}' is in each fleet's own unit. If those differ, the total is wrong.")
    years = np.floor(times)
    if season := _first(table, "seas"):
        season.used = True
    is_repeat = pd.DataFrame({"year": years, "fleet": fleets}).duplicated().any()
    if not is_repeat or not _first(table, *_TIMES, "month"):
        # With no times, a fleet's seasons are told apart by their labels alone.
        parts = [f" season {each}" for each in table.texts(season)] if season and is_repeat else ""
        rows = rows.assign(time=years, fleet=fleets + np.array(parts, dtype=object))
    # r4ss gives the initial equilibrium the year before the model's first.
    if {"mult", "like"} & _headers(table) and "era" not in _headers(table) and not _has_comments(table):
        first = years == years.min()
        if not rows["catch"][first].any():
            rows = rows[~first]
            found.notes.append(f"{years.min():.0f} has no catch, and is left out as the initial equilibrium.")
        elif options.start_year is None:
            found.assumptions.append(
                f"{years.min():.0f} is taken as a year of catches. In r4ss's whole table it is the equilibrium before "
                f"the model starts; if so, set start_year={years.min() + 1:.0f}."
            )
    found.frames.append(rows)
    return found.tables(table, {"catch": column})


def _has_comments(table: Table) -> bool:
    """Whether ``without_unused_rows`` has already taken the equilibrium out."""
    return "#" in table.remarks


def from_index(table: Table, options: ReadingOptions) -> list[Table]:
    """``SE`` has the extra error that Stock Synthesis estimated. We estimate our own, so ``SE_input`` is better."""
    found = Translation("Stock Synthesis's index table")
    are_chosen = any(each.used for each in table.columns if each.name in {"fleet", *_NAMES})
    asked = _asked(table, options.index_columns, "index", "abundance")
    column = asked[0] if asked else _first(table, "obs")
    if column is None:
        return []
    if use := _first(table, "use"):
        is_used = ~(table.numbers(use) <= 0)
        if not is_used.all():
            found.notes.append(f"{(~is_used).sum()} rows whose {use.header} is not positive are left out.")
        if not is_used.any():
            raise table.error(None, use, "no row is in use. Give the table of another run.")
        table.keep_rows(is_used)
    given = [each for each in table.columns if each.is_given and each.role in {"se", "cv", "log_se"}]
    error = given[0] if given else _first(table, "se_input", "se")
    rows = pd.DataFrame({"time": _times(table, found), "series": _fleets(table)}, table.rows)
    rows = rows.assign(value=table.numbers(column), error=table.numbers(error, "non-negative") if error else np.nan)
    for name in ("survey_units", "survey_error"):
        rows[name] = table.numbers(own) if (own := _first(table, name)) else np.nan
    rows.loc[_has_plain_residuals(table, rows["series"]), "survey_error"] = _NORMAL_ERROR
    if given:
        rows["survey_error"] = _NORMAL_ERROR if given[0].role == "se" else 0
    elif error:
        found.assumptions.append(f"the indices' errors are {error.header}, on the log scale unless they are normal.")
    if not are_chosen:
        rows = _without_others_by_name(found, rows, table)
    kind = "abundance" if column.is_given and column.role == "abundance" else "index"
    add_indices(found, rows, kind, is_cv=bool(given) and given[0].role == "cv")
    return found.tables(table, {kind: column} if asked else {})


def _has_plain_residuals(table: Table, fleets: pd.Series) -> Array:
    """``Dev`` is Obs - Exp for a fleet with normal errors, and the difference of their logs for the others."""
    columns = [_first(table, name) for name in ("obs", "exp", "dev")]
    if not all(columns):
        return np.zeros(len(fleets), dtype=bool)
    seen, expected, residual = (each.rough_numbers for each in columns if each)
    with np.errstate(all="ignore"):
        gain = np.abs(residual - np.log(seen / expected)) - np.abs(residual - (seen - expected))
    return np.asarray(pd.Series(gain).groupby(fleets.to_numpy()).transform("median") > 0)


def _without_others_by_name(found: Translation, rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The table does not say what a survey measures, unless it came with its whole list. Its name may."""
    unknown = rows["series"][rows["survey_units"].isna()].unique().tolist()
    others = [name for name in unknown if _NOT_OF_STOCK.search(" ".join(words(name)))]
    if others and (column := _first(table, "fleet", *_NAMES)):
        rule = f"{normalise(table.name)}:{column.name}:{'+'.join(dict.fromkeys(table.texts(column)))}".lstrip(":")
        found.cautions.append(
            f"left out, since by name they do not follow the whole stock: {', '.join(others)}. To fit them too, set "
            f"rows={rule}."
        )
    if kept := [name for name in unknown if name not in others]:
        found.assumptions.append(
            f"taken to follow the stock: {', '.join(kept)}. The table does not say if one measures effort or recruits; "
            "if so, name it in the option exclude."
        )
    return rows[~rows["series"].isin(others)]


def add_indices(found: Translation, rows: pd.DataFrame, kind: str = "index", is_cv: bool = False) -> None:
    """``rows`` has ``time, series, value, error``, and Stock Synthesis's codes ``survey_units, survey_error``."""
    for name, own in rows.groupby("series", sort=False):
        unit = own["survey_units"].iloc[0]
        if not np.isnan(unit) and unit not in _STOCK_UNITS:
            what = "fishing effort or F" if unit == 2 else f"something other than the stock (unit {unit:g})"
            found.cautions.append(f"'{name}' measures {what}, and is left out.")
            continue
        if (own["value"] < 0).any():
            found.cautions.append(f"'{name}' has negative values, so it is no index of the stock, and is left out.")
            continue
        if unit in {0, 30}:
            found.assumptions.append(f"'{name}' is of {_STOCK_UNITS[unit]}, and is taken to follow the biomass.")
        is_normal = own["survey_error"].iloc[0] == _NORMAL_ERROR
        errors = own["error"] / own["value"] if is_normal else own["error"]
        log_sd = log_sd_from_cv(errors.to_numpy()) if is_normal or is_cv else errors
        found.frames.append(own[["time", "series"]].assign(**{kind: own["value"], f"{kind}_logse": log_sd}))
