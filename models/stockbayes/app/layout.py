"""The empty page. ``frame.py`` says what fills its parts."""

from pathlib import Path

from shiny import ui

STATIC = Path(__file__).parent / "www"


def _uploading() -> ui.Tag:
    return ui.div(
        ui.input_file("files", None, multiple=True, button_label="Choose your files, or drop them here"),
        ui.div(
            ui.input_checkbox("adds", "Add to the files already here"),
            ui.tags.label("A folder…", ui.tags.input(type="file", webkitdirectory=True), class_="folder"),
            class_="bar",
        ),
        class_="uploading",
    )


def layout() -> ui.Tag:
    return ui.page_bootstrap(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.link(rel="stylesheet", href="app.css"),
            *(ui.tags.script(src=name, defer=True) for name in ("patch.js", "app.js", "files.js")),
        ),
        ui.busy_indicators.use(spinners=False, pulse=False),
        ui.tags.aside(ui.div(id="source"), _uploading(), ui.div(id="side")),
        ui.div(
            ui.tags.header(ui.div(id="top"), ui.div(ui.tags.progress(), ui.tags.small("Reading…"), id="busy")),
            ui.tags.main(ui.p("Starting…"), id="main"),
            id="work",
        ),
        ui.div(ui.input_text("earlier", None), hidden=True),
        title="stockbayes",
        lang="en",
    )
