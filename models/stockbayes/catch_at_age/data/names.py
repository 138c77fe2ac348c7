"""What a header, a label, or the name of a file or a sheet says that its values are."""

import re
from dataclasses import dataclass
from functools import lru_cache

from stockbayes.catch_at_age.data.records import RECRUITS, SURVEY, WEIGHT, survey_name
from stockbayes.catch_at_age.data.schema import BIOLOGY, CATCH, TOTAL_CATCH
from stockbayes.tables.cells import Cell, text_of
from stockbayes.tables.headers import split_header, words
from stockbayes.tables.units import measure, split_unit

#: The names of Lowestoft files, with SAM's first.
FILE_NAMES = {
    CATCH: ("cn", "canum", "caa", "catnum"),
    "catch_weight": ("cw", "weca", "catwt"),
    "stock_weight": ("sw", "west", "stockwt"),
    "landings_weight": ("lw", "weland"),
    "discard_weight": ("dw", "wedis"),
    "landed_share": ("lf",),
    "maturity": ("mo", "matprop", "mat", "maturity", "propmat"),
    "m": ("nm", "natmor", "natmort"),
    "f_before_spawning": ("pf", "fprop", "propf"),
    "m_before_spawning": ("pm", "mprop", "propm"),
    TOTAL_CATCH: ("la", "caton"),
    SURVEY: ("survey", "surveys", "fleet", "fleets", "tun", "tuning"),
}
LANDINGS, DISCARDS = "landings", "discards"
#: An age as a cell or a header writes it. R turns ``7+`` into ``X7.``.
AGE = r"(?i)(?:ages?|a|x|возраст)?[ _.]*(\d{1,3})(?:[.,]0+)?(?:[ _]*(\+|plus|gp|\.$)|[ -]?(?:group|years?|yrs?))?"
ALL = r"(?i)all( ages)?|(grand |sub)?totals?|sum|все(го)?|итого"

_SHORT_NAMES = {name: quantity for quantity, names in FILE_NAMES.items() for name in names if quantity != SURVEY}
_SHORT_NAMES |= {"m": "m", "harvestspwn": "f_before_spawning", "mspwn": "m_before_spawning", "landfrac": "landed_share"}
_SHORT_NAMES |= {name.replace("_", ""): name for name in (*BIOLOGY, TOTAL_CATCH)}
_FILLERS = {"at", "age", "ages", "by", "in", "of", "the", "mean", "data", "value", "values", "obs", "observed", "table"}
_COUNTS = {"n", "no", "num", "number", "numbers", "nos"}
_ERRORS = {"cv", "cvs", "se", "sd", "logse", "var", "lower", "upper", "ess", "neff", "sample", "samples", "residuals"}
_ERRORS |= {"pred", "predicted", "fitted", "true", "truth"}
_WEIGHTS = {"weight", "weights", "wt", "wts", "waa", "mass", "вес", "масса", "навеска"}
_SURVEYS = {"survey", "surveys", "index", "indices", "indexes", "cpue", "lpue", "tuning", "съемка", "индекс"}
_CATCHES = {"catch", "catches", "caa", "removals", "yield", "fishery", "commercial", "улов", "вылов", "улове"}
_PARTS = {
    **dict.fromkeys(("landings", "landing", "landed"), LANDINGS),
    **dict.fromkeys(("discards", "discard", "discarded"), DISCARDS),
}
_KINDS = {
    **dict.fromkeys(("ssb", "spawning", "spawner", "spawners"), "ssb"),
    **dict.fromkeys(("fishable", "exploitable", "fsb"), "fishable"),
    **dict.fromkeys(("recruit", "recruits", "recruitment", "rec", "пополнение"), RECRUITS),
    **dict.fromkeys(("biomass", "tsb", "биомасса"), "biomass"),
}
_SHARES = {"share", "fraction", "frac", "proportion", "prop"}


@dataclass(frozen=True)
class Meaning:
    """``quantity`` is empty if the words name none. A ``kind`` with no quantity may be a survey's or a result's."""

    quantity: str = ""
    #: A survey's name, or the part of the catch.
    fleet: str = ""
    kind: str = ""
    unit: str = ""


