"""The data that a closed loop gathers: when surveys are made, what they find, and when managers get them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.operating import known_series
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.simulator import Outcome, Series, Year
from stockbayes.core.types import Array

#: The latest surveys, whose gaps and stated errors come round again.
_RECENT = 6
#: A series has ended if it is silent for longer than this and than twice its usual gap.
_SILENT_YEARS = 5
#: Simulated lengths are those of a steady stock with M / k = 1.5, Fmsy = M and Lc = Linf / 2, at the recent mean F.
_M_OVER_K, _FIRST_CAPTURE, _LENGTH_YEARS, LENGTH_SD = 1.5, 0.5, 3, 0.05


@dataclass(frozen=True)
class SurveyPlan:
    """One series' coming years, with the error stated for each. ``lag`` is the years until a rule can use one."""

    years: Array
    log_sd: Array
    lag: int


def survey_plans(block: ReplicateBlock) -> list[SurveyPlan]:
    """If every series has ended, the latest is taken up again."""
    series, first, lags = block.truth.series, block.truth.first_year, _lags(block)
    gaps = [np.diff(each.years[-_RECENT:]) if len(each.years) > 1 else np.array([_SILENT_YEARS]) for each in series]
    goes_on = [
        first - 1 - s.years[-1] <= max(_SILENT_YEARS, 2 * np.median(own)) for s, own in zip(series, gaps, strict=True)
    ]
    if series and not any(goes_on):
        goes_on[int(np.argmax([each.years[-1] for each in series]))] = True
    plans = []
    for each, own, is_kept, lag in zip(series, gaps, goes_on, lags, strict=True):
        years, steps = [each.years[-1]], cycle([block.world.survey_interval] if block.world.survey_interval else own)
        while is_kept and (year := max(years[-1] + next(steps), first)) <= block.years[-1]:
            years.append(year)
        plans.append(SurveyPlan(np.array(years[1:], dtype=int), np.resize(each.log_sd[-_RECENT:], len(years) - 1), lag))
    return plans


def _lags(block: ReplicateBlock) -> list[int]:
    usual = len(block.interim) + 1
    lags = {each.name: usual for each in block.truth.series}
    for rule in block.management.series_lags:
        name, _, years = (part.strip() for part in rule.rpartition(":"))
        if not years.isdecimal() or int(years) < usual:
            raise InputError(
                f"series_lags takes NAME:YEARS, with at least the lag of the catches, {usual}; not '{rule}'."
            )
        if name not in lags:
            raise unknown_name("series", name, lags)
        lags[name] = int(years)
    return list(lags.values())


def length_ratio(fishing: Array) -> Array:
    """Beverton and Holt's mean length at this F / Fmsy, over that at Fmsy."""

    def mean_length(ratio: Array | float) -> Array | float:
        z_over_k = _M_OVER_K * (1 + ratio)
        return (1 + z_over_k * _FIRST_CAPTURE) / (1 + z_over_k)

    return np.asarray(mean_length(fishing) / mean_length(1.0))


