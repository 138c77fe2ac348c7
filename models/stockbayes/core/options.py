"""Options of models and samplers: declared once as dataclass fields, checked from Python values or text."""

import html
import math
import operator
import re
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import msgspec

from stockbayes.core.errors import InputError, unknown_name

_LIMITS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}
#: A prior, such as Normal(0, 1), stays one entry of a list.
_COMMA_OUTSIDE_BRACKETS = r",(?![^()]*\))"
_WORDS = {"yes": True, "on": True, "no": False, "off": False}
_EXPECTED = {int: "a whole number", float: "a number", bool: "true or false", str: "text", type(None): "none"}


def option(default: Any, meaning: str, label: str = "", words: Mapping[str, str] | None = None, **limits: float) -> Any:
    """A dataclass field with its help text, and limits named ``above``, ``at_least``, ``below`` or ``at_most``.

    ``label`` is what a form calls it, and ``words`` what it calls each choice, where the names are not plain words.
    """
    return field(default=default, metadata={"meaning": meaning, "label": label, "words": words or {}, "limits": limits})


def reading_option(default: Any, meaning: str, label: str = "", words: Mapping[str, str] | None = None) -> Any:
    """An option that acts while files are read, and so cannot change once they are."""
    return field(default=default, metadata={**option(default, meaning, label, words).metadata, "reads": True})


def plain_name(name: str) -> str:
    """``Very low`` for ``very-low`` or ``very_low``: what stands for a name that has no words of its own."""
    spaced = re.sub(r"_|(?<=[A-Za-z])-", " ", name).strip()
    return spaced[:1].upper() + spaced[1:]


def option_label(field: Field[Any]) -> str:
    """What a form calls the option."""
    return field.metadata.get("label") or plain_name(field.name)


def choice_words(field: Field[Any], choice: str) -> str:
    """What a form calls one of the option's choices, which is given as ``--set`` takes it."""
    return {"true": "Yes", "false": "No", **field.metadata.get("words", {})}.get(choice) or plain_name(choice)


def setting_phrase(kind: type, name: str, shown: str) -> str:
    """A field and its value within a sentence: ``hunting intensity 1``, or ``recruitment: random walk``."""
    declared = next((each for each in fields(kind) if each.name == name), None)
    if declared is None:
        return f"{name.replace('_', ' ')} {shown}"
    label = _lowered(option_label(declared))
    if shown in option_choices(get_type_hints(kind)[name]) or shown in {"true", "false"}:
        return f"{label}: {_lowered(choice_words(declared, shown))}"
    return f"{label} {shown}"


def _lowered(label: str) -> str:
    """A symbol such as ``F``, ``SSB`` or ``Fbar`` keeps its capitals."""
    is_word = re.match(r"(?![BF](?:bar|lim|msy)\b)[A-Z][a-z]+\b", label)
    return label[0].lower() + label[1:] if is_word else label


class ShowsOptions:
    """A dataclass of options that a notebook shows as a list, with their meanings. Its ``repr`` stays Python."""

    def _repr_mimebundle_(self: Any, **_: object) -> dict[str, str]:
        title, lines, rows = type(self).__name__, [], []
        for each in fields(self):
            value, meaning = getattr(self, each.name), each.metadata.get("meaning", "")
            shown = getattr(value, "__name__", None) or repr(value)
            lines.append(f"{each.name} = {shown}: {meaning}" if meaning else f"{each.name} = {shown}")
            cells = (f'<td style="text-align:left">{html.escape(cell)}</td>' for cell in (each.name, shown, meaning))
            rows.append(f"<tr>{''.join(cells)}</tr>")
        return {
            "text/plain": "\n".join([title, *lines]),
            "text/html": f"<p><strong>{title}</strong></p><table>{''.join(rows)}</table>",
        }


@dataclass(frozen=True)
class ModelOptions(ShowsOptions):
    """The options that every model takes."""

    exclude: tuple[str, ...] = option(
        (),
        "observations to leave out: 2003, 1998-2004, SERIES, SERIES:1998-2004, or SERIES:2000#2 for one repeat",
        label="Observations to leave out",
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "the decimal mark, for files where 1,234 is ambiguous", label="Decimal mark"
    )


