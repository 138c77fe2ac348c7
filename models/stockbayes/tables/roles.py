"""The option ``roles``, by which a user says what a column is; and a record of what each column was taken for.

Giving one column a role changes no other's, except that an error is left out with its series.

A column may also be named by its position, counted from 1: ``#3:catch``, or ``cpue.csv:#3:index``. A bare ``3`` will do
if no header is "3". This serves for empty and repeated headers, and for a file with no header row:
``roles=#1:year,#2:catch,#3:index``. R's row names and a DataFrame's index of years count as the first column. Where the
years run across, their row is ``#1``, and each filled row below it is the next. A table with no name of its own, such
as the second of two DataFrames, is named by its position too: ``#2:cpue:index``. An entry that names no column of the
files is refused.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from stockbayes.core.errors import InputError, UnknownColumnError, unknown_name
from stockbayes.tables.cells import is_missing, text_of
from stockbayes.tables.headers import IGNORE, OF, Vocabulary, header_keys, key_of, normalise
from stockbayes.tables.sheets import Sheet, file_of
from stockbayes.tables.splits import names_table
from stockbayes.tables.table import Column, Table

_SAMPLE_CELLS = 4


@dataclass(frozen=True)
class SeenColumn:
    """A column as it stands in a user's file, with its ``Table.entry`` and the roles that it may be given."""

    table: Table
    column: Column
    entry: str
    choices: Sequence[str]

    @property
    def sample(self) -> list[str]:
        return list(islice((text_of(cell) for cell in self.column.cells if not is_missing(cell)), _SAMPLE_CELLS))

    @property
    def role(self) -> str:
        return self.column.read_as or self.column.role or ""

    @property
    def is_used(self) -> bool:
        """A long table's columns are replaced by those that their labels make."""
        return self.column.role != IGNORE and (self.column.used or self.column not in self.table.columns)


_SEEN: ContextVar[list[SeenColumn] | None] = ContextVar("seen columns", default=None)


@contextmanager
def seeing_columns() -> Iterator[list[SeenColumn]]:
    """Collect the columns of every table that any family reads within the block, even if it then refuses them."""
    seen: list[SeenColumn] = []
    token = _SEEN.set(seen)
    try:
        yield seen
    finally:
        _SEEN.reset(token)


class GivenRoles:
    """Entries are ``COLUMN:ROLE`` or ``FILE:COLUMN:ROLE``. ``#3`` is the third column, or the third of the sheets."""

    def __init__(self, entries: Sequence[str], vocabulary: Vocabulary, sheets: Sequence[Sheet]) -> None:
        self._vocabulary, self._roles = vocabulary, dict[str, str]()
        self._found, self._headers = set[str](), list[str]()
        #: As they were written. Such an entry gives no role, and is refused once its column is known to exist.
        self._unknown_roles: dict[str, str] = {}
        self._labels: dict[Sheet, list[str]] = {}
        for number, sheet in enumerate(sheets, start=1):
            names = [sheet.name, file_of(sheet.source).name, f"{file_of(sheet.source).stem} {sheet.name}"]
            self._labels[sheet] = [*(normalise(name) for name in names if normalise(sheet.name)), f"#{number}"]
        for entry in entries:
            place, _, written = (part.strip() for part in entry.rpartition(":"))
            if not normalise(place):
                raise InputError(f"roles takes COLUMN:ROLE or FILE:COLUMN:ROLE, not '{entry}'.")
            role = OF.join(map(key_of, written.casefold().split(OF, 1)))
            if role.partition(OF)[0] not in vocabulary.choices:
                self._unknown_roles[place] = written
                role = ""
            if self._roles.setdefault(place, role) != role:
                raise InputError(f"roles gives '{place}' two roles. Keep one.")

    def _names(self, file: str, sheet: Sheet) -> bool:
        return key_of(file) in self._labels[sheet] or (not key_of(file).startswith("#") and names_table(sheet, file))

    def label(self, sheet: Sheet) -> str:
        """The plainest ``FILE`` that names this sheet and no other. A lone DataFrame needs none."""
        others = [each for each in self._labels if each is not sheet]
        own = (label for label in self._labels[sheet] if not any(self._names(label, other) for other in others))
        return next(own) if others or normalise(sheet.name) else ""

    def _keys(self, sheet: Sheet) -> list[tuple[str, str]]:
        """Each entry that may apply to the sheet, with its key there. The more exact entries come later."""
        places = sorted(self._roles, key=lambda place: (place.rpartition(":")[2].startswith("#"), len(place)))
        parts = ((place, *place.rpartition(":")) for place in places)
        own = [(place, key_of(column)) for place, file, _, column in parts if self._names(file, sheet)]
        return [*((place, key_of(place)) for place in places), *own]

    def vocabulary_for(self, sheet: Sheet) -> Vocabulary:
        given = [(key, self._roles[place]) for place, key in reversed(self._keys(sheet))]
        return replace(self._vocabulary, given=given) if given else self._vocabulary

    def settle(self, sheet: Sheet, table: Table) -> None:
        """Record the columns, and drop those that are to be ignored, so that no family can read them.

        Series under one header are told apart by their positions.
        """
        keys = {key for column in table.columns for key in header_keys(column.header, column.position)}
        if any(column.role == "value" for column in table.columns) and self._roles:
            # The labels of a long table become headers.
            labels = (each for each in table.columns if not np.isfinite(each.rough_numbers).any())
            keys |= {key for column in labels for cell in set(column.cells) for key in header_keys(cell)}
        self._found |= {place for place, key in self._keys(sheet) if key in keys or f"#{key}" in keys}
        self._headers += [column.title or column.label for column in table.columns]
        if (seen := _SEEN.get()) is not None:
            seen += [SeenColumn(table, each, table.entry(each), self._vocabulary.choices) for each in table.columns]
        surveys = [each for each in table.columns if each.is_given and each.role in {"index", "abundance"}]
        for column in [each for each in surveys if sum(other.title == each.title for other in surveys) > 1]:
            column.title, column.name = f"{column.title} {column.position}", f"{column.name}_{column.position}"
        table.ignored = [column for column in table.columns if column.role == IGNORE]
        if table.ignored:
            table.notes.append(f"left out as asked: {', '.join(column.label for column in table.ignored)}.")
        table.columns = [column for column in table.columns if column.role != IGNORE]
        table.notes += [f"'{each.label}' is read as {each.role}, as asked." for each in table.columns if each.is_given]

    def check_all_found(self) -> None:
        if places := [place for place in self._roles if place not in self._found]:
            message = f"roles: {unknown_name('column', places[0], dict.fromkeys(self._headers))}"
            raise UnknownColumnError(message, places)

    def check_roles(self) -> None:
        for written in self._unknown_roles.values():
            raise InputError(f"roles: {unknown_name('role', written, self._vocabulary.choices)}")
