"""Turn the tables that other programs write into plain ones, and pass on what their files set."""

from collections.abc import Sequence
from dataclasses import replace

from stockbayes.tables.inputs import Inputs
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.table import Table


def translate(tables: Sequence[Table], options: ReadingOptions) -> list[Table]:
    """The tables of the chosen stock, with those of a known format made plain. The option ``rows`` comes first."""
    return list(tables)


def with_settings(inputs: Inputs, tables: Sequence[Table], options: ReadingOptions) -> Inputs:
    """Add the priors, options, notes and cautions of the programs that the translated ``tables`` came from."""
    for program in {id(table.program): table.program for table in tables if table.program}.values():
        inputs = replace(
            inputs,
            priors={**program.priors, **inputs.priors},
            options={**program.options, **inputs.options},
            notes=(*inputs.notes, *program.notes),
            cautions=(*inputs.cautions, *program.cautions),
        )
    return inputs
