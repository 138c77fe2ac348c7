"""Several runs side by side, their ranking, and an ensemble of them."""

from collections.abc import Mapping
from dataclasses import dataclass

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.fitting import showing
from stockbayes.app.jobs import Job
from stockbayes.app.page import Action, Outcome, Page
from stockbayes.app.run import Run
from stockbayes.app.showing import blocks, hint, problem, progress_of, sections
from stockbayes.app.tabs.opening import no_run
from stockbayes.app.tabs.ranking import ranking_blocks, refit_doubtful
from stockbayes.app.tabs.side_by_side import by_stock, side_by_side
from stockbayes.app.typed import Entries, read_options
from stockbayes.compare.ensemble import Ensemble
from stockbayes.compare.posteriors import compare_posteriors
from stockbayes.compare.report import comparison_banners, density_section, quantity_section, trajectory_sections
from stockbayes.core.errors import InputError
from stockbayes.core.options import option
from stockbayes.report.page import Block, Folded, Section

#: As many as the figures have colours for.
_MOST_DRAWN = 8
_MOST_OPEN_BANNERS = 5
_WEIGHTINGS = {"": "Equal weights", "diagnostics": "By the checks that each passes", "own": "Weights that I give"}
_ENSEMBLE = "An ensemble mixes the ticked runs, so that its status and its advice count how far they disagree."


@dataclass(frozen=True)
class _Weight:
    weight: float = option(1.0, "its share of the sum of the weights", "Weight", at_least=0)


def _ticked(page: Page) -> dict[str, Run]:
    runs = (run for _, run in sorted(page.project.runs.items()))
    return {run.title: run for run in runs if not run.is_ensemble and run.number not in page.view.unticked}


def _stocks(runs: Mapping[str, Run]) -> list[dict[str, Run]]:
    """A run's own title may be older than the one that it is asked for by."""
    return [{title: run for title, run in runs.items() if run in group} for group in by_stock(list(runs.values()))]


def _heading(stock: Mapping[str, Run]) -> str:
    numbers = ", ".join(str(run.number) for run in stock.values())
    return f"{'Runs' if len(stock) > 1 else 'Run'} {numbers}: {next(iter(stock.values())).fit.inputs.title}"


def _tables(_: Job, runs: Mapping[str, Run]) -> ui.TagChild:
    stocks = _stocks(runs)
    apart = hint("These runs are of different stocks, or have no main quantity in common, so they are shown apart.")
    return ui.TagList(
        apart if len(stocks) > 1 else None,
        *(ui.tags.section(ui.h2(_heading(stock)), side_by_side(stock)) for stock in stocks),
    )


def _ranked(job: Job, runs: Mapping[str, Run], _refits: int) -> ui.TagChild:
    content, doubtful = ranking_blocks(job, runs)
    numbers = " ".join(map(str, doubtful))
    button = controls.button("refit-doubtful", "Refit the doubtful observations", numbers, "btn-outline-primary")
    words = next(iter(runs.values())).words_beside(runs)
    return ui.TagList(sections([Section("Which predicts better", content)], words), button if doubtful else None)


def _drawn(runs: Mapping[str, Run]) -> ui.TagChild:
    latest = dict(list(runs.items())[-_MOST_DRAWN:])
    words = next(iter(latest.values())).words_beside(latest)
    try:
        comparison = compare_posteriors({title: run.fit for title, run in latest.items()})
    except InputError as error:
        return problem(words.text(str(error)))
    in_table = {each.text for run in latest.values() for each in run.banners}
    banners = [each for each in comparison_banners(comparison) if each.text not in in_table]
    said: list[Block] = list(banners)
    if len(banners) > _MOST_OPEN_BANNERS:
        grave = [each for each in banners if each.tone == "bad"]
        said = [*grave, Folded("How the runs differ", [each for each in banners if each not in grave])]
    return ui.TagList(
        hint(f"The figures have the last {_MOST_DRAWN} of these runs.") if len(runs) > _MOST_DRAWN else None,
        sections([*trajectory_sections(comparison), density_section(comparison)], words),
        blocks(said, words),
        blocks([Folded("The differences, quantity by quantity", quantity_section(comparison).content)], words),
    )


def _compared(job: Job, runs: Mapping[str, Run]) -> ui.TagChild:
    stocks, parts = _stocks(runs), list[ui.TagChild]()
    for stock in (stock for stock in stocks if len(stock) > 1):
        job.stage("Drawing the runs together")
        parts += [ui.h2(_heading(stock)) if len(stocks) > 1 else None, _drawn(stock)]
    return ui.TagList(*parts)


