"""The look that all figures share. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from itertools import pairwise
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import Formatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from PIL import Image

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array

#: What a plot's ``ax`` takes: the user's axes, or one for each panel. With None the plot makes a figure of its own.
type Panels = Axes | Sequence[Axes] | np.ndarray | None

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY, BLACK = "#999999", "#222222"
_MARKERS = "osD^vP*X"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, BLACK, GREY)
LINE_STYLES = ("-", "--", "-.", ":")
WIDTH = 9.0
#: In inches: the tallest figure that a page keeps in one piece, and the least blank band at which one is cut.
_TALLEST_WHOLE, _LEAST_GAP = 5.0, 0.12
MOST_LARGE_PANELS = 12

SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # Users' names and units may hold dollar signs.
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # Left to itself, Matplotlib measures the ticks again to place each title.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


class Picture(Figure):
    """A figure that shows itself in a notebook, and that pyplot does not keep open."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self)


def png_bytes(figure: Figure, dpi: int = 100) -> bytes:
    return _encoded(_drawn(figure, dpi), dpi)


def png_strips(figure: Figure, dpi: int = 100) -> list[bytes]:
    """A tall figure cut between its rows of panels, so that a printed page can end there and need not shrink it."""
    image = _drawn(figure, dpi)
    cuts = _gaps_between_rows(figure, image) if figure.get_figheight() > _TALLEST_WHOLE else []
    edges = pairwise([0, *cuts, image.height])
    return [_encoded(image.crop((0, top, image.width, bottom)), dpi) for top, bottom in edges]


def _gaps_between_rows(figure: Figure, image: Image.Image) -> list[int]:
    """The middle of the widest blank band between each two rows. Narrower ones part an axis from its label."""
    is_blank = np.asarray(image).reshape(image.height, -1).min(axis=1) == 255
    boxes = [axes.get_position() for axes in figure.axes]
    spans = sorted({(round((1 - box.y1) * image.height), round((1 - box.y0) * image.height)) for box in boxes})
    cuts = []
    for (_, start), (end, _) in pairwise(spans):
        bands = np.flatnonzero(np.diff(is_blank[start:end], prepend=False, append=False)).reshape(-1, 2)
        if (
            len(bands)
            and np.ptp(widest := max(bands, key=np.ptp)) >= _LEAST_GAP * image.height / figure.get_figheight()
        ):
            cuts.append(start + int(widest.mean()))
    return cuts


def _drawn(figure: Figure, dpi: int) -> Image.Image:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # savefig would lay the figure out by drawing it twice.
        before, figure.dpi = figure.dpi, dpi
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()
        figure.dpi = before
    return Image.frombuffer("RGBA", size, pixels).convert("RGB")


def _encoded(image: Image.Image, dpi: int) -> bytes:
    buffer = io.BytesIO()
    # Against Pillow's defaults this takes half the time, for a file about a tenth larger.
    image.save(buffer, "png", compress_level=3, dpi=(dpi, dpi))
    return buffer.getvalue()


def styled[**P, T](plot: Callable[P, T]) -> Callable[P, T]:
    """Draw with the shared settings, leaving the user's own untouched. An exported figure takes the function's name."""

    @wraps(plot)
    def with_style(*args: P.args, **kwargs: P.kwargs) -> T:
        with matplotlib.rc_context(SETTINGS):
            figure = plot(*args, **kwargs)
        name_figure(figure, plot.__name__.removeprefix("plot_"))
        return figure

    return with_style


def name_figure(figure: object, name: str) -> None:
    """The stem of its exported files, unless it has one or is the user's own."""
    if isinstance(figure, Picture) and not figure.get_label():
        figure.set_label(name)


def new_figure(
    panels: int, warning: str, columns: int = 1, height: float = 2.6, *, ax: Panels = None
) -> tuple[Figure, list[Axes]]:
    """A grid of panels, each ``height`` inches high. The ``warning`` of an unsound fit goes across the top."""
    columns = max(min(columns, panels), 1)
    rows = math.ceil(panels / columns)
    warning = warning[:1].upper() + warning[1:]
    look: dict[str, Any] = {"color": VERMILION, "fontweight": "bold", "fontsize": 10}
    if ax is None:
        figure: Any = Picture(figsize=(WIDTH, height * rows + 0.5), layout="constrained")
        figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)
        axes = [figure.add_subplot(rows, columns, position + 1) for position in range(panels)]
        if warning:
            figure.suptitle(wrapped(warning, 100), **look)
    else:
        axes = _borrowed(ax, panels, rows, columns)
        figure = axes[0].figure.figure  # That of a subfigure is the whole figure.
        if warning:
            axes[0].text(0.5, 0.98, wrapped(warning, 50), transform=axes[0].transAxes, ha="center", va="top", **look)
    for each in axes:
        each.xaxis.set_major_formatter(_EvenTicks())
        each.yaxis.set_major_formatter(_EvenTicks())
        each.spines[:].set_in_layout(False)  # They lie on the panel's edge, and measuring one lays out its ticks again.
    return figure, axes


