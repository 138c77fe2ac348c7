"""From a user's tables, wide or long, to one table with a row for each year."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array
from stockbayes.fur_seal.columns import HARVEST_WORDS, PLAIN_NUMBERS, VOCABULARY, role_of_age
from stockbayes.fur_seal.counts import CV_NAMES
from stockbayes.fur_seal.dynamics import BULL_AGE, MALE_SHARE
from stockbayes.fur_seal.herd import BACHELOR_COLUMNS, UNAGED
from stockbayes.fur_seal.layout import CHANGE
from stockbayes.fur_seal.options import FurSealOptions
from stockbayes.tables import doubts
from stockbayes.tables.headers import normalise
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.limits import MAX_YEARS
from stockbayes.tables.reader import read_tables
from stockbayes.tables.selection import select_rows
from stockbayes.tables.sources import Source
from stockbayes.tables.table import Column, Rule, Table
from stockbayes.tables.units import measure

_UNHARVESTED = ("harvest_0", "harvest_1")


class _Cells:
    """Values by column and year, each with the place that it came from."""

    def __init__(self) -> None:
        self.values: dict[str, dict[int, float]] = {}
        self.places: dict[tuple[str, int], str] = {}
        self.years: set[int] = set()

    def add(self, name: str, year: int, value: float, place: str, may_repeat: bool) -> None:
        column = self.values.setdefault(name, {})
        self.years.add(year)
        if np.isnan(value):
            return
        if year in column and not (may_repeat and column[year] == value):
            raise InputError(
                f"{place}: {name} in {year} is given again, as {value:g}, after {column[year]:g} at "
                f"{self.places[name, year]}. Keep one value for each year, adding up any parts."
            )
        if name in _UNHARVESTED and value > 0:
            raise InputError(f"{place}: the model has no harvest of males under two years old. Remove these animals.")
        column[year], self.places[name, year] = value, place


def read_herd(sources: Sequence[Source], options: FurSealOptions) -> Inputs:
    """The table ``herd``: ``year, pups, bulls, harvest_2 ... harvest_6, harvest_bulls`` and any optional columns."""
    tables = read_tables(sources, VOCABULARY, options.decimal, roles=options.roles, missing=options.missing)
    harvests = [role for role in VOCABULARY.roles if role.startswith("harvest")]
    doubts.choose_among_copies(tables, options, [*CV_NAMES, *harvests])
    select_rows(tables, options, harvests, {series: series for series in CV_NAMES})
    covariates = _covariate_names(options.covariates, tables)
    cells = _Cells()
    notes: list[str] = []
    cautions: list[str] = []
    for table in tables:
        _match_errors(table, options)
        _read_table(table, covariates, cells, notes)
        harvests_unread = [
            column
            for column in table.columns
            if not column.used and (any(word in column.name for word in HARVEST_WORDS) or column.name == "r")
        ]
        cautions += [
            f"{table.place(None, column)} looks like a harvest and was not used. If it is no total of other columns, "
            "name it 'harvest_2' to 'harvest_6', or 'harvest_bulls'."
            for column in harvests_unread
        ]
        doubts.caution_unread([replace(table, columns=[each for each in table.columns if each not in harvests_unread])])
    _require_columns(cells, tables)
    if max(cells.years) - min(cells.years) >= MAX_YEARS:
        raise InputError(f"The tables run from {min(cells.years)} to {max(cells.years)}. Write every year in full.")
    years = pd.RangeIndex(min(cells.years), max(cells.years) + 1, name="year")
    herd = pd.DataFrame({name: pd.Series(values, dtype=float) for name, values in cells.values.items()}, index=years)
    for series, cv in CV_NAMES.items():
        if (se := cv.replace("_cv", "_se")) in herd:
            herd[cv] = herd.reindex(columns=[cv])[cv].fillna(herd.pop(se) / herd[series])
        if cv in herd and (herd[cv] > 1).any():
            year = herd[cv].idxmax()
            place = cells.places.get((cv, year)) or cells.places[se, year]
            raise InputError(
                f"{place}: this makes a CV of {herd[cv].max():g}. Write 5% as 0.05, or put % in the header."
            )
        if herd[series].isna().any():
            notes.append(f"No count of {series} in {year_spans(years[herd[series].isna()].tolist())}.")
    herd = _with_harvests(herd, cells, notes, cautions)
    return Inputs.from_tables(tables, {"herd": herd.reset_index()}, dict.fromkeys(CV_NAMES, "animals"), notes, cautions)


def _covariate_names(names: tuple[str, ...], tables: list[Table]) -> list[str]:
    others = {column.name: column.title for table in tables for column in table.columns if column.role is None}
    normalised = [normalise(name) for name in names]
    for name, key in zip(names, normalised, strict=True):
        if key not in others:
            raise unknown_name("covariate column", name, others.values())
        if key == CHANGE or normalised.count(key) > 1:
            raise InputError(f"Two effects could be called '{name}'. List each covariate once, and none as '{CHANGE}'.")
    return normalised


def _animals(table: Table, column: Column, rule: Rule, notes: list[str]) -> Array:
    """Numbers of animals, from a column that may be in thousands."""
    kind, size = measure(column.unit) or ("count", 1.0)
    if kind != "count":
        raise table.error(None, column, f"the unit '{column.unit}' is not a number of animals. Convert it to one.")
    if size != 1:
        notes.append(f"{table.place(None, column)}: multiplied by {size:,.0f}.")
    return np.round(table.numbers(column, rule) * size, 9)


def _match_errors(table: Table, options: FurSealOptions) -> None:
    """An error leaves with its counts, and a standard error takes their unit if it is small enough to be in it."""
    for series, cv in CV_NAMES.items():
        roles = {series, "male_pups"} if series == "pups" else {series}
        counts = next((each for each in table.columns if each.role in roles), None)
        se = table.find(cv.replace("_cv", "_se"))
        if counts is None and any(VOCABULARY.role_of(each.header) in roles for each in table.ignored):
            for error in (each for each in (se, table.find(cv)) if each and not each.is_given):
                doubts.leave_out(table, error, "is left out with its counts.")
        elif counts and se:
            if measure(counts.unit) and not se.unit and not (se.rough_numbers > counts.rough_numbers).any():
                se.unit = counts.unit
                table.assumptions.append(f"'{se.label}' is in the unit of '{counts.label}'.")
            sizes = [(measure(each.unit) or ("", 1.0))[1] * each.rough_numbers for each in (se, counts)]
            doubts.check_error_scale(table, se, sizes[0], sizes[1], cv, options)


def _read_table(table: Table, covariates: list[str], cells: _Cells, notes: list[str]) -> None:
    years, ages = table.years().tolist(), table.find("age")
    for column in table.columns:
        name = column.name if column.role is None and column.name in covariates else column.role
        is_total = name == "harvest" and ages is None
        if name in {None, "year", "age"} or (is_total and column.name in map(normalise, PLAIN_NUMBERS)):
            continue
        table.find(str(name))
        name = UNAGED if is_total or (name == UNAGED and ages is None) else "harvest" if name == UNAGED else name
        names = [str(name)] * len(years)
        if column.role is None:
            values = table.numbers(column)
        elif name in {*CV_NAMES.values(), "lander"}:
            values = table.numbers(column, "share" if name == "lander" else "non-negative", percent=True)
        else:
            values = _animals(table, column, "positive" if name in {*CV_NAMES, "male_pups"} else "non-negative", notes)
        if name == "male_pups":
            names, values = ["pups"] * len(years), values / MALE_SHARE
        elif name == "pup_se" and table.find("male_pups") and not table.find("pups"):
            values = values / MALE_SHARE
            table.assumptions.append(f"'{column.label}' is the error of the male pups.")
        elif name == "harvest" and ages is not None:
            names = _age_roles(table, ages)
        for at, (each, year, value) in enumerate(zip(names, years, values, strict=True)):
            # A long table may repeat a year's counts beside each age.
            cells.add(each, year, value, table.place(at, column), may_repeat=ages is not None and name != "harvest")
    if ages is not None and ages.used:
        # A long table lists what was taken: an age that it leaves out of a year was not.
        for name in (*BACHELOR_COLUMNS, "harvest_bulls"):
            cells.values.setdefault(name, {})
        cells.values.setdefault("listed", {}).update(dict.fromkeys(years, 1.0))


def _age_roles(table: Table, ages: Column) -> list[str]:
    labels = table.texts(ages)
    roles = [role_of_age(label) for label in labels]
    if None in roles:
        at = roles.index(None)
        raise table.error(at, ages, f"'{labels[at]}' is not an age. Write whole years, or 'bulls' for 7 and over.")
    return [str(role) for role in roles]


def _require_columns(cells: _Cells, tables: list[Table]) -> None:
    found = "; ".join(f"{table.source} has: {', '.join(each.header for each in table.columns)}" for table in tables)
    for series in CV_NAMES:
        if not cells.values.get(series):
            raise InputError(f"There are no counts of {series}. Add a '{series}' column, or rename one. {found}.")
    if not cells.values.keys() & {*BACHELOR_COLUMNS, UNAGED}:
        raise InputError(
            "There is no harvest by age. Add the columns 'harvest_2' to 'harvest_6', with zeros if none was taken, or "
            f"a table of year, age and harvest. If the ages are not known, add the column '{UNAGED}'. {found}."
        )


def _with_harvests(herd: pd.DataFrame, cells: _Cells, notes: list[str], cautions: list[str]) -> pd.DataFrame:
    """Fill the harvests' gaps with zeros, saying so, and reconcile the bull harvest with its ages."""
    listed = herd.pop("listed").notna() if "listed" in herd else pd.Series(False, index=herd.index)
    herd = herd.drop(columns=list(_UNHARVESTED), errors="ignore")
    ages = {name: int(age[1]) for name in herd if (age := re.fullmatch(r"harvest_(\d+)\+?", name))}
    aged = sorted((name for name in ages if ages[name] >= BULL_AGE), key=lambda name: (ages[name], name))
    required = [*BACHELOR_COLUMNS, "harvest_bulls"]
    absent = [name for name in required if name not in herd and not (name == "harvest_bulls" and aged)]
    has_ages = any(name in herd for name in BACHELOR_COLUMNS)
    if unexplained := [name for name in absent if has_ages or name not in BACHELOR_COLUMNS]:
        cautions.append(f"There is no column {', '.join(unexplained)}: taken as no harvest.")
    harvests = herd.reindex(columns=required)
    by_age = herd[aged].sum(axis=1, min_count=1)
    if (excess := by_age > harvests["harvest_bulls"] * (1 + 1e-9)).any():
        year = excess.idxmax()
        raise InputError(
            f"{cells.places['harvest_bulls', year]}: {harvests.loc[year, 'harvest_bulls']:g} bulls were harvested in "
            f"{year}, but those given by age add up to {by_age[year]:g}. Make it the total, of known age or not."
        )
    harvests["harvest_bulls"] = harvests["harvest_bulls"].fillna(by_age)
    is_blank = harvests.drop(columns=absent).isna()
    if UNAGED in herd:
        total = herd.pop(UNAGED)
        is_blank.loc[total.notna(), is_blank.columns.isin(BACHELOR_COLUMNS)] = False
        is_blank[UNAGED] = total.isna() & (not has_ages)
        if (unaged := _unaged(total, harvests, has_ages, cautions)).any():
            harvests[UNAGED] = unaged
    blank = is_blank.any(axis=1) & ~listed
    if blank.any():
        years = year_spans(herd.index[blank].tolist())
        cautions.append(f"Harvests that are blank or missing were taken as zero, in {years}. Write 0 if that is so.")
    single = [name for name in aged if not name.endswith("+")]
    if not single and harvests["harvest_bulls"].sum():
        notes.append("The bull harvest has no ages, so it sets no lower limit on any one cohort's recruits.")
    if len(single) < len(aged):
        notes.append("An open age group of bulls counts in its year's harvest, but in no one cohort's.")
    optional = herd.drop(columns=[*CV_NAMES, *required, *aged], errors="ignore")
    return pd.concat([herd[list(CV_NAMES)], harvests.fillna(0.0), herd[single].fillna(0.0), optional], axis=1)


def _unaged(total: pd.Series, harvests: pd.DataFrame, has_ages: bool, cautions: list[str]) -> pd.Series:
    """A year's total counts where nothing is given by age. Elsewhere it should add up, with or without the bulls."""
    by_age = harvests[BACHELOR_COLUMNS].sum(axis=1)
    adds_up = np.isclose(total, by_age) | (np.isclose(total, by_age + harvests["harvest_bulls"]) & has_ages)
    if (differs := (total > 0) & (by_age > 0) & ~adds_up).any():
        cautions.append(
            f"The total harvest of {year_spans(total.index[differs].tolist())} is not the sum of its ages, and was not "
            "used. If only a sample was aged, raise the numbers by age to the total."
        )
    return total.where((by_age == 0) & ~adds_up, 0.0).fillna(0.0)
