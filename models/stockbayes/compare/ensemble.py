"""An ensemble, with the methods that draw, write and export it."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from stockbayes.advice.catch_options import advise
from stockbayes.advice.ensemble import EnsembleRecord
from stockbayes.advice.ensemble_status import status_table
from stockbayes.compare import ensemble_report
from stockbayes.compare.ensemble_folder import VARIANTS, read_manifest, run_folder, write_manifest
from stockbayes.compare.weighting import diagnostic_weights, diagnostic_weights_caution, diagnostics_table
from stockbayes.core.errors import InputError, UntrustedFitWarning
from stockbayes.core.files import FIT_FILE, write_tables, write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.fitting.choices import AdviceChoice, Choices
from stockbayes.report.document import Document, Shown
from stockbayes.report.folder import ENSEMBLE_FILE, EXPORT_FILES, REPORT_FILE, claim_folder, holding
from stockbayes.report.summary import chosen_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.report.style import Panels


class Ensemble(Shown, EnsembleRecord):
    """A mixture of fits, which is summarised, drawn, projected, advised and evaluated like one. See docs/ensembles.md.

    ``fits`` are by name, and must end in the same year. Each gives a share of the draws equal to its weight.
    ``weights`` are equal by default; or a number for each fit, by name; or ``"diagnostics"``, for fits that have been
    checked. The ensemble has the quantities and the years that all its fits have, and the worst of their verdicts.

    There are up to 8,000 draws, and ``runs`` has the run of each. ``r_hat`` is the worst among the runs. An index rule
    reads the data of the run with most weight. The score of ``"diagnostics"`` is the mean, over the diagnostics that
    every run has, of the share of tests passed, so a run with five indices has no more say than a run with one.

    ``save`` writes each run's fit, status.csv, summary.csv, trajectory.csv, support.csv and any checks.csv, and
    ``write`` adds report.html. An export has the first run's fit and checks in full.
    """

    def __init__(
        self,
        fits: Mapping[str, FitRecord],
        weights: Mapping[str, float] | str | None = None,
        *,
        cautions: Sequence[str] = (),
    ) -> None:
        given: Any = weights
        if isinstance(weights, str) and weights == "diagnostics":
            checked = EnsembleRecord(fits).fits
            given, cautions = diagnostic_weights(checked), [*cautions, diagnostic_weights_caution(checked)]
        super().__init__(fits, given, cautions=cautions)
        self.choices = Choices()

    def status(self) -> pd.DataFrame:
        """The table of status.csv: each run's weight, status and verdicts, and then the ensemble's."""
        return status_table(self)

    def checks_table(self) -> pd.DataFrame:
        """The table of checks.csv: the diagnostics of each run that has been checked."""
        return diagnostics_table(self.all_fits)

    def strategy_matrix(self, **settings: Any) -> pd.DataFrame:
        """The Kobe strategy matrix, with any settings of ``stockbayes.advise``."""
        return advise(self, **settings).strategy_matrix

    def plot(self, *, ax: "Panels" = None) -> "Figure":
        """The main trajectories, over all the runs."""
        from stockbayes.report.fit_plots import plot_trajectories

        return plot_trajectories(self, ax=ax)

    def plot_kobe(self, *, ax: "Panels" = None) -> "Figure":
        """The joint Kobe plot, coloured by run."""
        from stockbayes.report.kobe import plot_kobe

        return plot_kobe(self, ax=ax)

    def to_arviz(self, quantities: Sequence[str] | None = None) -> xr.DataTree:
        """A few quantities for ArviZ, as ``Fit.to_arviz`` gives. They are one chain, so judge each run's own R-hat."""
        from stockbayes.fitting.arviz_tree import chosen_variables

        posterior = chosen_variables(self, chosen_labels(self, quantities), self.draws, chains=1)
        groups = {"posterior": posterior, "sample_stats": self.idata["sample_stats"].to_dataset()}
        tree = xr.DataTree.from_dict({name: group.copy(deep=True) for name, group in groups.items()})
        tree.attrs = self.idata.attrs | {"converged": int(self.converged), "warning": self.warning}
        if not self.converged:
            warnings.warn(str(self.verdict), UntrustedFitWarning, stacklevel=2)
        return tree

    def write(
        self,
        folder: str | Path,
        overwrite: bool = False,
        report: bool = True,
        *,
        title: str | None = None,
        advice: AdviceChoice = None,
    ) -> Path:
        """Write each run's fit, the ensemble's tables and report.html. ``stockbayes.load`` opens the folder again.

        ``title`` and ``advice`` are as for ``Fit.write``.
        """
        folder, choices = Path(folder), self.choices.changed(title, advice)
        files = {f"{name}.csv": table for name, table in ensemble_report.tables_of(self).items()}
        with holding(folder):
            if (folder / VARIANTS).is_dir():
                raise InputError(f"{folder} holds a study, whose files would be lost. Choose another folder.")
            claim_folder(folder, [ENSEMBLE_FILE, *files, REPORT_FILE], overwrite)
            self._save_runs(folder)
            choices.save(folder)
            (folder / REPORT_FILE).unlink(missing_ok=True)
            write_tables(folder, files)
            if report:
                document = ensemble_report.ensemble_document(self, choices.title, choices.advice_of(self))
                write_text(folder / REPORT_FILE, document.page())
        return folder

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """As ``write``, with no report. An ensemble is several fits, so it is saved as a folder."""
        return self.write(folder, overwrite, report=False)

    def _save_runs(self, folder: Path) -> None:
        """The list of runs goes first and returns last, so that it never vouches for half-replaced files."""
        fits, earlier = self.all_fits, list[str]()
        with suppress(InputError):
            earlier = [run.name for run in read_manifest(folder).runs]
        (folder / ENSEMBLE_FILE).unlink(missing_ok=True)
        for name, fit in fits.items():
            fit.save(run_folder(folder, name) / FIT_FILE, overwrite=True)
        for name in earlier:
            if name not in fits:
                with suppress(OSError):
                    (run_folder(folder, name) / FIT_FILE).unlink()
                    run_folder(folder, name).rmdir()
        write_manifest(folder, fits, self.weights, self.cautions)

    def export(
        self, folder: str | Path, overwrite: bool = False, *, title: str | None = None, advice: AdviceChoice = None
    ) -> Path:
        """Write figures/, tables.xlsx, report.docx and kobe.csv, as ``Fit.export`` does."""
        from stockbayes.compare.ensemble_export import export_ensemble

        claim_folder(Path(folder), EXPORT_FILES, overwrite)
        return export_ensemble(self, Path(folder), self.choices.changed(title, advice), overwrite)

    def _document(self) -> Document:
        return ensemble_report.short_document(self)
