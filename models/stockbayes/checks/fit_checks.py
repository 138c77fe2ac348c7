"""What one fit shows about its priors and its residuals, without refitting.

A caution heads the results if a converged fit has so many of a series' observations outside its 95% range that a sound
model would do so less than once in a thousand times.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from stockbayes.core.fit_record import FitRecord, flatten, one_fit
from stockbayes.core.posterior import once_per_fit
from stockbayes.core.types import Array

_BINS = 10
_UNINFORMED_OVERLAP = 0.8
_TAIL = 0.1
#: Where the likelihood is flat, a tail's draws spread evenly over the prior's remaining mass, and reach 0.5 on average.
_FLAT_TAIL_REACH = 0.35


@once_per_fit
def prior_influence(fit: FitRecord) -> pd.DataFrame:
    """How far the data moved each estimated parameter from its prior.

    Draws are put on the scale of prior probability, where a parameter that the data did not inform is uniform.
    ``overlap`` is the area shared with that uniform density, and ``prior_quantile`` is where the median falls.

    A parameter is not informed by the data if the two distributions share over 80% of their area. It is in the far tail
    of its prior if its median lies outside the prior's central 95%. An end is set by the prior if the posterior's outer
    tenth fades no faster than the prior does.
    """
    rows = {}
    for element in one_fit(fit, "Setting priors beside posteriors").model.priors.free:
        scaled = element.prior.cdf(element.of(fit.draws))
        shares = np.histogram(scaled, _BINS, (0, 1))[0] / len(scaled)
        overlap, middle = float(np.minimum(shares, 1 / _BINS).sum()), float(np.median(scaled))
        low, high = _follows_prior(scaled), _follows_prior(1 - scaled)
        if overlap > _UNINFORMED_OVERLAP:
            finding = "not informed by the data"
        elif not 0.025 < middle < 0.975 and element.prior.kind != "Uniform":
            finding = "in the far tail of its prior"
        else:
            ends = " and ".join(end for end, kept in (("lower", low), ("upper", high)) if kept)
            finding = f"{ends} end set by the prior" if ends else "informed by the data"
        rows[element.label] = [overlap, middle, low, high, finding]
    columns = ["overlap", "prior_quantile", "lower_end_from_prior", "upper_end_from_prior", "finding"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")


def _follows_prior(distance_from_end: Array) -> bool:
    """Whether the posterior's tail fades no faster than the prior's, so that the prior alone ends it."""
    start = np.quantile(distance_from_end, _TAIL)
    return bool(start > 0 and 1 - distance_from_end[distance_from_end <= start].mean() / start > _FLAT_TAIL_REACH)


def has_replicates(fit: FitRecord) -> Array:
    """For each observation, whether it is a single number that the likelihood can simulate. Only those are checked."""
    replicates = flatten(one_fit(fit, "A check of the fit to the data").idata["posterior_predictive"])["y"]
    return fit.model.observations["value"].notna().to_numpy() & ~np.isnan(replicates).all(axis=0)


def added_data(fit: FitRecord) -> dict[str, Array]:
    """The data of each observed variable that the user has added."""
    return {str(name): each.values for name, each in fit.idata["observed_data"].data_vars.items() if name != "y"}


class Checked(NamedTuple):
    """The observations that are checked: their ``series``, ``year`` and ``observed``, and draws with a column each."""

    table: pd.DataFrame
    expected: Array
    replicates: Array


def checked_observations(fit: FitRecord) -> Checked:
    """Every single number that the likelihood can simulate: the model's own, and then any that the user has added.

    An added variable with no years is numbered from 0.
    """
    scalar, predicted = has_replicates(fit), flatten(fit.idata["posterior_predictive"])
    table = fit.model.observations.loc[scalar, ["series", "year", "value"]].rename(columns={"value": "observed"})
    parts = [Checked(table, fit.expected[:, scalar], predicted["y"][:, scalar])]
    for name, data in added_data(fit).items():
        is_single = name in fit.idata["log_likelihood"] and fit.idata["log_likelihood"][name].shape[2:] == data.shape
        if not is_single or np.isnan(predicted[name]).all():
            continue
        replicates = predicted[name].reshape(-1, data.size)
        expected = np.broadcast_to(np.median(replicates, axis=0), replicates.shape)
        if name in fit.idata.children.get("expected", ()):
            expected = flatten(fit.idata["expected"])[name].reshape(replicates.shape)
        years = np.arange(data.size)
        if f"{name}_year" in (coords := fit.idata["observed_data"].coords):
            years = coords[f"{name}_year"].values.repeat(data.size // len(data))
        parts.append(
            Checked(pd.DataFrame({"series": name, "year": years, "observed": data.ravel()}), expected, replicates)
        )
    tables, centres, replicated = zip(*parts, strict=True)
    return Checked(pd.concat(tables, ignore_index=True), np.hstack(centres), np.hstack(replicated))


def time_label(fit: FitRecord, series: str) -> str:
    """What a series' column ``year`` counts."""
    if series in added_data(fit) and f"{series}_year" not in fit.idata["observed_data"].coords:
        return "Position"
    return fit.model.time_label


def residuals(fit: FitRecord) -> pd.DataFrame:
    """Each single-number observation beside the model's value and its 95% predictive interval.

    ``residual`` is the observation's quantile among its replicates, as a standard normal score.
    """
    return fit.flagged(residual_table(fit))


@once_per_fit
def residual_table(fit: FitRecord) -> pd.DataFrame:
    """The same with no warning, which itself rests on the residuals."""
    table, expected, replicates = checked_observations(fit)
    values = table["observed"].to_numpy()
    ranks = (replicates < values).sum(axis=0) + (replicates == values).sum(axis=0) / 2
    for name, draws in (("expected", expected), ("predicted", replicates)):
        table[[f"{name}_q025", name, f"{name}_q975"]] = np.quantile(draws, [0.025, 0.5, 0.975], axis=0).T
    return table.assign(residual=ndtri((ranks + 0.5) / (len(replicates) + 1)))


def log_errors(fit: FitRecord, residuals: pd.DataFrame) -> pd.DataFrame:
    """For each row of the residuals: its ``log_error`` from the model, and the log sd of its ``noise``, or NaN."""
    _, expected, replicates = checked_observations(fit)
    with np.errstate(all="ignore"):
        errors = np.log(residuals["observed"] / residuals["expected"])
        noise = 1.4826 * np.median(np.abs(np.log(replicates / expected)), axis=0)  # A robust standard deviation.
    table = pd.DataFrame({"log_error": errors, "noise": noise})
    return table.where(np.isfinite(table).all(axis=1), axis=0)


def count_runs(values: Array) -> int:
    return 1 + int(np.diff(values >= 0).sum())


def runs_p_value(values: Array) -> float:
    """Wald and Wolfowitz's test for too few runs of one sign. Values that are all on one side have their own chance."""
    size, above = len(values), int((values >= 0).sum())
    pairs = 2 * above * (size - above)
    if not pairs:
        return 0.5 ** (size - 1)
    variance = pairs * (pairs - size) / (size**2 * (size - 1))
    return float(ndtr((count_runs(values) - 1 - pairs / size) / np.sqrt(variance)))
