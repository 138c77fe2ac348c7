"""One fishery from its parts: fleets, areas or seasons, and landings beside discards."""

import re

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.names import ALL, DISCARDS, LANDINGS
from stockbayes.catch_at_age.data.records import DESCRIPTIONS, SURVEY, WEIGHT, Records, sources_of, spans
from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH, TOTAL_CATCH
from stockbayes.core.errors import InputError
from stockbayes.tables.splits import listed

_CELL = ["year", "age"]
#: How far rounded parts may add up from their stated total.
_ROUNDING = 0.02


def merge_fleets(records: Records) -> None:
    """Leave one catch, one total and one weight of each kind for a year and age, and one kind for each survey."""
    _name_plain_weights(records)
    numbers = _without_subtotals(records.of(CATCH).dropna(subset="value"))
    _average_weights(records, numbers)
    _add_landed_share(records, numbers)
    for quantity in (CATCH, TOTAL_CATCH):
        _add_up(records, quantity)
    _part_mixed_surveys(records)


def _replace(records: Records, quantity: str, rows: pd.DataFrame) -> None:
    records.rows = records.rows[records.rows["quantity"] != quantity]
    records.add(rows, quantity=quantity, fleet="")


def _name_plain_weights(records: Records) -> None:
    """They are whichever of the two is not given; or else the catch's, which then serve for the stock too."""
    if (rows := records.of(WEIGHT)).empty:
        return
    free = [name for name in ("catch_weight", "stock_weight") if records.of(name).empty]
    if not free:
        records.cautions.append(f"{sources_of(rows)}: a weight is not used, as the stock and the catch have their own.")
        records.rows = records.rows.drop(rows.index)
        return
    records.rows.loc[rows.index, "quantity"] = free[0]
    if len(free) == 1:
        records.assumptions.append(f"The weights in {sources_of(rows)} are the {DESCRIPTIONS[free[0]]}s.")


def _is_total(label: str) -> list[bool]:
    return [not part or bool(re.fullmatch(ALL, part)) for part in label.split(", ")]


def _without_subtotals(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.loc[[not any(_is_total(label)) for label in rows["fleet"]]]


def _add_up(records: Records, quantity: str) -> None:
    rows = records.of(quantity)
    known = rows.dropna(subset="value")
    if known["fleet"].nunique() < 2:
        records.rows.loc[rows.index, "fleet"] = ""
        return
    parts, wholes = _without_subtotals(known), known.loc[[all(_is_total(label)) for label in known["fleet"]]]
    first = dict.fromkeys(("kind", "source", "place"), "first")
    sums = parts.groupby(_CELL, dropna=False, as_index=False).agg({"value": "sum", **first})
    both = wholes.merge(sums, on=_CELL, suffixes=("", "_of_parts"))
    names, what = listed(parts["fleet"].tolist()), DESCRIPTIONS[quantity]
    if wholes.duplicated(_CELL).any():
        raise InputError(f"{sources_of(wholes)}: the whole {what} is given twice. Keep one.")
    if len(apart := both[~np.isclose(both["value_of_parts"], both["value"], rtol=_ROUNDING, atol=1)]):
        records.cautions.append(
            f"The whole {what} is used in {spans(apart['year'])}, and its parts ({names}) do not add up to it. If it "
            "is itself a part, give it a fleet's name."
        )
    merged = pd.concat([wholes, sums]).drop_duplicates(_CELL)
    if len(merged) > len(wholes) and len(sums) < len(parts):
        records.assumptions.append(f"The {what} is the sum of its parts ({names}), which are fitted as one fishery.")
        years = set(parts["year"]) - set(wholes["year"])
        for fleet, own in parts.groupby("fleet", sort=False):
            if absent := years - set(own["year"]):
                records.cautions.append(
                    f"The {what} of {fleet} is missing in {spans(list(absent))}, and counts as zero."
                )
    _replace(records, quantity, pd.concat([merged, rows[rows["value"].isna()]]).drop_duplicates(_CELL))


def _average_weights(records: Records, numbers: pd.DataFrame) -> None:
    """The fleets' weights, each counted by its catch in numbers, so that the tonnes stay the same."""
    stock = records.of("stock_weight")
    records.rows.loc[stock.index, "fleet"] = ""
    rows = records.of("catch_weight").dropna(subset="value")
    if not rows.drop_duplicates([*_CELL, "value"]).duplicated(_CELL).any():
        records.rows.loc[records.of("catch_weight").index, "fleet"] = ""
        return
    # In a table of all fleets, a weight beside a survey's row is not the catch's.
    rows = rows[~rows["fleet"].isin(records.of(SURVEY)["fleet"])]
    if rows["fleet"].nunique() > 1 and rows["fleet"].isin(numbers["fleet"]).any():
        if rows["year"].isna().all():
            rows = rows.drop(columns="year").merge(numbers[["year"]].drop_duplicates(), how="cross")
        rows = rows[rows["value"] > 0].merge(
            numbers[["fleet", *_CELL, "value"]], on=["fleet", *_CELL], suffixes=("", "_caught")
        )
        count = rows["value_caught"] + np.finfo(float).tiny ** 0.5  # Where nothing was caught, fleets count equally.
        cells = [rows["year"], rows["age"]]
        mean = (rows["value"] * count).groupby(cells).transform("sum") / count.groupby(cells).transform("sum")
        rows = rows.assign(value=mean).drop_duplicates(_CELL)
        records.assumptions.append("The catch weights are the fleets' own, averaged by their numbers caught.")
    _replace(records, "catch_weight", rows)


def _add_landed_share(records: Records, numbers: pd.DataFrame) -> None:
    is_discarded = numbers["fleet"].str.contains(DISCARDS, case=False)
    is_landed = numbers["fleet"].str.contains(LANDINGS, case=False)
    if not (is_discarded.any() and is_landed.any()) or len(records.of("landed_share")):
        return
    cells = [numbers["year"], numbers["age"]]
    kept = numbers["value"].where(~is_discarded, 0).groupby(cells).transform("sum")
    share = kept / numbers["value"].groupby(cells).transform("sum")
    records.add(numbers.assign(value=share).drop_duplicates(_CELL), quantity="landed_share", fleet="")


def _part_mixed_surveys(records: Records) -> None:
    """One survey may give both numbers at age and a biomass."""
    for fleet, own in records.of(SURVEY).dropna(subset="value").groupby("fleet"):
        if own["kind"].nunique() > 1:
            unaged = own[own["kind"] != AT_AGE]
            records.rows.loc[unaged.index, "fleet"] = f"{fleet} " + unaged["kind"].replace("unstated", "index")
            records.cautions.append(f"{fleet} gives more than one series. They are fitted as if they were independent.")
