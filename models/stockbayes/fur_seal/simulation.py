"""A simulated herd, on the design of a real one."""

from functools import partial

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Draws
from stockbayes.fur_seal.counts import CV_NAMES, Counts, count_rows
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BULL_AGE, HARVEST_AGES, run_forward
from stockbayes.fur_seal.equations import odds_step_sd, spared_to_seven
from stockbayes.fur_seal.herd import UNAGED
from stockbayes.fur_seal.survivals import ordered_survivals
from stockbayes.tables.inputs import Inputs


def with_new_harvest(model: FurSealDesign, size: int, rng: np.random.Generator) -> Draws:
    """Prior draws in which each harvest that is taken by rate is drawn too, as a multiple of the cohort's own."""
    herd, by_rate, draws = model.herd, model.taken_by_rate, model.draw_unconstrained(size, rng)
    juvenile, _, bachelor = ordered_survivals(draws, model.layout, len(herd))
    survivals = [bachelor[:, periods] for periods in model.layout.life_periods(len(herd))]
    cost = -run_forward(0.0, list(herd.cohort_harvest), survivals)
    unharvested = spared_to_seven(model, np.exp(draws["log_pups"]), juvenile, bachelor)
    scale = np.ones((size, len(herd) + 1))
    share = maths.logistic(np.cumsum(rng.normal(0, odds_step_sd(model, draws)), axis=1))
    scale[:, np.flatnonzero(by_rate)] = share * unharvested[:, by_rate] / cost[:, by_rate]
    # The last column stands for the cohorts born before the data.
    born = np.maximum(np.arange(len(herd))[:, None] - np.arange(1, BULL_AGE), -1)
    return draws | {"bachelor_harvest": herd.harvest * scale[:, born]}


def simulate(model: FurSealDesign, rng: np.random.Generator) -> tuple[Inputs, Draws]:
    draws = model.possible_herds(partial(with_new_harvest, model), 1, rng)
    numbers = model.derive(draws)
    rows, errors = model.rows.drop(columns="lander", errors="ignore"), count_rows(model.rows, model.options)
    has_ages = ~(rows.reindex(columns=[UNAGED])[UNAGED] > 0)
    for age in HARVEST_AGES:
        rows[f"harvest_{age}"] = draws["bachelor_harvest"][0, :, age - 1] * has_ages
    numbers["bulls"] = numbers["bulls"] * draws["bulls_counted"]
    for series in CV_NAMES:
        log_sd = Counts.of(series, errors, model.herd.years).log_sd
        rows[series] = numbers[series][0] * np.exp(log_sd * rng.standard_normal(len(rows)))
    inputs = model.inputs.with_simulated(herd=rows.reset_index())
    return inputs, model.replace(inputs, keep_defaults=True).complete(draws)