def _borrowed(ax: Panels, panels: int, rows: int, columns: int) -> list[Axes]:
    """The user's own axes. A single one becomes the first panel, and gives the others their share of its place."""
    axes = list(np.asarray(ax, dtype=object).ravel())
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise InputError("ax takes matplotlib axes, or a list of them, such as pyplot.subplots gives.")
    place = axes[0].get_subplotspec()
    if len(axes) == 1 and panels > 1 and place is not None:
        grid = place.subgridspec(rows, columns)
        axes[0].set_subplotspec(grid[0])
        axes += [axes[0].figure.add_subplot(grid[position]) for position in range(1, panels)]
    if len(axes) < panels:
        raise InputError(f"This figure has {panels} panels, and ax has {len(axes)} axes. Give one for each panel.")
    for each in axes[:panels]:
        for label in (each.title, each.xaxis.label, each.yaxis.label):
            label.set_parse_math(False)
    return axes[:panels]


def series_figure(count: int, warning: str, *, ax: Panels = None) -> tuple[Figure, list[Axes]]:
    """A panel for each series of observations. Dozens of them, as for the ages of several surveys, get small ones."""
    if count > MOST_LARGE_PANELS:
        return new_figure(count, warning, columns=3, height=1.6, ax=ax)
    return new_figure(count, warning, columns=1 if count < 3 else 2, ax=ax)


def shared_ylabel(panels: Sequence[Axes], label: str) -> None:
    """One label beside all the panels or, in a user's figure, beside the first."""
    if isinstance(figure := panels[0].figure, Picture):
        figure.supylabel(label, fontsize=10)
    else:
        panels[0].set_ylabel(wrapped(label, 28))


def label_series(axes: Axes, label: str) -> None:
    """Name a panel of ``series_figure``: along its axis or, if it is too small for that, above it."""
    if len(axes.figure.axes) > MOST_LARGE_PANELS:
        axes.set_title(wrapped("; ".join(filter(None, [label, axes.get_title()])), 36), fontsize=9)
    else:
        axes.set_ylabel(wrapped(label, 28))


class _EvenTicks(Formatter):
    """One style for a whole linear axis: 0.5M beside 1M, and not 500,000."""

    def __call__(self, value: float, pos: int | None = None) -> str:
        largest = np.abs(self.axis.get_view_interval()).max()  # type: ignore[union-attr]
        return _tick(value, largest=largest if abs(value) > 1e-9 * largest else 0)


def _tick(value: float, largest: float = 0) -> str:
    for size, suffix in ((1e15, None), (1e9, "G"), (1e6, "M"), (1e3, "")):
        if max(abs(value), largest) >= size:
            return f"{value:.3g}" if suffix is None else f"{value / size:.4g}{suffix}" if suffix else f"{value:,.7g}"
    return f"{value:.6g}"


def wrapped(text: str, width: int = 34) -> str:
    return textwrap.fill(
        textwrap.shorten(text, 3 * width, placeholder="...") if " " in text else text[: 3 * width], width
    )


