"""The first screen: what the app does, which model suits which data, and what a file needs."""

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.edits import first_example, with_example, with_model
from stockbayes.app.page import Action, Page
from stockbayes.app.sidebar import edit_form, model_titles
from stockbayes.app.tabs.download import new_file, write_zip
from stockbayes.families import model_class

_INTRODUCTION = (
    "Give it the catches and the surveys of a harvested population. It estimates how large the stock is and how hard "
    "it is harvested, says how far that can be trusted, and works out the catch that a harvest control rule advises. "
    "Go through the tabs from left to right, and press Fit once the data and the priors look right."
)
_OTHER_FILES = (
    "Drop CSV or Excel files, or a folder of them, anywhere on this page. You may also drop a config file, a saved fit "
    "or a zip file that you downloaded here."
)


def _model_row(name: str, title: str, chosen: str) -> ui.Tag:
    button = controls.button("start-model", title, name, aria_pressed=str(name == chosen).lower())
    return ui.tags.li(button, ui.span(model_class(name).purpose), data_key=name)


def show(page: Page) -> ui.TagChild:
    form = page.view.form
    family = form.family
    needs = ui.div(
        ui.h2("What its files need"),
        ui.p(ui.tags.b(f"{family.title}. "), family.data_needs),
        ui.p(_OTHER_FILES),
        ui.p(
            controls.button("template", "Download a template", style="btn-outline-primary"),
            controls.button("try-example", "Try an example", style="btn-outline-primary") if family.examples else None,
            class_="buttons",
        ),
        ui.p(
            "Read more in the manual: ",
            ui.a("this app", href="manual/app", target="_blank"),
            ", ",
            ui.a("input files", href="manual/input-files", target="_blank"),
            ", and ",
            ui.a("its contents", href="manual/", target="_blank"),
            ".",
        ),
    )
    models = ui.tags.ul(*(_model_row(*each, form.model) for each in model_titles().items()), class_="models")
    return ui.TagList(
        ui.h1("Assess a stock, from a spreadsheet to catch advice"),
        ui.p(_INTRODUCTION),
        ui.div(ui.div(ui.h2("Choose a model"), models), needs, class_="halves"),
    )


def _template(page: Page, *_: str) -> None:
    form = page.view.form
    files = {name: text.encode() for name, text in form.family.template().items()}
    if len(files) == 1:
        file = new_file(page.scratch, f"{form.model}-template.csv")
        file.write_bytes(*files.values())
    else:
        write_zip(file := new_file(page.scratch, f"{form.model}-template.zip"), files)
    page.downloads.append(file)


def _try_example(page: Page, *_: str) -> None:
    form = page.view.form
    edit_form(page, with_example(form, form.example or first_example(form.family) or next(iter(form.family.examples))))
    page.change(tab="Data")


ACTIONS: dict[str, Action] = {
    "start-model": lambda page, name, _: edit_form(page, with_model(page.view.form, name)),
    "template": _template,
    "try-example": _try_example,
}
