"""Simulation-based calibration: do the intervals hold the truth as often as they claim (Talts et al. 2018)?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from stockbayes.core.definition import Definition, checked_seed
from stockbayes.core.diagnostics import is_constant
from stockbayes.core.errors import InputError, SamplingError, StockbayesError
from stockbayes.core.options import build_options
from stockbayes.parallel.cluster import Failure, run_tasks


@dataclass(frozen=True, repr=False)
class Calibration:
    """``ranks`` has a row for each run and reported number: the share of its draws that lie below the truth."""

    ranks: pd.DataFrame
    runs: int
    #: The reason for each run that gave no fit.
    failures: dict[int, str]

    @property
    def unconverged(self) -> int:
        return int((~self.ranks.groupby("run")["converged"].first()).sum())

    @property
    def is_uniform(self) -> bool:
        """Whether no quantity's ranks fail the test at the 1% level, after Bonferroni's correction."""
        p_values = self.summary()["uniformity_p"]
        return bool(p_values.min() * len(p_values) > 0.01)

    def summary(self, interval: float = 0.9) -> pd.DataFrame:
        """By quantity: the interval's coverage, its standard error counted by run, and a test of uniform ranks.

        Unconverged runs are included, since leaving them out would bias the ranks. The years of a run are not
        independent, so the Kolmogorov-Smirnov test takes one of them from each run, in rotation.
        """
        rows = {}
        for name, group in self.ranks.groupby("quantity", sort=False):
            covered = ((group["rank"] - 0.5).abs() < interval / 2).groupby(group["run"]).mean()
            one_each = [ranks.iloc[run % len(ranks)] for run, ranks in group.groupby("run")["rank"]]
            rows[name] = [covered.mean(), covered.sem(), stats.kstest(one_each, "uniform").pvalue]
        columns = ["coverage", "coverage_se", "uniformity_p"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")

    def __repr__(self) -> str:
        counts = f"{self.runs} simulated data sets: {self.unconverged} unconverged, {len(self.failures)} failed."
        return f"{counts}\nCoverage of 90% intervals:\n{self.summary().round(3).to_string()}"


def calibration_run(
    model: Definition, run: int, seed: int, sampler: str | None, settings: dict[str, Any]
) -> pd.DataFrame | str:
    """Simulate and fit one data set. Returns its ranks, or the reason that there are none."""
    rng = np.random.default_rng([seed, run])
    inputs, truth = model.simulate(rng)
    try:
        simulated = model.replace(inputs, keep_defaults=True)
        fit = simulated.refit(sampler, int(rng.integers(2**31)), settings)
    except StockbayesError as error:
        return str(error)
    rows = [
        (
            label.partition("[")[0],
            label,
            np.mean(fit[label] < value[0]) + np.mean(fit[label] == value[0]) * rng.random(),
        )
        for label, value in model.reported(truth).items()
        if label in fit.reported and not is_constant(fit[label])
    ]
    return pd.DataFrame(rows, columns=["quantity", "label", "rank"]).assign(run=run, converged=fit.converged)


def calibrate(
    model: Definition,
    runs: int = 100,
    *,
    seed: int = 1,
    sampler: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Calibration:
    """Draw parameters from the model's priors, simulate data of its design, refit, and rank the truth, many times.

    ``workers`` and ``scheduler`` choose where the fits run (see ``cluster.run_tasks``), and never change the result.
    """
    if runs < 2:
        raise InputError("Calibration needs at least two runs; a hundred or more show something.")
    if model.changes:
        raise InputError("Calibration simulates the family's own data alone, so it cannot judge a changed PyMC model.")
    chosen = model.sampler_named(sampler)
    build_options(chosen.settings, settings, f"{chosen.name} setting")
    tasks = ((run, (model, run, checked_seed(seed), chosen.name, settings)) for run in range(runs))
    label = f"Calibrating on {runs} simulated data sets"
    finished = dict(run_tasks(calibration_run, tasks, runs, label, workers, scheduler, progress))
    results = [str(result) if isinstance(result, Failure) else result for _, result in sorted(finished.items())]
    failures = {run: result for run, result in enumerate(results) if isinstance(result, str)}
    if len(failures) == runs:
        raise SamplingError(f"No simulated data set could be fitted. The first reason: {failures[0]}")
    ranks = pd.concat([result for result in results if not isinstance(result, str)], ignore_index=True)
    return Calibration(ranks, runs, failures)
