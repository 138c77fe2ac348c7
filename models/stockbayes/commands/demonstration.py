"""The steps that a family's demonstration is written in. Each prints its result and writes its files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from stockbayes.advice.catch_options import advise
from stockbayes.commands.arguments import exit_status
from stockbayes.compare.posteriors import compare_posteriors
from stockbayes.core.definition import Definition
from stockbayes.core.files import write_csv
from stockbayes.fit import Fit
from stockbayes.report.folder import REPORT_FILE, RESULT_FILES, claim_folder
from stockbayes.report.text import table_text


class Demonstration:
    """The main fit's files go into ``out``, and the rest into folders within it. Only NUTS sets the exit status."""

    def __init__(self, out: Path, seed: int | None, overwrite: bool) -> None:
        claim_folder(out, RESULT_FILES, overwrite)
        self.out, self.seed, self.overwrite = out, seed, overwrite
        self._nuts_fits: list[Fit] = []
        self._reports: list[Path] = []

    def show(self, title: str, text: object) -> None:
        print(f"\n== {title} ==\n{text}", flush=True)

    def run(self, model: Definition, label: str = "", sampler: str = "nuts", **settings: Any) -> Fit:
        """Fit without writing anything, saying only the ``label``."""
        if label:
            print(f"{label} ...", flush=True)
        return self._counted(model.fit(sampler, seed=self.seed, **settings))

    def fit(self, model: Definition, folder: str = "", title: str = "Assessment", **settings: Any) -> Fit:
        """Fit by NUTS, print the result and write its report."""
        fit = self._counted(model.fit("nuts", seed=self.seed, progress=True, **settings))
        self.show(title, fit)
        self.write(fit, folder)
        return fit

    def write(self, fit: Fit, folder: str = "") -> None:
        self._reports.append(fit.write(self.out / folder, self.overwrite) / REPORT_FILE)

    def reference(self, model: Definition, sampler: str, **settings: Any) -> Fit:
        """Fit by a reference sampler, and save it without a report."""
        fit = model.fit(sampler, seed=self.seed, progress=True, **settings)
        fit.write(self.out / sampler, self.overwrite, report=False)
        return fit

    def compare(self, fits: Mapping[str, Fit], folder: str = "comparison", show: bool = True) -> None:
        comparison = compare_posteriors(fits)
        if show:
            self.show("Comparison", comparison)
        self._reports.append(comparison.write(self.out / folder, self.overwrite) / REPORT_FILE)

    def advise(self, fit: Fit) -> None:
        advice = advise(fit)
        self.show("Advice", advice)
        advice.write(self.out, self.overwrite)

    def table(self, title: str, table: pd.DataFrame, file_name: str) -> None:
        self.show(title, table_text(table, digits=3))
        claim_folder(self.out, [file_name], self.overwrite)
        write_csv(self.out / file_name, table.reset_index() if table.index.name else table)

    def finish(self) -> int:
        self.show("Reports", "\n".join(map(str, self._reports)))
        return exit_status(self._nuts_fits)

    def _counted(self, fit: Fit) -> Fit:
        if fit.sampler == "nuts":
            self._nuts_fits.append(fit)
        return fit
