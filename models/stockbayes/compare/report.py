"""The report of a comparison of posteriors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from stockbayes.report.document import Document
from stockbayes.report.page import Banner, InHtml, InText, OnPage, Section
from stockbayes.report.words import CODE, quantity_table, quantity_words

if TYPE_CHECKING:
    from stockbayes.compare.posteriors import Comparison
    from stockbayes.core.fit_record import FitRecord

COMPARISON_FILE = "comparison.csv"
#: Three quantiles of several quantities are tested at once, so the usual 2 would raise false alarms.
AGREEMENT_Z = 4.0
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


def comparison_table(comparison: Comparison) -> pd.DataFrame:
    """The comparison's main columns, with the largest of the three differences."""
    table = comparison.table
    largest = table[["z_q025", "z_median", "z_q975"]].abs().max(axis=1)
    return table.assign(
        largest_z=largest.map(lambda z: "" if pd.isna(z) else f"{z:.1f}"),
        z_median=table["z_median"].map(lambda z: "" if pd.isna(z) else f"{z:+.1f}"),
        distance=table["distance"].map(lambda distance: "" if pd.isna(distance) else f"{distance:.3f}"),
    )[["quantity", "fit", "median", "q025", "q975", "z_median", "largest_z", "distance", "ess_per_second", "verdict"]]


def quantity_section(comparison: Comparison) -> Section:
    table = comparison_table(comparison)
    worded = quantity_table(next(iter(comparison.fits.values())), table).drop(columns=CODE)
    return Section("Quantities", [InText([table]), InHtml([_LEGEND, worded])])


def density_section(comparison: Comparison) -> Section:
    return Section("Densities", [OnPage(lambda: [comparison.plot_densities()])])


def trajectory_sections(comparison: Comparison) -> list[Section]:
    if not shared_trajectories(comparison.fits):
        return []
    return [Section("Trajectories", [OnPage(lambda: ["Medians, with 95% intervals.", comparison.plot_trajectories()])])]


def shared_trajectories(fits: Mapping[str, FitRecord]) -> list[str]:
    """The yearly quantities of every fit, the first model's main ones first."""
    first = next(iter(fits.values()))
    names = dict.fromkeys([*first.model.main_trajectories, *first.quantities])
    return [n for n in names if all(n in f.quantities and f.quantities[n].table == "trajectory" for f in fits.values())]


def comparison_document(comparison: Comparison) -> Document:
    forest = OnPage(lambda: ["Medians, with 50% and 95% intervals.", comparison.plot_forest()])
    sections = [quantity_section(comparison), density_section(comparison), Section("Intervals", [forest])]
    if len(comparison.quantities) > 1:
        sections.append(Section("Joint distribution", [OnPage(lambda: [comparison.plot_joint()])]))
    verdicts = [
        f"{name}, by {fit.sampler}. {fit.verdict} {fit.support_verdict}" for name, fit in comparison.fits.items()
    ]
    sections += [*trajectory_sections(comparison), Section("The fits", [OnPage(lambda: verdicts)])]
    titles = dict.fromkeys(fit.metadata["inputs"]["title"] for fit in comparison.fits.values())
    return Document("Comparison of posteriors", sections, {}, comparison_banners(comparison), "; ".join(titles))
