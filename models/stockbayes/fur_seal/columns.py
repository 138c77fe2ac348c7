"""The headers and age labels of fur seal tables, in English and Russian."""

import re

from stockbayes.fur_seal.dynamics import BULL_AGE
from stockbayes.tables.headers import Vocabulary, normalise

MAX_AGE = 30
HARVEST_WORDS = ("harvest", "harvested", "catch", "kill", "промысел", "добыча", "добыто", "изъятие", "забой", "выбой")
#: Beside a column of ages these are the harvest. Alone they could be anything.
PLAIN_NUMBERS = ("number", "count", "n", "количество", "число")
_TAKEN = f"(?:{'|'.join((*HARVEST_WORDS, 'harvests', 'taken', 'take', 'killed'))})"
_BACHELORS = r"(?:(?:sub_?adults?|bachelors?)(?:_males?)?|холостяк\w*)"
_ALL = "(?:total|all_ages|unaged|всего)"
_UNAGED = (
    f"(?:{_ALL}_)?(?:{_BACHELORS}_{_TAKEN}|{_TAKEN}_(?:of_)?{_BACHELORS})(?:_{_ALL})?|{_ALL}_{_TAKEN}|{_TAKEN}_{_ALL}"
)
_BULLS = ("bulls", "bull", "adult males", "секачи", "секачей", "секач")
_PUPS = ("pups", "pup", "щенки", "щенков", "приплод")
_AGE = re.compile(r"(?:age_?|возраст_?)?(\d{1,2})(?:_0+)?_?(\+|plus|и_старше)?(?:_?(?:years?|yrs?|y|года?|лет\w*))?")


def _age_names(age: int, end: str = "") -> list[str]:
    labels = [f"{age}{end}", f"age {age}{end}", f"age{age}{end}", f"возраст {age}{end}"]
    labels += [f"{age}{end} {word}" for word in ("years", "yr", "года", "лет", "летки", "летние")]
    worded = [f"{word} {label}" for word in HARVEST_WORDS for label in labels]
    # In the papers R7+ is one cohort's later harvest, not a year's, so it is not taken for one.
    symbols = [] if end else [f"R{age}", f"R {age}"]
    return [*labels, *worded, *symbols, *(f"{word}{age}{end}" for word in HARVEST_WORDS)]


def _count_names(nouns: tuple[str, ...]) -> list[str]:
    forms = ("{}", "{} count", "{} counts", "total {}", "number of {}", "n {}", "численность {}", "число {}")
    return [form.format(noun) for noun in nouns for form in (*forms, "количество {}")]


VOCABULARY = Vocabulary(
    {
        "pups": [*_count_names(_PUPS), "pups born", "pup production", "численность приплода"],
        "male_pups": ["M0", "щенки самцы", "новорожденные самцы"],
        "bulls": _count_names(_BULLS),
        **{
            f"{stem}_{kind}": [f"{noun} {kind}" for noun in nouns] + [f"{kind} {noun}" for noun in nouns]
            for stem, nouns in (("pup", _PUPS), ("bull", _BULLS))
            for kind in ("cv", "se")
        },
        "lander": ["lander survival", "lander estimate", "w02 lander", "ландер", "по ландеру"],
        "age": ["age class", "age group", "возраст", "возрастная группа"],
        "harvest": [*HARVEST_WORDS, *PLAIN_NUMBERS],
        "harvest_bachelors": [],
        "harvest_bulls": [
            *(name for word in HARVEST_WORDS for noun in _BULLS for name in (f"{word} {noun}", f"{noun} {word}")),
            *_age_names(BULL_AGE, "+"),
        ],
        **{f"harvest_{age}": _age_names(age) for age in range(MAX_AGE + 1)},
        **{f"harvest_{age}+": _age_names(age, "+") for age in range(BULL_AGE + 1, MAX_AGE + 1)},
    },
    patterns={"harvest_bachelors": _UNAGED},
    offered=(
        *("pups", "male_pups", "bulls", "pup_cv", "pup_se", "bull_cv", "bull_se", "lander", "age", "harvest"),
        *("harvest_bachelors", *(f"harvest_{age}" for age in range(2, BULL_AGE)), "harvest_bulls"),
    ),
)


def role_of_age(label: str) -> str | None:
    """The wide table's column for an age in a long one: ``3``, ``10+`` or ``bulls``."""
    name = normalise(label)
    if name in map(normalise, _BULLS):
        return "harvest_bulls"
    parts = None if label.lstrip().startswith(("-", "−", "<", ">")) else _AGE.fullmatch(name)
    return VOCABULARY.role_of(f"harvest_{int(parts[1])}{'+' if parts[2] else ''}") if parts else None
