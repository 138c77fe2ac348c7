"""One self-contained HTML page from sections of text, tables and figures. All text is escaped."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from stockbayes._version import __version__
from stockbayes.core.types import Array
from stockbayes.report.numbers import display_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.core.fit_record import FitRecord
    from stockbayes.core.support import Support

_MAX_TABLE_ROWS = 2000


@dataclass(frozen=True)
class Folded:
    """Content that stays closed until the reader opens it."""

    title: str
    content: "Sequence[Block]"


@dataclass(frozen=True)
class Shaded:
    """A table of text. ``shades``, from 0 to 1, tint the cells after its first column."""

    table: pd.DataFrame
    shades: Array


type Block = str | pd.DataFrame | Figure | Folded | Shaded


@dataclass(frozen=True)
class Section:
    title: str
    content: Sequence[Block]


@dataclass(frozen=True)
class Banner:
    """A boxed statement above the first section."""

    tone: Literal["good", "caution", "bad"]
    text: str


def fit_banners(fit: "FitRecord", support: "Support | None" = None) -> list[Banner]:
    """The two verdicts first, then the cautions. ``support`` is one that further checks have added to."""
    tone: Any = "bad" if not fit.converged else "good" if fit.verdict.is_posterior else "caution"
    support = support or fit.support_verdict
    second: Any = {"supported": "good", "weak": "caution", "unsupported": "bad"}[support.level]
    simulated = ["The data are simulated."] if fit.metadata["inputs"]["simulated"] else []
    cautions = (Banner("caution", text) for text in (*simulated, *fit.cautions))
    return [Banner(tone, str(fit.verdict)), Banner(second, str(support)), *cautions]


def banners_of(fits: "Mapping[str, FitRecord]") -> list[Banner]:
    """Of several fits, each under its name."""
    lead = {name: f"{name}: " * (len(fits) > 1) for name in fits}
    return [Banner(each.tone, lead[name] + each.text) for name, fit in fits.items() for each in fit_banners(fit)]


@cache
def _environment() -> Environment:
    loader = PackageLoader("stockbayes.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render_page(title: str, subtitle: str, banners: Sequence[Banner], sections: Sequence[Section]) -> str:
    parts = [{"title": each.title, "content": _prepared(each.content, each.title)} for each in sections]
    template = _environment().get_template("page.html")
    return template.render(title=title, subtitle=subtitle, banners=banners, sections=parts, version=__version__)


def render_card(title: str, banners: Sequence[Banner], content: Sequence[Block]) -> str:
    """A fragment for a notebook's output."""
    template = _environment().get_template("card.html")
    return template.render(title=title, banners=banners, content=_prepared(content, title))


def _prepared(content: Sequence[Block], title: str) -> list[dict[str, Any]]:
    return [_block(block, title) for block in content]


def _block(block: Block, title: str) -> dict[str, Any]:
    if isinstance(block, str):
        return {"kind": "text", "text": block}
    if isinstance(block, Folded):
        return {"kind": "folded", "title": block.title, "content": _prepared(block.content, block.title)}
    if isinstance(block, Shaded):
        tints = [["", *(f"rgba(86,180,233,{0.7 * shade:.2f})" for shade in row)] for row in block.shades]
        return _block(block.table, title) | {"tints": tints, "numeric": [at > 0 for at in range(block.table.shape[1])]}
    if isinstance(block, pd.DataFrame):
        shown = display_table(block[:_MAX_TABLE_ROWS])
        shown = shown.loc[:, (shown != "").any()]
        numeric = [shown[name].str.fullmatch(r"[-+\d,.e%]*|-?inf").all() for name in shown]
        hidden = max(len(block) - _MAX_TABLE_ROWS, 0)
        return {
            "kind": "table",
            "columns": list(shown),
            "numeric": numeric,
            "rows": shown.values.tolist(),
            "hidden": hidden,
            "tints": None,
        }
    from stockbayes.report.rulers import use_rulers
    from stockbayes.report.style import png_bytes

    use_rulers(block)
    return {"kind": "figure", "png": base64.b64encode(png_bytes(block, dpi=110)).decode(), "alt": f"Figure: {title}"}
