"""Fit 15 stocks with real surveys by default, on three seeds, and count those that converge.

Usage: STOCKBAYES_DATA=FOLDER python scripts/truth_convergence.py OUT
"""

import os
import sys
import time
from pathlib import Path

import pandas as pd

import stockbayes as sb

stocks, out = Path(os.environ["STOCKBAYES_DATA"]) / "truth/inputs.csv", Path(sys.argv[1])
started = time.perf_counter()
runs = pd.concat(
    sb.batch("production", stocks, out / f"seed-{seed}", seed=seed).assign(seed=seed) for seed in (1, 2, 3)
)
print(
    runs.pivot(index="stock", columns="seed", values=["status", "b_bmsy_final"]).to_string(float_format="{:.2f}".format)
)
converged = runs["status"] == "ok"
print(f"{converged.sum()} of {len(runs)} fits converged, in {time.perf_counter() - started:.0f} s")
sys.exit(not converged.all())
