"""Weights, maturity and natural mortality for every year and age of the catch."""

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.names import FILE_NAMES
from stockbayes.catch_at_age.data.records import DESCRIPTIONS, SHARES, Records, cells_named, sources_of, spans
from stockbayes.catch_at_age.data.schema import BIOLOGY
from stockbayes.core.errors import InputError

_DEFAULTS = {"f_before_spawning": 0.0, "m_before_spawning": 0.0, "landed_share": 1.0}
#: A fitted or rounded ogive may pass 1 by this much.
_ROUNDING = 1.005
#: In kg. Tunas reach the first; no assessed fish has a mean weight of the second.
_HEAVY, _TOO_HEAVY = 100, 1000
_HIGHEST_M = 5
_WEIGHT_TOLERANCE = 0.1
_PARTS = {"landed_share", "landings_weight", "discard_weight"}


def biology_table(records: Records, caught: pd.DataFrame) -> pd.DataFrame:
    """The schema's ``biology``. ``caught`` is in thousands, by every year and age of the catch, with NaN for none."""
    _require(records)
    years, ages = _extent(records, caught)
    numbers = caught.reindex(index=years, columns=ages)
    given = {
        name: _grid(records.of(name), years, ages)
        for name in (*BIOLOGY, "discard_weight")
        if records.of(name)["value"].notna().any()
    }
    if "catch_weight" not in given and given.keys() >= _PARTS:
        given["catch_weight"] = _mixed_weight(given)
    tables = _weights(records, given, numbers)
    for name in ("maturity", "m", *_DEFAULTS):
        if name in given:
            tables[name] = _complete(records, name, given[name], caught)
        else:
            tables[name] = pd.DataFrame(_DEFAULTS[name], years, ages)
    if not {"f_before_spawning", "m_before_spawning"} & given.keys():
        records.assumptions.append("Spawning is at the start of the year, since no share of F or M before it is given.")
    _check_catch_weights(records, given, numbers)
    return pd.DataFrame({name: tables[name].stack() for name in BIOLOGY}).rename_axis(["year", "age"]).reset_index()


def _require(records: Records) -> None:
    for names in (("stock_weight", "catch_weight"), ("maturity",), ("m",)):
        if not any((records.of(name)["value"] > 0).any() for name in names):
            name = names[0]
            if len(rows := records.of(name)):
                raise InputError(f"{sources_of(rows)}: the {DESCRIPTIONS[name]} has no value above zero. Fill it in.")
            remedy = f"Add the Lowestoft file {FILE_NAMES[name][0]}.dat, or a column, sheet or file named '{name}'."
            raise records.lacking(f"{DESCRIPTIONS[name]} at age", remedy)


def _extent(records: Records, caught: pd.DataFrame) -> tuple[pd.Index, pd.Index]:
    """The catch's years and ages; the next year, if any table has it; and younger ages that all tables have."""
    last_year, first_age = caught.index[-1], caught.columns[0]
    stock = [records.of(name).dropna(subset="value") for name in ("stock_weight", "maturity", "m")]
    if any((rows["year"] == last_year + 1).any() for rows in stock):
        last_year += 1
    while first_age > 0 and all((rows["age"].isna() | (rows["age"] == first_age - 1)).any() for rows in stock):
        if all(rows["age"].isna().all() for rows in stock):
            break
        first_age -= 1
    return pd.RangeIndex(caught.index[0], last_year + 1), pd.RangeIndex(first_age, caught.columns[-1] + 1)


def _grid(rows: pd.DataFrame, years: pd.Index, ages: pd.Index) -> pd.DataFrame:
    """A value without a year or an age holds for every one that has no value of its own."""
    grid = pd.DataFrame(np.nan, years, ages)
    rows = rows.dropna(subset="value")
    for (all_years, all_ages), part in rows.groupby([rows["year"].isna(), rows["age"].isna()]):
        if all_years:
            part = part.drop(columns="year").merge(pd.DataFrame({"year": years}), how="cross")
        if all_ages:
            part = part.drop(columns="age").merge(pd.DataFrame({"age": ages}), how="cross")
        grid = grid.fillna(part.pivot(index="year", columns="age", values="value").reindex(index=years, columns=ages))
    return grid


def _refuse_gaps(records: Records, name: str, is_gap: pd.DataFrame, caught: pd.DataFrame) -> None:
    if is_gap.any(axis=None):
        aged = caught.columns[caught.notna().any()]
        problem = (
            f"{sources_of(records.of(name))} has no {DESCRIPTIONS[name]} for {cells_named(is_gap)}. The catch has the "
            f"ages {spans(aged)} and the years {spans(caught.index)}. Give a value for each, or leave years out with "
            "start_year or end_year."
        )
        years = is_gap.index[is_gap.any(axis=1)].tolist()
        if not all(records.left_out.covers(year, "") for year in years):
            raise InputError(problem)
        records.faults += [(year, "", problem) for year in years]


