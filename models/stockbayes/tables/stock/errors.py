"""The standard errors, CVs and factors on errors: the columns that they belong to, and their values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from stockbayes.core.errors import AmbiguousInputError
from stockbayes.core.types import Array
from stockbayes.tables.headers import IGNORE, normalise, words
from stockbayes.tables.rivals import CENTRAL
from stockbayes.tables.stock import names
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.table import Column
from stockbayes.tables.units import measure

_MAX_CV = 3.0
#: Beyond these, a standard error is unlikely to be in the units of its series.
PLAUSIBLE_CV = 0.01, 2.0
#: Where a value has several errors, the one that is least open to misreading comes first.
_PREFERENCE = ("log_se", "cv", "se")


def attach_errors(plan: Plan, plans: Sequence[Plan], se_scale: str) -> None:
    """An error belongs to the column that it is named after, or else to the one on its left, and leaves with it."""
    used = [*plan.catches, *plan.of("effort", "index", "abundance")]
    holders = sorted([*used, *_left_out(plan)], key=lambda each: _place(plan, each))
    for column in plan.of(*names.ERROR_KINDS, "sd_factor"):
        entry = plan.entries[column]
        if entry.owners:
            continue
        if not holders:
            gone = [each for other in plans for each in _left_out(other) if words(each.name) == words(entry.name)]
            if gone and not any(words(each.name) == words(entry.name) for other in plans for each in other.surveys):
                plan.leave(column, f"it leaves with '{gone[0].label}'", is_assumed=False)
            continue
        owners = _factor_owners(plan, column, holders) if entry.role == "sd_factor" else _owners(plan, column, holders)
        entry.owners = [each for each in owners if each in used]
        if len(owners) > 1 and entry.role != "sd_factor" and entry.owners:
            raise _whose(plan, column, entry.owners)
        if owners and not entry.owners:
            plan.leave(column, f"it leaves with '{owners[0].label}'", is_assumed=False)
        elif not owners and column.owner:
            raise plan.table.error(None, column, f"its role names '{column.owner}', which is no series beside it.")
        elif not owners:
            plan.leave(column, "it is of no series here", is_assumed=False)
        elif entry.role == "se" and se_scale != "log" and not plan.is_declared(column) and _may_be_log_scale(column):
            plan.table.assumptions.append(
                f"'{column.label}' is in the units of '{owners[0].label}', unless the option se_scale=log says that "
                "it is on the log scale."
            )
    for owner in plan.surveys:
        for role in names.ERROR_KINDS:
            if len(same := [each for each in plan.of(role) if owner in plan.entries[each].owners]) > 1:
                raise _whose(plan, next((each for each in same if not each.owner), same[1]), plan.surveys)


def _may_be_log_scale(column: Column) -> bool:
    return not measure(column.unit) and not (column.rough_numbers > _MAX_CV).any()


def _whose(plan: Plan, column: Column, owners: list[Column]) -> AmbiguousInputError:
    (year, (value,)), role = plan.sample(column), plan.entries[column].role
    readings = {
        f"it is of '{each.label}', and {value:g} in {year}": {column: plan.serving(role, each)}
        for each in owners
        if not any(other.owner and each in plan.entries[other].owners for other in plan.of(role))
    }
    readings["it is of none that is fitted"] = {column: IGNORE}
    return plan.question(f"it is unclear which series '{column.label}' belongs to.", readings)


def _left_out(plan: Plan) -> list[Column]:
    """The columns of values that the options, or the plan, leave out."""
    left = plan.struck
    for column in plan.table.ignored:
        headed = replace(column, role=names.VOCABULARY.role_of(column.header), is_given=False)
        is_named = names.kind_of(headed) or names.is_survey(headed)
        if not names.error_parts(headed) and (is_named or (plan.subject == "index" and names.may_be_data(headed))):
            left.append(column)
    return left


def _place(plan: Plan, column: Column) -> float:
    """Columns that the reader made stand where their source did, or else last."""
    if column in plan.limits:
        return plan.limits[column][1].position
    return column.position or 1e6 + [*plan.table.columns, column].index(column)


def _before(plan: Plan, column: Column, holders: list[Column]) -> list[Column]:
    return [each for each in holders if _place(plan, each) < _place(plan, column)][-1:]


def _kind(plan: Plan, column: Column) -> str:
    if plan.kind(column) in names.KINDS:
        return plan.kind(column)
    return names.kind_of(Column.of(column.header, names.VOCABULARY)) or "index"


def _owners(plan: Plan, column: Column, holders: list[Column]) -> list[Column]:
    name, before = plan.entries[column].name, _before(plan, column, holders)
    surveys = [each for each in holders if _kind(plan, each) in {"index", "abundance"}]
    if not name:
        if before and before[0] not in surveys and _is_no_surveys(plan, column, surveys):
            return before
        # Any other measurement that stands between may own it just as well.
        others = [each for each in (*plan.free, *plan.table.ignored) if each not in holders and _may_have_errors(each)]
        between = [
            each
            for each in _before(plan, column, sorted([*holders, *others], key=partial(_place, plan)))
            if each in others
        ]
        return (before if before and before[0] in surveys else surveys) + ([] if column.is_given else between)
    if named := [each for each in holders if name in {normalise(each.header), f"#{each.position}"}]:
        return named
    for dropped in (frozenset[str](), CENTRAL | {"size", "t", "kg", "mt"}):
        if named := [each for each in holders if [w for w in words(each.title) if w not in dropped] == words(name)]:
            return named
    if named := [each for each in holders if words(each.name) == words(name)]:
        return named
    role = "abundance" if name in {"pop", "n"} else names.VOCABULARY.role_of(name)
    if name.isdigit() or role == "value" or name in CENTRAL:
        return [each for each in before if each in surveys]
    of_kind = [each for each in holders if _kind(plan, each) == role and not column.owner]
    return of_kind if role != "catch" or len(of_kind) == 1 else []


def _may_have_errors(column: Column) -> bool:
    is_series = names.is_measured(column) or (names.may_be_data(column) and not names.error_parts(column))
    return is_series and len(set(column.rough_numbers[np.isfinite(column.rough_numbers)])) > 2


def _is_no_surveys(plan: Plan, column: Column, surveys: list[Column]) -> bool:
    """An error between the catch and the series is the catch's, if it has other years or they have their own."""
    if not surveys or _place(plan, column) > _place(plan, surveys[0]):
        return not surveys
    has_own = any(_place(plan, each) > _place(plan, surveys[0]) for each in plan.of(*names.ERROR_KINDS))
    return has_own or bool((column.filled & ~np.any([each.filled for each in plan.surveys], axis=0)).any())


