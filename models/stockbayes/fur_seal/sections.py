"""The fur seal model's parts of a report."""

import numpy as np
import pandas as pd

from stockbayes.fit import Fit
from stockbayes.fur_seal.bounds import every_method
from stockbayes.fur_seal.bounds_report import (
    EXACT_COUNTS,
    bounds_sections,
)
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.plots import plot_ages, plot_ridge
from stockbayes.fur_seal.status import cohort_forecasts
from stockbayes.report.page import Folded, Section

_LAYERS = (
    "The result has three layers. The published bounds are the extremes that exact counts of every bull would allow. "
    "The robust band holds 98% of herds spread evenly over all that fit the counts as well as the posterior's do. The "
    "posterior adds the stated priors and the model of the harvest, and is only as good as they are. Each dot below is "
    "one herd."
)


def report_sections(model: FurSealDesign, fit: Fit) -> list[Section]:
    methods, refused = every_method(model, {})
    notes = [f"{name} is left out. {reason}" for name, reason in refused.items()]
    if model.departures:
        notes = [refused["joint"]]
    medians = np.median(fit["males_at_age"], axis=0).round().astype(int)
    by_age = pd.DataFrame(medians, pd.Index(model.coords["year"], name="year"), model.coords["age"])
    forecast = "The males of each cohort that will reach seven, if last year's harvest is taken again every year."
    return [
        *([Section("What the counts fix", [_LAYERS, plot_ridge(fit)])] if model.has_robust_layer else []),
        *(bounds_sections(methods, fit, [EXACT_COUNTS, *notes]) if methods else [Section("Bounds", notes)]),
        Section(
            "Numbers at age",
            [plot_ages(fit), Folded("The posterior's medians, by year and age", [by_age], printed=False)],
        ),
        Section("Cohorts not yet seven", [forecast, cohort_forecasts(fit).drop(columns="warning", errors="ignore")]),
    ]
