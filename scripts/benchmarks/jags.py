"""JABBA's model in JAGS, with JABBA's chain settings.

JAGS and stockbayes sample the same posterior. With 100 effective draws, JAGS's medians have errors of 2 to 4%.

    Medians    K          K in JAGS  r      r in JAGS
    albacore   318        308        0.231  0.241
    bigeye     1,223,432  1,256,888  0.180  0.173
    swordfish  107,622    110,403    0.389  0.379
"""

import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from stockbayes.production.state_space import Production

#: JABBA's defaults, as R2jags 0.8-9 runs them.
_CHAINS, _ADAPT, _BURN_IN, _ITERATIONS, _THIN = 2, 100, 15_000, 25_000, 5


def run_jags(model: Production, seed: int, folder: Path) -> dict[str, Any]:
    """The CPU time is that of the JAGS process alone: there is no R, and no summary or plot."""
    data, rng = _data(model), np.random.default_rng(seed)
    _dump(folder / "data.R", data)
    script = [
        f'model in "{Path(__file__).with_name("jabba.jags")}"',
        'data in "data.R"',
        f"compile, nchains({_CHAINS})",
    ]
    for chain in range(1, _CHAINS + 1):
        _dump(folder / f"start{chain}.R", _start(data, rng))
        script.append(f'parameters in "start{chain}.R", chain({chain})')
    script += ["initialize", f"adapt {_ADAPT}", f"update {_BURN_IN}"]
    script += [f"monitor {name}, thin({_THIN})" for name in ("K", "r", "psi", "sigma", "q", "P")]
    (folder / "run.txt").write_text("\n".join([*script, f"update {_ITERATIONS}", "coda *", "exit", ""]))
    before = os.times()
    subprocess.run(["jags", "run.txt"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system

    names = pd.read_csv(folder / "CODAindex.txt", sep=r"\s+", header=None)[0]
    chains = [pd.read_csv(folder / f"CODAchain{at + 1}.txt", sep=r"\s+", header=None)[1] for at in range(_CHAINS)]
    draws = dict(zip(names, np.array(chains).reshape(_CHAINS, len(names), -1).swapaxes(0, 1), strict=True))
    draws["K"] = draws["K"] * model.catch.mean()
    reported = np.array([*draws.values(), *(draws["K"] * draws[name] for name in draws if name.startswith("P["))])
    return {
        "cpu": seconds,
        "sampling": seconds,
        "ess": float(array_stats.ess(reported).min()),
        "r_hat": float(array_stats.rhat(reported).max()),
        "medians": {name: float(np.median(draws[name])) for name in ("K", "r")},
    }


def _data(model: Production) -> dict[str, Any]:
    priors, unit = model.priors, model.catch.mean()
    values = model.observations["value"]
    years, indices = len(model.catch), len(model.coords["index"])
    data = {
        "K_prior": np.array(priors["K"].parameters) - [np.log(unit), 0],
        "r_prior": priors["r"].parameters,
        "psi_prior": priors["initial_depletion"].parameters,
        "shape": priors["shape"].parameters,
        "reported": model.catch / unit,
        "noisy": model.is_noisy,
        "log_bounds": model.log_bounds,
        "I": values / values.groupby(model.survey_index).transform("mean"),
        "index": model.survey_index + 1,
        "step": model.survey_step + 1,
        "known_variance": model.survey_variance,
        **{"years": years, "indices": indices, "surveys": len(values)},
        **{"sigma_zero": 0, "P_zero": np.zeros(years), "tau_zero": np.zeros(indices)},
    }
    if not model.has_catch_error:
        data["C"] = data["reported"]
    if priors.of("sigma_obs")[0].is_fixed:
        data["index_precision"] = np.full(indices, 1e12)
    return data


def _start(data: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    capacity, r = np.exp(rng.normal([data["K_prior"][0], data["r_prior"][0]], 0.3))
    start = {"K": capacity, "r": r, "P": np.full(data["years"] + 1, 0.7), "q": np.full(data["indices"], 1.4 / capacity)}
    return start | {".RNG.name": "base::Mersenne-Twister", ".RNG.seed": rng.integers(1, 2**31)}


def _dump(path: Path, values: Mapping[str, Any]) -> None:
    def text(value: Any) -> str:
        return f'"{value}"' if isinstance(value, str) else f"c({', '.join(map(repr, np.ravel(value).tolist()))})"

    path.write_text("".join(f'"{name}" <- {text(value)}\n' for name, value in values.items()))
