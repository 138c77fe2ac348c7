"""Fit the production model to stocks whose status is known, and score its posterior against that status.

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/status_record.py OUT real|simulated [VARIANT ...]

The real stocks have age- or length-based assessments. The simulated ones are age-structured. learn_discrepancy.py and
support_record.py read the fits that this leaves in OUT.

Of the 112 real stocks, 9 are from the US South Atlantic and 13 from seven other regions; five are crustaceans. The
variants each change one default, as ``known-catches`` does.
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
    "default": {"save_fits": True},
    "jabba": {"config": "jabba", "settings": {"max_attempts": 2}},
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
SIMULATED, SEED = 80, 2
RATIOS = "b_bmsy", "f_fmsy"


def known_stocks(which: str) -> tuple[Path | pd.DataFrame, pd.DataFrame]:
    """A batch's data, and by stock the final ``b_bmsy`` and ``f_fmsy``."""
    if which == "simulated":
        return simulated_stocks(SIMULATED, SEED)
    folder = Path(os.environ["STOCKBAYES_DATA"]) / "assessed"
    return folder / "inputs.csv", pd.read_csv(folder / "stocks.csv", index_col="stock")[["region", *RATIOS]]


def fits_beside_truth(out: Path, which: str, variant: str = "default") -> pd.DataFrame:
    return pd.read_csv(out / which / variant / "batch.csv", index_col="stock").join(known_stocks(which)[1])


def brier_score(probability: pd.Series, happened: pd.Series) -> float:
    return float(((probability - happened) ** 2).mean())


def scores(fits: pd.DataFrame) -> dict[str, float]:
    found = {"stocks": len(fits), "converged": (fits["status"] == "ok").sum()}
    for name in RATIOS:
        known = fits[fits[name] > 0]
        truth, (median, low, high) = known[name], (known[f"{name}_final{end}"] for end in ("", "_q025", "_q975"))
        errors = np.log(median / truth)
        found |= {
            f"{name} stocks": len(known),
            f"{name} ratio": np.exp(errors.median()),
            f"{name} factor": np.exp(errors.abs().median()),
            f"{name} right side": ((median > 1) == (truth > 1)).mean(),
            f"{name} inside": truth.between(low, high).mean(),
            f"{name} width": (high / low).median(),
        }
    is_overfishing, is_collapsed = fits["f_fmsy"] > 1, fits["b_bmsy"] < 0.5
    return found | {
        "Brier score": brier_score(fits["p_above_bmsy"], fits["b_bmsy"] > 1),
        "overfishing": is_overfishing.sum(),
        "overfishing found": (is_overfishing & (fits["f_fmsy_final"] > 1)).sum(),
        "below half of Bmsy": is_collapsed.sum(),
        "but given 80% of being above Bmsy": (is_collapsed & (fits["p_above_bmsy"] > 0.8)).sum(),
    }


def main(out: Path, which: str, *variants: str) -> None:
    record = {}
    for name in variants or ["default"]:
        sb.batch("production", known_stocks(which)[0], out / which / name, **VARIANTS[name])
        record[name] = scores(fits_beside_truth(out, which, name))
    print(pd.DataFrame(record).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
