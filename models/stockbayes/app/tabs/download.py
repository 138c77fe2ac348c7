"""A run's files, and the lines that repeat it."""

import shutil
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.jobs import Job
from stockbayes.app.outlook import Outlook, OutlookForm, read_outlook, scope_of
from stockbayes.app.page import Action, Outcome, Page
from stockbayes.app.project import RUN_FILE, record_text
from stockbayes.app.recipe import CONFIG_FILE, SCRIPT_FILE, Recipe
from stockbayes.app.run import Run
from stockbayes.app.showing import hint, progress_of
from stockbayes.app.tabs.advice import form_of
from stockbayes.app.tabs.opening import no_run, verdicts
from stockbayes.app.uploads import files_under
from stockbayes.app.wording import rule_label
from stockbayes.compare.ensemble_report import ensemble_document
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE
from stockbayes.fitting.choices import Choices
from stockbayes.fitting.report import fit_page
from stockbayes.report.folder import REPORT_FILE, WORD_FILE, WORKBOOK_FILE


def new_file(scratch: Path, name: str) -> Path:
    return Path(tempfile.mkdtemp(dir=scratch), name)


def write_zip(file: Path, members: Mapping[str, bytes | Path]) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content if isinstance(content, bytes) else content.read_bytes())


@dataclass(frozen=True)
class Order:
    """A run as it is to be handed over: under its name, and with the advice that the Advice tab asks for."""

    run: Run
    title: str
    form: OutlookForm

    @cached_property
    def outlook(self) -> Outlook:
        if self.form == OutlookForm() or (scope := scope_of(self.run.fit)) is None:
            return Outlook()
        outlook, boxes = read_outlook(self.form, scope)
        if any(each.errors for each in boxes.values()):
            raise InputError("Nothing was made, since a box on the Advice tab has an error.")
        return outlook if outlook.rule else outlook.usual

    @property
    def choices(self) -> Choices:
        return Choices(self.title, self.outlook.advice_arguments())

    @property
    def recipe(self) -> Recipe:
        if self.run.recipe is None:
            raise InputError(f"{self.title} has no settings that would repeat it.")
        return self.run.recipe

    @property
    def script(self) -> str:
        outlook = self.outlook
        arguments = "".join(f", {name}={value!r}" for name, value in outlook.advice_arguments().items())
        return self.recipe.script(f"print(sb.advise(fit{arguments}))" if outlook.rule else "")


def _report(order: Order, file: Path, _: Path) -> None:
    fit, choices = order.run.fit, order.choices
    if order.run.is_ensemble:
        page = ensemble_document(fit, choices.title, choices.advice_of(fit)).page()
    else:
        page = fit_page(fit, choices)
    file.write_text(page, encoding="utf-8")


def _exported(order: Order, folder: Path) -> Path:
    """One export serves three buttons."""
    if not folder.exists():
        choices, unfinished = order.choices, Path(tempfile.mkdtemp(dir=folder.parent))
        name = {} if order.run.is_ensemble else {"name": order.title}
        order.run.fit.export(unfinished, title=choices.title, advice=choices.request, **name).rename(folder)
    return folder


def _exports(order: Order, file: Path, exported: Path) -> None:
    folder = _exported(order, exported)
    write_zip(file, files_under(folder, sorted(each.name for each in folder.iterdir())))


def _whole_run(order: Order, file: Path, _: Path) -> None:
    run, choices = order.run, order.choices
    members: dict[str, bytes | Path] = {}
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        results = Path(folder, "results")
        if isinstance(advice := choices.advice_of(run.fit), str):
            run.fit.write(results, title=choices.title, advice=choices.request)
            members["results/no-advice.txt"] = advice.encode()
        else:
            run.fit.write(results, title=choices.title, advice=advice)
            advice.write(results)
        if not run.is_ensemble and run.fit.checks:
            run.fit.checks.write(results)
        members |= files_under(Path(folder), ["results"]) | {f"results/{RUN_FILE}": record_text(run).encode()}
        if recipe := run.recipe:
            members |= files_under(recipe.folder, recipe.names) if recipe.folder else {}
            members |= {CONFIG_FILE: recipe.config_text().encode(), SCRIPT_FILE: order.script.encode()}
        write_zip(file, members)


