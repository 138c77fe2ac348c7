"""Which of a year's amounts are totals of others, and whether the rest may be added up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from stockbayes.core.errors import AmbiguousInputError, Choice
from stockbayes.core.observations import year_spans
from stockbayes.tables.headers import IGNORE, words
from stockbayes.tables.rivals import HIGH, LOW, any_of, find_rivals, readings_of
from stockbayes.tables.splits import MOST_CHOICES, PERIOD, labels_of, listed, split_named
from stockbayes.tables.table import Column, Table
from stockbayes.tables.times import parse_period
from stockbayes.tables.units import split_unit

_TOTAL_WORDS = any_of(
    "total totals tot subtotal sum all both combined overall annual итого итог всего сумма общий суммарный все оба"
)
_CATCH_WORDS = any_of("catch catches removals ct вылов улов уловы изъятие")
_FILLERS = any_of("grand of fleets gears countries areas sexes landings t tonnes tons kg")
_THE_REST = any_of("other others rest remaining прочие остальные")
#: How closely, and in what share of the years, parts must add up to a total.
_TOLERANCE, _MOST_YEARS = 0.01, 0.9
#: Among more labels than this, a total must be called one: sums would match by chance.
_MOST_SEARCHED = 200


@dataclass(frozen=True)
class Dimension:
    """A column of the records whose labels are parts. Nothing is expected of a ``detail``, such as the day."""

    key: str
    kind: Literal["part", "period", "detail"]
    #: None where the parts are the table's own columns. Those bring the options that give labels their roles.
    column: Column | None = None
    options_for: Callable[[Mapping[str, str]], dict[str, str]] | None = None
    #: The user has said that all are parts, or has given some a role. Then only a total that is called one counts.
    is_declared: bool = False
    roles: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""
    #: Once it is settled: each total's parts, from the least total up.
    totals: Mapping[str, Sequence[str]] | None = None

    @classmethod
    def of(cls, column: Column, is_declared: bool = False) -> "Dimension":
        is_fine = bool({"day", "week", "день", "неделя"} & set(words(column.title)))
        kind = "detail" if is_fine else "period" if split_named(column.title) == PERIOD else "part"
        return cls(f"by {column.name}", kind, column, is_declared=is_declared)  # type: ignore[arg-type]

    def has_periods(self, labels: Sequence[str]) -> bool:
        return self.kind == "period" or sum(bool(parse_period(label)) for label in labels) > len(labels) / 2


def is_total(label: str) -> bool:
    said = set(words(label))
    return bool(_TOTAL_WORDS & said and not _THE_REST & said) or label.casefold() in _CATCH_WORDS


class Parts:
    """A column for each label of one dimension, and a row for each year and label of the other dimensions."""

    def __init__(self, wide: pd.DataFrame, dimension: Dimension, what: str, table: Table) -> None:
        self.wide, self.dimension, self.what, self.table = wide.copy(), dimension, what, table
        self.kept: list[str] = list(wide)
        self.is_period = dimension.has_periods(self.kept)
        self.declared = set(wide) if dimension.is_declared else set(dimension.roles)

    def settle(self) -> dict[str, list[str]]:
        """Each total's parts. A subtotal takes in its own before a larger total takes it in."""
        totals = {}
        for label in sorted(self.kept, key=lambda each: (self._is_grand(each), self.wide[each].mean())):
            if label in self.kept and (members := self._members(label)):
                totals[label], name = members, label or "(blank)"
                self.table.assumptions.append(f"'{name}' is the total of {listed(members)}, and counts once.")
                if (over := self._excess(label, members).loc[lambda excess: excess < -1]).size:
                    self.table.cautions.append(
                        f"{self.table.source}: {listed(members)} add up to more than their total '{name}' in "
                        f"{year_spans(over.index.get_level_values('year').tolist())}. The total is used."
                    )
                self.wide[label] = self.wide[label].fillna(self.wide[members].sum(axis=1, min_count=1))
                self.kept = [each for each in self.kept if each not in members]
        self._refuse_rivals()
        return totals

    def _refuse_rivals(self) -> None:
        """A column of fleets or areas vouches for its labels, unless they call themselves low and high."""
        said = {word for label in self.kept for word in words(label)}
        # S1 and S2 may be semesters, or scenarios.
        is_period = self.is_period and (self.dimension.column or "s" not in said)
        if is_period or (self.dimension.column and not (LOW & said and HIGH & said)):
            return
        rivals, why = find_rivals(self.wide[self.kept], self.declared, are_parts=True)
        if not rivals:
            return
        readings = {meaning: dict.fromkeys(left, IGNORE) for meaning, left in readings_of(rivals).items()}
        low, high = sorted(rivals, key=lambda each: self.wide[each].mean())[:2]
        is_ordered = len(rivals) == 2 and not (self.wide[low] > self.wide[high]).any()
        if is_ordered and not self.dimension.column and split_unit(low)[1] == split_unit(high)[1]:
            readings["its low and its high limit"] = {low: "low", high: "high"}
        readings["parts, to be added up"] = dict.fromkeys(rivals, "catch")
        headers = " and ".join(f"'{label}'" for label in rivals[:MOST_CHOICES])
        raise self._question(f"{headers} could each be the {self.what}: {why}.", readings)

    def _question(self, problem: str, readings: Mapping[str, Mapping[str, str]]) -> AmbiguousInputError:
        """Each reading gives some labels a role, and is shown for the fullest year."""
        yearly = self.wide[self.kept].groupby("year").sum(min_count=1)
        year = yearly.gt(0).sum(axis=1).idxmax()
        weights, choices, column = {IGNORE: 0, "low": 0.5, "high": 0.5, "within": 0}, [], self.dimension.column
        for meaning, roles in readings.items():
            amount = (yearly.loc[year] * [weights.get(roles.get(label, ""), 1) for label in yearly]).sum()
            if column and (gone := {label for label, role in roles.items() if not weights.get(role, 1)}):
                kept = (label for label in dict.fromkeys(labels_of(column)) if label not in gone)
                options = {"rows": f"{self.table.entry(column)}:{'+'.join(kept)}"}
            elif column or not self.dimension.options_for:
                options = {"add_over": self.table.entry(column)} if column else {}
            else:
                options = self.dimension.options_for({k: v for k, v in roles.items() if v != "within"})
            gives = f"which makes the {self.what} of {year} {amount:.6g} {self.dimension.unit}"
            choices.append(Choice(f"{meaning}, {gives}".strip(), options))
        return AmbiguousInputError(f"{self.table.source}: {problem}", choices)

    def _is_named(self, label: str) -> bool:
        return is_total(label) or self.dimension.roles.get(label) == "total"

    def _is_grand(self, label: str) -> bool:
        return is_total(label) and set(words(label)) <= _TOTAL_WORDS | _CATCH_WORDS | _FILLERS

    def _excess(self, label: str, members: Sequence[str]) -> pd.Series:
        """By how much a total passes its parts, in units of what rounding allows, where both have values."""
        total, parts = self.wide[label], self.wide[list(members)]
        is_whole = (parts.fillna(0) % 1 == 0).all(axis=None) and total.median() > 10 * len(members)
        allowed = _TOLERANCE * total + (len(members) / 2 if is_whole else 0) + 1e-300
        summed = parts.sum(axis=1, min_count=1)
        return ((total - summed) / allowed)[(total > 0) | (summed > 0)].dropna()

    def _members(self, label: str) -> list[str]:
        """The parts that ``label`` is the total of, if any."""
        if label and not self._is_named(label) and len(self.kept) > _MOST_SEARCHED:
            return []
        at, is_named, size = self.kept.index(label), self._is_named(label), self.wide[self.kept].mean()
        is_landed = "landings" in words(label)
        others = [each for each in self.kept if each != label and not (is_landed and "discards" in words(each))]
        others = [each for each in others if not (self._is_named(each) and size[each] > size[label])]
        if not label:  # A row with no label is the total, unless it is too small to be.
            return others if others and (self._excess(label, others) >= -1).all() else []
        if not others or (not is_named and (self.is_period or label in self.declared)):
            return []
        for members in (others, *(self._neighbours(at) if not self.is_period else ())):
            excess = self._excess(label, members)
            adds_up = len(excess) >= (1 if is_named else 3) and (excess.abs() <= 1).mean() >= _MOST_YEARS
            if adds_up and (is_named or self._is_no_chance(label, members)):
                return members
        return self._members_by_name(label, others) if is_named else []

    def _members_by_name(self, label: str, others: list[str]) -> list[str]:
        """For a total that nothing adds up to. Some of its parts may not be given, or the others may be no parts."""
        own = set(words(label)) - _TOTAL_WORDS - _CATCH_WORDS - _FILLERS
        share = (self.wide[others].sum(axis=1, min_count=1) / self.wide[label]).median()
        members = [each for each in others if own <= set(words(each))]
        if not members and (not is_total(label) or (share <= 1 and not any(map(is_total, others)))):
            members = others
        is_near = bool(_TOTAL_WORDS.intersection(words(label))) and _MOST_YEARS <= share <= 1 / _MOST_YEARS
        if self.dimension.column or is_near or np.isnan(share) or self.dimension.roles.get(label) == "total":
            return members
        if label in self.declared:
            return []
        # The catch includes the landings by definition.
        doubtful = [each for each in members if not set(words(each)) <= _TOTAL_WORDS | _FILLERS | {"discards"}]
        as_parts = dict.fromkeys([label, *members], "catch")
        if doubtful and (self._excess(label, members) < -1).mean() > 0.5:
            readings = {f"'{label}' alone": dict.fromkeys(members, IGNORE), f"without '{label}'": {label: IGNORE}}
            problem = f"'{label}' is too small to be the total of {listed(members)}."
            raise self._question(problem, readings | {"parts, to be added up": as_parts})
        if doubtful and self.dimension.options_for:
            remedy = Choice(f"If they are further parts of the {self.what}", self.dimension.options_for(as_parts))
            self.table.cautions.append(
                f"{self.table.source}: '{label}' is taken to include {listed(doubtful)}. {remedy}"
            )
        return members

    def _neighbours(self, at: int) -> list[list[str]]:
        """On each side, the run of columns whose sum is nearest to this one's."""
        runs, given = [], self.wide[self.wide[self.kept[at]].notna()]
        for side in (self.kept[:at][::-1], self.kept[at + 1 :]):
            if side:
                misses = (given[side].sum().cumsum() - given[self.kept[at]].sum()).abs()
                runs.append(side[: int(misses.to_numpy().argmin()) + 1])
        return runs

    def _is_no_chance(self, label: str, members: list[str]) -> bool:
        """Fixed shares such as 50, 30 and 20% add up by chance, and a part too small to see hides a near copy."""
        shares = (
            self.wide[members].div(self.wide[label].where(self.wide[label] > 0), axis=0).dropna(how="all").fillna(0)
        )
        if shares.mean().max() > 1 - 3 * _TOLERANCE:
            return False
        if shares[(shares.sum(axis=1) - 1).abs() < 5 * _TOLERANCE].std().max() > _TOLERANCE:
            return True
        if self.kept.index(members[0]) < self.kept.index(label) < self.kept.index(members[-1]):
            return False  # A total stands before or after its parts.
        readings = {
            "it is one more part": dict.fromkeys([*members, label], "catch"),
            "it is their total": {label: "total"} | dict.fromkeys(members, "within"),
        }
        raise self._question(f"'{label}' equals the sum of {listed(members)}, whose shares never change.", readings)