def _complete(records: Records, name: str, grid: pd.DataFrame, caught: pd.DataFrame) -> pd.DataFrame:
    """Maturity, M or a share. Only a landed share, and what lies beyond the catch, may have gaps."""
    rows, most = records.of(name), _ROUNDING if name in SHARES else _HIGHEST_M
    if len(high := rows[rows["value"] > most]):
        remedy = "Write a share between 0 and 1, not a percentage." if name in SHARES else "Write it as a rate a year."
        first = high.iloc[0]
        raise InputError(f"{first['place']}: {first['value']:g} cannot be a {DESCRIPTIONS[name]}. {remedy}")
    if name == "landed_share":
        if (is_gap := grid.isna() & (caught.reindex_like(grid) > 0)).any(axis=None):
            records.assumptions.append(f"The landed share is that of the nearest years for {cells_named(is_gap)}.")
        return _from_nearby_years(grid).fillna(1).clip(upper=1)
    _refuse_gaps(records, name, grid.reindex_like(caught).isna(), caught)
    grid = _from_nearby_years(grid).bfill(axis=1)
    return grid.clip(upper=1) if name in SHARES else grid


def _from_nearby_years(grid: pd.DataFrame) -> pd.DataFrame:
    return grid.interpolate(limit_direction="both")


def _weights(records: Records, given: dict[str, pd.DataFrame], numbers: pd.DataFrame) -> dict[str, pd.DataFrame]:
    weights: dict[str, pd.DataFrame] = {
        name: _weight(records, name, given[name], numbers) for name in ("stock_weight", "catch_weight") if name in given
    }
    for name, other in (("stock_weight", "catch_weight"), ("catch_weight", "stock_weight")):
        if name not in weights:
            weights[name] = weights[other]
            records.assumptions.append(f"The {DESCRIPTIONS[name]}s are the {DESCRIPTIONS[other]}s, as none are given.")
    # An age that weighs nothing in the stock in any year is usual for the young of the year.
    stock = weights["stock_weight"].fillna(0)
    if (is_weightless := weights["catch_weight"].isna() & (numbers > 0)).any(axis=None):
        records.cautions.append(f"The catch weight is zero for {cells_named(is_weightless)}, so the stock's is used.")
    catch = weights["catch_weight"].fillna(stock)
    landings = given.get("landings_weight", catch)
    return {"stock_weight": stock, "catch_weight": catch, "landings_weight": landings.where(landings > 0, catch)}


def _weight(records: Records, name: str, grid: pd.DataFrame, numbers: pd.DataFrame) -> pd.DataFrame:
    """A cell with no weight takes it from nearby years. A whole year or age of the catch with none is refused."""
    is_caught, is_known = numbers > 0, grid > 0
    is_gap = pd.DataFrame(False, numbers.index, numbers.columns)
    is_gap.loc[is_caught.any(axis=1) & ~is_known.any(axis=1), :] = True
    is_gap.loc[:, is_caught.any() & grid.isna().all()] = True
    fished = numbers.loc[: numbers.last_valid_index()]
    _refuse_gaps(records, name, is_gap, fished)
    _check_unit(records, name, grid)
    filled = _from_nearby_years(grid.where(is_known))
    is_filled = (~is_known & filled.notna()).loc[fished.index]
    if is_filled.any(axis=None):
        records.assumptions.append(
            f"{sources_of(records.of(name))}: the {DESCRIPTIONS[name]} is zero or missing for "
            f"{cells_named(is_filled)}, and is taken from the same age in the nearest years."
        )
    return filled


def _check_unit(records: Records, name: str, grid: pd.DataFrame) -> None:
    heaviest, source = grid.median().max(), sources_of(records.of(name))
    said = f"{source}: the {DESCRIPTIONS[name]} at age {grid.median().idxmax()} is about {heaviest:,.0f} kg a fish."
    if heaviest > _TOO_HEAVY:
        raise InputError(f"{said} If these are grams, divide them by 1,000, or write (g) in a table's header.")
    if heaviest > _HEAVY:
        records.cautions.append(f"{said} If these are grams, each result in tonnes is 1,000 times too large.")


def _mixed_weight(given: dict[str, pd.DataFrame]) -> pd.DataFrame:
    share = given["landed_share"]
    return share * given["landings_weight"].fillna(0) + (1 - share) * given["discard_weight"].fillna(0)


def _check_catch_weights(records: Records, given: dict[str, pd.DataFrame], numbers: pd.DataFrame) -> None:
    if {"stock_weight", "catch_weight"} <= given.keys():
        ratio = (given["stock_weight"] / given["catch_weight"]).replace([0, np.inf], np.nan).stack().median()
        if ratio > 100 or ratio < 1 / 100:
            raise InputError(
                f"The stock weights in {sources_of(records.of('stock_weight'))} are about {ratio:.3g} times the catch "
                f"weights in {sources_of(records.of('catch_weight'))}. Give both in kg."
            )
    if not given.keys() >= _PARTS:
        return
    mixed = _mixed_weight(given)
    numbers = numbers.where(mixed.notna() & given["catch_weight"].notna())
    ratio = (numbers * mixed).sum(axis=1) / (numbers * given["catch_weight"]).sum(axis=1)
    if len(years := ratio.index[(ratio - 1).abs() > _WEIGHT_TOLERANCE]):
        records.cautions.append(
            f"In {spans(years)}, landings and discards by their own weights differ from the catch by its weights by "
            f"more than {_WEIGHT_TOLERANCE:.0%}. The fit uses the catch weights."
        )
