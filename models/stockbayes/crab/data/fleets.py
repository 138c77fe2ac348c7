"""Sort catches by what becomes of them: landed by the fishery, put back by it, or taken by another fleet."""

import re
from collections.abc import Sequence

import pandas as pd

from stockbayes.crab.data.columns import CATCH_TYPES, DISCARDS, FISHERY, FISHERY_WORDS, TOTAL
from stockbayes.tables.headers import normalise
from stockbayes.tables.splits import labels_of
from stockbayes.tables.table import Table

_TYPE_HEADERS = {"type", "catch_type", "fate", "disposition"}
_BYCATCH_NAME = re.compile("by_?catch|прилов")
_GEARS = {"retained": FISHERY, "total": TOTAL, "discarded": DISCARDS}


def mark_catch_types(tables: Sequence[Table]) -> None:
    """A header as vague as ``type`` counts only if its cells all say what became of a catch."""
    for table in (each for each in tables if each.find("catch") or each.find("size_lower")):
        for column in (each for each in table.columns if each.role is None and each.name in _TYPE_HEADERS):
            labels = {label.casefold() for label in labels_of(column)} - {""}
            if labels and labels <= CATCH_TYPES.keys():
                column.role = "catch_type"


def catch_type_of(fleet: str, stated: str) -> str:
    """A row with no type of its own is landed, unless its fleet's name says otherwise."""
    name = normalise(fleet)
    named = "bycatch" if _BYCATCH_NAME.search(name) else "discarded" if "discard" in name else "retained"
    return stated or ("total" if fleet == TOTAL else named)


def sort_fleets(tables: dict[str, pd.DataFrame], notes: list[str]) -> None:
    """Split ``catch`` into the landings, ``discards`` and ``bycatch``, and give the fishery's other data its name."""
    rows = tables.pop("catch", None)
    own, others = {FISHERY, TOTAL, DISCARDS}, set[str]()
    if rows is not None:
        is_landed = rows["catch_type"] == "retained"
        if len(landed := rows[is_landed]):
            tables["catch"] = landed.drop(columns=["fleet", "sex", "catch_type", "discard_mortality"])
        if not is_landed.all():
            own |= set(landed["fleet"])
            is_own = rows["fleet"].isin(own) | rows["fleet"].map(
                lambda name: normalise(name) in {"discard", "discards"}
            )
            is_bycatch = ~is_landed & (~is_own | (rows["catch_type"] == "bycatch"))
            others = set(rows.loc[is_bycatch, "fleet"])
            discards = rows[~is_landed & ~is_bycatch].assign(fleet=lambda each: each["catch_type"].map(_GEARS))
            for name, part in (("discards", discards), ("bycatch", rows[is_bycatch].drop(columns="catch_cv"))):
                if len(part):
                    tables[name] = part.drop(columns=["catch_type", "catch_kind"]).rename(
                        columns={"catch": name, "catch_cv": f"{name}_cv"}
                    )
            fishery = ", ".join(sorted(set(landed["fleet"]) - {FISHERY}))
            if fishery:
                notes.append(f"The fishery is {fishery}.")
            if others:
                notes.append(f"Fleets that only take bycatch: {', '.join(sorted(others))}.")
    for name, table in tables.items():
        if "fleet" in table and name not in {"discards", "bycatch"}:
            types = table.pop("catch_type").fillna("") if "catch_type" in table else pd.Series("", table.index)
            is_fishery = table["fleet"].isin(own - {TOTAL, DISCARDS}) | (
                types.isin(list(_GEARS)) & ~table["fleet"].isin(others)
            )
            table.loc[is_fishery, "fleet"] = types[is_fishery].map(_GEARS).fillna(FISHERY)


def fleet_named(name: str) -> str:
    return FISHERY if normalise(name) in FISHERY_WORDS else name
