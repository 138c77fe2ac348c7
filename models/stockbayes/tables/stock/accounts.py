"""Columns that are further accounts of a catch or a survey: its limits, its fitted values, or it in another unit."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from stockbayes.core.observations import year_spans
from stockbayes.tables.cells import text_of
from stockbayes.tables.headers import IGNORE, words
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.rivals import CENTRAL, FITTED, HIGH, LOW, find_rivals, log_ratios, readings_of
from stockbayes.tables.splits import MOST_CHOICES
from stockbayes.tables.stock import names
from stockbayes.tables.stock.columns import is_numeric
from stockbayes.tables.stock.plan import ASKED, Entry, Plan
from stockbayes.tables.table import Column
from stockbayes.tables.units import split_unit

#: Marks that may as well name a place or a gear, as Lower Bay and L for longline do.
_MAYBE_LOW, _MAYBE_HIGH = {"l", "lb", "lower"}, {"h", "u", "ub", "upper"}
_LOW_QUANTILE = re.compile(r"(?<![\d.])[qp]?(0?2[._]5|025|05|5(?=%))%?$", re.IGNORECASE)
_HIGH_QUANTILE = re.compile(r"(?<![\d.])[qp]?(97[._]?5|95)%?$", re.IGNORECASE)
_DERIVED = LOW | HIGH | FITTED | {"ln", "avg", "smooth", "moving", "rolling"}


def _unmarked(column: Column, marks: Collection[str]) -> str | None:
    """Its title without one of the marks, which is a word of it or is joined to either end."""
    said = words(_HIGH_QUANTILE.sub(" high", _LOW_QUANTILE.sub(" low", column.title)))
    if (mark := next((word for word in said if word in marks), None)) is not None:
        return " ".join(word for word in said if word != mark)
    joined = "|".join(sorted(mark for mark in marks if len(mark) > 2))
    match = re.fullmatch(rf"(?:{joined})(.+)|(.+?)(?:{joined})", " ".join(said))
    if len(said) > 1:
        return None
    return match and (match[1] or match[2])


def pair_limits(plan: Plan, options: ReadingOptions) -> None:
    """A low and a high catch give the catch halfway between them, unless a column beside them has it already."""
    if len(plan.of("low")) != len(plan.of("high")):
        raise plan.table.error(
            None, None, "a low catch needs a high one. Give both roles, in pairs from left to right."
        )
    for low, high in zip(plan.of("low"), plan.of("high"), strict=True):
        _line_up(plan, low, high)
        shared = " ".join(word for word in words(low.title) if word in words(high.title))
        _take_range(plan, low, high, shared, options)
    free = [] if options.catch_columns else [each for each in plan.free if is_numeric(each) and not each.is_given]
    highs = {stem: each for each in free if (stem := _unmarked(each, HIGH | _MAYBE_HIGH)) is not None}
    for low in free:
        stem = _unmarked(low, LOW | _MAYBE_LOW)
        if stem is None or stem not in highs:
            continue
        high, probe = highs[stem], Column.of(stem, names.VOCABULARY)
        is_fleet = not (names.kind_of(probe) or names.is_companion(probe) or names.is_other_quantity(probe))
        is_catch = "catch" in {names.kind_of(probe), names.kind_failing_others(probe)}
        if is_catch or (is_fleet and plan.subject == "catch" and not names.error_named(plan.table.name)):
            _judge_pair(plan, low, high, stem, options)


def _judge_pair(plan: Plan, low: Column, high: Column, stem: str, options: ReadingOptions) -> None:
    _line_up(plan, low, high)
    ratios = log_ratios(high.rough_numbers, low.rough_numbers)
    is_sure, is_ordered = _unmarked(low, LOW) is not None, len(ratios) > 0 and (ratios >= 0).all()
    if centre := _centre(plan, low, high, stem):
        for column in (low, high):
            plan.leave(column, f"it is a limit of '{centre.label}'", is_assumed=False)
        plan.table.assumptions.append(
            f"'{low.label}' and '{high.label}' are limits of '{centre.label}', and are not used. To count them as "
            f"its uncertainty, set roles={plan.giving({low: 'low', high: 'high'})['roles']}."
        )
    elif not names.owners_of(stem)[-1] and any(each.role == "catch" for each in plan.table.columns):
        return  # The table has its catch, and these are limits of something else.
    elif is_ordered and (is_sure or (np.median(ratios) < np.log(2) and ratios.std() < 0.15)):
        for column, role in ((low, "low"), (high, "high")):
            plan.entries[column] = Entry(role, "their headers, and one is never above the other")
        _take_range(plan, low, high, stem, options)
    elif is_ordered or (is_sure and len(ratios)):
        year, (one, other) = plan.sample(low, high)
        readings = {
            f"limits of one catch, which is {(one + other) / 2:g} in {year}": {low: "low", high: "high"},
            f"parts, which come to {one + other:g} in {year}": {low: "catch", high: "catch"},
        }
        raise plan.question(f"'{low.label}' and '{high.label}' could be limits, or parts of the catch.", readings)


def _line_up(plan: Plan, low: Column, high: Column) -> None:
    """A long table has a row for each limit. Move the high one beside the low one of its year and fleet."""
    if low in plan.spread:
        keys = list(zip(*(map(text_of, each.cells) for each in (plan.calendar.key, *plan.of("part"))), strict=True))
        lows = {keys[at]: at for at in np.flatnonzero(low.filled).tolist()}
        moved = {lows.get(keys[at], at): high.cells[at] for at in np.flatnonzero(high.filled).tolist()}
        high.cells = [moved.get(at) for at in range(len(keys))]


def _centre(plan: Plan, low: Column, high: Column, stem: str) -> Column | None:
    """The column that two limits are named after or, if their name is no fleet's, one that lies between them."""
    others = [
        each for each in (*plan.catches, *plan.free) if each not in (low, high, *plan.limits) and is_numeric(each)
    ]
    for column in others:
        if [word for word in split_unit(column.header)[0] if word not in CENTRAL] == words(
            stem
        ) and column.filled.any():
            return column
    catches = [each for each in others if names.kind_of(each) == "catch" or plan.kind(each) == "catch"]
    catches = catches or [each for each in others if not names.kind_of(each) and names.may_be_data(each)]
    for group in ([[each] for each in catches] + [catches]) if catches and not names.owners_of(stem)[-1] else []:
        summed = np.nansum([each.rough_numbers for each in group], axis=0)
        if np.mean(((low.rough_numbers <= summed) & (summed <= high.rough_numbers))[low.filled]) > 0.8:
            return group[0]
    return None


