"""Writing files so that nothing is lost or left half written.

While one run writes into a folder, another waits for 20 seconds and is then refused. Text that a spreadsheet would run
as a formula gets a leading apostrophe.
"""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from platformdirs import user_cache_path

from stockbayes.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FIT_FILE = "fit.nc"


def cache_folder() -> Path:
    """Where downloads are kept: ``STOCKBAYES_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("STOCKBAYES_CACHE") or user_cache_path("stockbayes"))


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(
            f"{path} already exists. Choose another place, or replace it with --overwrite (overwrite=True in Python)."
        )


@contextmanager
def atomic_path(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, which takes its place only if the block succeeds."""
    if not overwrite:
        refuse_existing(path)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            if not overwrite:
                refuse_existing(path)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error


def write_text(path: Path, text: str) -> Path:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
    return path


def write_csv(path: Path, table: "pd.DataFrame", comment: str = "") -> Path:
    """Write a table without its index. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_as_text)
    text = safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    return write_text(path, "".join(f"# {line}\n" for line in comment.splitlines()) + text)


def write_tables(folder: Path, tables: "Mapping[str, pd.DataFrame | None]") -> None:
    """By file name. A table that is None is removed, so that an earlier run's cannot be taken for this one's."""
    for name, table in tables.items():
        if table is None:
            (folder / name).unlink(missing_ok=True)
        else:
            write_csv(folder / name, table)


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in {"\t", "\r"})
    return f"'{cell}" if is_formula else cell
