"""What each column of a tidy table is: a key, a label, or values; and the age or year that its header stands for."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from stockbayes.catch_at_age.data.keyless import with_age_column
from stockbayes.catch_at_age.data.names import AGE, ALL, Meaning, age_of, is_of_errors, is_plain_count, meaning_of
from stockbayes.catch_at_age.data.records import DESCRIPTIONS, RECRUITS, SURVEY, survey_name
from stockbayes.catch_at_age.data.schema import INDEX_KINDS, TOTAL_CATCH
from stockbayes.tables.cells import parse_year
from stockbayes.tables.headers import YEAR_NAMES, Vocabulary, words
from stockbayes.tables.splits import split_named
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import EARLIEST_YEAR
from stockbayes.tables.units import measure

_INDEX_ROLES = (*INDEX_KINDS, RECRUITS)
_LABELS = {
    "year": (*YEAR_NAMES, "year/age", "years/ages", "год/возраст"),
    "age": ("ages", "age group", "age class", "age/year", "возраст", "edad", "âge", "alter", "alder"),
    "fleet": ("fleet name", "survey name", "index name", "series", "name", "флот"),
    "quantity": ("variable", "type", "slot", "parameter", "measure", "data type"),
    "kind": (),
    "unit": ("units",),
    "timing": ("time of year", "survey time", "survey timing", "year fraction", "fraction of year", "sample time"),
    "month": ("месяц", "survey month"),
    "effort": ("усилие",),
}
VOCABULARY = Vocabulary(
    {**_LABELS, "value": (), **dict.fromkeys((*DESCRIPTIONS, *_INDEX_ROLES), ())},
    keys=("year", "age"),
    key_pattern=AGE + r"|all( ages)?|\+gp",
    reshape=with_age_column,
)
_PLUS_GROUP = re.compile(r"(?i)\+ ?gp|plus.?(group|gp)")
_PREFIXED_AGE = re.compile(r"(?i)(.*?[^\W\d_])[ _.]*((?:age)?[ _.]*\d{1,2}(?:\+|plus)?)")
_FEWEST_PREFIXED = 3


@dataclass(frozen=True)
class Values:
    """A column of values, with what its header says of them."""

    column: Column
    meaning: Meaning
    #: The age, and whether it is a plus group.
    age: tuple[int, bool] | None = None
    year: int | None = None


def value_columns(table: Table) -> list[Values]:
    """Settle each column's role. Those that are left with none are not read."""
    _settle_labels(table)
    columns = [each for each in table.columns if each.role not in _LABELS]
    in_headers = _years_across(table, columns) or _ages_across(table, columns)
    found = []
    for column in columns:
        values = in_headers.get(column) or _named(column, beside_ages=bool(in_headers))
        if values and values.meaning.kind and not values.meaning.quantity and not _is_of_surveys(table):
            values = None  # A bare SSB or recruitment may be another assessment's result.
        if values:
            found.append(values)
            column.role = column.role if column.is_given else values.meaning.quantity or "value"
        else:
            column.role = None
    return found or _surveys_by_header(table, columns)


def _surveys_by_header(table: Table, columns: list[Column]) -> list[Values]:
    """In a table of surveys where no header is known, each column of numbers is a survey of that name."""
    surveys = [each for each in columns if each.header and may_be_data(each)] if _is_of_surveys(table) else []
    for column in surveys:
        column.role, column.evidence = SURVEY, "the name of its table"
        table.assumptions.append(f"'{column.label}' is a survey.")
    return [Values(each, Meaning(SURVEY, survey_name(each.title))) for each in surveys]


def may_be_data(column: Column) -> bool:
    """True for numbers that vary and have no role, and are not errors, sums, row numbers or labels."""
    if column.role or _holds_words(column) or len(set(column.rough_numbers[column.filled])) < 2:
        return False
    is_row_number = column.name in {"x", "id", "unnamed_0"} or (column.position == 1 and not column.header)
    is_derived = is_of_errors(column.title) or re.fullmatch(ALL, column.title) or column.name == "cohort"
    return not (is_row_number or is_derived or split_named(column.title))


