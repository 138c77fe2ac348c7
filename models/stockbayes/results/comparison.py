"""A comparison of posteriors that prints, draws and writes itself."""

from pathlib import Path
from typing import TYPE_CHECKING

from stockbayes.compare import posteriors as comparison
from stockbayes.report.text import comparison_text
from stockbayes.results.handle import Handle

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(comparison.Comparison, Handle):
    __doc__ = comparison.Comparison.__doc__

    def plot_densities(self) -> "Figure":
        """Each quantity's distribution, with a line for each fit."""
        from stockbayes.report.comparison_plots import plot_densities

        return plot_densities(self)

    def plot_forest(self) -> "Figure":
        """Each quantity's median and interval, with a row for each fit."""
        from stockbayes.report.comparison_plots import plot_forest

        return plot_forest(self)

    def plot_joint(self, x: str | None = None, y: str | None = None) -> "Figure":
        """Draws of two quantities, by default the model's first two: r and K for a production model."""
        from stockbayes.report.comparison_plots import plot_joint

        return plot_joint(self, x, y)

    def plot_trajectories(self, quantity: str | None = None) -> "Figure":
        """One yearly quantity of every fit, on the same axes."""
        from stockbayes.report.comparison_plots import overlay_trajectories

        return overlay_trajectories(self.fits, quantity)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write comparison.csv and report.html."""
        from stockbayes.report.comparison_report import write_comparison

        return write_comparison(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        return comparison_text(self)

    def _repr_html_(self) -> str:
        from stockbayes.report.comparison_report import comparison_card

        return comparison_card(self)


compare_posteriors = Comparison.returned_by(comparison.compare_posteriors)