def year_axis(axes: Axes, label: str = "Year") -> None:
    if (year := axes.dataLim.x0) == axes.dataLim.x1:
        axes.set_xlim(year - 1, year + 1)  # Matplotlib would put a century on each side.
    axes.xaxis.set_major_locator(MaxNLocator(nbins="auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set_xlabel(label)


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis whose limits are set."""
    low, high = axis.get_view_interval()
    decades = math.log10(high) - math.log10(low)
    axis.set_major_locator(
        MaxNLocator(3) if decades < 0.8 else LogLocator(subs=(1, 3) if decades < 2.5 else (1,), numticks=5)
    )
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value / 1e3:g}k" if 1e4 <= value < 1e6 else _tick(value))
    )
    axis.set_minor_formatter(NullFormatter())


def line_style(position: int, count: int = 0) -> dict[str, Any]:
    """Colour and dashes both vary, so that lines can be told apart in print."""
    return {"color": colour_of(position, count), "linestyle": LINE_STYLES[position % len(LINE_STYLES)]}


def draw_band(
    axes: Axes, x: Sequence[float] | Array, draws: Array, colour: str = BLUE, label: str | None = None
) -> None:
    """The median with its 50% and 95% intervals, from (draws, len(x))."""
    low, lower, median, upper, high = np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    axes.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0)
    axes.plot(x, median, color=colour, label=label)


def wants_log_scale(*samples: Array) -> bool:
    """True for positive values spread over so many orders that a linear axis would squash them."""
    pooled = np.concatenate(samples)
    low, median, high = np.quantile(pooled, [0.01, 0.5, 0.99])
    return bool(pooled.min() > 0 and high > 4 * median and high > 10 * low)


def finish_density(axes: Axes, label: str, log_scale: bool) -> None:
    if log_scale:
        axes.set_xscale("log")
        log_ticks(axes.xaxis)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    hide_density_axis(axes)
    axes.set_xlabel(wrapped(label))


def hide_density_axis(axes: Axes) -> None:
    axes.set_ylim(bottom=0)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def scale_to_draws(axes: Axes, side: str, samples: Sequence[Array], ticks: int, trimmed: bool = True) -> None:
    """Give the "x" or "y" axis the scale and range of these draws. If ``trimmed``, the farthest few may fall off it."""
    log_scale, axis = wants_log_scale(*samples), axes.xaxis if side == "x" else axes.yaxis
    if log_scale:
        axes.set(**{f"{side}scale": "log"})
    low, high = np.quantile(np.concatenate(samples), [0.0005, 0.9995] if trimmed else [0, 1])
    if low < high:
        margin = 0.03 * (math.log(high / low) if log_scale else high - low)
        limits = (low / math.exp(margin), high * math.exp(margin)) if log_scale else (low - margin, high + margin)
        axes.set(**{f"{side}lim": limits})
    if log_scale:
        log_ticks(axis)
    else:
        axis.set_major_locator(MaxNLocator(ticks))


def shared_legend(panels: Sequence[Axes], columns: int = 4, **style: Any) -> Legend:
    """One legend under the panels, with each label once. In a user's figure it goes inside the first panel."""
    entries = {
        label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    handles, labels = list(entries.values()), [wrapped(label, max(40, 130 // columns)) for label in entries]
    if not isinstance(figure := panels[0].figure, Picture):
        return panels[0].legend(handles, labels, fontsize=8, frameon=True, **style)
    # Drawn on again, the figure gets one legend for all that it shows.
    figure.legends.clear()
    return figure.legend(handles, labels, loc="outside lower center", ncols=columns, **style)


def shade_kobe(axes: Axes, right: float, top: float, labels: Sequence[str | None] = (None,) * 4) -> None:
    """The quadrants: healthy, overfishing, overfished, and both."""
    spans = [((1, right), (0, 1)), ((1, right), (1, top)), ((0, 1), (0, 1)), ((0, 1), (1, top))]
    for (across, up), colour, label in zip(spans, (GREEN, ORANGE, "#F0E442", VERMILION), labels, strict=True):
        axes.fill_between(across, *up, color=colour, alpha=0.3, linewidth=0, label=label)
    # The tints alone are hard to tell apart for colour-blind readers.
    for boundary in (axes.axhline, axes.axvline):
        boundary(1, color=BLACK, linestyle=":", linewidth=1)


def colour_of(position: int, count: int = 0) -> Any:
    """For one of ``count`` things. Past the eight colours that all readers can tell apart, they still all differ."""
    if count <= len(COLOURS):
        return COLOURS[position % len(COLOURS)]
    return matplotlib.colormaps["turbo"](0.03 + 0.94 * position / (count - 1))


def point_style(position: int, count: int = 0) -> dict[str, Any]:
    marker = _MARKERS[(position + position // 8) % len(_MARKERS)]
    return {"color": colour_of(position, count), "marker": marker, "linestyle": "none"}


def shared_warning(warnings: Iterable[str]) -> str:
    """The words that every one of several fits' warnings has. They head the figure, and the legend has the rest."""
    words = [warning.split("; ") for warning in warnings]
    return "; ".join(word for word in words[0] if all(word in own for own in words))


def legend_name(name: str, warning: str = "", said: str = "") -> str:
    """A fit's name, with what has not been ``said`` of its warning. Matplotlib hides labels that begin with "_"."""
    own = "; ".join(word for word in warning.split("; ") if word not in said.split("; "))
    return (f"{name} ({own})" if own else name).lstrip("_")
