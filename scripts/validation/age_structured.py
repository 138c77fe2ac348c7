"""Simulated stocks from an age-structured model that shares no equation with stockbayes, so their status is exact.

Recruitment follows Beverton and Holt, with autocorrelated deviations and, in two stocks of three, a lasting shift.
Bmsy is the spawning biomass at MSY under the mean recruitment of all the simulated years.
"""

import numpy as np
import pandas as pd
from numpy.random import Generator

type Array = np.ndarray

AGES = np.arange(1, 41)
YEARS, LAST_YEAR = 70, 2020


def _biology(rng: Generator) -> tuple[float, Array, Array, Array, Array]:
    mortality = np.exp(rng.uniform(np.log(0.08), np.log(0.5)))
    weight = (1 - np.exp(-mortality / rng.uniform(1, 2) * (AGES + 0.5))) ** 3
    maturity_age = np.clip(rng.uniform(0.6, 1.1) / mortality, 1.5, 12)

    def ogive(middle: float) -> Array:
        return 1 / (1 + np.exp(-(AGES - middle) * 6 / maturity_age))

    fished = ogive(maturity_age * rng.uniform(0.6, 1.2))
    return mortality, weight, ogive(maturity_age), fished, ogive(maturity_age * rng.uniform(0.5, 1))


def _survivors(deaths: Array) -> Array:
    """Numbers at age for each recruit. The last age holds all older fish."""
    numbers = np.exp(-np.cumsum(deaths, axis=-1) + deaths)
    numbers[..., -1] /= 1 - np.exp(-deaths[..., -1])
    return numbers


def _fishing_history(rng: Generator) -> Array:
    """F/Fmsy: a fishery develops, and in most is later cut back."""
    peak = np.exp(rng.normal(np.log(1.5), 0.6))
    developed, cut = rng.uniform(15, 45), rng.uniform(48, 64)
    final = min(peak, np.exp(rng.normal(np.log(0.7), 0.6))) if rng.random() < 0.7 else peak
    trend = np.interp(np.arange(YEARS), [0, developed, cut, cut + rng.uniform(3, 12)], [0.05, peak, peak, final])
    return trend * np.exp(_autocorrelated(rng, 0.2, 0.6))


def _autocorrelated(rng: Generator, sd: float, correlation: float) -> Array:
    values = sd * rng.standard_normal(YEARS)
    for year in range(1, YEARS):
        values[year] = correlation * values[year - 1] + np.sqrt(1 - correlation**2) * values[year]
    return values


def simulated_stock(rng: Generator) -> tuple[pd.DataFrame, dict[str, float]]:
    """A table of year, catch and one or two indices, and the last year's true status."""
    mortality, weight, mature, fished, surveyed = _biology(rng)
    steepness, spread = rng.uniform(0.5, 0.95), rng.uniform(0.3, 0.7)
    shift = rng.choice([1, rng.uniform(0.3, 0.7), rng.uniform(1.4, 2.5)], p=[1 / 3, 4 / 9, 2 / 9])
    regime = np.where(np.arange(YEARS) >= rng.integers(40, 62), shift, 1)
    strength = regime / regime.mean() * np.exp(_autocorrelated(rng, spread, 0.45) - spread**2 / 2)
    unfished = _survivors(np.full(len(AGES), mortality))
    per_recruit = unfished @ (weight * mature)
    alpha, beta = 4 * steepness / (5 * steepness - 1), per_recruit * (1 - steepness) / (5 * steepness - 1)

    def caught(numbers: Array, rate: Array | float) -> Array:
        deaths = mortality + rate * fished
        return (numbers * rate * fished / deaths * (1 - np.exp(-deaths))) @ weight

    rates = np.linspace(0.002, 2, 1000)[:, None]
    steady = _survivors(mortality + rates * fished)
    spawners = steady @ (weight * mature)
    recruits = np.maximum(alpha - beta / spawners, 0)
    best = np.argmax(recruits * caught(steady, rates))
    bmsy, fmsy = recruits[best] * spawners[best], rates[best, 0]

    numbers, rows = unfished / regime.mean(), []
    for relative, cohort in zip(_fishing_history(rng), strength, strict=True):
        spawning = numbers @ (weight * mature)
        rows.append([caught(numbers, relative * fmsy), numbers @ (weight * surveyed), spawning / bmsy, relative])
        left = numbers * np.exp(-mortality - relative * fmsy * fished)
        numbers = np.r_[cohort * alpha * spawning / (beta + spawning), left[:-2], left[-2:].sum()]
    catch, seen, b_bmsy, f_fmsy = np.array(rows).T
    table = pd.DataFrame({"year": LAST_YEAR + 1 + np.arange(-YEARS, 0)})
    table["catch"] = 1e4 * catch * rng.lognormal(0, 0.05, YEARS)
    length = rng.integers(25, 61)
    for number in range(1, rng.integers(2, 4)):
        table[f"index_{number}"] = seen * rng.lognormal(0, rng.uniform(0.15, 0.45), YEARS)
        table.loc[: YEARS - 1 - rng.integers(12, min(length, 45) + 1), f"index_{number}"] = np.nan
    return table[-length:], {"b_bmsy": b_bmsy[-1], "f_fmsy": f_fmsy[-1], "natural_mortality": mortality}


def simulated_stocks(count: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A batch's long table, and the truth by stock."""
    stocks = {f"simulated-{at}": simulated_stock(np.random.default_rng([seed, at])) for at in range(count)}
    data = pd.concat([table.assign(stock=name) for name, (table, _) in stocks.items()], ignore_index=True)
    return data, pd.DataFrame.from_dict({name: truth for name, (_, truth) in stocks.items()}, orient="index")
