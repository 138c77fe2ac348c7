"""The objects in a file that R saved. Functions, environments and pointers are passed over, and nothing is run."""

import bz2
import datetime
import gzip
import io
import lzma
import re
import sys
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.tables.cells import Cell
from stockbayes.tables.decoding import decode
from stockbayes.tables.limits import MAX_BYTES, Unpacked

SUFFIXES = (".rda", ".rdata", ".rds")
_PACKINGS: dict[bytes, Callable[..., Any]] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
#: ``save`` writes the first line, and ``saveRDS`` does not. X is binary and A is text, of version 2 or 3.
_HEADER = re.compile(rb"(RD[XA][23]\r?\n)?(?:(X)\n(?=\0\0\0[\2\3])|A\r?\n(?=[23]\r?\n\d{6}\r?\n))")
_SMALLER = (
    'Save only the data. In R, that is saveRDS(fit$inp, "inp.rds") for SPiCT, and '
    'saveRDS(fit[c("settings", "inputseries", "yr")], "fit.rds") for JABBA.'
)
#: R stores the arguments of a call, and the objects of a workspace, as a chain, which the parser follows by recursion.
_DEEPEST = 20_000
_LATIN1 = 4
_EPOCH, _MOST_DAYS = datetime.date(1970, 1, 1), 700_000


class RValue:
    """A vector or list, read only as far as it is asked for. Anything else, and anything absent, is false and empty."""

    def __init__(self, parsed: Any = None) -> None:
        self._attributes = parsed and parsed.attributes
        self._type: str = parsed.info.type.name if parsed else "NIL"
        self._value: Any = parsed and parsed.value
        if self._type == "LIST":
            self._value = _pairs(parsed)
        elif self._type == "ALTREP":
            self._expand(*parsed.value)

    def _expand(self, about: Any, state: Any, attributes: Any) -> None:
        """R keeps 1990:2020 as a length, a start and a step, and other vectors as a wrapper round the real one."""
        kind, self._attributes = _symbol(about.value[0]), attributes
        if kind.startswith("compact_"):
            length, start, step = state.value
            self._type, self._value = "REAL", start + step * np.arange(int(length))
        elif kind.startswith("wrap_") or kind == "deferred_string":
            inner = RValue(state.value[0])
            self._type, self._value = inner._type, inner._value
            if kind == "deferred_string":
                self._type, self._value = "TEXT", [None if each is None else f"{each:.15g}" for each in inner.cells()]

    def __bool__(self) -> bool:
        return self._type in {"VEC", "LIST", "LGL", "INT", "REAL", "STR", "TEXT"}

    @property
    def is_list(self) -> bool:
        return self._type in {"VEC", "LIST"}

    def attribute(self, name: str) -> "RValue":
        return RValue(dict(_pairs(self._attributes)).get(name))

    def inherits(self, name: str) -> bool:
        return name in self.attribute("class").cells()

    @cached_property
    def elements(self) -> list["RValue"]:
        if self._type == "LIST":
            return [RValue(each) for _, each in self._value]
        return [RValue(each) for each in self._value] if self._type == "VEC" else []

    @cached_property
    def names(self) -> list[str]:
        """Empty if there are none."""
        if self._type == "LIST":
            return [name for name, _ in self._value]
        return [str(each or "") for each in self.attribute("names").cells()]

    def items(self) -> list[tuple[str, "RValue"]]:
        """An element with no name has its position, from 1."""
        names = [*self.names, *[""] * len(self.elements)]
        return [(names[at] or str(at + 1), each) for at, each in enumerate(self.elements)]

    def __getitem__(self, name: str) -> "RValue":
        return next((each for own, each in zip(self.names, self.elements, strict=False) if own == name), RValue())

    def numbers(self) -> Array:
        """With NaN for NA, and 1 for TRUE. Empty for anything but numbers; a factor's codes are not its values."""
        if self._type not in {"LGL", "INT", "REAL"} or self.attribute("levels"):
            return np.empty(0)
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
            return np.ma.filled(np.ma.asarray(self._value).astype(float), np.nan) + 0.0

    def number(self) -> float | None:
        return next((each for each in self.numbers().tolist()[:1] if not np.isnan(each)), None)

    def text(self) -> str:
        return next((each for each in self.cells()[:1] if isinstance(each, str)), "")

    def cells(self) -> list[Cell]:
        """As a spreadsheet would hold them: a factor's labels, dates, and None for NA."""
        if not self or self.is_list:
            return []
        if self._type == "TEXT":
            return list(self._value)
        if self._type == "STR":
            return [_string(each) for each in self._value]
        if self._type == "INT" and (levels := self.attribute("levels").cells()):
            return [levels[code - 1] if code else None for code in np.ma.filled(self._value, 0).tolist()]
        numbers = self.numbers()
        if self.inherits("integer64"):  # Whole numbers, in the bytes of a vector of doubles.
            whole = self._value.view(np.int64)
            numbers = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        values = [None if each != each else each for each in numbers.tolist()]
        if self.inherits("Date") or self.inherits("POSIXct"):
            # A time counts from midnight in Greenwich. The nearest midnight is the local date, if it has no hour.
            days = np.floor(numbers if self.inherits("Date") else numbers / 86_400 + 0.5).tolist()
            return [_EPOCH + datetime.timedelta(each) if abs(each) < _MOST_DAYS else None for each in days]
        return [each if each is None else bool(each) for each in values] if self._type == "LGL" else list(values)


def _pairs(chain: Any) -> list[tuple[str, Any]]:
    pairs = []
    while chain and chain.info.type.name == "LIST":
        pairs.append((_symbol(chain.tag), chain.value[0]))
        chain = chain.value[1]
    return pairs


def _symbol(parsed: Any) -> str:
    return _string((parsed.referenced_object or parsed).value) or "" if parsed else ""


def _string(parsed: Any) -> str | None:
    """A string that is not marked is in the encoding of the computer that saved it, which is judged as a file's is."""
    content = parsed.value
    if content is None or content.isascii() or parsed.info.gp & _LATIN1:
        return content if content is None else content.decode("cp1252", errors="replace")
    return decode(content, "A text")[0]


def is_packed_or_saved(content: bytes) -> bool:
    return any(re.match(mark, content) for mark in _PACKINGS) or bool(_HEADER.match(content))


def load(content: bytes, source: str) -> tuple[RValue, bool]:
    """The file's object; and whether that is a workspace, whose elements are the objects that were saved by name."""
    from stockbayes.tables.programs.r_parser import parse  # It imports xarray.

    size, depth = Unpacked(source, _SMALLER), sys.getrecursionlimit()
    for mark, unpack in _PACKINGS.items():
        if re.match(mark, content):
            with unpack(io.BytesIO(content)) as file:
                content = file.read(MAX_BYTES + 1)
            break
    size.add(len(content))
    header = _HEADER.match(content)
    if header is None:
        raise InputError(f"{source} is compressed, and is not one of R's files. Unpack it, and give the table inside.")
    sys.setrecursionlimit(max(depth, _DEEPEST))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = parse(content[header.end() :], bool(header[2]), size)
    finally:
        sys.setrecursionlimit(depth)
    return RValue(parsed), bool(header[1])
