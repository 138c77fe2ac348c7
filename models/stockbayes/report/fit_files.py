"""Writing a fit's results folder. Matplotlib is loaded only if the report is wanted."""

from pathlib import Path

from stockbayes.core.files import FIT_FILE, write_csv, write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.report.folder import (
    REPORT_FILE,
    RESULT_FILES,
    SUMMARY_FILE,
    SUPPORT_FILE,
    TRAJECTORY_FILE,
    claim_folder,
)


def write_results(fit: FitRecord, folder: Path, overwrite: bool, report: bool) -> Path:
    """The fit is saved first, so that a failure in drawing loses nothing, and older tables cannot outlive it."""
    claim_folder(folder, RESULT_FILES, overwrite)
    fit.save(folder / FIT_FILE, overwrite)
    for name in RESULT_FILES[1:]:
        (folder / name).unlink(missing_ok=True)
    write_csv(folder / SUMMARY_FILE, fit.summary().reset_index())
    write_csv(folder / TRAJECTORY_FILE, fit.trajectory())
    write_csv(folder / SUPPORT_FILE, fit.support_verdict.table())
    if report:
        from stockbayes.report.fit_report import fit_page

        write_text(folder / REPORT_FILE, fit_page(fit))
    return folder
