"""A bridge from last year's fit to this year's, one change at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.compare.alike import alike, year_of
from stockbayes.compare.bridge_report import BRIDGE_FILES, BRIDGE_PAGE, bridge_document, bridge_sentences
from stockbayes.compare.bridge_steps import (
    LAST_YEAR,
    THIS_YEAR,
    Step,
    last_years_recipe,
    later_steps,
    require_refittable,
    version_step,
)
from stockbayes.compare.difference import Difference, Yardstick, difference, quantile_columns, quantile_errors
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, SamplingError
from stockbayes.core.fit_record import FitRecord, one_fit
from stockbayes.core.progress import showing_progress
from stockbayes.core.same_units import catch_unit_fault
from stockbayes.report.document import Document, Shown
from stockbayes.report.final_status import status_labels
from stockbayes.report.summary import main_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.report.style import Panels


@dataclass(frozen=True, repr=False)
class Bridge(Shown):
    """The steps from last year's fit to this year's. docs/profile-and-bridge.md defines the tables' columns."""

    #: The fit of each step that changed anything, in order. The first is last year's, and the last is this year's.
    fits: Mapping[str, FitRecord]
    #: Every step, with its ``changes`` in words and its ``outcome``.
    steps: pd.DataFrame
    #: Each fit's main quantities, with its status in last year's final year, and their change from the fit before.
    table: pd.DataFrame
    #: Each fit's status in its own final year.
    status: pd.DataFrame
    #: The same columns as ``table``, for the whole way from last year's fit to this year's.
    overall: pd.DataFrame
    notes: Sequence[str]
    yardstick: Yardstick

    @property
    def converged(self) -> bool:
        """Whether every fit did, and no refit failed."""
        return all(fit.converged for fit in self.fits.values()) and "FAILED" not in set(self.steps["outcome"])

    @property
    def verdict(self) -> str:
        """How the status has moved, and which steps made a difference."""
        return " ".join(bridge_sentences(self))

    def plot(self, *, ax: "Panels" = None) -> "Figure":
        """The main trajectories, with a line for each fit."""
        from stockbayes.compare.bridge_plots import plot_bridge

        return plot_bridge(self, ax=ax)

    def plot_steps(self, *, ax: "Panels" = None) -> "Figure":
        """Each quantity's median and 95% interval, with a row for each fit."""
        from stockbayes.compare.bridge_plots import plot_bridge_steps

        return plot_bridge_steps(self, ax=ax)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write bridge.csv, bridge_status.csv, bridge_steps.csv and bridge.html."""
        tables = dict(zip(BRIDGE_FILES, (self.table, self.status, self.steps), strict=False))
        return self._document().write(Path(folder) / BRIDGE_PAGE, tables, overwrite)

    def _document(self) -> Document:
        return bridge_document(self)


def bridge(
    last_year: FitRecord,
    this_year: FitRecord | Definition,
    *,
    min_shift: float = Yardstick.min_shift,
    min_change: float = Yardstick.min_change,
    progress: bool | None = None,
) -> Bridge:
    """Go from last year's fit to this year's, refitting after each kind of change, to see which moved the result.

    The steps are this version of the software, revised data for the old years, series added or dropped, the new years,
    the options, and the priors. One that changes nothing is not refitted. A default prior that scales with the data
    moves at the step that moves the data. The refits have this year's sampler and settings.

    A late value for an old year counts as a revision. An option that must change with the data, as one that names a
    dropped series, goes with them. A step whose model cannot be made alone is joined to the next. The last step that
    changes anything is this year's fit itself.

    Parameters
    ----------
    this_year
        A fit; or a model, which is then fitted as its config says or else as last year's was.
    min_shift, min_change
        What a change must exceed to matter, as for ``compare_posteriors``.
    """
    yardstick = Yardstick(min_shift, min_change)
    old, given = one_fit(last_year, "A bridge"), this_year
    if not isinstance(old, FitRecord) or not isinstance(one_fit(given, "A bridge"), FitRecord | Definition):
        raise InputError("A bridge takes last year's fit, and this year's fit or model. Open a saved fit by load.")
    model = given.model if isinstance(given, FitRecord) else given
    _require_bridgeable(old, model)
    start = last_years_recipe(old, model)
    with showing_progress(progress) as shown:
        new = given if isinstance(given, FitRecord) else _fitted(given, old)
        try:
            first = start.build()
        except InputError as error:
            raise InputError(f"This version cannot make last year's model: {error}") from None
        steps = [version_step(old, first, new.refit_sampler), *later_steps(start, first, new.model)]
        shown.stage("Bridge", total=len(steps))
        fits, rows = {LAST_YEAR: old}, [[LAST_YEAR, "", old.verdict.label, str(old.verdict)]]
        last_change = next((step for step in reversed(steps) if step.changes), None)
        for position, step in enumerate(steps, start=1):
            fit, *outcome = _take(step, new, position, step is last_change)
            fits |= {} if fit is None else {step.name: fit}
            rows.append([step.name, " ".join(step.changes), *outcome])
            shown.update(position)
    if last_change is None:
        fits[THIS_YEAR] = new
    ending = f"It is the fit of the step '{last_change.name}'." if last_change else "Only the random draws may differ."
    rows.append([THIS_YEAR, ending, new.verdict.label, str(new.verdict)])
    matched = alike(fits, _labels(fits))
    labels = list(dict.fromkeys(matched.labels.values()))
    return Bridge(
        fits,
        pd.DataFrame(rows, columns=["step", "changes", "outcome", "verdict"]),
        _table(fits, labels, yardstick),
        _own_status(fits),
        _table({LAST_YEAR: old, THIS_YEAR: new}, labels, yardstick),
        matched.notes,
        yardstick,
    )


def _require_bridgeable(old: FitRecord, new: Definition) -> None:
    if old.metadata["model"] != new.name:
        raise InputError(
            f"Last year's fit is of the {old.metadata['model']} model, and this year's of the {new.name} model. A "
            "bridge stays within one family. Compare the two fits instead."
        )
    if new.refusal:
        raise InputError(f"This year's fit cannot be bridged to. {new.refusal}")
    require_refittable(new)
    if new.final_year < old.model.final_year:
        raise InputError(
            f"The second fit ends in {new.final_year}, before the first, which ends in {old.model.final_year}. Give "
            "last year's fit first."
        )
    if fault := catch_unit_fault([old.model, new]):
        raise InputError(f"The two years' catches are in different units ({fault}). Convert them to one, and refit.")
    if set(old.coords.get("year", [None])).isdisjoint(new.coords.get("year", [None])):
        raise InputError("The two fits have no year in common, so there is nothing to bridge.")


def _fitted(model: Definition, old: FitRecord) -> FitRecord:
    if model.config.sampler:
        return model.refit(None, model.config.sampler.get("seed", old.seed), {})
    return old.refit(model)


def _take(step: Step, new: FitRecord, position: int, is_last: bool) -> tuple[FitRecord | None, str, str]:
    """The step's fit, if it has one, with its outcome and verdict."""
    if step.model is None:
        return None, "joined to the next", f"It cannot be taken alone, so the next step has its changes. {step.why_not}"
    if not step.changes:
        return None, "no change", "It changes nothing, and was not refitted."
    try:
        # Each refit has its own seed, so that their errors are independent.
        fit = new if is_last else step.model.refit(new.refit_sampler, new.seed + position, new.metadata["settings"])
    except (SamplingError, InputError) as error:
        return None, "FAILED", f"The refit failed, so the next step's change includes this one's. {error}"
    return fit, fit.verdict.label, str(fit.verdict)


