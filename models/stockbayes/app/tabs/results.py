"""One run: both verdicts, the status, the fit to the data, and NUTS beside a reference sampler."""

from shiny import ui

from stockbayes.advice.ensemble_status import ensemble_sentences
from stockbayes.app import controls
from stockbayes.app.fitting import paper_method_of
from stockbayes.app.jobs import Job
from stockbayes.app.page import Action, Page
from stockbayes.app.recipe import Recipe
from stockbayes.app.run import Run
from stockbayes.app.showing import blocks, fold, hint, progress_of, sections
from stockbayes.app.tabs.opening import no_run, verdicts
from stockbayes.app.wording import sampler_words
from stockbayes.compare import ensemble_report
from stockbayes.compare.posteriors import compare_posteriors
from stockbayes.compare.report import comparison_banners, density_section, quantity_section
from stockbayes.core.definition import sampler_of
from stockbayes.core.errors import InputError
from stockbayes.core.quantities import capitalised
from stockbayes.fitting.report import observation_sections, prior_section, status_sections
from stockbayes.report.page import Section
from stockbayes.report.summary import status_sentences

_OTHER_SAMPLERS = "Each fits the same model, data and priors. Older methods can be slow, and often do not converge."


def _status(_: Job, run: Run) -> ui.TagChild:
    return sections(status_sections(run.fit, status_sentences(run.fit)), run.words)


def _fit_to_data(_: Job, run: Run) -> ui.TagChild:
    return sections(observation_sections(run.fit), run.words)


def _details(_: Job, run: Run) -> ui.TagChild:
    return sections([*run.fit.model.report_sections(run.fit), prior_section(run.fit)], run.words)


def _ensemble_status(_: Job, run: Run) -> ui.TagChild:
    parts = [Section("Status", ensemble_sentences(run.fit)), ensemble_report.status_section(run.fit)]
    return sections([*parts, *ensemble_report.figure_sections(run.fit)], run.words)


def _paper_button(job: Job, run: Run) -> ui.TagChild:
    job.stage("Finding what the paper's method needs for these data")
    try:
        method = paper_method_of(run)
    except InputError as error:
        return hint(run.words.text(str(error)))
    if method is None or method.sampler == run.fit.sampler:
        return None
    button = controls.button("fit-as-paper", "The paper's method", str(run.number), "btn-outline-primary")
    return ui.div(button, ui.span(run.words.text(method.explanation)), class_="offer")


def _references(page: Page, run: Run, recipe: Recipe) -> ui.TagChild:
    family = recipe.family
    others = [each for each in family.samplers if each.name != recipe.sampler]
    if not others:
        return None
    rows = (
        ui.div(
            controls.button("fit-by", sampler_words(each), str(run.number), "btn-outline-primary", value=each.name),
            ui.span(run.words.text(capitalised(each.description))),
            class_="offer",
        )
        for each in others
    )
    jobs = (page.job_about(("fit-by", run.number, name)) for name in ("paper", *(each.name for each in others)))
    return ui.div(
        ui.h2("NUTS beside the paper's method" if family.paper_sampler else "NUTS beside another sampler"),
        page.panel("paper", _paper_button, run),
        fold("samplers", "Other samplers", hint(_OTHER_SAMPLERS), *rows, is_open=not family.paper_sampler),
        *(ui.p(progress_of(job)) for job in jobs if job),
        id="references",
    )


def _twins(page: Page, shown: Run) -> list[tuple[Run, ...]]:
    """Runs of one model by several samplers: this run's, and those of any set-up that a paper's method needed."""
    runs, groups = list(page.project.runs.values()), list[tuple[Run, ...]]()
    for first in (shown, *(run for run in reversed(runs) if run.origin == shown.number)):
        twins = {run.fit.sampler: run for run in runs if run.is_twin_of(first)}
        if twins and not any(first.is_twin_of(run) for group in groups for run in group):
            groups.append(tuple(sorted([first, *twins.values()], key=lambda run: run.fit.sampler != "nuts")))
    return groups


def _beside(_: Job, *groups: tuple[Run, ...]) -> ui.TagChild:
    parts = []
    for runs in groups:
        names = [sampler_words(sampler_of(run.fit.model, run.fit.sampler)) for run in runs]
        comparison = compare_posteriors(
            {f"{name} (run {run.number})": run.fit for name, run in zip(names, runs, strict=True)}
        )
        quantities, densities = quantity_section(comparison), density_section(comparison)
        content = [*comparison_banners(comparison), *densities.content, *quantities.content]
        parts.append(blocks(content, runs[0].words, "the samplers' posteriors"))
    return ui.TagList(*parts)


def show(page: Page) -> ui.TagChild:
    if (run := page.run) is None:
        return no_run(page)
    if run.is_ensemble:
        return ui.TagList(verdicts(page, run), page.panel("status", _ensemble_status, run))
    # The worker makes them in this order. The paper's method is the slowest to find.
    status, fit_to_data = page.panel("status", _status, run), page.panel("fit_to_data", _fit_to_data, run)
    beside = page.panel("reference", _beside, *twins) if (twins := _twins(page, run)) else None
    details = page.panel("details", _details, run)
    references = _references(page, run, run.recipe) if run.recipe else None
    return ui.TagList(verdicts(page, run), status, fit_to_data, references, beside, details)


ACTIONS: dict[str, Action] = {}
