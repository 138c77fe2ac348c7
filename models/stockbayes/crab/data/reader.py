"""Read a user's files into tidy tables. What a table holds is told by its columns, and it may hold several things."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.crab.data import columns
from stockbayes.crab.data.columns import BIOLOGY, DISCARDS, FISHERY, SURVEY, TOTAL, VOCABULARY, amount
from stockbayes.crab.data.compositions import normalised_samples
from stockbayes.crab.data.fleets import catch_type_of, fleet_named, mark_catch_types, sort_fleets
from stockbayes.crab.options import CrabOptions
from stockbayes.tables import doubts
from stockbayes.tables.cells import is_missing
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.reader import read_tables
from stockbayes.tables.selection import select_rows
from stockbayes.tables.sources import Source
from stockbayes.tables.splits import choosing, labels_of, listed
from stockbayes.tables.table import Column, Rule, Table

#: The columns that identify a row, in tables where a repeat is a mistake.
_UNIQUE_BY = {
    "index": ["fleet", "sex", "year"],
    "mean_sizes": ["fleet", "sex", "year"],
    "female_shares": ["fleet", "year"],
    "legal_shares": ["fleet", "sex", "year"],
    "catch": ["year"],
    "discards": ["fleet", "sex", "year"],
    "bycatch": ["fleet", "sex", "year"],
    "effort": ["year"],
}
_MEASURES = {"index", "mean_size", "legal_weight", "catch", "discards"}
_CATCHES = ("catch", "discards", "bycatch")


class _Reader:
    """The tidy parts of one table."""

    def __init__(self, table: Table, options: CrabOptions) -> None:
        self.table, self.options = table, options
        self.length = len(table.rows)

    def has(self, *roles: str) -> bool:
        return any(self.table.find(role) for role in roles)

    def numbers(self, role: str, rule: Rule = "positive", required: bool = False, percent: bool = False) -> np.ndarray:
        column = self.table.require(role) if required else self.table.find(role)
        return self.table.numbers(column, rule, required, percent) if column else np.full(self.length, np.nan)

    def texts(self, role: str, default: str = "") -> list[str]:
        column = self.table.find(role)
        texts = self.table.texts(column) if column else [""] * self.length
        return [default if is_missing(text) else text for text in texts]

    def words(self, role: str, meanings: Mapping[str, str], default: str) -> list[str]:
        texts = self.texts(role)
        for at, text in enumerate(texts):
            if text and text.casefold() not in meanings:
                choices = ", ".join(dict.fromkeys(meanings.values()))
                raise self.table.error(at, self.table.find(role), f"'{text}' is not known. Write one of: {choices}.")
        return [meanings.get(text.casefold(), default) for text in texts]

    def frame(self, **values: object) -> pd.DataFrame:
        return pd.DataFrame({**values, "place": [self.table.place(at, None) for at in range(self.length)]})

    def sampled(self, default_fleet: str, **values: object) -> pd.DataFrame:
        """Rows with a year, a fleet and a sex."""
        fleets = list(map(fleet_named, self.texts("fleet", default_fleet)))
        sexes = self.words("sex", columns.SEX_WORDS, "both")
        rows = self.frame(year=self.table.years(), fleet=fleets, sex=sexes, **values)
        return rows.dropna(subset=next(iter(values)))

    def error_column(self, role: str, kind: str) -> Column | None:
        """A measure's own SE or CV column, or the plain one where the table has a single measure."""
        column = self.table.find(f"{role}_{kind}")
        if column or not (column := self.table.find(kind)):
            return column
        if sum(map(self.has, _MEASURES)) > 1 and not column.owner:
            raise self.table.error(None, column, f"it could belong to several columns. Name it {role}_{kind}, say.")
        return column if doubts.is_error_of(self.table, column, self.table.require(role)) else None

    def errors(self, column: Column | None, percent: bool = False) -> np.ndarray:
        return self.table.numbers(column, "non-negative", percent=percent) if column else np.full(self.length, np.nan)

    def error_of(self, role: str, kind: str) -> np.ndarray:
        return self.errors(self.error_column(role, kind), percent=kind == "cv")

    def units(self, role: str, default: str = "") -> list[str]:
        """From a column of units, or else the header. The two may not clash."""
        column = self.table.require(role)
        units = self.texts("unit", column.unit or default)
        stated = amount(column.unit)
        for at in np.flatnonzero(column.filled).tolist() if stated else ():
            if amount(units[at]) not in {None, stated}:
                raise self.table.error(at, column, f"the header says {column.unit}, and the row {units[at]}. Keep one.")
        return units

    def grams(self, role: str) -> float:
        column = self.table.require(role)
        kind, tonnes = amount(column.unit or "g") or ("", 0.0)
        if kind != "mass":
            raise self.table.error(None, column, f"'{column.unit}' is not a unit of weight. Use g, kg, lb or t.")
        return round(tonnes * 1e6, 9)

    def index(self) -> pd.DataFrame:
        values = self.numbers("index")
        cv = self.error_of("index", "cv")
        errors = self.errors(se := self.error_column("index", "se"))
        if se:
            doubts.check_error_scale(
                self.table, se, np.where(np.isnan(cv), errors, 0), values, "index_cv", self.options
            )
        cv = np.where(np.isnan(cv), errors / values, cv)
        is_absolute = self.table.require("index").name in {"abundance", "biomass"}
        units = self.units("index", "t" if self.table.require("index").name == "biomass" else "")
        return self.sampled(SURVEY if is_absolute else FISHERY, index=values, index_cv=cv, unit=units)

    def sizes(self) -> pd.DataFrame:
        role = "count" if self.has("count") else "proportion"
        if role == "count" and self.has("proportion"):
            self.table.assumptions.append("the sizes are read from the counts, and not from the proportions.")
        lower = self.numbers("size_lower", "non-negative", required=True)
        self.table.require("size_upper")
        is_open = np.array(self.words("plus_group", columns.YES_NO, "no")) == "yes"
        upper = np.where(is_open, np.nan, self.numbers("size_upper"))
        amounts = self.numbers(role, "non-negative", percent=role == "proportion")
        rows = self.sampled(
            SURVEY, size_lower=lower, size_upper=upper, proportion=amounts, sample_size=self.numbers("sample_size")
        )
        return rows.assign(
            counted=role == "count", catch_type=pd.Series(self.words("catch_type", columns.CATCH_TYPES, ""))
        )

    def mean_sizes(self) -> pd.DataFrame:
        errors, counts = self.error_of("mean_size", "se"), self.numbers("sample_size")
        return self.sampled(SURVEY, mean_size=self.numbers("mean_size"), mean_size_se=errors, sample_size=counts)

    def female_shares(self) -> pd.DataFrame:
        shares = self.numbers("female_share", "share")
        return self.sampled(SURVEY, female_share=shares, sample_size=self.numbers("sample_size")).drop(columns="sex")

    def legal_shares(self) -> pd.DataFrame:
        """Beside a share of females, the legal males become a share of the males, which is independent of it."""
        legal, males = self.numbers("legal_share", "share"), 1 - self.numbers("female_share", "share")
        if (excess := legal > males + 0.002).any():
            problem = "legal males and females add up to more than the sample. Give both as shares of all the animals."
            raise self.table.error(int(excess.argmax()), self.table.find("legal_share"), problem)
        of_sample = np.where(np.isnan(males), 1.0, np.where(males > 0, males, np.nan))
        rows = self.sampled(
            SURVEY, legal_share=np.minimum(legal / of_sample, 1), sample_size=self.numbers("sample_size") * of_sample
        )
        rows.loc[~np.isnan(males)[rows.index], "sex"] = "male"
        if (rows["sex"] == "female").any():
            raise InputError(f"{rows[rows['sex'] == 'female']['place'].iloc[0]}: only males have a 'legal_share'.")
        return rows

    def legal_weight(self) -> pd.DataFrame:
        grams = self.grams("legal_weight")
        own = self.table.find("legal_weight_se")
        error_grams = self.grams("legal_weight_se") if own and own.unit else grams
        return self.frame(
            year=self.table.years().astype(float) if self.has("year") else np.nan,
            legal_weight=self.numbers("legal_weight") * grams,
            legal_weight_se=self.error_of("legal_weight", "se") * error_grams,
        ).dropna(subset="legal_weight")

    def catch_types(self) -> np.ndarray:
        """A table of one fleet and one type is the fishery's landings, unless it plainly says that it is not."""
        stated = self.words("catch_type", columns.CATCH_TYPES, "")
        types = np.array(list(map(catch_type_of, self.texts("fleet"), stated)))
        return np.full(self.length, "retained") if set(types) == {"total"} and not self.has("fleet") else types

    def of_one_fishery(self, role: str) -> np.ndarray:
        """The landed rows. Another fleet or sex has another selectivity, so it can neither be added nor stand in."""
        is_landed = self.catch_types() == "retained"
        filled = is_landed & self.table.require(role).filled
        for column in filter(None, map(self.table.find, ("fleet", "sex"))):
            labels = [label for label, has_value in zip(labels_of(column), filled, strict=True) if has_value]
            if len(set(labels) - {""}) > 1:
                raise self.table.error(
                    None,
                    column,
                    f"the {role} is of more than one {column.role} ({listed(labels)}), and the model has one fishery, "
                    f"for legal males. Keep that fishery's rows, as with {choosing(column, labels, self.table)}, or "
                    "mark the others as discarded or bycatch in a column named type.",
                )
            column.used = True
        return is_landed

    def catch(self) -> pd.DataFrame:
        """Landings, discards and bycatch together, each row with its type. ``sort_fleets`` parts them."""
        return pd.concat([self._catches(role) for role in _CATCHES if self.has(role)], ignore_index=True)

    def _catches(self, role: str) -> pd.DataFrame:
        own = self.table.require(role).unit or (self.table.require("catch").unit if self.has("catch") else "")
        units = self.units(role, own) if not self.has("index") else [own] * self.length
        if not all(units):
            self.table.assumptions.append(f"the {role} has no unit, and is taken to be in tonnes.")
        amounts = [amount(unit or "t") for unit in units]
        if None in amounts:
            problem = f"the unit '{units[amounts.index(None)]}' is not known. Use t, kg, lb, or numbers of animals."
            raise self.table.error(None, self.table.find(role), problem)
        kinds, sizes = zip(*amounts, strict=True)
        # Beside the landings, a fleet or sex column describes them or an index, and not the bycatch.
        is_beside = role != "catch" and self.has("catch", "index")
        default = {"catch": FISHERY, "discards": DISCARDS, "bycatch": "bycatch"}[role]
        fleets = [default] * self.length if is_beside else list(map(fleet_named, self.texts("fleet", default)))
        if role == "catch":
            self.of_one_fishery(role)
        types = [
            catch_type_of(fleet, "" if fleet == TOTAL else "discarded" if role == "discards" else role)
            for fleet in fleets
        ]
        return self.frame(
            year=self.table.years(),
            catch=self.numbers(role, "non-negative") * sizes,
            unit=["t" if kind == "mass" else "animals" for kind in kinds],
            catch_cv=self.error_of(role, "cv") if role != "bycatch" else np.nan,
            catch_kind=self.words("catch_kind", columns.KIND_WORDS, ""),
            fleet=fleets,
            sex="both"
            if is_beside or (role == "catch" and set(self.catch_types()) == {"retained"})
            else self.words("sex", columns.SEX_WORDS, "both"),
            catch_type=self.catch_types() if role == "catch" else types,
            discard_mortality=np.nan if role == "bycatch" and is_beside else self.numbers("discard_mortality", "share"),
        ).dropna(subset="catch")

    def effort(self) -> pd.DataFrame:
        rows = self.frame(year=self.table.years(), effort=self.numbers("effort", "non-negative"))
        return rows[self.of_one_fishery("effort")].dropna()

    def _periods(self, **values: object) -> pd.DataFrame:
        single = self.table.years().astype(float) if self.has("year") else None
        first, last = (self.numbers(role) if single is None else single for role in ("year_first", "year_last"))
        return self.frame(sex=self.words("sex", columns.SEX_WORDS, "both"), year_first=first, year_last=last, **values)

    def biology(self) -> pd.DataFrame:
        rows = self._periods(
            size_lower=self.numbers("size_lower", "non-negative"),
            size_upper=self.numbers("size_upper"),
            weight=self.numbers("weight") * (self.grams("weight") if self.has("weight") else 1),
            maturity=self.numbers("maturity", "share"),
            moult=self.numbers("moult", "share"),
            mortality=self.numbers("mortality"),
        )
        return rows.dropna(subset=list(BIOLOGY), how="all")

    def growth(self) -> pd.DataFrame:
        rows = self._periods(
            from_size=self.numbers("from_size", "non-negative", required=True),
            to_size=self.numbers("to_size", "non-negative", required=True),
            probability=self.numbers("probability", "share", required=True),
        )
        if len(shrinking := rows[(rows["to_size"] < rows["from_size"]) & (rows["probability"] > 0)]):
            raise InputError(
                f"{shrinking['place'].iloc[0]}: animals cannot shrink. Are 'from_size' and 'to_size' swapped?"
            )
        return rows

    def rules(self) -> pd.DataFrame:
        return self.frame(legal_size=self.numbers("legal_size")).dropna()

    def parts(self) -> dict[str, pd.DataFrame]:
        by_size = self.has("size_lower", "from_size")
        present = {
            "index": self.has("index") and not by_size,
            "sizes": self.has("size_lower") and self.has("proportion", "count"),
            "mean_sizes": self.has("mean_size"),
            "female_shares": self.has("female_share") and not by_size,
            "legal_shares": self.has("legal_share"),
            "legal_weight": self.has("legal_weight"),
            "catch": self.has(*_CATCHES),
            "effort": self.has("effort"),
            "biology": self.has(*BIOLOGY)
            and self.has("size_lower", "mortality")
            and not self.has("proportion", "count"),
            "growth": self.has("from_size"),
            "rules": self.has("legal_size"),
        }
        if not any(present.values()):
            raise InputError(
                f"{self.table.source} has no column that the crab model uses, among: "
                f"{', '.join(column.header for column in self.table.columns)}. Name one of them 'index', 'mean_size', "
                "'female_share', 'legal_share', 'legal_weight', 'catch' or 'effort'; or give 'size_lower', "
                "'size_upper' and 'count'."
            )
        return {name: rows for name, found in present.items() if found and len(rows := getattr(self, name)())}


