"""The files of a results folder."""

import os
from collections.abc import Sequence
from pathlib import Path

from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE, refuse_existing

SUMMARY_FILE, TRAJECTORY_FILE, REPORT_FILE = "summary.csv", "trajectory.csv", "report.html"
SUPPORT_FILE, EMPIRICAL_FILE = "support.csv", "empirical.csv"
RESULT_FILES = (FIT_FILE, SUMMARY_FILE, TRAJECTORY_FILE, SUPPORT_FILE, EMPIRICAL_FILE, REPORT_FILE)


def claim_folder(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    """Check that these files can be written, before any long work and without making anything."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write into {folder}: {nearest} is not a writable folder. Choose another place.")
    if FIT_FILE not in names and REPORT_FILE in names and (folder / FIT_FILE).exists():
        raise InputError(f"{folder} holds a fit, whose report would be lost. Choose another folder.")
    if not overwrite:
        for name in names:
            refuse_existing(folder / name)


def claim_resumable(folder: Path, names: Sequence[str], parts: str) -> None:
    """Claim a folder for work that can be resumed. Its subfolder ``parts`` marks its files as that work's own."""
    if not (folder / parts).is_dir() and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(f"{folder} holds a {taken[0]} that something else wrote. Choose another folder.")
    claim_folder(folder, names, overwrite=True)
    (folder / parts).mkdir(parents=True, exist_ok=True)
