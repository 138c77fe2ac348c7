"""The catch-at-age model on real stocks: beside SAM's stored results, and beside the official status.

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/age_stocks.py [--seeds 3] [--only STOCK]

A gap is the median over the years of our medians' distance from SAM's stored results; docs/catch-at-age.md has those
with each stock's model.cfg. Without it the gap in SSB is 2%, but 6% for the haddock, 7% for the white hake and 10% for
the herring. Fbar is then over other ages, and cannot be compared.

SAM gives the maximum of the likelihood, which need not be a skewed posterior's median. The herring's posterior also has
a small second peak, in which the fishing of 1967 explains two outlying catches. Its chains must run long to weigh it.

The production model has its defaults, and the same stock's catch and indices in tonnes.
"""

import os
from pathlib import Path

import cyclopts
import numpy as np
import pandas as pd

import stockbayes as sb

#: The stocks that have an official status, by their names in the folder truth.
OFFICIAL_NAMES = {
    "GBwinter": "us.winter_flounder.gb",
    "GOMhaddock": "us.haddock.gom",
    "NScod": "cod.27.47d20",
    "Plaice": "us.plaice",
    "SNEMAYT": "us.yellowtail.snema",
    "USAtlHerring": "us.herring",
    "WhiteHake": "us.white_hake",
}


def beside_sam(fit: sb.Fit, sam: pd.DataFrame) -> dict[str, float]:
    """The median factor between the two over the years, and the share of SAM's values in our 95% intervals."""
    found = {}
    for name, metric in (("ssb", "SSB"), ("fbar", "Fbar")):
        both = fit.trajectory().query("quantity == @name").merge(sam[sam["metric"] == metric], on="year")
        found[f"{name} factor"] = np.exp(np.log(both["median"] / both["value"]).abs().median())
        found[f"{name} inside"] = both["value"].between(both["q025"], both["q975"]).mean()
    return found


def status_of(fit: sb.Fit) -> dict[str, object]:
    low, median, high = np.quantile(fit["b_bmsy_final"], [0.025, 0.5, 0.975])
    fishing = np.median(fit["f_fmsy_final"])
    return {"b_bmsy": median, "low": low, "high": high, "f_fmsy": fishing, "support": fit.support}


def main(seeds: int = 3, only: str = "") -> None:
    data, rows, statuses = Path(os.environ["STOCKBAYES_DATA"]), [], []
    sam = pd.read_csv(data / "age/results.csv").query("model == 'SAM'")
    official = pd.read_csv(data / "truth/stocks.csv", index_col="stock")
    for folder in sorted(each for each in (data / "age").iterdir() if each.is_dir() and only in each.name):
        stock, own = folder.name, sam[sam["stock"] == folder.name]
        for files, source in (("with model.cfg", folder), ("bare", sorted(folder.glob("*.dat")))):
            model = sb.CatchAtAge(source)
            for seed in range(1, seeds + 1):
                fit = model.refit(None, seed, {})
                run = {"stock": stock, "files": files, "seed": seed, "converged": fit.converged}
                rows.append(run | {"attempts": fit.details["attempts"]} | beside_sam(fit, own))
                print(rows[-1], flush=True)
                if seed == 1 and source == folder and stock in OFFICIAL_NAMES:
                    statuses.append({"stock": stock, "model": "catch-at-age"} | status_of(fit))
        if name := OFFICIAL_NAMES.get(stock):
            production = sb.Production(data / "truth/inputs.csv", stock=name).refit(None, 1, {})
            statuses.append({"stock": stock, "model": "production"} | status_of(production))
            statuses.append({"stock": stock, "model": "official", **official.loc[name, ["b_bmsy", "f_fmsy"]]})
    runs = pd.DataFrame(rows).drop(columns="seed").groupby(["files", "stock"])
    table = runs.median().assign(converged=runs["converged"].sum(), attempts=runs["attempts"].max())
    for each in (table, pd.DataFrame(statuses)):
        print(each.to_string(float_format="{:.3f}".format), end="\n\n")


if __name__ == "__main__":
    cyclopts.run(main)
