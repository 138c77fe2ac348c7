"""ArviZ's plots, drawn on panels that ``style.new_figure`` has made.

Left to itself ArviZ makes its figures with pyplot, which keeps them open, chooses a backend and is not safe in a
thread. So it is handed our panels as a ``PlotCollection``, with one variable for each. Every setting that a user's
``arviz.rcParams`` could change is given. ArviZ is imported on use, since most figures do not need it.
"""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stockbayes.core.diagnostics import is_constant
from stockbayes.core.types import Array
from stockbayes.report.style import BLACK, BLUE, COLOURS

if TYPE_CHECKING:
    from arviz_plots import PlotCollection

_SAMPLE_DIMS = ["chain", "draw"]
_INTERVALS: dict[str, Any] = {"point_estimate": "median", "ci_kind": "eti", "ci_probs": (0.5, 0.95)}
_MOST_POINTS = 1500


def _variables(draws: Sequence[Array]) -> xr.Dataset:
    """From arrays of (chains, draws), or of one chain's draws. They are numbered, since a label may be any text."""
    dataset = xr.Dataset({f"panel_{at}": (_SAMPLE_DIMS, np.atleast_2d(values)) for at, values in enumerate(draws)})
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in _SAMPLE_DIMS})


def _collection(panels: Sequence[Axes], data: xr.Dataset, **aesthetics: Any) -> "PlotCollection":
    from arviz_plots import PlotCollection

    targets = xr.Dataset({name: np.array(axes, dtype=object) for name, axes in zip(data, panels, strict=True)})
    return PlotCollection(data, xr.DataTree.from_dict({"plot": targets}), backend="matplotlib", **aesthetics)


def _coloured_by_chain(panels: Sequence[Axes], data: xr.Dataset) -> "PlotCollection":
    return _collection(panels, data, aes={"color": ["chain"], "overlay": ["chain"]}, color=list(COLOURS))


def _hidden(*visuals: str) -> dict[Any, Any]:
    return dict.fromkeys(visuals, False)


def draw_densities(panels: Sequence[Axes], draws: Sequence[Array], log_scales: Sequence[bool], **look: Any) -> None:
    """A kernel density in each panel; on a log scale, that of the logarithm. A constant is a vertical line."""
    from arviz_plots import plot_dist

    varying, curves = [], []
    for axes, values, log_scale in zip(panels, draws, log_scales, strict=True):
        if (curve := _kernel_density(values, log_scale)) is None:
            axes.axvline(np.median(values), **look)
        else:
            varying.append((axes, values))
            curves.append(curve)
    if not varying:
        return
    data = _variables([values for _, values in varying])
    plot_dist(
        xr.DataTree.from_dict({"posterior": data}),
        plot_collection=_collection([axes for axes, _ in varying], data),
        sample_dims=_SAMPLE_DIMS,
        stats={"dist": xr.Dataset(dict(zip(data, curves, strict=True)))},
        visuals={
            "dist": look,
            **_hidden("credible_interval", "point_estimate", "point_estimate_text", "title", "remove_axis"),
        },
    )


def _kernel_density(values: Array, log_scale: bool) -> xr.DataArray | None:
    """The curve as ``plot_dist`` takes it. The farthest draws are left out, or they would stretch the axis."""
    from arviz_stats.base import array_stats

    scaled = np.log(values) if log_scale else values[np.isfinite(values)]
    low, lower, upper, high = np.quantile(scaled, [0.0005, 0.25, 0.75, 0.9995], method="nearest")
    if is_constant(kept := scaled[(scaled >= low) & (scaled <= high)]):
        return None
    # Silverman's width is zero if the quartiles meet, as they can among resampled draws.
    grid, density, _ = array_stats.kde(kept.astype(float), bw="silverman" if lower < upper else "scott")
    curve = [np.exp(grid) if log_scale else grid, density]
    return xr.DataArray(curve, {"plot_axis": ["x", "y"]}, ("plot_axis", "kde_dim"), attrs={"kind": "kde"})


