"""The option ``roles``, by which a user says what a column is; and a record of what each column was taken for."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import islice

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.tables.cells import is_missing, readings, text_of
from stockbayes.tables.headers import IGNORE, OF, Vocabulary, header_keys, normalise
from stockbayes.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from stockbayes.tables.sheets import SEPARATORS, Sheet
from stockbayes.tables.splits import names_table
from stockbayes.tables.table import Column, Table

_SAMPLE_CELLS = 4


@dataclass(frozen=True)
class SeenColumn:
    """A column as it stands in a user's file."""

    sheet: Sheet
    column: Column
    #: The roles that it may be given.
    choices: Sequence[str]
    #: None if no header was found in its sheet.
    table: Table | None = None

    @property
    def entry(self) -> str:
        """``FILE:COLUMN`` for the option ``roles``; empty if the header has no word to be named by."""
        name = normalise(self.column.header)
        return name and f"{normalise(self.sheet.name)}:{name}"

    @property
    def sample(self) -> list[str]:
        return list(islice((text_of(cell) for cell in self.column.cells if not is_missing(cell)), _SAMPLE_CELLS))

    @property
    def role(self) -> str:
        return self.column.read_as or self.column.role or ""

    @property
    def is_used(self) -> bool:
        """A long table's columns are replaced by those that their labels make."""
        is_replaced = self.table is not None and self.column not in self.table.columns
        return self.column.role != IGNORE and (self.column.used or is_replaced)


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
    """Entries are ``COLUMN:ROLE`` or ``FILE:COLUMN:ROLE``. One for a file takes precedence."""

    def __init__(self, entries: Sequence[str], vocabulary: Vocabulary) -> None:
        self._vocabulary, self._roles = vocabulary, dict[str, str]()
        self._found, self._headers = set[str](), list[str]()
        for entry in entries:
            place, _, role = (part.strip() for part in entry.rpartition(":"))
            if not normalise(place):
                raise InputError(f"roles takes COLUMN:ROLE or FILE:COLUMN:ROLE, not '{entry}'.")
            if normalise(role).partition(OF)[0] not in vocabulary.choices:
                raise InputError(f"roles: {unknown_name('role', role, vocabulary.choices)}")
            if self._roles.setdefault(place, normalise(role)) != normalise(role):
                raise InputError(f"roles gives '{place}' two roles. Keep one.")

    def _keys(self, sheet: Sheet) -> list[tuple[str, str]]:
        """Each entry that may apply to the sheet, with the normalised header that it would name there."""
        parts = ((place, *place.rpartition(":")) for place in self._roles)
        own = [(place, normalise(header)) for place, file, _, header in parts if names_table(sheet, file)]
        return [*((place, normalise(place)) for place in self._roles), *own]

    def vocabulary_for(self, sheet: Sheet) -> Vocabulary:
        given = {key: self._roles[place] for place, key in self._keys(sheet)}
        return replace(self._vocabulary, given=given) if given else self._vocabulary

    def settle(self, sheet: Sheet, table: Table) -> Table:
        """Drop the columns that are to be ignored, so that no family can read them."""
        self._see(sheet, table.columns, table)
        table.ignored = [column for column in table.columns if column.role == IGNORE]
        if table.ignored:
            table.notes.append(f"left out as asked: {', '.join(column.header for column in table.ignored)}.")
        table.columns = [column for column in table.columns if column.role != IGNORE]
        table.notes += [f"'{each.header}' is read as {each.role}, as asked." for each in table.columns if each.is_given]
        return table

    def failed(self, sheet: Sheet) -> None:
        """Guess the columns of a sheet that could not be read, so that a user may say which is the year."""
        if self._roles or _SEEN.get() is not None:
            self._see(sheet, _likely_columns(sheet, self.vocabulary_for(sheet)), None)

    def _see(self, sheet: Sheet, columns: Sequence[Column], table: Table | None) -> None:
        keys = {key for column in columns for key in header_keys(column.header)}
        self._found |= {place for place, key in self._keys(sheet) if key in keys}
        self._headers += [column.title for column in columns]
        if (seen := _SEEN.get()) is not None:
            seen += [SeenColumn(sheet, column, self._vocabulary.choices, table) for column in columns]

    def check_all_found(self) -> None:
        for place in (place for place in self._roles if place not in self._found):
            raise InputError(f"roles: {unknown_name('column', place, dict.fromkeys(self._headers))}")


def _likely_columns(sheet: Sheet, vocabulary: Vocabulary) -> list[Column]:
    """Under the row of words that has the most numbers straight below it."""
    best, most = list[Column](), 1
    for separator in [""] if sheet.text is None else SEPARATORS:
        rows = [cells[:MAX_COLUMNS] for _, cells in islice(sheet.rows(separator), MAX_TITLE_ROWS) if any(cells)]
        for at, header in enumerate(rows):
            below = [[*cells, *[None] * len(header)] for cells in rows[at + 1 :][:_SAMPLE_CELLS]]
            titled = [own for own, cell in enumerate(header) if text_of(cell) and not readings(cell)]
            if (count := sum(any(readings(cells[own]) for cells in below) for own in titled)) > most:
                best, most = [Column.of(header[own], vocabulary, [row[own] for row in below]) for own in titled], count
    return best
