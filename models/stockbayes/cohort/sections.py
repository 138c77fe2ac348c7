"""The cohort model's own sections of the report."""

from stockbayes.cohort.design import CohortDesign
from stockbayes.cohort.plots import plot_pups, plot_reproduction
from stockbayes.fit import Fit
from stockbayes.report.page import Section


def report_sections(model: CohortDesign, fit: Fit) -> list[Section]:
    known = "Maturity is" if model.options.random_pregnancy or "sample" in model.coords else "Both are"
    text = f"Only pups are counted, so the number of older seals rests on these rates. {known} taken as known."
    return [
        Section("Pups and catches", [plot_pups(fit)]),
        Section("Reproduction", [text, plot_reproduction(fit)]),
    ]
