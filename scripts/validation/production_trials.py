"""Two trials on simulated Schaefer stocks: is a clear signal supported, and does pooling help short series?

Usage: python scripts/validation/production_trials.py OUT. Exits with 1 if either answer is no.

For pooling there are two groups, each with five series of 40 years and five of 12. The error is the root mean square.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import stockbayes as sb


def schaefer_stock(rng: np.random.Generator, r: float, noise: float, error: float) -> pd.DataFrame:
    """Forty years in which a stock of K = 1,000 is fished down and then let recover."""
    rates = np.interp(np.arange(40), [0, 18, 24, 32, 39], [0.2, 1.9, 1.9, 0.4, 0.6]) * r / 2 * rng.lognormal(0, 0.1, 40)
    depletion, deviation = [0.95], 0.0
    for rate in rates[:-1]:
        deviation = 0.5 * deviation + np.sqrt(0.75) * noise * rng.standard_normal()
        depletion.append(depletion[-1] * (1 + r * (1 - depletion[-1]) - rate) * np.exp(deviation))
    stock = 1000 * np.array(depletion)
    return pd.DataFrame(
        {"year": range(1981, 2021), "catch": rates * stock, "index": stock * rng.lognormal(0, error, 40)}
    )


def clear_signal(out: Path, rng: np.random.Generator) -> bool:
    data = pd.concat(schaefer_stock(rng, rng.uniform(0.2, 0.5), 0.05, 0.1).assign(stock=f"s{at}") for at in range(30))
    support = sb.batch("production", data, out)["support"]
    print(f"With a clear signal: {support.value_counts().to_dict()}", flush=True)
    return bool((support == "supported").mean() >= 0.9)


def pooling(out: Path, rng: np.random.Generator) -> bool:
    """Each group has five long series and five of only twelve years."""
    tables, truth = [], {}
    for group, (r, noise) in {"slow": (0.1, 0.03), "fast": (0.55, 0.06)}.items():
        for at in range(10):
            name, own = f"{group}-{at}", r * rng.lognormal(0, 0.15)
            table = schaefer_stock(rng, own, noise, 0.15).assign(stock=name, group=group)
            tables.append(table if at < 5 else table[12:24])
            if at >= 5:
                truth[name] = {"r": own, "K": 1000, "msy": 250 * own}
    pooled = sb.batch("production", pd.concat(tables), out, pool="group")
    true = pd.DataFrame(truth).T
    fits = {"alone": pd.read_csv(out / "alone/batch.csv"), "pooled": pooled}
    errors = {name: np.log(fit.set_index("stock").loc[true.index, true.columns] / true) for name, fit in fits.items()}
    table = pd.DataFrame({name: np.sqrt((each**2).mean()) for name, each in errors.items()})
    print(f"Root mean square log error of {len(true)} short series:\n{table.round(2)}")
    return bool(table["pooled"].mean() < table["alone"].mean())


if __name__ == "__main__":
    trials = (clear_signal, pooling)
    passed = [each(Path(sys.argv[1]) / each.__name__, np.random.default_rng(1)) for each in trials]
    sys.exit(not all(passed))
