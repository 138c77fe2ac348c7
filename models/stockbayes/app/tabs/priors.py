"""Priors on sliders, the histories that they imply, and a posterior that follows them."""

from collections import deque
from typing import Any

from shiny import reactive, ui

from stockbayes.app import controls
from stockbayes.app.curves import curve
from stockbayes.app.desk import Run
from stockbayes.app.jobs import SlowWork
from stockbayes.app.page import Page, displayed
from stockbayes.app.prior_slider import Dial
from stockbayes.app.reading import Reading
from stockbayes.app.showing import blocks, hint, problem
from stockbayes.core.definition import Definition
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import capitalised
from stockbayes.priors.parameters import Element
from stockbayes.report.numbers import number
from stockbayes.report.page import Folded, fit_banners
from stockbayes.report.prior_plots import plot_moved_posterior, plot_prior_trajectories
from stockbayes.report.summary import status_sentences
from stockbayes.samplers.reweighting import REWEIGHTED, can_reweight
from stockbayes.stock_model.surveyed import SurveyedStock

_MOST_OPEN, _MOST_KEPT = 8, 6
_WIDTHS = {"Normal": "SD", "LogNormal": "Log SD", "LogitNormal": "Logit SD"}
_LEGEND = (
    "Grey is the prior, and blue the posterior once there is one. Any prior may be typed; a number fixes the value."
)


def _range(element: Element) -> str:
    low, high = map(number, element.prior.quantile([0.025, 0.975]))
    source = "Default" if element.is_default else "Given"
    return source if element.prior.is_fixed else f"{source}; 95% between {low} and {high}"


def _entry(element: Element, dial: Dial | None) -> ui.Tag:
    label, parameter = element.label, element.parameter
    sliders = (
        []
        if dial is None
        else [
            ui.div(curve(dial, element.prior, None), class_="curve"),
            controls.slider("dial", label, "Centre", dial.centres(), dial.centre, f"Centre of {label}"),
            controls.slider("dial", label, _WIDTHS[dial.kind], dial.spreads(), dial.spread, f"Width of {label}"),
        ]
    )
    return ui.div(
        ui.div(
            ui.tags.b(capitalised(parameter.description)),
            f" ({parameter.unit}) " if parameter.unit else " ",
            ui.tags.code(label),
        ),
        sliders,
        controls.text_box("prior", str(element.prior), label, aria_label=f"Prior of {label}"),
        ui.tags.small(_range(element), class_="range"),
        data_label=label,
        class_="prior",
    )


def _form(model: Definition, dials: dict[str, Dial]) -> ui.TagList:
    """The main parameters come first. A fold that holds a given prior is open."""
    free = sorted(model.priors.free, key=lambda each: each.parameter.name not in model.main_quantities)
    fixed = [each for each in model.priors.elements if each.prior.is_fixed]
    folds = {"Other estimated parameters": free[_MOST_OPEN:], "Fixed values": fixed}
    return ui.TagList(
        hint(_LEGEND),
        *(_entry(each, dials[each.label]) for each in free[:_MOST_OPEN]),
        *(
            ui.tags.details(
                ui.tags.summary(f"{title} ({len(own)})"),
                *(_entry(each, dials.get(each.label)) for each in own),
                open=not all(each.is_default for each in own),
            )
            for title, own in folds.items()
            if own
        ),
    )


def _updates(model: Definition, dials: dict[str, Dial], fit: FitRecord | None) -> dict[str, object]:
    """What www/app.js changes in each entry of the form, without taking a slider from the user's hand."""
    return {
        each.label: {
            "curve": str(curve(dials[each.label], each.prior, fit.reported.get(each.label) if fit else None)),
            "text": str(each.prior),
            "range": _range(each),
            "values": [(now := Dial.of(each)).centre, now.spread],
        }
        for each in model.priors.free
        if each.label in dials
    }


def _implied(_: SlowWork, reading: Reading) -> ui.TagChild:
    return blocks([plot_prior_trajectories(reading.model)], "draws from the priors") if reading.model else None


def _refitted(job: SlowWork, model: Definition, base: Run, sampled: deque[tuple[Run, FitRecord]]) -> FitRecord:
    """Previews that had to be sampled afresh are kept, since the next move is likely to be near one."""
    earlier = (base.fit, *(fit for run, fit in reversed(sampled) if run is base))
    fit = model.fit_after(next((each for each in earlier if can_reweight(each, model)), base.fit), job)
    if REWEIGHTED not in fit.details:
        sampled.append((base, fit))
    return fit


def _followed(
    job: SlowWork, reading: Reading, base: Run, sampled: deque[tuple[Run, FitRecord]]
) -> tuple[FitRecord, ui.TagChild]:
    is_base = reading.recipe.priors == base.recipe.priors
    fit = _refitted(job, reading.model, base, sampled) if reading.model and not is_base else base.fit
    job.stage("Drawing")
    verdict, support, *cautions = fit_banners(fit)
    figure = plot_moved_posterior(fit, base.fit, f"Median of run {base.number}")
    status, *more = status_sentences(fit) or [""]
    content = [verdict, support, figure, status, Folded("More on the status", more), *cautions]
    kept = f"This is run {base.number}." if is_base else "This is a preview. Press Fit to keep it as a run."
    return fit, ui.TagList(hint(kept), blocks(content, "the posterior"))


def add_to(page: Page) -> None:
    #: The sliders' ranges stay as they were drawn, while the priors move within them.
    drawn = reactive.value[dict[str, Dial]]({})
    design, is_quick = reactive.value[Any](None), reactive.value[bool | None](None)
    followed = reactive.value[tuple[Reading, FitRecord] | None](None)
    sampled = deque[tuple[Run, FitRecord]](maxlen=_MOST_KEPT)

    @reactive.effect
    def note_design() -> None:
        reading = page.reading()
        with reactive.isolate():
            if design() != reading.recipe.design:
                design.set(reading.recipe.design)
            # Only the production models refit within seconds.
            if is_quick.set(issubclass(reading.recipe.family, SurveyedStock)):
                ui.update_switch("follows", value=is_quick())

    def form() -> ui.TagChild:
        design()
        if (model := (reading := page.reading_for_form()).model) is None:
            return problem(reading.error)
        drawn.set(dials := {each.label: Dial.of(each) for each in model.priors.free})
        return _form(model, dials)

    def posterior() -> ui.TagChild:
        reading = page.reading()
        alike = [run for run in page.runs().values() if run.recipe.design == reading.recipe.design]
        alike.sort(key=lambda run: (run.recipe.sampler == "nuts", run.recipe.priors == reading.recipe.priors))
        if not alike or reading.model is None:
            return hint("Press Fit, and the posterior appears here.")
        base = alike[-1]
        if base.recipe.priors != reading.recipe.priors and not (page.inputs.follows() and base.fit.sampler == "nuts"):
            return hint("The priors have changed. Press Fit to see their posterior.")
        if isinstance(result := page.result("posterior", _followed, reading, base, sampled), Exception):
            return displayed(result)
        followed.set((reading, result[0]))
        return result[1]

    @reactive.effect
    async def redraw_curves() -> None:
        reading, dials, latest = page.reading(), drawn(), followed()
        fit = latest[1] if latest and latest[0] == reading else None
        await page.session.send_custom_message("priors", _updates(reading.model, dials, fit) if reading.model else {})

    page.panel("priors", form)
    page.panel("posterior", posterior)
    page.panel("implied", lambda: (_implied, page.reading()) if page.reading().model else None)
