"""Units. Catches and absolute abundances must share one: known units are converted, and a clash is refused."""

from collections.abc import Sequence

import numpy as np

from stockbayes.core.errors import AmbiguousInputError, Choice, InputError
from stockbayes.core.types import Array
from stockbayes.tables.headers import IGNORE
from stockbayes.tables.rivals import is_multiple
from stockbayes.tables.splits import columns_named, labels_of
from stockbayes.tables.stock.plan import Entry, Plan
from stockbayes.tables.table import Column, Table
from stockbayes.tables.totals import is_total
from stockbayes.tables.units import factor, is_rate, measure, split_unit

#: The least and the most that a fished stock is likely to be, over its largest catch.
_STOCK_TO_CATCH = 0.5, 500


def give_units(tables: Sequence[Table], entries: Sequence[str]) -> None:
    """Apply the option ``units``."""
    for entry in entries:
        place, _, unit = entry.rpartition(":")
        if not place:
            raise InputError(f"units takes COLUMN:UNIT or FILE:COLUMN:UNIT, not '{entry}'. Add the column's name.")
        for _, column in columns_named(tables, place, "units"):
            column.unit = unit.strip()


def row_units(plan: Plan, column: Column) -> list[str]:
    """Each value's unit: from its header, or else from a column of units. Empty where none is given."""
    units = [column.stated_unit] * len(column.cells)
    if not column.unit and (holder := _unit_column(plan)):
        holder.used, labels = True, labels_of(holder)
        # FLR has a column of this name, with the one word "unique".
        if any(measure(label) or is_rate(label) for label in set(labels)) or len(set(labels) - {""}) > 1:
            units = labels
    return [unit if is_filled else "" for unit, is_filled in zip(units, column.filled, strict=True)]


def _unit_column(plan: Plan) -> Column | None:
    named = (each for each in plan.table.columns if each.name in {"unit", "units", "ед_изм"})
    return next((each for each in named if not each.is_given), None)


def settle_units(plans: Sequence[Plan]) -> None:
    # What a survey caught with its effort makes its index. It is not the fishery's catch.
    fisheries = [plan for plan in plans if plan.catches and not is_surveys_catch(plan)]
    catches = {(plan, column): row_units(plan, column) for plan in fisheries for column in plan.catches}
    target = next((unit for units in catches.values() for unit in units if unit), "")
    for (plan, column), units in catches.items():
        if clash := next((unit for unit in set(units) if unit and factor(unit, target) is None), None):
            problem = f"the catch is in {clash} here and {target} elsewhere, so they cannot be added. Use one unit."
            holder = _unit_column(plan) if len(set(units) - {""}) > 1 else None
            option = {"rows": f"{holder.name}:{target}"} if holder else plan.giving({column: IGNORE})
            choices = [Choice(f"what is in {clash} is the same catch again, and is left out", option)]
            raise AmbiguousInputError(f"{plan.table.place(None, column)}: {problem}", choices)
        _convert(plan, column, units, target)
    for plan in fisheries:
        _refuse_unstated(plan, {column: catches[plan, column] for column in plan.catches if column.filled.any()})
    for plan in plans:
        for column in plan.of("abundance"):
            if plan.kind(column) == "abundance":
                best = _best_copy(plan, column, target)
                _match_catch(plan, best, target)
                if not target:
                    _refuse_other_scale(plan, best, fisheries)


def _refuse_unstated(plan: Plan, units: dict[Column, list[str]]) -> None:
    """Tonnes go without saying. Where one part is said to be in another unit, the rest may well not be."""
    bare = [column for column in units if not any(units[column]) and not is_total(column.title)]
    odd = [each for each in units if measure(max(units[each])) not in (None, measure("t")) and not is_total(each.title)]
    if bare and odd:
        unit, (year, (value, *others)) = max(units[odd[0]]), plan.sample(odd[0], *bare)
        choices = [
            Choice(
                f"'{odd[0].label}' is no further part, and the rest is {sum(others):g} in {year}",
                plan.giving({odd[0]: IGNORE}),
            )
        ]
        for own in dict.fromkeys([unit, *(["t"] if factor(unit, "t") else [])]):
            summed = sum(others) + value * (factor(unit, own) or 1)
            entries = ",".join(f"{plan.table.entry(each)}:{own}" for each in bare)
            choices.append(Choice(f"the rest is in {own}, and they come to {summed:g} {own}", {"units": entries}))
        raise AmbiguousInputError(
            f"{plan.table.place(None, odd[0])} is in {unit}, and '{bare[0].label}' has no unit.", choices
        )


