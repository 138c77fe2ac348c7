"""Catch advice in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stockbayes.advice import options_report, rule_report
from stockbayes.advice.catch_search import takes_catches
from stockbayes.advice.ensemble import EnsembleRecord
from stockbayes.advice.ensemble_status import ensemble_sentences
from stockbayes.advice.outlook import NO_CATCH
from stockbayes.core.fit_record import NO_RISKS, fits_of
from stockbayes.report import text
from stockbayes.report.document import Document
from stockbayes.report.empirical import counted_sentence
from stockbayes.report.numbers import percent
from stockbayes.report.page import Banner, Block, Section, caution_banners
from stockbayes.report.summary import fit_rows, leading_count, status_sentences

if TYPE_CHECKING:
    from stockbayes.advice.catch_options import Advice
    from stockbayes.advice.rule_advice import RuleAdvice

_NO_ADVICE = "No catch is advised."
_OTHER_TABLES = "The CSV files have more, for other committees. To see it all, add --all-tables or all_tables=True."


def option_sections(advice: Advice) -> list[Section]:
    """The tables of the advice, for another report that gives its cautions."""
    return _sections(advice, advice.tables.matrix, has_levels=False)


def option_blocks(advice: Advice) -> list[Block]:
    """The same with the cautions, and with no headings and no strategy matrix."""
    content = (block for section in _sections(advice, False, False) for block in section.content)
    return [*(f"Caution: {each}" for each in advice.cautions), *content]


def _sections(advice: Advice, has_matrix: bool, has_levels: bool) -> list[Section]:
    sections = []
    if advice.by_rule:
        sections.append(Section("Advice by rule", rule_report.rule_blocks(advice.by_rule, advice.tables.outlook)))
        if has_matrix:
            sections.append(rule_report.matrix_section(advice.by_rule))
    if len(advice.shown_options):
        sections.append(options_report.options_section(advice))
    if has_levels:
        sections.append(options_report.levels_section(advice))
    return sections


def advice_document(advice: Advice) -> Document:
    sections = _sections(advice, advice.tables.matrix, advice.tables.levels)
    if not advice.all_tables:
        sections.append(Section("Other tables", [_OTHER_TABLES]))
    banners = caution_banners([*advice.cautions, *advice.fit.joint_cautions])
    return Document("Catch advice", sections, fits_of(advice.fit), banners, summary=lambda: advice_summary(advice))


def advice_blocks(advice: Advice | str) -> list[Block]:
    """The warnings that go before any catch; then the leading rule's catch and its risk, or why there is none."""
    if isinstance(advice, str):
        return [_NO_ADVICE, advice]
    fits = fits_of(advice.fit).values()
    warnings = [] if all(fit.converged for fit in fits) else ["The fit has NOT CONVERGED, so set no quota from it."]
    is_grave = warnings or advice.is_depleted or any(fit.support == "unsupported" for fit in fits)
    banners = [Banner("bad" if is_grave else "caution", each) for each in (*warnings, *advice.cautions)]
    if advice.by_rule is None or not advice.by_rule.rules:
        reason = "No harvest control rule was run on this fit." if advice.fit.gives_risks else NO_RISKS
        if takes_catches(advice.fit):
            reason += " The catch options show where constant catches lead."
        return [*banners, _NO_ADVICE, reason]
    catch, *others = rule_report.headlines(advice.by_rule, worded=True)
    details = [
        *_consequences(advice, advice.by_rule),
        counted_sentence(advice.fit, advice.empirical),
        *others[len(advice.by_rule.rules) - 1 :],
        *advice.by_rule.notes,
        *advice.fit.model.catch_notes,
    ]
    return [*banners, catch, " ".join(details)]


def _consequences(advice: Advice, by_rule: RuleAdvice) -> list[str]:
    """Where the leading rule's catch leads, by the criterion of the table that has its row."""
    if advice.tables.outlook:
        sentences = [*text.marked(advice.fit, [_next_year(by_rule)]), *rule_report.crowding_sentences(by_rule)]
    else:
        sentences = text.marked(advice.fit, [options_report.held_sentence(advice, by_rule)])
    if interim := rule_report.interim_phrases(by_rule):
        sentences.append(f"This assumes that {' and '.join(interim)}.")
    return sentences


def _next_year(advice: RuleAdvice) -> str:
    row, measures = advice.outlook.iloc[0], advice.simulator.measures
    unfished = advice.outlook.loc[advice.outlook["option"] == NO_CATCH, "limit_risk"].to_numpy()
    beside = f" ({percent(unfished[0])} with no catch)" if len(unfished) and row["catch"] > 0 else ""
    return (
        f"{'With that catch' if row['catch'] > 0 else 'With no catch'}, {measures.status} in {row['year'] + 1} is "
        f"{row['status_after']:.2f} (95% credible interval {row['status_q025']:.2f} to {row['status_q975']:.2f}), "
        f"and the risk that it is below the limit of {measures.limit:.3g} is {percent(row['limit_risk'])}{beside}."
    )


def advice_summary(advice: Advice) -> list[Section]:
    """The rows of the summary of advice.html, which opens with the advice."""
    if isinstance(advice.fit, EnsembleRecord):
        status = ensemble_sentences(advice.fit)
    else:
        status = status_sentences(advice.fit)
        status = status[: leading_count(status)]
    return [Section("Advice", advice_blocks(advice)), *fit_rows(advice.fit, status)]
