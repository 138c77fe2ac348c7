"""The values that the files give, in one long table, before they are checked against each other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH, TOTAL_CATCH
from stockbayes.core.errors import InputError
from stockbayes.core.observations import Fault, LeftOut, year_spans

SURVEY = "survey"
#: The kind of an index without ages, until something says what it follows.
UNSTATED = "unstated"
#: The kind of an index of recruits, whose age is the catch's youngest.
RECRUITS = "recruits"
#: A weight that is not said to be the stock's or the catch's.
WEIGHT = "weight"
WEIGHTS = (WEIGHT, "stock_weight", "catch_weight", "landings_weight", "discard_weight")
SHARES = ("maturity", "f_before_spawning", "m_before_spawning", "landed_share")
UNITS = {CATCH: "thousands", TOTAL_CATCH: "tonnes", **dict.fromkeys(WEIGHTS, "kg")}
OLDEST_AGE = 200

DESCRIPTIONS = {
    CATCH: "catch in numbers",
    TOTAL_CATCH: "total catch",
    SURVEY: "survey",
    WEIGHT: "weight",
    "stock_weight": "stock weight",
    "catch_weight": "catch weight",
    "landings_weight": "landings weight",
    "discard_weight": "discard weight",
    "maturity": "maturity",
    "m": "natural mortality",
    "f_before_spawning": "share of F before spawning",
    "m_before_spawning": "share of M before spawning",
    "landed_share": "landed share",
}
_BLANK = {"fleet": "", "year": np.nan, "age": np.nan, "kind": AT_AGE, "timing": np.nan}
_COLUMNS = ["quantity", *_BLANK, "value", "source", "place"]


@dataclass
class Records:
    """``rows`` has a value in each row: in thousands, kg or tonnes, and NaN if its cell is empty.

    In biology, a year or an age of NaN means every year or every age.
    """

    rows: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS))
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    #: The cautions that say which files and columns were not read.
    passed_over: list[str] = field(default_factory=list)
    #: The surveys whose oldest age is written as a plus group, with that age.
    plus_groups: dict[str, int] = field(default_factory=dict)
    #: What the user's options leave out, and the gaps found there, which refuse nothing.
    left_out: LeftOut = field(default_factory=LeftOut)
    faults: list[Fault] = field(default_factory=list)

    def add(self, rows: pd.DataFrame, **constants: Any) -> None:
        rows = rows.assign(**constants)
        rows = rows.assign(**{name: blank for name, blank in _BLANK.items() if name not in rows})
        rows = rows[_COLUMNS].astype(dict.fromkeys(("year", "age", "timing", "value"), float))
        self.rows = pd.concat([self.rows, rows] if len(self.rows) else [rows], ignore_index=True)

    def lacking(self, what: str, remedy: str) -> InputError:
        """The error for something that no file gave, with what was passed over, where it may have been."""
        return InputError(" ".join([f"The data have no {what}.", remedy, *self.passed_over[:3]]))

    def of(self, quantity: str) -> pd.DataFrame:
        return self.rows[self.rows["quantity"] == quantity]


def survey_name(text: str) -> str:
    """A name that the options can hold, and that is not the fishery's."""
    name = " ".join(re.sub(r'[,:&#\[\]"]', " ", text).split())
    if name.casefold() in {"", CATCH}:
        return f"{name} survey".strip()
    return name


def sources_of(rows: pd.DataFrame) -> str:
    return " and ".join(rows["source"].unique())


def spans(numbers: Sequence[float] | pd.Series | pd.Index) -> str:
    """Years or ages, as ``1-3, 7``."""
    return year_spans(sorted({int(each) for each in numbers}))


def cells_named(is_named: pd.DataFrame) -> str:
    """The true cells of a table of years by ages, as ``age 1 in 1990-1992; ages 8-9 in 2001``."""
    ages_by_years: dict[str, list[int]] = {}
    for age, column in is_named.items():
        if column.any():
            ages_by_years.setdefault(spans(column.index[column]), []).append(int(str(age)))
    parts = [f"{'ages' if len(ages) > 1 else 'age'} {spans(ages)} in {years}" for years, ages in ages_by_years.items()]
    return "; ".join(parts[:6]) + ("; and more" if len(parts) > 6 else "")
