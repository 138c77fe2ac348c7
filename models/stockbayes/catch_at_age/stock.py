"""The inputs cut to the model's years and ages: its biology as arrays, and the values that it can be fitted to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.schema import AT_AGE, BIOLOGY, CATCH, INDEX_KINDS, TOTAL_CATCH
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.catch_at_age.sharing import NO_AGE, fleet_named, span_of
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array, Tensor
from stockbayes.tables.inputs import Inputs

_FEWEST_YEARS, _FEWEST_AGES = 4, 3


class Biology(NamedTuple):
    """Ages run along the last axis. Weights are in kg, ``m`` is per year, and the rest are shares."""

    stock_weight: Tensor
    catch_weight: Tensor
    maturity: Tensor
    m: Tensor
    f_before_spawning: Tensor
    m_before_spawning: Tensor
    landed_share: Tensor
    landings_weight: Tensor

    def mean(self, years: slice) -> "Biology":
        return Biology(*(each[years].mean(axis=0) for each in self))


@dataclass(frozen=True)
class AgeStock:
    #: From the first catch to the last, or to the year after if that has a survey.
    years: Array
    final_year: int
    ages: Array
    biology: Biology
    #: As the inputs' ``observations``, with ``NO_AGE`` for NaN. A value counts the ages from ``age`` to ``oldest``.
    cells: pd.DataFrame
    #: These three come from all the files' years, so that a retrospective keeps the same model.
    fleets: dict[str, list[int]]
    fished_ages: list[int]
    fbar_ages: list[int]

    @property
    def catch_at_age(self) -> pd.DataFrame:
        """In thousands, by year and age, with NaN where there is none."""
        return _catch_at_age(self.cells).reindex(index=self.years, columns=self.ages)

    @property
    def fbar_label(self) -> str:
        return year_spans(self.fbar_ages)


def age_stock(inputs: Inputs, options: AgeOptions, notes: list[str]) -> AgeStock:
    cells, biology = inputs.tables["observations"], inputs.tables["biology"]
    cells = cells.assign(age=cells["age"].fillna(NO_AGE).astype(int))
    ages = _ages(cells, biology, options)
    if options.plus_group:
        biology = _with_plus_group(biology, _catch_at_age(cells), ages[-1])
    cells = _with_kinds(_at_ages(cells, ages, options, notes), options)

    caught = _catch_at_age(cells).reindex(columns=ages)
    fished = [int(age) for age in ages if (caught[age] > 0).any()]
    if not fished:
        raise InputError(f"The catch has no fish aged {ages[0]}-{ages[-1]}.")
    # A total stands in only where the ages are missing, or the same catch would count twice.
    is_repeated = (cells["kind"] == TOTAL_CATCH) & cells["year"].isin(caught.index[(caught > 0).any(axis=1)])
    cells = cells[~is_repeated & ((cells["fleet"] != CATCH) | cells["age"].isin([NO_AGE, *fished]))]
    positive = cells[cells["value"] > 0]
    fleets = {str(fleet): sorted(set(own["age"])) for fleet, own in positive.groupby("fleet", sort=False)}
    weights = biology.pivot(index="year", columns="age", values="catch_weight").reindex(columns=ages)
    fbar_ages = _fbar_ages((caught * weights).sum()[fished], options, notes)

    years, final_year = _years(cells, options, notes)
    cells = cells[cells["year"].isin(years)].reset_index(drop=True)
    return AgeStock(years, final_year, ages, _biology(biology, years, ages, notes), cells, fleets, fished, fbar_ages)


def counted_ages(cells: pd.DataFrame, ages: Array) -> Array:
    """For each of these values at age, whether it counts each of the model's ages."""
    return (cells[["age"]].to_numpy() <= ages) & (ages <= cells[["oldest"]].to_numpy())


def _catch_at_age(cells: pd.DataFrame) -> pd.DataFrame:
    rows = cells[(cells["fleet"] == CATCH) & (cells["kind"] == AT_AGE)]
    return rows.pivot(index="year", columns="age", values="value")


def _ages(cells: pd.DataFrame, biology: pd.DataFrame, options: AgeOptions) -> Array:
    caught = _catch_at_age(cells).columns
    first = caught.min() if options.min_age is None else options.min_age
    last = caught.max() if options.max_age is None else options.max_age
    if first < biology["age"].min():
        raise InputError(f"min_age is {first}, and the weights, maturity and M begin at age {biology['age'].min()}.")
    if last > caught.max():
        raise InputError(f"max_age is {last}, and the oldest age in the catch is {caught.max()}.")
    if last - first + 1 < _FEWEST_AGES:
        raise InputError(f"The model needs at least {_FEWEST_AGES} ages, and has only {first}-{last}.")
    return np.arange(first, last + 1)


