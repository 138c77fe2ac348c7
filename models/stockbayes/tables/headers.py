"""What a column's header means: its name, its unit and its role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from stockbayes.tables.cells import Cell, text_of

YEAR_NAMES = ("year", "years", "yr", "season", "fishing year", "год", "годы", "года", "сезон", "год промысла")
STOCK_NAMES = ("stock id", "stockid", "stock name")
#: The role of a column that the user wants left out.
IGNORE = "ignore"
#: A role may name the column that it serves, as ``cv_of_survey``.
OF = "_of_"

_BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_HUMP = re.compile(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_NOT_UNITS = {"se", "cv", "sd", "logse", "log se", "s.e.", "c.v."}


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
    return (f"{title} {unit.replace('.', '')}", "") if unit.casefold() in _NOT_UNITS else (title, unit)


def header_keys(cell: Cell) -> list[str]:
    """The normalised forms by which an option may name a column: with its unit, and without."""
    return [normalise(text_of(cell)), normalise(split_header(cell)[0])]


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
    patterns
        For each role, a regular expression for its other normalised names. With the role ``time`` among the keys, a
        row may have a date or a fractional year, and a table several columns of them.
    offered
        The roles that a user may give a column with the option ``roles``, if not simply all of ``roles``.
    given
        The roles that the user has given, by normalised header. They come before any that a header has.
    """

    roles: Mapping[str, Sequence[str]] = field(default_factory=dict)
    keys: Sequence[str] = ("year",)
    text_keys: bool = False
    patterns: Mapping[str, str] = field(default_factory=dict)
    offered: Sequence[str] = ()
    given: Mapping[str, str] = field(default_factory=dict)

    @property
    def choices(self) -> list[str]:
        return list(dict.fromkeys(["year", *(self.offered or self.roles), IGNORE]))

    def given_role(self, cell: Cell) -> str | None:
        return next(filter(None, map(self.given.get, header_keys(cell))), None) if self.given else None

    @cached_property
    def _by_name(self) -> dict[str, str]:
        roles = {"year": YEAR_NAMES, **self.roles}
        return {normalise(name): role for role, names in roles.items() for name in (role, *names)}

    def role_of(self, cell: Cell) -> str | None:
        name = normalise(split_header(cell)[0])
        matching = (role for role, pattern in self.patterns.items() if re.fullmatch(pattern, name))
        return (self.given_role(cell) or "").partition(OF)[0] or self._by_name.get(name) or next(matching, None)
