"""Fit 100 stocks of the RAM Legacy database, and set their final status beside the official one.

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/ram_batch.py OUT

The fits have the preset ``first-release``. The two values of log B/Bmsy have a correlation of 0.58, ours is a median
0.86 of the official one, and 74% are on the same side of Bmsy. That is weak evidence of accuracy either way. The
"index" is the official assessment's own biomass, so any agreement is partly circular. It is far smoother than any
survey, which makes our intervals too narrow (docs/batches.md). And the official ratio is of spawning biomass, with
another definition of Bmsy.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import stockbayes as sb

stocks = Path(os.environ["STOCKBAYES_DATA"]) / "production/ram_100_stocks.csv"
started = time.perf_counter()
results = sb.batch("production", stocks, sys.argv[1], config="first-release", progress=True)
spent = os.times()
print(f"{time.perf_counter() - started:.0f} s; {sum(spent[:4]):.0f} s of processor time, workers included")
print(results["status"].value_counts().to_string())

official = pd.read_csv(stocks).rename(columns={"year": "final_year"})[["stock", "final_year", "b_bmsy"]]
both = results.query("status == 'ok'").merge(official).dropna(subset="b_bmsy")
ours, theirs = np.log(both["b_bmsy_final"]), np.log(both["b_bmsy"])
covered = both["b_bmsy"].between(both["b_bmsy_final_q025"], both["b_bmsy_final_q975"])
print(f"{len(both)} converged stocks have an official B/Bmsy in their last year")
print(f"correlation of logs {ours.corr(theirs):.2f}; median ratio {np.exp((ours - theirs).median()):.2f}")
print(f"same side of Bmsy {((ours < 0) == (theirs < 0)).mean():.0%}")
print(f"official value in our 95% interval {covered.mean():.0%}")
