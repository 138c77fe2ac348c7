"""A box for every prior, with sliders and a curve for each that is estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.curves import curve
from stockbayes.app.prior_slider import Dial
from stockbayes.app.reading import Reading
from stockbayes.app.showing import fold, hint
from stockbayes.app.typed import EXACT_DIGITS, box_text, prior_text
from stockbayes.core.definition import Definition
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import capitalised
from stockbayes.priors.parameters import Element
from stockbayes.priors.parser import parse_prior
from stockbayes.report.numbers import number
from stockbayes.report.words import prior_words

_MOST_OPEN = 8
_WIDTHS = {"Normal": "SD", "LogNormal": "Log SD", "LogitNormal": "Logit SD"}
_LEGEND = (
    "Grey is the prior, and blue the posterior once there is one. Any prior may be typed; a number fixes the value, "
    "and an empty box brings back the default."
)


def _range(element: Element) -> str:
    source = "Default" if element.is_default else "Given"
    if element.prior.is_fixed:
        return f"{source}; fixed at {prior_text(element.prior, 4 if element.is_default else EXACT_DIGITS)}"
    low, high = map(number, element.prior.quantile([0.025, 0.975]))
    return f"{source}; 95% between {low} and {high}"


def _code(label: str) -> ui.Tag:
    """A symbol such as r or K is always shown. A longer name is, if the user asks for code names."""
    return ui.tags.code(label, class_="name" if len(label) > 2 else None)


def _is_fixed_by_default(element: Element) -> bool:
    """An entry's place never depends on what is typed in it."""
    default = element.parameter.default
    default = default[element.index] if isinstance(default, list) else default
    return default is not None and parse_prior(default).is_fixed


def typed_label(model: Definition, element: Element, typed: Mapping[str, Any]) -> str:
    """A config file may call the only catchability ``q[trawl]``, which would overrule a box for ``q``."""
    parameter = element.parameter
    own = f"{parameter.name}[{model.coords[parameter.dim][element.index]}]" if parameter.dim else element.label
    return own if own in typed else element.label


@dataclass(frozen=True)
class PriorForm:
    reading: Reading
    typed: Mapping[str, Any]
    #: The sliders' ranges, by label. They stay as they were drawn, while the priors move within them.
    dials: Mapping[str, Dial]
    #: By label, the meaning and an example of each prior that the model has only once it is given.
    further: Mapping[str, Sequence[str]]
    #: The fit whose posteriors are drawn over the priors.
    fit: FitRecord | None = None

    def _box(self, label: str, unset: str = "", **attributes: Any) -> ui.TagList:
        entries = self.reading.boxes["prior"]
        text = box_text(self.typed[label]) if label in self.typed else unset
        attributes |= {"aria_label": f"Prior of {label}", **controls.invalid(entries, label)}
        return ui.TagList(
            controls.text_box("prior", text, label, **attributes), controls.remarks(entries, label, self.reading.words)
        )

    def _sliders(self, element: Element) -> ui.TagChild:
        label = element.label
        if label not in self.dials:
            return None
        dial, now = self.dials[label], Dial.of(element)
        draws = self.fit.reported.get(label) if self.fit else None
        return ui.div(
            ui.div(curve(dial, element.prior, draws), class_="curve"),
            controls.slider("dial", label, "Centre", dial.centres(), now.centre, f"Centre of {label}"),
            controls.slider("dial", label, _WIDTHS[dial.kind], dial.spreads(), now.spread, f"Width of {label}"),
            data_key="sliders",
        )

    def _entry(self, element: Element) -> ui.Tag:
        label, unit = element.label, element.parameter.unit
        name = typed_label(self.reading.model, element, self.typed) if self.reading.model else label
        has_error = name in self.reading.boxes["prior"].errors
        return ui.div(
            ui.div(ui.tags.b(prior_words(element)), f" ({unit}) " if unit else " ", _code(label)),
            self._sliders(element),
            self._box(name, prior_text(element.prior)),
            None if has_error else ui.tags.small(_range(element), class_="range"),
            data_label=label,
            data_key=label,
            class_="prior",
        )

    def _offered(self, label: str, description: str, example: str = "") -> ui.Tag:
        """For a prior that the model has only once it is given."""
        return ui.div(
            ui.div(
                ui.tags.b(capitalised(description)), " ", ui.tags.code(label, class_="name" if description else None)
            ),
            self._box(label, placeholder=f"such as {example}" if example else ""),
            data_key=label,
            class_="prior",
        )

    def _group(self, key: str, title: str, entries: Mapping[str, ui.Tag], is_open: bool = False) -> ui.TagChild:
        if not entries:
            return None
        is_open = is_open or any(label in self.typed for label in entries)
        return fold(key, f"{title} ({len(entries)})", *entries.values(), is_open=is_open)

    def shown(self) -> ui.TagList:
        """The main parameters come first. Whatever was typed has a box, whether or not there is a model."""
        model = self.reading.model
        elements = {each.label: each for each in model.priors.elements} if model else {}
        placed = {*self.further, *(typed_label(model, each, self.typed) for each in elements.values() if model)}
        further = {
            label: self._entry(elements.pop(label)) if label in elements else self._offered(label, *description)
            for label, description in self.further.items()
        }
        main = model.main_quantities if model else ()
        ordered = sorted(elements.values(), key=lambda each: each.parameter.name not in main)
        free = [each for each in ordered if not _is_fixed_by_default(each)]
        fixed = {each.label: self._entry(each) for each in ordered if _is_fixed_by_default(each)}
        others = {label: self._offered(label, "") for label in self.typed if label not in placed}
        return ui.TagList(
            hint(_LEGEND) if elements else None,
            self._group("others", "Priors that you gave" if not model else "Other priors that you gave", others),
            *map(self._entry, free[:_MOST_OPEN]),
            self._group("more", "Other estimated parameters", {e.label: self._entry(e) for e in free[_MOST_OPEN:]}),
            self._group("fixed", "Fixed values", fixed),
            self._group("further", "Priors that you may add", further, is_open=model is None),
        )
