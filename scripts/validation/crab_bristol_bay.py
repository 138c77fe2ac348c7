"""Fit Bristol Bay red king crab, and compare its biomass and reference points with the official assessment's.

The data are not shipped: put them in STOCKBAYES_DATA/crab.
Usage: python scripts/validation/crab_bristol_bay.py OUT [CORES]

The fit has both sexes in 20 size classes. The official assessment uses the program GMACS. Over all years, the logs of
the two mature male biomasses have a correlation of 0.998; the largest difference is -23%, in 1982. The last two trawl
surveys each found about 30,500 t of males. The fit gives that survey an extra error of 0.19, and the size samples
nearly their full weight. Its male recruits of 2016-2024 are 20% to 35% below the official ones.

Its support is ``weak``: the females' total catch needs a large extra error, and the catch residuals come in runs. The
bycatch fleets' sizes are not fitted, so their selectivity rests on the priors.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from stockbayes.crab import yield_curve
from stockbayes.crab.model import Crab


def tables(folder: Path) -> list[pd.DataFrame]:
    """The surveys, every fleet's catch, the pots' sizes, and the assessment's tables of biology and growth."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"bbrkc_{name}.csv")

    keys = ["sex", "year_first", "year_last", "size_lower_mm", "size_upper_mm"]
    biology = read("biology").query("quantity in ['weight', 'proportion_mature', 'moult_probability']")
    mortality = read("biology").query("quantity == 'natural_mortality'")[[*keys[:3], "value"]]
    return [
        read("survey_index").rename(columns={"value": "index"}),
        read("survey_size_comp"),
        read("catch").rename(columns={"value": "catch"}).drop(columns=["season", "effort"]),
        read("pot_fishery_size_comp"),
        biology.pivot_table("value", keys, "quantity").reset_index().rename(columns={"weight": "weight (t)"}),
        mortality.rename(columns={"value": "mortality"}),
        read("growth_matrix"),
    ]


def main(out: Path, cores: int | None) -> int:
    folder = Path(os.environ["STOCKBAYES_DATA"]) / "crab"
    started = time.perf_counter()
    model = Crab(tables(folder), config=Path(__file__).with_suffix(".toml"))
    fit = model.fit(seed=1, progress=True, cores=cores)
    print(f"{fit.verdict}\n{time.perf_counter() - started:.0f} s, {time.process_time():.0f} s of CPU; {fit.details}")
    official = pd.read_csv(folder / "bbrkc_assessment_mmb.csv", index_col="year")["mmb"]
    ours = fit.trajectory("mature_male_biomass").set_index("year")["median"][official.index]
    difference = ours / official - 1
    print(f"Correlation of logs: {np.corrcoef(np.log(ours), np.log(official))[0, 1]:.3f}")
    print(f"Median absolute difference: {difference.abs().median():.1%}; median difference: {difference.median():+.1%}")
    print(
        f"Largest difference: {difference[difference.abs().idxmax()]:+.1%} in {difference.abs().idxmax()}", flush=True
    )
    points = yield_curve(fit).reference_points
    stated = pd.read_csv(folder / "bbrkc_assessment_reference_points.csv", index_col="quantity")["value"]
    names = {"f35": "fmsy_proxy_pot", "b35": "bmsy_proxy", "b_b35_final": "projected_mmb_over_bmsy"}
    table = points.loc[list(names), ["q025", "median", "q975"]].assign(official=stated[list(names.values())].to_numpy())
    print(table.assign(difference=table["median"] / table["official"] - 1).round(3).to_string(), flush=True)
    print(fit.write(out, overwrite=True))
    return 0 if fit.converged else 3


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else None))
