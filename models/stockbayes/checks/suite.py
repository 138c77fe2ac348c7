"""All the checks of one fit, together."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from stockbayes.checks import predictive_checks, refits
from stockbayes.checks.one_step import one_step_tests
from stockbayes.checks.report import CHECK_FILES, check_tables, checks_document
from stockbayes.checks.support import judge_support
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.support import Finding, Support
from stockbayes.report.document import Document, Shown

#: The wider of the two ranges that ICES groups use (Hurtado-Ferro et al. 2015).
_RHO_LIMITS = -0.22, 0.30
_ONE_STEP, _RETROSPECTIVE = "one-step-ahead residuals", "retrospective"
_FAULTS = {"bias": "lean to one side", "autocorrelation": "come in runs", "normality": "have outliers"}


@dataclass(frozen=True, repr=False)
class Checks(Shown):
    """The result of ``check``. docs/checks.md explains each check.

    They are ``retrospective``, ``hindcast``, ``predictive``, ``runs``, ``sensitivity`` and ``one_step``. One that makes
    no sense for this fit is None, with its reason in ``skipped``.
    """

    fit: FitRecord
    retrospective: refits.Retrospective | None
    hindcast: refits.Hindcast | None
    predictive: pd.DataFrame | None
    runs: pd.DataFrame | None
    sensitivity: pd.DataFrame | None
    skipped: dict[str, str]
    one_step: pd.DataFrame | None = None

    @property
    def support_verdict(self) -> Support:
        """The fit's own, with the one-step-ahead residuals and the retrospective."""
        found = [] if self.one_step is None else [_judge_one_step(self.one_step)]
        found += [_judge_retrospective(self.retrospective)] if self.retrospective else []
        return self.fit.support_verdict.updated(found)

    @property
    def support(self) -> str:
        """``supported``, ``weak`` or ``unsupported``, counting these checks too."""
        return self.support_verdict.level

    @property
    def converged(self) -> bool:
        """Whether the fit and every refit converged. It says nothing of how the model fared."""
        return self.fit.converged and all(each.converged for each in (self.retrospective, self.hindcast) if each)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write a table for each check and checks.html."""
        return self._document().write(Path(folder) / CHECK_FILES[-1], check_tables(self), overwrite)

    def _document(self) -> Document:
        return checks_document(self)


def _judge_one_step(tests: pd.DataFrame) -> Finding:
    """ICES asks that each p-value be above 0.05, and bears slight failures. Here that chance is shared among them."""
    p_values = tests[[f"p_{name}" for name in _FAULTS]]
    failed = (p_values < 0.05 / max(p_values.count().sum(), 1)).stack()
    faults = [f"of '{series}' {_FAULTS[test[2:]]}" for series, test in failed.index[failed]]
    if not faults:
        return Finding(_ONE_STEP)
    return Finding(_ONE_STEP, "weak", f"The year-ahead errors {', and those '.join(faults[:3])}.")


def _judge_retrospective(result: refits.Refits) -> Finding:
    rho = result.scores["mohns_rho"]
    revised = rho.index[(rho < _RHO_LIMITS[0]) | (rho > _RHO_LIMITS[1])]
    if not len(revised):
        return Finding(_RETROSPECTIVE)
    listed = ", ".join(f"{result.fit.quantities[name].description} ({rho[name]:+.2f})" for name in revised)
    reason = f"Each new year of data revises the result the same way. Mohn's rho is large for {listed}."
    return Finding(_RETROSPECTIVE, "weak", reason)


def check(fit: FitRecord, peels: int = refits.DEFAULT_PEELS, progress: bool | None = None) -> Checks:
    """Run every check of docs/checks.md. ``peels`` is the number of years to cut; 0 skips the two that refit.

    What the checks find joins the fit's own ``support``, and so is in any later advice, report or saved file.
    """
    if peels < 0:
        raise InputError("peels is a number of years, zero or more.")
    if not fit.model.refusal:
        # A saved verdict may be that of an earlier version's checks.
        of_this_suite = [each for each in fit.support_verdict.findings if each.check in {_ONE_STEP, _RETROSPECTIVE}]
        fit.record_support(judge_support(fit).updated(of_this_suite))
    ending_in = refits.peels_of(fit.model)
    runs: dict[str, Callable[[], Any]] = {
        "retrospective": lambda: refits.retrospective_of(fit, ending_in, peels, progress),
        "hindcast": lambda: refits.hindcast_of(fit, ending_in, peels, progress),
        "predictive": lambda: predictive_checks.predictive_checks(fit),
        "one_step": lambda: one_step_tests(fit),
        "runs": lambda: predictive_checks.runs_test(fit),
        "sensitivity": lambda: predictive_checks.prior_sensitivity(fit),
    }
    results: dict[str, Any] = dict.fromkeys(runs)
    skipped = {}
    for name, run in runs.items():
        try:
            results[name] = run()
        except InputError as error:
            skipped[name] = str(error)
    checks = Checks(fit, skipped=skipped, **results)
    fit.record_support(checks.support_verdict)
    return checks
