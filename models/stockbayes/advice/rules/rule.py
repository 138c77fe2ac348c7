"""What every harvest rule shares: its name, and the limits put on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from stockbayes.advice.rules.known import Knowledge, Known, latest
from stockbayes.core.errors import InputError
from stockbayes.core.options import ShowsOptions, check_options, option
from stockbayes.core.types import Array, Draws


@dataclass(frozen=True)
class Decision:
    """For each replicate. ``terms`` show the working, and ``is_steadied`` is where the limits on change apply."""

    amount: Array
    terms: Draws = field(default_factory=dict)
    is_steadied: Array | bool = True


@dataclass(frozen=True, kw_only=True)
class Rule(ShowsOptions, ABC):
    """From what is known to a catch. A subclass writes ``propose``, for all the replicates at once."""

    name: str = option("", "what tables call the rule")
    scale: float = option(
        1.0, "a factor on the rule's catch, before any limit", label="Factor on the catch", at_least=0
    )
    max_change: float | None = option(
        None, "the largest change from the last advice, as 0.2 for 20%", label="Largest change", at_least=0
    )
    max_rise: float | None = option(
        None, "the largest rise, if max_change is not given", label="Largest rise", at_least=0
    )
    max_fall: float | None = option(
        None, "the largest fall, if max_change is not given", label="Largest fall", at_least=0, at_most=1
    )
    cap: float | None = option(None, "the largest catch", label="Largest catch", at_least=0)
    fixed: tuple[float, ...] = option(
        (), "catches already agreed for the rule's first years", label="Catches already agreed", at_least=0
    )
    interval: int = option(1, "years for which a decision holds", label="Years between decisions", at_least=1)

    #: What a family must offer for this rule to suit it.
    needs: ClassVar[str] = ""
    #: Whether its amounts are multiples of the usual hunting intensity, in place of catches.
    sets_intensity: ClassVar[bool] = False
    #: Whether it reads the data alone, and no assessment.
    is_empirical: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_options(self, "rule setting")
        if not self.name:
            object.__setattr__(self, "name", self.usual_name())

    def usual_name(self) -> str:
        return type(self).__name__.casefold()

    @abstractmethod
    def propose(self, known: Knowledge) -> Decision:
        """The catch before any limit."""

    def in_year(self, known: Knowledge, amount: Array) -> Array:
        """What a standing decision comes to in ``known.year``."""
        return amount

    def notes(self, known: Knowledge) -> list[str]:
        """What a reader must know about this rule's use of these data."""
        return []

    def decide(self, known: Knowledge) -> Decision:
        """Fixed years come first; then the scale, the limits on change and the cap, in that order.

        A closed fishery may reopen at any catch, since no share of nothing could reopen it.
        """
        if (passed := known.year - known.first_year) < len(self.fixed):
            return Decision(np.full(len(known), self.fixed[passed]), {"fixed": np.ones(len(known))})
        proposal = self._checked_proposal(known)
        wanted = amount = self.scale * proposal.amount
        rise, fall = (each if self.max_change is None else self.max_change for each in (self.max_rise, self.max_fall))
        if rise is not None or fall is not None:
            base = self.previous(known)
            steadied = np.clip(
                amount, None if fall is None else (1 - fall) * base, None if rise is None else (1 + rise) * base
            )
            amount = np.where((base > 0) & proposal.is_steadied, steadied, amount)
        amount = amount if self.cap is None else np.minimum(amount, self.cap)
        return Decision(amount, proposal.terms | ({} if amount is wanted else {"before_limits": wanted}))

    def previous(self, known: Knowledge) -> Array:
        """The last advice or, if there is none, the last catch."""
        if self.sets_intensity and known.year == known.first_year:
            return np.ones(len(known))
        return known.last_amount

    def _checked_proposal(self, known: Knowledge) -> Decision:
        try:
            with np.errstate(all="ignore"):
                proposal = self.propose(known)
        except InputError as error:
            raise InputError(f"The rule '{self.name}' cannot set the catch of {known.year}: {error}") from error
        if (bad := ~(np.isfinite(proposal.amount) & (proposal.amount >= 0))).any():
            raise InputError(
                f"The rule '{self.name}' gave {proposal.amount[bad][0]:g} as the catch of {known.year}. A catch cannot "
                "be negative, missing or infinite: return 0 to close the fishery."
            )
        return proposal


@dataclass(frozen=True)
class Function(Rule):
    """Your own function from a ``Known`` to a catch, with any of the limits that a rule takes."""

    function: Callable[[Known], Any]

    def usual_name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__).strip("<>")

    def propose(self, known: Knowledge) -> Decision:
        return Decision(np.array([self._catch(Known(known, row)) for row in range(len(known))]))

    def _catch(self, known: Known) -> float:
        try:
            catch = self.function(known)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"your function failed with {type(error).__name__}: {error}. It takes one argument, what is known."
            ) from error
        if isinstance(catch, np.ndarray) and catch.size == 1:
            catch = catch.item()
        if not isinstance(catch, Real) or isinstance(catch, bool):
            shown = f"{len(catch)} values" if hasattr(catch, "shape") else repr(catch)[:60]
            raise InputError(
                f"your function returned {shown}, not one number. From draws, take a median or a quantile."
            )
        return float(catch)


@dataclass(frozen=True)
class Constant(Rule):
    """The same catch every year."""

    catch: float | None = option(None, "the yearly catch; by default the last one before the rule began", at_least=0)
    is_empirical = True

    def propose(self, known: Knowledge) -> Decision:
        last = latest(known.catches[:, known.years <= known.history_until], 1)[:, 0]
        return Decision(last if self.catch is None else np.full(len(known), self.catch))


@dataclass(frozen=True)
class StatusQuo(Rule):
    """The median catch at last year's F."""

    def usual_name(self) -> str:
        return "status-quo"

    def propose(self, known: Knowledge) -> Decision:
        return Decision(np.median(known.assessment.shaped(known.assessment.year.status_quo_catch()), axis=1))


def sloped(status: Any, lower: float, upper: float, floor: float = 0.0, top: float = 1.0) -> Any:
    """``floor`` at or below ``lower``, ``top`` at or above ``upper``, and a straight line between."""
    share = np.clip((status - lower) / (upper - lower), 0, 1) if not math.isclose(upper, lower) else status >= upper
    return floor + (top - floor) * share
