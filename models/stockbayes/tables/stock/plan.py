"""The plan of one table: each column's role, unit and series, and the evidence for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stockbayes.core.errors import AmbiguousInputError, Choice
from stockbayes.core.types import Array
from stockbayes.tables.cells import text_of
from stockbayes.tables.headers import IGNORE, OF
from stockbayes.tables.stock.names import CATCHES, ERROR_KINDS, KINDS, VOCABULARY, Kind
from stockbayes.tables.stock.timing import Calendar, Clock
from stockbayes.tables.table import Column, Table

ASKED, BY_HEADER, BY_FILE = "as asked", "its header", "its file's name or title"


@dataclass
class Entry:
    role: str
    evidence: str
    #: The unit that its values are taken in, and each row's factor into that unit.
    unit: str = ""
    scale: Array | float = 1.0
    #: For an error: the name that its header gives its series, which may be in another table; and its columns here.
    name: str = ""
    owners: list[Column] = field(default_factory=list)
    #: For a survey: each row's series.
    labels: list[str] = field(default_factory=list)
    #: False where a role that is given would not have the same effect, as for an effort of which only some is used.
    can_be_given: bool = True


@dataclass(eq=False)
class Plan:
    table: Table
    calendar: Calendar
    #: What its file's name, or else its title, says of its columns.
    subject: Kind | None
    #: The columns that were made from the labels of a long table.
    spread: list[Column]
    entries: dict[Column, Entry] = field(default_factory=dict)
    #: For a catch that was made halfway between two limits, their columns.
    limits: dict[Column, tuple[Column, Column]] = field(default_factory=dict)

    def of(self, *roles: str) -> list[Column]:
        return [each for each in self.table.columns if each in self.entries and self.entries[each].role in roles]

    @property
    def catches(self) -> list[Column]:
        return self.of(*CATCHES)

    @property
    def surveys(self) -> list[Column]:
        return self.of("index", "abundance")

    @property
    def free(self) -> list[Column]:
        """The columns that nothing has claimed yet."""
        unclaimed = (each for each in self.table.columns if each not in self.entries and not each.used)
        return [each for each in unclaimed if each not in self.calendar.times and each.role != "stock"]

    @property
    def struck(self) -> list[Column]:
        """The catches and series that the plan leaves out. What serves one of them leaves with it."""
        return [each for each in self.of(IGNORE) if self.entries[each].name in KINDS]

    def kind(self, column: Column) -> str:
        role = self.entries[column].role if column in self.entries else ""
        return "catch" if role in CATCHES else role

    def is_declared(self, column: Column) -> bool:
        """Whether its role is known, from the user or from another program's format."""
        return self.table.program is not None or self.entries[column].evidence == ASKED

    def leave(self, column: Column, why: str, is_assumed: bool = True) -> None:
        self.entries[column] = Entry(IGNORE, why, name=self.kind(column))
        if is_assumed:
            self.table.assumptions.append(f"'{column.label}' is not used: {why}.")

    def clock(self, column: Column) -> Clock:
        kinds = {each: self.kind(each) for each in (*self.of(*KINDS, *CATCHES), *self.struck)}
        clock = self.calendar.clock(column, {column: "index", **kinds})
        column.years = clock.years
        return clock

    def values(self, column: Column) -> Array:
        """Those of a catch, an effort or a survey, in its entry's unit."""
        rule = "positive" if column in self.surveys else "non-negative"
        return self.table.numbers(column, rule) * self.entries[column].scale  # type: ignore[arg-type]

    def giving(self, roles: Mapping[Column, str]) -> dict[str, str]:
        """The option that gives columns these roles. A catch between limits is known by theirs."""
        entries = []
        for column, role in roles.items():
            limits = zip(self.limits.get(column, ()), ("low", "high"), strict=False)
            for each, own in list(limits) or [(column, role)]:
                entries.append(f"{self.table.entry(each)}:{IGNORE if role == IGNORE else own}")
        return {"roles": ",".join(entries)}

    def sample(self, *columns: Column) -> tuple[str, list[float]]:
        """The first year that is fullest in these columns, and their values in it."""
        values = np.nan_to_num([each.rough_numbers for each in columns])
        at = int((values > 0).sum(axis=0).argmax())
        return text_of(self.calendar.key.cells[at]), values[:, at].tolist()

    def question(self, problem: str, readings: Mapping[str, Mapping[Column, str]]) -> AmbiguousInputError:
        choices = [Choice(meaning, self.giving(roles)) for meaning, roles in readings.items()]
        return AmbiguousInputError(f"{self.table.source}: {problem}", choices)

    def serving(self, role: str, owner: Column) -> str:
        """The role of an error that belongs to this column."""
        return role + OF + self.table.entry(owner).rpartition(":")[2]

    def record(self) -> None:
        """Write the plan on the table's columns, where the inputs and the app find it."""
        for column, entry in self.entries.items():
            role = "series" if column.role == "series" else entry.role
            column.read_as, column.evidence, column.unit = role, entry.evidence, entry.unit or column.unit
            if column in self.limits:
                column.evidence = "made halfway between its limits"
            column.series = column.series or (entry.owners[0].series if entry.owners else None)
            is_made = not column.position and (
                column not in self.spread or column in self.limits or role in ERROR_KINDS
            )
            if is_made or role not in VOCABULARY.choices or not entry.can_be_given or column.role == "value":
                column.setting = ""
            elif role in ERROR_KINDS and entry.owners:
                column.setting = self.serving(role, entry.owners[0])
            else:
                column.setting = role + OF + entry.name if role in ERROR_KINDS and entry.name else role
