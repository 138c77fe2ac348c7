"""Figures of one fit, for any family. Each returns its matplotlib figure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbayes.checks.fit_checks import prior_influence, residuals, time_label
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import capitalised
from stockbayes.core.storage import FURTHER_COLUMNS
from stockbayes.core.types import Array
from stockbayes.priors.prior import Prior
from stockbayes.report import arviz_panels, style
from stockbayes.report.style import BLACK, BLUE, GREEN, GREY, VERMILION, new_figure, styled, wrapped, year_axis
from stockbayes.report.words import quantity_words

_MAX_PRIOR_PANELS = 48
#: Ratios to a reference point, which get a line at one.
_RATIO_ENDINGS = ("_bmsy", "_fmsy")


def label_with_unit(fit: FitRecord, label: str) -> str:
    unit = fit.quantity_of(label).unit
    words = quantity_words(fit, label)
    return f"{words} ({unit})" if unit else words


@styled
def plot_trajectories(fit: FitRecord, quantities: Sequence[str] | None = None) -> Figure:
    """The median and the 50% and 95% intervals of yearly quantities, by default the model's main ones."""
    yearly = [name for name, quantity in fit.quantities.items() if quantity.dims == ("year",)]
    names = [name for name in fit.model.main_trajectories if name in yearly] if quantities is None else quantities
    if not names:
        raise InputError("This fit has no yearly quantity to plot.")
    figure, panels = new_figure(len(names), fit.warning, height=2.4)
    table = (
        fit.trajectory()
        if {FURTHER_COLUMNS, "mode"} & fit.idata.children.keys()
        else pd.DataFrame(columns=["quantity"])
    )
    for axes, name in zip(panels, names, strict=True):
        if name not in yearly:
            raise unknown_name("yearly quantity", name, yearly)
        rows = table[table["quantity"] == name]
        label = f"{'Posterior median' if _draw_layers(axes, rows) else 'Median'}, with 50% and 95% intervals"
        if fit.gives_risks or "mode" not in rows:
            style.draw_band(axes, fit.coords["year"], fit.draws[name], label=label)
        elif "mode_se" in rows:
            low, high = (rows["mode"] + sign * 1.96 * rows["mode_se"] for sign in (-1, 1))
            axes.fill_between(
                rows["year"], low, high, color=GREY, alpha=0.3, linewidth=0, label="±1.96 standard errors"
            )
        if "mode" in rows:
            axes.plot(rows["year"], rows["mode"], color=BLACK, linestyle="--", label="Optimum")
        if name.endswith(_RATIO_ENDINGS):
            axes.axhline(1, color=BLACK, linestyle=":", linewidth=1)
        if np.nanmin(fit.draws[name]) >= 0:
            axes.set_ylim(bottom=0)
        else:
            axes.axhline(0, color=BLACK, linestyle=":", linewidth=1)
        axes.set_xlim(fit.coords["year"][0], fit.coords["year"][-1])
        axes.set_ylabel(wrapped(fit.quantities[name].axis_label, 26))
        year_axis(axes)
    style.shared_legend(figure)
    return figure


def _draw_layers(axes: Axes, rows: pd.DataFrame) -> bool:
    """The ranges that a family has added to its trajectories, if any."""
    if "robust_lower" not in rows:
        return False
    axes.fill_between(
        rows["year"],
        rows["robust_lower"],
        rows["robust_upper"],
        color=GREEN,
        alpha=0.2,
        linewidth=0,
        label="Robust band",
    )
    for end in rows.filter(like="bounds_").dropna(axis=1, how="all"):
        axes.plot(
            rows["year"], rows[end], color=VERMILION, linewidth=1, marker=".", markersize=1.5, label="Published bounds"
        )
    return True


def _series_panels(fit: FitRecord) -> tuple[Figure, list]:
    series = list(residuals(fit).groupby("series", sort=False))
    if not series:
        raise InputError("This fit has no single-number observations to plot.")
    figure, panels = new_figure(len(series), fit.warning, columns=1 if len(series) < 3 else 2)
    return figure, [(axes, name, rows) for axes, (name, rows) in zip(panels, series, strict=True)]


