"""The parts of the page that never change."""

from pathlib import Path

from shiny import ui

from stockbayes._version import __version__
from stockbayes.app import controls

STATIC = Path(__file__).parent / "www"


def _folded(title: str, *content: ui.TagChild) -> ui.Tag:
    return ui.tags.details(ui.tags.summary(title), *content)


def _sidebar() -> ui.Sidebar:
    return ui.sidebar(
        ui.output_ui("source"),
        ui.input_file("files", "Your own files", multiple=True, button_label="Choose them, or drop them here"),
        ui.input_checkbox("adds", "Add to the files already here"),
        ui.output_ui("sampler"),
        ui.output_ui("fitting"),
        ui.output_ui("progress"),
        ui.output_ui("runs"),
        ui.tags.small(f"Version {__version__}. Nothing leaves this computer.", class_="hint"),
        ui.div(ui.input_text("desk", None), hidden=True),
        width=310,
        gap=10,
        resizable=False,
        open={"desktop": "always", "mobile": "always-above"},
    )


def _tabs() -> ui.TagChild:
    output = ui.output_ui
    return ui.navset_underline(
        ui.nav_panel(
            "Data",
            output("data_problem"),
            output("columns"),
            _folded("Options of the model", output("options"), controls.button("no-options", "Reset all options")),
            output("data"),
        ),
        ui.nav_panel(
            "Priors",
            ui.div(
                ui.div(output("priors"), controls.button("no-priors", "Reset all priors")),
                ui.div(
                    ui.div(
                        ui.h2("The posterior"), ui.input_switch("follows", "Follow the sliders", True), class_="bar"
                    ),
                    output("posterior"),
                    ui.h2("What the priors alone imply"),
                    output("implied"),
                    class_="beside",
                ),
                class_="split",
            ),
        ),
        ui.nav_panel(
            "Results", *map(output, ["verdicts", "status", "fit_to_data", "references", "reference", "details"])
        ),
        ui.nav_panel("Compare", output("compared_runs"), output("side_by_side"), output("comparison")),
        ui.nav_panel(
            "Advice",
            output("advice_verdicts"),
            ui.div(output("outlook_form"), ui.div(output("outlook"), output("further_outlook")), class_="split narrow"),
        ),
        ui.nav_panel("Download", *map(output, ["download_verdicts", "downloads", "repeat"])),
        id="tab",
    )


def layout() -> ui.Tag:
    return ui.page_sidebar(
        _sidebar(),
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.link(rel="stylesheet", href="app.css"),
            ui.tags.script(src="app.js", defer=True),
        ),
        ui.busy_indicators.use(pulse=False),
        _tabs(),
        title="stockbayes",
        lang="en",
    )
