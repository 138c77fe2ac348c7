"""Numbers, years and missing values as people type them."""

import datetime
import math
import re
import unicodedata
from collections.abc import Mapping
from numbers import Real
from typing import Literal

type Cell = object
type Mark = Literal[".", ","]

_LONGEST_TEXT, CUT = 160, " [...] "
_MISSING = {
    *("", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "missing", "<na>", "nat", "#n/a", "\\n", "?"),
    *("-", "--", "---", "–", "—", "−", ".", "..", "...", "н/д", "н.д.", "нд", "нет", "нет данных", "#н/д"),
}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_YEAR = re.compile(r"(\d{1,4})(?:[.,]0+)?(?:\s*[/\-–—]\s*(\d{2}|\d{4}))?\s*(?:гг?\.?|год)?\**")
_GROUPED_YEAR = re.compile(r"([12])[ ,.'’](\d{3})")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUP_MARKS: dict[Mark, str] = {".": ",", ",": "."}
_PLAIN, _GROUPED = r"(\d+(M\d*)?|M\d+)([eE][+-]?\d+)?", r"[1-9]\d{0,2}(G\d{3})+(M\d+)?"
_NUMBER = {
    mark: re.compile(f"[+-]?({_PLAIN}|{_GROUPED})".replace("M", f"[{mark}]").replace("G", f"[{group}]"))
    for mark, group in _GROUP_MARKS.items()
}


def text_of(cell: Cell) -> str:
    """A cell as trimmed text, with every kind of space made plain. A long one is cut, for messages and patterns."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell).strip()
    if len(text) > _LONGEST_TEXT:
        text = text[: _LONGEST_TEXT - 40] + CUT + text[-30:]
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


def readings(cell: Cell) -> Mapping[Mark, float]:
    """The cell's value with a point, and with a comma, as the decimal mark, where that reading is possible."""
    if not isinstance(cell, str | bool) and isinstance(cell, Real):
        return {".": float(cell), ",": float(cell)} if math.isfinite(cell) else {}
    text = _unwrapped(cell).replace("−", "-").replace("–", "-")
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    values: dict[Mark, float] = {}
    for mark, group in _GROUP_MARKS.items():
        if _NUMBER[mark].fullmatch(text) and math.isfinite(value := float(text.replace(group, "").replace(",", "."))):
            values[mark] = value
    return values


def is_ambiguous(cell: Cell) -> bool:
    """True for 1,234 and 1.234, which are a thousand times larger by one convention than by the other."""
    return isinstance(cell, str) and bool(_EITHER.fullmatch(_unwrapped(cell).replace("−", "-")))


def _unwrapped(cell: Cell) -> str:
    """Spreadsheets keep a number as text by writing '12 or ="12"."""
    text = text_of(cell)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
