"""The last step of a plan: the numbers that it leaves unread, where they could be a catch or a survey."""

from collections.abc import Sequence

import numpy as np

from stockbayes.core.errors import Choice
from stockbayes.tables.headers import IGNORE, words
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.rivals import HIGH, LOW, is_multiple
from stockbayes.tables.splits import holds_labels
from stockbayes.tables.stock import names
from stockbayes.tables.stock.columns import is_numeric
from stockbayes.tables.stock.plan import BY_FILE, Plan
from stockbayes.tables.table import Column
from stockbayes.tables.totals import is_total

_FEWEST = 3


def account_for_the_rest(plans: Sequence[Plan], options: ReadingOptions) -> None:
    for plan in plans:
        unread = [each for each in plan.free if each.role in {None, "value"} and is_numeric(each)]
        unread = [each for each in unread if np.nansum(each.rough_numbers) > 0]
        removals = [each for each in unread if plan.catches and _may_be_removals(plan, each)]
        if removals and not options.catch_columns:
            _removals(plan, removals, options)
        unread, surveys = [each for each in unread if each not in removals], []
        # A file of fleets or surveys has any names, so one that is passed over for its name may be passed over wrongly.
        is_open = any(entry.evidence == BY_FILE for entry in plan.entries.values())
        is_of_fleets = plan.subject == "catch" and (is_open or any("total" in each.name for each in plan.catches))
        if not is_of_fleets and not any(":" not in entry for entry in options.index_columns):
            _surveys(plan, surveys := [each for each in unread if _may_be_survey(plan, each)])
        others = [each for each in unread if each not in surveys and not names.is_row_number(each)]
        if headers := [each.label for each in others if is_open or names.hints_at_data(each)]:
            plan.table.assumptions.append(f"by their headers, these are no catch or survey: {', '.join(headers)}.")


def _may_be_removals(plan: Plan, column: Column) -> bool:
    # A limit that found neither its pair nor its catch is all that the table has of that fleet.
    stem = " ".join(word for word in words(column.title) if word not in LOW | HIGH | {"lower", "upper"})
    has_catch = any(words(each.title) == words(stem) for each in plan.catches)
    if words(stem) != words(column.title) and names.owners_of(stem)[-1] and not has_catch:
        column = Column.of(stem, names.VOCABULARY)
    is_fleet = plan.subject == "catch" and bool(column.name) and names.may_be_fleet(column)
    is_fleet &= not any(is_total(each.title) for each in plan.catches) and not names.counts_effort(column)
    return names.is_other_removal(column) or (is_fleet and not names.counts_boats(column))


def _removals(plan: Plan, others: list[Column], options: ReadingOptions) -> None:
    """A column that is called the catch is evidence that it has them already. Without one, the user is asked."""
    parts = [each for each in plan.catches if plan.entries[each].role != "total"] or plan.catches
    wholes = [each for each in plan.catches if each.role in {"catch", "total", "value"} or is_total(each.title)]
    if any(map(names.is_other_removal, others)):
        wholes = [each for each in wholes if not names.is_landings(each)]
    is_within = all(
        np.nansum(each.rough_numbers) <= np.nansum(whole.rough_numbers) for whole in wholes for each in others
    )
    if any(is_total(each.title) and (plan.catches[1:] or "total" in each.name) for each in wholes) and is_within:
        return
    headers, adding = ", ".join(each.label for each in others), dict.fromkeys([*plan.catches, *others], "catch")
    is_settled = all(map(plan.is_declared, plan.catches)) or (
        options.discards == "ignore" and any(map(names.is_discards, others))
    )
    if is_settled or (wholes and (is_within or not any(map(names.is_other_removal, others)))):
        remedy = Choice("If they are further removals from the stock", plan.giving(adding))
        plan.table.cautions.append(f"{plan.table.source}: the catch does not count {headers} apart. {remedy}")
        return
    year, values = plan.sample(*parts, *others)
    readings = {
        f"added, which makes the catch of {year} {sum(values):g}": adding,
        f"left out, which makes it {sum(values[: len(parts)]):g}": dict.fromkeys(others, IGNORE),
    }
    raise plan.question(f"{headers} could be further removals from the stock, or something else.", readings)


def _may_be_survey(plan: Plan, column: Column) -> bool:
    values = column.rough_numbers[np.isfinite(column.rough_numbers)]
    if not names.may_be_data(column) or len(set(values)) < _FEWEST or np.median(values) <= 0:
        return False
    is_copy = any(is_multiple(column.rough_numbers, each.rough_numbers) for each in (*plan.catches, *plan.surveys))
    is_count = np.ptp(np.diff(values)) == 0 or ((values % 1 == 0).all() and holds_labels(plan.table, column))
    return not (is_copy or is_count)


def _surveys(plan: Plan, columns: list[Column]) -> None:
    if columns:
        headers = ", ".join(f"'{each.label}'" if each.header else f"column {each.position}" for each in columns)
        choices = (
            Choice("To fit as surveys", plan.giving(dict.fromkeys(columns, "index"))),
            Choice("To leave out with no caution", plan.giving(dict.fromkeys(columns, IGNORE))),
        )
        plan.table.cautions.append(
            f"{plan.table.source}: not used, though the numbers could be a survey or a catch: {headers}. "
            + " ".join(map(str, choices))
        )
