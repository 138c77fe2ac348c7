"""What a family's ``yield_curve`` returns, with its text and files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from stockbayes.core.files import write_csv, write_text
from stockbayes.report import text
from stockbayes.report.folder import claim_folder
from stockbayes.report.page import Section, fit_banners, render_page
from stockbayes.report.words import worded_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.core.fit_record import FitRecord

YIELD_FILES = ("equilibrium.csv", "reference_points.csv", "equilibrium.html")


@dataclass(frozen=True, repr=False)
class YieldCurve:
    """The steady state at each intensity of harvest in ``table``, and the ``reference_points`` along it."""

    fit: "FitRecord"
    table: pd.DataFrame
    reference_points: pd.DataFrame
    notes: list[str]
    plot: Callable[[], "Figure"]
    #: The words for each reference point, by its name.
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def _found(self) -> pd.DataFrame:
        return self.reference_points.dropna(subset="median")

    def section(self) -> Section:
        points = worded_rows(self._found.rename_axis("quantity"), self.labels)
        return Section("Equilibrium and reference points", [self.plot(), points, *self.notes])

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write equilibrium.csv, reference_points.csv and equilibrium.html."""
        folder = Path(folder)
        claim_folder(folder, YIELD_FILES, overwrite)
        curve, points, page = (folder / name for name in YIELD_FILES)
        write_csv(curve, self.table)
        write_csv(points, self.reference_points.reset_index())
        write_text(page, render_page("Steady yield", text.heading(self.fit), fit_banners(self.fit), [self.section()]))
        return folder

    def __repr__(self) -> str:
        points = text.table_text(self._found.drop(columns="warning", errors="ignore"), digits=3)
        return text.blocks(
            text.verdicts_text(self.fit), points, text.paragraphs(self.notes), text.warnings_text(self.fit)
        )
