"""The report of a comparison of posteriors."""

from pathlib import Path

import pandas as pd

from stockbayes.compare.posteriors import AGREEMENT_Z, Comparison
from stockbayes.core.files import write_csv, write_text
from stockbayes.report.comparison_plots import (
    overlay_trajectories,
    plot_densities,
    plot_forest,
    plot_joint,
    shared_trajectories,
)
from stockbayes.report.folder import REPORT_FILE, claim_folder
from stockbayes.report.page import Banner, Section, render_card, render_page
from stockbayes.report.text import comparison_table
from stockbayes.report.words import CODE, quantity_table, quantity_words

COMPARISON_FILE = "comparison.csv"
_LEGEND = (
    "A gap is a difference from the first fit, in Monte Carlo standard errors. The largest gap is over "
    f"the median and the interval's two ends; under {AGREEMENT_Z:g} it could be chance. The distance is "
    "the most that any cumulative probability differs: 0 for the same distribution, 1 for no overlap."
)


def comparison_banners(comparison: Comparison) -> list[Banner]:
    fit, banners = next(iter(comparison.fits.values())), []

    def within_a_sentence(label: str) -> str:
        return fit.quantity_of(label).description[:1] + quantity_words(fit, label)[1:]

    for name, sentence in comparison.verdicts_naming(within_a_sentence).items():
        verdicts = set(comparison.table["verdict"][comparison.table["fit"] == name])
        banners.append(
            Banner("bad" if "cannot tell" in verdicts else "good" if verdicts == {"agrees"} else "caution", sentence)
        )
    cautions = dict.fromkeys(caution for fit in comparison.fits.values() for caution in fit.cautions)
    return banners + [
        Banner("bad" if "UNSUPPORTED" in note or "NOT CONVERGED" in note else "caution", note)
        for note in (*comparison.notes, *cautions)
    ]


def _table(comparison: Comparison) -> pd.DataFrame:
    return quantity_table(next(iter(comparison.fits.values())), comparison_table(comparison)).drop(columns=CODE)


def comparison_card(comparison: Comparison) -> str:
    return render_card("Comparison of posteriors", comparison_banners(comparison), [_table(comparison)])


def quantity_section(comparison: Comparison) -> Section:
    return Section("Quantities", [_LEGEND, _table(comparison)])


def density_section(comparison: Comparison) -> Section:
    return Section("Densities", [plot_densities(comparison)])


def trajectory_sections(comparison: Comparison) -> list[Section]:
    if not shared_trajectories(comparison.fits):
        return []
    return [Section("Trajectories", ["Medians, with 95% intervals.", overlay_trajectories(comparison.fits)])]


def write_comparison(comparison: Comparison, folder: Path, overwrite: bool) -> Path:
    claim_folder(folder, [COMPARISON_FILE, REPORT_FILE], overwrite)
    write_csv(folder / COMPARISON_FILE, comparison.table)
    sections = [
        quantity_section(comparison),
        density_section(comparison),
        Section("Intervals", ["Medians, with 50% and 95% intervals.", plot_forest(comparison)]),
    ]
    if len(comparison.quantities) > 1:
        sections.append(Section("Joint distribution", [plot_joint(comparison)]))
    sections += trajectory_sections(comparison)
    sections.append(
        Section(
            "The fits",
            [f"{name}, by {fit.sampler}. {fit.verdict} {fit.support_verdict}" for name, fit in comparison.fits.items()],
        )
    )
    titles = dict.fromkeys(fit.metadata["inputs"]["title"] for fit in comparison.fits.values())
    write_text(
        folder / REPORT_FILE,
        render_page("Comparison of posteriors", "; ".join(titles), comparison_banners(comparison), sections),
    )
    return folder
