"""A fit, with the methods that project, draw and write it."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbayes.advice.projection import Projection, project
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, UntrustedFitWarning
from stockbayes.core.files import FIT_FILE, write_csv, write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.storage import METADATA, read_tree, replace_attributes
from stockbayes.core.support import Support
from stockbayes.fitting.saved import SavedModel, migrated, rebuilt_model, why_not_the_model_of
from stockbayes.report.folder import (
    EMPIRICAL_FILE,
    REPORT_FILE,
    RESULT_FILES,
    SUMMARY_FILE,
    SUPPORT_FILE,
    TRAJECTORY_FILE,
    claim_folder,
)
from stockbayes.report.text import fit_text

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from stockbayes.model import Model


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
    empirical_range
        Where a full assessment would put the final status, or None. See docs/record.md.
    details
        Facts about the run that depend on the sampler, such as the number of proposals.
    """

    def __init__(self, idata: "xr.DataTree", model: Definition | None = None) -> None:
        super().__init__(idata, model)
        self._edit = None if model is None else model.edit

    @property
    def model(self) -> Definition:
        """The model that was fitted, with the very priors and equations that it had.

        If those cannot be had, this is a stand-in that shows the results, and refuses to project or refit.
        """
        if self._model is not None and not self._model.refusal and self._model.edit != self._edit:
            unedited = None if self._edit else self._model.unedited()
            self._model = unedited or SavedModel(self, "its PyMC model has been edited since")
        if self._model is None:
            self._model = rebuilt_model(self)
        return self._model

    def _judge_support(self) -> Support:
        from stockbayes.checks.support import judge_support

        return judge_support(self)

    def __reduce__(self) -> tuple[Any, ...]:
        travels = self._model is not None and not (self._model.refusal or self._edit or self._model.edit)
        return type(self), (self.idata, self._model if travels else None)

    def project(self, *, seed: int | None = None, **scenario: object) -> Projection:
        """Carry every draw forward. See ``stockbayes.project``."""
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
        from stockbayes.fitting.arviz_tree import arviz_tree

        tree = arviz_tree(self, quantities)
        if not self.converged:
            warnings.warn(str(self.verdict), UntrustedFitWarning, stacklevel=2)
        return tree

    def plot(self) -> "Figure":
        """The main trajectories. ``stockbayes.plots`` has the other figures."""
        from stockbayes.report.fit_plots import plot_trajectories

        return plot_trajectories(self)

    def write(self, folder: str | Path, overwrite: bool = False, report: bool = True) -> Path:
        """Write fit.nc, summary.csv, trajectory.csv, support.csv, any empirical.csv and report.html into a folder."""
        folder = Path(folder)
        claim_folder(folder, RESULT_FILES, overwrite)
        # The fit is saved first, so that a failure in drawing loses nothing, and older tables cannot outlive it.
        self.save(folder / FIT_FILE, overwrite)
        for name in RESULT_FILES[1:]:
            (folder / name).unlink(missing_ok=True)
        self._write_results(folder, [name for name in RESULT_FILES[1:] if report or name != REPORT_FILE])
        return folder

    def _write_results(self, folder: Path, names: Collection[str]) -> None:
        tables = {
            SUMMARY_FILE: self.summary().reset_index(),
            TRAJECTORY_FILE: self.trajectory(),
            SUPPORT_FILE: self.support_verdict.table(),
        }
        if self.empirical_range:
            tables[EMPIRICAL_FILE] = self.flagged(self.empirical_range.table())
        for name, table in tables.items():
            if name in names:
                write_csv(folder / name, table)
        if REPORT_FILE in names:
            from stockbayes.fitting.report import fit_page

            write_text(folder / REPORT_FILE, fit_page(self))

    def update_saved_support(self, path: str | Path) -> None:
        """Give this fit's saved file the verdict on support that the fit now has, as after ``check``.

        Nothing else in the file changes. In a results folder, the tables and the report are brought up to date too.
        """
        path = Path(path)
        file = path / FIT_FILE if path.is_dir() else path
        before = Fit(read_tree(file))
        if before.seed != self.seed or not before.diagnostics.equals(self.diagnostics):
            raise InputError(f"{file} holds another fit, so it cannot take this one's verdict.")
        is_same_verdict = "support" in before.metadata and str(before.support_verdict) == str(self.support_verdict)
        before.record_support(self.support_verdict)
        replace_attributes(file, {name: before.idata.attrs[name] for name in (METADATA, "support")})
        if file.name == FIT_FILE:
            outdated = [SUPPORT_FILE] if is_same_verdict else RESULT_FILES[1:]
            self._write_results(file.parent, [name for name in outdated if (file.parent / name).exists()])

    def __repr__(self) -> str:
        return fit_text(self)

    def _repr_html_(self) -> str:
        from stockbayes.fitting.report import fit_card

        return fit_card(self)


def load(path: str | Path, model: "Model | None" = None) -> Fit:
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
