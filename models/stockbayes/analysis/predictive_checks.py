"""Checks of a fit that need no refitting: predictive checks, the runs test and prior sensitivity."""

from typing import Any

import numpy as np
import pandas as pd

from stockbayes.analysis.fit_checks import count_runs, residuals, runs_p_value
from stockbayes.analysis.power_scaling import power_sensitivity
from stockbayes.core.diagnostics import is_constant
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord, flatten
from stockbayes.core.types import Array

_PRIOR_DRAWS = 1000
_MIN_RUNS_POINTS = 6


def prior_predictive(fit: FitRecord) -> pd.DataFrame:
    """Each observation beside the median and 95% range of what the priors alone predict for it."""
    model, rng = fit.model, np.random.default_rng(fit.seed)
    scalar = model.observations["value"].notna().to_numpy()
    with np.errstate(all="ignore"):
        replicates = model.predict(model.draw_possible(_PRIOR_DRAWS, rng), rng)[:, scalar]
        low, median, high = np.nanquantile(replicates, [0.025, 0.5, 0.975], axis=0)
    table = model.observations.loc[scalar, ["series", "year", "value"]].rename(columns={"value": "observed"})
    return table.assign(q025=low, median=median, q975=high).reset_index(drop=True)


def predictive_checks(fit: FitRecord) -> pd.DataFrame:
    """By series: the share of observations within the prior's and the posterior's 95% predictive range, and a p-value.

    ``p_value`` is the probability that replicated data lie farther from the model than the real data do, in summed
    squares on the log scale. Near 0 the model fits worse than it claims; near 1 its errors are too wide.
    """
    observations = fit.model.observations
    scalar = observations["value"].notna().to_numpy()
    if not scalar.any():
        raise InputError("This fit has no single-number observations to check.")
    prior, posterior = prior_predictive(fit), residuals(fit)
    replicates = flatten(fit.idata["posterior_predictive"])["y"][:, scalar]
    expected = fit.expected[:, scalar]
    rows = {}
    for series, own in posterior.groupby("series", sort=False):
        observed, replicated, centre = own["observed"].to_numpy(), replicates[:, own.index], expected[:, own.index]
        if min(observed.min(), replicated.min(), centre.min()) > 0:
            observed, replicated, centre = np.log(observed), np.log(replicated), np.log(centre)
        variance = np.maximum((replicated - centre).var(axis=0), 1e-300)
        real, simulated = (((each - centre) ** 2 / variance).sum(axis=1) for each in (observed, replicated))
        before = prior.loc[own.index]
        rows[series] = {
            "observations": len(own),
            "within_prior": before["observed"].between(before["q025"], before["q975"]).mean(),
            "within_posterior": own["observed"].between(own["predicted_q025"], own["predicted_q975"]).mean(),
            "p_value": np.mean(simulated > real),
        }
    return fit.flagged(pd.DataFrame.from_dict(rows, orient="index").rename_axis("series"))


def runs_test(fit: FitRecord) -> pd.DataFrame:
    """By series, the Wald-Wolfowitz test for too few runs of one sign in the yearly mean residuals."""
    rows = {}
    for series, own in residuals(fit).groupby("series", sort=False):
        values = own.groupby("year")["residual"].mean().to_numpy()
        runs = count_runs(values)
        if len(values) < _MIN_RUNS_POINTS:
            p_value, finding = np.nan, "too few years"
        elif runs == 1:
            p_value, finding = np.nan, "all on one side"
        else:
            p_value = runs_p_value(values)
            finding = "runs too long" if p_value < 0.05 else "no pattern found"
        rows[series] = [len(values), runs, p_value, finding]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["years", "runs", "p_value", "finding"])
    return fit.flagged(table.rename_axis("series"))


def prior_sensitivity(fit: FitRecord) -> pd.DataFrame:
    """How far each main quantity moves when the priors, or the likelihood, are raised to a power near one.

    By power scaling (Kallioinen et al. 2024). Above 0.05 counts as sensitive. Only the parameters' priors are scaled,
    and not the distributions of states or random effects.
    """
    if not fit.verdict.is_posterior or fit.model.observations.empty or not fit.model.priors.free:
        raise InputError("Power scaling needs posterior draws, observations and a parameter with a prior.")
    names = {*fit.model.main_quantities, *(element.parameter.name for element in fit.model.priors.free)}
    labels = [
        label for label in fit.summary().index if label.partition("[")[0] in names and not is_constant(fit[label])
    ]
    values = np.stack([fit[label] for label in labels])
    prior, likelihood = (
        power_sensitivity(values, _total(fit.idata[group])) for group in ("log_prior", "log_likelihood")
    )
    findings = np.where(
        prior <= 0.05,
        "not sensitive to the priors",
        np.where(likelihood > 0.05, "priors and data both pull", "rests on the priors"),
    )
    table = pd.DataFrame(
        {"prior": prior, "likelihood": likelihood, "finding": findings}, index=pd.Index(labels, name="quantity")
    )
    return fit.flagged(table)


def _total(group: Any) -> Array:
    """For each draw, the sum of a group's log densities. NaN stands for a term that does not count."""
    return np.sum([np.nansum(terms.reshape(len(terms), -1), axis=1) for terms in flatten(group).values()], axis=0)
