"""A result as one list of sections, from which come its text, its card in a notebook and its page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from stockbayes.core.files import write_csv, write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.report import text
from stockbayes.report.folder import claim_folder
from stockbayes.report.page import (
    Banner,
    Block,
    InText,
    Section,
    Shaded,
    banners_of,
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
        parts = [text.banners_text(self.banners), *text.verdicts_of(self.fits)]
        for section in self.sections:
            if lines := self._lines(section.content):
                parts.append("\n".join([section.title, *lines]))
        return text.blocks(*parts, *dict.fromkeys(map(text.warnings_text, self.fits.values())))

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

    def _opening(self) -> tuple[list[Banner], Sequence[Section]]:
        if self.summary is not None:
            return [], self.summary()
        return [*self.banners, *banners_of(self.fits)], ()

    def card(self) -> str:
        banners, summary = self._opening()
        title = ". ".join(filter(None, [self.title, self.subtitle or text.headings(self.fits)]))
        return render_card(title, banners, [], [*summary, *self.sections])

    def write(self, page: Path, tables: Mapping[str, pd.DataFrame | None], overwrite: bool) -> Path:
        """Write the page, and these files beside it, and return their folder.

        A table that this result lacks is removed, so that an earlier run's cannot be taken for its own.
        """
        claim_folder(page.parent, [*tables, page.name], overwrite)
        for name, table in tables.items():
            if table is None:
                (page.parent / name).unlink(missing_ok=True)
            else:
                write_csv(page.parent / name, table)
        banners, summary = self._opening()
        subtitle = self.subtitle or text.headings(self.fits)
        write_text(page, render_page(self.title, subtitle, banners, self.sections, summary))
        return page.parent


class Shown:
    """A result that prints itself, and shows itself in a notebook."""

    def _document(self) -> Document:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._document().text()

    def _repr_html_(self) -> str:
        return self._document().card()