def _labels(fits: Mapping[str, FitRecord]) -> list[str]:
    """The main quantities, the status, and the size of the stock."""
    old = fits[LAST_YEAR]
    stock = f"{list(fits.values())[-1].model.landmarks().stock}_final"
    labels = dict.fromkeys([*main_labels(old), *status_labels(old), stock])
    return [label for label in labels if all(label in fit.reported for fit in fits.values())]


def _table(fits: Mapping[str, FitRecord], labels: Sequence[str], yardstick: Yardstick) -> pd.DataFrame:
    rows = []
    for label in labels:
        before = None
        for name, fit in fits.items():
            row = {"quantity": label, "step": name, **quantile_columns(fit, label)}
            error, change, change_error, found = quantile_errors(fit, label)[1], np.nan, np.nan, Difference()
            if before is not None:
                change = np.median(fit[label]) - np.median(before[label])
                change_error = np.hypot(error, quantile_errors(before, label)[1])
                found = difference(fit, before, label, yardstick)
            row |= {"mcse_median": error, "change": change, "change_mcse": change_error}
            row |= {"relative_change": found.relative_change, "shift_sd": found.shift_sd, "verdict": found.verdict}
            rows.append(row | {"warning": fit.warning})
            before = fit
    if not rows:
        raise InputError("The two fits share no main quantity of one year and unit, so there is nothing to bridge.")
    return pd.DataFrame(rows)


def _own_status(fits: Mapping[str, FitRecord]) -> pd.DataFrame:
    rows = [
        [label, name, year_of(fit, label), *quantile_columns(fit, label).values(), fit.warning]
        for label in status_labels(fits[LAST_YEAR])
        for name, fit in fits.items()
        if label in fit.reported and year_of(fit, label) is not None
    ]
    return pd.DataFrame(rows, columns=["quantity", "step", "year", "q025", "median", "q975", "warning"])
