"""The squirrel model's own sections of the report."""

import pandas as pd

from stockbayes.fit import Fit
from stockbayes.report.numbers import display_table
from stockbayes.report.page import Section
from stockbayes.report.words import quantity_words
from stockbayes.squirrel.design import SquirrelDesign
from stockbayes.squirrel.equilibrium import yield_curve
from stockbayes.squirrel.plots import plot_seasons


def report_sections(model: SquirrelDesign, fit: Fit) -> list[Section]:
    sections = [Section("Seasons", [plot_seasons(fit)])]
    if "minima" in fit.details:
        text = "Where the searches ended, best first. A proper minimum is one where the data settle every parameter."
        minima = pd.DataFrame(fit.details["minima"])
        words = {name: quantity_words(fit, name) for name in minima if name in fit.quantities}
        sections.append(Section("Local minima", [text, display_table(minima, headings=words)]))
    if model.seasons.hunted:
        sections.append(yield_curve(fit).section())
    return sections
