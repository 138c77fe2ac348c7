"""The sidebar and the tabs. Each module adds its outputs and actions to a page."""

from collections.abc import Mapping

from shiny import Inputs, Outputs, Session, reactive

from stockbayes.app.desk import Desk
from stockbayes.app.page import Page
from stockbayes.app.tabs import advice, compare, data, download, priors, results, sidebar


def connect(desks: Mapping[str, Desk], inputs: Inputs, outputs: Outputs, session: Session) -> None:
    """The browser keeps a random name for its desk, so that a reloaded page finds its runs."""
    with reactive.isolate():
        page = Page(desks[inputs.desk() or session.id], inputs, outputs, session)
    for part in (sidebar, data, priors, results, compare, advice, download):
        part.add_to(page)
