"""The largest inputs accepted. Anything bigger is refused before it is parsed, or as soon as it is unpacked."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence

from stockbayes.core.errors import InputError

MAX_BYTES = 50_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
MAX_YEARS = 1_000
#: Titles and notes may take this many rows above the header.
MAX_TITLE_ROWS = 100


def check_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise InputError(
            f"{source} exceeds the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns. Remove what is not needed."
        )


class Unpacked:
    """Counts the bytes that a file stands for. A few can claim a vast sequence, or repeat one long text."""

    def __init__(self, source: str, remedy: str) -> None:
        self._refusal, self._size = f"{source} unpacks to more than {MAX_BYTES // 10**6} MB. {remedy}", 0

    def add(self, size: float) -> None:
        if not 0 <= size <= MAX_BYTES - self._size:
            raise InputError(self._refusal)
        self._size += int(size)

    def add_archive(self, content: bytes) -> None:
        """zipfile stops at the size that a member claims only for these two methods, which are all that xlsx has."""
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.infolist():
                if member.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                    raise zipfile.BadZipFile("it is packed in a way that no spreadsheet uses")
                self.add(member.file_size)

    def rows[T: Sequence[object]](self, rows: Iterable[T]) -> Iterator[T]:
        """Count each row as the text that it would be in a CSV file."""
        for row in rows:
            self.add(len(row) + sum(len(cell) for cell in row if isinstance(cell, str)))
            yield row
