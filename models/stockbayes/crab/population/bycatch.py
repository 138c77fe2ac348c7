"""What other fleets take, at the year's end. The paper has no bycatch."""

from functools import cached_property

import numpy as np

from stockbayes.core.types import Tensor
from stockbayes.crab.population.rates import Rates, YearRates


class BycatchTake:
    """``numbers`` are those alive at the year's end, before the bycatch."""

    def __init__(self, rates: Rates, year: YearRates, numbers: Tensor) -> None:
        self.rates, self.year, self.numbers, self.streams = rates, year, numbers, rates.stock.bycatch
        self._gear = year.bycatch_selectivity[:, :, None] * self.streams.sexes

    def seen_by(self, fleet: str) -> Tensor:
        """Numbers by sex and class, as that fleet's gear sees them."""
        stream = list(self.streams.fleet_of_stream).index(self.streams.fleets.index(fleet))
        return self.rates.by_sex(self.year, self.numbers) * self.year.bycatch_selectivity[:, stream, None]

    @cached_property
    def rate(self) -> Tensor:
        """For each stream, the share of the fully selected animals that it takes."""
        rates, by_weight = self.rates, self.streams.by_weight
        each = rates.by_sex(self.year, self.numbers)[:, None] * (by_weight * rates.weight[:, None] + 1 - by_weight)
        return self.year.bycatch_rate + self.year.bycatch / ((each * self._gear).sum(axis=(2, 3)) + 1e-100)

    @cached_property
    def killed(self) -> Tensor:
        """The share of each group and class. As it nears the whole it levels off, by 0.04% at a fifth."""
        deadly = self.rate * self.rates.values["bycatch_mortality"][:, self.streams.fleet_of_stream]
        share = (deadly[:, :, None, None] * self._gear).sum(axis=1)[:, : self.rates.stock.groups]
        return share / np.sqrt(np.sqrt(1 + (share * share) ** 2))

    @property
    def deaths(self) -> Tensor:
        """In tonnes."""
        return (self.rates.by_sex(self.year, self.numbers * self.killed) * self.rates.weight).sum(axis=(1, 2))
