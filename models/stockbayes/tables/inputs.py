"""A model's validated tables, with a record of where they came from."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import pandas as pd

from stockbayes.core.observations import Fault
from stockbayes.tables.headers import IGNORE
from stockbayes.tables.limits import MAX_COLUMNS
from stockbayes.tables.splits import listed
from stockbayes.tables.table import Table

_SIMULATED = re.compile(r"#?\s*simulated\b", re.IGNORECASE)
_RARE = {"faults", "priors", "options", "assumptions", "plan"}


@dataclass(frozen=True)
class Inputs:
    """Tidy tables of numbers and text. They are saved whole in a fit, and any model accepts them as its data."""

    tables: Mapping[str, pd.DataFrame]
    title: str
    #: By series or column name, as the user's headers gave them.
    units: Mapping[str, str] = field(default_factory=dict)
    #: How the sources were read, and credit for them.
    notes: Sequence[str] = ()
    #: What anyone who reads the results must know.
    cautions: Sequence[str] = ()
    simulated: bool = False
    #: Cells that were excused because the options left them out. A model that would use one is refused.
    faults: Sequence[Fault] = ()
    #: Priors and options that the sources gave. A model takes them over, under the user's own.
    priors: Mapping[str, object] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    #: What the reader inferred that bears on the answer, each with its evidence.
    assumptions: Sequence[str] = ()
    #: For each column of the sources: its ``file``, ``column``, ``role``, ``unit``, ``series`` and ``evidence``;
    #: and its ``entry`` and ``setting`` in the option ``roles``. No setting means that the role cannot be given.
    plan: Sequence[Mapping[str, str]] = ()

    @classmethod
    def from_tables(
        cls,
        read: Sequence[Table],
        tables: Mapping[str, pd.DataFrame],
        units: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
        cautions: Sequence[str] = (),
    ) -> Self:
        """Record how ``read`` became ``tables``. A title row that begins with "Simulated" marks the data as such."""
        simulated = any(_SIMULATED.match(remark) for table in read for remark in table.remarks)
        names = dict.fromkeys(table.file.name for table in read)
        return cls(
            tables,
            ", ".join(names) + (" (simulated data)" if simulated else ""),
            {name: unit for name, unit in (units or {}).items() if unit},
            (*(note for table in read for note in table.reading_notes()), *notes),
            tuple(dict.fromkeys([*(caution for table in read for caution in table.cautions), *cautions])),
            simulated,
            [fault for table in read for fault in table.faults],
            assumptions=list(
                dict.fromkeys(f"{table.brief_source}: {each}" for table in read for each in table.assumptions)
            ),
            plan=[row for table in read for row in _plan_rows(table)],
        )

    def with_simulated(self, **tables: pd.DataFrame) -> Self:
        """These inputs with some tables replaced by simulated ones, and labelled so."""
        title = "simulated data" + ("" if self.title.startswith("DataFrame") else f", on the design of {self.title}")
        said: dict[str, Any] = dict.fromkeys(("notes", "cautions", "assumptions", "plan"), ())
        return replace(self, tables={**self.tables, **tables}, title=title, simulated=True, **said)

    def description(self) -> dict[str, Any]:
        """Everything but the tables, in a form that JSON can hold."""
        described = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "tables"}
        return {name: value for name, value in described.items() if value or name not in _RARE}

    @classmethod
    def from_description(cls, tables: Mapping[str, pd.DataFrame], description: Mapping[str, Any]) -> Self:
        return cls(tables, **description)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """In a notebook, what there is. ``tables`` has the numbers."""
        sizes = [
            f"tables['{name}']: {len(table)} rows of {', '.join(map(str, table.columns))}"
            for name, table in self.tables.items()
        ]
        said = [*(f"Assumed: {each}" for each in self.assumptions), *(f"Caution: {each}" for each in self.cautions)]
        printer.text("\n".join([self.title, *sizes, *self.notes, *said]))


def _plan_rows(table: Table) -> Iterator[dict[str, str]]:
    choices = table.vocabulary.choices if table.vocabulary else []
    for column in sorted([*table.columns, *table.ignored], key=lambda each: each.position or MAX_COLUMNS):
        role = column.role if column.used else IGNORE
        usual = "as asked" if column.is_given else "its header" if column.used else "no known header"
        setting = (role if role in choices else "") if column.setting is None else column.setting
        yield {
            **{"file": table.brief_source, "column": column.label, "role": column.read_as or role or "time or label"},
            **{"unit": column.unit, "series": listed(column.series or []), "entry": table.entry(column)},
            "evidence": table.program.name if table.program else column.evidence or usual,
            "setting": "" if column.is_given or table.program else setting,
        }
