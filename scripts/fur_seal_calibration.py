"""Do the fur seal model's 90% intervals hold the truth? Run for minutes, outside CI.

python scripts/fur_seal_calibration.py prior --herds 100      herds from the prior, on the example's harvest
python scripts/fur_seal_calibration.py unusual --herds 10     herds that the prior finds unusual, of each kind
"""

from dataclasses import dataclass
from typing import Literal

import cyclopts
import numpy as np
import pandas as pd

import stockbayes as sb
from stockbayes.analysis.cluster import Failure, run_tasks
from stockbayes.core.maths import logistic, logit
from stockbayes.fur_seal.synthetic import grow_herd, with_count_error

app = cyclopts.App(help=__doc__)
SURVIVALS = ["juvenile_survival", "bachelor_survival", "bull_survival"]
YEARS = np.arange(1958, 2014)
#: Enough draws to place a 90% interval, in a fraction of the default run's time.
SHORT_RUN = {"chains": 2, "draws": 400, "tune": 100, "max_attempts": 1}


@dataclass(frozen=True)
class Kind:
    """The medians of the three survivals, and what else sets a herd apart."""

    juvenile: float = 0.42
    bachelor: float = 0.86
    bull: float = 0.70
    juvenile_sd: float = 0.4
    late_bull: float | None = None
    crashes: int = 0
    count_cv: float = 0.05
    harvest: float = 1.0
    fitted_as: str = "rate"


KINDS = {
    "typical": Kind(),
    "typical, fitted with harvest=quota": Kind(fitted_as="quota"),
    "high bachelor, low juvenile survival": Kind(juvenile=0.2, bachelor=0.97),
    "all three close together": Kind(juvenile=0.66, bachelor=0.74),
    "low bull survival": Kind(juvenile=0.35, bull=0.45),
    "bull survival falls by 0.2": Kind(juvenile=0.38, bull=0.8, late_bull=0.6),
    "five cohorts fail": Kind(crashes=5),
    "harvest of 90% at ages 3-4": Kind(harvest=2.3),
    "count error three times the stated": Kind(count_cv=0.15),
}


def unusual_herd(kind: Kind, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    def about(share: np.ndarray | float, sd: float) -> np.ndarray:
        return logistic(logit(share) + sd * rng.standard_normal(len(YEARS)))

    bull_level = np.where(YEARS < 1988, kind.bull, kind.late_bull or kind.bull)
    bachelor = about(kind.bachelor, 0.2)
    bull = bachelor * about(bull_level / kind.bachelor, 0.25)
    juvenile = bull * about(kind.juvenile / bull_level, kind.juvenile_sd)
    juvenile[rng.choice(len(YEARS) - 7, kind.crashes, replace=False)] /= 10
    pups = 35_000 * np.exp(rng.normal(0, 0.08, len(YEARS)).cumsum())
    rates = kind.harvest * np.outer(np.where(YEARS <= 1988, 1, 0.2), [0.04, 0.39, 0.39, 0.2, 0.05])
    herd = grow_herd(YEARS[0], pups, juvenile, bachelor, bull, rates, np.full(len(YEARS), 0.02))
    truth = dict(zip(SURVIVALS, (juvenile, bachelor, bull), strict=True)) | {"bulls": herd["bulls"].to_numpy()}
    return with_count_error(herd, kind.count_cv, rng), truth


@app.command
def prior(
    herds: int = 100,
    structure: Literal["yearly", "cohort"] = "yearly",
    counts: Literal["noisy", "exact"] = "noisy",
    seed: int = 1,
) -> None:
    """Coverage over herds drawn from the prior."""
    model = sb.FurSeal("tyuleniy-simulated", change_year=1988, structure=structure, counts=counts)
    result = sb.calibrate(model, herds, seed=seed, progress=True, **SHORT_RUN)
    print(result, *result.failures.values(), sep="\n")


def coverage(kind: Kind, seed: list[int]) -> dict[str, float]:
    """The share of one herd's years that its intervals hold, and whether the fit gave any sign of trouble."""
    counted, truth = unusual_herd(kind, np.random.default_rng(seed))
    fit = sb.FurSeal(counted, change_year=1988, harvest=kind.fitted_as).refit(None, seed[-1], SHORT_RUN)
    row = {name: np.mean(np.abs((fit[name] < values).mean(axis=0) - 0.5) < 0.45) for name, values in truth.items()}
    return row | {
        "warned": any("unusual" in caution for caution in fit.cautions),
        "r_hat_over_1.05": fit.diagnostics["r_hat"].max() > 1.05,
        "p_fell": np.mean(fit["bull_survival_change"] < 0),
    }


@app.command
def unusual(herds: int = 10, seed: int = 1) -> None:
    """Coverage by kind of herd, with the share of fits that did not converge or that warned of an unusual herd."""
    tasks = [(name, (KINDS[name], [seed, at, herd])) for at, name in enumerate(KINDS) for herd in range(herds)]
    rows = []
    for name, result in run_tasks(coverage, tasks, len(tasks), "Fitting unusual herds", progress=True):
        if isinstance(result, Failure):
            print(f"{name}: {result}")
        else:
            rows.append({"kind": name} | result)
    print(pd.DataFrame(rows).groupby("kind").agg(["mean", "sem"]).reindex(list(KINDS)).round(2).to_string())


if __name__ == "__main__":
    app()
