"""Form controls. www/app.js sends each change to the server as ``data-edit``, ``data-name`` and the value."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import Field, fields
from typing import Any, get_origin, get_type_hints

from shiny.ui import Tag, TagChild, TagList, tags

from stockbayes.app.typed import Entries, box_text
from stockbayes.app.wording import Wording
from stockbayes.core.options import choice_words, option_choices, option_label
from stockbayes.core.quantities import capitalised


def _sends(edit: str, name: str) -> dict[str, Any]:
    return {"data-edit": edit, "data-name": name}


def labelled(label: TagChild, control: Tag, *beneath: TagChild) -> Tag:
    key = f"{control.attrs['data-edit']}/{control.attrs['data-name']}"
    return tags.div(tags.label(tags.span(label), control), *beneath, class_="field", data_key=key)


def remarks(entries: Entries, name: str, words: Wording) -> TagChild:
    """What stays beside a box: its error, or how its text was read."""
    if name in entries.errors:
        return tags.small(words.text(entries.errors[name]), class_="error", role="alert")
    return tags.small(entries.notes[name], class_="understood") if name in entries.notes else None


def invalid(entries: Entries, name: str) -> dict[str, str]:
    return {"aria_invalid": "true"} if name in entries.errors else {}


def select(edit: str, choices: Mapping[str, str], chosen: str, name: str = "", **attributes: Any) -> Tag:
    options = (tags.option(words, value=value, selected=value == chosen) for value, words in choices.items())
    return tags.select(_sends(edit, name), *options, class_="form-select form-select-sm", **attributes)


def text_box(edit: str, value: str, name: str = "", **attributes: Any) -> Tag:
    style = "form-control form-control-sm"
    attributes |= {"type": "text", "spellcheck": "false", "autocomplete": "off"}
    return tags.input(_sends(edit, name), value=value, class_=style, **attributes)


def button(edit: str, words: str, name: str = "", style: str = "btn-link", **attributes: Any) -> Tag:
    return tags.button(_sends(edit, name), words, type="button", class_=f"btn btn-sm {style}", **attributes)


def slider(edit: str, name: str, label: str, stops: Sequence[float], value: float, spoken: str = "") -> Tag:
    """One that stops only at ``stops``, which need not be evenly spaced. It stands for ``value`` until it is moved."""
    control = tags.input(
        _sends(edit, name),
        {"data-stops": json.dumps(stops), "data-value": repr(value), "aria-label": spoken or label},
        type="range",
        min=0,
        max=len(stops) - 1,
        value=min(range(len(stops)), key=lambda at: abs(stops[at] - value)),
        class_="form-range",
    )
    return tags.div(
        tags.span(label),
        control,
        tags.output(f"{float(f'{value:.4g}'):,.10g}"),
        class_="slider",
        data_key=f"slider/{label}",
    )


def option_fields(
    edit: str,
    kind: type,
    names: Sequence[str],
    typed: Mapping[str, Any],
    entries: Entries,
    words: Wording,
    usual: Mapping[str, Any] | None = None,
) -> Tag:
    """A control for these fields of a dataclass of options. An empty one means the default, or what ``usual`` has."""
    hints, controls = get_type_hints(kind), []
    for each in (each for each in fields(kind) if each.name in names):
        default = (usual or {}).get(each.name, each.default)
        default = "" if default in (None, ()) else box_text(default)
        value = box_text(typed[each.name]) if each.name in typed else ""
        control = _control(edit, each, hints[each.name], value, default, invalid(entries, each.name))
        meaning = tags.small(words.text(capitalised(each.metadata["meaning"])))
        if control.name == "input" and (choices := option_choices(hints[each.name])):
            meaning.append(f". Any of: {', '.join(choices)}")
        controls.append(labelled(option_label(each), control, TagList(remarks(entries, each.name, words), meaning)))
    return tags.div(*controls, class_="fields", data_key=f"fields/{edit}/{kind.__name__}")


def _control(edit: str, field: Field[Any], hint: Any, value: str, default: str, attributes: Mapping[str, str]) -> Tag:
    choices = ["true", "false"] if hint in (bool, bool | None) else option_choices(hint)
    if not choices or get_origin(hint) is tuple:
        return text_box(edit, value, field.name, placeholder=default, **attributes)
    menu = {"": f"Default: {choice_words(field, default)}" if default else "Default"}
    menu |= {choice: choice_words(field, choice) for choice in (*choices, value) if choice}
    return select(edit, menu, value, field.name, **attributes)
