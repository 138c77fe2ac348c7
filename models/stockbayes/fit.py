"""A fit, with the methods that project, draw and write it."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, UntrustedFitWarning
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.storage import read_tree
from stockbayes.core.support import Support
from stockbayes.fitting.derived import Derived
from stockbayes.fitting.saved import SavedModel, migrated, rebuilt_model, why_not_the_model_of

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from stockbayes.results.projection import Projection


class Fit(FitRecord):
    """Draws with everything needed to report, project, check, compare or refit them.

    Attributes
    ----------
    idata
        The whole ArviZ ``DataTree``. ``to_arviz`` gives the part that is worth summarising and plotting.
    verdict
        The sampler's judgement of the run; ``converged`` is its yes or no.
    support
        The second verdict, on whether the data bear the result out. ``support_reasons`` says why.
    details
        Facts about the run that depend on the sampler, such as the number of proposals.
    """

    def __init__(self, idata: "xr.DataTree", model: Definition | None = None) -> None:
        super().__init__(idata, model)
        self._edit = model.edit if isinstance(model, Derived) else None

    @property
    def model(self) -> Definition:
        """The model that was fitted, with the very priors and equations that it had.

        If those cannot be had, this is a stand-in that shows the results, and refuses to project or refit.
        """
        if isinstance(self._model, Derived) and self._model.edit != self._edit:
            unedited = None if self._edit else self._model.unedited()
            self._model = unedited or SavedModel(self, "its PyMC model has been edited since")
        if self._model is None:
            self._model = rebuilt_model(self)
        return self._model

    def _judge_support(self) -> Support:
        from stockbayes.checks.support import judge_support

        return judge_support(self)

    def __reduce__(self) -> tuple[Any, ...]:
        travels = isinstance(self._model, Derived) and not (self._edit or self._model.edit)
        return type(self), (self.idata, self._model if travels else None)

    def project(self, *, seed: int | None = None, **scenario: object) -> "Projection":
        """Carry every draw forward. See ``stockbayes.project``."""
        from stockbayes.results.projection import project

        return project(self, seed=seed, **scenario)

    def with_priors(self, priors: Mapping[str, object]) -> "Fit":
        """The fit under other priors, with this one's sampler, settings and seed.

        Where it is safe, the draws of a NUTS fit are reweighted, which is several times quicker, and the verdict says
        so. Otherwise the model is fitted afresh. For a slider, call this on the first fit each time.
        """
        return self.model.replace(priors=priors).fit_after(self)

    def to_arviz(self, quantities: Sequence[str] | None = None) -> "xr.DataTree":
        """A ``DataTree`` of a few quantities, for ArviZ's summaries and plots. ``idata`` has every draw of everything.

        ``quantities`` are names, as ``q`` or ``stock``, or labels, as ``stock[2016]``; by default, the main quantities
        and the estimated parameters. Numbers that never vary are left out. The verdicts are in ``attrs``, and since
        ArviZ does not show those, a fit that did not converge also raises an ``UntrustedFitWarning``.
        """
        from stockbayes.compare.arviz_tree import arviz_tree

        tree = arviz_tree(self, quantities)
        if not self.converged:
            warnings.warn(str(self.verdict), UntrustedFitWarning, stacklevel=2)
        return tree

    def plot(self) -> "Figure":
        """The main trajectories. ``stockbayes.plots`` has the other figures."""
        from stockbayes.report.fit_plots import plot_trajectories

        return plot_trajectories(self)

    def write(self, folder: str | Path, overwrite: bool = False, report: bool = True) -> Path:
        """Write fit.nc, summary.csv, trajectory.csv, support.csv and report.html into a folder."""
        from stockbayes.report.fit_files import write_results

        return write_results(self, Path(folder), overwrite, report)

    def __repr__(self) -> str:
        from stockbayes.report.text import fit_text

        return fit_text(self)

    def _repr_html_(self) -> str:
        from stockbayes.report.fit_report import fit_card

        return fit_card(self)


def load(path: str | Path, model: Derived | None = None) -> Fit:
    """Open a saved fit: a netCDF file, or a results folder that holds fit.nc.

    A file never names code to run. To project or refit a fit of your own subclass, extension or PyMC model, make that
    model again and give it as ``model``; it is refused unless it reproduces the saved results.
    """
    fit = Fit(migrated(Fit(read_tree(Path(path))), model))
    if model is None:
        return fit
    if fault := why_not_the_model_of(fit, fitted := model.as_fitted()):
        raise InputError(f"That is not the model of the fit in {path}: {fault}.")
    return Fit(fit.idata, fitted)