def read_crab_data(sources: Sequence[Source], options: CrabOptions) -> Inputs:
    read = read_tables(sources, VOCABULARY, options.decimal, roles=options.roles, missing=options.missing)
    doubts.choose_among_copies(read, options, ("index", *_CATCHES, "effort"))
    mark_catch_types(read)
    select_rows(read, options, (*_CATCHES, "effort"))
    notes: list[str] = []
    unit = _one_size_unit(read)
    found: dict[str, list[pd.DataFrame]] = {}
    for table in read:
        for name, rows in _Reader(table, options).parts().items():
            found.setdefault(name, []).append(rows)
    tables = {name: pd.concat(found[name], ignore_index=True) for name in sorted(found)}
    spellings: dict[str, str] = {}
    for rows in (rows for rows in tables.values() if "fleet" in rows):
        rows["fleet"] = [spellings.setdefault(fleet.casefold(), fleet) for fleet in rows["fleet"]]
    sort_fleets(tables, notes)
    tables = dict(sorted(tables.items()))
    for name, rows in tables.items():
        if name in _UNIQUE_BY:
            _refuse_repeats(rows, name)
            tables[name] = rows.sort_values(_UNIQUE_BY[name], ignore_index=True)
    if "sizes" in tables:
        tables["sizes"] = normalised_samples(tables["sizes"], notes)
    if "rules" in tables:
        tables["rules"] = _one_legal_size(tables["rules"])
    effort_unit = next((column.unit for table in read if (column := table.find("effort"))), "")
    doubts.caution_unread(read)
    return Inputs.from_tables(read, tables, {"size": unit, "effort": effort_unit}, notes)


