"""The library's report blocks as parts of the page."""

from collections.abc import Sequence

from shiny import ui

from stockbayes.app.desk import Run
from stockbayes.report.page import Banner, Block, Section, fit_banners, render_blocks
from stockbayes.report.text import heading

NO_RUN = "There is no run yet. Choose the data, and press Fit."


def blocks(content: Sequence[Block], title: str = "") -> ui.HTML:
    return ui.HTML(render_blocks(content, title))


def sections(parts: Sequence[Section]) -> ui.TagList:
    return ui.TagList(*(ui.tags.section(ui.h2(each.title), blocks(each.content, each.title)) for each in parts))


def hint(text: str) -> ui.Tag:
    return ui.p(text, class_="hint")


def problem(message: str) -> ui.Tag:
    return ui.div(blocks([Banner("bad", message)]), role="alert")


def verdicts(run: Run | None, is_current: bool) -> ui.TagChild:
    """What opens every tab that shows a run."""
    if run is None:
        return hint(NO_RUN)
    stale = "The data, priors or options on the other tabs are no longer this run's. Press Fit to use them."
    return ui.TagList(
        ui.h1(f"{run.title}. {heading(run.fit)}"), blocks(fit_banners(run.fit)), None if is_current else hint(stale)
    )
