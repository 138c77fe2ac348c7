"""The files of ``stockbayes project`` and ``stockbayes advise``. Their names let them sit beside a fit's own."""

from pathlib import Path

import pandas as pd

from stockbayes.advice.catch_options import Advice
from stockbayes.advice.catch_search import takes_catches
from stockbayes.advice.operating import fits_of
from stockbayes.advice.projection import Projection
from stockbayes.core.files import write_csv, write_text
from stockbayes.report import rule_report, text
from stockbayes.report.folder import claim_folder
from stockbayes.report.page import Block, Section, banners_of, render_card, render_page
from stockbayes.report.summary import advice_blocks, advice_summary

_RULE_FILES = ("outlook.csv", rule_report.TERMS_FILE, "strategy_matrix.csv")


def write_projection(projection: Projection, level: float, below: float | None, folder: Path, overwrite: bool) -> Path:
    from stockbayes.report.projection_plots import plot_projection

    claim_folder(folder, ["projection.csv", "risk.csv", "projection.html"], overwrite)
    write_csv(folder / "projection.csv", projection.trajectory())
    write_csv(folder / "risk.csv", projection.risk(level, below))
    legend = (
        f"{projection.fit.quantities[projection.quantity].axis_label}, with its 95% interval. The risk is the "
        "probability of being below the limit in that year."
    )
    sections = [
        Section(
            "Outlook", [*text.projection_sentences(projection, level, below), plot_projection(projection, level, below)]
        ),
        Section("By year", [legend, text.projection_table(projection, level, below)]),
    ]
    fits = fits_of(projection.fit)
    write_text(folder / "projection.html", render_page("Projection", text.headings(fits), banners_of(fits), sections))
    return folder


def projection_card(projection: Projection) -> str:
    fits = fits_of(projection.fit)
    content: list[Block] = [*text.projection_sentences(projection), text.projection_table(projection)]
    return render_card(f"Projection. {text.headings(fits)}", banners_of(fits), content)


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
        "of it. The risk is the probability of being below the level as the projection starts."
    )
    return " ".join(options), levels


def _tables(advice: Advice) -> dict[str, tuple[pd.DataFrame, str]]:
    """The constant catches and the levels, each with its legend, for a family that takes a catch."""
    if not takes_catches(advice.fit):
        return {}
    options, levels = _legends(advice)
    return {"Catch options": (advice.constant_options, options), "Reference levels": (advice.levels, levels)}


def advice_text(advice: Advice) -> str:
    fits = fits_of(advice.fit)
    parts = [
        "\n".join([title, text.table_text(text.without_warning(table), 3), text.paragraphs([legend])])
        for title, (table, legend) in _tables(advice).items()
    ]
    return text.blocks(
        text.paragraphs(advice.cautions, "Caution: "),
        *text.verdicts_of(fits),
        *(rule_report.rule_text(advice.by_rule) if advice.by_rule else ()),
        *parts,
        *dict.fromkeys(map(text.warnings_text, fits.values())),
    )


def option_sections(advice: Advice) -> list[Section]:
    """The advice in short, for another report that gives its cautions."""
    sections = [Section("Advice by rule", rule_report.rule_blocks(advice.by_rule))] if advice.by_rule else []
    if takes_catches(advice.fit):
        table = rule_report.worded_options(advice.constant_options)
        sections.append(Section("Catch options", [_legends(advice)[0], table]))
    return sections


def option_blocks(advice: Advice) -> list[Block]:
    """The same with the cautions, and no headings."""
    content = (block for section in option_sections(advice) for block in section.content)
    return [*(f"Caution: {each}" for each in advice.cautions), *content]


def _advice_sections(advice: Advice) -> list[Section]:
    constant = [
        Section(title, [legend, rule_report.worded_options(table) if "option" in table else table])
        for title, (table, legend) in _tables(advice).items()
    ]
    if not advice.by_rule:
        return constant
    by_rule = Section("Advice by rule", rule_report.rule_blocks(advice.by_rule))
    return [by_rule, rule_report.matrix_section(advice.by_rule), *constant]


def advice_card(advice: Advice) -> str:
    fits = fits_of(advice.fit)
    title = f"Catch advice. {text.headings(fits)}"
    return render_card(title, banners_of(fits), advice_blocks(advice), _advice_sections(advice))


def write_advice(advice: Advice, folder: Path, overwrite: bool) -> Path:
    tables: dict[str, pd.DataFrame | None] = {"advice.csv": advice.options, "levels.csv": advice.levels}
    tables |= dict.fromkeys(_RULE_FILES)
    if advice.by_rule:
        tables |= zip(_RULE_FILES, (advice.outlook, advice.terms, advice.strategy_matrix), strict=True)
    claim_folder(folder, [*tables, "advice.html"], overwrite)
    for name, table in tables.items():
        if table is None:
            (folder / name).unlink(missing_ok=True)
        else:
            write_csv(folder / name, table)
    subtitle, sections = text.headings(fits_of(advice.fit)), _advice_sections(advice)
    write_text(folder / "advice.html", render_page("Catch advice", subtitle, [], sections, advice_summary(advice)))
    return folder
