"""The working group's own files. Their columns go by position, since their headers are free comments."""

from pathlib import Path

from stockbayes.core.errors import InputError
from stockbayes.tables.cells import readings
from stockbayes.tables.decoding import read_text
from stockbayes.tables.table import MARKS, Column, Table

CATCH_FILE, OGIVE_FILE, PERIOD_FILE, PRIOR_FILE = "catch_data.dat", "wgharp.ogi", "wgharp.ogp", "priors.dat"
#: The role of each file's columns. Further columns are ignored.
_ROLES = {
    CATCH_FILE: ("year", "pup_catch", "one_plus_catch"),
    "pup_production.dat": ("year", "pup_count", "cv"),
    "fecundity.dat": ("year", "pregnancy"),
    PRIOR_FILE: ("mean", "sd"),
    PERIOD_FILE: ("period_start", "period_end"),
    OGIVE_FILE: ("age",),
}
FILE_NAMES = tuple(_ROLES)


def read_wgharp_files(paths: list[Path], decimal: str | None = None) -> list[Table]:
    """The files as tables with the roles of the tidy layout."""
    tables = {path.name.casefold(): _read(path, decimal) for path in paths}
    if len(tables) < len(paths):
        raise InputError("The working group's files are given twice. Name one stock's folder.")
    if (OGIVE_FILE in tables) != (PERIOD_FILE in tables):
        raise InputError(f"{OGIVE_FILE} and {PERIOD_FILE} go together, and only one of them was found. Add the other.")
    if OGIVE_FILE in tables:
        tables[OGIVE_FILE] = _long_ogives(tables[OGIVE_FILE], tables.pop(PERIOD_FILE))
    if priors := tables.get(PRIOR_FILE):
        if len(priors.rows) < 3:
            raise priors.error(None, None, "it needs three rows of mean and sd: for K, M and M0. Add the missing ones.")
        priors.keep_rows([at < 3 for at in range(len(priors.rows))])
        priors.columns.append(_column("parameter", ["K", "M", "M0"]))
    return list(tables.values())


def _column(role: str, cells: list[object]) -> Column:
    return Column(role, role, role, "", role, cells)


def _read(path: Path, decimal: str | None) -> Table:
    text, encoding = read_text(path)
    roles = _ROLES[path.name.casefold()]
    lines = [(number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), start=1)]
    rows = [(number, cells) for number, cells in lines if cells]
    if rows and not any(map(readings, rows[0][1])):
        rows = rows[1:]
    if not rows:
        raise InputError(f"{path} has no rows of numbers. It needs: {', '.join(roles)}.")
    width = max(len(roles), len(rows[0][1]))
    for number, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"{path}, row {number}: {len(cells)} values where {width} are needed ({', '.join(roles)})."
            )
    roles = (*roles, "pregnancy_se")[:width] if "pregnancy" in roles else roles
    names = [*roles, *(f"column {at + 1}" for at in range(len(roles), width))]
    columns = [_column(name, [cells[at] for _, cells in rows]) for at, name in enumerate(names)]
    layout, numbers = f"{encoding}, working group's layout", [number for number, _ in rows]
    return Table(str(path), path.stem, layout, columns, [*numbers], decimal=MARKS.get(decimal or ""))


def _long_ogives(ogives: Table, periods: Table) -> Table:
    ages, *by_period = ogives.columns
    if len(by_period) != len(periods.rows):
        problem = f"it has {len(by_period)} ogives, and {periods.source} has {len(periods.rows)} periods."
        raise ogives.error(None, None, f"{problem} Give one column for each period.")
    starts, ends = (periods.years(periods.require(role)) for role in ("period_start", "period_end"))
    columns = {
        "period_start": starts.repeat(len(ogives.rows)).tolist(),
        "period_end": ends.repeat(len(ogives.rows)).tolist(),
        "age": ages.cells * len(by_period),
        "proportion_mature": [
            share for column in by_period for share in ogives.numbers(column, "share", True).tolist()
        ],
    }
    rows = ogives.rows * len(by_period)
    return Table(ogives.source, ogives.name, ogives.format, [_column(*each) for each in columns.items()], rows)
