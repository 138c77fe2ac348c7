"""The steady yield under a constant crop (eqs 12-15), and the hunting intensity that makes it largest."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import lambertw

from stockbayes.core.options import build_options
from stockbayes.core.types import Array, Draws
from stockbayes.report.yield_report import YieldCurve
from stockbayes.squirrel.fits import spread_draws, squirrel_of, steady_rates
from stockbayes.squirrel.options import YieldSettings
from stockbayes.squirrel.rates import Rates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.fit import Fit

_BISECTIONS = 50
_LEGEND = (
    "msy is the largest steady yield, and stock_msy its stock. intensity_msy is the hunt that gives it, as a multiple "
    "of the fitted A, and A_msy the same as A itself. If s is 1, the best A is b."
)
_LABELS = {
    "msy": "Largest steady yield",
    "stock_msy": "Stock that gives it",
    "intensity_msy": "Hunt that gives it, as a multiple of today's",
    "A_msy": "Hunting intensity that gives it",
    "b": "Competition",
}
_QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


def steady_log_stock(rates: Rates, b: Array) -> Array:
    """The stock that reproduces itself, by bisection below the Ricker curve's peak; negligible if there is none."""
    high = rates.log_a - 1 - np.log(b) + np.zeros_like(rates.log_intensity)
    low = high - 60
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        grows = rates.step(middle, b) > middle
        low, high = np.where(grows, middle, low), np.where(grows, high, middle)
    return (low + high) / 2


def optimum(rates: Rates, b: Array) -> Draws:
    """The largest steady yield, its stock, and the multiple of A that gives it.

    Eq 15, a exp(-b X) (1 - b X) = 1, has the solution b X = 1 - W(e / a), with W Lambert's function, and b X is also
    the share to take. The multiple is infinite if saturated hunters cannot take that share, and zero if a <= 1.
    """
    share = (1 - lambertw(np.exp(1 - rates.log_a)).real).clip(min=1e-300)
    stock = share / b / (1 - share)
    used = np.minimum(share * (1 + rates.mu * stock) / rates.rho, 1)
    with np.errstate(divide="ignore", over="ignore"):
        multiple = np.exp(np.log(used / (1 - used)) - rates.s * np.log(stock) - rates.log_intensity)
    return {"msy": share * stock, "stock_msy": stock, "intensity_msy": np.where(rates.log_a > 0, multiple, 0.0)}


def yield_curve(fit: "Fit", **settings: object) -> YieldCurve:
    """The steady yield against the hunting intensity. ``settings`` are ``crop``, ``intensities`` and ``draws``."""
    model, chosen = squirrel_of(fit, needs_hunt=True), build_options(YieldSettings, settings, "equilibrium setting")
    table, points = _steady_yields(fit, chosen), _reference_points(fit, chosen.crop)
    crop = "its mean" if chosen.crop is None else f"{chosen.crop:g}"
    notes = [f"The crop is held at {crop}. 'stockbayes strategy' tries rules under a varying crop."]

    def plot() -> "Figure":
        from stockbayes.squirrel.plots import plot_steady_yield

        return plot_steady_yield(fit, table, points.loc["intensity_msy", "median"])

    return YieldCurve(fit, table, points, [_LEGEND, *notes * model.seasons.uses_crop], plot, _LABELS)


def _steady_yields(fit: "Fit", settings: YieldSettings) -> pd.DataFrame:
    """At each multiple of the fitted A, with the share of draws in which that state is stable."""
    multiples = np.sort(settings.intensities) if settings.intensities else np.geomspace(1 / 16, 16, 65)
    draws = spread_draws(fit, settings.draws)
    rates, b = steady_rates(squirrel_of(fit), draws, settings.crop)
    rates = rates.hunting(multiples)
    log_stock = steady_log_stock(rates, b)
    yields = np.exp(log_stock) * rates.share(log_stock)
    columns = {
        **{"intensity": multiples, "A": multiples * np.median(fit["A"]), "mean": yields.mean(axis=0)},
        **{name: np.quantile(yields, level, axis=0) for name, level in _QUANTILES.items()},
        "stable": (np.abs(rates.slope(log_stock, b)) < 1).mean(axis=0),
    }
    return fit.flagged(pd.DataFrame(columns))


def _reference_points(fit: "Fit", crop: float | None) -> pd.DataFrame:
    rates, b = steady_rates(squirrel_of(fit), fit.draws, crop)
    best = optimum(rates, b)
    values = best | {"A_msy": best["intensity_msy"] * fit["A"][:, None], "b": b}
    rows = {name: np.quantile(each, list(_QUANTILES.values()), method="nearest") for name, each in values.items()}
    return fit.flagged(pd.DataFrame.from_dict(rows, orient="index", columns=list(_QUANTILES)).rename_axis("quantity"))
