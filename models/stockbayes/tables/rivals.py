"""The signs that two sets of numbers are accounts of one thing, which must be neither added up nor both fitted."""

from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from stockbayes.core.types import Array
from stockbayes.tables.headers import words
from stockbayes.tables.splits import MOST_CHOICES
from stockbayes.tables.units import split_unit


def any_of(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


LOW = any_of("low lo min minimum lcl lci lwr minima mínima baja мин минимум минимальный нижняя нижний")
HIGH = any_of("high hi max maximum ucl uci upr maxima máxima alta макс максимум максимальный верхняя верхний")
FITTED = any_of("fit fitted pred predicted exp expected hat modelled modeled smoothed")
CENTRAL = any_of("obs observed best mid mean median est estimate point")
#: Words that mark one of several accounts of a catch. Surveys, too, are old and new, and are no rivals for that.
_VERSIONS = any_of(
    "scenario alt alternative base basecase old new revised original previous official ices wg estimate estimated "
    "corrected adjusted reconstructed raw version sensitivity nominal gam glm fao sau conservative liberal"
)
_BLENDS = any_of("combined total overall average avg mean")
#: Words that mark a part, whose share of the whole may well have been assumed.
_PARTS = any_of(
    "fleet trawl trawls trawlers otter beam line lines longline handline net nets gillnet seine purse pot pots trap "
    "traps dredge commercial recreational sport artisanal industrial subsistence foreign domestic discards bycatch "
    "unreported illegal iuu male males female females north south east west coast coastal bay inshore offshore pups "
    "calves cubs yearlings juveniles adult adults older plus bulls cows norway russia iceland faroes denmark sweden "
    "finland germany netherlands belgium france spain portugal italy ireland scotland england uk eu canada usa japan"
)
#: The log sds of a ratio: the most that rounding leaves, that of a near copy, of another account, and of a scenario.
_ROUNDING, _NEAR, _ALIKE, _LOOSE = 0.01, 0.05, 0.12, 0.25
_MOST_PAIRED, _MOST_BRACKETED = 100, 12


def log_ratios(first: Array, second: Array) -> Array:
    both = (first > 0) & (second > 0)
    return np.log(first[both] / second[both])


def is_multiple(first: Array, second: Array) -> bool:
    """Whether two series that vary keep the same ratio: to within rounding or, for longer ones, nearly."""
    ratios, own = log_ratios(first, second), np.log(first[(first > 0) & (second > 0)])
    return len(ratios) >= 3 and bool(ratios.std() < min(_NEAR if len(ratios) >= 6 else _ROUNDING, own.std() / 4))


def find_rivals(wide: pd.DataFrame, declared: Collection[str], are_parts: bool) -> tuple[list[str], str]:
    """The first labels that may be one thing, and why. ``are_parts`` is for catches, as against surveys."""
    found = [(labels, why) for labels, why in _signs(wide, are_parts) if not set(labels) <= set(declared)]
    if not found:
        return [], ""
    linked = {label for labels, _ in found if found[0][0][0] in labels for label in labels}
    return [label for label in wide if label in linked], found[0][1]


def readings_of(rivals: list[str]) -> dict[str, list[str]]:
    """Each rival alone, and all but a blend of the others, with the labels that each reading leaves out."""
    alone = {f"'{label}' alone": [each for each in rivals if each != label] for label in rivals[:MOST_CHOICES]}
    return alone | {f"all but '{label}'": [label] for label in rivals if _BLENDS & set(words(label)) and rivals[2:]}


def _signs(wide: pd.DataFrame, are_parts: bool) -> Iterator[tuple[tuple[str, ...], str]]:
    values = {label: wide[label].to_numpy(float) for label in wide}
    for first, second in combinations(values if len(values) < _MOST_PAIRED else [], 2):
        if why := _sign(first, second, values[first], values[second], are_parts):
            yield (first, second), why
    for label in (each for each in values if _BLENDS & set(words(each)) and len(values) > 2):
        if is_multiple(values[label], wide.drop(columns=label).mean(axis=1).to_numpy(float)):
            yield (label, *(each for each in values if each != label)), f"'{label}' is made from the others"
    for low, middle, high in combinations(wide.mean().sort_values().index if len(values) < _MOST_BRACKETED else [], 3):
        halfway = ((values[low] + values[high]) / 2, np.sqrt(values[low] * values[high]))
        misses = (np.abs(log_ratios(values[middle], each)) for each in halfway)
        if any(len(each) >= 4 and each.max() < _ROUNDING for each in misses) and not _are_named_parts(low, high):
            yield (low, middle, high), "one lies halfway between two others, as within its limits"


def _sign(first: str, second: str, one: Array, other: Array, are_parts: bool) -> str:
    ratios, differing = log_ratios(one, other), {*words(first)} ^ {*words(second)}
    (stem, unit), (other_stem, other_unit) = (split_unit(each.partition(" #")[0]) for each in (first, second))
    if not len(ratios):
        return ""
    if stem == other_stem and (unit != other_unit or are_parts):
        return "they have one name" + (", in different units" if unit != other_unit else "")
    if are_parts and _are_named_parts(first, second):
        return ""
    # HI may be Hawaii, unless the rest of the two names is alike.
    marks = differing & (LOW | HIGH | FITTED) if differing <= LOW | HIGH | FITTED | CENTRAL else set()
    if marks := marks | (differing & _VERSIONS | {"scenario"} & {*words(first)} if are_parts else set()):
        return f"'{min(marks)}' marks one account among several"
    if is_multiple(one, other):
        return "they move as copies of each other"
    if not are_parts or len(ratios) < 3:
        return ""
    if np.mean((ratios == 0) & (one[(one > 0) & (other > 0)] > 20)) > 1 / 3 and np.nanstd(one) > 0:
        return "they are equal in many years"
    is_numbered = all(word.isdigit() or len(word) == 1 for word in differing) and {*words(first)} & {*words(second)}
    if is_numbered and np.median(np.abs(ratios)) < np.log(1.4) and ratios.std() < _LOOSE:
        return "they keep close together"
    is_alike = len(ratios) >= 6 and ratios.std() < min(_ALIKE, np.log(one[(one > 0) & (other > 0)]).std() / 2)
    return "they move as near copies" if is_alike else ""


def _are_named_parts(first: str, second: str) -> bool:
    one, other = set(words(first)), set(words(second))
    return bool(_PARTS & (one ^ other)) or "fleet" in one & other
