"""The production models' own sections of the report."""

import pandas as pd

from stockbayes.fit import Fit
from stockbayes.production.design import SurplusDesign
from stockbayes.production.kobe import risk_table
from stockbayes.production.plots import plot_catch, plot_kobe, plot_production
from stockbayes.production.state_space import ProductionDesign
from stockbayes.report.fit_plots import plot_trajectories
from stockbayes.report.numbers import number
from stockbayes.report.page import Section


def _risk_grid(fit: Fit) -> pd.DataFrame:
    grid = risk_table(fit).pivot(index="catch", columns="year", values="below_bmsy_risk")
    return grid.map("{:.0%}".format).rename(index=number, columns=str)


def report_sections(model: SurplusDesign, fit: Fit) -> list[Section]:
    catch = "A catch above the maximum sustainable yield (MSY) can be taken only by running the stock down."
    kobe = (
        "Left of the vertical boundary the stock is below Bmsy; above the horizontal one the harvest rate exceeds Fmsy."
    )
    risk = "The probability that the stock is below Bmsy at the start of each year, under a constant catch."
    return [
        Section("Kobe plot", [kobe, plot_kobe(fit)]),
        Section("Catch and sustainable yield", [catch, plot_catch(fit), plot_production(fit)]),
        Section("Risk by catch and year", [risk, _risk_grid(fit)]),
    ]


def state_space_sections(model: ProductionDesign, fit: Fit) -> list[Section]:
    text = (
        "How far each year's stock departs from what growth and catch predict, on the log scale. A long run on one "
        "side is a change in productivity, or in unreported catch. "
    )
    text += "Projections carry the last run on, fading." if model.is_correlated else "Projections do not carry it on."
    sections = [Section("Process deviations", [text, plot_trajectories(fit, ["process_deviation"])])]
    if model.changes_in.varies:
        text = (
            "The factor on r, and so on MSY and Fmsy. Bmsy does not change with it. Status and plots use the long-term "
            "level, 1. Projections start from the last year's."
        )
        sections.insert(0, Section("Productivity", [text, plot_trajectories(fit, ["productivity"])]))
    return [*report_sections(model, fit), *sections]
