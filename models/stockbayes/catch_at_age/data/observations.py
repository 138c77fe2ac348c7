"""The catch and the surveys as the schema's ``observations``, and the check of the catch at age against its total."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.records import (
    DESCRIPTIONS,
    RECRUITS,
    SURVEY,
    UNSTATED,
    Records,
    sources_of,
    spans,
)
from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH, OBSERVATIONS, TOTAL_CATCH
from stockbayes.core.errors import InputError

#: How far the sum of products may lie from the total catch without a caution, and its factor without an error.
_SOP_TOLERANCE, _GROSS_FACTOR = 0.1, 5


def settle_repeats(records: Records) -> None:
    """Count a repeated value once, as a table with a row for each fleet repeats its biology. Refuse rival values."""
    key = ["quantity", "fleet", "year", "age"]
    rows = records.rows
    known = rows.dropna(subset="value").drop_duplicates([*key, "value"])
    if len(rivals := known[known.duplicated(key, keep=False)]):
        first, second = (row for _, row in next(iter(rivals.groupby(key, dropna=False)))[1].head(2).iterrows())
        cell = [f"{name} {first[name]:.0f}" for name in ("year", "age") if not np.isnan(first[name])]
        what = " ".join(dict.fromkeys(filter(None, [DESCRIPTIONS[first["quantity"]], first["fleet"]])))
        raise InputError(
            f"The {what} has two values{' for ' if cell else ''}{' and '.join(cell)}: {first['value']:g} "
            f"({first['place']}) and {second['value']:g} ({second['place']}). Remove one, choose with the "
            "option rows, or tell them apart in a column named fleet."
        )
    copies = rows[(rows["value"] > 0) & ~rows.index.isin(known.index) & (rows["quantity"] == CATCH)]
    if len(copies):
        records.cautions.append(
            f"The same catch is given more than once for {spans(copies['year'])}. It counts once; if the rows are "
            "parts of the catch, tell them apart in a column named fleet."
        )
    records.rows = rows[rows["value"].isna() | rows.index.isin(known.index)].copy()


def catch_at_age(records: Records) -> pd.DataFrame:
    """Thousands of fish for every year and age from the first to the last, with NaN where there is no value."""
    rows = records.of(CATCH)
    if not (rows["value"] > 0).any():
        raise records.lacking(
            "catch at age",
            "Add the Lowestoft file cn.dat, or a table with the columns year, age and catch. For total catches alone, "
            "use the production model.",
        )
    is_aged = rows["year"].isin(rows.loc[rows["value"] > 0, "year"])
    totals = records.of(TOTAL_CATCH).dropna(subset="value")
    # Files that have no code for a missing value give a year without samples as zeros.
    is_unsampled = ~is_aged & rows["year"].isin(totals.loc[totals["value"] > 0, "year"])
    records.rows.loc[rows.index[is_unsampled], "value"] = np.nan
    rows = records.of(CATCH).dropna(subset="value")
    known = {*rows["year"].astype(int), *totals["year"].astype(int)}
    years, ages = range(min(known), max(known) + 1), range(int(rows["age"].min()), int(rows["age"].max()) + 1)
    caught = rows.pivot(index="year", columns="age", values="value").reindex(index=years, columns=ages)
    if absent := set(ages) - set(records.of(CATCH)["age"]):
        raise InputError(
            f"{sources_of(rows)} has the ages {spans(rows['age'])} and not {spans(list(absent))}. Add them."
        )
    return caught


def observation_table(records: Records, recruit_age: int, index_kinds: Sequence[str]) -> pd.DataFrame:
    """``index_kinds`` is the option, by which the user has said what some of the indices without ages follow."""
    stated = {entry.partition(":")[0].strip().casefold() for entry in index_kinds}
    surveys = records.of(SURVEY).copy()
    for fleet, own in surveys.groupby("fleet", sort=False):
        if not (own["value"] > 0).any():
            records.notes.append(f"Left out, having no value above zero: {fleet}.")
            surveys = surveys.drop(own.index)
        elif (own["kind"] == UNSTATED).any() and str(fleet).casefold() not in stated:
            records.assumptions.append(
                f"{fleet} has no ages, and is taken to follow spawning biomass. If it follows all ages, set "
                f"index_kinds={fleet}:biomass."
            )
        elif (own["kind"] == RECRUITS).any():
            records.assumptions.append(f"{fleet} counts recruits at age {recruit_age}, the youngest in the catch.")
    _caution_copies(records, surveys)
    surveys.loc[surveys["kind"] == RECRUITS, "age"] = recruit_age
    surveys["kind"] = surveys["kind"].replace({UNSTATED: "ssb", RECRUITS: AT_AGE})
    totals = records.of(TOTAL_CATCH).assign(kind=TOTAL_CATCH)
    catches = pd.concat([records.of(CATCH), totals]).assign(fleet=CATCH, timing=np.nan)
    rows = pd.concat([catches, surveys]).dropna(subset="value")
    rows = rows.assign(order=pd.factorize(rows["fleet"])[0]).sort_values(["order", "year", "age"])
    records.notes += [_summary(own) for _, own in rows.groupby(["fleet", "kind"], sort=False)]
    return rows[list(OBSERVATIONS)].astype({"year": int}).reset_index(drop=True)


def _summary(rows: pd.DataFrame) -> str:
    fleet, kind = rows["fleet"].iloc[0], rows["kind"].iloc[0]
    what = "a total" if kind == TOTAL_CATCH else "an index without ages"
    if kind == AT_AGE:
        what = f"{'ages' if rows['age'].nunique() > 1 else 'age'} {spans(rows['age'])}"
    if fleet == CATCH:
        return f"The catch has {what} in {spans(rows['year'])}."
    return f"{fleet} has {what} in {spans(rows['year'])}, at {rows['timing'].mean():.2g} of the way through the year."


def _caution_copies(records: Records, surveys: pd.DataFrame) -> None:
    names: dict[tuple[float, ...], str] = {}
    for fleet, own in surveys.dropna(subset="value").groupby("fleet", sort=False):
        first = names.setdefault(tuple(own.sort_values(["year", "age"])["value"]), str(fleet))
        if first != fleet:
            records.cautions.append(f"{fleet} has the same values as {first}. Both count; remove one if it is a copy.")


def raise_to_totals(records: Records, caught: pd.DataFrame, biology: pd.DataFrame) -> pd.DataFrame:
    """Age proportions, if that is what the catch holds, as the thousands of fish that weigh each year's total."""
    sums = caught.sum(axis=1)
    sums = sums[sums > 0]
    if len(sums) < 2 or not any(np.allclose(sums, whole, rtol=0.02) for whole in (1, 100)):
        return caught
    rows, totals = records.of(CATCH), records.of(TOTAL_CATCH).dropna(subset="value").set_index("year")["value"]
    if len(unknown := sums.index.difference(totals.index)):
        raise InputError(
            f"{sources_of(rows)}: each year's catch adds up to {sums.median():.0f}, as proportions do. Give numbers of "
            f"fish, or add the total catch in tonnes for {spans(unknown)}."
        )
    products = (caught * biology.pivot(index="year", columns="age", values="catch_weight")).sum(axis=1)
    factors = (totals / products[sums.index]).reindex(caught.index).fillna(1)
    records.rows.loc[rows.index, "value"] = rows["value"] * rows["year"].map(factors)
    records.assumptions.append(f"{sources_of(rows)} holds proportions by number, which are raised to the total catch.")
    return caught.mul(factors, axis=0)


