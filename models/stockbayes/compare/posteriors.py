"""Do two samplers, or two models, give the same posterior?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.compare.alike import alike
from stockbayes.compare.difference import Difference, Yardstick, difference, quantile_columns
from stockbayes.compare.difference import quantile_errors as quantile_errors
from stockbayes.compare.report import COMPARISON_FILE, comparison_document
from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import is_constant
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.fit_record import FitRecord, fits_of
from stockbayes.core.posterior import Posterior
from stockbayes.report.document import Document, Shown
from stockbayes.report.folder import REPORT_FILE
from stockbayes.report.summary import main_and_estimated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.report.style import Panels

_COLUMNS = [
    *("quantity", "fit", "q025", "median", "q975", "mcse_median", "z_q025", "z_median", "z_q975", "distance"),
    *("wasserstein_sd", "ess", "ess_per_second", "verdict", "warning", "relative_change", "shift_sd"),
]


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """Fits set against the first one. docs/samplers.md defines the columns of ``table``."""

    fits: Mapping[str, Posterior]
    table: pd.DataFrame
    notes: Sequence[str]
    yardstick: Yardstick = field(default_factory=Yardstick)

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(self.table["quantity"]))

    @property
    def verdicts(self) -> dict[str, str]:
        """One sentence for each fit but the first."""
        return self.verdicts_naming(str)

    def verdicts_naming(self, words: Callable[[str], str]) -> dict[str, str]:
        """``verdicts``, with these words for each quantity's label."""
        reference, *others = self.fits
        sentences = {}
        for name in others:
            rows = self.table[self.table["fit"] == name]
            unconverged = [each for each in (reference, name) if not self.fits[each].converged]
            differing = [
                f"{phrase} in {_listed([*map(words, rows['quantity'][rows['verdict'] == verdict])])}"
                for verdict, phrase in (
                    ("differs", "by enough to matter"),
                    ("differs slightly", "detectably, but only slightly,"),
                )
                if (rows["verdict"] == verdict).any()
            ]
            undefined = ", ".join(map(words, rows["quantity"][rows["verdict"] == "cannot tell"]))
            if unconverged:
                text = f"{name} cannot be judged against {reference}: {' and '.join(unconverged)} did not converge."
            elif differing:
                text = f"{name} differs from {reference} {'; and '.join(differing)}."
                if self.share_a_posterior(name):
                    text += " They have one model, data and priors, so any difference comes from the sampling."
            else:
                text = f"{name} agrees with {reference} within Monte Carlo error."
            if undefined and not unconverged:
                text += f" They cannot be judged in {undefined}, which some draws lack."
            sentences[name] = text + self._shared_year_words(name)
        return sentences

    def _shared_year_words(self, name: str) -> str:
        ends = {each: fit.model.final_year for each, fit in self.fits.items()}
        last = min(ends.values())
        if {ends[name], next(iter(ends.values()))} == {last}:
            return ""
        is_compared = any(label.endswith(f"[{last}]") for label in self.quantities)
        return f" The status is that of {last}, the last year that the fits share." if is_compared else ""

    def share_a_posterior(self, name: str) -> bool:
        """Whether this fit and the first should be the same, so that even a slight difference is a finding."""
        fit, first = self.fits[name], next(iter(self.fits.values()))
        # A user's own equations may differ under one name.
        is_shipped = isinstance(fit, FitRecord) and not any(_equations_of(fit)[1:])
        return is_shipped and not _differences(fit, first)

    def plot_densities(self, *, ax: "Panels" = None) -> "Figure":
        """Each quantity's distribution, with a line for each fit."""
        from stockbayes.compare.plots import plot_densities

        return plot_densities(self, ax=ax)

    def plot_forest(self, *, ax: "Panels" = None) -> "Figure":
        """Each quantity's median and interval, with a row for each fit."""
        from stockbayes.compare.plots import plot_forest

        return plot_forest(self, ax=ax)

    def plot_joint(self, x: str | None = None, y: str | None = None, *, ax: "Panels" = None) -> "Figure":
        """Draws of two quantities, by default the model's first two: r and K for a production model."""
        from stockbayes.compare.plots import plot_joint

        return plot_joint(self, x, y, ax=ax)

    def plot_trajectories(self, quantity: str | None = None, *, ax: "Panels" = None) -> "Figure":
        """One yearly quantity of every fit, on the same axes."""
        from stockbayes.compare.plots import overlay_trajectories

        return overlay_trajectories(self.fits, quantity, ax=ax)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write comparison.csv and report.html."""
        return self._document().write(Path(folder) / REPORT_FILE, {COMPARISON_FILE: self.table}, overwrite)

    def _document(self) -> Document:
        return comparison_document(self)


def compare_posteriors(
    fits: Mapping[str, Posterior] | Sequence[Posterior],
    quantities: Sequence[str] | None = None,
    *,
    min_shift: float = Yardstick.min_shift,
    min_change: float = Yardstick.min_change,
) -> Comparison:
    """Compare each fit with the first, quantity by quantity, in the same year and the same unit.

    A starting value becomes that of the first year that the fits share. Reference points stay each fit's own. A
    quantity that differs in its unit, or in its year with no yearly values, is left out, or refused if it was asked
    for. Catches that differ over 50-fold are taken to be in different units. ``notes`` says what was changed.

    To matter, a move must also exceed two Monte Carlo errors. ``min_change`` is waived for B/Bmsy or F/Fmsy if the
    probability of being above 1 changes by over 0.1. Both limits are conventions. The sd is the narrower of the two 95%
    credible intervals, over 3.92. ``ess_per_second`` leaves out the time to prepare the model. The verdict is also
    ``cannot tell`` if some draws lack the quantity.

    If a ``sir`` fit has a Pareto k above about 0.5, one heavy weight can move its tail by more than the stated error.
    It may then differ slightly from a NUTS fit that is right.

    Parameters
    ----------
    fits
        Fits or ensembles, by name; a plain list is named after its samplers.
    quantities
        Labels such as ``K`` or ``stock[2016]``. By default the main quantities and estimated parameters that the
        fits share or, for different families, all that they share. If the fits end in different years, a label such
        as ``stock_final`` becomes that of the last year that they share.
    min_shift, min_change
        A difference matters if it exceeds both: the first in posterior standard deviations, and the second as a share
        of the first fit's value.
    """
    yardstick = Yardstick(min_shift, min_change)
    given = list(fits.values() if isinstance(fits, Mapping) else fits) if not isinstance(fits, Posterior) else []
    if len(given) < 2 or not all(isinstance(fit, Posterior) for fit in given):
        raise InputError("A comparison needs two or more fits. Those of an ensemble are ensemble.fits.")
    named = dict(fits) if isinstance(fits, Mapping) else distinct_names([(_sampler_of(fit), fit) for fit in given])
    reference = given[0]
    shared = [label for label in reference.reported if all(label in fit.reported for fit in given)]
    asked = _default_quantities(named, shared) if quantities is None else list(np.atleast_1d(quantities).tolist())
    for label in asked:
        if label not in shared:
            raise unknown_name("shared quantity", label, shared)
    matched = alike(named, asked)
    if quantities is not None or not matched.labels:
        matched.required()
    if not matched.labels:
        raise InputError("These fits share no quantity that varies, so there is nothing to compare.")
    rows = [
        {"quantity": label, "fit": name, **_row(fit, label)}
        | asdict(difference(fit, reference, label, yardstick) if position else Difference())
        for label in dict.fromkeys(matched.labels.values())
        for position, (name, fit) in enumerate(named.items())
    ]
    return Comparison(named, pd.DataFrame(rows)[_COLUMNS], [*matched.notes, *_notes(named)], yardstick)


def _listed(quantities: Sequence[str]) -> str:
    """Their own words may have commas."""
    return ("; " if any(", " in each for each in quantities) else ", ").join(quantities)


def _sampler_of(fit: Posterior) -> str:
    return fit.sampler if isinstance(fit, FitRecord) else "ensemble"


def distinct_names[T](pairs: Sequence[tuple[str, T]]) -> dict[str, T]:
    names = [name for name, _ in pairs]
    return {name if names.count(name) == 1 else f"{name} {at + 1}": fit for at, (name, fit) in enumerate(pairs)}


def _default_quantities(fits: Mapping[str, Posterior], shared: list[str]) -> list[str]:
    varying = [label for label in shared if not all(is_constant(fit[label]) for fit in fits.values())]
    return [label for label in main_and_estimated(next(iter(fits.values()))) if label in varying] or varying


def _row(fit: Posterior, label: str) -> dict[str, object]:
    ess = float(fit.diagnostics["ess_bulk"].get(label, np.nan))
    seconds = sum(each.metadata["seconds"] for each in fits_of(fit).values())
    return {
        **quantile_columns(fit, label),
        "mcse_median": quantile_errors(fit, label)[1],
        "ess": ess,
        "ess_per_second": ess / seconds if seconds else np.nan,
        "warning": fit.warning,
    }


def _notes(fits: Mapping[str, Posterior]) -> list[str]:
    (first_name, first), *others = fits.items()
    notes = [f"{name}: {fit.verdict}" for name, fit in fits.items() if not (fit.converged and fit.verdict.is_posterior)]
    if simulated := [name for name, fit in fits.items() if "simulated data" in fit.warning]:
        whose = f" of {', '.join(simulated)}" if len(simulated) < len(fits) else ""
        notes.append(f"The data{whose} are simulated.")
    notes += [f"{name}: {fit.support_verdict}" for name, fit in fits.items() if fit.support == "unsupported"]
    for name, fit in others:
        if changed := _differences(fit, first):
            notes.append(f"{name} and {first_name} differ in {', '.join(changed)}, so they need not agree.")
    return notes


def _differences(fit: Posterior, first: Posterior) -> list[str]:
    """What the two were fitted with that is not the same."""
    if not (isinstance(fit, FitRecord) and isinstance(first, FitRecord)):
        return [] if fit is first else ["the runs that they are made of"]
    differences = {
        "model": _equations_of(fit) != _equations_of(first),
        "priors": fit.metadata["priors"] != first.metadata["priors"],
        "options": fit.metadata["options"] != first.metadata["options"],
        "data": not same_data(fit, first),
    }
    return [what for what, differs in differences.items() if differs]


def _equations_of(fit: FitRecord) -> tuple[object, ...]:
    description = fit.metadata.get("description", {})
    return fit.metadata["model"], description.get("own_class"), description.get("changes") or []


def same_data(fit: FitRecord | Definition, other: FitRecord | Definition) -> bool:
    """Whether two fits or models have the same input tables, wherever those were read from."""
    mine, theirs = (
        {name: table.drop(columns="place", errors="ignore") for name, table in each.inputs.tables.items()}
        for each in (fit, other)
    )
    return mine.keys() == theirs.keys() and all(table.equals(theirs[name]) for name, table in mine.items())
