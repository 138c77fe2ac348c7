"""For a family whose headers each have one role: what it asks, or says, where a guess would change the answer.

For the seal, crab and squirrel models, the user is asked about two columns for one series; about standard errors under
0.2% of their values and all below 2, which may be CVs; and about a year's pup counts marked low and high, or fitted. A
bare ``cv`` or ``se`` to the right of an ignored column of numbers is left out too, unless it is given a role. Unread
numbers whose header suggests removals, a survey, or the table's only errors get a caution, until they have a role or
are ignored. For every model, so does a file of numbers that is skipped in a folder.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np

from stockbayes.core.errors import AmbiguousInputError, Choice
from stockbayes.core.options import TableOptions
from stockbayes.core.types import Array
from stockbayes.tables.cells import text_of
from stockbayes.tables.headers import IGNORE, header_keys, words
from stockbayes.tables.splits import labels_of, listed
from stockbayes.tables.table import Column, Table

_LIMIT = re.compile(r"low(er)?|lo|high|hi|upper|min(imum)?|max(imum)?|[lu]c[il]|ci")
_ERROR = re.compile(r"cv|se|sd|std|кв")
#: The words of a column that describes a series, and is none itself.
_COMPANION = re.compile(rf"{_LIMIT.pattern}|{_ERROR.pattern}|n|samples?|month|day|date|id|total|all|всего|итого")
_DATA = re.compile(
    r"(by)?catch(es)?|harvest\w*|kill\w*|landings?|discards?|removals?|(dead)?loss(es)?|lost|illegal|poach\w*|"
    r"surveys?|census|counts?|abundance|biomass|cpue|index|вылов|прилов|добыча|учет|численность|съемка"
)
_ACCOUNT = re.compile(rf"{_LIMIT.pattern}|fit|fitted|predicted|modell?ed")
#: No survey of wild animals has so small a CV; and no log-scale error is so large.
_LEAST_CV, _MOST_LOG_SE = 0.002, 2.0


def giving(meaning: str, options: TableOptions, *roles: tuple[Table, Column, str]) -> Choice:
    """The choice that gives these columns these roles, and keeps the user's others."""
    new = {table.entry(column): role for table, column, role in roles}
    kept = [entry for entry in options.roles if entry.rpartition(":")[0] not in new]
    return Choice(meaning, {"roles": ",".join([*kept, *(f"{entry}:{role}" for entry, role in new.items())])})


def example(table: Table, column: Column) -> str:
    """The column's first value, with its year."""
    at, key = int(np.argmax(column.filled)), table.find("year")
    return text_of(column.cells[at]) + (f" in {text_of(key.cells[at])}" if key else "")


def choose_among_copies(tables: Sequence[Table], options: TableOptions, series: Collection[str]) -> None:
    """Ask which of several columns with one of these roles is meant, as with the same numbers in two units."""
    for table in tables:
        for role in series:
            if len(copies := [column for column in table.columns if column.role == role]) > 1:
                choices = [
                    giving(
                        f"'{kept.label}' alone, which has {example(table, kept)}",
                        options,
                        *((table, each, IGNORE) for each in copies if each is not kept),
                    )
                    for kept in copies
                ]
                headers = " and ".join(f"'{column.label}'" for column in copies)
                raise AmbiguousInputError(f"{table.source}: {headers} would each be read as {role}.", choices)


def choose_among_accounts(table: Table, values: Column, options: TableOptions) -> None:
    """Where a year may have several surveys, its low and high, or its observed and fitted, are not two of them."""
    years = table.years()
    for column in (each for each in table.columns if each.role is None and each.name and not each.used):
        labels = labels_of(column)
        differ = len(set(zip(years, labels, strict=True))) > len(set(years))
        if differ and any(_ACCOUNT.fullmatch(label.casefold()) for label in labels):
            choices = [
                Choice(
                    f"'{label}' alone, which has {text_of(values.cells[at])} in {years[at]}",
                    {"rows": ",".join([*options.rows, f"{table.label}:{column.name}:{label}".lstrip(":")])},
                )
                for label, at in {label: labels.index(label) for label in labels if label}.items()
            ]
            choices.append(giving("Each row is a survey of its own", options, (table, column, IGNORE)))
            problem = f"{table.place(None, column)}: a year's rows may be accounts of one number ({listed(labels)})."
            raise AmbiguousInputError(problem, choices)


def is_error_of(table: Table, error: Column, series: Column) -> bool:
    """Whether a bare ``cv`` or ``se`` is this series'. It leaves with an ignored series on its left."""
    if error.owner:
        return error.owner in {series.role, *header_keys(series.header, series.position)}
    between = [each for each in table.columns + table.ignored if each.position < error.position and _is_series(each)]
    nearest = max(between, key=lambda each: each.position, default=series)
    if error.is_given or not _ERROR.fullmatch(error.name) or nearest.role not in {None, IGNORE}:
        return True
    if nearest.position < series.position < error.position:
        return True
    if nearest.role == IGNORE:
        remedy = f"If it is that of '{series.label}', give it the role {error.role}."
        leave_out(table, error, f"is the error of '{nearest.label}', and is left out with it. {remedy}")
        return False
    table.cautions.append(
        f"{table.place(None, error)} is taken as the error of '{series.label}'. If it is that of '{nearest.label}', "
        "give it the role ignore."
    )
    return True


def leave_out(table: Table, column: Column, reason: str) -> None:
    table.assumptions.append(f"'{column.label}' {reason}")
    table.columns.remove(column)
    table.ignored.append(column)
    column.role = IGNORE


def check_error_scale(
    table: Table, error: Column, errors: Array, values: Array, cv: str, options: TableOptions
) -> None:
    """Ask about standard errors that are far too small to be in their values' unit. ``cv`` is the role of a CV."""
    both = np.flatnonzero((errors > 0) & (values > 0))
    if error.is_given or not len(both):
        return
    if np.median(errors[both] / values[both]) < _LEAST_CV and error.rough_numbers[both].max() < _MOST_LOG_SE:
        written, relative = text_of(error.cells[both[0]]), errors[both[0]] / values[both[0]]
        choices = [
            giving(f"A CV, or an error of the logarithm: {example(table, error)}", options, (table, error, cv)),
            giving(
                f"In its values' unit: {written} is a CV of {relative:.2g}", options, (table, error, str(error.role))
            ),
        ]
        raise AmbiguousInputError(f"{table.place(None, error)}: these errors are tiny beside their values.", choices)


def caution_unread(tables: Sequence[Table]) -> None:
    """Name the unread numbers that may be removals, a survey, or the only errors that a table has."""
    for table in tables:
        has_errors = any(each.used and _ERROR.fullmatch((each.role or "").rpartition("_")[2]) for each in table.columns)
        unread = [each for each in table.columns if not each.used and (each.rough_numbers > 0).any()]
        data = [each for each in unread if _is_series(each) and _says(each, _DATA)]
        errors = [each for each in unread if each.owner or _says(each, _LIMIT) or _says(each, _ERROR)]
        if names := [f"'{each.label}'" for each in (data if has_errors else data + errors)]:
            table.cautions.append(
                f"{table.source}: {listed(names)} may be data, and went unused. Give such a column its role, or the "
                "role ignore."
            )


def _says(column: Column, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words(column.title)))


def _is_series(column: Column) -> bool:
    return bool(column.header) and bool(np.isfinite(column.rough_numbers).any()) and not _says(column, _COMPANION)
