"""The raw rows of cells that a source holds."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from stockbayes.tables.cells import Cell, text_of

#: A row's number as the user sees it, and its cells.
type Row = tuple[object, list[Cell]]

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", "  ": "spaces", " ": "spaces"}
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?:,[ ][^ \t\d]+)?(?:[ ][(\[][^)\]]{0,99}[)\]])?)')


@dataclass(frozen=True)
class Program:
    """What another program's file says beside its numbers. Its format, and no guess, gives each column's role."""

    #: As in "SPiCT's input list".
    name: str
    priors: Mapping[str, object] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()
    #: What was inferred from the format that bears on the answer.
    assumptions: Sequence[str] = ()


def file_of(source: str) -> PurePath:
    """A table's source without its sheet."""
    return PurePath(source.partition(", sheet '")[0])


@dataclass(frozen=True, eq=False)
class Sheet:
    """A worksheet or DataFrame, which has ``cells``; or a file's ``text``, to be split by a separator."""

    source: str
    #: The file's stem or the worksheet's name, which can tell what the table holds.
    name: str
    format: str
    cells: Sequence[Row] = ()
    text: str | None = None
    program: Program | None = None

    def rows(self, separator: str = "") -> Iterator[Row]:
        """Those that are not empty."""
        split = ((number, _split(line, separator)) for number, line in _records(self.text or "", separator))
        return (row for row in (self.cells if self.text is None else split) if any(map(text_of, row[1])))


def _records(text: str, separator: str) -> Iterator[tuple[int, str]]:
    """Lines, joined where a quoted cell holds a line break. A stray quote never swallows the rows after it."""
    lines = text.split("\n")
    cell = rf'(?: *"(?:[^"]|"")*" *|[^"{re.escape(separator)}\n]*)'
    whole = re.compile(rf"{cell}(?:{re.escape(separator)}{cell})*")
    position = 0
    while position < len(lines):
        span = 1
        if lines[position].count('"') % 2 and separator.strip(" "):
            closing = next((at for at in range(1, 6) if "".join(lines[position + at :][:1]).count('"') % 2), 0)
            span += closing if whole.fullmatch("\n".join(lines[position : position + closing + 1])) else 0
        yield position + 1, "\n".join(lines[position : position + span])
        position += span


def _split(line: str, separator: str) -> list[Any]:
    if separator == "  ":
        return re.split(r"[ \t]{2,}|\t", line.strip(" \t"))
    if separator == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    if '"' in line:
        with suppress(csv.Error):  # A cell past the library's limit of size.
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return line.split(separator)
