"""Figures of how a sampler explored the posterior: traces, ranks and pairs."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord, one_fit
from stockbayes.core.types import Array
from stockbayes.report import arviz_panels, style
from stockbayes.report.fit_plots import label_with_unit
from stockbayes.report.style import BLUE, VERMILION, Panels, new_figure, styled, wrapped
from stockbayes.report.summary import chosen_labels, main_labels

_MAX_CHAIN_PANELS = 9
_DEFAULT_PAIRS, _MAX_PAIRS = 5, 8
#: Fewer draws in a chain would hide even a chain that is stuck elsewhere.
_FEWEST_RANKED = 40


def _by_chain(fit: FitRecord, label: str) -> Array:
    return fit[label].reshape(fit.chains, -1)


def _divergences(fit: FitRecord) -> Array:
    """Whether each draw's trajectory diverged, as (chains, draws)."""
    statistics = fit.idata.children.get("sample_stats")
    if statistics is None or "diverging" not in statistics:
        return np.zeros([fit.idata["posterior"].sizes[dim] for dim in ("chain", "draw")], dtype=bool)
    return statistics["diverging"].to_numpy().astype(bool)


@styled
def plot_chains(fit: FitRecord, *, ax: Panels = None) -> Figure:
    """Each chain's draws of the main quantities, in the order they were made. Divergences are marked at the foot."""
    labels = main_labels(one_fit(fit, "A plot of the chains"))[:_MAX_CHAIN_PANELS]
    if not labels:
        raise InputError("This fit has no main quantity to plot.")
    figure, panels = new_figure(len(labels), fit.warning, columns=3, height=2.0, ax=ax)
    arviz_panels.draw_traces(panels, [_by_chain(fit, label) for label in labels], _divergences(fit))
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xlabel="Draw", title=wrapped(label_with_unit(fit, label)))
    return figure


def _thinning(fit: FitRecord, labels: list[str]) -> int:
    """The step at which draws are nearly independent: twice the longest autocorrelation time, N / ESS."""
    draws = len(fit.coords["draw"])
    effective = fit.diagnostics.reindex(labels)[["ess_bulk", "ess_tail"]].min(axis=None)
    longest = draws // _FEWEST_RANKED
    return min(math.ceil(2 * fit.chains * draws / effective), longest) if effective > 0 else longest


@styled
def plot_ranks(fit: FitRecord, quantities: Sequence[str] | None = None, *, ax: Panels = None) -> Figure:
    """How far each chain's ranks among all the draws are from uniform. Chains that have mixed stay near zero.

    ``quantities`` are as for ``Fit.to_arviz``; by default, its first nine. The p-value is ArviZ's test that the chains
    share one distribution, and dots mark where they part. The draws are thinned first, since autocorrelation alone
    would fail that test.

    The thinning is by twice the longest autocorrelation time, and keeps at least 40 draws of each chain. Among many
    panels, one may have a p-value under 0.01 by chance.
    """
    if one_fit(fit, "A rank plot").chains < 2 or len(fit.coords["draw"]) < _FEWEST_RANKED:
        raise InputError(f"A rank plot needs two or more chains, each of {_FEWEST_RANKED} draws or more.")
    labels = chosen_labels(fit, quantities)
    if quantities is None:
        labels = labels[:_MAX_CHAIN_PANELS]
    figure, panels = new_figure(len(labels), fit.warning, columns=3, height=2.2, ax=ax)
    step = _thinning(fit, labels)
    arviz_panels.draw_ranks(panels, [_by_chain(fit, label)[:, ::step] for label in labels])
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xlabel="Fractional rank", title=wrapped(label_with_unit(fit, label)))
    for axes in panels[::3]:
        axes.set_ylabel("ECDF less uniform")
    for chain, line in enumerate(panels[0].lines):
        line.set_label(f"Chain {chain + 1}")
    style.shared_legend(panels, columns=6)
    return figure


@styled
def plot_pairs(fit: FitRecord, quantities: Sequence[str] | None = None, *, ax: Panels = None) -> Figure:
    """Draws of each two quantities against each other, below their densities. Divergent draws are marked.

    ``quantities`` are as for ``Fit.to_arviz``; by default, its first five. A thin band means that the data fix only a
    combination of the two.
    """
    labels = chosen_labels(fit, quantities)
    if quantities is None:
        labels = labels[:_DEFAULT_PAIRS]
    if not 2 <= (size := len(labels)) <= _MAX_PAIRS:
        raise InputError(f"A pairs plot takes 2 to {_MAX_PAIRS} quantities that vary, not {size}.")
    figure, panels = new_figure(size**2, fit.warning, columns=size, height=min(8 / size, 3), ax=ax)
    grid = [panels[row * size : (row + 1) * size] for row in range(size)]
    draws, diverging = [fit[label] for label in labels], _divergences(fit).ravel()
    log_scales = [style.wants_log_scale(values) for values in draws]
    arviz_panels.draw_densities([grid[at][at] for at in range(size)], draws, log_scales, color=BLUE)
    for row in range(1, size):
        left = grid[row][:row]
        arviz_panels.draw_scatter(left, draws[:row], draws[row], color=BLUE, alpha=0.35)
        if diverging.any():
            across = [values[diverging] for values in draws[:row]]
            arviz_panels.draw_scatter(left, across, draws[row][diverging], color=VERMILION, size=14, label="Divergent")
    words = [wrapped(label_with_unit(fit, label), 110 // size) for label in labels]
    for row, column in np.ndindex(size, size):
        axes = grid[row][column]
        if column > row:
            axes.remove()
            continue
        style.scale_to_draws(axes, "x", [draws[column]], ticks=3, trimmed=not diverging.any())
        if column < row:
            style.scale_to_draws(axes, "y", [draws[row]], ticks=3, trimmed=not diverging.any())
        else:
            style.hide_density_axis(axes)
        axes.tick_params(labelbottom=row == size - 1, labelleft=column == 0, labelsize=8)
        if row == size - 1:
            axes.set_xlabel(words[column], fontsize=9)
        if column == 0 and row > 0:
            axes.set_ylabel(words[row], fontsize=9)
    if diverging.any():
        style.shared_legend(grid[-1])
    return figure
