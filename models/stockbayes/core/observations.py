"""The table of a model's observations, and the ``exclude`` option that leaves some out.

One row is one term of the likelihood, with columns ``series``, ``year`` and ``value`` and any that the family adds.
An observation that is a vector, such as a size composition, has NaN as its value.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.options import ModelOptions

_RULE = re.compile(r"(?:(?P<series>.+):)?\s*(?P<first>\d{1,4})(?:\s*[-–]\s*(?P<last>\d{1,4}))?(?:#(?P<repeat>\d+))?")


#: A cell that could not be used: its year, its series if it is an observation, and the error that it would raise.
type Fault = tuple[int, str, str]


@dataclass(frozen=True)
class LeftOut:
    """What a model's options leave out."""

    start_year: int | None = None
    end_year: int | None = None
    exclude: Sequence[str] = ()

    @classmethod
    def by(cls, options: ModelOptions) -> Self:
        return cls(getattr(options, "start_year", None), getattr(options, "end_year", None), options.exclude)

    def covers(self, year: int, series: str = "") -> bool:
        """``exclude`` reaches only observations, which have a series."""
        if (self.start_year is not None and year < self.start_year) or (
            self.end_year is not None and year > self.end_year
        ):
            return True
        name = series.casefold()
        for rule in self.exclude if series else ():
            named, span, repeat = _rule_parts(rule, {name})
            if (
                repeat is None
                and (named is None or named.strip().casefold() == name)
                and (span is None or year in span)
            ):
                return True
        return False


def _rule_parts(rule: str, names: Collection[str]) -> tuple[str | None, range | None, int | None]:
    """A rule's series, years and repeat; None stands for all. One of the folded ``names`` is never taken for years."""
    parts = None if rule.strip().casefold() in names else _RULE.fullmatch(rule.strip())
    if parts is None:
        return rule, None, None
    span = range(int(parts["first"]), int(parts["last"] or parts["first"]) + 1)
    return parts["series"], span, int(parts["repeat"]) if parts["repeat"] else None


def label_observations(observations: pd.DataFrame) -> pd.DataFrame:
    """Add ``label``, which names each row in the form that ``exclude`` takes: ``abundance:2000#2``."""
    groups = observations.groupby(["series", "year"], sort=False)
    repeats, sizes = groups.cumcount() + 1, groups["year"].transform("size")
    labels = [
        f"{series}:{year}" + (f"#{repeat}" if size > 1 else "")
        for series, year, repeat, size in zip(observations["series"], observations["year"], repeats, sizes, strict=True)
    ]
    return observations.assign(label=pd.Series(labels, index=observations.index, dtype=str))


def excluded_rows(observations: pd.DataFrame, rules: Sequence[str]) -> pd.Series:
    """Which rows the rules name. A rule that names none is refused, since it is most likely a slip."""
    excluded = pd.Series(False, index=observations.index)
    names = observations["series"].str.casefold()
    repeats = observations.groupby(["series", "year"], sort=False).cumcount() + 1
    for rule in rules:
        series, span, repeat = _rule_parts(rule, set(names))
        rows = pd.Series(True, index=observations.index)
        if series is not None:
            name = series.strip().casefold()
            # Reports write a series' name with spaces.
            rows &= names == (name if name in set(names) else name.replace(" ", "_"))
            if not rows.any():
                raise InputError(f"exclude: {unknown_name('series', series, observations['series'].unique())}")
        if span is not None:
            rows &= observations["year"].between(span.start, span.stop - 1)
        if repeat is not None:
            rows &= repeats == repeat
        if not rows.any():
            raise InputError(
                f"exclude: '{rule}' matches no observation. They run from {observations['year'].min()} to "
                f"{observations['year'].max()}; write a span as 1998-2004."
            )
        excluded |= rows
    return excluded


def year_spans(years: Sequence[int]) -> str:
    """Years as short text: ``1998-2000, 2004``."""
    spans: list[list[int]] = []
    for year in sorted(set(years)):
        if spans and year == spans[-1][1] + 1:
            spans[-1][1] = year
        else:
            spans.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
