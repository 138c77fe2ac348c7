"""A result as one list of sections, from which come its text, its card in a notebook and its page.

A result, such as ``Advice``, is one class in its own folder. The report beside it gives those sections, which also
make its Word file.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from stockbayes.core.files import write_tables, write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.report import text
from stockbayes.report.folder import claim_folder, holding
from stockbayes.report.many_fits import MOST_TOLD_APART, banners_together, convergence_banners
from stockbayes.report.page import (
    Banner,
    Block,
    InText,
    Section,
    Shaded,
    in_full,
    render_card,
    render_page,
)


@dataclass(frozen=True)
class Document:
    """The verdicts and the cautions of its ``fits`` are shown with it, in every form."""

    title: str
    sections: Sequence[Section]
    fits: Mapping[str, FitRecord] = field(default_factory=dict)
    #: What must be read before anything else.
    banners: Sequence[Banner] = ()
    subtitle: str = ""
    #: Gives the box that opens a card or a page, in the place of the banners and the verdicts.
    summary: Callable[[], Sequence[Section]] | None = None
    #: The significant figures of the text's tables.
    digits: int = 3

    def text(self) -> str:
        if len(self.fits) > MOST_TOLD_APART:
            parts = [text.banners_text([*self.banners, *banners_together(self.fits)])]
            closing = [text.banners_text(each for each in convergence_banners(self.fits) if each.tone != "good")]
        else:
            parts = [text.banners_text(self.banners), *text.verdicts_of(self.fits)]
            closing = list(dict.fromkeys(map(text.warnings_text, self.fits.values())))
        for section in self.sections:
            if lines := self._lines(section.content):
                parts.append("\n".join([section.title, *lines]).lstrip("\n"))
        return text.blocks(*parts, *closing)

    def _lines(self, content: Sequence[Block]) -> list[str]:
        """A terminal gets no figures, and nothing that a page folds away."""
        lines = []
        for block in content:
            if isinstance(block, str):
                lines.append(text.paragraphs([block]))
            elif isinstance(block, pd.DataFrame | Shaded):
                lines.append(text.table_text(block.table if isinstance(block, Shaded) else block, self.digits))
            elif isinstance(block, InText):
                lines += self._lines(block.content)
        return [line for line in lines if line]

    def opening(self) -> tuple[list[Banner], Sequence[Section]]:
        """The banners, or else the rows of the summary."""
        if self.summary is not None:
            return [], self.summary()
        return [*self.banners, *banners_together(self.fits)], ()

    def card(self) -> str:
        banners, summary = self.opening()
        title = ". ".join(filter(None, [self.title, self.subtitle or text.headings(self.fits)]))
        return render_card(title, banners, [], [*summary, *self.sections])

    def for_page(self) -> "Document":
        """With everything that a page shows made, once, and nothing else."""
        banners, summary = self.opening()
        sections = [Section(each.title, content) for each in self.sections if (content := in_full(each.content))]
        rows = [Section(each.title, content) for each in summary if (content := in_full(each.content))]
        subtitle = self.subtitle or text.headings(self.fits)
        return Document(self.title, sections, {}, banners, subtitle, (lambda: rows) if rows else None)

    def page(self) -> str:
        banners, summary = self.opening()
        return render_page(self.title, self.subtitle or text.headings(self.fits), banners, self.sections, summary)

    def write(self, page: Path, tables: Mapping[str, pd.DataFrame | None], overwrite: bool) -> Path:
        """Write the page, and these files beside it, and return their folder."""
        with holding(page.parent):
            claim_folder(page.parent, [*tables, page.name], overwrite)
            page.unlink(missing_ok=True)
            write_tables(page.parent, tables)
            write_text(page, self.page())
        return page.parent


class Shown:
    """A result that prints itself, and shows itself in a notebook."""

    def _document(self) -> Document:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._document().text()

    def _repr_html_(self) -> str:
        return self._document().card()
