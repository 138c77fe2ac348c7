"""Form controls. www/app.js sends each change to the server as ``data-edit``, ``data-name`` and the value."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, get_type_hints

from shiny.ui import Tag, TagChild, tags

from stockbayes.core.options import option_choices, option_text
from stockbayes.core.quantities import capitalised


def _sends(edit: str, name: str) -> dict[str, Any]:
    return {"data-edit": edit, "data-name": name}


def labelled(label: TagChild, control: Tag, hint: str = "") -> Tag:
    return tags.label(tags.span(label), control, tags.small(hint) if hint else None, class_="field")


def select(edit: str, choices: Mapping[str, str], chosen: str, name: str = "", **attributes: Any) -> Tag:
    options = (tags.option(words, value=value, selected=value == chosen) for value, words in choices.items())
    return tags.select(_sends(edit, name), *options, class_="form-select form-select-sm", **attributes)


def text_box(edit: str, value: str, name: str = "", **attributes: Any) -> Tag:
    style = "form-control form-control-sm"
    return tags.input(_sends(edit, name), type="text", value=value, spellcheck="false", class_=style, **attributes)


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
    return tags.div(tags.span(label), control, tags.output(f"{float(f'{value:.4g}'):,.10g}"), class_="slider")


def option_fields(
    edit: str, kind: type, given: Mapping[str, Any], usual: Mapping[str, Any] | None = None, skip: Sequence[str] = ()
) -> Tag:
    """A control for each field of a dataclass of options. An empty one means the default, or what ``usual`` has."""
    hints, controls = get_type_hints(kind), []
    for each in (each for each in fields(kind) if each.name not in skip):
        default = (usual or {}).get(each.name, each.default)
        default = "" if default in (None, ()) else option_text(default)
        value = option_text(given[each.name]) if each.name in given else ""
        choices = ["true", "false"] if hints[each.name] in (bool, bool | None) else option_choices(hints[each.name])
        if choices:
            words = {
                "": f"default ({default})" if default else "default",
                **{choice: choice for choice in (*choices, value) if choice},
            }
            control = select(edit, words, value, each.name)
        else:
            control = text_box(edit, value, each.name, placeholder=default)
        controls.append(labelled(each.name, control, capitalised(each.metadata["meaning"])))
    return tags.div(*controls, class_="fields")
