"""Effort, as the index that it gives: a fleet's catch over that fleet's effort."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.core.observations import year_spans
from stockbayes.tables.headers import normalise
from stockbayes.tables.stock import names
from stockbayes.tables.stock.amounts import Amounts, read_amounts
from stockbayes.tables.stock.conversion import row_units
from stockbayes.tables.stock.errors import sd_factors
from stockbayes.tables.stock.plan import Plan
from stockbayes.tables.stock.series import Series
from stockbayes.tables.table import Column
from stockbayes.tables.totals import is_total

#: Two series whose ratio varies less than this, in log sd, are the same data.
_SAME_DATA = 0.05
_OF_ALL = "'{}' is taken to be the effort of the whole catch. If it is one fleet's, name it as that fleet's catch is."


@dataclass(frozen=True)
class _Fleet:
    """One series of effort: the records that are its own, and the labels that say whose it is."""

    amounts: Amounts
    keep: pd.Series
    labels: tuple[str, ...]

    @property
    def column(self) -> Column:
        return self.amounts.columns[0]


def catch_rates(
    plans: Sequence[Plan], catches: Sequence[Amounts], total: pd.Series, series: Sequence[Series]
) -> list[Series]:
    """``total`` is the catch by year. An effort whose catch rate is already among ``series`` adds nothing."""
    known = {owner for each in catches for label in _part_labels(each) for owner in names.owners_of(label)} - {""}
    fleets = [each for plan in plans for column in plan.of("effort") for each in _fleets(plan, column, known)]
    if any(fleet.labels for fleet in fleets):
        # A total beside the fleets' own efforts would count them twice.
        fleets = [fleet for fleet in fleets if fleet.labels or not is_total(fleet.column.title)]
    found: list[Series] = []
    for fleet in fleets:
        plan, table = fleet.amounts.plan, fleet.amounts.plan.table
        whose = f"'{fleet.column.label}'"
        if plan.of("part") and fleet.labels:
            whose += f" of {' '.join(fleet.labels)}"
        is_stray = not fleet.labels and any(each.labels for each in fleets)
        catch = None if is_stray else _own_catch(fleet, catches, total, len(fleets) == 1)
        if catch is None:
            table.cautions.append(
                f"{table.source}: the effort {whose} is not used, since no catch is that fleet's own. Name its catch "
                "and its effort alike."
            )
            continue
        rows = _rates(fleet, catch, whose)
        name = " ".join([*fleet.labels, "catch per effort"])
        twin = next((each for each in (*series, *found) if _is_same(each, fleet, name, rows)), None)
        if twin:
            table.assumptions.append(
                f"the effort {whose} is not used, since '{twin.name}' may be its catch rate. If that is independent "
                f"of it, set effort_columns={fleet.column.name}."
            )
        elif len(rows):
            table.assumptions.append(f"{whose} is effort. The catch over it is the index '{name}'.")
            unit, own = catches[0].plan.entries[catches[0].columns[0]].unit, max(row_units(plan, fleet.column))
            per = f"{unit} per {own}" if unit and own else ""
            found.append(Series(name, name, "index", per, plan, fleet.column, rows, _of_all(fleet, catch, total)))
    return found


def _part_labels(amounts: Amounts) -> set[str]:
    """The fleets of a catch. The header of its only column names none."""
    keys = [each.key for each in amounts.dimensions if each.kind == "part" and (each.column or amounts.columns[1:])]
    return {label for label in amounts.records[keys].to_numpy().flat if label and not is_total(label)}


def _fleets(plan: Plan, column: Column, known: set[str]) -> Iterator[_Fleet]:
    """``known`` are the fleets that have a catch, so that ``pots`` is a fleet if it is one, and a unit if not."""
    owners = names.owners_of(column.title)
    owner = next((each for each in owners if each in known), owners[-1])
    # Giving it its role would make the user vouch for it, where the reader may yet leave it out.
    plan.entries[column].can_be_given = plan.is_declared(column)
    column.series = [" ".join([*filter(None, [owner]), "catch per effort"])] * len(column.cells)
    amounts = read_amounts(plan, [column], "effort")
    filled = amounts.records.dropna(subset="value")
    keys = [each.key for each in amounts.dimensions if each.kind == "part" and each.column and filled[each.key].any()]
    combinations = list(dict.fromkeys(map(tuple, filled[keys].to_numpy()))) if keys else [()]
    for labels in [each for each in combinations if not any(map(is_total, each))] or combinations:
        keep = (amounts.records[keys] == list(labels)).all(axis=1)
        telling = [names.owners_of(label)[0] for label in labels if not is_total(label)]
        yield _Fleet(amounts, keep, tuple(filter(None, [owner, *telling])))


def _own_catch(fleet: _Fleet, catches: Sequence[Amounts], total: pd.Series, is_only: bool) -> pd.DataFrame | None:
    """``catch`` and ``effort`` by year, over the same months."""
    plan = fleet.amounts.plan
    beside = [each for each in catches if each.plan is plan]
    for amounts in beside or catches:
        records = amounts.records
        parts = [each.key for each in amounts.dimensions if each.kind == "part"]
        keep = pd.Series(True, records.index)
        for label in fleet.labels:
            own = [each for key in parts for each in records[key].unique() if label in names.owners_of(each)]
            keep &= records[parts].isin(own).any(axis=1)
        if records["value"][keep].notna().any() and (beside or fleet.labels or len(catches) == 1):
            if not fleet.labels and len(_part_labels(amounts)) > 1 and names.names_gear(fleet.column):
                plan.table.cautions.append(_OF_ALL.format(fleet.column.header))
            return _paired(fleet, amounts, keep)
    is_one_fleet = all(len(each.columns) == 1 and not each.plan.of("part") for each in catches)
    if fleet.labels and not (plan.is_declared(fleet.column) or (is_only and is_one_fleet)):
        return None
    if fleet.labels:
        plan.table.cautions.append(_OF_ALL.format(fleet.column.header))
    effort = fleet.amounts.totals(fleet.keep)
    return pd.DataFrame({"catch": total, "effort": effort.by_year}).drop(list(effort.short_years))


def _paired(fleet: _Fleet, catches: Amounts, keep: pd.Series) -> pd.DataFrame:
    efforts, own = fleet.amounts, fleet.keep
    is_by_row = catches.plan is efforts.plan and fleet.column not in efforts.plan.spread
    if is_by_row:
        # Where a row has both, a month with only one of them is left out of both.
        caught, fished = (
            each.records["at"][rows & each.records["value"].notna()] for each, rows in ((catches, keep), (efforts, own))
        )
        share_rows = efforts.records["year"][fished.index].duplicated().any() and fished.isin(caught).any()
        is_by_row = bool(share_rows)
    if is_by_row:
        keep, own = keep & catches.records["at"].isin(fished), own & efforts.records["at"].isin(caught)
    catch, effort = catches.totals(keep), efforts.totals(own)
    both = pd.DataFrame({"catch": catch.by_year, "effort": effort.by_year})
    return both if is_by_row else both.drop(list(catch.short_years | effort.short_years))


def _rates(fleet: _Fleet, both: pd.DataFrame, whose: str) -> pd.DataFrame:
    table, both = fleet.amounts.plan.table, both.dropna()
    odd = both.index[(both["catch"] == 0) != (both["effort"] == 0)]
    if spans := year_spans([year for year in odd if not table.left_out.covers(year)]):
        table.cautions.append(
            f"{table.source}: {whose} gives no catch rate for {spans}, where the catch or the effort is zero."
        )
    both = both[(both > 0).all(axis=1)]
    rates = _yearly(fleet, both["catch"] / both["effort"])
    return rates.assign(time=np.nan, error=np.nan, error_kind="")


def _yearly(fleet: _Fleet, values: pd.Series) -> pd.DataFrame:
    plan = fleet.amounts.plan
    at = fleet.amounts.records[fleet.keep].groupby("year")["at"].first()[values.index].to_numpy()
    places = [plan.table.place(row, fleet.column) for row in at]
    factors = sd_factors(plan, fleet.column)[at]
    return pd.DataFrame({"year": values.index, "value": values.to_numpy(), "sd_factor": factors, "place": places})


def _of_all(fleet: _Fleet, both: pd.DataFrame, total: pd.Series) -> pd.DataFrame | None:
    """The effort by year, if it took the whole catch."""
    paired, caught = both.dropna(), total.reindex(both.index)
    if not np.allclose(paired["catch"], caught[paired.index]):
        return None
    return _yearly(fleet, both["effort"][(both["effort"] > 0) & (both["catch"].notna() | caught.isna())])


def _is_same(series: Series, fleet: _Fleet, name: str, rows: pd.DataFrame) -> bool:
    """A catch rate of the same fleet, even a standardised one, comes from the same catches and efforts.

    So may a plain ``index``, unless the effort was set out as data of its own, as in a file or for SPiCT.
    """
    plan, own = fleet.amounts.plan, series.plan
    if normalise(series.name) == normalise(name):
        return True
    if own.kind(series.column) == "effort" or plan.is_declared(fleet.column):
        return False
    owner, titles = (
        "_".join(fleet.labels),
        (series.label, series.column.title, own.table.name * (own.subject == "index")),
    )
    is_set_out = plan.subject == "effort" or fleet.column in plan.spread or fleet.column.name.startswith("obs")
    is_survey = series.kind == "abundance" or any(map(names.names_survey, titles))
    if (
        owner in names.owners_of(series.label)
        if owner
        else any(map(names.is_catch_rate, titles)) or not (is_survey or is_set_out)
    ):
        return True
    both = series.rows.merge(rows, on="year")
    return len(both) >= 3 and bool(np.log(both["value_x"] / both["value_y"]).std() < _SAME_DATA)
