"""Herds for the tests, made by plain loops that share no code with the package."""

import numpy as np
import pandas as pd
from scipy import stats


def one_cohort(pups=2000, bulls=(500, 560), bull_harvest=100, later=0):
    """Eight years, in which the cohort of 2000 yields 10, 100, 80, 20 and 5 at the ages 2 to 6."""
    table = pd.DataFrame({"year": range(2000, 2008), "pups": [pups] + [2000] * 7, "bulls": [500] * 6 + list(bulls)})
    for age, taken in zip(range(2, 7), (10, 100, 80, 20, 5), strict=True):
        table[f"harvest_{age}"] = np.where(table["year"] == 2000 + age, taken, 0)
    table["harvest_bulls"] = [0] * 6 + [bull_harvest, later]
    table["harvest_7"] = [0] * 7 + [later]
    return table


def random_herd(seed, structure, years=30):
    """Error-free counts from survivals scattered over the whole ordered range, and those survivals.

    In the cohort structure, the truth is by birth year.
    """
    rng = np.random.default_rng(seed)
    bachelor = dict(enumerate(rng.uniform(0.6, 1, years + 6), start=-6))
    bull = {at: survival * rng.uniform(0.4, 1) for at, survival in bachelor.items()}
    juvenile = {at: survival * rng.uniform(0.1, 1) for at, survival in bull.items()}
    ages = {age: rng.uniform(300, 3000) for age in range(1, 9)}
    rows, most = [], rng.uniform(0, 0.7)
    for year in range(years):
        ages[0] = rng.uniform(5000, 20000)
        taken = {age: number * rng.uniform(0, most) * (age >= 2) for age, number in ages.items()}
        row = {"year": 1960 + year, "pups": 2 * ages[0], "bulls": sum(n for age, n in ages.items() if age >= 7)}
        row |= {f"harvest_{age}": taken[age] for age in range(2, 9)}
        rows.append(row | {"harvest_bulls": sum(n for age, n in taken.items() if age >= 7)})
        following = {1: ages[0] * juvenile[year]}
        for age in range(1, max(ages) + 1):
            if structure == "yearly":
                survival = bachelor[year] if age < 7 else bull[year]
            else:
                survival = bachelor[year - age] if age < 7 else bull[year - 6]
            following[age + 1] = (ages[age] - taken[age]) * survival
        ages = following
    stages = {"juvenile_survival": juvenile, "bachelor_survival": bachelor, "bull_survival": bull}
    truth = pd.DataFrame({name: [values[year] for year in range(years)] for name, values in stages.items()})
    return pd.DataFrame(rows), truth.set_axis(1960 + truth.index)


def juvenile_needed(bachelor, bull, bulls=560, spared=400):
    """Eq 17 of the 2018 paper for ``one_cohort``, as printed."""
    s = bachelor
    return (10 / s + 100 / s**2 + 80 / s**3 + 20 / s**4 + 5 / s**5 + (bulls - bull * spared) / s**6) / 1000


def harvest_log_weight(model, draws):
    """The log density of the harvests taken by rate, up to a constant, from completed draws."""
    total, before, sd = 0.0, 0.0, 2.0
    for born in np.flatnonzero(model.taken_by_rate):
        lived = np.arange(born + 1, born + 7) if model.options.structure == "yearly" else [born] * 6
        unharvested = draws["males_at_age"][:, born + 1, 1] * draws["bachelor_survival"][:, lived].prod(axis=1)
        odds = unharvested / draws["recruits"][:, born + 7] - 1
        total += stats.norm.logpdf(np.log(odds), before, sd) + np.log1p(odds)
        before, sd = np.log(odds), draws["sigma_harvest"]
    return total
