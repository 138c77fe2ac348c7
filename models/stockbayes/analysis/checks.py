"""All the checks of one fit, together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from stockbayes.analysis import predictive_checks, refits
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord


@dataclass(frozen=True, repr=False)
class Checks:
    """A check that makes no sense for this fit is None, with its reason in ``skipped``."""

    fit: FitRecord
    retrospective: refits.Refits | None
    hindcast: refits.Refits | None
    predictive: pd.DataFrame | None
    runs: pd.DataFrame | None
    sensitivity: pd.DataFrame | None
    skipped: dict[str, str]

    @property
    def converged(self) -> bool:
        """Whether the fit and every refit converged. It says nothing of how the model fared."""
        return self.fit.converged and all(each.converged for each in (self.retrospective, self.hindcast) if each)


def check(fit: FitRecord, peels: int = refits.DEFAULT_PEELS, progress: bool | None = None) -> Checks:
    """Run every check. ``peels=0`` leaves out the two that refit."""
    if peels < 0:
        raise InputError("peels is a number of years, zero or more.")
    checks: dict[str, Callable[[], Any]] = {
        "retrospective": lambda: refits.retrospective(fit, peels, progress),
        "hindcast": lambda: refits.hindcast(fit, peels, progress),
        "predictive": lambda: predictive_checks.predictive_checks(fit),
        "runs": lambda: predictive_checks.runs_test(fit),
        "sensitivity": lambda: predictive_checks.prior_sensitivity(fit),
    }
    results: dict[str, Any] = dict.fromkeys(checks)
    skipped = {}
    for name, run in checks.items():
        try:
            results[name] = run()
        except InputError as error:
            skipped[name] = str(error)
    return Checks(fit, skipped=skipped, **results)