def check_totals(records: Records, caught: pd.DataFrame, biology: pd.DataFrame) -> None:
    """The sum of products: thousands of fish times kg, over the ages, should be the total catch in tonnes."""
    rows = records.of(TOTAL_CATCH)
    totals = rows[rows["value"] > 0].set_index("year")["value"]
    products = (caught * biology.pivot(index="year", columns="age", values="catch_weight")).sum(axis=1)
    ratio = (products[products > 0] / totals).dropna()
    if ratio.empty:
        return
    landed = biology.assign(kg=biology["landed_share"] * biology["landings_weight"])
    landings = (caught * landed.pivot(index="year", columns="age", values="kg")).sum(axis=1)
    if ((ratio - 1).abs() > _SOP_TOLERANCE).any() and np.allclose((landings / totals)[ratio.index], 1, _SOP_TOLERANCE):
        said = f"The totals in {sources_of(rows)} match the landings, without the discards."
        if len(unaged := totals.index.difference(ratio.index)):
            records.cautions.append(f"{said} In {spans(unaged)} they are taken as the whole catch.")
        else:
            records.notes.append(said)
        return
    year = int(np.log(ratio).abs().idxmax())
    example = f"in {year}, {products[year]:,.6g} t against {totals[year]:,.6g} t in {sources_of(rows)}"
    if len(gross := ratio[(ratio > _GROSS_FACTOR) | (ratio < 1 / _GROSS_FACTOR)]):
        raise InputError(
            f"Numbers times weights at age are about {gross.median():,.4g} times the total catch in "
            f"{spans(gross.index)}: {example}. {_likely_slip(gross.median())}"
        )
    if len(apart := ratio[(ratio - 1).abs() > _SOP_TOLERANCE]):
        records.cautions.append(
            f"Numbers times weights at age differ from the total catch by more than {_SOP_TOLERANCE:.0%} in "
            f"{spans(apart.index)}: {example}. The fit follows the numbers at age."
        )


def _likely_slip(ratio: float) -> str:
    slips = {
        6: "The numbers may be single fish and the weights grams. ",
        3: "The numbers may be single fish, the weights grams, or the total thousands of tonnes. ",
        -3: "The numbers may be millions, the weights tonnes, or the total kg. ",
    }
    return slips.get(round(np.log10(ratio)), "") + "Give numbers in thousands, weights in kg and totals in tonnes."
