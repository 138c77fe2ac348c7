"""The model, the data's source, the button that fits, and the list of runs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from shiny import reactive, ui

from stockbayes.app import controls
from stockbayes.app.desk import Run
from stockbayes.app.edits import sampler_settings
from stockbayes.app.jobs import SlowWork
from stockbayes.app.page import Page
from stockbayes.app.recipe import Recipe
from stockbayes.core.errors import InputError
from stockbayes.families import MODELS
from stockbayes.report.page import fit_banners
from stockbayes.tables.examples import needs_download


def _source(recipe: Recipe) -> ui.TagList:
    family = recipe.family
    examples = {
        name: f"{name} (downloads its data)" if needs_download(each) else name for name, each in family.examples.items()
    }
    unchosen = {} if recipe.example else {"": "None"}
    presets = {"": "None: the defaults"} | {name: name for name in family.presets}
    files = (
        ui.tags.li(name, controls.button("without-file", "×", name, aria_label=f"Remove {name}"))
        for name in recipe.names
    )
    return ui.TagList(
        controls.labelled(
            "Model", controls.select("model", {name: name for name in MODELS}, recipe.model), family.title
        ),
        controls.labelled(
            "Preset",
            controls.select("preset", presets, recipe.preset or ""),
            preset.description if (preset := family.presets.get(recipe.preset or "")) else "",
        ),
        controls.labelled("Example", controls.select("example", unchosen | examples, recipe.example)),
        ui.tags.ul(*files, class_="files") if recipe.names else None,
    )


def _sampler(recipe: Recipe) -> ui.Tag:
    samplers = {each.name: f"{each.name}: {each.description}" for each in recipe.family.samplers}
    return ui.tags.details(
        ui.tags.summary("Sampler and seed"),
        controls.labelled("Sampler", controls.select("sampler", samplers, recipe.sampler)),
        controls.labelled("Seed", controls.text_box("seed", str(recipe.seed)), "The same seed gives the same draws."),
        controls.option_fields("setting", sampler_settings(recipe), recipe.settings),
        open=recipe.sampler != next(iter(samplers)),
    )


def _progress(job: SlowWork) -> ui.Tag:
    share: ui.TagAttrs = {"value": job.done, "max": job.total} if job.total else {}
    return ui.div(ui.tags.progress(share), ui.tags.small(job.label), role="status")


def _run_entry(run: Run, is_shown: bool) -> ui.Tag:
    fit, number = run.fit, str(run.number)
    words = fit.verdict.label, fit.support
    badges = (ui.span(word, class_=f"verdict {each.tone}") for word, each in zip(words, fit_banners(fit), strict=False))
    return ui.div(
        ui.div(
            controls.button("show-run", f"Run {number}", number, aria_pressed=str(is_shown).lower()),
            controls.text_box(
                "rename-run", run.name, number, placeholder="name it", aria_label=f"Name of run {number}"
            ),
            controls.button("discard-run", "×", number, aria_label=f"Discard run {number}", data_confirm="true"),
        ),
        ui.tags.small(f"{run.recipe.model}, {fit.sampler}: {fit.inputs.title}"),
        ui.div(*badges),
        class_="run shown" if is_shown else "run",
    )


def add_to(page: Page) -> None:
    desk, inputs = page.desk, page.inputs
    fitting = reactive.value(desk.fitting)

    def start(recipe: Recipe) -> None:
        desk.start_fit(recipe)
        page.stop_panels()
        fitting.set(desk.fitting)

    def fit(*_: str) -> None:
        if page.reading().error:
            raise InputError(page.reading().error)
        start(page.reading().recipe)

    def fit_by(number: str, sampler: str) -> None:
        start(replace(desk.runs[int(number)].recipe, sampler=sampler, settings={}))

    def cancel(*_: str) -> None:
        desk.cancel_fit()
        fitting.set(None)
        ui.notification_show("The fit was cancelled.")

    def change_runs(change: Callable[[], None]) -> None:
        change()
        page.runs.set(desk.runs)

    page.actions |= {
        "fit": fit,
        "fit-by": fit_by,
        "cancel": cancel,
        "show-run": lambda number, _: page.chosen.set(int(number)),
        "rename-run": lambda number, name: change_runs(lambda: desk.rename(int(number), name)),
        "discard-run": lambda number, _: change_runs(lambda: desk.discard(int(number))),
    }

    @reactive.effect
    @reactive.event(inputs.files)
    def upload() -> None:
        uploads = [(each["name"], Path(each["datapath"])) for each in inputs.files()]
        page.attempt(lambda: page.use(desk.with_uploads(page.reading().recipe, uploads, inputs.adds())))
        ui.update_navset("tab", "Data")

    def collect() -> None:
        shown = page.run()
        if run := desk.collect():
            # A reference sampler's run goes beside the one that it was asked for, which stays in view.
            is_beside = shown is not None and run.recipe != page.reading().recipe and run.is_twin_of(shown)
            page.chosen.set(shown.number if shown and is_beside else run.number)
            if inputs.tab() == "Data":
                ui.update_navset("tab", "Results")

    @reactive.effect
    def watch() -> None:
        if (job := fitting()) is None:
            return
        if job is desk.fitting and not job.future.done():
            page.wait_for(job)
            return
        with reactive.isolate():
            page.attempt(collect)
        page.runs.set(desk.runs)
        fitting.set(desk.fitting)

    def progress() -> ui.TagChild:
        if job := fitting():
            page.wait_for(job)
        return _progress(job) if job else None

    def buttons() -> ui.TagChild:
        if fitting():
            return controls.button("cancel", "Cancel", style="btn-outline-danger wide")
        return controls.button("fit", "Fit", style="btn-primary wide")

    def runs() -> ui.TagChild:
        shown = page.run()
        return ui.TagList(*(_run_entry(run, run is shown) for run in reversed(list(page.runs().values()))))

    page.panel("source", lambda: _source(page.reading_for_form().recipe))
    page.panel("sampler", lambda: _sampler(page.reading_for_form().recipe))
    page.panel("fitting", buttons)
    page.panel("progress", progress)
    page.panel("runs", runs)
