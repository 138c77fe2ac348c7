"""Write data/age-simulated, a fish stock that was overfished and is recovering. Usage: age_example.py [FOLDER]

The stock is made by plain loops that share no equation with stockbayes, so it also serves as a known truth.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH, OBSERVATIONS
from stockbayes.catch_at_age.data.writing import tidy_files
from stockbayes.core.files import write_csv
from stockbayes.tables.inputs import Inputs

SEED, LAST_YEAR = 1, 2020
LABEL = f"Simulated data: scripts/build/age_example.py with seed {SEED}"
M, SIGMA_F, RHO_F, SIGMA_N, SIGMA_R = 0.25, 0.12, 0.8, 0.1, 0.45
SIGMA_CATCH, SIGMA_SURVEY, SURVEY_TIME = 0.15, 0.3, 0.25
#: Beverton and Holt's curve: the most recruits, in thousands, and the SSB that gives half as many, in tonnes.
MOST_RECRUITS, HALF_SSB = 30_000, 6_000


def fishing_mortality(years: int, ages: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A wave of 30 years, with departures at each age that fade slowly. The two oldest ages share one F."""
    own = ages[:-1]
    covariance = SIGMA_F**2 * RHO_F ** np.abs(own[:, None] - own)
    departure, rows = np.zeros(len(own)), []
    for year in range(years):
        level = 0.5 - 0.28 * np.cos(2 * np.pi * (year + 2) / 30)
        f = level / (1 + np.exp(-1.8 * (own - 2.5))) * np.exp(departure)
        rows.append([*f, f[-1]])
        departure = 0.9 * departure + rng.multivariate_normal(np.zeros(len(own)), covariance, method="cholesky")
    return np.array(rows)


def simulated_stock(years: int, oldest: int, rng: np.random.Generator) -> tuple[Inputs, pd.DataFrame]:
    """The inputs, and the true SSB, recruits and mean F at ages 3-5 in each year."""
    ages, calendar = np.arange(1, oldest + 1), np.arange(LAST_YEAR - years + 1, LAST_YEAR + 1)
    weight = np.round(5 * (1 - np.exp(-0.3 * ages)) ** 3, 3)
    maturity = np.round(1 / (1 + np.exp(-2 * (ages - 3))), 2)
    q = 0.001 / (1 + np.exp(-2 * (np.minimum(ages, oldest - 1) - 1.5)))
    f = fishing_mortality(years, ages, rng)
    numbers = 0.8 * MOST_RECRUITS * np.exp(-np.cumsum([0, *(f[0] + M)[:-1]]))
    numbers[-1] /= 1 - np.exp(-f[0, -1] - M)
    rows, truth = [], []
    for year, own_f in zip(calendar, f, strict=True):
        ssb, following = float(numbers @ (weight * maturity)), np.zeros(oldest)
        truth.append([year, ssb, numbers[0], own_f[2:5].mean()])
        for at, age in enumerate(ages):
            z = own_f[at] + M
            caught = numbers[at] * own_f[at] / z * (1 - np.exp(-z)) * rng.lognormal(0, SIGMA_CATCH)
            seen = q[at] * numbers[at] * np.exp(-z * SURVEY_TIME) * rng.lognormal(0, SIGMA_SURVEY)
            rows.append([CATCH, year, age, AT_AGE, float(f"{caught:.4g}"), np.nan, LABEL])
            rows.append(["trawl", year, age, AT_AGE, float(f"{seen:.3g}"), SURVEY_TIME, LABEL])
            following[min(at + 1, oldest - 1)] += numbers[at] * np.exp(-z)
        numbers = following * rng.lognormal(0, SIGMA_N, oldest)
        numbers[0] = MOST_RECRUITS * ssb / (HALF_SSB + ssb) * rng.lognormal(0, SIGMA_R)
    observations = pd.DataFrame(rows, columns=OBSERVATIONS).astype({"age": float})
    by_age = {"stock_weight": weight, "catch_weight": weight, "maturity": maturity, "m": M}
    by_age |= {"f_before_spawning": 0.0, "m_before_spawning": 0.0, "landed_share": 1.0, "landings_weight": weight}
    biology = pd.concat([pd.DataFrame({"year": year, "age": ages, **by_age}) for year in calendar], ignore_index=True)
    tables = {"observations": observations.sort_values("fleet", kind="stable", ignore_index=True), "biology": biology}
    inputs = Inputs(tables, "a fish stock (simulated data)", simulated=True)
    return inputs, pd.DataFrame(truth, columns=["year", "ssb", "recruits", "fbar"])


def main(folder: Path) -> None:

    inputs, truth = simulated_stock(25, 6, np.random.default_rng(SEED))
    for name, table in tidy_files(inputs).items():
        write_csv(folder / f"{name}.csv", table, comment=LABEL)
    write_csv(folder / "truth/truth.csv", truth.round(4), comment=LABEL)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "data/age-simulated")
