"""The data as they were read, with the role of each column and the model's options."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.edits import file_options
from stockbayes.app.jobs import Job
from stockbayes.app.page import Action, Page
from stockbayes.app.reading import Reading, awaits_download
from stockbayes.app.showing import blocks, fold, hint, problem, progress_of, sections
from stockbayes.app.view import Notice
from stockbayes.core.errors import AmbiguousInputError, MissingPriorError
from stockbayes.core.options import option_names
from stockbayes.report.input_report import input_sections
from stockbayes.report.page import Banner, input_banners
from stockbayes.tables.roles import SeenColumn

_MOST_COLUMNS, _MOST_OPEN_COLUMNS = 300, 12
_ROLE_WORDS = {
    "total": "total of other catches",
    "low": "low limit of a catch",
    "high": "high limit of a catch",
    "index": "index of abundance",
    "abundance": "absolute abundance",
    "se": "standard error",
    "cv": "CV",
    "log_se": "standard error of the log",
    "series": "name of the fleet or survey",
    "stock": "name of the stock",
    "time": "date or time of year",
    "value": "values of a long table",
    "ignore": "leave it out",
}


def _words(role: str) -> str:
    return _ROLE_WORDS.get(role, role.replace("_", " "))


def _row(seen: SeenColumn, reading: Reading, roles: Mapping[str, str], is_repeated: bool) -> ui.Tag:
    header = seen.column.header or f"Column {seen.column.position} (no header)"
    if seen.column.header and is_repeated:
        header = f"{header} (column {seen.column.position})"
    if reading.error:
        taken = _words(seen.role) or "not recognised"
    else:
        taken = (_words(seen.role) or "used") if seen.is_used else "not used"
    given = roles.get(seen.entry) or (seen.column.role if seen.column.is_given else "") or ""
    choices = {"": "as its header says"} | {role: _words(role) for role in (*seen.choices, given) if role}
    takes_roles = "roles" in option_names(reading.recipe.family.Options)
    control = controls.select("role", choices, given, seen.entry, aria_label=f"Role of {header}")
    cells = seen.table.source, header, "; ".join(seen.sample), taken, control if takes_roles else None
    return ui.tags.tr(
        *map(ui.tags.td, cells), class_="unused" if taken.startswith("not ") else None, data_key=seen.entry
    )


def _columns(reading: Reading, roles: Mapping[str, str]) -> ui.TagChild:
    if not reading.columns:
        return _other_roles(reading, roles)
    headings = "File", "Column", "First values", "Read as", "Role"
    counts = Counter((seen.table.source, seen.column.header) for seen in reading.columns)
    rows = (
        _row(seen, reading, roles, counts[seen.table.source, seen.column.header] > 1)
        for seen in reading.columns[:_MOST_COLUMNS]
    )
    table = ui.tags.table(ui.tags.thead(ui.tags.tr(*map(ui.tags.th, headings))), ui.tags.tbody(*rows))
    summary = f"The {len(reading.columns)} columns"
    if not reading.error and (unused := sum(not seen.is_used for seen in reading.columns)):
        summary += f", {unused} of them not used"
    return fold(
        "columns",
        summary,
        ui.div(table, class_="table columns"),
        hint(f"Only the first {_MOST_COLUMNS} are listed.") if len(reading.columns) > _MOST_COLUMNS else None,
        _other_roles(reading, roles),
        is_open=len(reading.columns) <= _MOST_OPEN_COLUMNS or bool(reading.error or roles),
    )


def _other_roles(reading: Reading, roles: Mapping[str, str]) -> ui.TagChild:
    """Every role that is in force can be seen and removed, even if no row of the table has it."""
    elsewhere = {seen.entry for seen in reading.columns[:_MOST_COLUMNS]} | {name for _, name in reading.set_aside}
    items = [
        ui.span(
            ui.tags.code(place),
            f" is {_words(role)}",
            controls.button("role", "×", place, aria_label=f"Remove the role of {place}"),
            class_="aside",
        )
        for place, role in roles.items()
        if place not in elsewhere
    ]
    return hint("Other roles that are set: ", *items) if items else None


def _question(asked: AmbiguousInputError, reading: Reading) -> ui.Tag:
    """A button for each way to read the files."""
    rows = (
        ui.tags.li(controls.button("choice", choice.meaning, json.dumps(dict(choice.options)), "btn-outline-primary"))
        for choice in asked.choices
    )
    question = blocks([Banner("caution", f"{asked.problem} Choose a reading:")], reading.words)
    return ui.div(question, ui.tags.ul(*rows, class_="choices"), role="alert")


def _opening(page: Page) -> ui.TagChild:
    reading, form = page.reading, page.view.form
    if model := reading.model:
        banners = input_banners(model.inputs, model.cautions)
        return ui.TagList(ui.h1(f"{model.title}: {model.inputs.title}"), blocks(banners, reading.words))
    if isinstance(reading.error, AmbiguousInputError):
        return _question(reading.error, reading)
    if not form.has_data:
        return ui.TagList(hint(str(reading.error)), hint(form.family.data_needs))
    if awaits_download(form):
        job = page.job_about(form.family.examples[form.example].folder)  # type: ignore[attr-defined]
        again = controls.button("download-example", "Download them", style="btn-outline-primary")
        return ui.p(f"{reading.error} ", progress_of(job) if job else again)
    refusal = problem(reading.words.text(str(reading.error)))
    if isinstance(reading.error, MissingPriorError):
        return ui.TagList(refusal, controls.button("tab", "Give that prior", "Priors", "btn-outline-primary"))
    return refusal


def _options(page: Page) -> ui.Tag:
    form, reading = page.view.form, page.reading
    family, typed, entries = form.family, form.draft.options, reading.boxes["option"]
    preset = family.presets.get(form.draft.preset)
    of_files = [name for name in file_options(family) if name != "roles"]
    of_model = [name for name in option_names(family.Options) if name not in file_options(family)]
    if form.example or reading.recipe.reads_saved_fit:
        of_files = [name for name in of_files if name in typed]
    groups = [
        controls.option_fields(
            "option", family.Options, names, typed, entries, reading.words, preset.options if preset else {}
        )
        for names in (of_model, of_files)
    ]
    return fold(
        "options",
        f"Options of the model ({len(typed)} set)" if typed else "Options of the model",
        ui.div(groups[0], data_key="of-model"),
        ui.div(ui.h2("How the files are read"), groups[1], data_key="of-files") if of_files else None,
        controls.button("no-options", "Reset all options"),
        is_open=bool(entries.errors),
    )


def _plotted(_: Job, reading: Reading) -> ui.TagChild:
    return sections(input_sections(reading.model), reading.words) if reading.model else None


def show(page: Page) -> ui.TagChild:
    reading = page.reading
    return ui.TagList(
        ui.div(_opening(page), id="data_problem"),
        ui.div(_columns(reading, page.view.form.draft.roles), id="columns"),
        _options(page),
        page.panel("data", _plotted, replace(reading, recipe=reading.recipe.design)) if reading.model else None,
    )


def _reset_options(page: Page, *_: str) -> None:
    before = page.view.form
    page.change(form=before.changed(options={}))
    page.notify("form", Notice("good", "Every option is back at its default. The columns keep their roles.", before))


ACTIONS: dict[str, Action] = {"no-options": _reset_options}
