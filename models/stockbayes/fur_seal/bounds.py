"""The papers' bounds on survival, by the name of the method. They take the counts as exact.

A cohort's quantities stand at its birth year, and cohorts that lack a count are left out. The regression (the 2018
paper's Tables 1-2) has tests of normality (Jarque-Bera), of constant variance (White) and of a break (likelihood
ratio). ``trites`` and ``yearly-exact`` have none.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.observations import year_spans
from stockbayes.core.options import build_options
from stockbayes.fit import Fit
from stockbayes.fur_seal.bounds_report import bounds_text, write_bounds
from stockbayes.fur_seal.conflicts import find_conflicts, refuse_conflicts
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.examples import TYULENIY_CHANGE_YEAR
from stockbayes.fur_seal.methods.regression import regression_check
from stockbayes.fur_seal.methods.result import MethodResult, MethodSettings
from stockbayes.fur_seal.plots import plot_bounds
from stockbayes.report.style import Panels

#: Each method's function, and the structure whose ordering it imposes.
METHODS = {
    "trites": ("by_cohort:trites", None),
    "modified-trites": ("by_cohort:modified_trites", "cohort"),
    "iterated": ("by_cohort:iterated", "cohort"),
    "collapsed": ("by_cohort:collapsed", "cohort"),
    "joint": ("by_cohort:joint", "cohort"),
    "yearly": ("by_year:yearly", "yearly"),
    "yearly-exact": ("extremes:yearly_exact", "yearly"),
}
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False)
class Bounds:
    """One method's bounds for a model's herd, which print, draw and write themselves."""

    model: FurSealDesign
    method: str
    settings: MethodSettings
    result: MethodResult

    @property
    def by_cohort(self) -> bool:
        return METHODS[self.method][1] != "yearly"

    @property
    def converged(self) -> bool:
        return self.result.unsettled is None or not self.result.unsettled.any()

    @property
    def table(self) -> pd.DataFrame:
        """The table of bounds.csv, with a last column ``warning`` if any row needs one."""
        tables = []
        for name, interval in self.result.intervals.items():
            lower, upper, estimate = interval
            # An iteration's bounds come from consecutive steps, so they agree only within its tolerance.
            slack = _ROUNDING if self.result.iterations is None else 10 * self.settings.tolerance
            faults = {
                "NOT CONVERGED": self.result.unsettled if self.result.unsettled is not None else False,
                "bounds cross": lower > upper + slack,
                "above 1": np.fmax(lower, upper) > 1 + slack,
                "estimate outside bounds": (estimate < np.fmin(lower, upper) - slack)
                | (estimate > np.fmax(lower, upper) + slack),
                "simulated data": self.model.inputs.simulated,
            }
            flags = pd.DataFrame(faults)
            warning = ["; ".join(flags.columns[row]) for row in flags.to_numpy()]
            years = self.model.herd.years[: len(lower)]
            tables.append(pd.DataFrame({"quantity": name, "year": years, **interval._asdict(), "warning": warning}))
        table = pd.concat(tables).dropna(subset=["lower", "upper"]).reset_index(drop=True)
        return table if (table["warning"] != "").any() else table.drop(columns="warning")

    @property
    def iterations(self) -> pd.Series | None:
        """The steps that ``iterated`` or ``collapsed`` took, by birth year."""
        if (steps := self.result.iterations) is None:
            return None
        years = pd.Index(self.model.herd.years[: len(steps)], name="year")
        return pd.Series(steps, years, name="iterations")[steps > 0]

    @property
    def notes(self) -> list[str]:
        notes, table = list(self.result.notes), self.table
        if (steps := self.iterations) is not None:
            notes.append(f"{self.method} took up to {steps.max()} steps for a cohort.")
        faults = {
            "NOT CONVERGED": "NOT CONVERGED, so raise max_iterations,",
            "bounds cross": "has a lower bound above its upper one, so its assumptions fail",
            "above 1": "has a bound above 1, so its assumptions fail",
        }
        for fault, text in faults.items():
            if "warning" in table and (rows := table["warning"].str.contains(fault)).any():
                notes.append(f"{self.method} {text} for {year_spans(table['year'][rows].tolist())}.")
        return notes

    def regression(self) -> pd.DataFrame:
        """The check of eq 18, split at the model's ``change_year`` or else at the paper's, 1988."""
        recruits = self.result.recruits
        if recruits is None:
            raise InputError(f"{self.method} gives no estimate of the recruits, so it has no regression check.")
        return regression_check(self.model.whole_herd, recruits, self.model.options.change_year or TYULENIY_CHANGE_YEAR)

    def plot(self, fit: Fit | None = None, *, ax: Panels = None) -> Figure:
        """The bounds, over the posterior of ``fit`` if one is given."""
        return plot_bounds([self], fit, ax=ax)

    def write(self, folder: str | Path, overwrite: bool = False, report: bool = True) -> Path:
        """Write bounds.csv, regression.csv and bounds.html into a folder."""
        return write_bounds([self], Path(folder), overwrite, report)

    def __repr__(self) -> str:
        return bounds_text([self])


def find_bounds(model: FurSealDesign, method: str, settings: Mapping[str, object]) -> Bounds:
    if method not in METHODS:
        hint = (
            " Lander's method is not built in: give its estimates as a 'lander' column." if "lander" in method else ""
        )
        raise InputError(f"{unknown_name('method', method, METHODS)}{hint}")
    if model.departures:
        raise InputError(
            f"The bounds solve the papers' own equations, and this model replaces {', '.join(model.departures)}."
        )
    checked, (function, ordering) = build_options(MethodSettings, settings, "bounds setting"), METHODS[method]
    herd = model.whole_herd
    refuse_conflicts(
        find_conflicts(herd if ordering else replace(herd, bulls=np.nan * herd.bulls), ordering, young=False),
        f"{method} takes the counts as exact. Correct them, leave one out (exclude=pups:YEAR or bulls:YEAR), or fit "
        "the model with count error.",
    )
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        result = resolve_name(f"stockbayes.fur_seal.methods.{function}")(herd, checked)
    if np.isnan(next(iter(result.intervals.values())).lower).all():
        raise InputError(
            f"No cohort has the counts that {method} needs: its pups, and the bulls six and seven years later. Fit the "
            "model instead, which allows gaps."
        )
    return Bounds(model, method, checked, result)


def every_method(model: FurSealDesign, settings: Mapping[str, object]) -> tuple[list[Bounds], dict[str, str]]:
    """The bounds of each method that the counts allow, and the reason for each that they do not."""
    build_options(MethodSettings, settings, "bounds setting")
    found, refused = [], {}
    for method in METHODS:
        try:
            found.append(find_bounds(model, method, settings))
        except InputError as error:
            refused[method] = str(error)
    return found, refused