@dataclass(frozen=True, kw_only=True)
class TableOptions(ModelOptions):
    """The options of a family that reads through ``tables.selection``."""

    rows: tuple[str, ...] = reading_option(
        (), "rows to keep, as COLUMN:LABEL, COLUMN:A+B or FILE:COLUMN:LABEL", label="Rows to keep"
    )
    add_over: tuple[str, ...] = reading_option(
        (), "columns whose labels mark parts of a year's catch, to be added up", label="Columns to add over"
    )
    roles: tuple[str, ...] = reading_option(
        (), "what columns hold, whatever their headers, as [FILE:]COLUMN:ROLE", label="Roles of columns"
    )
    missing: tuple[str, ...] = reading_option(
        (), "codes for a missing value, such as 0 or -999, or COLUMN:CODE", label="Missing value codes"
    )


def changed_reading_options(before: Any, after: Any) -> list[str]:
    reading = (each.name for each in fields(before) if each.metadata.get("reads"))
    return [name for name in reading if getattr(before, name) != getattr(after, name)]


def option_names(kind: type) -> list[str]:
    return [each.name for each in fields(kind)]


def option_choices(hint: object) -> list[str]:
    """The words that an option of this type takes, if it takes only some."""
    if get_origin(hint) is Literal:
        return list(map(str, get_args(hint)))
    return [word for part in get_args(hint) for word in option_choices(part)]


def option_text(value: object) -> str:
    """A value as ``--set`` takes it."""
    items = value if isinstance(value, tuple | list) else [value]
    return ",".join(item if isinstance(item, str) else str(item).lower() for item in items) or "none"


def build_options[T](kind: type[T], given: Mapping[str, object], noun: str = "option") -> T:
    """An instance of the dataclass ``kind``. Text is converted, as it comes from the command line."""
    declared = {each.name: each for each in fields(kind)}  # type: ignore[arg-type]
    hints = get_type_hints(kind)
    values = {}
    for name, value in given.items():
        if name not in declared:
            raise unknown_name(noun, name, declared)
        values[name] = _checked(declared[name], hints[name], value, noun)
    return kind(**values)


def check_options(instance: Any, noun: str) -> None:
    """Convert and check the options of a frozen dataclass that was made directly."""
    hints = get_type_hints(type(instance))
    for each in (each for each in fields(instance) if "meaning" in each.metadata):
        object.__setattr__(instance, each.name, _checked(each, hints[each.name], getattr(instance, each.name), noun))


def _checked(declared: Field[Any], hint: Any, value: object, noun: str) -> Any:
    try:
        converted = msgspec.convert(_plain(value, hint), hint, strict=False)
    except msgspec.ValidationError:
        raise InputError(
            f"The {noun} {declared.name} ({declared.metadata['meaning']}) takes {_expected(hint)}, not {value!r}."
        ) from None
    for item in converted if isinstance(converted, tuple) else [converted]:
        if isinstance(item, float) and not math.isfinite(item):
            raise InputError(f"The {noun} {declared.name} must be a finite number, not {item}.")
        for word, limit in declared.metadata["limits"].items():
            if item is not None and not _LIMITS[word](item, limit):
                raise InputError(f"The {noun} {declared.name} must be {word.replace('_', ' ')} {limit:g}, not {item}.")
    return converted


def _plain(value: Any, hint: Any) -> Any:
    """Bring NumPy values, paths, ranges and comma-separated text into the forms that msgspec converts."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Path):
        value = str(value)
    choices = (hint, *get_args(hint))
    if value is None or (type(None) in choices and isinstance(value, str) and value.casefold() in {"none", ""}):
        return None
    sequence = next((choice for choice in choices if get_origin(choice) is tuple), None)
    for word in (word for choice in choices if get_origin(choice) is Literal for word in get_args(choice)):
        if isinstance(value, str) and re.sub("[._]", "-", str(word).casefold()) == re.sub(
            "[ ._]", "-", value.casefold()
        ):
            return [word] if sequence is hint else word
    if sequence is None:
        return _WORDS.get(value.casefold(), value) if bool in choices and isinstance(value, str) else value
    if isinstance(value, str):
        parts = re.split(_COMMA_OUTSIDE_BRACKETS, value.removeprefix("[").removesuffix("]"))
        value = [part.strip(" '\"") for part in parts if part.strip()]
    if isinstance(value, Mapping):
        value = [f"{name}:{item}" for name, item in value.items()]
    item_hint = get_args(sequence)[0]
    items = [_plain(item, item_hint) for item in (value if isinstance(value, list | tuple | range | set) else [value])]
    return [str(item) for item in items] if item_hint is str else items


def _expected(hint: Any) -> str:
    if get_origin(hint) is Literal:
        return " or ".join(map(str, get_args(hint)))
    if get_origin(hint) is tuple:
        return f"a list, each entry {_expected(get_args(hint)[0])}"
    return _EXPECTED.get(hint) or " or ".join(map(_expected, get_args(hint)))