class Records:
    """It is filled in as the years pass, and gives out only what had arrived by a decision."""

    def __init__(self, block: ReplicateBlock) -> None:
        self.block, truth, size, world = block, block.truth, block.size, block.world
        self.plans, self.lag, self.past = survey_plans(block), len(block.interim) + 1, len(truth.catches)
        self.years = np.concatenate([truth.catches.index, block.years])
        self.catches = _with_room(truth.catches.to_numpy(float), size, len(block.years))
        self.series = [
            replace(
                each,
                years=np.concatenate([each.years, plan.years]),
                values=_with_room(each.values, size, len(plan.years)),
                log_sd=np.concatenate([each.log_sd, np.resize(each.log_sd[-_RECENT:], len(plan.years))]),
            )
            for each, plan in zip(known_series(truth), self.plans, strict=True)
        ]
        self._errors = [block.normals(f"survey {each.name}", rho=world.index_rho) for each in truth.series]
        self._reports = world.catch_bias * block.factors("report", world.catch_cv)
        self._first_expected: Array | None = None
        self._fishing = self.length_ratios = None
        if truth.past_fishing is not None:
            self._fishing = _with_room(truth.past_fishing[block.rows], size, len(block.years))
            self.length_ratios = np.full(self._fishing.shape, np.nan)
            earlier = block.generator("past lengths").standard_normal((size, self.past)).T
            self._length_errors = LENGTH_SD * world.index_error * np.vstack([earlier, block.normals("lengths")])
            for at in range(self.past):
                self._measure_lengths(at)

    def _measure_lengths(self, at: int) -> None:
        if self._fishing is not None and self.length_ratios is not None:
            recent = self._fishing[:, max(at + 1 - _LENGTH_YEARS, 0) : at + 1].mean(axis=1)
            self.length_ratios[:, at] = length_ratio(recent) * np.exp(self._length_errors[at])

    def add(self, at: int, year: Year, outcome: Outcome) -> None:
        """The reports and surveys of the simulated year ``at``."""
        world, now, values = self.block.world, self.block.years[at], self.block.truth.constants | year.state
        self.catches[:, self.past + at] = outcome.catch / year.unreported * self._reports[at]
        if self._fishing is not None:
            self._fishing[:, self.past + at] = outcome.rate / year.reference_rate
            self._measure_lengths(self.past + at)
        if at and not any(now in plan.years for plan in self.plans):
            return
        expected, extra = outcome.surveyed()
        expected = np.maximum(expected, 1e-300)
        first = self._first_expected = expected if self._first_expected is None else self._first_expected
        seen = first * (expected / first) ** world.index_power * world.index_bias * (1 + world.index_creep) ** (at + 1)
        for number, (each, plan) in enumerate(zip(self.series, self.plans, strict=True)):
            for own in np.flatnonzero(plan.years == now):
                error = _with_tails(self._errors[number][at], values.get(self.block.truth.tail))
                error = error * world.index_error * np.hypot(plan.log_sd[own], extra[:, number])
                is_made = (outcome.catch > 0) | (not each.needs_catch)
                each.values[:, own - len(plan.years)] = np.where(is_made, seen[:, number] * np.exp(error), np.nan)

    def arrived(self, year: int) -> tuple[slice, list[Series]]:
        """At the decision for ``year``: the years whose catches are in, and the surveys. The fit's own are all in."""
        series = []
        for each, plan in zip(self.series, self.plans, strict=True):
            end = len(each.years) - int((plan.years > year - plan.lag).sum())
            series.append(
                replace(each, years=each.years[:end], values=_read_only(each.values[:, :end]), log_sd=each.log_sd[:end])
            )
        return slice(year - self.lag + 1 - self.years[0]), series

    def surveys_in(self, now: int, decision: int) -> dict[str, tuple[Array, float]]:
        """The values made in the year ``now`` that have arrived, each with its stated error, by series."""
        return {
            each.name: (each.values[:, own - len(plan.years)], plan.log_sd[own])
            for each, plan in zip(self.series, self.plans, strict=True)
            for own in np.flatnonzero((plan.years == now) & (now <= decision - plan.lag))
        }

    def new_series(self, replicate: int, decision: int) -> Sequence[Series]:
        """One replicate's simulated surveys that have arrived."""
        found = []
        for each, plan in zip(self.series, self.plans, strict=True):
            values = each.values[replicate, len(each.years) - len(plan.years) :]
            kept = (plan.years <= decision - plan.lag) & ~np.isnan(values)
            found.append(replace(each, years=plan.years[kept], values=values[kept], log_sd=plan.log_sd[kept]))
        return found


def _with_room(past: Array, size: int, coming: int) -> Array:
    return np.hstack([np.broadcast_to(past, (size, past.shape[-1])), np.full((size, coming), np.nan)])


def _read_only(view: Array) -> Array:
    view.flags.writeable = False
    return view


def _with_tails(normal: Array, nu: Array | None) -> Array:
    from scipy.special import ndtr, stdtrit

    return normal if nu is None else stdtrit(nu, ndtr(normal)).clip(-50, 50)
