"""The tables in a file that R saved: other programs' inputs or, if it has none, its data frames."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from stockbayes.core.errors import InputError, brief
from stockbayes.tables.cells import Cell, text_of
from stockbayes.tables.headers import STOCK_NAMES, normalise
from stockbayes.tables.limits import check_size
from stockbayes.tables.programs import jabba, spict, stock_synthesis_lists
from stockbayes.tables.programs.r_data import RValue, load
from stockbayes.tables.programs.r_frames import frame_of
from stockbayes.tables.sheets import Row, Sheet

#: The names that lead to an object, as in ``pol$hake``.
type Names = tuple[str, ...]

_FORMAT = "R data"
_DEEPEST_LIST = 6


def sheets_of(content: bytes, path: Path) -> list[Sheet]:
    try:
        root, is_workspace = load(content, str(path))
        sheets = _programs(root, path) or _frames(root, is_workspace, path)
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail in any way, in the parser or in what it returns.
        raise InputError(f"{path} is damaged, or is not a file of R's ({brief(error)}). Save it again.") from None
    # A sheet with no cells is no table, which in a folder is skipped with a note.
    return sheets or [Sheet(f"{path} (which has no data frame, nor an input of SPiCT or JABBA)", path.stem, _FORMAT)]


def _source(path: Path, names: Names) -> str:
    return f"{path}, sheet '{'$'.join(names)}'" if names else str(path)


def _is_program(value: RValue) -> bool:
    tests = (spict.is_input, jabba.is_model, jabba.is_data, stock_synthesis_lists.is_output)
    return value.is_list and any(test(value) for test in (*tests, stock_synthesis_lists.is_data))


def _walk(value: RValue, names: Names = ()) -> Iterator[tuple[Names, RValue]]:
    """Every object, down to the data frames and the programs' inputs."""
    yield names, value
    if len(names) < _DEEPEST_LIST and not value.inherits("data.frame") and not _is_whole(value):
        for name, each in value.items():
            yield from _walk(each, (*names, name))


def _is_whole(value: RValue) -> bool:
    """A workspace may hold the tables or vectors that an input was made from, beside the input itself."""
    is_loose = jabba.is_data(value) or (spict.is_input(value) and not value.inherits("spictcls"))
    return _is_program(value) and not (is_loose and any(map(_is_program, value.elements)))


def _programs(root: RValue, path: Path) -> list[Sheet]:
    objects = list(_walk(root))
    inputs = {names: value for names, value in objects if _is_whole(value)}
    check_size(str(path), 0, len(inputs))
    found, failures = {}, []
    for names, value in inputs.items():
        try:
            found[names] = _program_sheets(value, path, names)
        except InputError as error:
            failures.append(error)
    if failures and not found:
        raise failures[0]
    if not found:
        return []
    frames = {names: value for names, value in objects if value.inherits("data.frame")}
    # Beside JABBA's tables for some stocks, those of a stock with no SEs are no stray frames.
    for names, value in frames.items():
        if names[:-1] and {"catch", "cpue"} <= {own[-1] for own in frames if own[:-1] == names[:-1]}:
            found.setdefault(names[:-1], []).append(_frame_sheet(frame_of(value, names[-1]), path, names))
    left = ["$".join(names) for names in frames if names[:-1] not in found]
    said = [f"{path}: these data frames are not used: {', '.join(left[:20])}."] if left else []
    said += [f"Not read: {error}" for error in failures]
    for names, sheets in found.items():
        if said and (program := sheets[0].program):
            amended = replace(program, cautions=[*program.cautions, *said])
            found[names] = [replace(each, program=amended) if each.program else each for each in sheets]
    return _as_stocks(found, is_choice=len(found) + len(failures) > 1)


def _program_sheets(value: RValue, path: Path, names: Names) -> list[Sheet]:
    source = _source(path, names)
    if spict.is_input(value):
        return spict.from_input(value, source).sheets(source, _FORMAT)
    if jabba.is_model(value):
        return jabba.from_model(value, source).sheets(source, _FORMAT)
    if stock_synthesis_lists.is_data(value):
        return stock_synthesis_lists.from_data(value, source).sheets(source, _FORMAT)
    if stock_synthesis_lists.is_output(value):
        frames = stock_synthesis_lists.output_frames(value)
        return [_frame_sheet(rows, path, (*names, name)) for name, rows in frames.items()]
    sheets = jabba.from_data(value).sheets(source, _FORMAT)
    if not any(sheet.name == "catch" for sheet in sheets):
        sheets.append(_frame_sheet(frame_of(value["catch"], "catch"), path, (*names, "catch")))
    return sheets


def _frame_sheet(columns: list[tuple[str, list[Cell]]], path: Path, names: Names) -> Sheet:
    source = _source(path, names)
    check_size(source, max((len(cells) for _, cells in columns), default=0), len(columns))
    rows: list[Row] = [
        (at, list(row)) for at, row in enumerate(zip(*(own for _, own in columns), strict=True), start=1)
    ]
    headers: list[Cell] = [header for header, _ in columns]
    return Sheet(source, names[-1] if names else path.stem, _FORMAT, [("of headers", headers), *rows])


def _frames(root: RValue, is_workspace: bool, path: Path) -> list[Sheet]:
    by_list: dict[Names, list[Sheet]] = {}
    count = 0
    for names, value in _walk(root):
        if columns := frame_of(value, names[-1] if names else path.stem):
            check_size(str(path), 0, count := count + 1)
            by_list.setdefault(names[:-1], []).append(_frame_sheet(columns, path, names))
    sheets = [sheet for own in by_list.values() for sheet in own]
    if len(sheets) == 1 and is_workspace:
        # The file's name may say what the table holds, where the object is just "dat".
        name = sheets[0].name if sheets[0].name == path.stem else f"{path.stem} {sheets[0].name}"
        return [replace(sheets[0], source=str(path), name=name)]
    # Lists whose tables have the same names are of different stocks, or of different runs.
    holders = Counter(name for own in by_list.values() for name in {sheet.name for sheet in own})
    is_choice = () not in by_list and any(count > 1 and not name.isdigit() for name, count in holders.items())
    return _as_stocks(by_list, is_choice)


def _as_stocks(groups: Mapping[Names, list[Sheet]], is_choice: bool) -> list[Sheet]:
    """Give each group a column ``stock``, by which one is chosen, or all are fitted as a batch."""
    if not is_choice:
        return [sheet for sheets in groups.values() for sheet in sheets]
    last = Counter(names[-1:] for names in groups)
    return [
        _with_stock(sheet, "$".join(names if last[names[-1:]] > 1 else names[-1:]) or "top")
        for names, sheets in groups.items()
        for sheet in sheets
    ]


def _with_stock(sheet: Sheet, stock: str) -> Sheet:
    (first, headers), *rows = sheet.cells
    if {normalise(text_of(each)) for each in headers} & {"stock", *map(normalise, STOCK_NAMES)}:
        return sheet
    return replace(sheet, cells=[(first, [*headers, "stock"]), *((row, [*cells, stock]) for row, cells in rows)])
