"""What the user typed in a group of boxes, and what was understood of it. The text itself is never changed."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args, get_origin, get_type_hints

from stockbayes.core.errors import InputError, StockbayesError
from stockbayes.core.options import build_options, option_text
from stockbayes.priors.parser import parse_prior
from stockbayes.priors.prior import Prior

EXACT_DIGITS = 12
#: As the page writes numbers: 1,100 or 12,500.5.
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?![\d.]|,\d)")
_SPACED = re.compile(r"[1-9]\d{0,2}(?:\s\d{3})+(?:\.\d+)?")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")


@dataclass(frozen=True)
class Entries:
    """By the name of each box: its value, or else why it has none. ``notes`` say how a doubtful text was read."""

    values: Mapping[str, Any] = field(default_factory=dict)
    errors: Mapping[str, str] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)

    def refusing(self, errors: Mapping[str, str]) -> "Entries":
        values = {name: value for name, value in self.values.items() if name not in errors}
        return Entries(values, {**self.errors, **errors}, self.notes)


def with_text(typed: Mapping[str, Any], name: str, text: str) -> dict[str, Any]:
    """An empty box holds nothing. The latest entry comes last, so that it takes the blame for a clash."""
    others = {key: value for key, value in typed.items() if key != name}
    return others | {name: text} if text.strip() else others


def box_text(value: object) -> str:
    """A box holds text as it was typed, or a value from a config file."""
    if isinstance(value, list | tuple) and value:
        return ", ".join(map(option_text, value))
    return option_text(value)


def refusals(given: Mapping[str, Any], check: Callable[[Mapping[str, Any]], object]) -> dict[str, str]:
    """The error of each entry that ``check`` refuses beside those that it accepts."""

    def refusal(entries: Mapping[str, Any]) -> str:
        try:
            check(entries)
        except StockbayesError as error:
            return str(error)
        return ""

    if not given or not refusal(given):
        return {}
    kept: dict[str, Any] = {}
    errors: dict[str, str] = {}
    # Twice over, since an entry may need a later one.
    for name in [*given, *given]:
        if name in kept:
            continue
        if error := refusal(kept | {name: given[name]}):
            errors[name] = error
        else:
            kept[name] = given[name]
            errors.pop(name, None)
    return errors


def read_options(
    kind: type,
    typed: Mapping[str, Any],
    names: Collection[str] | None = None,
    check: Callable[[Mapping[str, Any]], Any] | None = None,
) -> Entries:
    """Those fields of the dataclass ``kind`` that have a box, which are ``names``, in a form that TOML holds.

    ``check`` makes the dataclass from them, where that takes more than ``build_options``.
    """
    hints, given, errors = get_type_hints(kind), {}, {}
    build = check or (lambda values: build_options(kind, values))
    for name in (name for name in typed if name in (hints if names is None else names)):
        try:
            given[name] = _with_plain_numbers(typed[name], hints[name])
        except InputError as error:
            errors[name] = str(error)
    for name, message in refusals(given, build).items():
        has_comma = _holds_numbers(hints[name]) and _DECIMAL_COMMA.fullmatch(str(given[name]))
        errors[name] = f"{message} Decimals take a point." if has_comma else message
    given = {name: value for name, value in given.items() if name not in errors}
    built = build(given) if given else None
    values = {name: plain_value(getattr(built, name)) for name in given}
    notes = {
        name: _understood(value)
        for name, value in values.items()
        if _holds_numbers(hints[name]) and isinstance(typed[name], str) and re.search(r"\d[,\s]\d", typed[name])
    }
    return Entries(values, errors, notes)


def plain_value(value: object) -> Any:
    if value is None:
        return "none"
    return list(value) if isinstance(value, tuple) else value


def read_priors(typed: Mapping[str, Any]) -> Entries:
    """Whether each is a prior at all. Whether it suits its parameter is for the model to say."""
    values, errors, notes = {}, {}, {}
    for label, spec in typed.items():
        try:
            values[label] = _readable_prior(spec.strip()) if isinstance(spec, str) else spec
            prior = parse_prior(values[label])
        except InputError as error:
            values.pop(label, None)
            errors[label] = str(error)
            continue
        if isinstance(spec, str) and re.search(r"\d[,\s]\d", spec):
            notes[label] = f"Read as {prior_text(prior, EXACT_DIGITS)}."
    return Entries(values, errors, notes)


def prior_text(prior: Prior, digits: int = 4) -> str:
    """With no exponent in a number of an ordinary size."""
    return re.sub(r"[\d.]+e\+(?:0\d|1[01])\b", lambda found: f"{float(found[0]):.15g}", prior.text(digits))


def _readable_prior(text: str) -> str:
    """``Uniform(100,200)`` has two numbers. So has ``Uniform(1,000, 5,000)``, whose spaces tell the commas apart."""
    joined = _without_separators(text)
    for reading in (joined, text) if ", " in text else (text, joined):
        try:
            parse_prior(reading)
        except InputError:
            continue
        return reading
    return text


def _without_separators(text: str) -> str:
    if _SPACED.fullmatch(text):
        return "".join(text.split())
    return _GROUPED.sub(lambda number: number[0].replace(",", ""), text)


def _holds_numbers(hint: Any) -> bool:
    return hint in (int, float) or any(map(_holds_numbers, get_args(hint)))


def _with_plain_numbers(typed: Any, hint: Any) -> Any:
    if not isinstance(typed, str):
        return typed
    text = typed.strip()
    if not _holds_numbers(hint):
        return text
    is_list = any(get_origin(each) is tuple for each in (hint, *get_args(hint)))
    if is_list and text.count(",") > 1 and _GROUPED.fullmatch(text):
        raise InputError(
            f"'{text}' may be one number or {text.count(',') + 1}. Put a space after each comma between two numbers, "
            "or leave the commas out."
        )
    return _without_separators(text)


def _understood(value: object) -> str:
    numbers = value if isinstance(value, list) else [value]
    written = "; ".join(f"{each:.15g}" if isinstance(each, float) else str(each) for each in numbers)
    return f"Read as {written}." if len(numbers) == 1 else f"Read as {len(numbers)} values: {written}."
