"""How the cost of a fit grows with years, draws, stocks and parameters."""

import runpy
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import stockbayes as sb
from stockbayes.core.progress import Progress
from stockbayes.samplers.starts import find_start
from stockbayes.samplers.verification import verified_density


def simulated_stock(years: int, rng: np.random.Generator) -> pd.DataFrame:
    """A Schaefer stock with r = 0.3 and K = 1000, fished in waves of 40 years."""
    stock, rows = 1000.0, []
    for year in range(years):
        catch = stock * 0.12 * (1.05 - np.cos(2 * np.pi * year / 40))
        rows.append([2020 - years + year, catch, 0.01 * stock * rng.lognormal(0, 0.15)])
        stock = (stock + 0.3 * stock * (1 - stock / 1000) - catch) * rng.lognormal(0, 0.07)
    return pd.DataFrame(rows, columns=["year", "catch", "index"])


def _warm_up() -> None:
    sb.Production(simulated_stock(20, np.random.default_rng(0)), config="first-release").refit(
        None, 0, {"draws": 20, "max_attempts": 1}
    )


def _gradient_seconds(model: sb.Model, rng: np.random.Generator) -> float:
    """The model's own gradient, in the coordinates that NUTS tries first, without the metric."""
    density = verified_density(model, *next(iter(model.sampling_plans())), rng, Progress())
    positions = np.tile([find_start(model, density, rng) for _ in range(4)], (500, 1))
    repeats = timeit.repeat(lambda: density.at_each(positions), timer=time.process_time, number=1, repeat=9)
    return float(np.median(repeats)) / len(positions)


def _fit(years: int, draws: int, seed: int, folder: Path) -> dict[str, Any]:
    _warm_up()
    rng = np.random.default_rng(seed)
    started = time.process_time()
    fit = sb.Production(simulated_stock(years, rng), config="first-release").refit(None, seed, {"draws": draws})
    fit.write(folder / "fit", report=False)
    work = time.process_time() - started
    return {"work": work, "gradient": _gradient_seconds(fit.model, rng), "converged": fit.converged}


def _aged(years: int, seed: int, folder: Path) -> dict[str, Any]:
    """A catch-at-age fit with nine ages."""
    _warm_up()
    example = runpy.run_path(str(Path(__file__).parents[1] / "build/age_example.py"))
    inputs, _ = example["simulated_stock"](years, 9, np.random.default_rng(seed))
    started = time.process_time()
    fit = sb.CatchAtAge(inputs).refit(None, seed, {})
    return {"work": time.process_time() - started, "converged": fit.converged}


def _batch(stocks: int, seed: int, folder: Path) -> dict[str, Any]:
    """In this process, so that its peak memory is the batch's."""
    _warm_up()
    rng = np.random.default_rng(seed)
    table = pd.concat([simulated_stock(30, rng).assign(stock=f"stock {at}") for at in range(stocks)])
    started = time.process_time()
    results = sb.batch(
        "production", table, folder / "batch", config="first-release", seed=seed, workers=0, progress=False
    )
    return {"work": time.process_time() - started, "converged": bool((results["status"] == "ok").all())}


def _normals(size: int, seed: int, folder: Path) -> dict[str, Any]:
    """Independent standard normals, so that only their number makes them hard."""
    _warm_up()
    with pm.Model() as graph:
        pm.Normal("x", shape=size)
    started = time.process_time()
    fit = sb.fit_pymc(graph, seed=seed, progress=False)
    return {"work": time.process_time() - started, "converged": fit.converged}


GROWING: dict[str, Callable[[int, int, Path], dict[str, Any]]] = {
    "years": lambda size, seed, folder: _fit(size, 1000, seed, folder),
    "draws": lambda size, seed, folder: _fit(50, size, seed, folder),
    "aged_years": _aged,
    "stocks": _batch,
    "parameters": _normals,
}
