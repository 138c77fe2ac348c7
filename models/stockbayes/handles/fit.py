"""A fit, with the methods that project, draw and write it."""

from pathlib import Path
from typing import TYPE_CHECKING

from stockbayes.core.definition import Definition
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.storage import read_tree
from stockbayes.families import model_class

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.handles.projection import Projection


class Fit(FitRecord):
    """Draws with everything needed to report, project, check, compare or refit them.

    Attributes
    ----------
    idata
        The ArviZ ``DataTree``.
    verdict
        The sampler's judgement of the run; ``converged`` is its yes or no.
    details
        Facts about the run that depend on the sampler, such as the number of proposals.
    """

    @property
    def model(self) -> Definition:
        """The model that was fitted, with the very priors it had, even if the defaults have since changed."""
        if self._model is None:
            saved = self.metadata
            description = saved["priors"], saved["default_priors"], saved["options"], saved["preset"]
            self._model = model_class(saved["model"]).restore(self.inputs, *description)
        return self._model

    def project(self, *, seed: int | None = None, **scenario: object) -> "Projection":
        """Carry every draw forward. See ``stockbayes.project``."""
        from stockbayes.handles.projection import project

        return project(self, seed=seed, **scenario)

    def plot(self) -> "Figure":
        """The main trajectories. ``stockbayes.plots`` has the other figures."""
        from stockbayes.report.fit_plots import plot_trajectories

        return plot_trajectories(self)

    def write(self, folder: str | Path, overwrite: bool = False, report: bool = True) -> Path:
        """Write fit.nc, summary.csv, trajectory.csv and report.html into a folder."""
        from stockbayes.report.fit_files import write_results

        return write_results(self, Path(folder), overwrite, report)

    def __repr__(self) -> str:
        from stockbayes.report.text import fit_text

        return fit_text(self)

    def _repr_html_(self) -> str:
        from stockbayes.report.fit_report import fit_card

        return fit_card(self)


def load(path: str | Path) -> Fit:
    """Open a saved fit: a netCDF file, or a results folder that holds fit.nc."""
    return Fit(read_tree(Path(path)))
