"""The figures of the RAM Legacy stocks behind the production model's default priors. Nothing is fitted.

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/ram_defaults.py
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

stocks = pd.read_csv(Path(os.environ["STOCKBAYES_DATA"]) / "production/ram_100_stocks.csv")
stocks["status"] = stocks["u_umsy"].fillna(stocks["f_fmsy"]).where(lambda ratio: ratio > 0)
by_stock, starts = [], []
for _, rows in stocks.groupby("stock"):
    catch, biomass = rows["catch"], rows["index"]
    developed = catch.cummax() > 0.2 * catch.max()
    log_f = np.log(catch.where(catch > 0) / biomass)[developed]
    growth = np.log((biomass.shift(-1) + catch) / biomass).dropna()
    size = np.log(biomass[growth.index])
    deviation = growth - np.polyval(np.polyfit(size, growth, 1), size)
    by_stock.append(
        {
            "robust sd of a year's change in log F": 1.4826 * log_f.diff().abs().median(),
            "sd of that change": log_f.diff().std(),
            "correlation of log F with last year's": log_f.autocorr(),
            "mean log F/Fmsy": np.log(rows["status"][developed]).mean(),
            "sd of process deviations": deviation.std(),
            "their correlation with last year's": deviation.autocorr(),
        }
    )
    # Each stock is taken as if its records had begun in any fifth year that leaves 25.
    for first in range(0, len(rows) - 24, 5):
        later = rows.iloc[first:]
        share = later["catch"][:3].mean() / later["catch"].max()
        starts.append([share, np.log(later["b_bmsy"].iloc[0]), np.log(later["status"][:3].mean())])
print(pd.DataFrame(by_stock).quantile([0.25, 0.5, 0.75]).T.round(2).to_string())
table = pd.DataFrame(starts, columns=["share", "log B/Bmsy", "log F/Fmsy"])
bins = pd.cut(table["share"], [0, 0.05, 0.15, 0.3, 0.5, 0.7, 1], include_lowest=True).rename("first over largest catch")
print("\nAt the start of a series:\n" + table.groupby(bins).agg(["median", "std"]).round(2).to_string())
