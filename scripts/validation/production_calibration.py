"""Simulation-based calibration of NUTS for ssra, and for production with each of its options.

Usage: python scripts/validation/production_calibration.py [RUNS [CASE ...]]. Exits with 1 if any ranks are not uniform.

Its chains are too short to count as converged, and all are used. The manual's figures are of these cases:

    Case             Tests                                                                                Data sets
    default          The random walk in F, and runs in the process error                                  60
    fishery          Missing and uncertain catches, a closure, effort, a late survey, and seasonal steps  60
    drift-covariate  Those two changes in productivity                                                    40
    regimes-biology  Named and estimated regimes, and priors from biology                                 40
    spict            That preset's structure, with narrower priors and a fixed shape                      40
"""

import sys

import numpy as np
import pandas as pd

import stockbayes as sb

YEARS = np.arange(2000, 2018)
#: Only the layout of these made-up tables is kept: each run draws new catches and surveys.
STOCK = pd.DataFrame({"year": YEARS, "catch": np.interp(YEARS, [2000, 2008, 2017], [40, 100, 50])})
STOCK = STOCK.assign(index=np.exp(-0.03 * (YEARS - 2000)), warmth=np.sin(YEARS / 2))


def fishery() -> list[pd.DataFrame]:
    """Quarterly catches with errors, a gap and a closure; effort; and a survey that goes on after the catches end."""
    quarters = STOCK[["year", "catch"]].merge(pd.DataFrame({"quarter": [1, 2, 3, 4]}), how="cross")
    quarters["catch"] *= np.tile([0.5, 0.3, 0.15, 0.05], len(YEARS)) * (quarters["year"] != 2003)
    quarters["catch_cv"] = np.where(quarters["year"] < 2008, 0.2, 0.05)
    survey = pd.DataFrame({"year": np.arange(2006, 2019) + 0.6, "survey": np.linspace(2, 1, 13)})
    effort = pd.DataFrame({"year": YEARS, "effort": np.linspace(1, 3, len(YEARS)) * (YEARS != 2003)})
    return [quarters[quarters["year"] != 2011], survey, effort]


#: SPiCT's structure. Its vague priors would simulate stocks that no one has seen.
TAMED = {
    **{"shape": 2, "r": "LogNormal(median=0.3, sigma=0.4)", "initial_depletion": "LogNormal(median=0.7, sigma=0.3)"},
    **dict.fromkeys(("sigma_proc", "sigma_f", "sigma_catch", "sigma_obs"), "LogNormal(median=0.12, sigma=0.4)"),
    "initial_f_fmsy": "LogNormal(median=0.7, sigma=0.5)",
}
CASES = {
    "ssra": lambda: sb.SSRA("sakhalin-crab"),
    "first-release": lambda: sb.Production("sakhalin-crab", config="first-release"),
    "default": lambda: sb.Production(STOCK),
    "fishery": lambda: sb.Production(fishery(), steps=4),
    "drift-covariate": lambda: sb.Production(STOCK, productivity="drift", covariate="warmth"),
    "regimes-biology": lambda: sb.Production(
        STOCK, regimes="2004,2008-2014", order="gadiformes", natural_mortality=0.2
    ),
    "spict": lambda: sb.Production(STOCK, TAMED, config="spict"),
}

if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    passed = []
    for name in sys.argv[2:] or CASES:
        # A rank needs far fewer draws than a verdict of convergence does.
        result = sb.calibrate(CASES[name](), runs, seed=1, draws=300, chains=2, max_attempts=1, target_accept=0.9)
        passed.append(result.is_uniform and not result.failures)
        print(f"{name}: {'uniform' if result.is_uniform else 'NOT UNIFORM'}\n{result}\n", flush=True)
    sys.exit(not all(passed))
