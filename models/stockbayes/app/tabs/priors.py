"""Priors on sliders, the histories that they imply, and a posterior that follows them."""

from collections import deque

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.edits import EDITS
from stockbayes.app.jobs import Job
from stockbayes.app.page import Action, Page
from stockbayes.app.prior_slider import Dial
from stockbayes.app.reading import Reading
from stockbayes.app.recipe import Recipe
from stockbayes.app.run import Run
from stockbayes.app.showing import blocks, hint, problem
from stockbayes.app.sidebar import edit_form
from stockbayes.app.tabs.prior_form import PriorForm, typed_label
from stockbayes.app.typed import prior_text
from stockbayes.app.view import Notice
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, MissingPriorError
from stockbayes.core.fit_record import FitRecord
from stockbayes.report.page import Folded, fit_banners
from stockbayes.report.prior_plots import plot_moved_posterior, plot_prior_trajectories
from stockbayes.report.summary import status_sentences
from stockbayes.samplers.reweighting import REWEIGHTED, can_reweight
from stockbayes.stock_model.surveyed import SurveyedStock

_MOST_KEPT = 6
type Previews = deque[tuple[Run, FitRecord]]


def _implied(_: Job, reading: Reading) -> ui.TagChild:
    return blocks([plot_prior_trajectories(reading.model)], None, "draws from the priors") if reading.model else None


def _refitted(job: Job, model: Definition, base: Run, sampled: Previews) -> FitRecord:
    """Previews that had to be sampled afresh are kept, since the next move is likely to be near one."""
    earlier = (base.fit, *(fit for run, fit in reversed(sampled) if run == base))
    fit = model.fit_after(next((each for each in earlier if can_reweight(each, model)), base.fit), job)
    if REWEIGHTED not in fit.details:
        sampled.append((base, fit))
    return fit


def _followed(job: Job, reading: Reading, base: Run, is_base: bool, sampled: Previews) -> tuple[FitRecord, str]:
    fit = _refitted(job, reading.model, base, sampled) if reading.model and not is_base else base.fit
    job.stage("Drawing")
    verdict, support, *cautions = fit_banners(fit)
    figure = plot_moved_posterior(fit, base.fit, f"Median of run {base.number}")
    status, *more = status_sentences(fit) or [""]
    content = [verdict, support, figure, status, Folded("More on the status", more), *cautions]
    kept = f"This is run {base.number}." if is_base else "This is a preview. Press Fit to keep it as a run."
    return fit, str(ui.TagList(hint(kept), blocks(content, base.words, "the posterior")))


def _follows(page: Page) -> bool:
    """Only the production models refit within seconds."""
    form = page.view.form
    return page.box("follows").get(form.model, str(issubclass(form.family, SurveyedStock)).lower()) == "true"


def _posterior(page: Page) -> tuple[FitRecord | None, ui.TagChild]:
    reading = page.reading
    recipe = reading.recipe
    if reading.faults:
        return None, hint("Mend the box that has an error, and the posterior appears here.")
    alike: dict[Run, Recipe] = {
        run: run.recipe for run in page.project.runs.values() if run.recipe and run.recipe.design == recipe.design
    }
    if not alike:
        return None, hint("Press Fit, and the posterior appears here.")
    base = max(alike, key=lambda run: (alike[run].sampler == "nuts", alike[run].priors == recipe.priors, run.number))
    is_base = alike[base].priors == recipe.priors
    if not is_base and not (_follows(page) and base.fit.sampler == "nuts"):
        return None, hint("The priors have changed. Press Fit to see their posterior.")
    sampled = page.memory.setdefault("previews", deque(maxlen=_MOST_KEPT))
    result = page.result("posterior", _followed, reading, base, is_base, sampled)
    fit, content = result if isinstance(result, tuple) else (None, result)
    return fit, page.place("posterior", content)


def _dials(page: Page, model: Definition) -> dict[str, Dial]:
    """A slider keeps its range while its prior stays within it."""
    design, drawn = page.memory.get("dials", (None, {}))
    dials = {}
    for element in model.priors.free:
        now, before = Dial.of(element), drawn.get(element.label)
        dials[element.label] = (
            before if design == page.reading.recipe.design and before and before.reaches(now) else now
        )
    page.memory["dials"] = page.reading.recipe.design, dials
    return dials


def _further(page: Page) -> dict[str, list[str]]:
    """One that has been given keeps its place among them."""
    reading = page.reading
    offered = reading.model.further_priors() if reading.model else []
    if isinstance(reading.error, MissingPriorError):
        offered = reading.error.parameters
    design, before = page.memory.get("further", (None, {}))
    further = before if design == reading.recipe.design else {}
    further = further | {label: description for label, *description in offered}
    page.memory["further"] = reading.recipe.design, further
    return further


def show(page: Page) -> ui.TagChild:
    reading, form = page.reading, page.view.form
    model, fit = reading.model, None
    if model is None:
        message = reading.words.text(str(reading.error))
        beside: ui.TagChild = problem(message) if form.has_data else hint(message)
    else:
        fit, posterior = _posterior(page)
        switch = ui.tags.input(type="checkbox", data_edit="follows", data_name=form.model, checked=_follows(page))
        beside = ui.TagList(
            ui.div(ui.h2("The posterior"), ui.tags.label(switch, " Follow the sliders"), class_="bar"),
            ui.div(posterior, data_key="posterior"),
            ui.h2("What the priors alone imply"),
            page.panel("implied", _implied, reading),
        )
    boxes = PriorForm(reading, form.draft.priors, _dials(page, model) if model else {}, _further(page), fit).shown()
    reset = controls.button("no-priors", "Reset all priors") if form.draft.priors else None
    return ui.div(ui.div(boxes, reset, id="priors"), ui.div(beside, class_="beside"), class_="split")


def _move(page: Page, label: str, text: str) -> None:
    model = page.reading.model
    elements = {element.label: element for element in model.priors.free} if model else {}
    if model is None or label not in elements:
        raise InputError(f"{label} is no longer an estimated parameter.")
    centre, spread = map(float, text.split())
    prior = Dial.of(elements[label]).prior(centre, spread)
    form = page.view.form
    edit_form(page, EDITS["prior"](form, typed_label(model, elements[label], form.draft.priors), prior_text(prior, 6)))


def _reset(page: Page, *_: str) -> None:
    before = page.view.form
    page.change(form=before.changed(priors={}))
    page.notify("form", Notice("good", "Every prior is back at its default.", before))


ACTIONS: dict[str, Action] = {
    "dial": _move,
    "no-priors": _reset,
    "follows": lambda page, model, is_on: page.set_box("follows", model, is_on),
}
