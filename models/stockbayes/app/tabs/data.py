"""The data as they were read, with the role of each column and the model's options."""

import json
from dataclasses import replace

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.jobs import SlowWork
from stockbayes.app.page import Page, Plan
from stockbayes.app.reading import Reading
from stockbayes.app.recipe import Recipe
from stockbayes.app.showing import blocks, hint, problem, sections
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


def _row(seen: SeenColumn, reading: Reading) -> ui.Tag:
    header = seen.column.header or f"{seen.column.label} (no header)"
    if reading.error:
        taken = _words(seen.role) or "not recognised"
    else:
        taken = (_words(seen.role) or "used") if seen.is_used else "not used"
    choices = {"": "as its header says"} | {role: _words(role) for role in seen.choices}
    given = seen.column.role if seen.column.is_given else ""
    takes_roles = "roles" in option_names(reading.recipe.family.Options)
    control = controls.select("role", choices, given or "", seen.entry, aria_label=f"Role of {header}")
    cells = seen.table.source, header, "; ".join(seen.sample), taken, control if takes_roles else None
    return ui.tags.tr(*map(ui.tags.td, cells), class_="unused" if taken.startswith("not ") else None)


def _columns(reading: Reading) -> ui.TagChild:
    if not reading.columns:
        return None
    headings = "File", "Column", "First values", "Read as", "Correct it"
    table = ui.tags.table(
        ui.tags.thead(ui.tags.tr(*map(ui.tags.th, headings))),
        ui.tags.tbody(*(_row(seen, reading) for seen in reading.columns[:_MOST_COLUMNS])),
    )
    summary = f"The {len(reading.columns)} columns"
    if not reading.error and (unused := sum(not seen.is_used for seen in reading.columns)):
        summary += f", {unused} of them not used"
    return ui.tags.details(
        ui.tags.summary(summary),
        ui.div(table, class_="table columns"),
        hint(f"Only the first {_MOST_COLUMNS} are listed.") if len(reading.columns) > _MOST_COLUMNS else None,
        open=len(reading.columns) <= _MOST_OPEN_COLUMNS or bool(reading.error or "roles" in reading.recipe.options),
    )


def _question(reading: Reading) -> ui.Tag:
    """A button for each way to read the files, beside the options that it sets."""
    rows = (
        ui.tags.li(
            controls.button("choice", choice.meaning, json.dumps(dict(choice.options)), "btn-outline-primary"),
            ui.tags.code(" ".join(f"{name}={value}" for name, value in choice.options.items())),
        )
        for choice in reading.choices
    )
    question = blocks([Banner("caution", f"{reading.question} Choose a reading:")])
    return ui.div(question, ui.tags.ul(*rows, class_="choices"), role="alert")


def _options(recipe: Recipe) -> ui.Tag:
    preset = recipe.family.presets.get(recipe.preset or "")
    usual = preset.options if preset else {}
    return controls.option_fields("option", recipe.family.Options, recipe.options, usual, skip=["roles"])


def _plotted(_: SlowWork, reading: Reading) -> ui.TagChild:
    return sections(input_sections(reading.model)) if reading.model else None


def add_to(page: Page) -> None:
    def opening() -> ui.TagChild:
        reading = page.reading()
        if reading.choices:
            return _question(reading)
        if reading.model is None:
            return problem(reading.error) if reading.recipe.names or reading.recipe.example else hint(reading.error)
        banners = input_banners(reading.model.inputs, reading.model.cautions)
        return ui.TagList(ui.h1(f"{reading.model.title}: {reading.model.inputs.title}"), blocks(banners))

    def plotted() -> Plan:
        reading = page.reading()
        return (_plotted, replace(reading, recipe=reading.recipe.design)) if reading.model else None

    page.panel("data_problem", opening)
    page.panel("columns", lambda: _columns(page.reading()))
    page.panel("options", lambda: _options(page.reading_for_form().recipe))
    page.panel("data", plotted)
