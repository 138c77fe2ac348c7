"""Do the fur seal model's intervals and robust bands hold the truth? Run for minutes, outside CI.

python scripts/validation/fur_seal_calibration.py prior --herds 100    herds from the prior, on the example's harvest
python scripts/validation/fur_seal_calibration.py unusual --herds 20   herds that the prior finds unusual, of each kind

``unusual --herds 21`` takes 100 minutes. Its herds have 56 years, and half are fitted with a change year. Every fit
converges but one with failed cohorts, which is left out.

In the first three columns, each pair is the share of years in which the truth lies in the robust band, and then in the
posterior's 95% credible interval. Their standard errors, by herd, are at most 0.01 and 0.07. In the last two columns,
each pair is the width of the robust band, and then that of the ``joint`` bounds.

    Herds                                Juvenile    Bachelor    Bull        Juvenile width  Bull width
    Typical: j 0.42, s 0.86, w 0.70      1.00, 0.97  1.00, 0.97  1.00, 0.96  0.53, 0.58      0.52, 0.65
    The same, fitted with harvest=quota  1.00, 0.85  1.00, 0.78  1.00, 0.93  0.57, 0.58      0.52, 0.65
    j 0.20, s 0.97                       1.00, 0.62  1.00, 0.28  1.00, 0.92  0.52, 0.61      0.55, 0.68
    j 0.66, s 0.74                       0.93, 0.73  0.89, 0.90  1.00, 0.99  0.54, 0.55      0.56, 0.70
    j 0.35, w 0.45                       1.00, 0.97  1.00, 0.92  1.00, 0.47  0.51, 0.56      0.62, 0.74
    w falls from 0.8 to 0.6              1.00, 0.91  1.00, 0.97  1.00, 0.83  0.54, 0.58      0.55, 0.67
    Five cohorts fail                    1.00, 0.28  1.00, 0.43  1.00, 0.96  0.51, 0.58      0.54, 0.66
    Harvest of 90% at ages 3-4           1.00, 0.97  1.00, 0.95  1.00, 0.45  0.44, 0.47      0.54, 0.66
    Count error three times the stated   0.98, 0.74  1.00, 0.56  1.00, 0.73  0.47, 0.56      0.54, 0.62
    60% of bulls counted                 1.00, 0.95  1.00, 0.70  1.00, 0.98  0.52, 0.56      0.58, 0.71

The band is safe because it is wide. For juveniles it is only a little narrower than ``joint``, and for bachelors no
narrower. Unlike ``joint``, it allows for count error and for unseen bulls.

The posterior's *number* of bulls never holds the truth when only 60% are counted. It holds it half the time when the
counts are worse than stated. The robust band of that number holds it 80% of the time with such counts, and 98% or more
otherwise.

For ``prior``, the table has the share of the posterior's 90% credible intervals that hold the truth, with standard
errors by herd. Each fit has 2 chains of 400 draws, too few to count as converged.

    Counts                                    Herds  Juvenile       Bachelor       Bull
    With error                                100    0.884 ± 0.017  0.891 ± 0.018  0.899 ± 0.011
    Exact, as in the papers (--counts exact)  60     0.930 ± 0.015  0.917 ± 0.015  0.919 ± 0.012

With exact counts the intervals are a little too wide, and the ranks of bull survival are not quite uniform (p = 0.003,
the least of 21 tests).
"""

from typing import Literal

import cyclopts
import numpy as np
import pandas as pd

import stockbayes as sb
from stockbayes.fur_seal.synthetic import Kind, herd_of_kind
from stockbayes.parallel.cluster import Failure, run_tasks

app = cyclopts.App(help=__doc__)
SURVIVALS = ["juvenile_survival", "bachelor_survival", "bull_survival"]
#: The kind that is fitted with the wrong model of the harvest.
QUOTA = "typical, fitted with harvest=quota"
#: Enough draws to place a 90% interval, in a fraction of the default run's time.
SHORT_RUN = {"chains": 2, "draws": 400, "tune": 100, "max_attempts": 1}


KINDS = {
    "typical": Kind(),
    QUOTA: Kind(),
    "high bachelor, low juvenile survival": Kind(juvenile=0.2, bachelor=0.97),
    "all three close together": Kind(juvenile=0.66, bachelor=0.74),
    "low bull survival": Kind(juvenile=0.35, bull=0.45),
    "bull survival falls by 0.2": Kind(juvenile=0.38, bull=0.8, late_bull=0.6),
    "five cohorts fail": Kind(crashes=5),
    "harvest of 90% at ages 3-4": Kind(harvest=2.3),
    "count error three times the stated": Kind(count_cv=0.15),
    "60% of bulls counted": Kind(counted=0.6),
}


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


def coverage(name: str, seed: list[int]) -> dict[str, float]:
    """The share of one herd's years that each layer holds, and the layers' widths, from a default fit."""
    counted, truth = herd_of_kind(KINDS[name], np.random.default_rng(seed))
    model = sb.FurSeal(
        counted, change_year=1988 if seed[-1] % 2 else None, harvest="quota" if name == QUOTA else "rate"
    )
    fit = model.refit(None, seed[-1], {"draws": 600})
    row, table = {"converged": float(fit.converged)}, fit.trajectory()
    for quantity, values in truth.items():
        own, stage = table[table["quantity"] == quantity], quantity.removesuffix("_survival")
        row[f"posterior {stage}"] = np.mean((own["q025"] < values) & (values < own["q975"]))
        row[f"robust {stage}"] = np.mean((own["robust_lower"] < values) & (values < own["robust_upper"]))
        if quantity in SURVIVALS:
            row[f"width {stage}"] = (own["robust_upper"] - own["robust_lower"]).mean()
            row[f"joint {stage}"] = (own["bounds_upper"] - own["bounds_lower"]).mean()
    return row


@app.command
def unusual(herds: int = 20, seed: int = 1, workers: int | None = None) -> None:
    """Coverage by kind of herd, of the posterior's 95% interval and of the robust band. Half have a change point."""
    tasks = [(name, (name, [seed, at, herd])) for herd in range(herds) for at, name in enumerate(KINDS)]
    rows = []
    for name, result in run_tasks(coverage, tasks, len(tasks), "Fitting unusual herds", workers, progress=True):
        if isinstance(result, Failure):
            print(f"{name}: {result}")
        else:
            rows.append({"kind": name} | result)
    table = pd.DataFrame(rows)
    converged = table[table["converged"] > 0].groupby("kind")
    print(converged.mean().assign(converged=converged.size()).reindex(list(KINDS)).round(2).to_string())
    print(f"Standard errors, by herd, of at most:\n{converged.sem().max().round(3).to_string()}")
    for stage in ("juvenile", "bull"):
        both = table.dropna(subset=f"joint {stage}")
        print(
            f"{stage}: narrower than joint in {(both[f'width {stage}'] < both[f'joint {stage}']).sum()} of {len(both)}"
        )


if __name__ == "__main__":
    app()
