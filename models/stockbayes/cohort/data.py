"""From the working group's folder, or from tidy tables, to the cohort model's inputs.

The tables are ``catch`` (year, pups, one_plus), ``surveys`` (series, year, value, cv), ``pregnancy`` (year, rate, se),
``maturity`` (period_start, period_end, age, proportion_mature) and ``priors`` (parameter, mean, sd).

If a folder has ``catches.csv`` and ``pup_surveys.csv``, only those and the files ``fecundity``, ``pregnancy``,
``maturity`` and ``priors`` are read.

If further removals keep close to the catches, the user is asked whether they include them.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.cohort.options import CohortOptions
from stockbayes.cohort.wgharp_files import CATCH_FILE, FILE_NAMES, read_wgharp_files
from stockbayes.core.errors import AmbiguousInputError, InputError
from stockbayes.tables import doubts
from stockbayes.tables.headers import IGNORE, Vocabulary
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.missing import take_as_missing
from stockbayes.tables.reader import read_tables
from stockbayes.tables.selection import select_rows
from stockbayes.tables.sources import Source, table_files
from stockbayes.tables.table import Column, Rule, Table
from stockbayes.tables.units import measure

VOCABULARY = Vocabulary(
    {
        "pups": ("pup", "щенки", "приплод"),
        "pup_catch": ("pups catch", "catch pups", "catch 0", "добыча щенков", "вылов щенков"),
        "one_plus_catch": ("one plus", "1+", "adults", "adult catch", "catch 1+", "1+ catch", "взрослые", "добыча 1+"),
        "pup_count": ("estimate", "pup production", "pup survey", "численность щенков", "численность приплода"),
        "cv": ("pups cv", "pup count cv", "pup cv", "кв"),
        "se": ("pups se", "pup count se", "pup se"),
        "pregnancy": ("rate", "fecundity", "pregnancy rate", "f", "беременность", "коэффициент беременности"),
        "pregnancy_se": ("pregnancy sd", "fecundity se", "fecundity sd", "rate se", "rate sd"),
        "period_start": ("pstart", "from", "first year", "начало"),
        "period_end": ("pstop", "to", "last year", "конец"),
        "age": ("возраст",),
        "proportion_mature": ("mature", "maturity", "доля половозрелых"),
        "parameter": (),
        "distribution": (),
        "mean": (),
        "sd": ("std",),
    },
    keys=("year", "age", "period_start", "mean"),
)
#: In a folder with a table of this first name, only these are read: it may hold results and alternatives too.
_TIDY_STEMS = ("catches", "pup_surveys", "fecundity", "pregnancy", "maturity", "priors")
_EXTRA_REMOVALS = re.compile("removal|bycatch|extra(?!pol|ct)", re.IGNORECASE)
_CATCH_FILE = re.compile("catch|harvest|hunt|removal|добыча|вылов", re.IGNORECASE)
_COUNT_FILE = re.compile("survey|count|production|учет|численность", re.IGNORECASE)
_CATCH_ROLES = ("pup_catch", "one_plus_catch")
_MATURE_AT_AGE = re.compile(r"(?:mature|maturity)_(?:age_)?(\d+)")
_PARAMETER_NAMES = {"k": "n_start", "n_start": "n_start", "m": "m", "m0": "m0"}
_COLUMNS = {
    "catch": {"year": int, "pups": float, "one_plus": float, "place": str},
    "surveys": {"series": str, "year": int, "value": float, "cv": float, "place": str},
    "pregnancy": {"year": int, "rate": float, "se": float},
    "maturity": {"period_start": int, "period_end": int, "age": int, "proportion_mature": float},
    "priors": {"parameter": str, "mean": float, "sd": float},
}
_MAX_CV = 3.0
_MAX_SHARE_SE = 0.5


def read_cohort_data(sources: Sequence[Source], options: CohortOptions) -> Inputs:
    notes: list[str] = []
    expanded = [each for source in sources for each in _expanded(source, notes)]
    own = [each for each in expanded if isinstance(each, Path) and each.name.casefold() in FILE_NAMES]
    tidy = [each for each in expanded if not (isinstance(each, Path) and each in own)]
    read = read_wgharp_files(own, options.decimal) + read_tables(tidy, VOCABULARY, options.decimal, roles=options.roles)
    take_as_missing(read, options.missing)
    doubts.choose_among_copies(read, options, ("pups", "pup_count", "pregnancy", *_CATCH_ROLES))
    for table in read:
        if pups := table.find("pups"):
            is_named = _CATCH_FILE.search(table.name) and not _COUNT_FILE.search(table.name)
            # Beside other catches, it is a catch even if the user has left those out.
            has_older = any(VOCABULARY.role_of(each.header) == "one_plus_catch" for each in table.ignored)
            is_catch = (table.find("one_plus_catch") or has_older or is_named) and not table.find("pup_catch")
            pups.role = "pup_catch" if is_catch else "pup_count"
    select_rows(read, options, _CATCH_ROLES, {"pup_count": "pups"})
    counted = [table for table in read if table.find("pup_count")]
    for table in counted[1:]:
        table.assumptions.append(f"its pup counts are further surveys, beside those of {counted[0].source}.")
    pieces = {
        "catch": [_catches(read, options)],
        "surveys": [_surveys(table, options) for table in counted],
        "pregnancy": _only_one([table for table in read if table.find("pregnancy")], "pregnancy rates", _pregnancy),
        "maturity": _only_one([table for table in read if _has_maturity(table)], "maturity", _maturity),
        "priors": _only_one([table for table in read if table.find("parameter")], "priors", _priors),
    }
    tables = {
        name: pd.concat(pieces[name] or [pd.DataFrame(columns=list(kinds))], ignore_index=True)[list(kinds)].astype(
            kinds
        )
        for name, kinds in _COLUMNS.items()
    }
    surveys = tables["surveys"] = tables["surveys"].sort_values(["year", "value"], ignore_index=True)
    copies = surveys[surveys.duplicated(["year", "value"])]
    cautions = [
        f"{row.place} repeats a count of {row.year}. Both count; delete one if it is a copy."
        for row in copies.itertuples()
    ]
    doubts.caution_unread(read)
    return Inputs.from_tables(read, tables, {"pups": "seals"}, notes, cautions)


def _expanded(source: Source, notes: list[str]) -> list[Source]:
    """A folder in one of the two known layouts becomes just its known files."""
    if not (isinstance(source, Path) and source.is_dir()):
        return [source]
    files = sorted(path for path in source.iterdir() if path.is_file())
    if any(path.name.casefold() == CATCH_FILE for path in files):
        chosen = [path for path in files if path.name.casefold() in FILE_NAMES]
    else:
        chosen = [path for path in table_files(source) if path.stem.casefold() in _TIDY_STEMS]
        if not {"catches", "pup_surveys"} <= {path.stem.casefold() for path in chosen}:
            return [source]
    if others := [path.name for path in files if path not in chosen and not path.name.startswith(".")]:
        notes.append(f"{source}: ignored files: {', '.join(others)}. Name one after the folder to use it.")
    return list(chosen)


def _only_one(tables: list[Table], what: str, read: Callable[[Table], pd.DataFrame]) -> list[pd.DataFrame]:
    if len(tables) > 1:
        raise InputError(f"{tables[0].source} and {tables[1].source} both give {what}. Leave one of them out.")
    return [read(table) for table in tables]


def _seals(table: Table, column: Column, rule: Rule) -> np.ndarray:
    """A column in single animals, from thousands or millions if its header says so."""
    kind, size = measure(column.unit) or ("count", 1.0)
    if kind != "count":
        raise table.error(None, column, f"'{column.unit}' is a weight, and this model counts animals. Convert it.")
    if size != 1:
        table.notes.append(f"'{column.header}' was multiplied by {size:,.0f}.")
    return size * table.numbers(column, rule)


def _catches(read: list[Table], options: CohortOptions) -> pd.DataFrame:
    holders = [table for table in read if table.find("one_plus_catch") or table.find("pup_catch")]
    extras = [table for table in holders if _EXTRA_REMOVALS.search(table.name)] if len(holders) > 1 else []
    others = [table for table in holders if table not in extras]
    main = _only_one(others, "catches", _catch_table)
    if not main:
        sources = ", ".join(table.source for table in read)
        raise InputError(
            f"No catches were found in {sources}. Give a table of 'year', 'pup_catch' and 'one_plus_catch'."
        )
    catch = main[0].set_index("year")
    for table in extras:
        extra = _catch_table(table).set_index("year")[["pups", "one_plus"]].fillna(0)
        if outside := sorted(set(extra.index) - set(catch.index)):
            raise table.error(None, None, f"it has removals for {outside[0]}, a year with no catch row. Add that row.")
        _check_further(table, extra.sum(axis=1), others[0], catch[["pups", "one_plus"]].sum(axis=1), options)
        catch.loc[extra.index, ["pups", "one_plus"]] += extra
        table.assumptions.append("by its name it is added to the catches, with empty cells as zero.")
    return catch.sort_index().reset_index()


def _check_further(table: Table, extra: pd.Series, main: Table, catch: pd.Series, options: CohortOptions) -> None:
    """Removals that keep close to the catches may be the total, which has the catches in it."""
    own, reported = ([(each, each.require(role)) for role in _CATCH_ROLES] for each in (table, main))
    ratios = (extra / catch[catch > 0]).dropna()
    if len(ratios) < 3 or ratios.between(0.8, 2).mean() < 0.8 or any(column.is_given for _, column in own):
        return
    year = ratios.index[0]
    readings = {
        f"{main.source} alone, {catch[year]:,.0f}": [(*each, IGNORE) for each in own],
        f"{table.source} alone, {extra[year]:,.0f}": [(*each, IGNORE) for each in reported],
        f"Their sum, {catch[year] + extra[year]:,.0f}": [(*each, str(each[1].role)) for each in own],
    }
    choices = [doubts.giving(f"{meaning} seals in {year}", options, *roles) for meaning, roles in readings.items()]
    raise AmbiguousInputError(f"{table.source} keeps close to {main.source}, and may include those catches.", choices)


def _catch_table(table: Table) -> pd.DataFrame:
    pups, older = table.require("pup_catch"), table.require("one_plus_catch")
    frame = pd.DataFrame(
        {
            "year": table.years(),
            "pups": _seals(table, pups, "non-negative"),
            "one_plus": _seals(table, older, "non-negative"),
        }
    )
    frame["place"] = [table.place(at, pups if np.isnan(value) else older) for at, value in enumerate(frame["pups"])]
    # A second survey of one year may have a row of its own, with no catch.
    blank = frame[["pups", "one_plus"]].isna().all(axis=1)
    frame = frame[~(blank & frame["year"].isin(frame["year"][~blank]))]
    copies = frame.duplicated(["year", "pups", "one_plus"])
    table.counted_once("catch", frame["year"][copies & frame["pups"].notna()])
    frame = frame[~copies]
    for at, year in frame["year"][frame["year"].duplicated()].items():
        table.reject(at, older, f"a second, different catch for {year}. Give one row for each year.")
    frame = frame.drop_duplicates("year")
    if frame[["pups", "one_plus"]].isna().any(axis=1).all():
        raise table.error(None, None, "no year has both a pup catch and a 1+ catch. Fill them in, with 0 for none.")
    return frame


def _error(table: Table, series: Column, *roles: str) -> Column | None:
    """The first column with one of these roles that belongs to the series. Beside no value, it has none."""
    for column in filter(None, map(table.find, roles)):
        if doubts.is_error_of(table, column, series):
            column.cells = [
                cell if has_value else None for cell, has_value in zip(column.cells, series.filled, strict=True)
            ]
            return column
    return None


def _surveys(table: Table, options: CohortOptions) -> pd.DataFrame:
    counts = table.require("pup_count")
    doubts.choose_among_accounts(table, counts, options)
    values = _seals(table, counts, "positive")
    cv = np.full(len(values), np.nan)
    if column := _error(table, counts, "cv"):
        cv = table.numbers(column, "positive", percent=True)
    elif column := _error(table, counts, "se", "sd"):
        column.unit = column.unit or counts.unit
        errors = _seals(table, column, "positive")
        doubts.check_error_scale(table, column, errors, values, "cv", options)
        cv = errors / values
    if (cv > _MAX_CV).any():
        at = int(np.argmax(cv > _MAX_CV))
        raise table.error(at, column, f"a CV of {cv[at]:g} is too large. Write 15% as 0.15, or put % in the header.")
    places = [table.place(at, counts) for at in range(len(values))]
    frame = pd.DataFrame({"series": "pups", "year": table.years(), "value": values, "cv": cv, "place": places})
    return frame.dropna(subset="value")


def _pregnancy(table: Table) -> pd.DataFrame:
    rates = table.numbers(table.require("pregnancy"), "share")
    # Beside pup counts, a plain se is theirs.
    column = table.find("pregnancy_se") or (
        None if table.find("pup_count") else _error(table, table.require("pregnancy"), "se", "sd")
    )
    if column:
        column.unit = column.unit or table.require("pregnancy").unit
    errors = table.numbers(column, "non-negative", percent=True) if column else np.full(len(rates), np.nan)
    if (errors > _MAX_SHARE_SE).any():
        at = int(np.argmax(errors > _MAX_SHARE_SE))
        raise table.error(at, column, f"no share has a standard error of {errors[at]:g}. Write 6% as 0.06.")
    frame = pd.DataFrame({"year": table.years(), "rate": rates, "se": errors})
    return frame.dropna(subset="rate").sort_values(["year", "rate"])


def _has_maturity(table: Table) -> bool:
    return bool(table.find("proportion_mature")) or any(_MATURE_AT_AGE.fullmatch(c.name) for c in table.columns)


def _maturity(table: Table) -> pd.DataFrame:
    """One row for each period and age, or one for each period with a column for each age. One ogive needs no period."""
    if table.find("period_start"):
        starts, ends = (table.years(table.require(role)) for role in ("period_start", "period_end"))
    else:
        starts = ends = table.years() if table.find("year") else np.zeros(len(table.rows), dtype=int)
    periods = {"period_start": starts, "period_end": ends, "at": np.arange(len(starts))}
    if shares := table.find("proportion_mature"):
        ages = table.numbers(table.require("age"), "non-negative", required=True)
        if (ages % 1).any():
            raise table.error(int(np.argmax(ages % 1 > 0)), table.find("age"), "ages are whole years. Round it.")
        frame = pd.DataFrame(
            periods | {"age": ages, "proportion_mature": table.numbers(shares, "share", required=True)}
        )
    else:
        frame = pd.concat(
            pd.DataFrame(periods | {"age": int(match[1]), "proportion_mature": table.numbers(column, "share")})
            for column in table.columns
            if (match := _MATURE_AT_AGE.fullmatch(column.name))
        ).dropna()
    frame = frame.sort_values(["period_start", "period_end", "age"], ignore_index=True)
    spans = frame.drop_duplicates(["period_start", "period_end"])
    for rows, problem in (
        (
            frame[frame.duplicated(["period_start", "period_end", "age"])],
            "this age and period appear twice. Remove one.",
        ),
        (spans[spans["period_end"] < spans["period_start"]], "the period ends before it starts. Correct it."),
        (
            spans[spans["period_start"] <= spans["period_end"].shift()],
            "the period overlaps another. Correct its years.",
        ),
    ):
        if len(rows):
            raise table.error(int(rows["at"].iloc[0]), None, problem)
    return frame


def _priors(table: Table) -> pd.DataFrame:
    column = table.require("parameter")
    names = [_PARAMETER_NAMES.get(name.casefold()) for name in table.texts(column)]
    for at, name in enumerate(names):
        if name is None or name in names[:at]:
            raise table.error(
                at, column, "the parameters are 'K' (or 'n_start'), 'M' and 'M0', once each. Correct the name."
            )
    if kinds := table.find("distribution"):
        for at, kind in enumerate(table.texts(kinds)):
            if kind.casefold() != "normal":
                raise table.error(at, kinds, "a table of priors holds normal ones. Give others with --prior.")
    moments = {role: table.numbers(table.require(role), "positive", required=True) for role in ("mean", "sd")}
    return pd.DataFrame({"parameter": names, **moments}).sort_values("parameter")
