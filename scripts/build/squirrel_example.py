"""Write data/amur-squirrel-simulated: 25 seasons from Frisman's estimates. Usage: squirrel_example.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.core.files import write_csv
from stockbayes.squirrel.examples import PAPER_ESTIMATES
from stockbayes.squirrel.model import Squirrel

SEED = 1
YEARS = np.arange(1961, 1986)
TRUTH = PAPER_ESTIMATES | {"stock_start": 40.0, "sigma_obs": 0.1}
LABEL = f"Simulated data: scripts/build/squirrel_example.py with seed {SEED}"


def crop_scores(rng: np.random.Generator) -> np.ndarray:
    """Scores of 0-5 with the paper's mean and standard error, 2.16 and 0.33, and no pair that makes b negative."""
    while True:
        crop = rng.integers(0, 6, len(YEARS))
        b = TRUTH["b0"] - TRUTH["b1"] * crop[:-1] - TRUTH["b2"] * crop[1:]
        if crop.sum() == 54 and round(crop.std(ddof=1) / 5, 2) == 0.33 and np.ptp(crop) == 5 and b.min() >= 0:
            return crop


def main(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    design = Squirrel(
        pd.DataFrame({"year": YEARS, "harvest": 1.0, "crop": crop_scores(rng)}), TRUTH, form="deterministic"
    )
    inputs, truth = design.simulate(rng)
    seasons = inputs.tables["seasons"][["year", "harvest", "crop"]].round(2).astype({"crop": int})
    values = pd.DataFrame([(label, v[0]) for label, v in design.reported(truth).items()], columns=["quantity", "value"])
    write_csv(folder / "seasons.csv", seasons, comment=LABEL)
    write_csv(folder / "truth/truth.csv", values.round(5), comment=LABEL)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "data/amur-squirrel-simulated")