def _weight(page: Page, run: Run) -> Entries:
    typed = page.box("weight").get(str(run.number))
    return read_options(_Weight, {"weight": typed} if typed else {})


def _ensemble_form(page: Page, runs: Mapping[str, Run]) -> ui.Tag:
    weighting, job = page.box("weighting").get("", ""), page.job_about("ensemble")
    boxes = []
    for title, run in runs.items() if weighting == "own" else ():
        name, entries = str(run.number), _weight(page, run)
        typed, state = page.box("weight").get(name, ""), controls.invalid(entries, "weight")
        box = controls.text_box("weight", typed, name, placeholder="1", **state)
        boxes.append(controls.labelled(f"Weight of {title}", box, controls.remarks(entries, "weight", run.words)))
    return ui.div(
        ui.div(
            controls.select("weighting", _WEIGHTINGS, weighting, aria_label="The ensemble's weights"),
            controls.button("ensemble", "Make an ensemble", style="btn-outline-primary"),
            progress_of(job) if job else ui.tags.small(_ENSEMBLE),
            class_="asking",
        ),
        ui.div(*boxes, class_="fields", data_key="weights"),
        id="ensemble",
    )


def show(page: Page) -> ui.TagChild:
    fits, ticked = [run for _, run in sorted(page.project.runs.items()) if not run.is_ensemble], _ticked(page)
    if not fits:
        return no_run(page)
    boxes = (
        ui.tags.label(
            ui.tags.input(type="checkbox", data_edit="compare-run", data_name=run.number, checked=run.title in ticked),
            f" {run.title}",
            data_key=run.number,
        )
        for run in fits
    )
    more = hint("Change a prior, an option or the model, and press Fit again. The runs then stand side by side.")
    opening = ui.div(*boxes, class_="run-choices", id="compared_runs") if len(fits) > 1 or not ticked else more
    if len(ticked) < 2:
        return ui.TagList(opening, page.panel("side_by_side", _tables, ticked) if ticked else None)
    refitting = page.job_about("refit-doubtful")
    return ui.TagList(
        opening,
        _ensemble_form(page, ticked),
        page.panel("side_by_side", _tables, ticked),
        page.panel("ranking", _ranked, ticked, page.memory.get("refits", 0)),
        ui.p(progress_of(refitting)) if refitting else None,
        page.panel("comparison", _compared, ticked),
    )


def _tick(page: Page, number: str, is_ticked: str) -> None:
    others = tuple(each for each in page.view.unticked if each != int(number))
    page.change(unticked=others if is_ticked == "true" else (*others, int(number)))


def _refit(page: Page, numbers: str, _: str) -> None:
    runs = [page.project.run(int(number)) for number in numbers.split()]

    def rank_again(page: Page) -> None:
        page.memory["refits"] = page.memory.get("refits", 0) + 1

    def work(job: Job) -> Outcome:
        for run in runs:
            refit_doubtful(job, run)
        return rank_again

    page.start("refit-doubtful", "Cross-validation", work, "refit-doubtful")


def _make_ensemble(page: Page, *_: str) -> None:
    project, runs, weighting = page.project, _ticked(page), page.box("weighting").get("", "")
    weights: dict[str, float] | str | None = weighting or None
    if weighting == "own":
        entries = {title: _weight(page, run) for title, run in runs.items()}
        if any(each.errors for each in entries.values()):
            raise InputError("No ensemble was made, since a weight has an error.")
        weights = {title: each.values.get("weight", _Weight.weight) for title, each in entries.items()}

    def work(job: Job) -> Outcome:
        if len(stocks := _stocks(runs)) > 1:
            apart = " and ".join(f"“{_heading(stock)}”" for stock in stocks)
            raise InputError(f"No ensemble was made, since {apart} do not go together. Tick the runs of one stock.")
        if weighting == "diagnostics" and (unchecked := [title for title, run in runs.items() if not run.fit.checks]):
            raise InputError(f"No ensemble was made. First check {', '.join(unchecked)}, on the Checks tab.")
        ensemble = Ensemble({title: run.fit for title, run in runs.items()}, weights)
        ensemble.require_alike()
        job.stage("Saving it")
        shares = {run.number: ensemble.weights.get(title, 0.0) for title, run in runs.items()}
        return showing(project.add_ensemble(shares, ensemble.cautions), ("Compare",))

    page.start("ensemble", "The ensemble", work, "ensemble")


ACTIONS: dict[str, Action] = {
    "compare-run": _tick,
    "refit-doubtful": _refit,
    "weighting": lambda page, _, name: page.set_box("weighting", "", name),
    "weight": lambda page, number, text: page.set_box("weight", number, text),
    "ensemble": _make_ensemble,
}
