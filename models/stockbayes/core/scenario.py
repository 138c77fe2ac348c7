"""What a projection is told. Each family's ``Scenario`` extends one of these."""

from dataclasses import dataclass

from stockbayes.core.errors import InputError
from stockbayes.core.options import option

DEFAULT_YEARS = 10


@dataclass(frozen=True)
class Scenario:
    years: int | None = option(
        None, "years to project; 10, or the length of a schedule", label="Years ahead", at_least=1, at_most=500
    )

    def schedules(self) -> list[tuple[float, ...]]:
        """The fields that give one value for each year."""
        return []

    @property
    def horizon(self) -> int:
        longest = max(map(len, self.schedules()), default=0)
        if self.years is not None and longest > self.years:
            raise InputError(f"The schedule has {longest} values for {self.years} years. Shorten it, or raise years.")
        return self.years or (longest if longest > 1 else DEFAULT_YEARS)

    def schedule(self, values: tuple[float, ...]) -> list[float]:
        """One value for each year: the last one given carries on, and none given means zero."""
        return [*values, *[values[-1] if values else 0.0] * (self.horizon - len(values))]


@dataclass(frozen=True)
class CatchScenario(Scenario):
    """A family whose scenario extends this gets catch options from the shared advice functions."""

    catch: tuple[float, ...] = option((), "catch in each coming year; the last value carries on", at_least=0)

    def schedules(self) -> list[tuple[float, ...]]:
        return [self.catch]
