"""The diagnostics of several runs side by side, and the weights of an ensemble that follow from them or from LOO."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbayes.checks.scorecard import DIAGNOSTICS, FORECAST, MASE, RHO, RMSE, RUNS, scorecard
from stockbayes.checks.suite import checks_of
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.report.numbers import number

_COUNTED = (RUNS, MASE)
_COLUMNS = [
    *("run", "converged", "support", "refits_converged", RMSE, "runs_passed", "runs_tested"),
    *(RHO, FORECAST, "mase_passed", "mase_tested", "score"),
]
#: Stacking has all but dropped a run below this share of an equal weight.
_DROPPED = 0.15
#: By the usual rules of thumb, a difference in elpd under 4, or under two standard errors, is no evidence.
_SMALL_ELPD, _STANDARD_ERRORS = 4, 2
CHECKS_LEGEND = (
    "The diagnostics of Carvalho et al. (2021); * marks a failure. "
    + " ".join(f"{title} passes at {passing}." for title, passing in DIAGNOSTICS.values()).replace("at under", "under")
    + " Rho and the bias are of the stock. The runs test and the hindcast count the series that pass. The score is the "
    "mean share passed, over the diagnostics that every run has."
)


def _scorecards(fits: Mapping[str, FitRecord]) -> dict[str, pd.DataFrame]:
    return {name: scorecard(checks) for name, fit in fits.items() if (checks := checks_of(fit))}


def diagnostics_table(fits: Mapping[str, FitRecord]) -> pd.DataFrame:
    """The table of checks.csv, with a row for each run that has been checked.

    Each diagnostic counts once in ``score``, as the share of its tests that pass, so more indices get no more say.
    """
    cards = _scorecards(fits)
    shares = pd.DataFrame({name: card.groupby("diagnostic")["passes"].mean() for name, card in cards.items()})
    scores, rows = shares.dropna().mean(), []
    for name, card in cards.items():
        fit, checks = fits[name], checks_of(fits[name])
        refits = [each.runs["converged"].all() for each in (checks.retrospective, checks.hindcast) if each]  # type: ignore[union-attr]
        row = {"run": name, "converged": fit.converged, "support": fit.support, "refits_converged": all(refits)}
        for diagnostic, tests in card.groupby("diagnostic"):
            if diagnostic in _COUNTED:
                row |= {f"{diagnostic}_passed": tests["passes"].sum(), f"{diagnostic}_tested": len(tests)}
            else:
                row[diagnostic] = tests["value"].iloc[0]
        rows.append(row | {"score": scores[name]})
    table = pd.DataFrame(rows, columns=_COLUMNS).set_index("run")
    warnings = [fits[name].warning for name in table.index]
    return table.assign(warning=warnings) if any(warnings) else table


def shown_diagnostics(fits: Mapping[str, FitRecord]) -> pd.DataFrame:
    table, rows = diagnostics_table(fits), []
    for name, card in _scorecards(fits).items():
        own = table.loc[name]
        converged = "NO" if not own["converged"] else "yes" if own["refits_converged"] else "NOT ALL REFITS"
        row = {"Run": name, "Converged": converged}
        for diagnostic, (title, _) in DIAGNOSTICS.items():
            tests = card[card["diagnostic"] == diagnostic]
            if tests.empty:
                row[title] = ""
                continue
            passed = tests["passes"].sum()
            value = (
                f"{passed} of {len(tests)}" if diagnostic in _COUNTED else f"{round(tests['value'].iloc[0], 2) + 0:.2f}"
            )
            row[title] = value + ("" if passed == len(tests) else " *")
        rows.append(row | {"Score": "" if np.isnan(own["score"]) else f"{own['score']:.2f}", "Support": own["support"]})
    return pd.DataFrame(rows)


def diagnostic_weights(fits: Mapping[str, FitRecord]) -> dict[str, float]:
    """Each run's ``score``, or nothing if it did not converge or is unsupported."""
    table = diagnostics_table(fits)
    if unchecked := [name for name in fits if name not in table.index]:
        raise InputError(f"Weights by diagnostics need every run checked, and {unchecked[0]} is not. Use check first.")
    weights = table["score"].where(table["converged"] & (table["support"] != "unsupported"), 0.0)
    if not weights.sum() > 0:
        raise InputError(
            "No run earns a weight: none has converged, has support and passes a diagnostic that all have."
        )
    return weights.to_dict()


def diagnostic_weights_caution(fits: Mapping[str, FitRecord]) -> str:
    caution = "The weights are the share of diagnostics that each run passes. That is a convention, and no probability."
    if len({frozenset(fit.model.observations["series"]) for fit in fits.values()}) > 1:
        caution += " Dropping one of two conflicting series raises a run's score, whichever of them is right."
    return caution


def is_no_evidence(ranking: pd.DataFrame) -> pd.Series:
    """For each row of a ranking, whether its score cannot be told from the best."""
    return -ranking["elpd_diff"] < np.maximum(_SMALL_ELPD, _STANDARD_ERRORS * ranking["diff_se"])


def dropped_without_evidence(ranking: pd.DataFrame) -> list[str]:
    """The variants to which stacking gives next to nothing, though their scores cannot be told from the best."""
    return list(ranking.index[is_no_evidence(ranking) & (ranking["weight"] < _DROPPED / len(ranking))])


def stacking_caution(ranking: pd.DataFrame, group: int) -> str:
    dropped, heaviest = dropped_without_evidence(ranking), ranking["weight"].idxmax()
    farthest = ranking.loc[dropped].sort_values("elpd_diff").iloc[0]
    return (
        f"In group {group}, stacking gives a weight of {ranking['weight'].max():.2f} to {heaviest}, and next to none "
        f"to {'; '.join(dropped)}. The data cannot tell these from the best: their elpd is at most "
        f"{number(-farthest['elpd_diff'], 2)} lower (standard error {number(farthest['diff_se'], 2)}). So the stacked "
        "ensemble hides how far the variants disagree. Read the one with equal weights beside it."
    )
