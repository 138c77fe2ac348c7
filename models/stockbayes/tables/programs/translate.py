"""Turn the tables that other programs write into plain ones, and pass on what their files set."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stockbayes.core.errors import AmbiguousInputError, Choice, InputError, unknown_name
from stockbayes.core.observations import LeftOut
from stockbayes.core.options import option_text
from stockbayes.tables.cells import text_of
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.programs import spict, stock_synthesis
from stockbayes.tables.table import Table

_MOST_CHOICES = 30


def translate(tables: Sequence[Table], options: ReadingOptions) -> list[Table]:
    """The tables of the chosen stock, with those of a known format made plain. The option ``rows`` comes first."""
    return [plain for table in _of_one_stock(tables, options.stock) for plain in _translated(table, options)]


def _translated(table: Table, options: ReadingOptions) -> list[Table]:
    is_long, is_catch = spict.is_long(table), stock_synthesis.is_catch(table)
    if table.program or not (is_long or is_catch or stock_synthesis.is_index(table)):
        return [table]
    stock = table.find("stock")
    names = table.texts(stock) if stock else []
    if len(set(names)) > 1:
        if options.stock not in names:
            return [table]  # The reader says that one must be chosen.
        table.keep_rows([name == options.stock for name in names])
    table.left_out = LeftOut.by(options)
    if is_long:
        plain = spict.from_long(table)
    else:
        plain = (stock_synthesis.from_catch if is_catch else stock_synthesis.from_index)(table, options)
    if stock:
        for each in plain:
            each.columns.append(replace(stock, cells=stock.cells[:1] * len(each.rows)))
    return plain


def _of_one_stock(tables: Sequence[Table], wanted: str | None) -> list[Table]:
    """One file may have tables for each of several stocks, as a list of inputs in R does."""
    stocks: dict[Table, str] = {}
    for table in tables:
        column = table.find("stock")
        if column and len(names := set(map(text_of, column.cells))) == 1:
            stocks[table] = names.pop()
    by_file = [
        {name for table, name in stocks.items() if table.file == file} for file in {each.file for each in stocks}
    ]
    if all(len(names) == 1 for names in by_file):
        return list(tables)
    names_in_order = list(dict.fromkeys(stocks.values()))
    if wanted is None:
        choices = [
            Choice(_described(name, [table for table in stocks if stocks[table] == name]), {"stock": name})
            for name in names_in_order[:_MOST_CHOICES]
        ]
        files = " and ".join(dict.fromkeys(str(table.file) for table in stocks))
        raise AmbiguousInputError(f"There are {len(names_in_order)} stocks or runs in {files}.", choices)
    if wanted not in names_in_order:
        raise unknown_name("stock", wanted, names_in_order)
    return [table for table in tables if stocks.get(table, wanted) == wanted]


def _described(name: str, tables: Sequence[Table]) -> str:
    for table in tables:
        catches = [each for each in table.columns if each.role == "catch"]
        if not catches and table.name == "catch":
            catches = [each for each in table.columns if each.role is None]
        time = next((each for each in table.columns if each.role in {"year", "time"}), None)
        if catches and time:
            years, values = np.floor(time.rough_numbers), np.nansum([each.rough_numbers for each in catches], axis=0)
            if len(known := years[np.isfinite(years) & (values > 0)]):
                return f"{name}, whose catch in {known.max():.0f} is {np.nansum(values[years == known.max()]):g}"
    return f"{name}, in {' and '.join(table.name for table in tables)}"


def with_settings(inputs: Inputs, tables: Sequence[Table], options: ReadingOptions) -> Inputs:
    """Add the priors, options, notes and cautions of the programs that the translated ``tables`` came from."""
    priors, settings = dict(inputs.priors), dict(inputs.options)
    notes, cautions, assumptions = [*inputs.notes], [*inputs.cautions], [*inputs.assumptions]
    is_model = hasattr(options, "survey_errors")  # An index rule has no priors.
    for source, program in {id(t.program): (t.source, t.program) for t in tables if t.program}.values():
        own_priors = dict(program.priors) if is_model else {}
        own_options = {name: value for name, value in program.options.items() if hasattr(options, name)}
        for given, own in ((priors, own_priors), (settings, own_options)):
            for name, value in own.items():
                if given.setdefault(name, value) != value:
                    raise InputError(f"{source} and another of the files set {name} differently. Give one of them.")
        lacking = [f"the prior of {name}" for name in program.priors if name not in own_priors]
        lacking += [f"{name}={option_text(each)}" for name, each in program.options.items() if name not in own_options]
        notes += program.notes
        cautions += program.cautions
        assumptions += program.assumptions
        if lacking:
            cautions.append(f"{source}: this method has no place for these of its settings: {', '.join(lacking)}.")
    said: dict[str, Any] = {"notes": tuple(notes), "cautions": tuple(cautions), "assumptions": assumptions}
    return replace(inputs, priors=priors, options=settings, **said)
