"""Status against MSY reference points, now and under future catches."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stockbayes.core.errors import InputError
from stockbayes.core.scenario import DEFAULT_YEARS
from stockbayes.families import model_of
from stockbayes.fit import Fit
from stockbayes.report.numbers import number, percent
from stockbayes.report.page import Block, Section
from stockbayes.report.style import BLACK, BLUE, GREY, new_figure, shade_kobe, shared_legend, styled, year_axis
from stockbayes.stock_model.surveyed import SurveyedStock

_MSY_SHARES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)


def _require_msy(fit: Fit) -> None:
    if "b_bmsy_final" not in fit.draws:
        reasons = [caution for caution in fit.cautions if "MSY" in caution]
        raise InputError(" ".join(["This fit has no reference points for MSY.", *reasons]))


def kobe_probabilities(fit: Fit) -> pd.Series:
    """The probability of each quadrant of the Kobe plot in the last catch year."""
    _require_msy(fit)
    low, heavy = fit["b_bmsy_final"] < 1, fit["f_fmsy_final"] > 1
    quadrants = {
        "B ≥ Bmsy, F ≤ Fmsy": ~low & ~heavy,
        "B ≥ Bmsy, F > Fmsy": ~low & heavy,
        "B < Bmsy, F ≤ Fmsy": low & ~heavy,
        "B < Bmsy, F > Fmsy": low & heavy,
    }
    return pd.Series({name: draws.mean() for name, draws in quadrants.items()}, name="probability")


def risk_table(fit: Fit, catches: Sequence[float] | None = None, years: int = DEFAULT_YEARS) -> pd.DataFrame:
    """By constant catch and year, the risk of B < Bmsy, of F > Fmsy, and of either.

    The catches are by default round numbers from none to one and a half times the median MSY.
    """
    _require_msy(fit)
    if catches is None:
        catches = [float(f"{share * np.median(fit['msy']):.2g}") for share in _MSY_SHARES]
    tables = []
    for catch in catches:
        # One more year, since the last year of a projection has a stock and no catch.
        projection = fit.project(catch=catch, years=years + 1)
        stock, rate = (projection.values[name][:, :-1] for name in ("b_bmsy", "f_fmsy"))
        low, heavy = stock < 1, (rate > 1) | ((stock == 0) & (catch > 0))
        risks = {"below_bmsy_risk": low, "above_fmsy_risk": heavy, "either_risk": low | heavy}
        columns = {name: draws.mean(axis=0) for name, draws in risks.items()}
        tables.append(pd.DataFrame({"catch": float(catch), "year": projection.years[:-1], **columns}))
    return fit.flagged(pd.concat(tables, ignore_index=True))


@styled
def plot_catch(fit: Fit) -> Figure:
    """The catches beside the maximum sustainable yield."""
    model = model_of(fit, SurveyedStock)
    _require_msy(fit)
    figure, (axes,) = new_figure(1, fit.warning, height=3.0)
    years, catch = np.array(model.coords["year"][:-1]), model.catch_columns()["catch"]
    axes.bar(years, catch, color=GREY, label="Catch")
    if (missing := np.flatnonzero(np.isnan(catch))).size:
        low, median, high = np.quantile(fit["catch"][:, missing], [0.025, 0.5, 0.975], axis=0)
        bars = [median - low, high - median]
        axes.errorbar(years[missing], median, bars, fmt="o", color=BLACK, markersize=3, label="Estimated catch")
    low, median, high = np.quantile(fit["msy"], [0.025, 0.5, 0.975])
    axes.axhspan(low, high, color=BLUE, alpha=0.15, linewidth=0, zorder=0, label="MSY, 95% interval")
    axes.axhline(median, color=BLUE, label="MSY, median")
    axes.set_ylim(0, 1.1 * max(model.catch.max(), min(high, 3 * median)))
    axes.set_ylabel(f"Catch ({model.unit})")
    year_axis(axes)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


@styled
def plot_kobe(fit: Fit) -> Figure:
    """The median path of B/Bmsy and F/Fmsy, with the last year's draws and the probability of each quadrant."""
    _require_msy(fit)
    figure, (axes,) = new_figure(1, fit.warning, height=5.0)
    years = [year for year in fit.coords["year"] if year <= fit.model.final_year]
    stock, rate = (np.median(fit[name][:, : len(years)], axis=0) for name in ("b_bmsy", "f_fmsy"))
    final_stock, final_rate = fit["b_bmsy_final"], fit["f_fmsy_final"]
    right, top = (
        1.1 * max(2, path.max(), np.quantile(end, 0.95)) for path, end in ((stock, final_stock), (rate, final_rate))
    )
    shade_kobe(axes, right, top, [f"{name}: {percent(chance)}" for name, chance in kobe_probabilities(fit).items()])
    step = max(len(final_stock) // 1000, 1)
    axes.scatter(
        final_stock[::step],
        final_rate[::step],
        s=5,
        color=BLUE,
        alpha=0.4,
        linewidths=0,
        label=f"Draws for {years[-1]}",
    )
    axes.plot(stock, rate, ".-", color=BLACK, linewidth=0.8, markersize=4, label="Median by year")
    for at, marker in ((0, "s"), (len(stock) - 1, "o")):
        axes.plot(stock[at], rate[at], marker, color=BLACK, markerfacecolor="white", markersize=9, clip_on=False)
        axes.annotate(str(years[at]), (stock[at], rate[at]), (8, 8), textcoords="offset points", fontweight="bold")
    across, up = (fit.quantities[name].axis_label for name in ("b_bmsy", "f_fmsy"))
    axes.set(xlim=(0, right), ylim=(0, top), xlabel=across, ylabel=up)
    shared_legend(figure, columns=3)
    return figure


def msy_sections(fit: Fit, *more_on_yield: Block) -> list[Section]:
    """The report's sections on status and yield."""
    catch = "A catch above the maximum sustainable yield (MSY) can be taken only by running the stock down."
    kobe = (
        "Left of the vertical boundary the stock is below Bmsy; above the horizontal one the harvest rate exceeds Fmsy."
    )
    return [
        Section("Kobe plot", [kobe, plot_kobe(fit)]),
        Section("Catch and sustainable yield", [catch, plot_catch(fit), *more_on_yield]),
        Section("Risk by catch and year", _risk_grid(fit)),
    ]


def _risk_grid(fit: Fit) -> list[Block]:
    try:
        grid = risk_table(fit).pivot(index="catch", columns="year", values="below_bmsy_risk")
    except InputError as refusal:
        return [str(refusal)]
    legend = "The probability that the stock is below Bmsy at the start of each year, under a constant catch."
    return [legend, grid.map("{:.0%}".format).rename(index=number, columns=str)]
