"""Made-up draws of a catch-at-age model, and plain loops over their ages, for tests that need no sampling."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

import stockbayes as sb
from age_example import simulated_stock

SIZE = 6


@cache
def inputs_of(first_age=1, survey_after_catch=False):
    """Simulated, with spawning in mid-year, discards, and weights and M that change."""
    inputs = simulated_stock(20, 7, np.random.default_rng(3))[0]
    cells, biology = inputs.tables["observations"].copy(), inputs.tables["biology"].copy()
    trend = 1 + 0.01 * (biology["year"] - biology["year"].min())
    biology = biology.assign(
        stock_weight=0.9 * trend * biology["stock_weight"],
        m=0.15 * trend + 0.2 / biology["age"],
        f_before_spawning=0.3,
        m_before_spawning=0.4,
        landed_share=np.minimum(biology["age"] / 4, 1),
    )
    for table in (cells, biology):
        table["age"] += first_age - 1
    if survey_after_catch:
        cells = cells[(cells["fleet"] != "catch") | (cells["year"] < cells["year"].max())]
    return replace(inputs, tables={"observations": cells, "biology": biology})


def made_up(kind=sb.CatchAtAge, first_age=1, survey_after_catch=False, values=None, size=SIZE, **options):
    """A model, and draws that scatter about its rough stock, with their reference points."""
    model, rng = kind(inputs_of(first_age, survey_after_catch), **options), np.random.default_rng(1)
    numbers = model.rough.numbers * rng.lognormal(0, 0.1, (size, *model.rough.numbers.shape))
    f = model.rough.f * rng.lognormal(0, 0.1, numbers.shape)
    biology, final = model.biology, model.final_year - model.years[0]
    fbar = f[..., np.isin(model.ages, model.stock.fbar_ages)].mean(axis=-1)
    alive = numbers * np.exp(-0.3 * f - 0.4 * biology.m)
    draws = model.priors.fixed_values(size) | model.priors.draw(size, rng)
    draws |= {"numbers": numbers, "f": f, "fbar": fbar, "fbar_final": fbar[:, final], "recruits": numbers[..., 0]}
    draws["ssb"] = (alive * biology.maturity * biology.stock_weight).sum(axis=-1)
    draws["catch"] = (numbers * f / (f + biology.m) * -np.expm1(-f - biology.m) * biology.catch_weight).sum(axis=-1)
    draws["selectivity"] = (f / fbar[..., None])[:, final - 4 : final + 1].mean(axis=1)
    usual = {"sigma_r": 0.5, "sigma_n": 0.1, "r0": 25_000, "steepness": 0.7, "median_recruits": 25_000}
    for name, value in (usual | {"ssb_break": 30_000} | (values or {})).items():
        if name in draws:
            draws[name] = np.broadcast_to(value, draws[name].shape).astype(float)
    return model, draws | {each.name: found for each, found in model.later_outputs(draws).items()}


def recent_biology(model, years=5):
    table = model.inputs.tables["biology"]
    return table[table["year"].between(model.final_year - years + 1, model.final_year)].groupby("age").mean()


def plain_per_recruit(biology, selectivity, fbar, plus_group=True, more_m=0.0):
    """Yield and SSB, by following one recruit for 300 years."""
    rows, alive, caught, spawning = list(biology.itertuples()), 1.0, 0.0, 0.0
    for year in range(300 if plus_group else len(rows)):
        at = min(year, len(rows) - 1)
        age, f = rows[at], fbar * selectivity[at]
        m = age.m + more_m
        spawning += alive * math.exp(-0.3 * f - 0.4 * m) * age.maturity * age.stock_weight
        caught += alive * f / (f + m) * (1 - math.exp(-f - m)) * age.catch_weight
        alive *= math.exp(-f - m)
    return caught, spawning
