"""All that one browser tab remembers. It is plain data, so that a reloaded page or a reopened project gets it back.

Each model keeps its own settings, for the user's files and for each example. Settings stay when new files are dropped;
if those have other names, the page asks whether to clear them, since the units may differ. A prior or a role that has
no place in the present model or files is listed, and kept until it is removed. Browser tabs share the project's runs.
Each has its own form, chosen run and rule, which a reload keeps, and a new tab starts from the form that was last used.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from stockbayes.app.form import Form
from stockbayes.app.outlook import OutlookForm


@dataclass(frozen=True)
class Notice:
    """It stays until it is dismissed, or until the same kind of action is taken again."""

    tone: Literal["good", "caution", "bad", "assumed"]
    text: str
    #: A form that one button puts in the place of the present one, and that button's words.
    other_form: Form | None = None
    offer: str = "Undo"


@dataclass(frozen=True)
class View:
    form: Form = field(default_factory=Form)
    tab: str = "Start"
    #: The number of the run that is shown.
    chosen: int = 0
    unticked: tuple[int, ...] = ()
    #: By ``Run.stock``.
    outlooks: Mapping[str, OutlookForm] = field(default_factory=dict)
    #: The text of the other tabs' boxes, by ``data-edit`` and ``data-name``.
    boxes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: By the kind of action.
    notices: Mapping[str, Notice] = field(default_factory=dict)
    #: The kind of action behind each job that this tab has asked for and not yet seen the end of, by its id.
    awaited: Mapping[str, str] = field(default_factory=dict)
