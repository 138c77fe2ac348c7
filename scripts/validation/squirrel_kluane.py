"""Does the cone crop help to predict the Kluane red squirrel census? Needs STOCKBAYES_DATA/squirrel/kluane_kl.csv.

The census is in May, before that year's cones, so only last year's crop enters. The data are the Kluane Red Squirrel
Project's, and are not shipped.

The fit converges with the cone index and without it. b1 is 0.034 (95% credible interval 0.006 to 0.062). The forecasts
are of the last ten counts.
"""

import os
import time
from pathlib import Path

import numpy as np

import stockbayes as sb


def main() -> None:
    path = Path(os.environ["STOCKBAYES_DATA"]) / "squirrel/kluane_kl.csv"
    for terms in ("previous", "none"):
        fit = sb.Squirrel(path, crop_terms=terms).fit(seed=1, cores=1, progress=False)
        print(f"\n== crop_terms={terms} ==\n{fit.verdict}\n{fit.summary().round(3).to_string()}")
        # One year ahead is the fair test. Leaving one year out lets a state-space model lean on the year after.
        ahead = sb.hindcast(fit, peels=10, progress=False)
        print(f"{ahead.scores.round(2)}\nRefits converged: {ahead.converged}")
        print(
            f"Mean absolute log error: {np.abs(ahead.table[['error', 'naive_error']]).mean().round(3).to_dict()}",
            flush=True,
        )
    print(f"\n{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
