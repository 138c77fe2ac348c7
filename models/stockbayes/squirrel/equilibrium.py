"""The steady yield under a constant crop (eqs 12-15), and the hunting intensity that makes it largest."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stockbayes.core.errors import InputError
from stockbayes.core.options import build_options
from stockbayes.core.types import Array, Draws
from stockbayes.fit import Fit
from stockbayes.report.numbers import percent
from stockbayes.report.page import Section
from stockbayes.report.style import Panels
from stockbayes.report.yield_report import YieldCurve
from stockbayes.squirrel.equations import SquirrelEquations
from stockbayes.squirrel.fits import slope, spread_draws, squirrel_of, steady_competition
from stockbayes.squirrel.options import YieldSettings
from stockbayes.squirrel.plots import plot_steady_yield

#: The logs of the survivors that are tried, over the fitted ones: 4% apart near those, and out to 1e32 either way.
_GRID = np.sinh(np.linspace(-5, 5, 241))
_BISECTIONS = 40
#: The log of the largest multiple of the fitted effort that is searched.
_MOST_EFFORT = 60.0
#: Reference points are refused if more of the draws than this have no single peak.
_MOST_WITHOUT_PEAK = 0.01
_LEGEND = (
    "MSY is the largest steady yield. The hunt that gives it is shown twice: as a multiple of the fitted hunting "
    "intensity, A, and as A itself."
)
_LABELS = {
    "msy": "Largest steady yield",
    "stock_msy": "Stock that gives it",
    "intensity_msy": "Hunt that gives it, as a multiple of today's",
    "A_msy": "Hunting intensity that gives it",
    "b": "Competition",
}
_QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


def _bisect(is_below: Callable[[Array], Array], low: Array, high: Array) -> Array:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = is_below(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


class SteadyStates:
    """Of any growth curve and hunt, found from the model's own equations. Draws run along the last axis."""

    def __init__(self, model: SquirrelEquations, draws: Draws, crop: float | None) -> None:
        self.model, self.p = model, model.equation_parameters(draws)
        self.b = steady_competition(model, self.p, crop)
        self.grid = np.log(np.median(draws["survivors"])) + _GRID

    def _stock(self, log_survivors: Array) -> Array:
        """F(X)."""
        survivors = np.exp(log_survivors)
        return survivors * np.exp(self.model.growth_rate(survivors, self.b, self.p))

    def _surplus(self, log_survivors: Array) -> Array:
        """Eq 13: F(X) - X, the yield that holds the survivors at X."""
        return self._stock(log_survivors) - np.exp(log_survivors)

    def share(self, stock: Array, multiples: Array) -> Array:
        return self.model.hunt(stock, multiples * self.model.seasons.typical_effort, self.p)

    def stock(self, multiples: Array) -> Array:
        """Eq 12's largest solution, as (multiples, draws). It is zero if the population dies out."""

        def grows(log_survivors: Array) -> Array:
            stock = self._stock(log_survivors)
            return stock * (1 - self.share(stock, multiples[:, None])) > np.exp(log_survivors)

        last = np.full((len(multiples), len(self.b)), -1)
        for at in np.flatnonzero((self._surplus(self.grid[:, None]) > 0).any(axis=1)):
            last[grows(self.grid[at])] = at
        log_survivors = _bisect(grows, self.grid[last], self.grid.take(last + 1, mode="clip"))
        return np.where(last < 0, 0.0, self._stock(log_survivors))

    def optimum(self) -> Draws:
        """The largest steady yield, its stock, and the multiple of A that gives it: eq 14, F'(X) = 1.

        The multiple is infinite if saturated hunters cannot take that share. All are zero if nothing can grow.
        """
        surplus = np.fmax(self._surplus(self.grid[:, None]), 0)
        peaks = ((surplus[1:-1] > surplus[:-2]) & (surplus[1:-1] >= surplus[2:])).sum(axis=0)
        for fault, has_it in (("rises without limit", surplus[-1] > 0), ("has several peaks", peaks > 1)):
            if has_it.mean() > _MOST_WITHOUT_PEAK:
                raise InputError(
                    f"In {percent(has_it.mean())} of draws the steady yield {fault} as the stock grows, so there is "
                    "no MSY and no best steady hunt. Compare hunting rules by simulation instead."
                )
        best = surplus.argmax(axis=0).clip(1, len(self.grid) - 2)
        log_survivors = _bisect(
            lambda at: self._surplus(at + 1e-5) > self._surplus(at - 1e-5), self.grid[best - 1], self.grid[best + 1]
        )
        stock, msy = self._stock(log_survivors), self._surplus(log_survivors)

        def takes_less(log_multiple: Array) -> Array:
            return self.share(stock, np.exp(log_multiple)) * stock < msy

        most = np.full(len(msy), _MOST_EFFORT)
        multiple = np.where(takes_less(most), np.inf, np.exp(_bisect(takes_less, -most, most)))
        found = {"msy": msy, "stock_msy": stock, "intensity_msy": multiple}
        return {name: np.where(surplus.any(axis=0), values, 0.0) for name, values in found.items()}