@styled
def plot_observations(fit: FitRecord) -> Figure:
    """Each series of observations, with the model's value and the range in which it expects a new observation."""
    figure, panels = _series_panels(fit)
    for axes, name, rows in panels:
        years = rows["year"]
        axes.vlines(years, rows["predicted_q025"], rows["predicted_q975"], color=GREY, label="95% of new observations")
        axes.fill_between(years, rows["expected_q025"], rows["expected_q975"], color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(years, rows["expected"], color=BLUE, marker="_", label="Model, with 95% interval")
        axes.plot(years, rows["observed"], "o", color=BLACK, markersize=4, label="Observed")
        axes.set_ylim(
            bottom=min(0, rows["observed"].min()) if rows["observed"].min() < rows["observed"].max() / 2 else None
        )
        axes.set_ylabel(wrapped(capitalised(fit.model.series_label(name)), 28))
        year_axis(axes, time_label(fit, name))
    style.shared_legend(figure)
    return figure


@styled
def plot_residuals(fit: FitRecord) -> Figure:
    """Quantile residuals by year. About 19 in 20 should lie between the dotted lines, with no runs of one sign."""
    figure, panels = _series_panels(fit)
    for axes, name, rows in panels:
        axes.axhline(0, color=BLACK, linewidth=0.8)
        for limit in (-1.96, 1.96):
            axes.axhline(limit, color=GREY, linestyle=":")
        axes.vlines(rows["year"], 0, rows["residual"], color=BLUE)
        axes.plot(rows["year"], rows["residual"], "o", color=BLUE, markersize=4)
        axes.set_ylim(-4, 4)
        axes.set_title(wrapped(capitalised(name.replace("_", " ")), 50))
        axes.set_ylabel("Residual (normal score)")
        year_axis(axes, time_label(fit, name))
    return figure


@styled
def plot_priors(fit: FitRecord) -> Figure:
    """Each estimated parameter's prior and posterior, headed by what the data told it."""
    influence = prior_influence(fit)
    elements = fit.model.priors.free[:_MAX_PRIOR_PANELS]
    figure, panels = new_figure(len(elements), fit.warning, columns=2 if len(elements) in {2, 4} else 3, height=2.2)
    draws = [element.of(fit.draws) for element in elements]
    log_scales = [style.wants_log_scale(values) for values in draws]
    arviz_panels.draw_densities(panels, draws, log_scales, color=BLUE, label="Posterior")
    for axes, element, values, log_scale in zip(panels, elements, draws, log_scales, strict=True):
        ceiling = axes.get_ylim()[1]
        grid, density = _prior_curve(element.prior, values, log_scale)
        axes.fill_between(grid, density, color=GREY, alpha=0.45, linewidth=0, label="Prior")
        axes.set_ylim(0, max(ceiling, min(1.05 * density.max(), 2 * ceiling)))
        finding = influence.loc[element.label, "finding"]
        axes.set_title(wrapped(finding.capitalize()), color=BLACK if finding.startswith("informed") else VERMILION)
        style.finish_density(axes, label_with_unit(fit, element.label), log_scale)
    style.shared_legend(figure)
    return figure


def _prior_curve(prior: Prior, values: Array, log_scale: bool) -> tuple[Array, Array]:
    """The prior over the posterior's range, and as much more of it as leaves the posterior visible."""
    scale = np.log if log_scale else np.asarray
    low, high = scale(np.quantile(values, [0.001, 0.999]))
    with np.errstate(divide="ignore", invalid="ignore"):
        prior_low, prior_high = np.nan_to_num(scale(prior.quantile([0.005, 0.995])), nan=low)
    reach = 1.5 * (high - low)
    grid = np.linspace(min(low, max(prior_low, low - reach)), max(high, min(prior_high, high + reach)), 300)
    if log_scale:
        return np.exp(grid), np.exp(prior.log_density(np.exp(grid)) + grid)
    return grid, np.exp(prior.log_density(grid))