def _take_range(plan: Plan, low: Column, high: Column, title: str, options: ReadingOptions) -> None:
    """The catch is taken to be uniform between its limits: its sd is their distance over the root of 12."""
    table, is_asked = plan.table, plan.entries[low].evidence == ASKED
    low.years = high.years = plan.clock(low).years
    ends = pd.DataFrame({"low": plan.values(low), "high": plan.values(high)})
    if alone := year_spans([low.years[at] or 0 for at in np.flatnonzero(ends.count(axis=1) == 1)]):
        table.cautions.append(f"{table.place(None, low)} or '{high.label}' is missing in {alone}. The other stands in.")
    catch = _centre(plan, low, high, title) if is_asked else None
    if low.unit != high.unit:
        raise table.error(None, high, f"it is not in the unit of its low limit, '{low.label}'. Use one unit.")
    made, said = [], f"'{low.label}' and '{high.label}' are the limits of one catch"
    if catch is None:
        title = next((each for each in re.findall(r"[^\W_]+", low.title) if each.casefold() == title), title)
        title = title or (f"{low.title} to {high.title}" if len(plan.of("low")) > 1 else "catch")
        catch = Column.of(title, names.VOCABULARY, ends.mean(axis=1).tolist())
        catch.unit, plan.limits[catch] = low.unit, (low, high)
        made.append(catch)
        plan.spread += [catch] if low in plan.spread else []
        said += ", which is taken as halfway between them"
        if is_asked:
            plan.entries[catch] = Entry("catch", ASKED)
    cv = (ends["high"] - ends["low"]).abs() / np.sqrt(12) / ends.mean(axis=1)
    if options.wants_walk:
        made.append(error := Column.of(f"{catch.title}_cv", names.VOCABULARY, cv.tolist()))
        plan.entries[error] = Entry("cv", "the range between the limits", owners=[catch])
        table.assumptions.append(
            f"{said}. In the default production model, their range gives each year's catch its own error, with a CV "
            f"of about {cv.median():.2g}. To see what a lasting bias would do, fit each limit alone."
        )
    else:
        table.cautions.append(f"{table.source}: {said}. This model does not count their range, so fit each alone too.")
    at = table.columns.index(high) + 1
    table.columns[at:at] = made


def set_copies_aside(plan: Plan) -> None:
    """Beside ``catch``, a header such as ``CatchFit`` or ``catch_kg`` says that it is the same catch again."""
    for group in (plan.catches, plan.surveys):
        bare_last = sorted(group, key=lambda each: not each.unit)
        plain = {tuple(word for word in words(each.title) if word not in CENTRAL): each for each in bare_last}
        for column in (each for each in group if not plan.is_declared(each)):
            stem, unit = split_unit(column.header)
            kept = [word for word in words(re.sub(r"\d+ ?yr", "", column.title)) if word not in _DERIVED]
            if (other := plain.get(tuple(kept))) and _DERIVED & set(words(column.title)):
                plan.leave(column, f"its header makes it a limit or a derived form of '{other.label}'")
            elif (other := plain.get(tuple(stem))) in plan.catches and unit and not other.unit:
                plan.leave(column, f"it is '{other.label}' again, in {unit}")


def choose_among_surveys(plan: Plan) -> None:
    """Two accounts of one survey would count its data twice."""
    surveys = {each.label: each for each in plan.surveys}
    wide = pd.DataFrame({header: each.rough_numbers for header, each in surveys.items()})
    declared = [header for header, each in surveys.items() if plan.is_declared(each)]
    headers, why = find_rivals(wide, declared, are_parts=False)
    if not headers:
        return
    rivals = [surveys[header] for header in headers]
    year, values = plan.sample(*rivals)
    readings = {}
    for meaning, left in readings_of(headers).items():
        kept = " and ".join(f"{value:g}" for header, value in zip(headers, values, strict=True) if header not in left)
        readings[f"{meaning}, which gives {kept} in {year}"] = {surveys[header]: IGNORE for header in left}
    shown = " and ".join(f"{value:g}" for value in values[:MOST_CHOICES])
    readings[f"independent surveys, which are {shown} in {year}"] = {each: plan.kind(each) for each in rivals}
    names_shown = " and ".join(f"'{header}'" for header in headers[:MOST_CHOICES])
    raise plan.question(f"{names_shown} may be the same survey: {why}.", readings)
