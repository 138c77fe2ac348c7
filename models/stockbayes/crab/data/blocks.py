"""Spans of years in which natural mortality, a selectivity or a catchability differs from its usual value."""

import re
from dataclasses import dataclass

import numpy as np

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.crab.data.columns import FISHERY
from stockbayes.crab.data.fleets import fleet_named
from stockbayes.crab.options import CrabOptions

_SPAN = re.compile(r"(\d{1,4})(?:\s*[-–]\s*(\d{1,4}))?")
#: The fishery's choice of what to keep, which may have blocks like a gear.
RETENTION = "retention"


@dataclass(frozen=True)
class Block:
    #: In lower case.
    fleet: str
    #: For each step.
    inside: Array


def years_in(text: str, option: str, years: Array) -> Array:
    span = _SPAN.fullmatch(text.strip())
    if span is None or int(span[1]) > int(span[2] or span[1]):
        raise InputError(f"{option}: '{text}' is not a span of years. Write it as 1980-1984.")
    return (years >= int(span[1])) & (years <= int(span[2] or span[1]))


def read_blocks(options: CrabOptions, name: str, step_years: Array, first_year: int) -> list[Block]:
    """From the option's entries, ``1980-1984`` or ``FLEET:1980-1984``. With no fleet, it is the fishery's."""
    blocks: list[Block] = []
    for text in getattr(options, name):
        fleet, _, span = ("", "", text) if name == "mortality_blocks" else text.rpartition(":")
        block = Block(fleet_named(fleet.strip() or FISHERY).casefold(), inside := years_in(span, name, step_years))
        if any((inside & other.inside).any() for other in blocks if other.fleet == block.fleet):
            raise InputError(f"{name}: '{text}' overlaps another block. A year can be in only one.")
        # A retrospective fit may end before a block begins.
        if not inside.any() and options.end_year is None:
            raise InputError(f"{name}: '{text}' is outside the years {first_year}-{step_years[-1]}.")
        blocks.append(block)
    return blocks


def block_of_step(blocks: list[Block], fleet: str, steps: int) -> Array:
    """The position of the fleet's block that each step is in, or -1."""
    found = np.full(steps, -1)
    for at, block in enumerate(blocks):
        found[block.inside & (block.fleet == fleet.casefold())] = at
    return found
