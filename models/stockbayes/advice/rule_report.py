"""Advice by harvest rule, in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.report import text
from stockbayes.report.document import Document
from stockbayes.report.empirical import counted_sentence
from stockbayes.report.numbers import number
from stockbayes.report.page import Block, Folded, InHtml, InText, OnPage, Section, Shaded, input_banners
from stockbayes.report.text import marked
from stockbayes.report.words import column_words, option_words, rule_words

if TYPE_CHECKING:
    from stockbayes.advice.rule_advice import IndexAdvice, RuleAdvice
    from stockbayes.advice.rules.known import Knowledge

TERMS_FILE = "rule_terms.csv"
_MATRIX_COLUMNS = 10


def _change(share: float) -> str:
    return "" if np.isnan(share) else f"{share:+.0%}".replace("-0%", "+0%")


def _amount(catch: float, unit: str) -> str:
    return f"{number(catch, 4)} {'' if unit == 'units of the catch' else unit}".strip()


def _last_year(known: Knowledge) -> str:
    reported = known.years[~np.isnan(known.catches[0])][-1]
    before = "the last advice" if np.isfinite(known.last_advice[0]) else f"the catch of {reported}"
    return f"{before} ({number(float(known.last_amount[0]), 4)})"


def _headline(row: pd.Series, unit: str, before: str, worded: bool = False) -> str:
    rule = rule_words(row["option"]) if worded else f"rule {row['option']}"
    if row["catch"] == 0:
        return f"By the {rule}, there should be no catch in {row['year']}."
    sentence = f"By the {rule}, the catch of {row['year']} is {_amount(row['catch'], unit)}"
    if np.isfinite(row["change"]):
        sentence += f", a change of {_change(row['change'])} from {before}"
    return f"{sentence}."


def headlines(advice: RuleAdvice, worded: bool = False) -> list[str]:
    """A sentence for each rule, then any rebuilding catch. ``worded`` gives each rule its title beside its name."""
    known, simulator, sentences = advice.known, advice.simulator, []
    for rule, (_, row) in zip(advice.rules, advice.outlook.iterrows(), strict=False):
        terms = advice.terms[advice.terms["rule"] == rule.name].set_index("term")["value"]
        sentence = _headline(row, simulator.unit, _last_year(known), worded)
        if rule.sets_intensity and row["catch"] > 0:
            sentence += " That is the median that its hunting intensity would take, and no quota."
        if "overfishing_limit" in terms:
            limit, acceptable = (
                _amount(terms[name], simulator.unit) for name in ("overfishing_limit", "acceptable_catch")
            )
            sentence += (
                f" The overfishing limit (OFL) is {limit} and the acceptable catch (ABC) {acceptable}; both count the "
                "discards and bycatch that die."
            )
        sentences.append(sentence)
    if plan := advice.rebuilding:
        goal = f"at {simulator.measures.target_name} by {plan.year}, with a probability of {plan.probability:.0%}"
        sentences.append(
            f"Even with no catch, the stock will not be {goal}."
            if plan.catch is None
            else f"A catch of {_amount(plan.catch, simulator.unit)} a year from {known.year} has the stock {goal}."
        )
    return marked(advice.source, sentences)


def outlook_table(advice: RuleAdvice) -> pd.DataFrame:
    table, measures, year = advice.outlook, advice.simulator.measures, advice.known.year
    ends = zip(table["status_q025"], table["status_q975"], strict=True)
    further = {
        heading.format(year=year, after=year + 1): table[name].map(number)
        for name, heading in advice.simulator.outlook_headings.items()
    }
    return pd.DataFrame(
        {
            "option": table["option"],
            f"catch {year}": table["catch"].map(lambda catch: number(catch, 4)),
            "change": table["change"].map(_change),
            **further,
            f"{measures.fishing} {year}": table["fishing_ratio"].map(
                lambda ratio: "" if np.isnan(ratio) else f"{ratio:.2f}"
            ),
            f"{measures.status} {year + 1}": table["status_after"].map("{:.2f}".format),
            "95% interval": [f"{low:.2f}-{high:.2f}" for low, high in ends],
            "stock change": table["stock_change"].map(_change),
            "risk": table["limit_risk"],
            "note": table["note"],
        }
    )


def interim_phrases(advice: RuleAdvice) -> list[str]:
    simulator = advice.simulator
    return [
        f"{simulator.first_year + at} is fished at status quo F"
        if np.isnan(catch)
        else f"the catch of {simulator.first_year + at} is {_amount(catch, simulator.unit)}"
        for at, catch in enumerate(advice.interim)
    ]


def outlook_legend(advice: RuleAdvice) -> str:
    simulator, year, taken = advice.simulator, advice.known.year, interim_phrases(advice)
    measures = simulator.measures
    interim = f", and {', '.join(taken)}" if taken else ""
    sentences = [
        f"The catches end in {simulator.first_year - 1}{interim}.",
        f"Each catch is taken in {year} alone.",
        f"Stock change is that of the {simulator.stock_name} from {year} to {year + 1}.",
        f"The risk is the probability that {measures.status} is then below {measures.limit:.3g}.",
    ]
    sentences.append(counted_sentence(advice.source, simulator.is_empirical))
    if simulator.is_empirical:
        sentences.append("A rule's percentile is then of the catches with each draw fishing at its own Fmsy.")
    if measures.reference not in {"", "Fmsy"}:
        sentences.append(f"fmsy fishes at {measures.reference}.")
    return " ".join([*sentences, *advice.notes, *simulator.assumptions])


def terms_table(terms: pd.DataFrame) -> pd.DataFrame:
    working = (terms["term"] + " " + terms["value"].map(lambda value: number(value, 4))).groupby(
        terms["rule"], sort=False
    )
    return working.agg("; ".join).rename("working").reset_index()


def _worded_terms(terms: pd.DataFrame) -> pd.DataFrame:
    return terms_table(terms.assign(term=terms["term"].map(column_words), rule=terms["rule"].map(option_words)))


def worded_options(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(option=table["option"].map(option_words))


def matrices(advice: RuleAdvice) -> dict[str, pd.DataFrame]:
    """By title, each probability with a row for each catch and a column for each of up to ten years."""
    measures, table = advice.simulator.measures, advice.matrix
    healthy, moderate = f"the stock is at or above {measures.target_name}", f"F is at or below {measures.reference}"
    titles = {"both": f"{healthy} and {moderate}", "above_target": healthy, "not_overfishing": moderate}
    years = table["year"].unique()
    shown = table[table["year"].isin(years[np.linspace(0, len(years) - 1, _MATRIX_COLUMNS).round().astype(int)])]
    return {
        f"The probability that {title}, under each constant catch": shown.pivot(
            index="catch", columns="year", values=name
        )
        for name, title in titles.items()
        if table[name].notna().any()
    }


def _percentages(matrix: pd.DataFrame) -> pd.DataFrame:
    return matrix.map("{:.0%}".format).rename(index=lambda catch: f"{catch:,.10g}", columns=str).reset_index()


def _working(terms: pd.DataFrame) -> InText:
    return InText([f"{row.rule}: {row.working}" for row in terms_table(terms).itertuples()])


def options_blocks(table: pd.DataFrame) -> list[Block]:
    return [InText([text.without_warning(table)]), InHtml([worded_options(table)])]


def rule_blocks(advice: RuleAdvice) -> list[Block]:
    content: list[Block] = [InText(headlines(advice)), InHtml(headlines(advice, worded=True))]
    content += [*options_blocks(outlook_table(advice)), outlook_legend(advice)]
    if len(advice.terms):
        content += [_working(advice.terms), Folded("Each rule's working", [_worded_terms(advice.terms)])]
    return content


def matrix_section(advice: RuleAdvice) -> Section:
    content: list[Block] = []
    for title, matrix in matrices(advice).items():
        blocks: list[Block] = [f"{title}:", Shaded(_percentages(matrix), matrix.to_numpy())]
        content += [InHtml(blocks)] if content else blocks
    return Section("Kobe strategy matrix" if advice.simulator.measures.reference else "Strategy matrix", content)


def index_document(advice: IndexAdvice) -> Document:
    unit, options = advice.inputs.units.get("catch", ""), text.without_warning(advice.options)

    def sentences(worded: bool) -> list[str]:
        return [_headline(row, unit, _last_year(advice.known), worded) for _, row in options.iterrows()]

    def figure() -> list[Block]:
        from stockbayes.advice.plots import plot_index

        return [plot_index(advice)]

    content: list[Block] = [InText(sentences(worded=False)), InHtml(sentences(worded=True))]
    content += options_blocks(options.assign(change=options["change"].map(_change)))
    content += [_working(advice.terms), InHtml([_worded_terms(advice.terms)]), *advice.notes]
    sections = [Section("Advice", content), Section("Data", [OnPage(figure), *advice.inputs.notes])]
    banners = input_banners(advice.inputs, advice.cautions)
    return Document("Catch advice by index rule", sections, {}, banners, advice.inputs.title, digits=5)
