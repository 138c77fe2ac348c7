"""Effort, as the index that it gives: a fleet's catch over that fleet's effort."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbayes.core.observations import year_spans
from stockbayes.tables.headers import normalise
from stockbayes.tables.parts import is_total
from stockbayes.tables.stock import names
from stockbayes.tables.stock.amounts import Amounts, read_amounts
from stockbayes.tables.stock.layout import Layout
from stockbayes.tables.stock.series import Series
from stockbayes.tables.table import Column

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
    layouts: Sequence[Layout],
    catches: Sequence[Amounts],
    total: pd.Series,
    series: Sequence[Series],
    cautions: list[str],
) -> list[Series]:
    """``total`` is the catch by year. An effort whose catch rate is already among ``series`` adds nothing."""
    if not series and not any(layout.of("effort") for layout in layouts):
        for layout in layouts:
            layout.kinds |= dict.fromkeys(layout.possible_efforts, "effort")
    known = {owner for each in catches for label in _part_labels(each) for owner in names.owners_of(label)} - {""}
    fleets = [each for layout in layouts for column in layout.of("effort") for each in _fleets(layout, column, known)]
    if any(fleet.labels for fleet in fleets):
        # A total beside the fleets' own efforts would count them twice.
        fleets = [fleet for fleet in fleets if fleet.labels or not is_total(fleet.column.title)]
    found: list[Series] = []
    for fleet in fleets:
        layout, table = fleet.amounts.layout, fleet.amounts.layout.table
        whose = f"'{fleet.column.header}'"
        if layout.splits and fleet.labels:
            whose += f" of {' '.join(fleet.labels)}"
        is_stray = not fleet.labels and any(each.labels for each in fleets)
        catch = None if is_stray else _own_catch(fleet, catches, total, len(fleets) == 1, cautions)
        if catch is None:
            cautions.append(
                f"{table.source}: the effort {whose} is not used, since no catch is that fleet's own. Name its catch "
                "and its effort alike."
            )
            continue
        rows = _rates(fleet, catch, whose, cautions)
        name = " ".join([*fleet.labels, "catch per effort"])
        twin = next((each for each in (*series, *found) if _is_same(each, fleet, name, rows)), None)
        if twin:
            table.notes.append(
                f"the effort {whose} is not used, since '{twin.name}' may be its catch rate. If that is independent "
                f"of it, set effort_columns={fleet.column.name}."
            )
        elif len(rows):
            table.notes.append(f"{whose} is effort. The catch over it is the index '{name}'.")
            unit = next((each.layout.unit(each.columns[0]) for each in catches), "")
            per = f"{unit} per {layout.unit(fleet.column)}" if unit and layout.unit(fleet.column) else ""
            found.append(Series(name, name, "index", per, layout, fleet.column, rows, _of_all(fleet, catch, total)))
    return found


def _part_labels(amounts: Amounts) -> set[str]:
    """The fleets of a catch. The header of its only column names none."""
    keys = [each.key for each in amounts.dimensions if each.kind == "part" and (each.column or amounts.columns[1:])]
    return {label for label in amounts.records[keys].to_numpy().flat if label and not is_total(label)}


def _fleets(layout: Layout, column: Column, known: set[str]) -> Iterator[_Fleet]:
    """``known`` are the fleets that have a catch, so that ``pots`` is a fleet if it is one, and a unit if not."""
    owners = names.owners_of(column.title)
    owner = next((each for each in owners if each in known), owners[-1])
    column.series = [" ".join([*filter(None, [owner]), "catch per effort"])] * len(column.cells)
    amounts = read_amounts(layout, [column], "effort")
    filled = amounts.records.dropna(subset="value")
    keys = [each.key for each in amounts.dimensions if each.kind == "part" and each.column and filled[each.key].any()]
    combinations = list(dict.fromkeys(map(tuple, filled[keys].to_numpy()))) if keys else [()]
    for labels in [each for each in combinations if not any(map(is_total, each))] or combinations:
        keep = (amounts.records[keys] == list(labels)).all(axis=1)
        telling = [names.owners_of(label)[0] for label in labels if not is_total(label)]
        yield _Fleet(amounts, keep, tuple(filter(None, [owner, *telling])))


def _own_catch(
    fleet: _Fleet, catches: Sequence[Amounts], total: pd.Series, is_only: bool, cautions: list[str]
) -> pd.DataFrame | None:
    """``catch`` and ``effort`` by year, over the same months."""
    layout = fleet.amounts.layout
    beside = [each for each in catches if each.layout is layout]
    for amounts in beside or catches:
        records = amounts.records
        parts = [each.key for each in amounts.dimensions if each.kind == "part"]
        keep = pd.Series(True, records.index)
        for label in fleet.labels:
            keep &= records[parts].map(lambda own, label=label: label in names.owners_of(own)).any(axis=1)
        if records["value"][keep].notna().any() and (beside or fleet.labels or len(catches) == 1):
            if not fleet.labels and len(_part_labels(amounts)) > 1 and names.names_gear(fleet.column):
                cautions.append(_OF_ALL.format(fleet.column.header))
            return _paired(fleet, amounts, keep)
    is_one_fleet = all(len(each.columns) == 1 and not each.layout.splits for each in catches)
    if fleet.labels and not (fleet.column in layout.declared or (is_only and is_one_fleet)):
        return None
    if fleet.labels:
        cautions.append(_OF_ALL.format(fleet.column.header))
    effort = fleet.amounts.totals(fleet.keep)
    return pd.DataFrame({"catch": total, "effort": effort.by_year}).drop(list(effort.short_years))


def _paired(fleet: _Fleet, catches: Amounts, keep: pd.Series) -> pd.DataFrame:
    efforts, own = fleet.amounts, fleet.keep
    is_by_row = catches.layout is efforts.layout and fleet.column not in efforts.layout.spread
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


def _rates(fleet: _Fleet, both: pd.DataFrame, whose: str, cautions: list[str]) -> pd.DataFrame:
    table, both = fleet.amounts.layout.table, both.dropna()
    odd = both.index[(both["catch"] == 0) != (both["effort"] == 0)]
    if spans := year_spans([year for year in odd if not table.left_out.covers(year)]):
        cautions.append(
            f"{table.source}: {whose} gives no catch rate for {spans}, where the catch or the effort is zero."
        )
    both = both[(both > 0).all(axis=1)]
    rates = _yearly(fleet, both["catch"] / both["effort"])
    return rates.assign(time=np.nan, error=np.nan, error_kind="")


def _yearly(fleet: _Fleet, values: pd.Series) -> pd.DataFrame:
    layout = fleet.amounts.layout
    at = fleet.amounts.records[fleet.keep].groupby("year")["at"].first()[values.index].to_numpy()
    places = [layout.table.place(row, fleet.column) for row in at]
    factors = layout.sd_factors(fleet.column)[at]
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
    layout, own = fleet.amounts.layout, series.layout
    if normalise(series.name) == normalise(name):
        return True
    if own.kinds[series.column] == "effort" or fleet.column in layout.declared:
        return False
    owner, titles = "_".join(fleet.labels), (series.label, series.column.title, own.table.name * (own.role == "index"))
    is_set_out = layout.role == "effort" or fleet.column in layout.spread or fleet.column.name.startswith("obs")
    is_survey = series.kind == "abundance" or any(map(names.names_survey, titles))
    if (
        owner in names.owners_of(series.label)
        if owner
        else any(map(names.is_catch_rate, titles)) or not (is_survey or is_set_out)
    ):
        return True
    both = series.rows.merge(rows, on="year")
    return len(both) >= 3 and bool(np.log(both["value_x"] / both["value_y"]).std() < _SAME_DATA)