def _factor_owners(plan: Plan, column: Column, holders: list[Column]) -> list[Column]:
    name = plan.entries[column].name.replace("_", "")
    if not name:
        return [each for each in holders if each in plan.spread] or _before(plan, column, holders)
    titles = {each: each.name.replace("_", "") for each in holders}
    kinds = {each: _kind(plan, each) for each in holders}
    return [each for each, own in titles.items() if name in {own, own.removeprefix("obs"), kinds[each], kinds[each][0]}]


def errors_of(plan: Plan, column: Column) -> list[Column]:
    return [each for role in _PREFERENCE for each in plan.of(role) if column in plan.entries[each].owners]


def sd_factors(plan: Plan, column: Column) -> Array:
    """Each row's factor on the column's error, or NaN."""
    for each in (each for each in plan.of("sd_factor") if column in plan.entries[each].owners):
        values = plan.table.numbers(each, "positive")
        if (np.nan_to_num(values[column.filled], nan=1) != 1).any():
            return values
    return np.full(len(column.cells), np.nan)


def read_errors(plan: Plan, column: Column) -> Array:
    table, kind = plan.table, plan.entries[column].role
    if kind == "se" and "%" in column.header:
        raise table.error(None, column, "a standard error in percent is a CV. Name the column with _cv.")
    errors = table.numbers(column, "non-negative", percent=kind == "cv")
    for at in np.flatnonzero(errors > _MAX_CV) if kind != "se" else ():
        percent = "If it is a percentage, write 15% as 0.15, or put % in the header of a CV column."
        natural = "If it is in the series' own units, put it beside the series as 'NAME_se'."
        table.reject(int(at), column, f"{errors[at]:g} is too large for a relative error. {percent} {natural}")
        errors[at] = np.nan
    return errors