@np.errstate(all="ignore")
def yield_curve(fit: Fit, **settings: object) -> YieldCurve:
    """The steady yield against the hunting intensity. ``settings`` are ``crop``, ``intensities`` and ``draws``."""
    model, chosen = squirrel_of(fit, needs_hunt=True), build_options(YieldSettings, settings, "equilibrium setting")
    model.require_followed()
    points, table = _reference_points(fit, chosen.crop), _steady_yields(fit, chosen)
    notes = [_LEGEND]
    if model.options.curve == "ricker" and not model.replaced_equations:
        notes = [f"{_LEGEND} If s is 1, the best A is b."]
    if model.seasons.uses_crop:
        crop = "its mean" if chosen.crop is None else f"{chosen.crop:g}"
        notes.append(f"The crop is held at {crop}. 'stockbayes strategy' tries rules under a varying crop.")

    def plot(*, ax: Panels = None) -> Figure:
        return plot_steady_yield(fit, table, points.loc["intensity_msy", "median"], ax=ax)

    return YieldCurve(fit, table, points, notes, plot, _LABELS)


def yield_section(fit: Fit) -> Section:
    """For a report, which gives the reason if there are no reference points."""
    try:
        return yield_curve(fit).section()
    except InputError as error:
        return Section("Equilibrium and reference points", [str(error)])


def _steady_yields(fit: Fit, settings: YieldSettings) -> pd.DataFrame:
    """At each multiple of the fitted A, with the share of draws in which the population persists and is stable."""
    model = squirrel_of(fit)
    multiples = np.sort(settings.intensities) if settings.intensities else np.geomspace(1 / 16, 16, 65)
    steady = SteadyStates(model, spread_draws(fit, settings.draws), settings.crop)
    stock = steady.stock(multiples)
    yields = stock * steady.share(stock, multiples[:, None])
    efforts = multiples[:, None] * model.seasons.typical_effort
    slopes = slope(model, np.log(stock), steady.b, efforts, steady.p)
    columns = {
        **{"intensity": multiples, "A": multiples * np.median(fit["A"]), "mean": yields.mean(axis=1)},
        **{name: np.quantile(yields, level, axis=1) for name, level in _QUANTILES.items()},
        "stable": (np.abs(slopes) < 1).mean(axis=1),
    }
    return fit.flagged(pd.DataFrame(columns))


def _reference_points(fit: Fit, crop: float | None) -> pd.DataFrame:
    steady = SteadyStates(squirrel_of(fit), fit.draws, crop)
    best = steady.optimum()
    values = best | {"A_msy": best["intensity_msy"] * fit["A"], "b": steady.b}
    rows = {name: np.quantile(each, list(_QUANTILES.values()), method="nearest") for name, each in values.items()}
    return fit.flagged(pd.DataFrame.from_dict(rows, orient="index", columns=list(_QUANTILES)).rename_axis("quantity"))
