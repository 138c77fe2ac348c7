"""The text and files of ``stockbayes bounds``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from stockbayes.core.files import write_csv, write_text
from stockbayes.fur_seal.methods.regression import COLUMNS
from stockbayes.fur_seal.plots import plot_bounds
from stockbayes.report.folder import claim_folder
from stockbayes.report.page import Banner, Block, Folded, Section, fit_banners, render_page
from stockbayes.report.text import blocks, paragraphs, table_text
from stockbayes.report.words import column_words

if TYPE_CHECKING:
    from stockbayes.fit import Fit
    from stockbayes.fur_seal.bounds import Bounds

BOUNDS_FILE, REGRESSION_FILE, PAGE_FILE = "bounds.csv", "regression.csv", "bounds.html"
BOUNDS_FILES = (BOUNDS_FILE, REGRESSION_FILE, PAGE_FILE)
EXACT_COUNTS = "The bounds take the counts as exact. Where counts have error, the truth can lie outside any of them."
REGRESSION_LEGEND = (
    "Bulls older than seven are regressed on those spared the year before. The slope is mean bull survival, and an "
    "intercept near zero means that the recruits are consistent with it. Small p values of the three tests "
    "(Jarque-Bera, White, and the likelihood ratio for a break) speak against one line with normal, even errors. "
    "The recruits come from the same counts, so a close fit does not confirm a method."
)

_REGRESSION_HEADINGS = {
    "n": ("n", "Years"),
    "bull_survival": ("w", "Bull survival"),
    "bull_survival_p": ("p(w)", "p-value of survival"),
    "intercept": ("C", "Intercept"),
    "intercept_p": ("p(C)", "p-value of intercept"),
    "r_squared": ("R2", "R squared"),
    "bull_survival_no_intercept": ("w, C=0", "Survival with no intercept"),
    "normality_p": ("p(normal)", "p-value, normal errors"),
    "homoscedasticity_p": ("p(even)", "p-value, even errors"),
    "homogeneity_p": ("p(no break)", "p-value, no break"),
}


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["method", None]).reset_index(level=0).reset_index(drop=True)


def regression_table(methods: Sequence[Bounds]) -> pd.DataFrame:
    tables = {each.method: each.regression() for each in methods if each.result.recruits is not None}
    return _stacked(tables) if tables else pd.DataFrame(columns=["method", *COLUMNS])


def shown_regression(table: pd.DataFrame, worded: bool = False) -> pd.DataFrame:
    """With the papers' rounding of p, and their short headings or else words."""
    names = {name: headings[worded] for name, headings in _REGRESSION_HEADINGS.items()}
    rounded = {
        name: table[name].map(lambda p: "" if pd.isna(p) else "<0.001" if p < 0.001 else f"{p:.3f}")
        for name in table
        if name.endswith("_p")
    }
    return table.assign(**rounded).rename(columns=names)


def mean_bounds(methods: Sequence[Bounds]) -> pd.DataFrame:
    columns = ["lower", "upper", "estimate"]
    return _stacked(
        {each.method: each.table.groupby("quantity", sort=False, as_index=False)[columns].mean() for each in methods}
    )


def _cautions(methods: Sequence[Bounds]) -> list[str]:
    inputs = methods[0].model.inputs
    cautions = [*inputs.cautions, EXACT_COUNTS]
    return ["The data are simulated.", *cautions] if inputs.simulated else cautions


def bounds_text(methods: Sequence[Bounds], regression: pd.DataFrame | None = None) -> str:
    has_rows = regression is not None and len(regression)
    return blocks(
        f"Bounds on survival: {methods[0].model.inputs.title}",
        f"Means over the years\n{table_text(mean_bounds(methods), digits=3)}",
        f"Regression check\n{table_text(shown_regression(regression), digits=3)}" if has_rows else "",
        paragraphs(note for each in methods for note in each.notes),
        paragraphs(_cautions(methods), "Caution: "),
    )


def bounds_sections(methods: Sequence[Bounds], fit: Fit | None, more_notes: Sequence[str] = ()) -> list[Section]:
    legend = "The figure shows a cohort's survivals at the years in which they act. Tables give them at its birth year."
    notes = [*(note for each in methods for note in each.notes), *more_notes]
    means = mean_bounds(methods)
    content: list[Block] = [
        plot_bounds(methods, fit),
        legend,
        *notes,
        Folded(
            "Means over the years", [means.assign(quantity=means["quantity"].map(column_words))], printed=fit is None
        ),
    ]
    sections = [Section("Bounds by the published methods", content)]
    if len(regression := regression_table(methods)):
        sections.append(Section("Regression check", [REGRESSION_LEGEND, shown_regression(regression, worded=True)]))
    return sections


def write_bounds(
    methods: Sequence[Bounds], folder: Path, overwrite: bool, report: bool, fit: Fit | None = None
) -> Path:
    """With several methods, bounds.csv gains a ``method`` column after its usual five."""
    claim_folder(folder, BOUNDS_FILES, overwrite)
    model, regression = methods[0].model, regression_table(methods)
    table = _stacked({each.method: each.table for each in methods})
    table.insert(5, "method", table.pop("method"))
    write_csv(folder / BOUNDS_FILE, table if len(methods) > 1 else table.drop(columns="method"))
    warning = {"warning": "simulated data"} if model.inputs.simulated else {}
    write_csv(folder / REGRESSION_FILE, regression.assign(**warning))
    (folder / PAGE_FILE).unlink(missing_ok=True)
    if report:
        banners = [Banner("bad", f"{each.method} did not converge.") for each in methods if not each.converged]
        banners += [*(fit_banners(fit) if fit else []), *(Banner("caution", text) for text in _cautions(methods))]
        sections = [*bounds_sections(methods, fit), Section("Inputs as read", model.notes)]
        page = render_page("Bounds on fur seal survival", model.inputs.title, list(dict.fromkeys(banners)), sections)
        write_text(folder / PAGE_FILE, page)
    return folder
