"""What a column's header means: its name, its unit and its role."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

from stockbayes.tables.cells import Cell, text_of
from stockbayes.tables.sheets import Sheet

YEAR_NAMES = (
    *("year", "years", "yr", "yy", "yyyy", "season", "fishing year", "год", "годы", "года", "сезон", "год промысла"),
    *("año", "años", "anio", "ano", "année", "annee", "anno", "jahr", "jaar", "år", "aar", "ár", "rok", "рік", "年"),
)
STOCK_NAMES = ("stock id", "stockid", "stock name")
#: The role of a column that the user wants left out.
IGNORE = "ignore"
#: A role may name the column that it serves, as ``cv_of_survey``.
OF = "_of_"

_BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_HUMP = re.compile(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_NOT_UNITS = {"se", "cv", "sd", "logse", "log se", "s.e.", "c.v.", "low", "high", "lower", "upper", "max"}


@lru_cache(maxsize=2**14)
def normalise(text: str) -> str:
    """Lower case, with underscores for spaces and punctuation: ``Catch per trap`` is ``catch_per_trap``."""
    return re.sub(r"[^\w+]+", "_", text.casefold().replace("ё", "е")).strip("_")


def words(text: str) -> list[str]:
    """``TotalCatch2`` is total, catch, 2; and ``cpueSWO_SA`` is cpue, swo, sa."""
    return _WORD.findall(normalise(_HUMP.sub(" ", text)))


def split_header(cell: Cell) -> tuple[str, str]:
    """The title and the unit, which follows a comma or stands in brackets."""
    text = text_of(cell).lstrip("#").strip(" \"'")
    text = re.sub(r"\[\[(\d+)\]\]", r"\1", text)  # An element of one of R's lists.
    title, comma, unit = text.partition(",")
    bracketed = _BRACKETED.fullmatch(text)
    if bracketed and not (comma and len(title) < len(bracketed[1])):
        title, unit = bracketed[1], bracketed[2]
    title, unit = title.strip(), unit.strip()
    # After a catch, min is no minute.
    is_word = unit.casefold() in _NOT_UNITS or (unit.casefold() == "min" and re.match("(?i)catch|landing", title))
    return (f"{title} {unit.replace('.', '')}", "") if is_word else (title, unit)


def key_of(text: str) -> str:
    """A column or a file as an option names it: ``#3`` for a position, or else normalised. A colon is kept."""
    return text.strip() if re.fullmatch(r"#\d+", text.strip()) else ":".join(map(normalise, text.split(":")))


def header_keys(cell: Cell, position: int = 0) -> set[str]:
    """The keys by which an option may name a column: its header with its unit and without, and its position."""
    texts = text_of(cell).lstrip("#"), split_header(cell)[0]
    return {*map(normalise, texts), *map(key_of, texts), f"#{position}"} - {"", "#0"}


@dataclass(frozen=True)
class Vocabulary:
    """The headers that a model understands.

    Parameters
    ----------
    roles
        For each role, its other names. ``year`` is always known.
    keys
        The roles that can make a row a row of data, in order of preference. A table needs one of them.
    text_keys
        Whether a key is a name, and not a number.
    key_pattern
        A regular expression for keys, other than years, that are not plain numbers, such as the age ``7+``.
    reshape
        Turns a sheet that has no column of keys into one that has, and leaves any other as it is.
    patterns
        For each role, a regular expression for its other normalised names. With the role ``time`` among the keys, a
        row may have a date or a fractional year, and a table several columns of them.
    offered
        The roles that a user may give a column with the option ``roles``, if not simply all of ``roles``.
    given
        The roles that the user has given, each after its column's key. The first to name a column is its role.
    """

    roles: Mapping[str, Sequence[str]] = field(default_factory=dict)
    keys: Sequence[str] = ("year",)
    text_keys: bool = False
    patterns: Mapping[str, str] = field(default_factory=dict)
    offered: Sequence[str] = ()
    given: Sequence[tuple[str, str]] = ()
    key_pattern: str = ""
    reshape: Callable[[Sheet], Sheet] | None = None

    @property
    def choices(self) -> list[str]:
        return list(dict.fromkeys(["year", *(self.offered or self.roles), IGNORE]))

    def under(self, headers: Sequence[Cell]) -> Self:
        """For a table with these headers. A bare number that is none of them is a position."""
        bare = {key for key, _ in self.given if key.isdecimal() and not any(key in header_keys(h) for h in headers)}
        return replace(self, given=[(f"#{k}" if k in bare else k, role) for k, role in self.given]) if bare else self

    def given_role(self, cell: Cell, position: int = 0) -> str:
        keys = header_keys(cell, position) if self.given else ()
        return next((role for key, role in self.given if key in keys), "")

    @cached_property
    def _by_name(self) -> dict[str, str]:
        roles = {"year": YEAR_NAMES, **self.roles}
        return {normalise(name): role for role, names in roles.items() for name in (role, *names)}

    def role_of(self, cell: Cell, position: int = 0) -> str | None:
        name = normalise(split_header(cell)[0])
        matching = (role for role, pattern in self.patterns.items() if re.fullmatch(pattern, name))
        return self.given_role(cell, position).partition(OF)[0] or self._by_name.get(name) or next(matching, None)
