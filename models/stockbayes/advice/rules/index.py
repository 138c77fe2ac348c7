"""ICES's rules for stocks with an index and no assessment (Fischer et al. 2020-2023).

With A the last advice and I the index:

    r = the mean of I in its last two years, over that in the three before; a year with no value is passed over
    b = min(1, I / trigger), where the trigger is 1.4 times the lowest I before the rule began
    f = the mean length caught, over that expected when F = M

The advice is held within 0.7 A and 1.2 A, but only if b = 1.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from stockbayes.advice.rules.known import Knowledge, latest, mean_of_years
from stockbayes.advice.rules.rule import Decision, Rule
from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.options import option
from stockbayes.core.simulator import Series
from stockbayes.core.types import Array, Draws

_RECENT_CATCHES = 3
_STALE_AFTER = 2
_NO_LENGTHS = "Give a column 'mean_length' with the rule's lc and linf, or a column 'length_ratio'"


@dataclass(frozen=True, kw_only=True)
class _IndexRule(Rule):
    multiplier: float = option(0.5, "the precautionary multiplier, m", label="Precautionary multiplier", at_least=0)
    series: str | None = option(None, "the index to use; by default the longest of those that go on", label="Index")
    trigger: float | None = option(
        None, "the index below which b falls, in place of a multiple of the lowest", label="Index trigger", above=0
    )
    trigger_multiple: float = option(1.4, "the trigger, over the lowest index", above=0)
    index_years: int = option(
        1,
        "the latest years that are averaged for b, and for a constant harvest rate",
        label="Years of the index averaged",
        at_least=1,
    )
    max_rise: float | None = option(
        0.2, "the largest rise, if max_change is not given", label="Largest rise", at_least=0
    )
    max_fall: float | None = option(
        0.3, "the largest fall, if max_change is not given", label="Largest fall", at_least=0, at_most=1
    )
    window: Literal["years", "values"] = option(
        "years",
        "whether the index is averaged over calendar years, or over its last values whatever their gaps",
        label="Average the index over",
        words={"years": "Calendar years", "values": "Its last values"},
    )
    is_empirical = True
    least_values: ClassVar[int] = 5

    def _index(self, known: Knowledge) -> Series:
        index, needed = known.survey(self.series), max(self.least_values, self.index_years)
        if len(index.years) < needed:
            raise InputError(f"it needs {needed} values of an index, and '{index.name}' has {len(index.years)}.")
        return index

    def _latest_index(self, known: Knowledge) -> Array:
        """I."""
        index = self._index(known)
        if self.window == "values":
            return latest(index.values, self.index_years).mean(axis=1)
        return mean_of_years(index, 0, self.index_years - 1)

    def _decision(self, known: Knowledge, catch: Array, terms: Draws) -> Decision:
        """``catch`` is before b and m."""
        index = self._index(known)
        lowest = np.nanmin(index.values[:, index.years <= max(known.history_until, index.years[0])], axis=1)
        trigger = np.full(len(known), self.trigger or self.trigger_multiple * lowest)
        b = np.minimum(self._latest_index(known) / trigger, 1)
        terms = terms | {"trigger": trigger, "b": b, "m": np.full(len(known), self.multiplier)}
        return Decision(catch * b * self.multiplier, terms, b == 1)

    def previous(self, known: Knowledge) -> Array:
        """A: the last advice or, if there is none, the mean of the last three catches."""
        recent = np.nanmean(latest(known.catches, _RECENT_CATCHES), axis=1)
        return np.where(np.isnan(known.last_advice), recent, known.last_advice)

    def notes(self, known: Knowledge) -> list[str]:
        index = known.survey(self.series)
        notes = [f"It follows the series '{index.name}'."] if len(known.series) > 1 else []
        if np.isnan(known.last_advice).any():
            notes.append("No earlier advice is given, so the mean of the last three catches stands for it.")
        if len(missing := known.years[np.isnan(known.catches).any(axis=0)]):
            notes.append(f"There is no catch for {year_spans(missing.tolist())}, so the rule passes over it.")
        if known.years[-1] - index.years[-1] > _STALE_AFTER:
            notes.append(f"The index ends in {index.years[-1]}, so it says nothing of the years since.")
        return notes


@dataclass(frozen=True, kw_only=True)
class RB(_IndexRule):
    """A r b m, for a stock with no lengths. Its m of 0.5 cuts the catch at most decisions, by design.

    This is ICES's rb rule. docs/rules.md defines its terms.
    """

    interval: int = option(2, "years for which a decision holds", label="Years between decisions", at_least=1)

    def _factors(self, known: Knowledge) -> Draws:
        index = self._index(known)
        recent = latest(index.values, 5)
        trend = recent[:, 3:].mean(axis=1) / recent[:, :3].mean(axis=1)
        if self.window == "years":
            by_years = mean_of_years(index, 0, 1) / mean_of_years(index, 2, 4)
            trend = np.where(np.isnan(by_years), trend, by_years)
        return {"A": self.previous(known), "r": trend}

    def notes(self, known: Knowledge) -> list[str]:
        index, notes = known.survey(self.series), super().notes(known)
        last = int(index.years[-1])
        if not (missing := sorted(set(range(last - 4, last)) - set(index.years.tolist()))):
            return notes
        gap = f"The index has no value for {year_spans(missing)}"
        if self.window == "values":
            return [*notes, f"{gap}, so its last five values stand for the last five years'."]
        if np.isnan(mean_of_years(index, 2, 4)).any():
            return [*notes, f"{gap}, so ICES's ratio is not defined. Its last five values stand for five years'."]
        return [*notes, f"{gap}, so the trend compares what there is of {last - 1}-{last} and {last - 4}-{last - 2}."]

    def propose(self, known: Knowledge) -> Decision:
        factors = self._factors(known)
        return self._decision(known, np.prod(list(factors.values()), axis=0), factors)


@dataclass(frozen=True, kw_only=True)
class _WithLengths(_IndexRule):
    lc: float | None = option(
        None, "the length at first capture, for a column 'mean_length'", label="Length at first capture (Lc)", above=0
    )
    linf: float | None = option(
        None, "the asymptotic length, for a column 'mean_length'", label="Asymptotic length (Linf)", above=0
    )

    def _length_ratios(self, known: Knowledge) -> Array:
        """f by year, NaN where it is not known. The length at F = M is 0.75 Lc + 0.25 Linf."""
        if known.mean_lengths is not None and self.lc and self.linf:
            if self.lc >= self.linf:
                raise InputError("lc, the length at first capture, must be below linf.")
            if ((known.mean_lengths < self.lc) | (known.mean_lengths > 1.5 * self.linf)).any():
                raise InputError("the mean lengths do not lie between lc and linf. Give all in one unit.")
            return known.mean_lengths / (0.75 * self.lc + 0.25 * self.linf)
        return np.full(known.catches.shape, np.nan) if known.length_ratios is None else known.length_ratios


@dataclass(frozen=True, kw_only=True)
class RFB(RB, _WithLengths):
    """A r f b m, for a stock whose von Bertalanffy k is below 0.32. m is 0.95 if k is below 0.2, and else 0.9.

    This is ICES's rfb rule. docs/rules.md defines its terms.
    """

    multiplier: float = option(0.95, "the precautionary multiplier, m", label="Precautionary multiplier", at_least=0)
    f: float | None = option(None, "the length ratio, in place of the data's", label="Length ratio", above=0)

    def _factors(self, known: Knowledge) -> Draws:
        f = np.full(len(known), self.f or latest(self._length_ratios(known), 1)[:, 0])
        if np.isnan(f).any():
            raise InputError(f"it needs lengths. {_NO_LENGTHS}, or set f; with no lengths, use rb.")
        return super()._factors(known) | {"f": f}


@dataclass(frozen=True, kw_only=True)
class CHR(_WithLengths):
    """I H b m, for a stock whose k is from 0.32 to 0.45. H is the mean catch over the index in the years with f >= 1.

    This is ICES's chr rule. docs/rules.md defines its terms.
    """

    years: tuple[int, ...] = option((), "the years that set H, in place of those with f >= 1", label="Reference years")
    harvest_rate: float | None = option(None, "H itself", above=0)
    discard_survival: float = option(0.0, "the share of discards that live; H is then of the dead", at_least=0, below=1)
    discard_rate: float | None = option(
        None, "the share to be discarded; the last three years' mean", at_least=0, below=1
    )
    least_values = 1

    def propose(self, known: Knowledge) -> Decision:
        index, rate = self._latest_index(known), self._harvest_rate(known)
        terms = {"I": index, "H": rate}
        if not self.discard_survival:
            return self._decision(known, index * rate, terms)
        discarded: Any = self.discard_rate
        if discarded is None:
            discarded = np.nanmean(latest(self._discards(known) / known.catches, _RECENT_CATCHES), axis=1)
        dying = np.full(len(known), 1 - self.discard_survival * discarded)
        return self._decision(known, index * rate / dying, terms | {"share_that_dies": dying})

    def _discards(self, known: Knowledge) -> Array:
        if known.discards is None:
            raise InputError("discard_survival needs a table with a column of discards.")
        return known.discards

    def _harvest_rate(self, known: Knowledge) -> Array:
        if self.harvest_rate:
            return np.full(len(known), self.harvest_rate)
        index = self._index(known)
        years, own, seen = np.intersect1d(
            known.years[known.years <= known.history_until], index.years, return_indices=True
        )
        dead = known.catches - self.discard_survival * self._discards(known) if self.discard_survival else known.catches
        rates = dead[:, own] / index.values[:, seen]
        if lacking := sorted(set(self.years) - set(years[~np.isnan(rates).any(axis=0)].tolist())):
            raise InputError(f"its years need both a catch and an index, and {lacking[0]} lacks one.")
        ratios = np.where(np.isnan(rates), np.nan, self._length_ratios(known)[:, own])
        if not self.years and np.isnan(ratios).all():
            raise InputError(f"it needs the years of sustainable fishing. {_NO_LENGTHS}, or set years or harvest_rate.")
        chosen = np.broadcast_to(np.isin(years, self.years), rates.shape) if self.years else ratios >= 1
        if not chosen.any(axis=1).all():
            if len(known) == 1 and known.assess is None:
                raise InputError("no year has a length ratio of one or more. Set years or harvest_rate, or use rfb.")
            # A simulated stock that was always overfished has its lightest year stand in.
            chosen = chosen | (ratios == np.nanmax(ratios, axis=1, keepdims=True))
        return np.where(chosen, rates, 0).sum(axis=1) / chosen.sum(axis=1)
