"""One self-contained HTML page from sections of text, tables and figures. All text is escaped."""

import base64
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from stockbayes._version import __version__
from stockbayes.core.types import Array
from stockbayes.report.numbers import display_table
from stockbayes.report.words import CODE, column_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.core.fit_record import FitRecord
    from stockbayes.core.posterior import Posterior
    from stockbayes.tables.inputs import Inputs

SUPPORT_TONES: dict[str, Any] = {"supported": "good", "weak": "caution", "unsupported": "bad"}
_MAX_TABLE_ROWS = 2000
#: A column of text with no more characters than this is never wrapped.
_SHORT_CELL = 14
#: A figure that stands on two pages, as the checks' do, is drawn once.
_DRAWN: "WeakKeyDictionary[Figure, list[str]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Folded:
    """Content that stays closed until the reader opens it. Closed, it still goes on paper if it is ``printed``."""

    title: str
    content: "Sequence[Block]"
    printed: bool = True


@dataclass(frozen=True)
class Shaded:
    """A table of text. ``shades``, from 0 to 1, tint the cells after its first column."""

    table: pd.DataFrame
    shades: Array


@dataclass(frozen=True)
class SourceCode:
    """Text whose lines and spaces are kept."""

    text: str


@dataclass(frozen=True)
class InText:
    """For a terminal alone, where a table keeps the names that the commands take."""

    content: "Sequence[Block]"


@dataclass(frozen=True)
class InHtml:
    """For a card or a page, which has room for words and explanations."""

    content: "Sequence[Block]"


@dataclass(frozen=True)
class OnPage:
    """Figures and other slow content, which is made only when a whole page is."""

    make: "Callable[[], Sequence[Block]]"


type Block = str | pd.DataFrame | Figure | Folded | Shaded | Banner | SourceCode | InText | InHtml | OnPage


@dataclass(frozen=True)
class Section:
    title: str
    content: Sequence[Block]


@dataclass(frozen=True)
class Banner:
    """A boxed statement, as a verdict or a caution is."""

    tone: Literal["good", "caution", "bad", "assumed"]
    text: str


def both_verdicts(source: "Posterior") -> list[Banner]:
    """On convergence and on support, of a fit or an ensemble."""
    tone: Any = "bad" if not source.converged else "good" if source.verdict.is_posterior else "caution"
    support = source.support_verdict
    return [Banner(tone, str(source.verdict)), Banner(SUPPORT_TONES[support.level], str(support))]


def fit_banners(fit: "FitRecord") -> list[Banner]:
    """The two verdicts first, then what the reader of the files has to say, then the other cautions."""
    simulated = ["The data are simulated."] if fit.metadata["inputs"]["simulated"] else []
    cautions = (Banner("caution", text) for text in (*simulated, *later_cautions(fit)))
    return [*both_verdicts(fit), *reading_banners(fit.metadata["inputs"]), *cautions]


def reading_banners(inputs: Mapping[str, Any]) -> list[Banner]:
    """The reader's cautions and assumptions, from an ``Inputs.description``. They go before any result."""
    assumed = (Banner("assumed", f"Assumed: {each}") for each in inputs.get("assumptions", ()))
    return list(dict.fromkeys([*caution_banners(inputs.get("cautions", ())), *assumed]))


def later_cautions(fit: "FitRecord") -> list[str]:
    """Those that are not the reader's."""
    return [each for each in fit.cautions if each not in fit.metadata["inputs"].get("cautions", ())]


def input_banners(inputs: "Inputs", cautions: Sequence[str]) -> list[Banner]:
    """What opens a page or a text that has no fit. ``cautions`` may include the reader's."""
    simulated = caution_banners(["The data are simulated."] if inputs.simulated else [])
    return list(dict.fromkeys([*simulated, *reading_banners(inputs.description()), *caution_banners(cautions)]))


def caution_banners(cautions: Sequence[str]) -> list[Banner]:
    return [Banner("caution", each) for each in cautions]


