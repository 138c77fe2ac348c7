"""The fur seal model's parts of a report."""

import numpy as np
import pandas as pd

from stockbayes.fur_seal.bounds import every_method
from stockbayes.fur_seal.bounds_report import (
    EXACT_COUNTS,
    bounds_sections,
)
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.plots import plot_ages
from stockbayes.fur_seal.status import cohort_forecasts
from stockbayes.handles.fit import Fit
from stockbayes.report.page import Folded, Section


def report_sections(model: FurSealDesign, fit: Fit) -> list[Section]:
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
