"""The checks behind ``fit.support``. They need no refit, and hold for every family.

The checks for a silenced series and for conflict take a fleet's values at age together, by their yearly mean on the log
scale. ICES also asks that the starting values do not matter; the chains start from scattered points, so convergence
tests that. Each way to be unsupported has a reason in logic:

- An interval over 30-fold wide, or indices that drift tenfold apart, leave no status to report.
- If there is no survey, every series is noise, or the data move no parameter, the result is the priors.
- A model that misses a third of its data, or whose curve peaks at an end, does not describe the stock.
- A crab fit that lies above its recent surveys counts crabs that are not seen.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import bdtrc, ndtri

from stockbayes.checks.firm_priors import firm_prior_findings
from stockbayes.checks.fit_checks import has_replicates, log_errors, prior_influence, residual_table, runs_p_value
from stockbayes.checks.impossible import impossible_findings
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import label_phrase
from stockbayes.core.support import Finding, Level, Support
from stockbayes.core.types import Array
from stockbayes.report.numbers import number

#: A pattern must be this unlikely for a sound model, over all of a fit's series together.
_CHANCE = 0.01
#: So many misses must be this unlikely for a sound model. It is strict, since a fit may have dozens of series.
_MISFIT_CHANCE = 0.001
_FEWEST_YEARS = 6
#: ICES accepts a 95% credible interval of one order of magnitude. The second is one and a half.
_WIDE, _TOO_WIDE = 10, 30
#: A series counts for little with this log sd, or with the lesser one if the model explains little of it besides.
_SILENT_SD, _FAINT_SD, _UNEXPLAINED = 0.7, 0.5, 0.8
#: The factors by which two series may drift apart, relative to the model.
_CONFLICT, _GRAVE_CONFLICT = 2, 10


def judge_support(fit: FitRecord) -> Support:
    table = residual_table(fit)
    checks = {
        "convergence": _convergence(fit),
        "interval width": _widths(fit),
        "set by priors": _set_by_priors(fit),
    }
    observations = fit.model.observations
    unchecked = observations["series"][observations["value"].notna() & ~has_replicates(fit)].unique().tolist()
    if unchecked:
        reason = f"The likelihood cannot simulate {_named(unchecked)}, so the fit to those data was not checked."
        checks["replicates"] = iter([("weak", reason)])
    if len(table):
        table = table.join(log_errors(fit, table))
        wholes = _pooled(table, fit.model.pooled_series())
        checks |= {
            "misfit": _misfit(table),
            "runs": _runs(table),
            "silenced series": _silenced(wholes),
            "conflict": _conflicts(wholes),
        }
    findings = []
    for name, found in checks.items():
        findings += [Finding(name, *each) for each in found] or [Finding(name)]
    findings += (impossible := impossible_findings(fit))
    # What a result hangs on is beside the point if it cannot be right.
    if all(each.support != "unsupported" for each in impossible):
        findings += firm_prior_findings(fit)
    return Support.of([*findings, *fit.model.support_findings(fit)]).demoted(fit.model.demoted_checks)


type _Found = Iterator[tuple[Level, str]]


def _convergence(fit: FitRecord) -> _Found:
    if not fit.converged:
        yield "weak", "The fit is NOT CONVERGED, so the other checks are unsure."


def _headlines(fit: FitRecord) -> dict[str, Array]:
    """Logs, by description, of the family's measures of status, or else of the last value of its main trajectory."""
    found = {fit.quantities[name].description: fit[name] for name in fit.model.status_quantities}
    for name in () if found else fit.model.main_trajectories[:1]:
        labels = [label for label in fit.reported if label.startswith(f"{name}[")]
        final = f"{name}[{fit.model.final_year}]"
        if labels:
            found[f"the latest {fit.quantities[name].description}"] = fit[final if final in labels else labels[-1]]
    return {name: np.log(draws) for name, draws in found.items() if (draws > 0).all() and np.ptp(draws) > 0}


def _widths(fit: FitRecord) -> _Found:
    ratios = {name: np.exp(np.ptp(np.quantile(logs, [0.025, 0.975]))) for name, logs in _headlines(fit).items()}
    own = {fit.quantities[name].description: limit for name, limit in fit.model.widest_intervals.items()}
    if wide := {name: ratio for name, ratio in ratios.items() if ratio > own.get(name, _WIDE)}:
        listed = " and ".join(f"{number(ratio, 2)}-fold for {name}" for name, ratio in wide.items())
        yield "unsupported" if max(wide.values()) > _TOO_WIDE else "weak", f"The 95% credible interval spans {listed}."


def _set_by_priors(fit: FitRecord) -> _Found:
    """Whether most of a headline's variance comes from parameters that the data did not move."""
    findings = prior_influence(fit)["finding"]
    idle = [each for each in fit.model.priors.free if findings[each.label].startswith("not informed")]
    if not idle:
        return
    scores = np.column_stack([ndtri(np.clip(each.prior.cdf(each.of(fit.draws)), 1e-6, 1 - 1e-6)) for each in idle])
    scores -= scores.mean(axis=0)
    spare = len(scores) - len(idle) - 1
    for name, logs in _headlines(fit).items() if spare > len(idle) else ():
        slopes = np.linalg.lstsq(scores, logs - logs.mean())[0]
        explained = 1 - (logs - scores @ slopes).var() / logs.var() * len(logs) / spare
        if explained > 0.5:
            leading = label_phrase(idle[int(np.argmax(np.abs(slopes)))].label, fit.quantities)
            reason = f"Priors that the data did not move, chiefly that of {leading}, set {name}."
            yield "unsupported" if explained > 0.9 and len(idle) == len(findings) else "weak", reason
            return


