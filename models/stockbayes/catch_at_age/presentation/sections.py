"""The catch-at-age model's own sections of the report."""

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.presentation import plots, residual_plots
from stockbayes.catch_at_age.presentation.equilibrium import yield_curve
from stockbayes.catch_at_age.presentation.residuals import age_residuals
from stockbayes.fit import Fit
from stockbayes.report.page import Section

_KOBE = "Left of the vertical boundary SSB is below Bmsy; above the horizontal one Fbar exceeds Fmsy."
_CATCH = (
    "The model takes the catches to have errors, so its own may differ from those reported. A forecast is of the "
    "model's catch. If that is far from the reported one in the last years, a quota is on another scale than the past."
)
_SELECTIVITY = (
    "How hard each age is fished, beside the ages of Fbar. Reference points and forecasts use the left panel."
)
_STOCK_RECRUIT = (
    "Each point is a year class. Few recruits at a low SSB are a sign that the stock limits its own recovery."
)
_RESIDUALS = (
    "A column of one colour is a year in which a whole survey erred. A row is an age that the model misses, and a "
    "diagonal is a cohort. The stock was fitted to these same values, so the residuals are smaller than errors of "
    "prediction would be, most of all for the catch."
)
_PROPORTIONS = "Age proportions have Pearson's residuals. A year's shares add up to one, so they show no year effect."


def report_sections(model: AgeEquations, fit: Fit) -> list[Section]:
    sections = []
    if "bmsy" in fit.draws:
        sections += [Section("Kobe plot", [_KOBE, plots.plot_kobe(fit)]), yield_curve(fit).section()]
    sections += [
        Section("Catch", [_CATCH, plots.plot_catch(fit)]),
        Section("Selectivity", [_SELECTIVITY, plots.plot_selectivity(fit)]),
        Section("Stock and recruits", [_STOCK_RECRUIT, plots.plot_stock_recruit(fit)]),
    ]
    if len(age_residuals(fit)):
        legend = _RESIDUALS if model.options.errors == "lognormal" else f"{_RESIDUALS} {_PROPORTIONS}"
        figures = residual_plots.plot_residual_bubbles(fit), residual_plots.plot_residual_means(fit)
        sections.append(Section("Residuals by age, year and cohort", [legend, *figures]))
    return sections
