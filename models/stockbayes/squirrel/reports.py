"""The files of ``stockbayes strategy`` and ``holdout``. Their names let them sit beside a fit's own."""

from pathlib import Path

import pandas as pd

from stockbayes.core.files import write_csv, write_text
from stockbayes.report.folder import claim_folder
from stockbayes.report.page import Section, fit_banners, render_page
from stockbayes.report.text import heading
from stockbayes.squirrel import plots
from stockbayes.squirrel.equilibrium import yield_curve
from stockbayes.squirrel.hold_out import Holdout
from stockbayes.squirrel.stability import lyapunov
from stockbayes.squirrel.strategy import Strategies

STRATEGY_FILES = ("strategies.csv", "lyapunov.csv", "strategy.html")
HOLDOUT_FILES = ("holdout.csv", "holdout.html")
_RULES = (
    "The risk can rise with less hunting, since a crowded stock crashes. The table has each rule at its best intensity "
    "within the risk limit, as a multiple of the fitted A. gain is the change in mean yield from hunting as now, and "
    "gain_se its Monte Carlo error; better is the share of futures with a higher yield; yield_cv is the variation "
    "between seasons; closed is the share of seasons closed."
)
_SCORES = "rmse is the root mean square error, and log_mae the mean absolute error of the logs. Lower is better."
_STABILITY = (
    "The Lyapunov exponent is the yearly rate at which nearby paths part, without process noise. chaotic is the share "
    "of draws in which it is above zero. The figure varies a, for a central draw and the mean crop."
)


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """A page has the warning in its banner."""
    return table.drop(columns="warning", errors="ignore")


def write_strategies(result: Strategies, folder: Path, overwrite: bool) -> Path:
    claim_folder(folder, STRATEGY_FILES, overwrite)
    fit = result.fit
    exponents = lyapunov(fit)
    for name, table in zip(STRATEGY_FILES, (result.table, exponents), strict=False):
        write_csv(folder / name, table)
    sections = [
        Section("Hunting rules", [*result.sentences(), result.plot(), _RULES, _plain(result.summary())]),
        yield_curve(fit).section(),
        Section("Stability", [_STABILITY, _plain(exponents), plots.plot_bifurcation(fit)]),
    ]
    page = render_page("Harvest strategy", heading(fit), fit_banners(fit), sections)
    write_text(folder / STRATEGY_FILES[-1], page)
    return folder


def write_holdout(result: Holdout, folder: Path, overwrite: bool) -> Path:
    claim_folder(folder, HOLDOUT_FILES, overwrite)
    write_csv(folder / HOLDOUT_FILES[0], result.table)
    text = "The last seasons were left out and forecast from their crops. The table's intervals add observation error."
    sections = [Section("Forecast", [text, result.plot(), _plain(result.table), _SCORES, _plain(result.scores)])]
    page = render_page("Hold-out test", heading(result.fit), fit_banners(result.fit), sections)
    write_text(folder / HOLDOUT_FILES[-1], page)
    return folder