@cache
def _environment() -> Environment:
    loader = PackageLoader("stockbayes.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def is_flagged(banners: Sequence[Banner], summary: Sequence[Section]) -> bool:
    """Whether the opening has a warning so grave that every printed page must point to it."""
    opening = [*banners, *(block for row in summary for block in row.content)]
    return any(isinstance(each, Banner) and each.tone == "bad" for each in opening)


def render_page(
    title: str, subtitle: str, banners: Sequence[Banner], sections: Sequence[Section], summary: Sequence[Section] = ()
) -> str:
    """``summary`` has the rows of a box that opens the page."""
    foot = textwrap.shorten(f"{title}: {subtitle}", 110, placeholder=" ...")
    template = _environment().get_template("page.html")
    return template.render(
        title=title,
        subtitle=subtitle,
        banners=banners,
        summary=_prepared_sections(summary),
        sections=_prepared_sections(sections),
        # HTML's escapes mean nothing in a style sheet, so every character gets CSS's own.
        running_foot="".join(f"\\{ord(character):06x}" for character in foot),
        is_flagged=is_flagged(banners, summary),
        version=__version__,
    )


def render_card(
    title: str, banners: Sequence[Banner], content: Sequence[Block], sections: Sequence[Section] = ()
) -> str:
    """A fragment for a notebook's output."""
    template = _environment().get_template("card.html")
    return template.render(
        title=title,
        banners=banners,
        content=_prepared(content, title),
        sections=_prepared_sections(sections, is_page=False),
    )


def render_blocks(content: Sequence[Block], title: str = "") -> str:
    """A fragment for another page. ``title`` describes its figures."""
    return str(_environment().get_template("blocks.html").module.block_list(_prepared(content, title)))  # type: ignore[attr-defined]


def _prepared_sections(sections: Sequence[Section], is_page: bool = True) -> list[dict[str, Any]]:
    prepared = [{"title": each.title, "content": _prepared(each.content, each.title, is_page)} for each in sections]
    return [each for each in prepared if each["content"]]


def in_full(content: Sequence[Block], is_page: bool = True) -> list[Block]:
    """What a page shows or, without its slow content, a card."""
    shown: list[Block] = []
    for block in content:
        if isinstance(block, InHtml):
            shown += in_full(block.content, is_page)
        elif isinstance(block, OnPage):
            shown += in_full(block.make()) if is_page else []
        elif isinstance(block, Folded):
            shown.append(replace(block, content=in_full(block.content)))
        elif not isinstance(block, InText):
            shown.append(block)
    return shown


def _prepared(content: Sequence[Block], title: str, is_page: bool = True) -> list[dict[str, Any]]:
    return [_block(block, title) for block in in_full(content, is_page)]


def _block(block: Any, title: str) -> dict[str, Any]:
    if isinstance(block, str):
        return {"kind": "text", "text": block}
    if isinstance(block, SourceCode):
        return {"kind": "code", "text": block.text}
    if isinstance(block, Banner):
        return {"kind": "banner", "banner": block}
    if isinstance(block, Folded):
        content = _prepared(block.content, block.title)
        return {"kind": "folded", "title": block.title, "content": content, "printed": block.printed}
    if isinstance(block, pd.DataFrame | Shaded):
        return shown_table(block)
    return {"kind": "figure", "strips": _strips(block), "alt": f"Figure: {title}"}


def _strips(figure: "Figure") -> list[str]:
    from stockbayes.report.style import png_strips

    if figure not in _DRAWN:
        _DRAWN[figure] = [base64.b64encode(png).decode() for png in png_strips(figure, dpi=110)]
    return _DRAWN[figure]


def shown_table(block: pd.DataFrame | Shaded) -> dict[str, Any]:
    """A table's cells as text, with how each column is set."""
    if isinstance(block, Shaded):
        tints = [["", *map(_tint, row)] for row in block.shades]
        # The columns after the first are headed by years, or by names that the user gave.
        first, *rest = map(str, block.table)
        own = {"columns": [column_words(first), *rest], "numeric": [False, *[True] * len(rest)], "tints": tints}
        return shown_table(block.table) | own | {"unbroken": [False] * (len(rest) + 1)}
    shown = display_table(block[:_MAX_TABLE_ROWS])
    shown = shown.loc[:, (shown != "").any()]
    codes = shown.pop(CODE).tolist() if CODE in shown and shown.columns[0] != CODE else None
    numeric = [shown[name].str.fullmatch(r"[-+<>\d,.e%]*|-?inf").all() for name in shown]
    hidden = max(len(block) - _MAX_TABLE_ROWS, 0)
    return {
        "kind": "table",
        "columns": list(shown),
        "numeric": numeric,
        "rows": shown.values.tolist(),
        "hidden": hidden,
        "tints": None,
        "unbroken": [
            is_number or shown[name].str.len().max() <= _SHORT_CELL
            for name, is_number in zip(shown, numeric, strict=True)
        ],
        "codes": codes,
    }


def _tint(shade: float) -> str:
    """From white to sky blue."""
    strength = 0.7 * shade if shade > 0 else 0
    return "#" + "".join(f"{round(255 - strength * (255 - full)):02x}" for full in (86, 180, 233))
