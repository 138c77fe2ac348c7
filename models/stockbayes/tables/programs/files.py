"""The files that are no tables as they stand: R's and ASPIC's."""

from pathlib import Path

from stockbayes.core.errors import InputError
from stockbayes.tables.programs import aspic, r_data, r_objects
from stockbayes.tables.sheets import Sheet

SUFFIXES = (*r_data.SUFFIXES, *aspic.SUFFIXES)
_SPREADSHEETS = {".csv", ".tsv", ".xlsx", ".xlsm"}


class _BesideTables(Path):
    """A program's file in a folder of tables. It was most likely made from them, and must not count twice."""


def in_folder(files: list[Path]) -> list[Path]:
    """The files of a folder, without those that are only another form of one of its spreadsheets."""
    stems = {path.stem for path in files if path.suffix.casefold() in _SPREADSHEETS}
    own = [path for path in files if stems and path.suffix.casefold() in SUFFIXES]
    return [_BesideTables(path) if path in own else path for path in files if not (path in own and path.stem in stems)]


def sheets_of(path: Path, content: bytes | str) -> list[Sheet]:
    """``content`` is the bytes of one of R's files, or a text. Empty for a text that is not ASPIC's."""
    is_beside = isinstance(path, _BesideTables)
    passed_over = [Sheet(f"{path} (which is read if you name it)", path.stem, "")]
    try:
        sheets = (
            r_objects.sheets_of(content, path) if isinstance(content, bytes) else aspic.sheets_of(content, str(path))
        )
    except InputError:
        if is_beside:
            return passed_over
        raise
    return passed_over if is_beside and (len(sheets) != 1 or sheets[0].program) else sheets