def _is_of_surveys(table: Table) -> bool:
    return meaning_of(table.name).quantity == SURVEY


def _holds_words(column: Column) -> bool:
    return bool(np.isnan(column.rough_numbers[column.filled]).sum() > column.filled.sum() / 2)


def _settle_labels(table: Table) -> None:
    """``survey`` may head the surveys' names or their values, and ``season`` the years or parts of them."""
    has_year = any(each.role == "year" and each.name != "season" for each in table.columns)
    for column in (each for each in table.columns if not each.is_given):
        if column.name == "season" and has_year:
            column.role = None
        elif column.name in {"survey", "index", "fishery"} and _holds_words(column):
            column.role = None if table.find("fleet") else "fleet"
        elif column.role in {"quantity", "kind", "unit"} and not _holds_words(column):
            column.role = None
        elif column.role == "unit" and set(column.cells) == {"unique"}:
            column.role = None  # FLR's name for a dimension that is not used.


def _named(column: Column, beside_ages: bool) -> Values | None:
    said = meaning_of(column.header)
    unit = column.unit or said.unit
    if column.is_given:
        role = str(column.role)
        if role == SURVEY or role in _INDEX_ROLES:
            kind = said.kind if role == SURVEY else role
            name = said.fleet if said.quantity == SURVEY else survey_name(column.title)
            return Values(column, Meaning(SURVEY, name, kind, unit))
        if role == "value":
            return Values(column, Meaning(unit=unit))
        return Values(column, Meaning(role, said.fleet if said.quantity else column.title, unit=unit))
    if not column.filled.any() or (_holds_words(column) and (split_named(column.title) or not said.quantity)):
        return None
    if beside_ages and not said.quantity:
        is_tonnage = (measure(unit) or ("",))[0] == "mass" and set(words(column.title)) <= {"total", "tonnes", "t"}
        return Values(column, Meaning(TOTAL_CATCH, unit=unit)) if is_tonnage else None
    if said.quantity or said.kind or is_plain_count(column.header):
        age = re.search(r"(?i)age[ _.]?(\d+)", column.title) if said.quantity == SURVEY else None
        return Values(column, replace(said, unit=unit), (int(age[1]), False) if age else None)
    return None


def _years_across(table: Table, columns: list[Column]) -> dict[Column, Values]:
    if table.find("year") or not table.find("age"):
        return {}
    years = {column: parse_year(column.title.lstrip("XY")) or 0 for column in columns}
    return {
        each: Values(each, Meaning(unit=each.unit), year=year) for each, year in years.items() if year > EARLIEST_YEAR
    }


def _ages_across(table: Table, columns: list[Column]) -> dict[Column, Values]:
    """Headers such as ``3``, ``7+`` or ``age 3``; or, for several ages, with a quantity before: ``weight_3``."""
    if table.find("age"):
        return {}
    found: dict[Column, Values] = {}
    prefixed = {each: _PREFIXED_AGE.fullmatch(each.title) for each in columns if not age_of(each.title)}
    counts = Counter(match[1] for match in prefixed.values() if match)
    for column in columns:
        match, said = prefixed.get(column), Meaning()
        age = age_of(column.title)
        if _PLUS_GROUP.fullmatch(column.title) and found and (before := [*found.values()][-1].age):
            age = before[0] + 1, True
        elif match and counts[match[1]] >= _FEWEST_PREFIXED and not is_of_errors(match[1]):
            said = meaning_of(match[1])
            # survey_1 and survey_2 are two surveys.
            is_age = said.quantity != SURVEY or "age" in words(column.title)
            age = age_of(match[2]) if is_age and (said.quantity or is_plain_count(match[1])) else None
        if age:
            if column.is_given and column.role != "value":
                said = Meaning(SURVEY if column.role in _INDEX_ROLES else str(column.role))
            found[column] = Values(column, replace(said, unit=column.unit or said.unit), age)
    return found