def _one_size_unit(read: Sequence[Table]) -> str:
    places = {
        unit: table.place(None, column)
        for table in read
        for column in table.columns
        if column.role in columns.SIZE_ROLES and (unit := columns.size_unit(table, column))
    }
    if len(places) > 1:
        raise InputError(
            f"Millimetres are mixed with centimetres: {places['mm']} is in mm, and {places['cm']} in cm. "
            "Convert one of them."
        )
    return next(iter(places), "")


def _refuse_repeats(rows: pd.DataFrame, name: str) -> None:
    keys = _UNIQUE_BY[name]
    if len(repeats := rows[rows.duplicated(keys)]):
        again = repeats.iloc[0]
        first = rows[(rows[keys] == again[keys]).all(axis=1)].iloc[0]
        remedy = "Give one total for each year." if keys == ["year"] else "Remove one, or name each in a fleet column."
        raise InputError(
            f"{again['place']}: {name.replace('_', ' ')} for {again['year']} is already in {first['place']}. {remedy}"
        )


def _one_legal_size(rows: pd.DataFrame) -> pd.DataFrame:
    distinct = rows.drop_duplicates("legal_size", ignore_index=True)
    if len(distinct) > 1:
        first, other = distinct.iloc[0], distinct.iloc[1]
        raise InputError(
            f"{other['place']}: the legal size is {other['legal_size']:g}, but {first['legal_size']:g} in "
            f"{first['place']}. The model has one legal size: keep one, in one unit."
        )
    return distinct
