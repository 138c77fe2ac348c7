"""The words, tables and page of a bridge."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from stockbayes.compare.alike import alike
from stockbayes.compare.bridge_steps import LAST_YEAR, THIS_YEAR
from stockbayes.compare.report import data_titles, shared_trajectories, signed, within_a_sentence
from stockbayes.core.quantities import capitalised
from stockbayes.report.document import Document
from stockbayes.report.final_status import status_labels
from stockbayes.report.numbers import number
from stockbayes.report.page import Banner, Block, InHtml, InText, OnPage, Section
from stockbayes.report.words import CODE, quantity_table, quantity_words

if TYPE_CHECKING:
    from stockbayes.compare.bridge import Bridge

BRIDGE_PAGE = "bridge.html"
BRIDGE_FILES = ("bridge.csv", "bridge_status.csv", "bridge_steps.csv", BRIDGE_PAGE)
_JUDGEMENTS = {
    "reference": "",
    "agrees": "within Monte Carlo error",
    "differs slightly": "detectable, but slight",
    "differs": "enough to matter",
    "cannot tell": "cannot tell",
}
_LEGEND = (
    "Each change is that of the median from the step before, with its Monte Carlo standard error. The verdict also "
    "counts the ends of the interval. Changes interact, so another order of the steps could share them out otherwise."
)


def _status_sentences(bridge: Bridge) -> list[str]:
    fits, old, sentences = bridge.fits, bridge.fits[LAST_YEAR], []
    shared = [label for label in status_labels(old) if all(label in fit.reported for fit in fits.values())]
    for own, label in alike(fits, shared).labels.items():
        before, after = bridge.overall[bridge.overall["quantity"] == label].itertuples()
        sentence = (
            f"{capitalised(within_a_sentence(old, label))} goes from {number(before.median)} to "
            f"{number(after.median)} ({_JUDGEMENTS[after.verdict]})."
        )
        rows = bridge.status[bridge.status["quantity"] == own]
        if own != label and len(rows):
            sentence += f" This year's fit has {number(rows['median'].iloc[-1])} for {rows['year'].iloc[-1]}."
        sentences.append(sentence)
    return sentences


def bridge_sentences(bridge: Bridge) -> list[str]:
    """The status from end to end, and then what each step did."""
    old, table = bridge.fits[LAST_YEAR], bridge.table
    sentences = [] if bridge.converged else ["NOT CONVERGED in part: do not rely on the steps that are marked so."]
    sentences += _status_sentences(bridge)
    if THIS_YEAR in bridge.fits:
        sentences.append("The two fits have the same data and settings.")
    for step, rows in table[table["step"] != LAST_YEAR].groupby("step", sort=False):
        verdicts, mattering = set(rows["verdict"]), rows[rows["verdict"] == "differs"]
        if len(mattering):
            moves = (f"{within_a_sentence(old, row.quantity)} ({_move(bridge, row)})" for row in mattering.itertuples())
            sentences.append(f"The step '{step}' matters for {', '.join(moves)}.")
        elif "cannot tell" in verdicts:
            sentences.append(f"The step '{step}' cannot be judged.")
        elif "differs slightly" in verdicts:
            sentences.append(f"The step '{step}' makes a detectable difference, too slight to matter.")
        else:
            sentences.append(f"The step '{step}' moves nothing beyond Monte Carlo error.")
    return sentences


def _move(bridge: Bridge, row: Any) -> str:
    move = f"{row.relative_change:+.0%}"
    return move if abs(row.shift_sd) > bridge.yardstick.min_shift else f"its interval; the median {move}"


def _step_lines(bridge: Bridge) -> list[Block]:
    lines: list[Block] = []
    for row in bridge.steps.itertuples():
        said = row.changes if row.step in bridge.fits or row.step == THIS_YEAR else f"{row.changes} {row.verdict}"
        if row.step == LAST_YEAR:
            old = bridge.fits[LAST_YEAR]
            said = (
                f"It ends in {old.model.final_year}, and was made by version {old.metadata['versions']['stockbayes']}."
            )
        flag = " NOT CONVERGED." if "NOT CONVERGED" in row.outcome else ""
        lines.append(f"{capitalised(row.step)}. {said.strip()}{flag}")
    return lines


def _with_warnings(shown: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A warning that every fit has is in the banners."""
    is_needed = table["warning"].nunique() > 1 or table["warning"].str.contains("NOT CONVERGED").any()
    return shown.assign(warning=table["warning"]) if is_needed else shown


def _quantity_section(bridge: Bridge) -> Section:
    table, old = bridge.table, bridge.fits[LAST_YEAR]
    changes = [
        ""
        if pd.isna(row.change)
        else f"{'+' if row.change > 0 else ''}{number(row.change, 2)} ± {number(row.change_mcse, 1)}"
        for row in table.itertuples()
    ]
    shown = table[["quantity", "step", "median", "q025", "q975"]].assign(
        change=changes, relative=signed(table["relative_change"], ".1%"), verdict=table["verdict"].map(_JUDGEMENTS)
    )
    shown = _with_warnings(shown, table)
    worded = quantity_table(old, shown).drop(columns=CODE)
    content = [OnPage(lambda: [bridge.plot_steps()]), InText([shown]), InHtml([worded]), _LEGEND, str(bridge.yardstick)]
    return Section(f"Each step, with the status of {old.model.final_year}", content)


def _own_status_section(bridge: Bridge) -> Section:
    status = bridge.status
    shown = _with_warnings(status[["quantity", "step", "year", "median", "q025", "q975"]], status)
    words = [quantity_words(bridge.fits[row.step], row.quantity) for row in status.itertuples()]
    return Section("Each step, in its own final year", [InText([shown]), InHtml([shown.assign(quantity=words)])])


def bridge_document(bridge: Bridge) -> Document:
    unfitted = bridge.steps[bridge.steps["outcome"].isin(["FAILED", "joined to the next"])]
    banners = [
        Banner("bad" if row.outcome == "FAILED" else "caution", f"{capitalised(row.step)}: {row.verdict}")
        for row in unfitted.itertuples()
    ]
    sections = [
        Section("What the bridge shows", bridge_sentences(bridge)),
        Section("The steps", [*_step_lines(bridge), *bridge.notes]),
    ]
    if shared_trajectories(bridge.fits):
        caption = "Medians, with the 95% credible intervals of the first fit and the last."
        sections.append(Section("Trajectories", [OnPage(lambda: [caption, bridge.plot()])]))
    sections.append(_quantity_section(bridge))
    if len(bridge.status):
        sections.append(_own_status_section(bridge))
    return Document("Bridge from last year's fit", sections, bridge.fits, banners, data_titles(bridge.fits.values()))
