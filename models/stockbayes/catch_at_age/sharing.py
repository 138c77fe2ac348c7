"""Which ages share a parameter.

An option lists groups, and each group has one parameter. A group is ages, as ``6-7``, or a fleet's ages, as
``trawl:6-7``, or all of a fleet, as ``trawl``. ``&`` joins several into one group.
"""

import re
from collections.abc import Mapping, Sequence

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.observations import year_spans

#: A fleet and an age. The fleet is empty for the stock itself, and the age is ``NO_AGE`` for a total or an index.
type Cell = tuple[str, int]
#: The ages that each fleet has.
type Fleets = Mapping[str, Sequence[int]]

NO_AGE = -1
_SPAN = re.compile(r"\s*(\d+)\s*(?:(\+)|[-–]\s*(\d+)\+?)?\s*")


def span_of(text: str, available: Sequence[int], option: str, noun: str = "ages") -> list[int]:
    """The numbers that ``5``, ``5-7`` or ``5+`` names. All must be available."""
    if not (parts := _SPAN.fullmatch(text)):
        raise InputError(f"{option}: '{text}' names no {noun}. Write one, or the first and last with a dash between.")
    first = int(parts[1])
    last = max(first, *available) if parts[2] else int(parts[3] or first)
    if last < first:
        raise InputError(f"{option}: '{text}' runs backwards. Write {last}-{first}.")
    if first < min(available) or last > max(available):
        raise InputError(f"{option}: '{text}' reaches outside the {noun} {min(available)}-{max(available)}.")
    return list(range(first, last + 1))


def fleet_named(name: str, fleets: Sequence[str], option: str) -> str:
    for fleet in fleets:
        if fleet.casefold() == name.strip().casefold():
            return fleet
    raise InputError(f"{option}: {unknown_name('fleet', name.strip(), fleets)}")


def listed_groups(entries: Sequence[str], fleets: Fleets, ages: Sequence[int], option: str) -> list[list[Cell]]:
    """The cells of each entry. ``ages`` are the model's; those that a fleet lacks are passed over."""
    groups = []
    for entry in entries:
        cells = [cell for part in entry.split("&") for cell in _cells(part, fleets, ages, option)]
        if not cells:
            raise InputError(f"{option}: there are no data for '{entry}'.")
        groups.append(list(dict.fromkeys(cells)))
    return groups


def _cells(part: str, fleets: Fleets, ages: Sequence[int], option: str) -> list[Cell]:
    fleet, span = "", part
    if "" not in fleets:
        name, _, span = part.partition(":")
        fleet = fleet_named(name, list(fleets), option)
    wanted = span_of(span, ages, option) if span.strip() or not fleet else fleets[fleet]
    return [(fleet, age) for age in fleets[fleet] if age in wanted]


def one_for_each_age(entries: Sequence[str], fleets: Fleets, ages: Sequence[int], option: str) -> dict[Cell, str]:
    """Each cell's group, for F or catchability. A fleet that no entry names shares only between its two oldest ages.

    The data say little about those two apart, and without that tie the stock could hide among old fish.
    """
    groups = listed_groups(entries, fleets, ages, option)
    named = {cell for group in groups for cell in group}
    for fleet, own in fleets.items():
        left = [(fleet, age) for age in own if (fleet, age) not in named]
        if len(left) == len(own) > 2:
            groups.append(left[-2:])
            left = left[:-2]
        groups += [[cell] for cell in left]
    return _labelled(groups, fleets, option)


def one_for_each_fleet(entries: Sequence[str], fleets: Fleets, ages: Sequence[int], option: str) -> dict[Cell, str]:
    """Each cell's group, for a standard deviation. The ages of a fleet that no entry names share one."""
    groups = listed_groups(entries, fleets, ages, option)
    named = {cell for group in groups for cell in group}
    for fleet, own in fleets.items():
        if left := [(fleet, age) for age in own if (fleet, age) not in named]:
            groups.append(left)
    return _labelled(groups, fleets, option)


def linked_to_younger(entries: Sequence[str], fleets: Fleets, ages: Sequence[int], option: str) -> dict[Cell, str]:
    """The group of each cell whose error is correlated with that of the age before it."""
    links: dict[Cell, str] = {}
    for group in listed_groups(entries, fleets, ages, option):
        label = group_label(group, fleets)
        if not (linked := [(fleet, age) for fleet, age in group if (fleet, age - 1) in group]):
            raise InputError(f"{option}: '{label}' has no two neighbouring ages to correlate.")
        for cell in linked:
            if cell in links:
                raise InputError(f"{option}: '{links[cell]}' and '{label}' overlap by more than one age.")
            links[cell] = label
    return links


def _labelled(groups: Sequence[Sequence[Cell]], fleets: Fleets, option: str) -> dict[Cell, str]:
    """In the order of the fleets and their ages."""
    labels: dict[Cell, str] = {}
    for group in groups:
        for cell in group:
            if cell in labels:
                raise InputError(
                    f"{option}: age {cell[1]} is in both '{labels[cell]}' and '{group_label(group, fleets)}'."
                )
            labels[cell] = group_label(group, fleets)
    return {(fleet, age): labels[fleet, age] for fleet, own in fleets.items() for age in own}


def group_label(group: Sequence[Cell], fleets: Fleets) -> str:
    """As the options write it. A fleet's name alone stands for all of its ages."""
    parts = []
    for fleet in dict.fromkeys(fleet for fleet, _ in group):
        own = [age for name, age in group if name == fleet]
        if fleet and (own == [NO_AGE] or len(own) == len(fleets[fleet])):
            parts.append(fleet)
        else:
            parts += [f"{fleet}:{span}" if fleet else span for span in year_spans(own).split(", ")]
    return " & ".join(parts)
