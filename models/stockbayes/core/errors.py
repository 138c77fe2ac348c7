"""The errors that a user is meant to read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from stockbayes.core.shell import quoted


class StockbayesError(Exception):
    """An error whose message is complete without a traceback."""


class InputError(StockbayesError, ValueError):
    """A file, option or prior that cannot be used. The message names the cause and a remedy."""


@dataclass(frozen=True)
class Choice:
    """One way to read a file: its ``meaning``, with what it gives in one year, and the ``options`` that choose it."""

    meaning: str
    #: Each value is text, as ``--set`` takes it. A list includes the entries that the user has already given.
    options: Mapping[str, str]

    def __str__(self) -> str:
        typed = (quoted(f"{name}={value}") for name, value in self.options.items())
        return f"{self.meaning}: set {' and '.join(typed)}."


class AmbiguousInputError(InputError):
    """A file that can be read in ways that give different answers. ``choices`` has each, with its options."""

    def __init__(self, problem: str, choices: Sequence[Choice]) -> None:
        super().__init__("\n- ".join([f"{problem} Choose a reading:", *map(str, choices)]))
        self.problem, self.choices = problem, list(choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem, self.choices)


class UnknownColumnError(InputError):
    """``roles`` names columns that the files lack. ``places`` has each such entry's text before its last colon."""

    def __init__(self, message: str, places: Sequence[str]) -> None:
        super().__init__(message)
        self.places = list(places)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.places)


class MissingPriorError(InputError):
    """No model can be made until a prior is given. Any one of ``parameters`` will do.

    Each is the label that ``priors`` takes, what it means, and an example of a prior for it.
    """

    def __init__(self, message: str, parameters: Sequence[tuple[str, str, str]]) -> None:
        super().__init__(message)
        self.parameters = list(parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.parameters)


class SamplingError(StockbayesError, RuntimeError):
    """A sampler found no draws at all, so there is no fit to show."""


class UntrustedFitWarning(UserWarning):
    """A fit finished but did not pass its sampler's checks."""


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one and the full list."""
    names = list(valid)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    near = get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean '{by_folded[near[0]]}'?" if near else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(names) or '(there are none)'}.")


def brief(error: BaseException) -> str:
    """An unexpected error's kind and first line, to go in a sentence."""
    first_line = str(error).strip().partition("\n")[0].rstrip(".")
    return f"{type(error).__name__}: {first_line[:200]}" if first_line else type(error).__name__
