"""The files of ``stockbayes project`` and ``stockbayes advise``. Their names let them sit beside a fit's own."""

from pathlib import Path

from stockbayes.analysis.advice import Advice
from stockbayes.analysis.projection import Projection
from stockbayes.core.files import write_csv, write_text
from stockbayes.report import text
from stockbayes.report.folder import claim_folder
from stockbayes.report.page import Block, Section, fit_banners, render_page


def write_projection(projection: Projection, level: float, below: float | None, folder: Path, overwrite: bool) -> Path:
    from stockbayes.report.projection_plots import plot_projection

    claim_folder(folder, ["projection.csv", "risk.csv", "projection.html"], overwrite)
    write_csv(folder / "projection.csv", projection.trajectory())
    write_csv(folder / "risk.csv", projection.risk(level, below))
    legend = (
        f"{projection.fit.quantities[projection.quantity].axis_label}, with its 95% interval. risk is the probability "
        "of being below the limit in that year, and cumulative_risk of having been below it in any year so far."
    )
    sections = [
        Section(
            "Outlook", [*text.projection_sentences(projection, level, below), plot_projection(projection, level, below)]
        ),
        Section("By year", [legend, text.projection_table(projection, level, below)]),
    ]
    page = render_page("Projection", text.heading(projection.fit), fit_banners(projection.fit), sections)
    write_text(folder / "projection.html", page)
    return folder


def _legends(advice: Advice) -> tuple[str, str]:
    fit = advice.fit
    present = fit.project(years=1)
    compared, limited = (fit.quantities[name or present.quantity] for name in (None, present.level_quantity))
    span = f"from {present.first_year} to {present.first_year + advice.years - 1}"
    options = [
        text.catch_options_legend(span, advice.level, compared.description, limited.description),
        *([f"Catches are in {compared.unit}."] if compared.unit else []),
        *fit.model.catch_notes,
        *advice.notes,
    ]
    levels = (
        f"Nmax is the largest {limited.description} over the fitted years, and N70, N50 and N30 are 70%, 50% and 30% "
        "of it. risk is the probability of being below the level as the projection starts."
    )
    return " ".join(options), levels


def advice_text(advice: Advice) -> str:
    parts = [
        "\n".join(
            [title, text.table_text(table.drop(columns="warning", errors="ignore"), 3), text.paragraphs([legend])]
        )
        for title, table, legend in zip(
            ("Catch options", "Reference levels"), (advice.options, advice.levels), _legends(advice), strict=True
        )
    ]
    return text.blocks(text.verdicts_text(advice.fit), *parts, text.warnings_text(advice.fit))


def option_blocks(advice: Advice) -> list[Block]:
    return [_legends(advice)[0], advice.options]


def write_advice(advice: Advice, folder: Path, overwrite: bool) -> Path:
    claim_folder(folder, ["advice.csv", "levels.csv", "advice.html"], overwrite)
    write_csv(folder / "advice.csv", advice.options)
    write_csv(folder / "levels.csv", advice.levels)
    sections = [
        Section("Catch options", option_blocks(advice)),
        Section("Reference levels", [_legends(advice)[1], advice.levels]),
    ]
    page = render_page("Catch advice", text.heading(advice.fit), fit_banners(advice.fit), sections)
    write_text(folder / "advice.html", page)
    return folder
