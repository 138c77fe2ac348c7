"""The squirrel's hunting intensities and closures, as a harvest rule."""

from dataclasses import dataclass

import numpy as np

from stockbayes.advice.rules.known import Knowledge
from stockbayes.advice.rules.rule import Decision, Rule
from stockbayes.core.errors import InputError
from stockbayes.core.options import option
from stockbayes.core.simulator import INTENSITY
from stockbayes.core.types import Array
from stockbayes.squirrel.options import Closure


@dataclass(frozen=True)
class Intensity(Rule):
    """Hunting at a multiple of the fitted A, with closed seasons. Its limits and fixed years are such multiples too."""

    multiple: float = option(
        1.0, "of the fitted hunting intensity, A", label="Multiple of the hunting intensity", at_least=0
    )
    close_every: int | None = option(None, "close every nth season", label="Close one season in", at_least=2)
    close_after_crop: float | None = option(
        None, "close a season if last year's crop was at most this", label="Close after a crop of at most", at_least=0
    )
    close_on_crop: float | None = option(
        None, "close a season if its own year's crop is at most this", label="Close on a crop of at most", at_least=0
    )
    close_first: int | None = option(
        None, "the first season that close_every closes; by default the nth", label="First closed season", at_least=1
    )
    needs = INTENSITY
    sets_intensity = True
    is_empirical = True

    def __post_init__(self) -> None:
        super().__post_init__()
        Closure.of(self)

    def propose(self, known: Knowledge) -> Decision:
        if "crop" not in known.signals and Closure.of(self).needs_crop:
            raise InputError("this fit has no crop terms, so a crop cannot close a season.")
        return Decision(amount := np.full(len(known), self.multiple), {"multiple": amount})

    def in_year(self, known: Knowledge, amount: Array) -> Array:
        last_crop, crop = (known.signals.get(name, np.full(len(known), np.nan)) for name in ("last_crop", "crop"))
        return amount * Closure.of(self).is_open(known.year - known.first_year, last_crop, crop)

    def notes(self, known: Knowledge) -> list[str]:
        return [
            f"The season is closed instead if the crop of {year} is {most:g} or less. To state it, set crop."
            for name, year, most in (
                ("last_crop", known.year - 1, self.close_after_crop),
                ("crop", known.year, self.close_on_crop),
            )
            if most is not None and np.isnan(known.signals[name]).any()
        ]


AS_NOW = Intensity()
