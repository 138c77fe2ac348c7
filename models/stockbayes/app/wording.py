"""The library's messages and report blocks, which speak of code names and flags, in the words of the page."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from stockbayes.app.glossary import Glossary
from stockbayes.app.rewriting import Rewriting
from stockbayes.app.titles import example_words, preset_words, rule_label, sampler_words
from stockbayes.core.definition import Definition
from stockbayes.core.posterior import Posterior
from stockbayes.report.page import Banner, Block, Folded, InHtml, OnPage, Shaded
from stockbayes.report.words import CODE

__all__ = ["Wording", "example_words", "preset_words", "rule_label", "sampler_words"]

#: The columns of tables that hold code names on purpose, or names that the user gave.
_COLUMNS_OF_NAMES = {CODE, "file", "column", "entry", "series", "fleet", "label", "unit", "run", "fit", "variant"}
#: The columns in which a cell of one word is the library's. In any other, it may be the user's data.
_COLUMNS_OF_CODES = {"quantity", "parameter", "rule", "option", "sampler"}


@dataclass(frozen=True)
class Wording:
    """Rewrites text for the page. A file's name, a prior's syntax and, but for a series, what is in quotes all stay."""

    glossary: Glossary

    @classmethod
    def of(
        cls,
        family: type[Definition],
        *sources: Definition | Posterior,
        kinds: Sequence[type] = (),
        names: Iterable[str] = (),
    ) -> Self:
        """It knows the family's controls, those of the dataclasses ``kinds``, and the quantities of the ``sources``.

        ``names`` are further ones that the user gave, such as those of runs, which messages may hold without quotes.
        """
        return cls(Glossary.of(family, sources, kinds, names))

    def text(self, message: str) -> str:
        message = Rewriting(self.glossary, message).result()
        for name in (name for name in self.glossary.series if "_" in name):
            # As the tables and the figures write it, and not within a file's name.
            message = re.sub(rf"(?<![\w./-]){re.escape(name)}(?![\w-]|\.\w)", name.replace("_", " "), message)
        return message

    def blocks(self, content: Sequence[Block]) -> list[Block]:
        return [self._block(block) for block in content]

    def _block(self, block: Block) -> Block:
        if isinstance(block, str):
            return self.text(block)
        if isinstance(block, Banner):
            return replace(block, text=self.text(block.text))
        if isinstance(block, Folded):
            return replace(block, title=self.text(block.title), content=self.blocks(block.content))
        if isinstance(block, InHtml):
            return InHtml(self.blocks(block.content))
        if isinstance(block, OnPage):
            return OnPage(lambda: self.blocks(block.make()))
        if isinstance(block, Shaded):
            return replace(block, table=self._table(block.table))
        if isinstance(block, pd.DataFrame):
            return self._table(block)
        return block

    def _table(self, table: pd.DataFrame) -> pd.DataFrame:
        """A heading of one word stays: the page puts it in words, and formats the column's numbers by it."""
        table = table.reset_index() if table.index.name else table.copy()
        for at, heading in enumerate(table.columns):
            column = table.iloc[:, at]
            if heading in _COLUMNS_OF_NAMES or pd.api.types.is_numeric_dtype(column):
                continue
            cells = {cell for cell in column if isinstance(cell, str)}
            worded = {cell: self.text(cell) for cell in cells if " " in cell or heading in _COLUMNS_OF_CODES}
            if heading == "kind":
                worded = {cell: cell.replace("_", " ") for cell in cells}
            table.isetitem(at, [worded.get(cell, cell) if isinstance(cell, str) else cell for cell in column])
        return table.rename(columns=lambda each: self.text(each) if isinstance(each, str) and " " in each else each)
