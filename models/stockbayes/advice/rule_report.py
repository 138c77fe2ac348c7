"""Advice by harvest rule, in words and tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.advice.outlook import NO_CATCH, shortfall_note
from stockbayes.core.same_units import UNSTATED
from stockbayes.report import text
from stockbayes.report.document import Document
from stockbayes.report.empirical import counted_sentence
from stockbayes.report.numbers import number, percent_cell
from stockbayes.report.page import Block, Folded, InHtml, InText, OnPage, Section, Shaded, input_banners
from stockbayes.report.text import marked
from stockbayes.report.words import column_words, option_words, rule_words

if TYPE_CHECKING:
    from stockbayes.advice.rule_advice import IndexAdvice, RuleAdvice
    from stockbayes.advice.rules.known import Knowledge

TERMS_FILE = "rule_terms.csv"
DEPLETED = "caution: depleted stock"
_MATRIX_COLUMNS = 15


def _change(share: float) -> str:
    return "" if np.isnan(share) else f"{share:+.0%}".replace("-0%", "+0%")


def _amount(catch: float, unit: str) -> str:
    return f"{number(catch, 4)} {'' if unit == 'units of the catch' else unit}".strip()


def _last_year(known: Knowledge) -> str:
    if np.isfinite(known.last_advice[0]):
        before = "the last advice"
    elif known.stated_interim:
        before = f"the interim catch of {known.stated_interim[0]}"
    else:
        before = f"the catch of {known.years[~np.isnan(known.catches[0])][-1]}"
    return f"{before} ({number(float(known.last_amount[0]), 4)})"


def _ratio(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.2f}"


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
        goal = f"at {simulator.measures.target_name} by {plan.year}, with a probability of {100 * plan.probability:g}%"
        sentences.append(
            f"Even with no catch, the stock will not be {goal}."
            if plan.catch is None
            else f"A catch of {_amount(plan.catch, simulator.unit)} a year from {known.year} has the stock {goal}."
        )
    return marked(advice.source, sentences)


def cautioned(table: pd.DataFrame) -> pd.DataFrame:
    """For a depleted stock, with that said beside every catch."""
    notes = table["note"].map(lambda note: "; ".join(filter(None, [DEPLETED, note])))
    return table.assign(note=table["note"].where(~(table["catch"] > 0), notes))


def outlook_table(advice: RuleAdvice) -> pd.DataFrame:
    table, measures, year = advice.outlook, advice.simulator.measures, advice.known.year
    if len(given := advice.given_rows):
        if table["note"].str.startswith(DEPLETED).any():
            given = cautioned(given)
        table = pd.concat([table, given], ignore_index=True)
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
            f"{measures.fishing} {year}": table["fishing_ratio"].map(_ratio),
            f"{measures.status} {year + 1}": table["status_after"].map("{:.2f}".format),
            "95% interval": [f"{low:.2f}-{high:.2f}" for low, high in ends],
            "stock change": table["stock_change"].map(_change),
            f"risk of {measures.below_limit}": table["limit_risk"].map(percent_cell),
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


def interim_blocks(advice: RuleAdvice) -> list[Block]:
    """What is assumed between the data and the advice, and what that does to the stock."""
    if not advice.interim:
        return []
    table, simulator = advice.interim_years, advice.simulator
    measures, unit = simulator.measures, "" if simulator.unit in {"", UNSTATED} else f" ({simulator.unit})"
    shown = {
        "interim year": table["year"].map(str),
        "assumed": table["basis"],
        f"catch{unit}": table["catch"].map(lambda catch: number(catch, 4)),
        f"{simulator.stock_name}{unit}": table["stock"].map(number),
        measures.status: table["status"].map(_ratio),
        simulator.rate_name: table["fishing"].map(number),
        measures.fishing or "F ratio": table["fishing_ratio"].map(_ratio),
        "note": table["shortfall_risk"].map(shortfall_note),
    }
    return [f"The catches end in {simulator.first_year - 1}. Until the advice, the medians are:", pd.DataFrame(shown)]


def crowding_sentences(advice: RuleAdvice) -> list[str]:
    """Why no catch is worse than a catch, if it is in the outlook."""
    table = advice.outlook
    closed, fished = table[table["option"] == NO_CATCH], table[table["catch"] > 0]
    is_riskier = closed["limit_risk"].max() > fished["limit_risk"].min()
    is_smaller = closed["status_after"].min() < fished["status_after"].max() - 0.005
    return [advice.simulator.crowding] if is_riskier or is_smaller else []


def outlook_legend(advice: RuleAdvice) -> str:
    simulator, year = advice.simulator, advice.known.year
    sentences = [
        f"Each catch is taken in {year} alone.",
        f"Stock change is that of the {simulator.stock_name} from {year} to {year + 1}.",
        f"The risk is the probability of {simulator.measures.below_limit} in {year + 1}.",
    ]
    if simulator.measures.reference not in {"", "Fmsy"}:
        sentences.append(f"The Fmsy rule fishes at {simulator.measures.reference}.")
    return " ".join(sentences)


def _assumptions(advice: RuleAdvice) -> str:
    simulator = advice.simulator
    sentences = [counted_sentence(advice.source, simulator.is_empirical)]
    if simulator.is_empirical:
        sentences.append("A rule's percentile is then of the catches with each draw fishing at its own Fmsy.")
    return " ".join(dict.fromkeys([*sentences, *advice.notes, *crowding_sentences(advice), *simulator.assumptions]))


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
    """By title, each probability with a row for each catch and a column for each year."""
    measures, table = advice.simulator.measures, advice.matrix
    healthy, moderate = f"the stock is at or above {measures.target_name}", f"F is at or below {measures.reference}"
    titles = {"both": f"{healthy} and {moderate}", "above_target": healthy, "not_overfishing": moderate}
    return {
        f"The probability that {title}, under each constant catch": table.pivot(
            index="catch", columns="year", values=name
        )
        for name, title in titles.items()
        if table[name].notna().any()
    }


def shaded_by_year(chances: pd.DataFrame, most: int = _MATRIX_COLUMNS) -> list[Block]:
    """Probabilities with a column for each year. More years than ``most`` go on in further tables."""
    years = np.arange(chances.shape[1])
    parts = [chances.iloc[:, own] for own in np.array_split(years, math.ceil(len(years) / most))]
    return [
        Shaded(part.map(percent_cell, decimals=0).rename(columns=str).reset_index(), part.to_numpy()) for part in parts
    ]


def _working(terms: pd.DataFrame) -> InText:
    return InText([f"{row.rule}: {row.working}" for row in terms_table(terms).itertuples()])


def options_blocks(table: pd.DataFrame) -> list[Block]:
    return [InText([text.without_warning(table)]), InHtml([worded_options(table)])]


def rule_blocks(advice: RuleAdvice, has_outlook: bool = True) -> list[Block]:
    content: list[Block] = [InText(headlines(advice)), InHtml(headlines(advice, worded=True)), *interim_blocks(advice)]
    if has_outlook:
        legend = f"{outlook_legend(advice)} {_assumptions(advice)}"
        if advice.interim:
            content.append(f"The options for {advice.known.year}, after that:")
        content += [*options_blocks(outlook_table(advice)), legend]
    else:
        content.append(_assumptions(advice))
    terms = advice.terms[advice.terms["rule"].isin([rule.name for rule in advice.rules])]
    if len(terms):
        content += [_working(terms), Folded("Each rule's working", [_worded_terms(terms)])]
    return content


def matrix_section(advice: RuleAdvice) -> Section:
    content: list[Block] = []
    for title, matrix in matrices(advice).items():
        blocks: list[Block] = [f"{title}:", *shaded_by_year(matrix.rename(index=lambda catch: f"{catch:,.10g}"))]
        content += [InHtml(blocks)] if content else blocks
    above = advice.matrix.pivot(index="catch", columns="year", values="above_target")
    if (above.iloc[0] < above.max() - 0.005).any():
        content.append(advice.simulator.crowding)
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
