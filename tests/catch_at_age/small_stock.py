"""A simulated stock of eight years and five ages, with every kind of gap that real data have."""

from dataclasses import replace

import numpy as np
import pandas as pd

from age_example import simulated_stock


def small_stock(first_age=1):
    """The last year has only surveys, 2015 has only a total catch, and the biology changes from year to year."""
    inputs, _ = simulated_stock(8, 5, np.random.default_rng(3))
    cells, biology = inputs.tables["observations"], inputs.tables["biology"]
    is_catch = cells["fleet"] == "catch"
    cells = cells[~(is_catch & cells["year"].isin([2015, 2020])) & (is_catch | (cells["age"] < 5))].copy()
    cells.loc[(cells["year"] == 2017) & (cells["age"] == 2), "value"] = 0.0
    more = [["catch", 2015, np.nan, "total_catch", 9000.0, np.nan]]
    for kind in ("ssb", "biomass", "fishable"):
        more += [[f"{kind} index", year, np.nan, kind, 2.0 + year % 3, 0.6] for year in (2014, 2018, 2020)]
    more += [["fry", year, 1, "at_age", 30.0 + 7 * (year % 4), 0.8] for year in range(2016, 2021)]
    cells = pd.concat(
        [cells, pd.DataFrame(more, columns=cells.columns[:-1]).assign(place="made up")], ignore_index=True
    )
    trend = 1 + 0.03 * (biology["year"] - 2013)
    biology = biology.assign(
        m=0.2 * trend + 0.2 / biology["age"],
        stock_weight=0.8 * trend * biology["stock_weight"],
        f_before_spawning=0.2,
        m_before_spawning=0.35,
    )
    tables = {"observations": cells, "biology": biology[biology["year"] < 2020]}
    return replace(inputs, tables={name: each.assign(age=each["age"] + first_age - 1) for name, each in tables.items()})


def a_draw(model, seed=1):
    """Of every parameter and state, near the rough stock."""
    rng = np.random.default_rng(seed)
    draw = model.priors.starts(rng.uniform(0.35, 0.65, (1, len(model.priors.free))))
    start = model.starting_values(rng)
    return draw | {name: start[name][None] + rng.normal(0, 0.2, start[name].shape) for name in ("log_f", "log_n")}
