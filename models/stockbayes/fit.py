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
from stockbayes.fitting.choices import AdviceChoice, Choices
from stockbayes.fitting.result_tables import result_tables
from stockbayes.fitting.saved import SavedModel, migrated, rebuilt_model, why_not_the_model_of
from stockbayes.report.folder import (
    ENSEMBLE_FILE,
    EXPORT_FILES,
    REPORT_FILE,
    RESULT_FILES,
    claim_folder,
    holding,
)
from stockbayes.report.text import fit_text

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from stockbayes.checks.suite import Checks
    from stockbayes.model import Model
    from stockbayes.report.style import Panels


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
    name
        What an export calls the fit: that of its model or, if it was opened from a file, of its folder.
    details
        Facts about the run that depend on the sampler, such as the number of proposals.
    """

    def __init__(self, idata: "xr.DataTree", model: Definition | None = None) -> None:
        super().__init__(idata, model)
        self._edit = None if model is None else model.edit
        self.choices = Choices()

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

        A reweighted fit has fewer effective draws, has some draws twice, and names the parameters in
        ``details["reweighted_for"]``. It is made only if all of these hold:

        - The first fit is a converged NUTS fit, and was not itself reweighted, since errors would add up.
        - The same parameters are fixed, at the same values, and no range is wider.
        - No value in the new prior's central 99.8% becomes more probable by a factor of over a fortieth of the
          effective draws. A region that no chain visited could come to matter, and the weights cannot show that.
        - The weights are worth 400 draws, allowing for autocorrelation, and Pareto k is under 0.7.
        - The resampled chains pass every test of NUTS.
        """
        return self.model.replace(priors=priors).fit_after(self)

    def to_arviz(self, quantities: Sequence[str] | None = None) -> "xr.DataTree":
        """A ``DataTree`` of a few quantities, for ArviZ's summaries and plots. ``idata`` has every draw of everything.

        ``quantities`` are names, as ``q`` or ``stock``, or labels, as ``stock[2016]``; by default, the main quantities
        and the estimated parameters. Numbers that never vary are left out. The verdicts are in ``attrs``, and since
        ArviZ does not show those, a fit that did not converge also raises an ``UntrustedFitWarning``.

        The default has up to 40 numbers, and no yearly parameters. The groups are:

        - ``posterior``, the chosen quantities;
        - ``prior``, the same in prior draws that the catches do not rule out or, if a saved fit's model cannot be
          rebuilt, the parameters alone;
        - ``observed_data``, ``posterior_predictive`` and ``prior_predictive``, with ``y`` for the single-number
          observations that the likelihood can simulate;
        - ``log_likelihood``, of every observation, and ``log_prior``, of every parameter;
        - ``sample_stats``, for NUTS alone.

        The ``attrs`` are ``converged`` (1 or 0), ``verdict``, ``support``, ``warning``, ``cautions``, ``assumptions``
        and ``sampler``.
        """
        from stockbayes.fitting.arviz_tree import arviz_tree

        tree = arviz_tree(self, quantities)
        if not self.converged:
            warnings.warn(str(self.verdict), UntrustedFitWarning, stacklevel=2)
        return tree

    def plot(self, *, ax: "Panels" = None) -> "Figure":
        """The main trajectories. ``stockbayes.plots`` has the other figures."""
        from stockbayes.report.fit_plots import plot_trajectories

        return plot_trajectories(self, ax=ax)

    @property
    def checks(self) -> "Checks | None":
        """What ``stockbayes.check`` last found, or None. It is saved with the fit, and shown in its report."""
        from stockbayes.checks.suite import checks_of

        return checks_of(self)

    def write(
        self,
        folder: str | Path,
        overwrite: bool = False,
        report: bool = True,
        *,
        title: str | None = None,
        advice: AdviceChoice = None,
    ) -> Path:
        """Write fit.nc, summary.csv, trajectory.csv, support.csv, any empirical.csv and report.html into a folder.

        The report takes a ``title``, and ``advice`` in the place of the default: an ``Advice``, a rule, or a dictionary
        of what ``stockbayes.advise`` takes. The folder keeps both, for later checks and exports.
        """
        folder, choices = Path(folder), self.choices.changed(title, advice)
        with holding(folder):
            claim_folder(folder, RESULT_FILES, overwrite)
            # The fit is saved first, so that a failure in drawing loses nothing, and older tables cannot outlive it.
            self.save(folder / FIT_FILE, overwrite)
            for name in RESULT_FILES[1:]:
                (folder / name).unlink(missing_ok=True)
            choices.save(folder)
            self._write_results(folder, [name for name in RESULT_FILES[1:] if report or name != REPORT_FILE], choices)
        return folder

    def _write_results(self, folder: Path, names: Collection[str], choices: Choices) -> None:
        for name, table in result_tables(self).items():
            if name in names:
                write_csv(folder / name, table)
        if REPORT_FILE in names:
            from stockbayes.fitting.report import fit_page

            write_text(folder / REPORT_FILE, fit_page(self, choices))

    def write_report(self, folder: Path) -> None:
        """Write report.html alone, into the folder that this fit has been written to."""
        self._write_results(folder, [REPORT_FILE], self.choices)

    def export(
        self,
        folder: str | Path,
        overwrite: bool = False,
        *,
        title: str | None = None,
        advice: AdviceChoice = None,
        name: str | None = None,
    ) -> Path:
        """Write figures/ (SVG, PDF and PNG), tables.xlsx, report.docx and, if there is an MSY, kobe.csv.

        ``title`` and ``advice`` are as for ``write``. ``name`` is the ``run`` of kobe.csv; by default, the fit's own.

        In kobe.csv, ``iter`` counts from 1 within each ``run``. An ensemble's runs have draws in proportion to their
        weights, so use the rows unweighted. A user's text is never run as a formula or set as mathematics, and in an
        SVG file it stays text.
        """
        from stockbayes.fitting.export import export_fit

        claim_folder(Path(folder), EXPORT_FILES, overwrite)
        return export_fit(self, Path(folder), self.choices.changed(title, advice), name or self.name, overwrite)

    def take_up_advice(self, advice: Any, folder: Path) -> None:
        results = folder if (folder / FIT_FILE).is_file() or folder.name != "advice" else folder.parent
        if not (results / FIT_FILE).is_file():
            return
        with holding(results):
            earlier = Choices.saved_in(results)
            if not (earlier.request or advice.request) or not _holds(results / FIT_FILE, self):
                return
            self.choices = earlier.changed(None, advice)
            self.choices.save(results)
            if (results / REPORT_FILE).exists():
                self.write_report(results)

    def update_saved_support(self, path: str | Path) -> None:
        """Give this fit's saved file the checks and the verdict on support that the fit now has, as after ``check``.

        Nothing else in the file changes. In a results folder, the tables and the report are brought up to date too.
        """
        from stockbayes.checks.saved import CHECKS

        path = Path(path)
        file = path / FIT_FILE if path.is_dir() else path
        with holding(file.parent):
            before = Fit(read_tree(file))
            if before.stamp != self.stamp:
                raise InputError(f"{file} holds another fit, so it cannot take this one's verdict.")
            before.record_support(self.support_verdict)
            changed = {name: before.idata.attrs[name] for name in (METADATA, "support")}
            if CHECKS in self.idata.attrs:
                changed[CHECKS] = self.idata.attrs[CHECKS]
            replace_attributes(file, changed)
            if file.name == FIT_FILE:
                present = [name for name in RESULT_FILES[1:] if (file.parent / name).exists()]
                self._write_results(file.parent, present, Choices.saved_in(file.parent))

    def __repr__(self) -> str:
        return fit_text(self)

    def _repr_html_(self) -> str:
        from stockbayes.fitting.report import fit_card

        return fit_card(self)


def _holds(file: Path, fit: Fit) -> bool:
    try:
        return Fit(read_tree(file)).stamp == fit.stamp
    except InputError:
        return False


def load(path: str | Path, model: "Model | None" = None) -> Fit:
    """The fit in a file or a results folder. ``stockbayes.load`` describes ``model``."""
    path = Path(path)
    if (path / ENSEMBLE_FILE).exists() and not (path / FIT_FILE).exists():
        example = next(path.glob(f"*/*/{FIT_FILE}"), path / "...")
        raise InputError(
            f"{path} holds several fits, and this takes one. Name a run's folder, such as {example.parent}."
        )
    fit = Fit(migrated(Fit(read_tree(path)), model))
    if model is not None:
        if fault := why_not_the_model_of(fit, fitted := model.as_fitted()):
            raise InputError(f"That is not the model of the fit in {path}: {fault}.")
        fit = Fit(fit.idata, fitted)
    place = (path.parent if path.name == FIT_FILE else path).resolve()
    fit.name = place.name.removesuffix(".nc")
    if place.is_dir():
        fit.choices = Choices.saved_in(place)
    return fit
