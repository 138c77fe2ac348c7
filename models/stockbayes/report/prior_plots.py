"""Figures for choosing priors: the histories that they allow before any data, and a posterior as they are moved."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.report import style
from stockbayes.report.style import BLACK, BLUE, GREY, new_figure, styled

_DRAWS, _SINGLE_DRAWS, _MOST_PANELS = 300, 15, 3


def _panels(model: Definition, warning: str) -> tuple[Figure, dict[str, Axes]]:
    names = [name for name in model.main_trajectories if model.quantities[name].dims == ("year",)][:_MOST_PANELS]
    if not names:
        raise InputError("This model has no yearly quantity to plot.")
    figure, panels = new_figure(len(names), warning, columns=_MOST_PANELS, height=2.35)
    for name, axes in zip(names, panels, strict=True):
        axes.set_title(style.wrapped(model.quantities[name].axis_label, 32), loc="left")
    return figure, dict(zip(names, panels, strict=True))


def _finish(axes: Axes, years: list[int], draws: np.ndarray) -> None:
    """The scale is that of the 90% band, since a few draws from a wide prior would flatten all the rest."""
    low, high = np.nanquantile(draws, 0.05, axis=0).min(), np.nanquantile(draws, 0.95, axis=0).max()
    if low < high:
        axes.set_ylim(min(0, 1.15 * low), 1.15 * high if high > 0 else 0)
    style.year_axis(axes, "")
    axes.set_xlim(years[0], years[-1])


@styled
def plot_prior_trajectories(model: Definition, seed: int = 0) -> Figure:
    """The main yearly quantities in draws from the priors alone, among those that the model's constraints allow."""
    draws, years = model.draw_possible(_DRAWS, np.random.default_rng(seed)), list(model.coords["year"])
    figure, panels = _panels(model, "")
    for name, axes in panels.items():
        style.draw_band(axes, years, draws[name], BLACK, "Median, with 50% and 95% intervals")
        axes.plot(years, draws[name][:_SINGLE_DRAWS].T, color=GREY, linewidth=0.6, label="One draw")
        _finish(axes, years, draws[name])
    style.shared_legend(figure)
    return figure


@styled
def plot_moved_posterior(fit: FitRecord, before: FitRecord, label: str) -> Figure:
    """A fit's main yearly quantities, with the medians of the same data's fit under other priors, named ``label``."""
    figure, panels = _panels(fit.model, fit.warning)
    years = fit.coords["year"]
    for name, axes in panels.items():
        style.draw_band(axes, years, fit.draws[name], BLUE, "Median, with 50% and 95% intervals")
        if before is not fit:
            axes.plot(years, np.median(before.draws[name], axis=0), "--", color=BLACK, label=label)
        _finish(axes, years, before.draws[name])
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.05 * np.quantile(fit.draws[name], 0.95, axis=0).max()))
    style.shared_legend(figure)
    return figure
