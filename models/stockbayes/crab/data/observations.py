"""From the tidy tables to one row for each term of the likelihood."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.crab.data.columns import FISHERY, SURVEY, TOTAL, amount
from stockbayes.crab.options import CrabOptions

#: Each table of observations, and the column that holds its values.
VALUE_COLUMNS = {
    "index": "index",
    "mean_sizes": "mean_size",
    "female_shares": "female_share",
    "legal_shares": "legal_share",
    "legal_weight": "legal_weight",
    "catch": "catch",
    "discards": "discards",
    "sizes": "proportion",
}
#: An exact catch is matched to within about this share.
EXACT_CV = 0.01
#: Discards are raised from observers' samples.
_DISCARD_CV = 0.2
_COLUMNS = ["series", "year", "value", "kind", "table", "row", "fleet", "sex", "error", "sample_size", "unit"]


def year_range(tables: Mapping[str, pd.DataFrame], options: CrabOptions) -> list[int]:
    dated = [tables[name]["year"].dropna() for name in (*VALUE_COLUMNS, "effort") if name in tables]
    known = [int(year) for years in dated for year in years]
    if not known:
        raise InputError("There are no yearly observations to fit. Give an index, sizes, shares or catches by year.")
    first = min(known) if options.start_year is None else options.start_year
    last = max(known) if options.end_year is None else min(options.end_year, max(known))
    if not any(first <= year <= last for year in known):
        raise InputError(f"start_year and end_year leave no data. The data run from {min(known)} to {max(known)}.")
    if last - first >= 150:
        raise InputError(f"The years {first}-{last} are more than the limit of 150. Correct them, or set start_year.")
    return list(range(first, last + 1))


def _series_name(kind: str, fleet: str, sex: str) -> str:
    if kind == "discards":
        name = "total_catch" if fleet == TOTAL else kind
        return name if sex == "both" else f"{sex}_{name}"
    usual_fleet = FISHERY if kind in {"index", "catch", "legal_weight"} else SURVEY
    sexed = kind in {"index", "mean_size", "sizes"} and sex != "both"
    return "_".join([*([fleet] if fleet != usual_fleet else []), *([sex] if sexed else []), kind])


def _rows_of(name: str, table: pd.DataFrame, options: CrabOptions, first_year: int) -> pd.DataFrame:
    """``error`` is the known standard deviation on the scale of the likelihood, or the CV of an index or a catch."""
    kind = "sizes" if name == "sizes" else VALUE_COLUMNS[name]
    rows = table.assign(kind=kind, table=name, row=table.index, value=table[VALUE_COLUMNS[name]])
    rows = rows.assign(**{key: value for key, value in (("fleet", FISHERY), ("sex", "both")) if key not in rows})
    rows["error"] = rows.get(f"{kind}_cv", rows.get(f"{kind}_se", np.nan))
    if name == "sizes":
        rows = rows.drop_duplicates(["fleet", "year", "sample"]).assign(value=np.nan, sex=lambda each: each["sample"])
    rows["series"] = [_series_name(kind, *each) for each in zip(rows["fleet"], rows["sex"], strict=True)]
    if name == "legal_weight":
        rows["kind"] = np.where(rows["year"].isna(), "mean_legal_weight", kind)
        rows["series"], rows["year"] = rows["kind"], rows["year"].fillna(first_year)
    if name == "catch":
        kinds = rows["catch_kind"].replace("", options.catch_kind)
        rows["error"] = np.where(
            kinds == "exact", EXACT_CV, np.maximum(rows["error"].fillna(options.catch_cv), EXACT_CV)
        )
        # A lower bound is not a measurement with a residual, and a catch of zero fixes the effort instead.
        rows.loc[kinds == "minimum", ["kind", "value"]] = ["minimum_catch", np.nan]
        rows = rows[rows["catch"] > 0]
    if name == "discards":
        rows = rows.assign(error=np.maximum(rows["error"].fillna(_DISCARD_CV), EXACT_CV))[rows["value"] > 0]
    return rows.reindex(columns=[*_COLUMNS, "place"])


def observation_rows(tables: Mapping[str, pd.DataFrame], options: CrabOptions, first_year: int) -> pd.DataFrame:
    parts = [_rows_of(name, tables[name], options, first_year) for name in VALUE_COLUMNS if name in tables]
    if not sum(map(len, parts)):
        raise InputError("There are no observations to fit. Give an index, sizes, shares or catches by year.")
    rows = pd.concat(parts, ignore_index=True).astype({"year": int, "error": float, "sample_size": float})
    rows["unit"] = rows["unit"].astype(str).fillna("")
    landed = rows[rows["fleet"] == FISHERY]
    if len(wrong := landed[(landed["sex"] == "female") | (landed["kind"] == "female_share")]):
        raise InputError(
            f"{wrong['place'].iloc[0]}: the fishery lands only males. If these females come from a survey or from "
            "observers, name it in a fleet column."
        )
    for _, group in rows[rows["kind"] == "index"].groupby("fleet"):
        if len(units := group.drop_duplicates("unit")) > 1:
            raise InputError(
                f"{units['place'].iloc[1]}: the index is in '{units['unit'].iloc[1]}', but '{units['unit'].iloc[0]}' "
                f"in {units['place'].iloc[0]}. Use one unit, or give each index its own name in a fleet column."
            )
        if amount(unit := group["unit"].iloc[0] or "n") is None:
            raise InputError(
                f"{group['place'].iloc[0]}: is an index in '{unit}' one of numbers or of biomass? Begin its unit with "
                "'animals' or with a weight, as in 'animals per trap' or 'kg per tow'."
            )
    return rows


def sexes_modelled(tables: Mapping[str, pd.DataFrame], options: CrabOptions) -> str:
    """Separate if females were measured, and males alone if nothing else was seen."""

    def seen(*names: str) -> set[str]:
        return {
            sex for name in names if name in tables for sex in tables[name].loc[tables[name]["fleet"] != FISHERY, "sex"]
        }

    if options.sexes != "auto":
        return options.sexes
    if any(
        "female" in set(tables[name]["sex"]) for name in ("sizes", "mean_sizes", "biology", "growth") if name in tables
    ):
        return "separate"
    measured, counted = seen("sizes", "mean_sizes", "legal_shares"), seen("index", "discards", "bycatch")
    is_male = "male" in measured | counted and "both" not in measured and "female" not in counted
    return "male" if is_male and "female_shares" not in tables and options.conventions == "current" else "pooled"


def for_sexes(tables: Mapping[str, pd.DataFrame], sexes: str, notes: list[str]) -> dict[str, pd.DataFrame]:
    """A single size structure is that of the males, which the fishery takes."""
    kept = dict(tables)
    unused = {"separate": (), "pooled": ("mean_sizes", "sizes", "bycatch")}.get(
        sexes, ("mean_sizes", "sizes", "bycatch", "index", "discards")
    )
    if sexes == "male" and kept.pop("female_shares", None) is not None:
        notes.append("With males alone, the shares of females are left out.")
    for name in unused:
        if name in tables and (tables[name]["sex"] == "female").any():
            kept[name] = rows = tables[name][tables[name]["sex"] != "female"].copy()
            how = "males alone" if sexes == "male" else "the sexes pooled"
            notes.append(f"With {how}, the females' {name.replace('_', ' ')} are left out.")
            if name == "sizes":
                share = rows.groupby(["fleet", "year", "sample"])["proportion"].transform("sum")
                rows = rows.assign(proportion=rows["proportion"] / share, sample_size=rows["sample_size"] * share)
                kept[name] = rows.assign(sample=rows["sex"])[share > 0]
    return {name: rows for name, rows in kept.items() if len(rows)}


def catch_and_effort(
    tables: Mapping[str, pd.DataFrame], options: CrabOptions, years: list[int]
) -> tuple[pd.DataFrame, pd.Series]:
    """Reported catches and known efforts by year. A year with no catch had no effort, unless it is a lower bound."""
    catch = tables.get("catch", pd.DataFrame({"year": [], "catch": [], "unit": [], "catch_kind": [], "place": []}))
    catch = catch[catch["year"].isin(years)].set_index("year")
    given = tables["effort"].set_index("year")["effort"].to_dict() if "effort" in tables else {}
    effort = {year: value for year, value in given.items() if year in years}
    for year, row in catch.iterrows():
        closed = row["catch"] == 0 and (row["catch_kind"] or options.catch_kind) != "minimum"
        if closed and effort.setdefault(year, 0.0) > 0:
            raise InputError(f"{row['place']}: {year} has effort and a catch of zero. Write NA for what is not known.")
        if row["catch"] > 0 and effort.get(year) == 0:
            raise InputError(f"{row['place']}: {year} has a catch and an effort of zero. Write NA if it is not known.")
    return catch, pd.Series(effort, dtype=float)
