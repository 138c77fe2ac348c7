"""Write the simulated herds in data: python scripts/build/fur_seal_example.py [FOLDER]."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.core.files import write_csv
from stockbayes.core.maths import logistic, logit
from stockbayes.fur_seal.examples import TYULENIY_CHANGE_YEAR
from stockbayes.fur_seal.synthetic import YEARS, Kind, grow_herd, herd_of_kind, with_count_error

SEED = 1958
UNUSUAL = Kind(juvenile=0.25, bachelor=0.95, bull=0.6, counted=0.7)
COUNT_CV = 0.05
HEAVY_RATES, LIGHT_RATES = [0.04, 0.35, 0.40, 0.20, 0.05], [0.01, 0.08, 0.08, 0.03, 0.01]


def write(folder: Path, tables: dict[str, tuple[pd.DataFrame, str]]) -> None:
    for name, (table, contents) in tables.items():
        print(write_csv(folder / name, table, f"Simulated data from scripts/build/fur_seal_example.py: {contents}"))


def unusual(folder: Path) -> None:
    counted, truth = herd_of_kind(UNUSUAL, np.random.default_rng(SEED))
    true = pd.DataFrame({"year": YEARS, **truth}).round(6)
    write(folder, {"herd.csv": (counted, "70% of bulls counted"), "truth/survival.csv": (true, "the truth")})


def tyuleniy(folder: Path) -> None:
    rng = np.random.default_rng(SEED)

    def about(share: np.ndarray, sd: float) -> np.ndarray:
        return logistic(logit(share) + sd * rng.standard_normal(len(YEARS)))

    trend = np.interp(YEARS, [1958, 1967, 1978, 1990, 2013], [32_000, 52_000, 34_000, 19_000, 36_000])
    pups = (trend * rng.lognormal(0, 0.06, len(YEARS))).round()
    bachelor = about(np.full(len(YEARS), 0.86), 0.15)
    # The 2018 paper's Table 2 has about 0.75 up to 1988, and 0.65-0.70 after.
    bull = bachelor * about(np.where(YEARS < TYULENIY_CHANGE_YEAR, 0.75, 0.68) / 0.86, 0.2)
    # High until 1963 and very low in 1966, as that paper reports.
    juvenile_level = np.select([YEARS <= 1963, YEARS == 1966], [0.58, 0.25], 0.42)
    juvenile = bull * about(juvenile_level / np.where(YEARS < TYULENIY_CHANGE_YEAR, 0.75, 0.68), 0.3)
    heavy = YEARS <= TYULENIY_CHANGE_YEAR
    rates = np.where(heavy[:, None], HEAVY_RATES, LIGHT_RATES) * rng.lognormal(0, 0.12, (len(YEARS), 5))
    herd = grow_herd(YEARS[0], pups, juvenile, bachelor, bull, rates, np.where(heavy, 0.04, 0.005))

    survivals = {"juvenile_survival": juvenile, "bachelor_survival": bachelor, "bull_survival": bull}
    tables = {
        "herd.csv": (with_count_error(herd, COUNT_CV, rng), "counts with errors of 5%"),
        "truth/exact-counts.csv": (herd.round(3), "counts with no error"),
        "truth/survival.csv": (pd.DataFrame({"year": YEARS, **survivals}).round(6), "the true survivals"),
    }
    write(folder, tables)


def main(folder: Path) -> None:
    tyuleniy(folder / "tyuleniy-simulated")
    unusual(folder / "unusual-herd-simulated")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "data")
