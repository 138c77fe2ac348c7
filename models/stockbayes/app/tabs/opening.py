"""What opens every tab that shows a run: its name, both verdicts, and whether the form is still that run's."""

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.page import Page
from stockbayes.app.run import Run
from stockbayes.app.showing import NO_RUN, blocks, hint


def no_run(page: Page) -> ui.Tag:
    return hint("The project's runs are being opened." if page.project.is_opening else NO_RUN)


def verdicts(page: Page, run: Run) -> ui.Tag:
    reading, stale = page.reading, None
    if run.recipe and not (reading.is_ready and run.recipe.is_model_of(reading.recipe)):
        stale = ui.div(
            ui.span("This run was not made from the data, priors and options that are now in the form."),
            controls.button("put-back", "Put this run's in the form", str(run.number), "btn-outline-primary"),
            class_="notice caution",
        )
    return ui.div(ui.h1(f"{run.title}. {run.heading}"), stale, blocks(run.banners, run.words), id="verdicts")
