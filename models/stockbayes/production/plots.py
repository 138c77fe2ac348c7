"""The production models' own figures."""

import numpy as np
from matplotlib.figure import Figure

from stockbayes.families import model_of
from stockbayes.fit import Fit
from stockbayes.production.design import SurplusDesign
from stockbayes.production.kobe import kobe_probabilities
from stockbayes.report.numbers import percent
from stockbayes.report.style import (
    BLACK,
    BLUE,
    GREY,
    draw_band,
    new_figure,
    shade_kobe,
    shared_legend,
    styled,
    year_axis,
)


@styled
def plot_catch(fit: Fit) -> Figure:
    """The catches beside the maximum sustainable yield."""
    model = model_of(fit, SurplusDesign)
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
    figure, (axes,) = new_figure(1, fit.warning, height=5.0)
    stock, rate = (np.median(fit[name][:, :-1], axis=0) for name in ("b_bmsy", "f_fmsy"))
    final_stock, final_rate = fit["b_bmsy_final"], fit["f_fmsy_final"]
    right, top = (
        1.1 * max(2, path.max(), np.quantile(end, 0.95)) for path, end in ((stock, final_stock), (rate, final_rate))
    )
    shade_kobe(axes, right, top, [f"{name}: {percent(chance)}" for name, chance in kobe_probabilities(fit).items()])
    step, years = max(len(final_stock) // 1000, 1), fit.coords["year"]
    axes.scatter(
        final_stock[::step],
        final_rate[::step],
        s=5,
        color=BLUE,
        alpha=0.4,
        linewidths=0,
        label=f"Draws for {years[-2]}",
    )
    axes.plot(stock, rate, ".-", color=BLACK, linewidth=0.8, markersize=4, label="Median by year")
    for at, marker in ((0, "s"), (len(stock) - 1, "o")):
        axes.plot(stock[at], rate[at], marker, color=BLACK, markerfacecolor="white", markersize=9, clip_on=False)
        axes.annotate(str(years[at]), (stock[at], rate[at]), (8, 8), textcoords="offset points", fontweight="bold")
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="Stock / Bmsy", ylabel="Harvest rate / Fmsy")
    shared_legend(figure, columns=3)
    return figure


@styled
def plot_production(fit: Fit) -> Figure:
    """Surplus production against depletion, with the catches."""
    model = model_of(fit, SurplusDesign)
    figure, (axes,) = new_figure(1, fit.warning, height=3.4)
    depletion = np.linspace(0, 1, 101)
    surplus = (model.surplus(np.maximum(depletion, 1e-300)[:, None], fit.draws) * fit["K"]).T
    draw_band(axes, depletion, surplus, label="Surplus production, with 50% and 95% intervals")
    axes.plot(
        np.median(fit["depletion"][:, :-1], axis=0),
        model.catch_columns()["catch"],
        ".-",
        color=BLACK,
        linewidth=0.6,
        label="Catch by year",
    )
    axes.set(xlabel="Stock / K", ylabel=f"Production or catch ({model.unit})", xlim=(0, None), ylim=(0, None))
    shared_legend(figure)
    return figure
