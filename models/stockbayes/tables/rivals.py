"""The signs that two sets of numbers are accounts of one thing, which must be neither added up nor both fitted."""

from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from stockbayes.core.types import Array
from stockbayes.tables.headers import words
from stockbayes.tables.units import split_unit


def any_of(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


LOW = any_of("low lo min minimum lcl lci lwr мин минимум минимальный нижняя нижний")
HIGH = any_of("high hi max maximum ucl uci upr макс максимум максимальный верхняя верхний")
FITTED = any_of("fit fitted pred predicted exp expected hat modelled modeled smoothed")
CENTRAL = any_of("obs observed best mid mean median est estimate point")
#: Words that mark one of several accounts of a catch. Surveys, too, are old and new, and are no rivals for that.
_VERSIONS = any_of(
    "scenario alt alternative base basecase old new revised original previous official ices wg estimate estimated "
    "corrected adjusted reconstructed raw version sensitivity"
)
#: Words that mark a part, whose share of the whole may well have been assumed.
_PARTS = any_of(
    "fleet trawl trawls trawlers otter beam line lines longline handline net nets gillnet seine purse pot pots trap "
    "traps dredge commercial recreational sport artisanal industrial subsistence foreign domestic discards bycatch "
    "unreported illegal iuu male males female females north south east west coast coastal bay inshore offshore "
    "pups calves cubs yearlings juveniles adult adults older plus bulls cows"
)
#: The log sds of a ratio: the most that rounding leaves, that of a near copy, and that of two scenarios.
_ROUNDING, _NEAR, _LOOSE = 0.01, 0.05, 0.25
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


def _signs(wide: pd.DataFrame, are_parts: bool) -> Iterator[tuple[tuple[str, ...], str]]:
    values = {label: wide[label].to_numpy(float) for label in wide}
    for first, second in combinations(values if len(values) < _MOST_PAIRED else [], 2):
        if why := _sign(first, second, values[first], values[second], are_parts):
            yield (first, second), why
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
    # HI may be Hawaii, unless the rest of the two names is alike.
    marks = differing & (LOW | HIGH | FITTED) if differing <= LOW | HIGH | FITTED | CENTRAL else set()
    if marks := marks | (differing & _VERSIONS if are_parts else set()):
        return f"'{min(marks)}' marks one account among several"
    if are_parts and _are_named_parts(first, second):
        return ""
    if is_multiple(one, other):
        return "they move as copies of each other"
    if not are_parts or len(ratios) < 3:
        return ""
    if np.mean((ratios == 0) & (one[(one > 0) & (other > 0)] > 20)) > 1 / 3 and np.nanstd(one) > 0:
        return "they are equal in many years"
    is_numbered = all(word.isdigit() or len(word) == 1 for word in differing) and {*words(first)} & {*words(second)}
    spread = _LOOSE if is_numbered else min(_LOOSE / 2, np.log(one[(one > 0) & (other > 0)]).std() / 4)
    return "they keep close together" if np.median(np.abs(ratios)) < np.log(1.4) and ratios.std() < spread else ""


def _are_named_parts(first: str, second: str) -> bool:
    one, other = set(words(first)), set(words(second))
    return bool(_PARTS & (one ^ other)) or "fleet" in one & other
