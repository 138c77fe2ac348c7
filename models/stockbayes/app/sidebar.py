"""The model, the data's source, the sampler, the list of runs and the project."""

from shiny import ui

from stockbayes._version import __version__
from stockbayes.app import controls
from stockbayes.app.edits import EDITS, with_setting
from stockbayes.app.form import Form
from stockbayes.app.jobs import Job
from stockbayes.app.page import Action, Outcome, Page
from stockbayes.app.reading import awaits_download
from stockbayes.app.run import Run
from stockbayes.app.showing import fold, settings_sentence
from stockbayes.app.view import Notice
from stockbayes.app.wording import example_words, preset_words, sampler_words
from stockbayes.core.definition import sampler_of
from stockbayes.core.errors import InputError
from stockbayes.core.options import option_names
from stockbayes.core.quantities import capitalised
from stockbayes.families import MODELS, model_class
from stockbayes.report.page import both_verdicts
from stockbayes.tables.examples import RemoteExample, needs_download


def model_titles() -> dict[str, str]:
    """Of those that can be loaded."""
    titles = {}
    for name in MODELS:
        try:
            titles[name] = model_class(name).title
        except InputError:
            continue
    return titles


def source(page: Page) -> ui.TagChild:
    form = page.view.form
    data = {"": "Your own files" if form.names else "Choose an example…"}
    for name, example in form.family.examples.items():
        data[name] = example_words(name) + (" (downloads its data)" if needs_download(example) else "")
    models = {name: title.removesuffix(" model") for name, title in model_titles().items()}
    files = (
        ui.tags.li(name, controls.button("without-file", "×", name, aria_label=f"Remove {name}"), data_key=name)
        for name in form.names
    )
    return ui.TagList(
        ui.div(ui.tags.b("stockbayes"), ui.a("Manual", href="manual/app", target="_blank"), class_="bar name"),
        controls.labelled("Model", controls.select("model", models, form.model)),
        controls.labelled("Data", controls.select("example", data, form.example)),
        None if form.example else ui.tags.ul(*files, class_="files"),
    )


def _preset(page: Page) -> ui.TagChild:
    presets, chosen = page.view.form.family.presets, page.view.form.draft.preset
    menu = {"": "None: the defaults"} | {name: preset_words(name) for name in presets}
    meaning = ui.tags.small(page.reading.words.text(capitalised(presets[chosen].description))) if chosen else None
    return controls.labelled("Preset", controls.select("preset", menu, chosen), meaning) if presets else None


def _sampler(page: Page) -> ui.Tag:
    form, reading = page.view.form, page.reading
    sampler, seed, words = sampler_of(form.family, reading.recipe.sampler), reading.boxes["seed"], reading.words
    menu = {each.name: sampler_words(each) for each in form.family.samplers}
    typed, settings = form.draft.settings.get(sampler.name, {}), reading.boxes["setting"]
    return fold(
        "sampler",
        "Sampler and seed",
        controls.labelled(
            "Sampler",
            controls.select("sampler", menu, sampler.name),
            ui.tags.small(words.text(capitalised(sampler.description))),
        ),
        controls.labelled(
            "Seed",
            controls.text_box("seed", form.draft.seed, **controls.invalid(seed, "seed")),
            controls.remarks(seed, "seed", words),
            ui.tags.small("The same seed gives the same draws"),
        ),
        controls.option_fields("setting", sampler.settings, option_names(sampler.settings), typed, settings, words),
        is_open=bool(sampler.name != next(iter(menu)) or settings.errors or seed.errors),
    )


def badges(run: Run) -> ui.Tag:
    words = run.fit.verdict.label, run.fit.support
    tones = (each.tone for each in both_verdicts(run.fit))
    spans = (ui.span(word, class_=f"verdict {tone}") for word, tone in zip(words, tones, strict=True))
    return ui.div(*spans, class_="badges")


