"""Results as plain text, for the terminal and for ``repr``."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from stockbayes.core.definition import Definition
from stockbayes.core.fit_record import FitRecord, fits_of
from stockbayes.report.empirical import empirical_table
from stockbayes.report.numbers import cell_table
from stockbayes.report.page import Banner, input_banners, later_cautions, reading_banners

_WIDTH = 110
_MAX_SUMMARY_ROWS = 60
_PLAN_COLUMNS = ["file", "column", "role", "unit", "series", "evidence"]
PLAN_TITLE = "How each column was read"


def printable(text: str) -> str:
    """Text from users' files, without the control characters that a terminal would obey, or XML refuse."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def paragraphs(sentences: Iterable[str], prefix: str = "") -> str:
    return "\n".join(
        textwrap.fill(prefix + each, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
        for each in sentences
    )


def banners_text(banners: Iterable[Banner]) -> str:
    return paragraphs(f"Caution: {each.text}" if each.tone == "caution" else each.text for each in banners)


def blocks(*parts: str) -> str:
    return printable("\n\n".join(part for part in parts if part))


def without_warning(table: pd.DataFrame) -> pd.DataFrame:
    """For a page or a text that gives the warning once, by itself."""
    return table.drop(columns="warning", errors="ignore")


def table_text(table: pd.DataFrame, digits: int = 4) -> str:
    """Numbers to the right, words to the left; columns with nothing in them are left out."""
    shown = cell_table(table, digits)
    columns = []
    for name in shown:
        cells = [name, *shown[name]]
        if any(cells[1:]):
            numeric = name in table and pd.api.types.is_numeric_dtype(table[name])
            columns.append([(str.rjust if numeric else str.ljust)(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def priors_text(model: Definition) -> str:
    table = model.priors.table()[["parameter", "prior", "source", "meaning"]]
    return "Priors\n" + table_text(table) if len(table) else ""


def heading(fit: FitRecord) -> str:
    return f"{fit.metadata['title']}: {fit.metadata['inputs']['title']}"


def verdicts_text(fit: FitRecord) -> str:
    """What must open any text made from this fit."""
    return paragraphs([str(fit.verdict), str(fit.support_verdict)])


def headings(fits: Mapping[str, FitRecord]) -> str:
    return "; ".join(dict.fromkeys(map(heading, fits.values())))


def verdicts_of(fits: Mapping[str, FitRecord]) -> list[str]:
    """Of one fit, or of several, each under its name."""
    return [f"{name}\n{verdicts_text(fit)}" if len(fits) > 1 else verdicts_text(fit) for name, fit in fits.items()]


def marked(source: object, headlines: Iterable[str]) -> list[str]:
    """No headline of an unsupported fit may be quoted without that word."""
    if any(fit.support == "unsupported" for fit in fits_of(source).values()):
        return [f"(unsupported) {sentence}" for sentence in headlines]
    return list(headlines)


def marked_table(fit: FitRecord, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(support=fit.support) if fit.support == "unsupported" else table


def fit_text(fit: FitRecord) -> str:
    summary = fit.summary().drop(columns=["warning", "mean", "sd", "robust_median"], errors="ignore")
    if "mode" in summary and not fit.gives_risks:
        summary = summary.drop(columns=["q025", "median", "q975", "ess_bulk"])
    summary = marked_table(fit, summary)
    more = f"\n... and {len(summary) - _MAX_SUMMARY_ROWS} more rows" if len(summary) > _MAX_SUMMARY_ROWS else ""
    tables = [_empirical_text(fit), priors_text(fit.model), table_text(summary[:_MAX_SUMMARY_ROWS]) + more]
    return blocks(opening_text(fit), *tables, warnings_text(fit, later_cautions(fit)))


def opening_text(fit: FitRecord) -> str:
    """The verdicts, anything that was assumed in reading the files, and then the status."""
    return blocks(
        f"{heading(fit)}\nSampler {fit.sampler}, seed {fit.seed}\n" + verdicts_text(fit),
        banners_text(reading_banners(fit.metadata["inputs"])),
        paragraphs(marked(fit, fit.model.status(fit))),
    )


def _empirical_text(fit: FitRecord) -> str:
    if (found := fit.empirical_range) is None:
        return ""
    return f"{table_text(marked_table(fit, empirical_table(found)))}\n{paragraphs([found.learned_on])}"


def warnings_text(fit: FitRecord, cautions: Sequence[str] | None = None) -> str:
    """What must close any text made from this fit: all its cautions, or these if it has shown the others."""
    cautions = fit.cautions if cautions is None else cautions
    unsound = not (fit.verdict.trusted and fit.verdict.is_posterior)
    simulated = ["The data are simulated."] if fit.metadata["inputs"]["simulated"] else []
    lines = [paragraphs([*simulated, *cautions], "Caution: "), paragraphs([str(fit.verdict)] if unsound else [])]
    return "\n".join(line for line in lines if line)


def model_text(model: Definition) -> str:
    """How the input was understood."""
    tables = [f"{name}\n{_exact_text(table)}" for name, table in input_tables(model).items()]
    return blocks(
        f"{model.title}: {model.inputs.title}",
        banners_text(input_banners(model.inputs, model.cautions)),
        paragraphs(model.notes),
        f"{PLAN_TITLE}\n{_exact_text(plan_table(model))}" if model.inputs.plan else "",
        *tables,
        priors_text(model),
    )


def plan_table(model: Definition) -> pd.DataFrame:
    """A row for each column of the user's files. What no column has, such as a unit, is left out."""
    table = pd.DataFrame(list(model.inputs.plan)).reindex(columns=_PLAN_COLUMNS).fillna("")
    return table.loc[:, (table != "").any()]


def input_tables(model: Definition) -> dict[str, pd.DataFrame]:
    """The inputs as read, with every digit, under headings that give their units."""
    tables = {}
    for name, table in model.inputs.tables.items():
        names = [name, *table.columns, *(table["series"].unique() if "series" in table else [])]
        known = {each: model.inputs.units[each] for each in names if each in model.inputs.units}
        units = [
            unit if each == name else f"{each.replace('_', ' ') if each in table else each} in {unit}"
            for each, unit in known.items()
        ]
        exact = table.drop(columns="place", errors="ignore").map(_exact)
        if len(table):
            tables[name.replace("_", " ").capitalize() + (f" ({'; '.join(units)})" if units else "")] = exact
    return tables


def _exact(value: object) -> str:
    return "" if pd.isna(value) else f"{value:.12g}" if isinstance(value, float) else str(value)


def _exact_text(table: pd.DataFrame, most: int = 1000) -> str:
    return table_text(table[:most]) + (f"\n... and {len(table) - most} more rows" if len(table) > most else "")
