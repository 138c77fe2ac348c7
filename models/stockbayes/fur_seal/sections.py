"""The fur seal model's parts of a report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.fur_seal.bounds import Bounds, every_method
from stockbayes.fur_seal.bounds_report import (
    EXACT_COUNTS,
    REGRESSION_LEGEND,
    mean_bounds,
    regression_table,
    shown_regression,
)
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.plots import plot_ages, plot_bounds
from stockbayes.fur_seal.status import cohort_forecasts
from stockbayes.report.page import Block, Folded, Section

if TYPE_CHECKING:
    from stockbayes.handles.fit import Fit


def bounds_sections(methods: Sequence[Bounds], fit: "Fit | None", more_notes: Sequence[str] = ()) -> list[Section]:
    legend = "The figure shows a cohort's survivals at the years in which they act. Tables give them at its birth year."
    notes = [*(note for each in methods for note in each.notes), *more_notes]
    content: list[Block] = [
        plot_bounds(methods, fit),
        legend,
        *notes,
        Folded("Means over the years", [mean_bounds(methods)]),
    ]
    sections = [Section("Bounds by the published methods", content)]
    if len(regression := regression_table(methods)):
        sections.append(Section("Regression check", [REGRESSION_LEGEND, shown_regression(regression)]))
    return sections


def report_sections(model: FurSealDesign, fit: "Fit") -> list[Section]:
    methods, refused = every_method(model, {})
    notes = [f"{name} is left out. {reason}" for name, reason in refused.items()]
    medians = np.median(fit["males_at_age"], axis=0).round().astype(int)
    by_age = pd.DataFrame(medians, pd.Index(model.coords["year"], name="year"), model.coords["age"])
    forecast = "The males of each cohort that will reach seven, if last year's harvest is taken again every year."
    return [
        *(bounds_sections(methods, fit, [EXACT_COUNTS, *notes]) if methods else [Section("Bounds", notes)]),
        Section("Numbers at age", [plot_ages(fit), Folded("Medians, by year and age", [by_age])]),
        Section("Cohorts not yet seven", [forecast, cohort_forecasts(fit).drop(columns="warning", errors="ignore")]),
    ]
