"""The library's messages, which speak of code names and flags, in the words of the page's controls."""

from collections.abc import Sequence
from typing import Self

from stockbayes.app.titles import example_words, preset_words, rule_label, sampler_words
from stockbayes.core.definition import Definition
from stockbayes.core.posterior import Posterior
from stockbayes.report.page import Block

__all__ = ["Wording", "example_words", "preset_words", "rule_label", "sampler_words"]


class Wording:
    @classmethod
    def of(cls, family: type[Definition], *sources: Definition | Posterior, kinds: Sequence[type] = ()) -> Self:
        return cls()

    def text(self, message: str) -> str:
        return message

    def blocks(self, content: Sequence[Block]) -> list[Block]:
        return list(content)