@lru_cache(maxsize=2**12)
def meaning_of(text: str) -> Meaning:
    said, unit = split_unit(text)
    if unit in _COUNTS and not split_header(text)[1]:
        unit = ""  # catch_numbers says what is counted, and not in what unit.
    said = [word for word in said if word not in _FILLERS]
    found, title = set(said), split_header(text)[0]
    if is_of_errors(title):
        return Meaning()
    kind = next((_KINDS[word] for word in _KINDS if word in found), "")
    part = next((_PARTS[word] for word in said if word in _PARTS), "")
    is_catch = bool(part or found & _CATCHES)
    if quantity := _SHORT_NAMES.get("".join(said)) or _biology(found, part):
        return Meaning(quantity, unit=unit)
    if found & _SURVEYS or (is_catch and "per" in found):
        if "and" in found:
            return Meaning()
        return Meaning(SURVEY, _survey_named(title), kind, unit)
    if is_catch:
        if "total" in found and not found & _COUNTS and not re.search(r"(?i)at.?age", title):
            return Meaning(TOTAL_CATCH, part, unit=unit)
        rest = (_PARTS.get(word, word) for word in said if word not in {*_CATCHES, *_COUNTS, *_SHARES, "total"})
        return Meaning(CATCH, " ".join(rest), unit=unit)
    # A stock's name may stand before a short one. Two of those are also plain words.
    if len(said) > 1 and said[-1] in _SHORT_NAMES.keys() - {"m", "west"}:
        return Meaning(_SHORT_NAMES[said[-1]], unit=unit)
    return Meaning(fleet=survey_name(title) if kind else "", kind=kind, unit=unit)


def _biology(found: set[str], part: str) -> str:
    if found & _WEIGHTS and not found & _SURVEYS:
        if part:
            return "landings_weight" if part == LANDINGS else "discard_weight"
        if found & _CATCHES:
            return "catch_weight"
        return "stock_weight" if found & {"stock", "population", "ssb", "spawning", "запасе"} else WEIGHT
    if found & {"maturity", "ogive", "зрелость", "половозрелых"} or ("mature" in found and not found & _KINDS.keys()):
        return "maturity"
    if {"before", "spawning"} <= found:
        return "f_before_spawning" if found & {"f", "fishing"} else "m_before_spawning"
    if {"natural", "mortality"} <= found or {"естественная", "смертность"} <= found or found == {"mortality"}:
        return "m"
    return "landed_share" if part == LANDINGS and found & _SHARES else ""


def _survey_named(title: str) -> str:
    """``survey_IBTS`` is IBTS. A bare word for a survey gives no name."""
    if set(words(title)) <= _SURVEYS | _FILLERS | _COUNTS:
        return ""
    return survey_name(re.sub(r"(?i)^survey[ _.-]+(?=[^\W\d])", "", title))


def is_of_errors(text: str) -> bool:
    """True for the name of errors, sample sizes or a model's results, which are not data to be fitted."""
    return bool(_ERRORS.intersection(words(text)))


def is_plain_count(text: str) -> bool:
    """True for a header such as ``value`` or ``numbers``, which leaves it to something else to say of what."""
    said, unit = split_unit(text)
    return bool(said or unit) and set(said) <= _FILLERS | _COUNTS | _SHARES | {"count", "abundance", "x", "freq"}


def age_of(cell: Cell) -> tuple[int, bool] | None:
    """The age, and whether it is marked as a plus group."""
    text = text_of(cell)
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0{1,2}[01]", text):
        text = text_of(float(text))
    match = re.fullmatch(AGE, text)
    return (int(match[1]), bool(match[2])) if match else None


def unit_in_title(title: str) -> str:
    """As in "Catch in numbers (thousands)" or "Weights in grams". "In numbers" names no unit."""
    candidates = [*re.findall(r"[(\[]([^)\]]+)[)\]]", title), *re.findall(r"(?i)(?:\bin|,) ([^\W\d]+)\W*$", title)]
    return next((each for each in candidates if measure(each) and each.casefold() not in _COUNTS), "")
