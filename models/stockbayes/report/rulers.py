"""Quicker axes for a finished figure.

Matplotlib makes five artists for every tick, and places and measures them all a dozen times in one drawing, which is
most of a report's time. A ruler moves one tick along its axis, and measures each label once. The picture is the same.
"""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, NullLocator, ScalarFormatter
from matplotlib.transforms import Bbox

from stockbayes.core.types import Array


def use_rulers(figure: Figure) -> None:
    """Put rulers in place of the axes of each plain panel. Later changes to those axes may not show."""
    for axes in figure.axes:
        if axes.name == "rectilinear" and axes.axison and _is_plain(axes.xaxis) and _is_plain(axes.yaxis):
            for along, axis in enumerate((axes.xaxis, axes.yaxis)):
                axes.add_artist(_Ruler(axes, axis, along))
                axis.set_visible(False)
            for spine in axes.spines.values():
                spine.set_in_layout(False)


def _is_plain(axis: Axis) -> bool:
    """Labelled below or on the left, with ticks that all look alike and no common factor written beside them."""
    first = axis.get_major_ticks(1)[0]
    return (
        axis.get_visible()
        and axis.get_label_position() in {"bottom", "left"}
        and not (first.label2.get_visible() or first.tick2line.get_visible())
        and not isinstance(axis.get_major_formatter(), ScalarFormatter | FixedFormatter)
    )


class _Ruler(Artist):
    """The ticks and label of an axis. ``along`` is 0 for the horizontal one and 1 for the vertical."""

    def __init__(self, axes: Axes, axis: Axis, along: int) -> None:
        super().__init__()
        self.set_zorder(axis.get_zorder())
        self.set_clip_on(False)
        self._panel, self._axis, self._along = axes, axis, along
        self._stamps = [(axis.get_major_ticks(1)[0], axis.major)]
        if not isinstance(axis.get_minor_locator(), NullLocator):
            self._stamps.append((axis.get_minor_ticks(1)[0], axis.minor))
        self._label_corners: dict[tuple[Tick, str, float], Array] = {}

    def _ticks(self) -> list[tuple[Tick, float, str, float]]:
        """The stamp, value, text and place in pixels of each tick in view."""
        axis, found = self._axis, []
        for (stamp, ticker), locate in zip(
            self._stamps, (axis.get_majorticklocs, axis.get_minorticklocs), strict=False
        ):
            values = np.asarray(locate(), dtype=float)
            texts = ticker.formatter.format_ticks(values)  # type: ignore[union-attr, arg-type]
            places = stamp.tick1line.get_transform().transform(np.column_stack([values, values]))[:, self._along]
            start, end = self._panel.bbox.get_points()[:, self._along]
            ticks = zip(values, texts, places, strict=True)
            found += [(stamp, value, text, at) for value, text, at in ticks if start - 1e-6 <= at <= end + 1e-6]
        return found

    def _arrange(self, ticks: list[tuple[Tick, float, str, float]], renderer: RendererBase | None) -> Bbox:
        """Put the axis's label beyond those of the ticks, and return the box round the ticks and the panel."""
        panel, across, dpi = self._panel.bbox.get_points(), 1 - self._along, self._panel.figure.dpi
        corners = [*panel]
        for stamp, value, text, at in ticks:
            foot = panel[0].copy()
            foot[self._along] = at
            if text and stamp.label1.get_visible():
                if (stamp, text, dpi) not in self._label_corners:
                    _set(stamp, value, text)
                    self._label_corners[stamp, text, dpi] = stamp.label1.get_window_extent(renderer).get_points() - foot
                corners += [*(self._label_corners[stamp, text, dpi] + foot)]
            foot[across] -= stamp.get_tick_padding() * dpi / 72
            corners.append(foot)
        box = Bbox([np.min(corners, axis=0), np.max(corners, axis=0)])
        label = self._axis.label
        (label.set_x, label.set_y)[across](box.min[across] - self._axis.labelpad * dpi / 72)
        return box

    def get_tightbbox(self, renderer: RendererBase | None = None) -> Bbox:
        """A label that is longer than its axis claims no room for its length, as in Matplotlib's own layout."""
        corners, across = self._arrange(self._ticks(), renderer).get_points(), 1 - self._along
        if self._axis.label.get_text() and self._axis.label.get_visible():
            corners[0, across] = self._axis.label.get_window_extent(renderer).min[across]
        return Bbox(corners)

    def draw(self, renderer: RendererBase) -> None:
        ticks = self._ticks()
        self._arrange(ticks, renderer)
        for stamp, value, text, _ in ticks:
            _set(stamp, value, text)
            stamp.draw(renderer)
        self._axis.label.draw(renderer)


def _set(stamp: Tick, value: float, text: str) -> None:
    stamp.update_position(value)
    stamp.label1.set_text(text)
