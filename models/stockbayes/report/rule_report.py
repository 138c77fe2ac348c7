"""Advice by harvest rule, in words and tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.advice.rule_advice import IndexAdvice, RuleAdvice
from stockbayes.advice.rules.known import Knowledge
from stockbayes.core.files import write_csv, write_text
from stockbayes.report import text
from stockbayes.report.folder import claim_folder
from stockbayes.report.numbers import number
from stockbayes.report.page import Banner, Block, Folded, Section, Shaded, render_card, render_page
from stockbayes.report.words import column_words, option_words, rule_words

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
    change = f", a change of {_change(row['change'])} from {before}" * bool(np.isfinite(row["change"]))
    return f"By the {rule}, the catch of {row['year']} is {_amount(row['catch'], unit)}{change}."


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
    return ["(unsupported) " * ("unsupported" in advice.source.warning) + each for each in sentences]


def outlook_table(advice: RuleAdvice) -> pd.DataFrame:
    table, measures, year = advice.outlook, advice.simulator.measures, advice.known.year
    ends = zip(table["status_q025"], table["status_q975"], strict=True)
    return pd.DataFrame(
        {
            "option": table["option"],
            f"catch {year}": table["catch"].map(lambda catch: number(catch, 4)),
            "change": table["change"].map(_change),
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
    return " ".join(
        [
            f"The catches end in {simulator.first_year - 1}{', and ' * bool(taken)}{', '.join(taken)}.",
            f"Each catch is taken in {year} alone.",
            f"Stock change is that of the {simulator.stock_name} from {year} to {year + 1}.",
            f"The risk is the probability that {measures.status} is then below {measures.limit:g}.",
            *[f"fmsy fishes at {measures.reference}."] * (measures.reference not in {"", "Fmsy"}),
            *advice.notes,
        ]
    )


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


def rule_text(advice: RuleAdvice) -> list[str]:
    title, matrix = next(iter(matrices(advice).items()))
    return [
        text.paragraphs(headlines(advice)),
        f"{text.table_text(outlook_table(advice))}\n{text.paragraphs([outlook_legend(advice)])}",
        text.paragraphs(f"{row.rule}: {row.working}" for row in terms_table(advice.terms).itertuples()),
        f"{text.paragraphs([title])}\n{text.table_text(_percentages(matrix))}",
    ]


def rule_blocks(advice: RuleAdvice) -> list[Block]:
    working: list[Block] = [Folded("Each rule's working", [_worded_terms(advice.terms)])] if len(advice.terms) else []
    return [*headlines(advice, worded=True), worded_options(outlook_table(advice)), outlook_legend(advice), *working]


def matrix_section(advice: RuleAdvice) -> Section:
    content: list[Block] = []
    for title, matrix in matrices(advice).items():
        content += [f"{title}:", Shaded(_percentages(matrix), matrix.to_numpy())]
    return Section("Kobe strategy matrix" if advice.simulator.measures.reference else "Strategy matrix", content)


def _index_parts(advice: IndexAdvice, worded: bool = False) -> tuple[list[str], pd.DataFrame, list[str]]:
    unit, options = advice.inputs.units.get("catch", ""), text.without_warning(advice.options)
    sentences = [_headline(row, unit, _last_year(advice.known), worded) for _, row in options.iterrows()]
    cautions = [*["The data are simulated."] * advice.inputs.simulated, *advice.cautions]
    return sentences, options.assign(change=options["change"].map(_change)), cautions


def index_text(advice: IndexAdvice) -> str:
    sentences, table, cautions = _index_parts(advice)
    return text.blocks(
        text.paragraphs(cautions, "Caution: "),
        text.paragraphs(sentences),
        text.table_text(table, 5),
        text.paragraphs(f"{row.rule}: {row.working}" for row in terms_table(advice.terms).itertuples()),
        text.paragraphs([*advice.notes, *advice.inputs.notes]),
    )


def index_card(advice: IndexAdvice) -> str:
    sentences, table, cautions = _index_parts(advice, worded=True)
    content: list[Block] = [*sentences, worded_options(table), _worded_terms(advice.terms), *advice.notes]
    banners = [Banner("caution", each) for each in cautions]
    return render_card(f"Catch advice by index rule: {advice.inputs.title}", banners, [*content, *advice.inputs.notes])


def write_index_advice(advice: IndexAdvice, folder: Path, overwrite: bool) -> Path:
    from stockbayes.report.rule_plots import plot_index

    claim_folder(folder, ["advice.csv", TERMS_FILE, "advice.html"], overwrite)
    write_csv(folder / "advice.csv", advice.options)
    write_csv(folder / TERMS_FILE, advice.terms)
    sentences, table, cautions = _index_parts(advice, worded=True)
    sections = [
        Section("Advice", [*sentences, worded_options(table), _worded_terms(advice.terms), *advice.notes]),
        Section("Data", [plot_index(advice), *advice.inputs.notes]),
    ]
    banners = [Banner("caution", each) for each in cautions]
    write_text(
        folder / "advice.html", render_page("Catch advice by index rule", advice.inputs.title, banners, sections)
    )
    return folder
