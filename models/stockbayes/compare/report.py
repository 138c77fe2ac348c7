"""The report of a comparison of posteriors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from stockbayes.compare.alike import unit_faults
from stockbayes.compare.difference import AGREEMENT_Z
from stockbayes.core.fit_record import FitRecord, fits_of
from stockbayes.report.document import Document
from stockbayes.report.page import Banner, InHtml, InText, OnPage, Section
from stockbayes.report.words import CODE, quantity_table

if TYPE_CHECKING:
    from stockbayes.compare.posteriors import Comparison
    from stockbayes.core.posterior import Posterior

COMPARISON_FILE = "comparison.csv"
_LEGEND = (
    "The change is that of the median from the first fit's, and the shift is the same in posterior standard "
    "deviations. A gap is a difference from the first fit, in Monte Carlo standard errors. The largest gap is over "
    f"the median and the interval's two ends; under {AGREEMENT_Z:g} it could be chance. The distance is "
    "the most that any cumulative probability differs: 0 for the same distribution, 1 for no overlap."
)


def within_a_sentence(fit: Posterior, label: str) -> str:
    """``stock / Bmsy in 2016``, where a heading would have ``Stock / Bmsy, 2016``."""
    return fit.quantity_of(label).phrase(label)


def signed(values: pd.Series, form: str) -> pd.Series:
    """Changes as text, with nothing where there is none."""
    return values.map(lambda value: "" if pd.isna(value) else format(value, f"+{form}"))


def comparison_banners(comparison: Comparison) -> list[Banner]:
    fit, banners = next(iter(comparison.fits.values())), []
    for name, sentence in comparison.verdicts_naming(lambda label: within_a_sentence(fit, label)).items():
        verdicts = set(comparison.table["verdict"][comparison.table["fit"] == name])
        banners.append(
            Banner("bad" if "cannot tell" in verdicts else "good" if verdicts == {"agrees"} else "caution", sentence)
        )
    cautions = dict.fromkeys(
        caution
        for each in comparison.fits.values()
        for own in (each.joint_cautions, *(member.cautions for member in fits_of(each).values()))
        for caution in own
    )
    return banners + [
        Banner("bad" if "UNSUPPORTED" in note or "NOT CONVERGED" in note else "caution", note)
        for note in (*comparison.notes, *cautions)
    ]


def comparison_table(comparison: Comparison) -> pd.DataFrame:
    """The comparison's main columns, with the largest of the three differences."""
    table = comparison.table
    largest = table[["z_q025", "z_median", "z_q975"]].abs().max(axis=1)
    shown = table.assign(
        change=signed(table["relative_change"], ".1%"),
        shift=signed(table["shift_sd"], ".2f"),
        largest_z=largest.map(lambda z: "" if pd.isna(z) else f"{z:.1f}"),
        z_median=signed(table["z_median"], ".1f"),
        distance=table["distance"].map(lambda distance: "" if pd.isna(distance) else f"{distance:.3f}"),
    )
    gaps = ["change", "shift", "z_median", "largest_z", "distance"]
    return shown[["quantity", "fit", "median", "q025", "q975", *gaps, "ess_per_second", "verdict"]]


def quantity_section(comparison: Comparison) -> Section:
    table = comparison_table(comparison)
    worded = quantity_table(next(iter(comparison.fits.values())), table).drop(columns=CODE)
    return Section("Quantities", [InText([table]), InHtml([_LEGEND, worded]), str(comparison.yardstick)])


def density_section(comparison: Comparison) -> Section:
    return Section("Densities", [OnPage(lambda: [comparison.plot_densities()])])


def trajectory_sections(comparison: Comparison) -> list[Section]:
    if not shared_trajectories(comparison.fits):
        return []
    return [
        Section(
            "Trajectories", [OnPage(lambda: ["Medians, with 95% credible intervals.", comparison.plot_trajectories()])]
        )
    ]


def shared_trajectories(fits: Mapping[str, Posterior]) -> list[str]:
    """The yearly quantities that every fit has in one unit, the first model's main ones first."""
    first = next(iter(fits.values()))
    names = dict.fromkeys([*first.model.main_trajectories, *first.quantities])
    yearly = [
        name
        for name in names
        if all(name in fit.quantities and fit.quantities[name].table == "trajectory" for fit in fits.values())
    ]
    faults = unit_faults(list(fits.values()), yearly)
    return [name for name in yearly if name not in faults]


def data_titles(fits: Iterable[Posterior]) -> str:
    titles = (each.metadata["inputs"]["title"] for fit in fits for each in fits_of(fit).values())
    return "; ".join(dict.fromkeys(titles))


def _made_by(fit: Posterior) -> str:
    return f"by {fit.sampler}" if isinstance(fit, FitRecord) else f"an ensemble of {', '.join(fits_of(fit))}"


def comparison_document(comparison: Comparison) -> Document:
    forest = OnPage(lambda: ["Medians, with 50% and 95% credible intervals.", comparison.plot_forest()])
    sections = [quantity_section(comparison), density_section(comparison), Section("Intervals", [forest])]
    if len(comparison.quantities) > 1:
        sections.append(Section("Joint distribution", [OnPage(lambda: [comparison.plot_joint()])]))
    verdicts = [
        f"{name}, {_made_by(fit)}. {fit.verdict} {fit.support_verdict}" for name, fit in comparison.fits.items()
    ]
    sections += [*trajectory_sections(comparison), Section("The fits", [OnPage(lambda: verdicts)])]
    titles = data_titles(comparison.fits.values())
    return Document("Comparison of posteriors", sections, {}, comparison_banners(comparison), titles)