def _run_entry(run: Run, is_shown: bool) -> ui.Tag:
    number = str(run.number)
    return ui.div(
        ui.div(
            controls.button("show-run", run.short_title, number, aria_pressed=str(is_shown).lower()),
            controls.text_box(
                "rename-run", run.name, number, placeholder="name it", aria_label=f"Name of run {number}"
            ),
            controls.button("discard-run", "×", number, aria_label=f"Discard run {number}", data_confirm="true"),
        ),
        ui.tags.small(run.heading),
        badges(run),
        controls.button("put-back", "Put its settings in the form", number) if run.recipe and is_shown else None,
        class_="run shown" if is_shown else "run",
        data_key=f"run/{number}",
    )


def _unopened_entry(number: int, reason: str) -> ui.Tag:
    discard = controls.button("discard-run", "×", str(number), aria_label=f"Discard run {number}", data_confirm="true")
    return ui.div(
        ui.div(f"Run {number} cannot be opened", discard),
        ui.tags.small(reason, class_="error"),
        class_="run",
        data_key=f"unopened/{number}",
    )


def _project(page: Page) -> ui.Tag:
    project = page.project
    others = (ui.tags.li(ui.a(name, href="#", data_project=name)) for name in project.neighbours())
    return fold(
        "project",
        f"Project: {project.folder.name}",
        ui.tags.small(f"Your files, runs and settings are kept in {project.folder}."),
        ui.tags.ul(*others, class_="projects"),
        ui.tags.input(
            type="text",
            id="other-project",
            placeholder="A new project's name, and Enter",
            aria_label="Name of a project to start or open",
            class_="form-control form-control-sm",
        ),
    )


def side(page: Page) -> ui.TagChild:
    shown, project = page.run, page.project
    runs = [_run_entry(run, run is shown) for _, run in sorted(project.runs.items(), reverse=True)]
    return ui.TagList(
        _preset(page),
        _sampler(page),
        _project(page),
        ui.div(*runs, *(_unopened_entry(*each) for each in list(project.unopened.items())), id="runs"),
        ui.p(ui.tags.label(ui.tags.input(type="checkbox", id="code-names"), " Show code names"), data_key="names"),
        ui.tags.small(f"Version {__version__}. Your data never leave this computer.", class_="hint"),
    )


def download_example(page: Page, *_: str) -> None:
    form = page.view.form
    example = form.family.examples.get(form.example)
    if not (isinstance(example, RemoteExample) and awaits_download(form)):
        return

    def fetch(job: Job) -> Outcome:
        example.folder.download(job)
        return lambda _: None

    page.notify("download-example", None)
    page.start("download-example", "The download of the example", fetch, example.folder, apart=True)


def edit_form(page: Page, form: Form) -> None:
    before = page.view.form
    page.change(form=form)
    # Its button swaps the whole form, and would now lose this change.
    page.notify("form", None)
    if form.example != before.example:
        download_example(page)


def _editing(edit: str) -> Action:
    def act(page: Page, name: str, value: str) -> None:
        edit_form(page, EDITS[edit](page.view.form, name, value))
        if edit == "example" and page.view.tab == "Start":
            page.change(tab="Data")

    return act


def _set_setting(page: Page, name: str, text: str) -> None:
    edit_form(page, with_setting(page.view.form, page.reading.recipe.sampler, name, text))


def _put_back(page: Page, number: str, _: str) -> None:
    run, before = page.project.run(int(number)), page.view.form
    if run.recipe is not None:
        page.change(form=before.holding(run.recipe))
        text = f"The form has the data of {run.title}, with {settings_sentence(run.recipe)}"
        page.notify("form", Notice("good", text, before))


ACTIONS: dict[str, Action] = {
    **{edit: _editing(edit) for edit in EDITS},
    "setting": _set_setting,
    "download-example": download_example,
    "show-run": lambda page, number, _: page.change(chosen=int(number)),
    "rename-run": lambda page, number, name: page.project.rename(int(number), name),
    "discard-run": lambda page, number, _: page.project.discard(int(number)),
    "put-back": _put_back,
}
