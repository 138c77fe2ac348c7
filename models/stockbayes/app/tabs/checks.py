"""The checks of one run: retrospective, hindcast, residuals and prior sensitivity."""

from dataclasses import dataclass

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.jobs import Job
from stockbayes.app.page import Action, Outcome, Page
from stockbayes.app.run import Run
from stockbayes.app.showing import blocks, hint, progress_of, sections
from stockbayes.app.tabs.opening import no_run, verdicts
from stockbayes.app.typed import Entries, read_options
from stockbayes.app.wording import Wording
from stockbayes.checks.refits import DEFAULT_PEELS
from stockbayes.checks.report import checks_document
from stockbayes.checks.saved import CHECKS
from stockbayes.checks.suite import check
from stockbayes.compare.ensemble_report import checks_section
from stockbayes.core.errors import InputError
from stockbayes.core.options import option

_PURPOSE = (
    "The checks refit the model without its last years, to see whether its results hold and whether it predicts the "
    "surveys that it has not seen. They also test the residuals, and how much the priors matter. What they find joins "
    "the run's verdict on support, its report and its advice. They take about two fits' time for each year taken off."
)


@dataclass(frozen=True)
class CheckSettings:
    peels: int = option(DEFAULT_PEELS, "one at a time; with 0 nothing is refitted", "Years to take off", at_least=0)


def _entries(page: Page) -> Entries:
    return read_options(CheckSettings, page.box("check-setting"))


def _found(_: Job, run: Run) -> ui.TagChild:
    document = checks_document(run.fit.checks)
    return ui.TagList(blocks(document.banners, run.words), sections(document.sections, run.words))


def _by_run(_: Job, run: Run) -> ui.TagChild:
    unchecked = [name for name, fit in run.fit.fits.items() if fit.checks is None]
    advice = hint(f"An ensemble is checked run by run. Not checked yet: {'; '.join(unchecked)}.") if unchecked else None
    return ui.TagList(advice, sections([checks_section(run.fit.all_fits)], run.words))


def show(page: Page) -> ui.TagChild:
    if (run := page.run) is None:
        return no_run(page)
    if run.is_ensemble:
        return ui.TagList(verdicts(page, run), page.panel("checks", _by_run, run))
    job, is_checked = page.job_about(("check", run.number)), CHECKS in run.fit.idata.attrs
    words = Wording.of(page.view.form.family, kinds=[CheckSettings])
    box = controls.option_fields(
        "check-setting", CheckSettings, ["peels"], page.box("check-setting"), _entries(page), words
    )
    button = controls.button("check", "Run the checks", str(run.number), "btn-primary", disabled=job is not None)
    return ui.TagList(
        verdicts(page, run),
        ui.p(_PURPOSE),
        ui.div(box, button, progress_of(job) if job else None, class_="asking", data_key="asking"),
        page.panel("checks", _found, run) if is_checked else None,
    )


def _check(page: Page, number: str, _: str) -> None:
    project, run, entries = page.project, page.project.run(int(number)), _entries(page)
    if entries.errors:
        raise InputError("The checks were not started, since “Years to take off” has an error.")

    def work(job: Job) -> Outcome:
        check(run.fit, entries.values.get("peels", DEFAULT_PEELS), job)  # type: ignore[arg-type]
        project.keep_checks(run.number)
        return lambda _: None

    page.start("check", f"The check of run {number}", work, ("check", run.number))


ACTIONS: dict[str, Action] = {
    "check": _check,
    "check-setting": lambda page, name, text: page.set_box("check-setting", name, text),
}
