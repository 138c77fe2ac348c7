"""All the checks of one fit, together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from stockbayes.checks import predictive_checks, refits
from stockbayes.checks.joint_residuals import joint_residuals
from stockbayes.checks.one_step import one_step_tests
from stockbayes.checks.report import CHECK_FILES, check_tables, checks_document
from stockbayes.checks.saved import CHECKS, checks_as_text, saved_results
from stockbayes.checks.scorecard import RHO_LIMITS, scorecard
from stockbayes.checks.support import judge_support
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord, one_fit
from stockbayes.core.support import Finding, Support
from stockbayes.report.document import Document, Shown

_ONE_STEP, _RETROSPECTIVE = "one-step-ahead residuals", "retrospective"
_FAULTS = {"bias": "lean to one side", "autocorrelation": "come in runs", "normality": "have outliers"}


@dataclass(frozen=True, repr=False)
class Checks(Shown):
    """The result of ``check``. docs/checks.md explains each check.

    They are ``retrospective``, ``hindcast``, ``forecast_bias``, ``predictive``, ``joint_residuals``, ``runs``,
    ``sensitivity`` and ``one_step``. One that makes no sense for this fit is None, with its reason in ``skipped``.
    """

    fit: FitRecord
    retrospective: refits.Retrospective | None
    hindcast: refits.Hindcast | None
    predictive: pd.DataFrame | None
    runs: pd.DataFrame | None
    sensitivity: pd.DataFrame | None
    skipped: dict[str, str]
    one_step: pd.DataFrame | None = None
    joint_residuals: pd.DataFrame | None = None
    forecast_bias: pd.DataFrame | None = None
    #: The figures already made, since report.html and checks.html share some.
    figures: dict[str, Any] = field(default_factory=dict, compare=False)

    def scorecard(self) -> pd.DataFrame:
        """The diagnostics of Carvalho et al. (2021), each with whether it ``passes``."""
        return self.fit.flagged(scorecard(self))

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
    revised = rho.index[(rho < RHO_LIMITS[0]) | (rho > RHO_LIMITS[1])]
    if not len(revised):
        return Finding(_RETROSPECTIVE)
    listed = ", ".join(f"{result.fit.quantities[name].description} ({rho[name]:+.2f})" for name in revised)
    reason = f"Each new year of data revises the result the same way. Mohn's rho is large for {listed}."
    return Finding(_RETROSPECTIVE, "weak", reason)


def check(fit: FitRecord, peels: int = refits.DEFAULT_PEELS, progress: bool | None = None) -> Checks:
    """Run every check of docs/checks.md. ``peels`` is the number of years to cut; 0 skips the two that refit.

    What the checks find joins the fit's own ``support``, and so is in any later advice, report or saved file.

    The forecast bias is Mohn's rho of the hindcast's forecasts of the stock, a year past their observations. The runs
    test is the one-sided Wald-Wolfowitz test on the signs of the yearly residuals, and needs six years or more.
    One-step-ahead residuals are tested for autocorrelation over up to four steps. Catches get none, and that check is
    skipped if the observation errors are far smaller than the process error. Observations that the likelihood cannot
    simulate get no residuals and no predictive check.

    Refits drop any prior on the status of a later year. They use the fit's own sampler, settings and seed, and keep
    whatever ``extend`` added.
    """
    one_fit(fit, "check")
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
        "forecast_bias": lambda: _forecast_bias(results["hindcast"]),
        "joint_residuals": lambda: joint_residuals(fit),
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
    _keep_with_fit(checks)
    return checks


def _forecast_bias(hindcast: refits.Hindcast | None) -> pd.DataFrame:
    if hindcast is None:
        raise InputError("It needs the hindcast's refits.")
    return hindcast.forecast_bias


def _keep_with_fit(checks: Checks) -> None:
    """As with the verdict, a check that was skipped this time keeps its earlier result."""
    fit, kept = checks.fit, checks
    if earlier := checks_of(fit):
        older = {name: found for name in checks.skipped if (found := getattr(earlier, name)) is not None}
        skipped = {name: reason for name, reason in checks.skipped.items() if name not in older}
        kept = replace(checks, skipped=skipped, figures={}, **older) if older else checks
    fit.idata.attrs = fit.idata.attrs | {CHECKS: checks_as_text(kept)}
    fit.remembered[CHECKS] = kept


def take_checks(fit: FitRecord, saved: str, support: Support) -> None:
    """Give a fit the checks and the verdict that a copy of it got in another process."""
    fit.record_support(support)
    fit.idata.attrs = fit.idata.attrs | {CHECKS: saved}
    fit.remembered.pop(CHECKS, None)


def checks_of(fit: FitRecord) -> Checks | None:
    """What ``check`` last found for this fit. It is saved with the fit."""
    if CHECKS not in fit.remembered and CHECKS in fit.idata.attrs:
        fit.remembered[CHECKS] = Checks(fit, **saved_results(fit, fit.idata.attrs[CHECKS]))
    return fit.remembered.get(CHECKS)
