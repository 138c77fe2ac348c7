"""The crab model's own sections of the report."""

from stockbayes.core.errors import InputError
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.management.equilibrium import mortality_by_age, yield_curve
from stockbayes.crab.presentation import plots
from stockbayes.fit import Fit
from stockbayes.report.page import Block, Folded, Section


def _catch_text(model: CrabDesign) -> str:
    if (model.design["kind"] == "minimum_catch").any():
        return "Where the report is a lower bound, the gap up to the estimated catch is the unreported take."
    return "The reports are taken to be unbiased. To estimate unreported take, set catch_kind=minimum."


def report_sections(model: CrabDesign, fit: Fit) -> list[Section]:
    biology: list[Block] = [plots.plot_growth(fit), plots.plot_rates(fit)]
    if "a_m" in model.priors:
        biology.append(Folded("Natural mortality by age", [mortality_by_age(fit)], printed=False))
    try:
        reference_points = yield_curve(fit).section()
    except InputError as error:
        reference_points = Section("Reference points", [str(error)])
    sections = [reference_points, Section("Growth, selectivity and mortality", biology)]
    if not model.reported_catch.empty:
        sections.insert(0, Section("Estimated and reported catch", [_catch_text(model), plots.plot_catch(fit)]))
    sizes: list[Block] = []
    for series in model.observations.loc[model.observations["kind"] == "sizes", "series"].unique():
        sizes += [f"{series}: the bands should hold 95% of the points.", plots.plot_size_fit(fit, series)]
    return sections + ([Section("Fit to the size compositions", sizes)] if sizes else [])