@dataclass(frozen=True)
class Download:
    label: str
    #: What follows the run's name in the file's.
    ending: str
    meaning: str
    #: It is given the order, the file to write, and the folder of the order's export.
    write: Callable[[Order, Path, Path], object]
    applies: Callable[[Run], bool] = lambda _: True


DOWNLOADS = {
    "report": Download(
        "Report", REPORT_FILE, "One page for a committee. Print it from the browser for a PDF.", _report
    ),
    "word": Download(
        "Word report",
        WORD_FILE,
        "The same, to edit.",
        lambda order, file, exported: shutil.copyfile(_exported(order, exported) / WORD_FILE, file),
    ),
    "tables": Download(
        "Tables",
        WORKBOOK_FILE,
        "Every table, in an Excel workbook.",
        lambda order, file, exported: shutil.copyfile(_exported(order, exported) / WORKBOOK_FILE, file),
    ),
    "exports": Download(
        "Figures",
        "exports.zip",
        "Each as SVG, PDF and PNG, with the Word report, the tables and any draws for a Kobe plot.",
        _exports,
    ),
    "saved_fit": Download(
        "Saved fit",
        FIT_FILE,
        "Every draw, for this page, the commands, Python and ArviZ.",
        lambda order, file, _: order.run.fit.save(file),
        lambda run: not run.is_ensemble,
    ),
    "config": Download(
        "Config",
        CONFIG_FILE,
        "The model, priors, options and seed. Drop it on this page to come back to them.",
        lambda order, file, _: file.write_text(order.recipe.config_text(), encoding="utf-8"),
        lambda run: run.recipe is not None,
    ),
    "script": Download(
        "Python",
        SCRIPT_FILE,
        "The lines below.",
        lambda order, file, _: file.write_bytes(order.script.encode()),
        lambda run: run.recipe is not None,
    ),
    "everything": Download(
        "Whole run",
        "assessment.zip",
        "The data, settings, saved fit, report, checks and advice, to keep or send. Drop it on this page to open it.",
        _whole_run,
    ),
}


def _order(page: Page, run: Run) -> Order:
    return Order(run, run.title, form_of(page, run))


def _repeat(_: Job, order: Order) -> ui.TagChild:
    recipe = order.recipe
    where = "Put the data files in the same folder. " if recipe.names else ""
    command = [ui.p(f"Or, in the unpacked “Whole run”, which has this {CONFIG_FILE}:"), ui.pre(recipe.command())]
    return ui.TagList(
        ui.h2("To repeat this run"),
        hint(f"{where}The same versions on the same kind of computer give the very same draws."),
        ui.pre(order.script),
        None if recipe.reads_saved_fit else ui.TagList(*command, ui.pre(recipe.config_text())),
    )


def show(page: Page) -> ui.TagChild:
    if (run := page.run) is None:
        return no_run(page)
    order, rows = _order(page, run), []
    for name, each in DOWNLOADS.items():
        if each.applies(run):
            job = page.job_about((name, order))
            button = controls.button("download", each.label, name, "btn-outline-primary", id=name)
            rows.append(
                ui.div(button, progress_of(job) if job else ui.span(each.meaning), class_="offer", data_key=name)
            )
    rule = f"“{rule_label(order.form.rule)}”, as set on the Advice tab" if order.form.rule else "the usual rule"
    return ui.TagList(
        verdicts(page, run),
        ui.div(hint(f"The advice in these files is by {rule}."), *rows, id="downloads"),
        page.panel("repeat", _repeat, order) if run.recipe else None,
    )


def _download(page: Page, name: str, _: str) -> None:
    if (run := page.run) is None:
        return
    download, order = DOWNLOADS[name], _order(page, run)
    file = new_file(page.scratch, f"{run.file_stem}-{download.ending}")
    if page.memory.get("export", (None,))[0] != order:
        page.memory["export"] = order, new_file(page.scratch, "export")
    exported = page.memory["export"][1]

    def make(job: Job) -> Outcome:
        job.stage(f"Making {file.name}")
        download.write(order, file, exported)
        return lambda page: page.downloads.append(file)

    page.start("download", f"The download “{download.label}”", make, (name, order))


ACTIONS: dict[str, Action] = {"download": _download}