def _named(series: list[str]) -> str:
    names = [f"'{name}'" for name in series]
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def missed_series(table: pd.DataFrame, chance: float) -> pd.DataFrame:
    """``sum`` of ``size``, for each series with far more than one value in twenty outside the 95% predictive range."""
    missed = ~table["observed"].between(table["predicted_q025"], table["predicted_q975"])
    counts = missed.groupby(table["series"], sort=False).agg(["sum", "size"])
    return counts[bdtrc(counts["sum"] - 1, counts["size"], 0.05) < chance]


def _misfit(table: pd.DataFrame) -> _Found:
    missed = missed_series(table, _CHANCE / table["series"].nunique())
    if len(missed):
        is_most = missed["sum"].sum() > len(table) / 3
        yield "unsupported" if is_most else "weak", f"The model misses many values of {_named(list(missed.index))}."


def _yearly(table: pd.DataFrame, column: str) -> dict[str, pd.Series]:
    by_series = {
        str(name): own.groupby("year")[column].mean().dropna() for name, own in table.groupby("series", sort=False)
    }
    return {name: values for name, values in by_series.items() if len(values) >= _FEWEST_YEARS}


def _pooled(table: pd.DataFrame, wholes: Mapping[str, str]) -> pd.DataFrame:
    """Each whole as the yearly geometric mean of its parts. Many noisy parts may together say much."""
    is_part = table["series"].isin(wholes)
    if not is_part.any():
        return table
    parts = table[is_part].assign(observed=lambda rows: np.log(rows["observed"]), noise=lambda rows: rows["noise"] ** 2)
    # About each part's own level, so that a missing one does not move the mean.
    parts["observed"] -= parts.groupby("series")["observed"].transform("mean")
    yearly = parts.groupby([parts["series"].map(wholes), "year"], sort=False)[["observed", "log_error", "noise"]]
    means = yearly.mean()
    means = means.assign(observed=np.exp(means["observed"]), noise=np.sqrt(means["noise"] / yearly.size()))
    return pd.concat([means.reset_index(), table[~is_part]], ignore_index=True)


def _runs(table: pd.DataFrame) -> _Found:
    series = _yearly(table, "residual")
    if failed := [name for name, values in series.items() if runs_p_value(values.to_numpy()) < _CHANCE / len(series)]:
        yield "weak", f"For years on end, {_named(failed)} stays on one side of the model."


def _silenced(table: pd.DataFrame) -> _Found:
    errors, silent = _yearly(table, "log_error"), []
    for name, error in errors.items():
        own = table[table["series"] == name]
        # A count of zero has no logarithm, and no log error either.
        spread = np.log(own["observed"][own["observed"] > 0]).var()
        noise, is_unexplained = own["noise"].median(), error.var() > _UNEXPLAINED * spread
        if noise > _SILENT_SD or (noise > _FAINT_SD and is_unexplained):
            silent.append(name)
    if len(silent) == table["series"].nunique():
        yield "unsupported", "The model takes every series for little more than noise, so the result rests on priors."
    elif silent:
        yield "weak", f"The model gives {_named(silent)} so large an error that it counts for little."


def _conflicts(table: pd.DataFrame) -> _Found:
    """A trend in the gap between two series' errors, over the years that they share."""
    errors = _yearly(table, "log_error")
    gaps = {(a, b): (errors[a] - errors[b]).dropna() for a, b in combinations(errors, 2)}
    gaps = {pair: gap for pair, gap in gaps.items() if len(gap) >= _FEWEST_YEARS and gap.std() > 0}
    drifts = {}
    for pair, gap in gaps.items():
        years = gap.index.to_numpy(float)
        trend = stats.linregress(years, gap.to_numpy())
        if trend.pvalue < _CHANCE / len(gaps):
            drifts[pair] = np.exp(abs(trend.slope) * np.ptp(years))
    if drifts and (drift := max(drifts.values())) > _CONFLICT:
        first, second = max(drifts, key=drifts.__getitem__)
        reason = f"'{first}' and '{second}' conflict: they drift {drift:.0f}-fold apart, and the fit is a compromise."
        yield "unsupported" if drift > _GRAVE_CONFLICT else "weak", reason


def misfit_cautions(fit: FitRecord) -> list[str]:
    """For each series with far more than one observation in twenty outside the model's 95% predictive range."""
    if not fit.converged or residual_table(fit).empty:
        return []
    return [
        f"The model does not follow '{series}': {misses} of its {size} values lie outside the range that should hold "
        "95% of them. The intervals and risks are then too sure."
        for series, misses, size in missed_series(residual_table(fit), _MISFIT_CHANCE).itertuples()
    ]
