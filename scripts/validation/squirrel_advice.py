"""Does a recommended hunting rule truly gain? It runs for minutes, outside CI.

Each simulated population is the paper's, with its growth, effort's power and hunting intensity drawn about the paper's,
so that some are hunted too lightly and some too hard. It is fitted to 25 harvests alone, and with yearly counts.
The truth comes from a plain loop over the paper's eqs 9 and 10.
"""

from collections.abc import Mapping

import cyclopts
import numpy as np
import pandas as pd

import stockbayes as sb
from stockbayes.parallel.cluster import Failure, run_tasks
from stockbayes.squirrel.examples import PAPER_ESTIMATES
from stockbayes.squirrel.options import Closure
from stockbayes.squirrel.strategy import INTENSITIES

SEASONS, RUN_IN, HORIZON, FUTURES = 25, 20, 50, 1000
PROCESS_SD, HARVEST_SD, COUNT_SD = 0.1, 0.1, 0.15
CLOSURES = ("close_every", "close_after_crop", "close_on_crop", "close_first")


def competition(crops: np.ndarray) -> np.ndarray:
    return PAPER_ESTIMATES["b0"] - PAPER_ESTIMATES["b1"] * crops[..., :-1] - PAPER_ESTIMATES["b2"] * crops[..., 1:]


def hunted(
    truth: Mapping[str, float], survivors: np.ndarray, b: np.ndarray, multiples: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Stocks and harvests, with the seasons along the last axis."""
    stocks, harvests = [], []
    for at in range(b.shape[-1]):
        stock = truth["a"] * survivors * np.exp(noise[..., at] - b[..., at] * survivors)
        survivors = stock / (1 + multiples[..., at] * truth["A"] * stock ** truth["s"])
        stocks.append(stock)
        harvests.append(stock - survivors)
    return np.stack(stocks, axis=-1), np.stack(harvests, axis=-1)


def trial(seed: list[int], counted: bool) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    truth = {
        "a": PAPER_ESTIMATES["a"] * 2 ** rng.uniform(-1.3, 0.3),
        "s": rng.uniform(0.7, 1.3),
        "A": PAPER_ESTIMATES["A"] * 2 ** rng.uniform(-2.5, 2.5),
    }
    while competition(crops := rng.integers(0, 6, RUN_IN + SEASONS + 1))[RUN_IN:].min() <= 0:
        pass
    floor, recorded = competition(crops)[RUN_IN:].min(), crops[-SEASONS:]
    b = competition(crops).clip(min=floor)
    stock, harvest = hunted(truth, np.array(10.0), b, np.ones(len(b)), rng.normal(0, PROCESS_SD, len(b)))
    table = pd.DataFrame({"year": 1961 + np.arange(SEASONS), "crop": recorded})
    table["harvest"] = harvest[-SEASONS:] * rng.lognormal(0, HARVEST_SD, SEASONS)
    counts = stock[-SEASONS:] * rng.lognormal(0, COUNT_SD, SEASONS)
    fit = sb.Squirrel(table.assign(abundance=counts) if counted else table).refit(None, seed[-1], {})
    result = sb.squirrel.compare_strategies(fit)

    coming = np.column_stack([np.full(FUTURES, recorded[-1]), rng.choice(recorded, (FUTURES, HORIZON))])
    future, noise = competition(coming).clip(min=floor), rng.normal(0, PROCESS_SD, (FUTURES, HORIZON))

    def true_yield(intensity: float, closure: Closure) -> float:
        is_open = closure.is_open(np.arange(HORIZON), coming[:, :-1], coming[:, 1:])
        return hunted(truth, stock[-1] - harvest[-1], future, intensity * is_open, noise)[1].mean()

    def true_gain(rule: pd.Series | None) -> float:
        if rule is None:
            return np.nan
        closure = Closure(**{name: int(rule[name]) for name in CLOSURES if pd.notna(rule[name])})
        return true_yield(rule["intensity"], closure) / true_yield(1, Closure()) - 1

    gains = np.array([true_yield(each, Closure()) for each in INTENSITIES]) / true_yield(1, Closure()) - 1
    way = 0 if result.recommended is None else np.sign(np.log(result.recommended["intensity"]))
    return {
        **{"converged": fit.converged, "gain": true_gain(result.recommended), "best": true_gain(result.best)},
        **{"right_way": way != 0 and way == np.sign(np.log(INTENSITIES[gains.argmax()])), "room": gains.max()},
    }


def main(series: int = 50, seed: int = 1, workers: int | None = None, counts: bool | None = None) -> None:
    """--counts and --no-counts each run half of the trial."""
    for counted in (False, True) if counts is None else (counts,):
        tasks = [(at, ([seed, at], counted)) for at in range(series)]
        results = dict(run_tasks(trial, tasks, series, "Fitting simulated series", workers, progress=True))
        print(*(f"Series {at}: {each}" for at, each in results.items() if isinstance(each, Failure)), sep="\n")
        table = pd.DataFrame([each for each in results.values() if not isinstance(each, Failure)])
        figures = {
            "converged": table["converged"],
            "a rule is recommended": table["gain"].notna(),
            "  and truly gains": table["gain"] > 0,
            "  and truly loses over 5%": table["gain"] < -0.05,
            "  and goes the right way": table["right_way"],
            "the highest mean yield truly loses over 5%": table["best"] < -0.05,
            "a constant hunt could truly gain over 5%": table["room"] > 0.05,
            "  and the right way is recommended": (table["room"] > 0.05) & table["right_way"],
        }
        print(f"{len(table)} series, {'with yearly counts' if counted else 'harvests alone'}")
        print(*(f"{count.sum():4} {name}" for name, count in figures.items()), sep="\n", flush=True)


if __name__ == "__main__":
    cyclopts.run(main)
