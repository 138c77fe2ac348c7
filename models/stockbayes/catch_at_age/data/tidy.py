"""Tidy tables as records: long, or with the ages or the years across the columns.

What a value is comes from the first of these that says: its header, its row's quantity or kind, its row's fleet, and
the name of its file or sheet.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.names import ALL, Meaning, age_of, meaning_of, unit_in_title
from stockbayes.catch_at_age.data.records import (
    DESCRIPTIONS,
    OLDEST_AGE,
    RECRUITS,
    SHARES,
    SURVEY,
    UNITS,
    UNSTATED,
    WEIGHTS,
    Records,
    survey_name,
)
from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH, INDEX_KINDS, TOTAL_CATCH
from stockbayes.catch_at_age.data.tidy_columns import VOCABULARY, Values, may_be_data, value_columns
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.core.errors import AmbiguousInputError, Choice
from stockbayes.core.types import Array
from stockbayes.tables.cells import is_missing, text_of
from stockbayes.tables.reader import read_tables
from stockbayes.tables.sources import Source
from stockbayes.tables.splits import (
    ALTERNATIVE,
    FISHERY,
    PERIOD,
    declared_parts,
    keep_chosen_rows,
    keeping_options,
    labels_of,
    refuse_alternatives,
    split_named,
)
from stockbayes.tables.table import Column, Table
from stockbayes.tables.units import factor, measure

_MID_YEAR = 0.5
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_tidy(sources: Sequence[Source], options: AgeOptions, records: Records) -> list[Table]:
    """Add the tables' values to ``records``, and return the tables, which say how they were read."""
    tables = read_tables(sources, VOCABULARY, options.decimal, roles=options.roles, missing=options.missing)
    keep_chosen_rows(tables, options.rows)
    declared = declared_parts(tables, options.add_over)
    for table in tables:
        table.left_out = records.left_out
        with keeping_options(options):
            _TidyTable(table, declared, records).read()
    return tables


