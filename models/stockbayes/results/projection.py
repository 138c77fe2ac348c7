"""A projection that prints, draws and writes itself."""

from pathlib import Path
from typing import TYPE_CHECKING

from stockbayes.advice import projection
from stockbayes.advice.projection import DEFAULT_LEVEL
from stockbayes.report.forecast_report import projection_card, write_projection
from stockbayes.report.text import projection_text
from stockbayes.results.handle import Handle

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Projection(projection.Projection, Handle):
    """Draws of the coming years, from ``project``.

    ``values`` has an array for each quantity, with a row for each draw and a column for each year.
    """

    def plot(self, level: float = DEFAULT_LEVEL, below: float | None = None) -> "Figure":
        """The past and the future, above the risk of being under ``level`` of the past maximum, or under ``below``."""
        from stockbayes.report.projection_plots import plot_projection

        return plot_projection(self, level, below)

    def write(
        self, folder: str | Path, overwrite: bool = False, *, level: float = DEFAULT_LEVEL, below: float | None = None
    ) -> Path:
        """Write projection.csv, risk.csv and projection.html."""
        return write_projection(self, level, below, Path(folder), overwrite)

    def __repr__(self) -> str:
        return projection_text(self)

    def _repr_html_(self) -> str:
        return projection_card(self)


project = Projection.returned_by(projection.project)
