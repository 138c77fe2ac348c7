"""Catch advice that prints and writes itself."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stockbayes.advice import catch_options as advice
from stockbayes.advice import rule_advice
from stockbayes.advice.catch_search import Source
from stockbayes.advice.ensemble import Ensemble
from stockbayes.advice.rules.catalogue import RuleSpec
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.report.forecast_report import advice_card, advice_text, write_advice
from stockbayes.report.rule_report import index_card, index_text, write_index_advice
from stockbayes.results.handle import Handle


class Advice(advice.Advice, Handle):
    __doc__ = advice.Advice.__doc__

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write advice.csv, levels.csv, the rules' tables and advice.html."""
        return write_advice(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        return advice_text(self)

    def _repr_html_(self) -> str:
        return advice_card(self)


class IndexAdvice(rule_advice.IndexAdvice, Handle):
    __doc__ = rule_advice.IndexAdvice.__doc__

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write advice.csv, rule_terms.csv and advice.html."""
        return write_index_advice(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        return index_text(self)

    def _repr_html_(self) -> str:
        return index_card(self)


index_advice = IndexAdvice.returned_by(rule_advice.index_advice)


def advise(fit: Source | Any, rules: RuleSpec | Iterable[RuleSpec] | None = None, **given: Any) -> Any:
    """The catch by harvest rule, and constant catches with where they lead, as an ``Advice``.

    ``rules`` are names, ``Rule`` objects or functions; by default, the rule that suits the family. The settings are in
    docs/advice.md, and include any of the family's scenario, such as ``pup_share``. Given a table in place of a fit,
    this is ``index_advice``.
    """
    if isinstance(fit, FitRecord | Ensemble):
        return Advice.of(advice.advise(fit, rules=rules, **given))
    if rules is None:
        raise InputError("advise takes a fit, or a table with an index rule, as rules='rb'. Open a saved fit by load.")
    return index_advice(fit, rules, **given)
