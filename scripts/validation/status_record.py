"""Score the production model's status against 15 age-based assessments, or against simulated age-structured stocks.

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/status_record.py OUT real|simulated [VARIANT ...]
"""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import stockbayes as sb
from age_structured import simulated_stocks

VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "first-release": {"config": "first-release"},
    "known-catches": {"fishing": "known"},
    "independent-noise": {"noise": "independent"},
    "unfished-start": {"priors": {"initial_depletion": "LogNormal(median=0.9, sigma=0.25)"}},
    "no-usual-f": {"priors": {"rho_f": 1}},
    "drift": {"productivity": "drift"},
    "regimes": {"productivity": "regimes"},
    "free-shape": {"order": "all"},
}
#: The defaults were chosen with the stocks of seed 1 in view, so others score them.
SIMULATED, SEED = 40, 2


def scores(fits: pd.DataFrame) -> dict[str, float]:
    """``fits`` is batch.csv, beside the true ``b_bmsy`` and ``f_fmsy``."""
    found = {"stocks": len(fits), "converged": (fits["status"] == "ok").sum()}
    for name in ("b_bmsy", "f_fmsy"):
        truth, (median, low, high) = fits[name], (fits[f"{name}_final{end}"] for end in ("", "_q025", "_q975"))
        errors = np.log(median / truth)
        found |= {
            f"{name} ratio": np.exp(errors.median()),
            f"{name} factor": np.exp(errors.abs().median()),
            f"{name} right side": ((median > 1) == (truth > 1)).sum(),
            f"{name} inside": truth.between(low, high).sum(),
            f"{name} width": (high / low).median(),
        }
    is_missed = (fits["b_bmsy"] < 0.5) & (fits["p_above_bmsy"] > 0.8)
    found |= {level: (fits["support"] == level).sum() for level in ("supported", "weak", "unsupported")}
    return found | {
        "collapse missed": is_missed.sum(),
        "and unmarked": (is_missed & (fits["support"] != "unsupported")).sum(),
    }


def main(out: Path, which: str, *variants: str) -> None:
    if which == "real":
        folder = Path(os.environ["STOCKBAYES_DATA"]) / "truth"
        data, truth = folder / "inputs.csv", pd.read_csv(folder / "stocks.csv", index_col="stock")
    else:
        data, truth = simulated_stocks(SIMULATED, SEED)
    record = {}
    for name in variants or ["default"]:
        fits = sb.batch("production", data, out / which / name, **VARIANTS[name]).join(truth, on="stock")
        record[name] = scores(fits)
        shown = ["stock", "status", "support", "b_bmsy", "b_bmsy_final", "p_above_bmsy", "f_fmsy", "f_fmsy_final"]
        print(f"{name}\n{fits[shown].round(2).to_string(index=False)}\n", flush=True)
    print(pd.DataFrame(record).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
