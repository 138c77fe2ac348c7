"""The words, tables and page of a profile."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from stockbayes.checks.profile_components import MODEL, SERIES
from stockbayes.checks.profile_pulls import CLEAR_Z, CUTOFF, RULED_OUT, conflicts, suited_values
from stockbayes.report.document import Document
from stockbayes.report.numbers import number
from stockbayes.report.page import Banner, InHtml, InText, OnPage, Section
from stockbayes.report.words import quantity_words

if TYPE_CHECKING:
    from stockbayes.checks.profile import Profile

PROFILE_PAGE = "profile.html"
PROFILE_FILES = ("profile.csv", "profile_status.csv", "profile_runs.csv", PROFILE_PAGE)
_STATISTIC = (
    "Each number is a component's log density, averaged over that refit's posterior, as the fall from its own best "
    f"value, with its Monte Carlo standard error. A value counts against a component if the fall is over {CUTOFF:g} by "
    f"{CLEAR_Z:g} such errors. That line is a guide, and not a test."
)
_OF_THE_MODEL = (
    "These do not add up to the posterior. Where there is process error it can absorb a series' misfit, so a series "
    "may also act through them. The density of the process errors rises whenever their standard deviation falls."
)


def _value(value: float) -> str:
    """As it was given, since two of a narrow posterior's values may differ only in their fifth figure."""
    digits = next((digits for digits in range(3, 7) if float(f"{value:.{digits}g}") == value), 6)
    return number(value, digits)


def _values(values: Iterable[float]) -> str:
    return "; ".join(map(_value, values))


def _span(lowest: float, highest: float) -> str:
    return f"of {_value(lowest)}" if lowest == highest else f"from {_value(lowest)} to {_value(highest)}"


def _pull_sentence(row: Any, parameter: str) -> str:
    worse = f"worse by up to {row.largest_change:.2f} (± {row.largest_change_mcse:.2f})"
    best = f"it fits best at {_value(row.best)}"
    if row.pull == "lower":
        return f"{row.component} pulls {parameter} down: {best}, and {worse} above {_value(row.highest)}."
    if row.pull == "higher":
        return f"{row.component} pulls {parameter} up: {best}, and {worse} below {_value(row.lowest)}."
    return f"{row.component} favours a {parameter} {_span(row.lowest, row.highest)}: {best}, and {worse} outside that."


def _agreement(profile: Profile, ways: set[str]) -> str:
    parameter = profile.parameter
    if pairs := conflicts(profile.table):
        named = "; ".join(f"{one} against {other}" for one, other in pairs)
        return f"The series conflict, since no value of {parameter} that was tried suits both of: {named}."
    if shared := set.intersection(*suited_values(profile.table).values()):
        suits = f"a {parameter} {_span(min(shared), max(shared))} suits every series"
        if {"lower", "higher"} <= ways:
            return f"They pull opposite ways, but that falls short of a clear conflict, since {suits}."
        return f"No conflict is clear: {suits}."
    return f"No two series clearly conflict, but no value of {parameter} that was tried suits them all."


def profile_sentences(profile: Profile) -> list[str]:
    """The series that inform the parameter, those that do not, and then the model's other components."""
    pulls, parameter = profile.pulls, profile.parameter
    if pulls.empty:
        return [f"NOT CONVERGED: fewer than two refits converged, so the profile says nothing of {parameter}."]
    series, others = pulls[pulls["kind"] == SERIES], pulls[pulls["kind"] == MODEL]
    informing = series[~series["pull"].isin(["none", "unclear"])]
    flat, unclear = (", ".join(series["component"][series["pull"] == pull]) for pull in ("none", "unclear"))
    sentences = [] if profile.converged else ["NOT CONVERGED in part: this rests on the refits that did converge."]
    sentences += [_pull_sentence(row, parameter) for row in informing.itertuples()]
    if len(informing) > 1:
        sentences.append(_agreement(profile, set(informing["pull"])))
    if informing.empty and not unclear:
        sentences.append(f"No series informs {parameter} by its own fit: none changes by {CUTOFF:g} over these values.")
    elif flat:
        sentences.append(f"These say little of {parameter}, changing by under {CUTOFF:g}: {flat}.")
    if unclear:
        sentences.append(f"Monte Carlo error leaves it unclear whether these inform {parameter}: {unclear}.")
    ways = {"lower": "down", "higher": "up", "between": "from both sides"}
    if acting := [f"{row.component} ({ways[row.pull]})" for row in others.itertuples() if row.pull in ways]:
        sentences.append(f"These other components pull on it: {', '.join(acting)}.")
    if len(ruled_out := profile.runs["value"][profile.runs["outcome"] == RULED_OUT]):
        sentences.append(f"The catches or the model's limits rule out these values: {_values(ruled_out)}.")
    return sentences


def _by_value(profile: Profile, cells: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each value, and a column for each entry of ``column``, from the texts in ``cell``."""
    runs = profile.runs
    wide = cells.pivot(index="value", columns=column, values="cell").reindex(runs["value"])[cells[column].unique()]
    wide = wide.fillna("").reset_index(drop=True).rename_axis(columns=None)
    wide.insert(0, quantity_words(profile.fit, profile.parameter), runs["value"].map(_value), allow_duplicates=True)
    return wide if (runs["outcome"] == "converged").all() else wide.assign(refit=runs["outcome"])


def _change_table(profile: Profile, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.dropna(subset="change")
    cells = [f"{row.change:.2f} ± {row.change_mcse:.2f}".removesuffix(" ± 0.00") for row in rows.itertuples()]
    return _by_value(profile, rows.assign(cell=cells), "component")


def _status_table(profile: Profile) -> pd.DataFrame:
    rows = profile.status
    cells = [f"{number(row.median)} ({number(row.q025)} to {number(row.q975)})" for row in rows.itertuples()]
    words = [quantity_words(profile.fit, label) for label in rows["quantity"]]
    return _by_value(profile, rows.assign(cell=cells, quantity=words), "quantity")


def profile_document(profile: Profile) -> Document:
    runs, table, parameter = profile.runs, profile.table, profile.parameter
    unsound = runs[~runs["outcome"].isin(["converged", RULED_OUT])]
    banners = [Banner("bad", f"At {parameter} = {_value(row.value)}: {row.verdict}") for row in unsound.itertuples()]
    sections = [Section("What the profile shows", [profile.verdict, OnPage(lambda: [profile.plot()])])]
    is_of_model = table["kind"] == MODEL
    if not is_of_model.all():
        sections.append(Section("Change by series", [_change_table(profile, table[~is_of_model]), _STATISTIC]))
    if is_of_model.any():
        changes = _change_table(profile, table[is_of_model])
        sections.append(Section("Change in the model's other components", [changes, _OF_THE_MODEL]))
    if len(profile.status):
        sections.append(Section("Status, as the median and 95% credible interval", [_status_table(profile)]))
    verdicts = [f"At {_value(row.value)}: {row.verdict}" for row in runs.itertuples()]
    count = f"{(runs['outcome'] == 'converged').sum()} of the {len(runs)} values have a converged refit."
    sections.append(Section("The refits", [InText([count]), InHtml(verdicts)]))
    return Document(f"Profile over {parameter}", sections, {"": profile.fit}, banners)