def is_surveys_catch(plan: Plan) -> bool:
    return plan.subject == "index" and bool(plan.of("effort")) and not plan.table.program


def _convert(plan: Plan, column: Column, units: list[str], target: str) -> None:
    factors = {unit: factor(unit, target) or 1.0 for unit in dict.fromkeys(units)}
    entry = plan.entries[column]
    entry.unit, entry.scale = target if any(units) else "", np.array([factors[unit] for unit in units])
    for unit, size in factors.items():
        if size != 1:
            plan.table.assumptions.append(f"'{column.label}' is turned from {unit} into {target}, at {size:.6g} each.")


def standard_error_scale(table: Table, error: Column, plan: Plan, column: Column) -> Array | float:
    """What turns a standard error into the unit that its series, ``column`` of ``plan``, is fitted in."""
    entry, own = plan.entries[column], error.stated_unit
    target = entry.unit or max(row_units(plan, column), default="")
    if not (measure(own) and measure(target)):
        return entry.scale
    if (size := factor(own, target)) is None:
        raise table.error(None, error, f"it is in {own}, and '{column.label}' is in {target}. Use one unit.")
    return size


def _best_copy(plan: Plan, column: Column, target: str) -> Column:
    """Of an abundance and its copies in other units, the one that is known to be in the catch's."""
    stem = split_unit(column.header)[0]
    alike = (each for each in (*plan.of("abundance"), *plan.free) if split_unit(each.header)[0] == stem)
    copies = [each for each in alike if each is not column and is_multiple(each.rough_numbers, column.rough_numbers)]
    if not copies or plan.is_declared(column):
        return column
    group = [column, *copies]
    factors = {each: factor(max(row_units(plan, each)), target) if target else None for each in group}
    if not (known := [each for each in group if factors[each]]):
        year, values = plan.sample(*group)
        readings = {
            f"'{each.label}', which is {value:g} in {year}": dict.fromkeys(group, IGNORE) | {each: "abundance"}
            for each, value in zip(group, values, strict=True)
        }
        raise plan.question(f"'{column.label}' is given in several units. Which is the catch's?", readings)
    best = min(known, key=lambda each: factors[each] != 1)
    # One that has no unit, and the same values, keeps its name and its errors.
    if np.nanmedian(np.abs(column.rough_numbers / best.rough_numbers / (factors[best] or 1) - 1)) < 0.01:
        best = column
    for each in group:
        if each is not best:
            plan.leave(each, f"it is '{best.label}' again, and that is in the catch's unit")
            plan.entries[each].name = "abundance"
    plan.entries[best] = Entry("abundance", "its header, and its unit is the catch's")
    return best


def _refuse_other_scale(plan: Plan, column: Column, fisheries: Sequence[Plan]) -> None:
    """An abundance in kg or kt, beside catches with no unit, is in theirs only if its size suits them."""
    unit, catches = plan.entries[column].unit, [(own, each) for own in fisheries for each in own.catches]
    largest = max((np.nansum(np.fmax.reduce(each.rough_numbers)) for _, each in catches), default=0)
    year, (value,) = plan.sample(column)
    if factor(unit, "t") not in {None, 1} and largest and not _STOCK_TO_CATCH[0] < value / largest < _STOCK_TO_CATCH[1]:
        choices = [
            Choice(
                f"the catch is in {own}, and the abundance of {year} is {value * (factor(unit, own) or 1):g} {own}",
                {"units": ",".join(f"{holder.table.entry(each)}:{own}" for holder, each in catches)},
            )
            for own in ("t", unit)
        ]
        raise AmbiguousInputError(f"{plan.table.place(None, column)} is in {unit}, and the catch has no unit.", choices)


def _match_catch(plan: Plan, column: Column, target: str) -> None:
    units, table = row_units(plan, column), plan.table
    own = next(filter(None, units), "")
    for unit in (each for each in dict.fromkeys(units) if each and factor(each, target or own) is None):
        problem = f"the abundance is in '{unit}' and the {'catch' if target else 'rest of it'} in '{target or own}'"
        if not target or (measure(unit) and measure(target)):
            remedy = f"Convert one or, if it is relative, set roles={table.entry(column)}:index."
            raise table.error(None, column, f"{problem}. {remedy}")
        table.cautions.append(f"Check the units: {problem}, and the model takes them to be the same.")
        return
    _convert(plan, column, units, target or own)
    if not (own and target) and not plan.is_declared(column) and column.filled.any():
        table.assumptions.append(
            f"'{column.label}' is the whole stock, in the catch's unit. If it is relative, set "
            f"roles={table.entry(column)}:index."
        )
