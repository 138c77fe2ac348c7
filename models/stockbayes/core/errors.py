"""The errors that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class StockbayesError(Exception):
    """An error whose message is complete without a traceback."""


class InputError(StockbayesError, ValueError):
    """A file, option or prior that cannot be used. The message names the cause and a remedy."""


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