@dataclass
class _TidyTable:
    table: Table
    #: The columns that the option ``add_over`` names.
    declared: Sequence[Column]
    records: Records
    #: Each column of values, once it has been read.
    numbers: dict[Column, Array] = field(default_factory=dict)
    #: What the table's name or title says; each row's keys; and the other columns that tell rows apart.
    of_table: Meaning = field(init=False)
    keys: pd.DataFrame = field(init=False)
    splits: list[Column] = field(init=False)

    def read(self) -> None:
        table = self.table
        columns = value_columns(table)
        self.of_table = self._table_meaning()
        if columns:
            self.keys = self._keys()
        for values in columns:
            for (quantity, kind, fleet, unit), rows in self.keys.groupby(
                ["quantity", "kind", "fleet", "unit"], sort=False
            ):
                labels = meaning_of(str(quantity)), meaning_of(str(kind))
                self._add(values, rows, self._meaning(values, labels, str(fleet), str(unit)))
        if unread := [each for each in table.columns if not each.used and may_be_data(each)]:
            table.cautions.append(
                f"{table.source}: the numbers under {', '.join(each.label for each in unread)} are not used. To use "
                f"them, give each a role, as with roles={table.entry(unread[0])}:survey, or else ignore."
            )

    def _table_meaning(self) -> Meaning:
        """From its name, or else its title. What a name has beside "catch" is as likely the stock's as a fleet's."""
        titles = [title for title in self.table.titles if not re.match(r"(?i)\W*simulated", title)]
        named = [meaning_of(text) for text in (self.table.name, *titles)]
        meaning = next((each for each in named if each.quantity), named[0])
        unit = next(filter(measure, [meaning.unit, *map(unit_in_title, titles)]), "")
        return replace(meaning, unit=unit)

    def _keys(self) -> pd.DataFrame:
        """For each row: its year, its age, its labels, and the ``part`` of the catch that other columns make it."""
        table = self.table
        keys = pd.DataFrame(index=range(len(table.rows)))
        keys["year"] = table.years() if table.find("year") else np.nan
        keys["age"], keys["is_plus"], keys["is_sum"] = self._ages()
        for role in ("quantity", "kind", "fleet", "unit"):
            keys[role] = ""
            if column := table.find(role):
                keys[role], column.used = labels_of(column), True
        self.splits = [
            each
            for each in table.columns
            if (each in self.declared or each.role == "month" or (each.role is None and split_named(each.title)))
            and len(set(labels_of(each)) - {""}) > 1
        ]
        for column in self.splits:
            if split_named(column.title) == ALTERNATIVE and column not in self.declared:
                refuse_alternatives(table, column)
        return keys

    def _ages(self) -> tuple[Array, Array, Array]:
        """Each row's age, whether that is a plus group, and whether the row is for all ages."""
        count, column = len(self.table.rows), self.table.find("age")
        ages, is_plus, is_sum = np.full(count, np.nan), np.zeros(count, bool), np.zeros(count, bool)
        for at, text in enumerate(self.table.texts(column) if column else []):
            if (age := age_of(text)) and age[0] < OLDEST_AGE:
                ages[at], is_plus[at] = age
            elif text.casefold() == "+gp":
                is_plus[at] = True
            elif re.fullmatch(ALL, text):
                is_sum[at] = True
            elif not is_missing(text) and text != "-1":
                raise self.table.error(at, column, f"'{text}' is not an age. Write a whole number, such as 3 or 7+.")
        if np.isfinite(ages).any():
            ages[is_plus & np.isnan(ages)] = np.nanmax(ages) + 1
        return ages, is_plus, is_sum

    def _meaning(self, values: Values, labels: Sequence[Meaning], fleet: str, unit: str) -> Meaning:
        header, of_table, of_fleet = values.meaning, self.of_table, meaning_of(fleet)
        said = [header, *labels]
        kind = next((each.kind for each in (*said, of_fleet, of_table) if each.kind), "")
        unit = next(filter(None, [*(each.unit for each in said), unit, of_fleet.unit]), "")
        if stated := next((each for each in said if each.quantity), None):
            quantity, name = stated.quantity, stated.fleet
            if quantity == SURVEY and not name and not fleet and (of_table.quantity == SURVEY or of_table.kind):
                name = of_table.fleet
        elif any(each.kind for each in said):
            quantity, name = SURVEY, ""
            if not fleet:
                name = f"{of_table.fleet} {next(each.fleet for each in said if each.kind)}".strip()
        elif self.table.find("quantity") and not fleet and not of_table.quantity:
            return Meaning()
        elif fleet and of_fleet.quantity and of_table.quantity != SURVEY:
            quantity, name = of_fleet.quantity, ""
        elif of_table.quantity:
            quantity, name = of_table.quantity, "" if fleet else of_table.fleet
        elif fleet:
            quantity, name = SURVEY, ""
            if self.table.require("fleet").name != SURVEY and not self.table.find("kind"):
                self.table.assumptions.append(
                    f"{fleet} is a survey. If it is part of the catch, put catch in its name."
                )
        else:
            raise self._question(values.column)
        if quantity in {CATCH, TOTAL_CATCH} and of_fleet.quantity == CATCH:
            fleet = of_fleet.fleet
        if not unit and UNITS.get(quantity) == UNITS.get(of_table.quantity or quantity):
            unit = of_table.unit if factor(of_table.unit, UNITS.get(quantity, "")) or not stated else ""
        return Meaning(quantity, " ".join(filter(None, [fleet, name])), kind, unit)

    def _question(self, column: Column) -> AmbiguousInputError:
        table = self.table
        entries = [table.entry(each) for each in table.columns if each.role == "value"]
        choices = [
            Choice(f"They are the {DESCRIPTIONS[role]}", {"roles": ",".join(f"{entry}:{role}" for entry in entries)})
            for role in (CATCH, SURVEY, "stock_weight", "catch_weight", "maturity", "m")
        ]
        problem = "nothing says what these values are. A name for the file or sheet, such as catch, would."
        return AmbiguousInputError(f"{table.place(None, column)}: {problem}", choices)

    def _add(self, values: Values, keys: pd.DataFrame, meaning: Meaning) -> None:
        table, column = self.table, values.column
        if not meaning.quantity:
            table.cautions.append(f"{table.source}: the rows of '{keys['quantity'].iloc[0]}' are not used.")
            return
        rows = keys.assign(value=self._numbers(column, keys.index, meaning.quantity))
        rows["place"] = [table.place(at, column) for at in keys.index]
        if values.age:
            rows["age"], rows["is_plus"] = values.age
        if values.year:
            rows["year"] = values.year
        for quantity, part in self._by_quantity(rows, meaning, column):
            if quantity in {CATCH, TOTAL_CATCH, SURVEY} and part["year"].isna().any():
                raise table.error(None, column, f"the {DESCRIPTIONS[quantity]} has no years. Add a column named year.")
            if quantity == SURVEY:
                part = pd.concat(
                    [self._survey(own, name, meaning, column) for name, own in self._surveys(part, meaning.fleet)]
                )
            else:
                part = part.assign(value=part["value"] * self._factor(quantity, meaning.unit, column), kind=AT_AGE)
                part["fleet"] = self._parts(part, meaning.fleet, quantity)
            self.records.add(part, quantity=quantity, source=table.brief_source)
            if not column.is_given and column.role == "value" and not (table.find("fleet") or table.find("quantity")):
                column.read_as = quantity
                column.evidence = "the name or title of its table"

    def _numbers(self, column: Column, rows: pd.Index, quantity: str) -> Array:
        if column not in self.numbers:
            is_mixed = self.table.find("quantity") is not None
            self.numbers[column] = self.table.numbers(column, "non-negative", percent=is_mixed or quantity in SHARES)
        return self.numbers[column][rows]

    def _by_quantity(self, rows: pd.DataFrame, meaning: Meaning, column: Column) -> list[tuple[str, pd.DataFrame]]:
        """A catch without ages is a total, and so is one that a long table repeats for each age."""
        quantity, is_mass = meaning.quantity, (measure(meaning.unit) or ("",))[0] == "mass"
        if quantity in WEIGHTS and rows["age"].isna().all() and rows["year"].notna().all():
            if quantity not in {"catch_weight", "landings_weight"}:
                raise self.table.error(None, column, "these weights have no ages. Add a column named age.")
            return [(TOTAL_CATCH, rows)]
        if quantity not in {CATCH, TOTAL_CATCH}:
            return [(quantity, rows)]
        aged = rows[rows["age"].notna()].dropna(subset="value")
        if (quantity == TOTAL_CATCH or is_mass) and (aged.groupby("year")["value"].nunique() <= 1).all():
            return [(TOTAL_CATCH, rows.assign(age=np.nan))]
        # A row that adds up the numbers at age is no total in tonnes.
        totals = rows[rows["age"].isna() & ~(rows["is_sum"] & rows["year"].isin(aged["year"]))].dropna(subset="value")
        parts = [(CATCH, rows[rows["age"].notna()]), (TOTAL_CATCH, totals)]
        return [(name, part) for name, part in parts if len(part)]

    def _factor(self, quantity: str, unit: str, column: Column) -> float:
        if quantity not in UNITS:
            return 0.01 if unit == "%" and "%" not in column.header else 1
        wanted = UNITS[quantity]
        if not unit:
            self.table.assumptions.append(f"the {DESCRIPTIONS[quantity]} is in {wanted}, as no unit is given.")
            return 1
        if unit == "%" and quantity == CATCH:
            return 1
        if (found := factor(re.sub(r"(?i)\b(of )?fish$", "", unit).strip() or "n", wanted)) is None:
            problem = f"the {DESCRIPTIONS[quantity]} is in '{unit}', which cannot be turned into {wanted}."
            raise self.table.error(None, column, f"{problem} Convert it, or correct the unit.")
        if (
            found != 1
            and (note := f"the {DESCRIPTIONS[quantity]} is turned from {unit} into {wanted}.") not in self.table.notes
        ):
            self.table.notes.append(note)
        return found

    def _parts(self, rows: pd.DataFrame, fleet: str, quantity: str) -> list[str]:
        """Which part of the catch each row is: its fleet, and its labels in the columns that split the rows."""
        if quantity not in {CATCH, TOTAL_CATCH, "catch_weight", "weight"}:
            return [""] * len(rows)
        labels = [labels_of(column) for column in self.splits]
        for column in self.splits:
            column.used = True
        return [", ".join(filter(None, [fleet, *(own[at] for own in labels)])) for at in rows.index]

    def _surveys(self, rows: pd.DataFrame, name: str) -> list[tuple[str, pd.DataFrame]]:
        """Where a year has rows for several seasons or gears, each is a survey of its own."""
        splits = [each for each in self.splits if split_named(each.title) in {FISHERY, PERIOD}]
        if not splits or not rows.dropna(subset="value").duplicated(["year", "age"]).any():
            return [(survey_name(name), rows)]
        labels = np.array(labels_of(splits[0]))[rows.index]
        splits[0].used = True
        return [(survey_name(f"{name} {label}"), own) for label, own in rows.groupby(labels)]

    def _survey(self, rows: pd.DataFrame, name: str, meaning: Meaning, column: Column) -> pd.DataFrame:
        rows = rows[~(rows["is_sum"] & rows["age"].notna().any())].assign(fleet=name)
        aged = rows.dropna(subset=["age", "value"]).groupby("year")["value"]
        is_repeated = (aged.size() > 1).any() and (aged.nunique() == 1).all() and not self.table.find("kind")
        if is_repeated or (meaning.kind in INDEX_KINDS and (aged.size() == 1).all() and not self.table.find("kind")):
            rows["age"] = np.nan
        rows["kind"] = np.where(rows["age"].notna(), AT_AGE, meaning.kind or UNSTATED)
        if rows["is_plus"].any() and rows["age"].notna().any():
            self.records.plus_groups[name] = int(rows["age"].max())
        rows["timing"] = self._timing(rows, name)
        effort = self.table.find("effort")
        if effort and (effort.is_given or not re.search(r"(?i)index|[cl]pue|per\b", f"{column.header} {name}")):
            rows["value"] /= self.table.numbers(effort, "positive")[rows.index]
            self.table.assumptions.append(f"{name} is divided by '{effort.label}'.")
        if meaning.kind == RECRUITS and rows["age"].notna().any():
            rows = rows.dropna(subset="value")
        return rows

    def _timing(self, rows: pd.DataFrame, name: str) -> pd.Series:
        """The share of the year that has passed. A row with none has the survey's usual one."""
        table = self.table
        timing = np.full(len(table.rows), np.nan)
        if column := table.find("timing"):
            timing = table.numbers(column, "share")
        elif column := table.find("month"):
            timing = (np.array([self._month(at, column) for at in range(len(table.rows))]) - 0.5) / 12
        own = pd.Series(timing[rows.index], rows.index)
        if own.isna().all():
            table.assumptions.append(f"{name} is at mid-year. A column named timing or month says otherwise.")
            return own.fillna(_MID_YEAR)
        return own.fillna(own.median())

    def _month(self, at: int, column: Column) -> float:
        column.used = True
        text = text_of(column.cells[at]).casefold()
        if is_missing(text):
            return np.nan
        month = _MONTHS.index(text[:3]) + 1 if text[:3] in _MONTHS else self.table.number(at, column)
        if not 1 <= month <= 12:
            raise self.table.error(at, column, f"'{text}' is not a month. Write a number from 1 to 12.")
        return month
