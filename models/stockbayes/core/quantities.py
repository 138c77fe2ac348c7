"""What a model reports, and how each number of it is named."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stockbayes.core.types import Array
from stockbayes.priors.parameters import element_labels

YEAR = "year"


def capitalised(text: str) -> str:
    """As a label begins. A symbol such as ``r``, ``b0`` or ``mu`` keeps its case, which is part of its meaning."""
    is_word = re.match(r"(?:[a-z]{3,}|no|an|as|at|by|in|of|to)\b|a [a-z]{3}", text)
    return text[0].upper() + text[1:] if is_word else text


@dataclass(frozen=True)
class Quantity:
    """A variable of the posterior.

    Reported quantities are checked for convergence. One over ``year`` alone goes to trajectory.csv, where years in
    which it is NaN for every draw are left out; one with no dimension or one other goes to summary.csv. Quantities
    of two or more dimensions are saved and never reported.
    """

    name: str
    description: str
    unit: str = ""
    dims: tuple[str, ...] = ()
    reported: bool = True
    #: True for a state or random effect that NUTS must return, because ``derive`` cannot compute it.
    latent: bool = False

    @property
    def table(self) -> Literal["summary", "trajectory", ""]:
        if not self.reported or len(self.dims) > 1:
            return ""
        return "trajectory" if self.dims == (YEAR,) else "summary"

    @property
    def axis_label(self) -> str:
        text = capitalised(self.description)
        return f"{text} ({self.unit})" if self.unit else text

    def phrase(self, label: str) -> str:
        """One of its numbers within a sentence: ``catchability, trawl`` for ``q[trawl]``, or ``stock in 2016``."""
        words, element = self.description or self.name, label.removeprefix(self.name)[1:-1]
        if not element:
            return words
        return f"{words} in {element}" if self.dims == (YEAR,) else f"{words}, {element}"

    def columns(self, values: Array, coords: Mapping[str, Sequence[object]]) -> Iterator[tuple[str, object, Array]]:
        """The label, coordinate and draws of each reported number."""
        if not self.table:
            return
        if not self.dims:
            yield self.name, None, values
            return
        at = list(coords[self.dims[0]])
        labels = [f"{self.name}[{year}]" for year in at] if self.dims == (YEAR,) else element_labels(self.name, at)
        for label, coordinate, column in zip(labels, at, values.T, strict=True):
            if not np.isnan(column).all():
                yield label, coordinate, column


def quantity_name(label: str, quantities: Mapping[str, Quantity]) -> str:
    """The name of the quantity that a label belongs to. A user's own name may hold brackets too."""
    name = label
    while name not in quantities and "[" in name:
        name = name.rpartition("[")[0]
    return name


def label_phrase(label: str, quantities: Mapping[str, Quantity]) -> str:
    """A reported number within a sentence. A label that is of none of these quantities stays as it is."""
    quantity = quantities.get(quantity_name(label, quantities))
    return label if quantity is None else quantity.phrase(label)
