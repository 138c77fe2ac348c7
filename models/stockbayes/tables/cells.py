"""Numbers, years and missing values as people type them."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Literal

type Cell = object
type Mark = Literal[".", ","]

_MISSING = {
    *("", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "missing", "<na>", "nat", "#n/a", "\\n", "?"),
    *("-", "--", "---", "–", "—", "−", ".", "..", "...", "н/д", "н.д.", "нд", "нет", "нет данных", "#н/д"),
}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_YEAR = re.compile(r"(\d{1,4})(?:[.,]0+)?(?:\s*[/\-–—]\s*(\d{2}|\d{4}))?\s*(?:гг?\.?|год)?\**")
_GROUPED_YEAR = re.compile(r"([12])[ ,.'’](\d{3})")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = {mark: re.compile(rf"[+-]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d+)?") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d+)?") for mark, group in (".,", ",.")
}


def text_of(cell: Cell) -> str:
    """A cell as trimmed text, with every kind of space made plain."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell)
    if not text.isascii():
        # NFKC would turn a footnote mark into a digit of the number it follows.
        kept = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
        text = unicodedata.normalize("NFC", "".join(kept)).translate(_INVISIBLE)
    return " ".join(text.split())


def is_missing(cell: Cell) -> bool:
    return text_of(cell).casefold() in _MISSING


def parse_year(cell: Cell) -> int | None:
    """A year, or the first year of a season written 1998/99; None for anything else."""
    if isinstance(cell, datetime.date):
        return cell.year if (cell.month, cell.day) == (1, 1) else None
    text = _unwrapped(cell)
    if grouped := _GROUPED_YEAR.fullmatch(text):
        return int(grouped[1] + grouped[2])
    match = _YEAR.fullmatch(text)
    if match is None:
        return None
    year = int(match[1])
    return year if match[2] in {None, str(year + 1), f"{(year + 1) % 100:02d}"} else None


def readings(cell: Cell) -> dict[Mark, float]:
    """The cell's value with a point, and with a comma, as the decimal mark, where that reading is possible."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return {".": float(cell), ",": float(cell)} if math.isfinite(cell) else {}
    text = _unwrapped(cell).replace("−", "-").replace("–", "-")
    marks: list[Mark] = [".", ","]
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    values = {}
    for mark in marks:
        if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text):
            value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
            if math.isfinite(value):
                values[mark] = value
    return values


def is_ambiguous(cell: Cell) -> bool:
    """True for 1,234 and 1.234, which are a thousand times larger by one convention than by the other."""
    return isinstance(cell, str) and bool(_EITHER.fullmatch(_unwrapped(cell).replace("−", "-")))


def marks_shown(cells: Iterable[Cell]) -> set[Mark]:
    """The decimal marks that the cells prove to be in use."""
    return {next(iter(values)) for values in map(readings, cells) if len(values) == 1}


def _unwrapped(cell: Cell) -> str:
    """Spreadsheets keep a number as text by writing '12 or ="12"."""
    text = text_of(cell)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
