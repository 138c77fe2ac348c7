"""What a user may pass as data, and the sheets that each source holds."""

import io
import warnings
from collections.abc import Generator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from os import PathLike, fspath
from pathlib import Path
from typing import Self

import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.tables.cells import Cell, text_of
from stockbayes.tables.decoding import decode, read_bytes
from stockbayes.tables.limits import MAX_ROWS, Unpacked, check_size
from stockbayes.tables.programs import files, r_data, stock_synthesis
from stockbayes.tables.sheets import Row, Sheet

type Source = Path | pd.DataFrame
type Item = str | PathLike[str] | pd.DataFrame
type Data = Item | Sequence[Item] | Mapping[str, pd.DataFrame]

_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", *files.SUFFIXES}
_NAME, _SMALLER = "stockbayes_name", "Save the table alone as CSV."


class NamedFile(Path):
    """A file that notes and errors call by its name alone, as an upload, whose folder means nothing to the user."""

    def __fspath__(self) -> str:
        return super().__str__()

    def __str__(self) -> str:
        return self.name

    def iterdir(self) -> Generator[Self, None, None]:
        """``Path`` would make the folder's files from its ``str``."""
        return (self / each.name for each in Path(fspath(self)).iterdir())


def as_items(data: Data) -> list[object]:
    """One source, or a list or tuple of them, as a list."""
    return list(data) if isinstance(data, list | tuple) else [data]


def as_sources(items: Sequence[object], examples: Sequence[str] = ()) -> list[Source]:
    """Paths that exist, and DataFrames. In a dict of DataFrames, each key serves as a file's name."""
    if not items:
        raise InputError("No data were given. Name a file, a folder or an example data set.")
    sources: list[Source] = []
    for item in items:
        if isinstance(item, pd.DataFrame):
            sources.append(item)
        elif isinstance(item, Mapping) and item and all(isinstance(each, pd.DataFrame) for each in item.values()):
            for name, frame in item.items():
                sources.append(named := frame.copy(deep=False))
                named.attrs = {_NAME: str(name)}
        elif not isinstance(item, str | PathLike):
            raise InputError(f"Data must be a path or a pandas DataFrame, not a {type(item).__name__}.")
        elif (path := item if isinstance(item, NamedFile) else Path(item).expanduser()).exists():
            sources.append(path)
        else:
            near = get_close_matches(str(item), examples, n=1)
            hint = f" Did you mean the example '{near[0]}'?" if near else ""
            known = f" The example data sets are: {', '.join(examples)}." if examples else ""
            raise InputError(f"There is no file or folder '{item}'.{hint or known}")
    return sources


def table_files(folder: Path) -> list[Path]:
    """The files of a folder that may hold tables, without hidden files and a spreadsheet's lock files."""
    found = [path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith((".", "~$"))]
    return files.in_folder([path for path in found if path.suffix.casefold() in _TABLE_SUFFIXES])


def open_sheets(source: Source) -> list[Sheet]:
    return [stock_synthesis.without_unused_rows(sheet) for sheet in _sheets(source)]


def _sheets(source: Source) -> list[Sheet]:
    if isinstance(source, pd.DataFrame):
        return [_frame_sheet(source)]
    content = read_bytes(source)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheets(content, source)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if r_data.is_packed_or_saved(content):
        return files.sheets_of(source, content)
    text, encoding = decode(content, str(source))
    check_size(str(source), text.count("\n"), 0)
    return files.sheets_of(source, text) or [Sheet(str(source), source.stem, encoding, text=text)]


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    check_size("The DataFrame", *frame.shape)
    labels = frame.index
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = zip(labels, frame.astype(object).to_numpy().tolist(), strict=True)
    name = frame.attrs.get(_NAME, "")
    return Sheet(f"DataFrame '{name}'" if name else "DataFrame", name, "", [("of headers", list(frame.columns)), *rows])


def _workbook_sheets(content: bytes, path: Path) -> list[Sheet]:
    from openpyxl import load_workbook

    def cells(data_only: bool) -> dict[str, list[tuple[Cell, ...]]]:
        sheets, size = {}, Unpacked(str(path), _SMALLER)
        for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=data_only).worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # Some programs record them wrongly, which would cut rows off.
                sheets[sheet.title] = list(size.rows(islice(sheet.iter_rows(values_only=True), 4 * MAX_ROWS)))
        return sheets

    try:
        Unpacked(str(path), _SMALLER).add_archive(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = cells(data_only=True), cells(data_only=False)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is not an xlsx workbook, or is damaged ({error}). Save it as xlsx or CSV.") from None
    sheets = []
    for title, rows in values.items():
        filled: list[Row] = [
            (number, [_value_or_formula(*pair) for pair in zip(row, written, strict=False)])
            for number, (row, written) in enumerate(zip(rows, formulas[title], strict=False), start=1)
            if any(text_of(cell) for cell in written)
        ]
        check_size(str(path), len(filled), 0)
        if filled:
            one = len(values) == 1
            sheets.append(
                Sheet(str(path) if one else f"{path}, sheet '{title}'", path.stem if one else title, "xlsx", filled)
            )
    return sheets or [Sheet(str(path), path.stem, "xlsx")]


def _value_or_formula(value: Cell, written: Cell) -> Cell:
    """A formula that was never calculated must not pass for an empty cell, unless it can give empty text."""
    return written if value is None and '""' not in str(written) else value
