"""Common units: how headers write them, and how one turns into another."""

import re

from stockbayes.tables.headers import normalise, split_header, words

_RUSSIAN_COUNTS = ("экз", "шт", "голов", "особей")
_BASES = {
    ("mass", 1e-3): ("g", "grams"),
    ("mass", 1.0): ("kg", "kgs", "kilograms", "кг"),
    ("mass", 100.0): ("ц", "центнеров"),
    ("mass", 1e3): ("t", "mt", "ton", "tons", "tonne", "tonnes", "metric_tons", "т", "тонн", "тонны"),
    ("mass", 1e6): ("kt",),
    ("mass", 0.45359237): ("lb", "lbs", "pounds"),
    ("count", 1.0): ("", "n", "no", "num", "number", "numbers", "animals", "ind", "individuals", *_RUSSIAN_COUNTS),
}
_MULTIPLES = {
    1e3: r"(thousands?|1_?000s?|000s?|тыс|тысяч)(_of)?(_|$)",
    1e6: r"(millions?|mln|млн)(_of)?(_|$)",
}


def measure(unit: str) -> tuple[str, float] | None:
    """What a unit measures and its size, such as ``("mass", 1e6)`` for thousand tonnes; None if it is not known."""
    if not unit:
        return None
    name, multiple = normalise(unit), 1.0
    for size, pattern in _MULTIPLES.items():
        if match := re.match(pattern, name):
            name, multiple = name[match.end() :], size
    return next(((kind, size * multiple) for (kind, size), names in _BASES.items() if name in names), None)


def is_rate(unit: str) -> bool:
    """True for a unit per effort, such as kg/h; a unit per year is not one."""
    per = re.search(r"(?:/|\bper\b|\bна\b)\s*(.+)", unit.casefold())
    return per is not None and normalise(per[1]) not in {"y", "yr", "year", "season", "a", "г", "год"}


def split_unit(header: str) -> tuple[list[str], str]:
    """A header's words without its unit, and that unit: from brackets, or from its last words, as in ``catch_kg``."""
    title, unit = split_header(header)
    said = words(title)
    # Among short names in capitals, MT is Malta, and N the north.
    if unit or (title.isupper() and max(map(len, said), default=0) < 4):
        return said, unit
    for at in range(len(said)):
        if measure(ending := " ".join(said[at:])) and ending not in {"n", "no"}:
            return said[:at], ending
    return said, ""


def factor(unit: str, target: str) -> float | None:
    """What turns one unit into another; None unless both are known, and measure the same thing."""
    own, other = measure(unit), measure(target)
    if own and other and own[0] == other[0]:
        return own[1] / other[1]
    return 1.0 if normalise(unit) == normalise(target) else None
