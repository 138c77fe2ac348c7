"""R's data frames, matrices, time series and lists of vectors, as columns of cells."""

from stockbayes.tables.cells import Cell, parse_year, text_of
from stockbayes.tables.headers import YEAR_NAMES, normalise
from stockbayes.tables.programs.r_data import RValue
from stockbayes.tables.times import EARLIEST_YEAR

type Columns = list[tuple[str, list[Cell]]]

_TIME_NAMES = {*map(normalise, YEAR_NAMES), "time", "date"}


def frame_of(value: RValue, name: str) -> Columns:
    """Empty for an object that is no table. ``name`` heads a lone series."""
    if value.inherits("data.frame"):
        columns = [column for header, each in value.items() for column in _columns_of(each, header)]
        labels = value.attribute("row.names").cells()
        length = len(columns[0][1]) if columns else 0
        return _with_labels([each for each in columns if len(each[1]) == length], labels)
    if value.is_list:
        return _vectors(value)
    start, _, frequency = value.attribute("tsp").numbers().tolist() or (0, 0, 0)
    shape = value.attribute("dim").numbers()
    if not value or len(shape) > 2 or not (frequency or value.attribute("dimnames") or value.names):
        return []
    columns = _columns_of(value, "" if len(shape) == 2 else name)
    length = len(columns[0][1]) if columns else 0
    if frequency:
        return [("year" if frequency == 1 else "time", [start + at / frequency for at in range(length)]), *columns]
    labels = [*value.attribute("dimnames").elements, value.attribute("names")][0].cells()
    return _with_labels(columns, labels) if len(shape) == 2 or _are_years(labels) else []


def _columns_of(value: RValue, header: str) -> Columns:
    """A column may itself be a matrix, as ``aggregate`` and ``scale`` make. One that is a list is left out."""
    cells, shape = value.cells(), value.attribute("dim").numbers()
    if len(shape) != 2:
        return [(header, cells)] if value and not value.is_list else []
    length, width = map(int, shape)
    if length * width != len(cells) or not cells:
        return []
    names = [*value.attribute("dimnames").elements, RValue(), RValue()][1].cells() or range(1, width + 1)
    headers = [header] if header and width == 1 else [f"{header} {text_of(each)}".strip() for each in names]
    return [(own, cells[at * length : (at + 1) * length]) for at, own in enumerate(headers)]


def _are_years(labels: list[Cell]) -> bool:
    return bool(labels) and all((parse_year(each) or 0) > EARLIEST_YEAR for each in labels)


def _with_labels(columns: Columns, labels: list[Cell]) -> Columns:
    """The rows' names are the years, if no column is; or, with the years across, they say what each row holds."""
    if not columns or len(labels) != len(columns[0][1]):
        return columns
    if _are_years([header for header, _ in columns]):
        return [("year", labels), *columns]
    # After a subset of a long table, the rows' old numbers may look like years.
    has_years = any(normalise(header) in _TIME_NAMES or cells == labels for header, cells in columns)
    return [("year", labels), *columns] if _are_years(labels) and not has_years else columns


def _vectors(value: RValue) -> Columns:
    """The vectors of a list that are as long as its years, as in the data for JAGS or TMB."""
    vectors = [(name, each) for name, each in value.items() if each and not each.is_list and not each.attribute("dim")]
    if not any(normalise(name) in _TIME_NAMES for name, _ in vectors):
        return []
    columns = [(name, each.cells()) for name, each in vectors]
    length = next(len(cells) for name, cells in columns if normalise(name) in _TIME_NAMES)
    kept = [(name, cells) for name, cells in columns if len(cells) == length]
    return kept if len(kept) > 1 and length > 1 else []
