"""The headers, words and units that the crab tables may use."""

import re

from stockbayes.tables.headers import Vocabulary, normalise
from stockbayes.tables.table import Column, Table
from stockbayes.tables.units import measure

SEXES = ("male", "female")
SEX_MASKS = {"male": [[1.0], [0.0]], "female": [[0.0], [1.0]], "both": [[1.0], [1.0]]}
FISHERY, SURVEY = "fishery", "survey"
#: The fleet ``fishery`` is what is landed. These are all that its gear brings up, and the part that is put back.
TOTAL, DISCARDS = "fishery total", "fishery discards"
BIOLOGY = ("weight", "maturity", "moult", "mortality")

_SIZE_ROLES = {
    "size_lower": ("lower", "size_from", "size_min", "length_lower", "width_lower", "bin_lower", "размер от"),
    "size_upper": ("upper", "size_to", "size_max", "length_upper", "width_upper", "bin_upper", "размер до"),
    "mean_size": ("mean_width", "mean_length", "mean_cw", "mean_cl", "средний размер"),
    "mean_size_se": ("mean_width_se", "mean_length_se"),
    "legal_size": ("minimum_size", "промысловая мера"),
    "from_size": ("from_size_lower",),
    "to_size": ("to_size_lower",),
}
_ROLES = {
    "fleet": ("survey", "series", "gear"),
    "sex": ("пол",),
    "unit": ("units",),
    "se": ("standard_error", "ст. ошибка"),
    "cv": (),
    "sample_size": ("n", "sample", "effective_sample_size", "объем выборки"),
    "index": ("cpue", "catch_per_trap", "catch_rate", "abundance", "biomass", "индекс", "улов на ловушку"),
    "index_se": ("cpue_se", "abundance_se", "biomass_se"),
    "index_cv": ("cpue_cv", "abundance_cv", "biomass_cv"),
    "proportion": ("frequency", "percent", "доля", "частота"),
    "count": ("number", "numbers", "количество"),
    "plus_group": ("open",),
    "female_share": ("females", "доля самок"),
    "legal_share": ("legal_males", "доля промысловых самцов"),
    "legal_weight": ("mean_legal_weight", "промысловая навеска"),
    "legal_weight_se": ("mean_legal_weight_se",),
    "catch": ("landings", "reported_catch", "вылов"),
    "catch_cv": ("landings_cv",),
    "catch_kind": (),
    "discards": ("discard", "discarded", "выброс", "выбросы"),
    "discards_cv": ("discard_cv",),
    "bycatch": ("by_catch", "прилов"),
    "discard_mortality": ("handling_mortality",),
    "effort": ("усилие",),
    "year_first": ("first_year",),
    "year_last": ("last_year",),
    "weight": ("масса",),
    "maturity": ("proportion_mature",),
    "moult": ("molt", "moult_probability", "molt_probability"),
    "mortality": ("natural_mortality",),
    "probability": ("probability_given_moult",),
}
VOCABULARY = Vocabulary(
    _ROLES
    | {
        role: [f"{name}{suffix}" for name in (role, *names) for suffix in ("", "_mm", "_cm")]
        for role, names in _SIZE_ROLES.items()
    },
    keys=("year", "from_size", "size_lower", "legal_weight", "mortality", "legal_size"),
)
SIZE_ROLES = tuple(_SIZE_ROLES)

SEX_WORDS = {
    word: sex
    for sex, words in {
        "male": ("male", "males", "m", "♂", "самцы", "самец"),
        "female": ("female", "females", "f", "♀", "самки", "самка"),
        "both": ("both", "all", "pooled", "combined", "unsexed", "оба", "все"),
    }.items()
    for word in words
}
KIND_WORDS = {"exact": "exact", "noisy": "noisy", "minimum": "minimum", "lower bound": "minimum"}
CATCH_TYPES = {
    word: kind
    for kind, words in {
        "retained": ("retained", "landed", "landings", "kept"),
        "discarded": ("discarded", "discard", "discards", "выброс"),
        "total": ("total",),
        "bycatch": ("bycatch", "прилов"),
    }.items()
    for word in words
}
YES_NO = dict.fromkeys(("1", "true", "yes", "да", "+"), "yes") | dict.fromkeys(("0", "false", "no", "нет"), "no")
FISHERY_WORDS = {"fishery", "commercial", "retained", "landings", "catch", "промысел"}
_SIZE_UNITS = {"mm": "mm", "мм": "mm", "millimetres": "mm", "millimeters": "mm"} | {
    "cm": "cm",
    "см": "cm",
    "centimetres": "cm",
    "centimeters": "cm",
}
_ANIMALS = re.compile(r"\b(crabs?|males?|lobsters?|shrimps?)\b")


def size_unit(table: Table, column: Column) -> str | None:
    """mm or cm, from the header's unit or the end of its name."""
    words = normalise(column.unit).split("_") if column.unit else column.name.split("_")[-1:]
    unit = next((_SIZE_UNITS[word] for word in words if word in _SIZE_UNITS), None)
    if column.unit and unit is None:
        raise table.error(None, column, f"sizes must be in mm or cm, not '{column.unit}'. Convert them.")
    return unit


def amount(unit: str) -> tuple[str, float] | None:
    """What a unit, or the part of it before 'per', counts: ("mass", tonnes) or ("count", animals)."""
    head = _ANIMALS.sub("animals", re.split(r"/|\bper\b|\bна\b", unit.casefold())[0]).strip()
    if normalise(head) in {"g", "grams", "г"}:
        return "mass", 1e-6
    found = measure(head)
    return ("mass", found[1] / 1000) if found and found[0] == "mass" else found
