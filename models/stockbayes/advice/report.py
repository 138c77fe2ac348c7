"""Catch advice in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stockbayes.advice import rule_report
from stockbayes.advice.catch_search import takes_catches
from stockbayes.advice.outlook import NO_CATCH
from stockbayes.core.fit_record import NO_RISKS, fits_of
from stockbayes.report import text
from stockbayes.report.document import Document
from stockbayes.report.empirical import counted_sentence
from stockbayes.report.numbers import percent
from stockbayes.report.page import Banner, Block, Section, caution_banners
from stockbayes.report.summary import STATUS_ROOM, fit_rows, leading_count, status_sentences

if TYPE_CHECKING:
    from stockbayes.advice.catch_options import Advice
    from stockbayes.advice.rule_advice import RuleAdvice

_NO_ADVICE = "No catch is advised."


def _legends(advice: Advice) -> tuple[str, str]:
    fit = advice.fit
    present = fit.project(years=1)
    compared, limited = (fit.quantities[name or present.quantity] for name in (None, present.level_quantity))
    span = f"from {present.first_year} to {present.first_year + advice.years - 1}"
    options = [
        f"Each catch is taken every year {span}. The ratio is the {compared.description} at the end over that at the "
        f"start, with its 95% interval. The risk is the probability that the {limited.description} ends below "
        f"{advice.level:.0%} of its historical maximum. The steady catch leaves even odds of a rise or a fall.",
        *([f"Catches are in {compared.unit}."] if compared.unit else []),
        *fit.model.catch_notes,
        *advice.notes,
        *([] if advice.by_rule or not fit.gives_risks else [counted_sentence(fit, advice.empirical)]),
    ]
    levels = (
        f"Nmax is the largest {limited.description} over the fitted years, and N70, N50 and N30 are 70%, 50% and 30% "
        "of it. The risk is the probability of being below the level as the projection starts."
    )
    return " ".join(options), levels


def option_sections(advice: Advice) -> list[Section]:
    """The advice in short, for another report that gives its cautions."""
    sections = [Section("Advice by rule", rule_report.rule_blocks(advice.by_rule))] if advice.by_rule else []
    if takes_catches(advice.fit):
        table = rule_report.worded_options(advice.constant_options)
        sections.append(Section("Catch options", [_legends(advice)[0], table]))
    return sections


def option_blocks(advice: Advice) -> list[Block]:
    """The same with the cautions, and no headings."""
    content = (block for section in option_sections(advice) for block in section.content)
    return [*(f"Caution: {each}" for each in advice.cautions), *content]


def advice_document(advice: Advice) -> Document:
    sections = []
    if advice.by_rule:
        by_rule = Section("Advice by rule", rule_report.rule_blocks(advice.by_rule))
        sections += [by_rule, rule_report.matrix_section(advice.by_rule)]
    if takes_catches(advice.fit):
        options, levels = _legends(advice)
        sections.append(Section("Catch options", [*rule_report.options_blocks(advice.constant_options), options]))
        sections.append(Section("Reference levels", [text.without_warning(advice.levels), levels]))
    banners = caution_banners(advice.cautions)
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
        reason = "No harvest rule was run on this fit." if advice.fit.gives_risks else NO_RISKS
        if takes_catches(advice.fit):
            reason += " The catch options show where constant catches lead."
        return [*banners, _NO_ADVICE, reason]
    catch, *others = rule_report.headlines(advice.by_rule, worded=True)
    details = [
        *_consequences(advice.by_rule),
        counted_sentence(advice.fit, advice.empirical),
        *others[len(advice.by_rule.rules) - 1 :],
        *advice.by_rule.notes,
        *advice.fit.model.catch_notes,
    ]
    return [*banners, catch, " ".join(details)]


def _consequences(advice: RuleAdvice) -> list[str]:
    row, measures = advice.outlook.iloc[0], advice.simulator.measures
    unfished = advice.outlook.loc[advice.outlook["option"] == NO_CATCH, "limit_risk"].to_numpy()
    beside = f" ({percent(unfished[0])} with no catch)" if len(unfished) and row["catch"] > 0 else ""
    outlook = (
        f"{'With that catch' if row['catch'] > 0 else 'With no catch'}, {measures.status} in {row['year'] + 1} is "
        f"{row['status_after']:.2f} (95% interval {row['status_q025']:.2f} to {row['status_q975']:.2f}), and the risk "
        f"that it is below the limit of {measures.limit:.3g} is {percent(row['limit_risk'])}{beside}."
    )
    sentences = text.marked(advice.source, [outlook])
    if interim := rule_report.interim_phrases(advice):
        sentences.append(f"This assumes that {' and '.join(interim)}.")
    return sentences


def advice_summary(advice: Advice) -> list[Section]:
    """The rows of the summary of advice.html, which opens with the advice."""
    fits, status = fits_of(advice.fit), list[str]()
    for name, fit in fits.items():
        own = status_sentences(fit)
        # Several fits' verdicts take room from their status too.
        own = own[: leading_count(own, STATUS_ROOM // len(fits) ** 2)]
        status += [f"{name}: {' '.join(own)}"] if len(fits) > 1 else own
    return [Section("Advice", advice_blocks(advice)), *fit_rows(advice.fit, status)]
