"""Fit SPiCT's example stocks with the preset spict, and set our status and advice beside SPiCT's own.

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/spict_cases.py [STOCK...]
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import stockbayes as sb


def lognormal(median: float, sigma: float) -> str:
    return f"LogNormal(median={median}, sigma={sigma})"


#: The rays' are those of the ICES benchmark WKBELASMO3, and unit 30's those of a benchmark's working paper.
PRIORS: dict[str, dict[str, object]] = {
    "albacore": {},
    "rjh.27.9a": {"shape": 2, "sigma_proc": lognormal(0.15, 0.5), "r": lognormal(0.22, 0.5)},
    "rjn.27.9a": {"shape": 2, "sigma_proc": lognormal(0.15, 0.5), "r": lognormal(0.41, 0.5)},
    "nep.fu.30": {
        **{"initial_depletion": lognormal(0.5, 0.2), "shape": lognormal(2, 0.5), "r": lognormal(0.2, 0.2)},
        **{"sigma_obs": lognormal(0.1, 0.2), "sigma_obs[index_1_tv]": lognormal(0.1, 0.1)},
    },
    "nep.fu.2627": {},
}

if __name__ == "__main__":
    folder = Path(os.environ["STOCKBAYES_DATA"])
    theirs = pd.read_csv(folder / "spict/results.csv").set_index(["case", "quantity"])["estimate"]
    for stock in sys.argv[1:] or PRIORS:
        priors = PRIORS[stock]
        if stock == "albacore":
            model = sb.Production(folder / "production/polacheck_albacore.csv", priors, config="spict")
        else:
            model = sb.Production(folder / "spict/inputs.csv", priors, config="spict", stock=stock)
        fit = model.fit(seed=1, progress=False)
        print(f"\n{stock}, in {fit.metadata['seconds']:.0f} s\n{fit.verdict}\n{fit.support_verdict}")
        # SPiCT's final stock is that at the end of the last year.
        for name, label in {"b_bmsy_final": f"b_bmsy[{model.final_year + 1}]", "f_fmsy_final": "f_fmsy_final"}.items():
            low, median, high = np.quantile(fit[label], [0.025, 0.5, 0.975])
            print(
                f"{label}: {median:.3g} ({low:.2g}-{high:.2g}); SPiCT {theirs.get((stock, name), np.nan):.3g}",
                flush=True,
            )
        if stock.startswith("rj"):
            # Holding K where SPiCT's optimum has it takes away the long tail that a median counts and a mode does not.
            held = model.replace(priors={"K": theirs[stock, "K"]}).fit(seed=1, progress=False)
            for name, each in {"ices": fit, "ices, with K held at SPiCT's": held}.items():
                catch, peer = sb.advise(each, "ices").outlook["catch"][0], theirs[stock, "tac_ices"]
                print(f"{name}: {catch:.1f} ({catch / peer - 1:+.0%}); SPiCT {peer:.1f}; converged {each.converged}")
