"""The figure of a fit's yearly quantities, for any family."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.posterior import Posterior
from stockbayes.core.storage import FURTHER_COLUMNS
from stockbayes.report import style
from stockbayes.report.style import BLACK, GREEN, GREY, VERMILION, Panels, new_figure, styled, wrapped, year_axis
from stockbayes.report.words import quantity_words

#: Ratios to a reference point, which get a line at one.
_RATIO_ENDINGS = ("_bmsy", "_fmsy")


def label_with_unit(fit: Posterior, label: str) -> str:
    unit = fit.quantity_of(label).unit
    words = quantity_words(fit, label)
    return f"{words} ({unit})" if unit else words


@styled
def plot_trajectories(fit: Posterior, quantities: Sequence[str] | None = None, *, ax: Panels = None) -> Figure:
    """The median and the 50% and 95% credible intervals of yearly quantities, by default the model's main ones."""
    yearly = [name for name, quantity in fit.quantities.items() if quantity.dims == ("year",)]
    names = [name for name in fit.model.main_trajectories if name in yearly] if quantities is None else quantities
    if not names:
        raise InputError("This fit has no yearly quantity to plot.")
    figure, panels = new_figure(len(names), fit.warning, height=2.4, ax=ax)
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
    style.shared_legend(panels)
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