def _with_plus_group(biology: pd.DataFrame, caught: pd.DataFrame, oldest: int) -> pd.DataFrame:
    """The plus group's biology is the mean of its ages', weighted by their catch in numbers, or else equally."""
    old = biology[biology["age"] >= oldest].set_index(["year", "age"])[list(BIOLOGY)]
    weights = caught.stack().reindex(old.index).fillna(0) + 1e-12
    pooled = old.mul(weights, axis=0).groupby("year").sum().div(weights.groupby("year").sum(), axis=0)
    return pd.concat([biology[biology["age"] < oldest], pooled.reset_index().assign(age=oldest)])


def _at_ages(cells: pd.DataFrame, ages: Array, options: AgeOptions, notes: list[str]) -> pd.DataFrame:
    if options.plus_group:
        pooled = cells.assign(age=cells["age"].clip(upper=ages[-1]))
        same = pooled.groupby(["fleet", "year", "age"], sort=False)["value"]
        cells = pooled.assign(value=same.transform("sum"))[same.cumcount() == 0]
    outside = (cells["kind"] == AT_AGE) & ~cells["age"].isin(ages)
    for fleet, rows in cells[outside].groupby("fleet", sort=False):
        notes.append(f"Left out, being outside ages {ages[0]}-{ages[-1]}: {fleet} at age {year_spans(list(rows.age))}.")
    cells = cells[~outside].assign(oldest=lambda kept: kept["age"])
    for name in options.survey_plus_groups:
        own = cells["fleet"] == fleet_named(name, _surveys(cells, AT_AGE), "survey_plus_groups")
        cells.loc[own & (cells["age"] == cells.loc[own, "age"].max()), "oldest"] = ages[-1]
    return cells


def _surveys(cells: pd.DataFrame, *kinds: str) -> list[str]:
    return cells.loc[(cells["fleet"] != CATCH) & cells["kind"].isin(kinds), "fleet"].unique().tolist()


def _with_kinds(cells: pd.DataFrame, options: AgeOptions) -> pd.DataFrame:
    for entry in options.index_kinds:
        name, _, kind = entry.partition(":")
        fleet = fleet_named(name, _surveys(cells, *INDEX_KINDS), "index_kinds")
        if (kind := kind.strip().casefold()) not in INDEX_KINDS:
            raise InputError(f"index_kinds: {unknown_name('kind', kind, INDEX_KINDS)}")
        cells.loc[(cells["fleet"] == fleet) & (cells["kind"] != AT_AGE), "kind"] = kind
    return cells


def _fbar_ages(tonnes: pd.Series, options: AgeOptions, notes: list[str]) -> list[int]:
    """By default, the ages that give the middle half of all the catch by weight."""
    fished = tonnes.index.tolist()
    if options.fbar_ages is not None:
        return span_of(options.fbar_ages, fished, "fbar_ages", "fished ages")
    first, last = np.searchsorted(tonnes.cumsum() / tonnes.sum(), [0.25, 0.75])
    ages = fished[first : last + 1]
    notes.append(
        f"Fbar is over ages {year_spans(ages)}, the middle half of the catch by weight. fbar_ages sets others."
    )
    return ages


def _years(cells: pd.DataFrame, options: AgeOptions, notes: list[str]) -> tuple[Array, int]:
    caught = cells.loc[cells["fleet"] == CATCH, "year"]
    first = int(caught.min()) if options.start_year is None else options.start_year
    final = int(caught.max()) if options.end_year is None else options.end_year
    for name, year in (("start_year", first), ("end_year", final)):
        if not caught.min() <= year <= caught.max():
            raise InputError(f"{name} is {year}, and the catches run from {caught.min()} to {caught.max()}.")
    if final - first + 1 < _FEWEST_YEARS:
        raise InputError(f"At least {_FEWEST_YEARS} years of catches are needed, and there are only {first}-{final}.")
    surveyed = cells.loc[(cells["fleet"] != CATCH) & (cells["value"] > 0), "year"]
    last = final + 1 if options.end_year is None and (surveyed == final + 1).any() else final
    if len(outside := surveyed[~surveyed.between(first, last)]):
        notes.append(f"Left out, being outside {first}-{last}: surveys of {year_spans(outside.tolist())}.")
    return np.arange(first, last + 1), final


def _biology(table: pd.DataFrame, years: Array, ages: Array, notes: list[str]) -> Biology:
    if years[-1] > table["year"].max():
        notes.append(f"The weights, maturity and M of {years[-1]} are those of {years[-2]}.")
    wide = table.pivot(index="year", columns="age", values=list(BIOLOGY)).reindex(years).ffill()
    biology = Biology(*(wide[name][ages].to_numpy(float, copy=True) for name in BIOLOGY))
    if ages[0] == 0 and biology.maturity[:, 0].any():
        notes.append("Fish of age 0 are taken as immature, since they are the year's own spawn.")
        biology.maturity[:, 0] = 0
    return biology
