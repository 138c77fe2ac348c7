"""Making the plans. A choice that would change the answer needs evidence; without any, the user is asked.

A step that makes a choice records its evidence in the column's ``Entry``. With none, it raises ``Plan.question``. Mend
a misread by finding the choice that was made without evidence, and not by adding a word to names.py. tables/totals.py
and tables/rivals.py judge whether amounts may be added, for every family.
"""

from collections.abc import Sequence

from stockbayes.core.errors import InputError
from stockbayes.core.observations import LeftOut
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.stock import columns, names
from stockbayes.tables.stock.accounts import choose_among_surveys, pair_limits, set_copies_aside
from stockbayes.tables.stock.amounts import Amounts, plan_catch
from stockbayes.tables.stock.conversion import give_units, settle_units
from stockbayes.tables.stock.errors import attach_errors
from stockbayes.tables.stock.labels import row_names
from stockbayes.tables.stock.long import spread_by_kind
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.stock.timing import Calendar
from stockbayes.tables.stock.unread import account_for_the_rest
from stockbayes.tables.table import Table


def make_plans(tables: Sequence[Table], options: ReadingOptions) -> tuple[list[Plan], list[Amounts]]:
    """The user's word comes first, then a column's header, and then its file's name.

    With the plans come the records of each table's catches, whose totals are settled.
    """
    plans = []
    for table in tables:
        table.left_out = LeftOut.by(options)
        subject = names.kind_named(table.name) or columns.subject_by_title(table)
        spread = spread_by_kind(table, subject is not None)
        plans.append(Plan(table, Calendar(table), subject, spread))
    give_units(tables, options.units)
    columns.take_declared(plans, options)
    for plan in plans:
        columns.find_splits(plan)
        pair_limits(plan, options)
        columns.find_kinds(plan, options)
        set_copies_aside(plan)
    columns.fall_back(plans, options)
    if not any(plan.catches for plan in plans):
        headers = "; ".join(f"{each.source} has {', '.join(c.label for c in each.columns)}" for each in tables)
        raise InputError(f"No catch column was found ({headers}). Call it 'catch', or set the option catch_columns.")
    settle_units(plans)
    catches = [plan_catch(plan) for plan in plans if plan.catches]
    for plan in plans:
        choose_among_surveys(plan)
        attach_errors(plan, plans, options.se_scale)
        for column in plan.surveys:
            title = plan.kind(column) if column.name == plan.kind(column) else column.title
            title = plan.table.name if column.role == "value" and plan.table.name else title
            plan.entries[column].labels = row_names(plan, column, title)
    account_for_the_rest(plans, options)
    return plans, catches