def draw_forest_row(panels: Sequence[Axes], draws: Sequence[Array], height: float, color: str, **point: Any) -> None:
    """In each panel, the median with its 50% and 95% intervals."""
    from arviz_plots import plot_forest

    data = _variables(draws)
    plot_forest(
        xr.DataTree.from_dict({"posterior": data}),
        plot_collection=_collection(panels, data, aes={"y": ["__variable__"]}, y=[height]),
        sample_dims=_SAMPLE_DIMS,
        combined=True,
        labels=[],
        visuals={
            "twig": {"color": color, "width": 1.2},
            "trunk": {"color": color, "width": 4, "solid_capstyle": "butt"},
            "point_estimate": {"color": color, "facecolor": "white", "zorder": 3, **point},
            **_hidden("ticklabels", "remove_axis"),
        },
        **_INTERVALS,
    )


def draw_scatter(panels: Sequence[Axes], across: Sequence[Array], up: Array, **look: Any) -> None:
    """Draws of one quantity against those of another in each panel, thinned so as not to make a blot."""
    from arviz_plots import plot_pair_focus

    step = max(len(up) // _MOST_POINTS, 1)
    data = _variables([values[::step] for values in across])
    plot_pair_focus(
        xr.DataTree.from_dict({"posterior": data}),
        _variables([up[::step]])["panel_0"],
        plot_collection=_collection(panels, data, aes={"overlay": ["chain"]}),
        sample_dims=_SAMPLE_DIMS,
        visuals={"scatter": {"size": 4, "alpha": 1, **look}, **_hidden("xlabel", "ylabel")},
    )


def draw_traces(panels: Sequence[Axes], draws: Sequence[Array], diverging: Array) -> None:
    """From arrays of (chains, draws)."""
    from arviz_plots import plot_trace

    data, statistics = _variables(draws), _variables([diverging]).rename(panel_0="diverging")
    plot_trace(
        xr.DataTree.from_dict({"posterior": data, "sample_stats": statistics}),
        plot_collection=_coloured_by_chain(panels, data),
        sample_dims=_SAMPLE_DIMS,
        visuals={"trace": {"width": 0.4, "alpha": 0.7}, **_hidden("title", "xlabel", "ticklabels")},
    )


def draw_ranks(panels: Sequence[Axes], draws: Sequence[Array]) -> None:
    """From arrays of (chains, draws). The test takes draws to be independent, so the caller thins them."""
    from arviz_plots import plot_rank

    data = _variables(draws)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dataset.to_array is deprecated")  # ArviZ's own call.
        plot_rank(
            data,
            plot_collection=_coloured_by_chain(panels, data),
            sample_dims=_SAMPLE_DIMS,
            method="mtc_c",
            envelope_prob=0.99,
            visuals={"ecdf_lines": {"width": 1}, **_hidden("title", "xlabel", "remove_axis")},
        )


def draw_predictive(axes: Axes, years: Array, replicates: Array, observed: Array, name: str) -> None:
    """Observations over the 50% and 95% intervals of their (draws, observations) ``replicates``."""
    from arviz_plots import plot_ppc_interval

    simulated = xr.Dataset({"y": ((*_SAMPLE_DIMS, "observation"), replicates[None])})
    groups = {"posterior_predictive": simulated, "observed_data": xr.Dataset({"y": ("observation", observed)})}
    with np.errstate(invalid="ignore"):  # A vague prior's predictions can be infinite.
        plot_ppc_interval(
            xr.DataTree.from_dict(groups),
            plot_collection=_collection([axes], simulated),
            sample_dims=_SAMPLE_DIMS,
            stats={"trunk": {"skipna": True}, "twig": {"skipna": True}},
            visuals={
                "trunk": {"color": BLUE, "alpha": 0.3, "solid_capstyle": "butt", "label": f"95% of {name}"},
                "twig": {"color": BLUE, "alpha": 0.8, "solid_capstyle": "butt", "label": "50% of them"},
                "observed_markers": {"x": years, "color": BLACK, "marker": "o", "size": 14, "label": "Observed"},
                **_hidden("prediction_markers", "xlabel", "ylabel"),
            },
            **_INTERVALS,
        )
    # ArviZ puts each interval at its observation's number.
    for line in axes.lines:
        line.set_xdata(years[np.asarray(line.get_xdata(), dtype=int)])
    axes.relim()
    axes.update_datalim(np.column_stack([years, observed]))
    axes.autoscale_view()
