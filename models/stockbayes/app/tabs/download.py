"""A run's files, and the lines that repeat it."""

import asyncio
import io
import tempfile
import zipfile
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path

from shiny import render, ui

from stockbayes.app.desk import Run
from stockbayes.app.outlook import Outlook
from stockbayes.app.page import Page
from stockbayes.app.recipe import CONFIG_FILE, SCRIPT_FILE
from stockbayes.app.showing import hint
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE
from stockbayes.fitting.report import fit_page
from stockbayes.report.folder import REPORT_FILE


@dataclass(frozen=True)
class Download:
    label: str
    file_name: str
    meaning: str
    content: Callable[[Run, Outlook], bytes]


def _script(run: Run, outlook: Outlook) -> str:
    arguments = "".join(f", {name}={value!r}" for name, value in outlook.advice_arguments().items())
    return run.recipe.script(f"print(sb.advise(fit{arguments}))" if outlook.rule else "")


def _saved_fit(run: Run, _: Outlook) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        return run.fit.save(Path(folder, FIT_FILE)).read_bytes()


def _everything(run: Run, outlook: Outlook) -> bytes:
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        results = run.fit.write(folder)
        try:
            (outlook if outlook.rule else outlook.usual).advice(run.fit).write(results)
        except InputError as error:
            archive.writestr("results/no-advice.txt", str(error))
        for file in sorted(results.iterdir()):
            archive.write(file, f"results/{file.name}")
        for file in run.recipe.files:
            archive.write(file, file.name)
        archive.writestr(CONFIG_FILE, run.recipe.config_text())
        archive.writestr(SCRIPT_FILE, _script(run, outlook))
    return packed.getvalue()


DOWNLOADS = {
    "report": Download(
        "Report",
        REPORT_FILE,
        "For a committee, with the usual rule's advice. Print it from the browser for a PDF.",
        lambda run, _: fit_page(run.fit).encode(),
    ),
    "saved_fit": Download("Fit", FIT_FILE, "Every draw, for the commands, for Python and for ArviZ.", _saved_fit),
    "config": Download(
        "Config",
        CONFIG_FILE,
        "The priors, options and seed. Drop it on this page with the data to come back to them.",
        lambda run, _: run.recipe.config_text().encode(),
    ),
    "script": Download("Python", SCRIPT_FILE, "The lines below.", lambda run, outlook: _script(run, outlook).encode()),
    "everything": Download(
        "Everything",
        "assessment.zip",
        "All of these, with your data files, the tables as CSV, and the advice by the rule that you chose.",
        _everything,
    ),
}


def _repeat(run: Run, outlook: Outlook) -> ui.TagChild:
    where = "Put the data files in the same folder. " if run.recipe.names else ""
    return ui.TagList(
        ui.h2("To repeat this run"),
        hint(f"{where}The same versions on the same kind of computer give the very same draws."),
        ui.pre(_script(run, outlook)),
        ui.p(f"Or, with {CONFIG_FILE}:"),
        ui.pre(run.recipe.command()),
        ui.pre(run.recipe.config_text()),
    )


def _offer(page: Page, name: str, download: Download) -> None:
    @page.outputs(id=name)
    @render.download_button(filename=download.file_name)
    async def content() -> AsyncIterator[bytes]:
        if run := page.run():
            outlook = page.outlook()
            yield await asyncio.wrap_future(page.desk.worker.submit(lambda _: download.content(run, outlook)).future)


def add_to(page: Page) -> None:
    def buttons(_: Run) -> ui.TagChild:
        rows = (
            ui.div(ui.download_button(name, each.label, class_="btn-outline-primary btn-sm"), ui.span(each.meaning))
            for name, each in DOWNLOADS.items()
        )
        return ui.div(*rows, hint("A run lasts only until the app is stopped."), class_="downloads")

    for name, download in DOWNLOADS.items():
        _offer(page, name, download)
    page.panel("download_verdicts", page.verdicts)
    page.run_panel("downloads", buttons)
    page.run_panel("repeat", lambda run: _repeat(run, page.outlook()))
