"""The whole page: the sidebar, the tab that is open, and above it what must be seen on every tab."""

from shiny import ui

from stockbayes.app import controls, fitting, sidebar
from stockbayes.app.page import Action, Page
from stockbayes.app.reading import explained
from stockbayes.app.showing import problem, progress_of
from stockbayes.app.tabs import advice, checks, compare, data, download, priors, results, start
from stockbayes.app.view import Notice

TABS = {
    "Start": start,
    "Data": data,
    "Priors": priors,
    "Results": results,
    "Checks": checks,
    "Compare": compare,
    "Advice": advice,
    "Download": download,
}


def _tabs(page: Page) -> ui.Tag:
    tabs = (
        controls.button("tab", name, name, "tab", role="tab", aria_selected=str(name == page.view.tab).lower())
        for name in TABS
    )
    fit = controls.button("fit", "Fit", style="btn-primary")
    return ui.div(ui.div(*tabs, role="tablist"), fit, class_="bar", data_key="tabs")


def _line(key: str, tone: str, text: ui.TagChild, *buttons: ui.TagChild) -> ui.Tag:
    return ui.div(ui.span(text), *buttons, class_=f"notice {tone}", data_key=key)


def _jobs(page: Page) -> list[ui.Tag]:
    return [
        _line(
            job.id,
            "job",
            ui.TagList(ui.tags.b(job.title), progress_of(job)),
            None if job is page.project.opening else controls.button("cancel", "Cancel", job.id, "btn-outline-danger"),
        )
        for job in page.project.jobs
        if not job.is_over
    ]


def _notice(kind: str, notice: Notice) -> ui.Tag:
    offer = controls.button("take-offer", notice.offer, kind, "btn-outline-primary") if notice.other_form else None
    line = _line(kind, notice.tone, notice.text, offer, controls.button("dismiss", "×", kind, aria_label="Dismiss"))
    line.attrs["role"] = "alert" if notice.tone == "bad" else "status"
    return line


def _state_of_form(page: Page) -> list[ui.Tag]:
    """An error in a box, and a setting that is in doubt or has no effect, are pointed out wherever the user is."""
    reading, draft, lines = page.reading, page.view.form.draft, []
    if reading.faults:
        links = [
            controls.button("tab", fitting.box_label(reading, edit, name), fitting.TAB_OF_BOX.get(edit, page.view.tab))
            for edit, name in reading.faults
        ]
        lines.append(_line("faults", "bad", ui.TagList("Mend this before fitting:", *links)))
    if draft.made_for and draft.is_about_data and reading.recipe.names:
        text = (
            f"The priors, options and roles that you set for '{', '.join(draft.made_for)}' now apply to "
            f"'{', '.join(reading.recipe.names)}'. If this is another stock, or has other units, clear them."
        )
        keep = controls.button("keep-settings", "Keep them", style="btn-outline-primary")
        clear = controls.button("clear-settings", "Clear them", style="btn-outline-primary")
        lines.append(_line("made-for", "caution", text, keep, clear))
    if reading.set_aside:
        items = [
            ui.span(
                f"the {edit} of ",
                ui.tags.code(name),
                f" ({(draft.priors if edit == 'prior' else draft.roles)[name]})",
                controls.button(edit, "×", name, aria_label=f"Remove the {edit} of {name}"),
                class_="aside",
            )
            for edit, name in reading.set_aside
        ]
        opening = "Kept but not used, since this model or these files have no place for it: "
        lines.append(_line("set-aside", "caution", ui.TagList(opening, *items)))
    return lines


def _top(page: Page) -> ui.TagChild:
    notices = [_notice(*each) for each in page.view.notices.items()]
    return ui.TagList(_tabs(page), ui.div(*_jobs(page), *notices, *_state_of_form(page), id="notices"))


def _main(page: Page) -> ui.TagChild:
    tab = page.view.tab if page.view.tab in TABS else "Start"
    return ui.div(TABS[tab].show(page), role="tabpanel", aria_label=tab, data_key=tab)


def parts(page: Page) -> dict[str, ui.TagChild]:
    """By the id of their places in the layout. A fault of ours in one leaves the others working."""
    made = {}
    for name, draw in {"source": sidebar.source, "side": sidebar.side, "main": _main, "top": _top}.items():
        try:
            made[name] = draw(page)
        except Exception as error:
            made[name] = problem(explained(error))
    return made


def _cancel(page: Page, name: str, _: str) -> None:
    for job in page.project.jobs:
        if job.id == name:
            job.cancel()
    page.project.worker.tell()


def _take_offer(page: Page, kind: str, _: str) -> None:
    notice = page.view.notices.get(kind)
    if notice and notice.other_form:
        page.change(form=notice.other_form)
    page.notify(kind, None)


ACTIONS: dict[str, Action] = {
    "tab": lambda page, name, _: page.change(tab=name),
    "uploaded": lambda *_: None,
    "cancel": _cancel,
    "dismiss": lambda page, kind, _: page.notify(kind, None),
    "take-offer": _take_offer,
    **sidebar.ACTIONS,
    **fitting.ACTIONS,
    **{edit: action for tab in TABS.values() for edit, action in tab.ACTIONS.items()},
}
