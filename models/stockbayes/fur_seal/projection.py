"""The male herd carried forward under a harvest plan."""

import numpy as np

from stockbayes.advice.projection import Projection
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws
from stockbayes.fur_seal import dynamics
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BULL_AGE
from stockbayes.fur_seal.herd import Herd
from stockbayes.fur_seal.layout import STAGES
from stockbayes.fur_seal.options import FurSealScenario
from stockbayes.fur_seal.robust import robust_draws
from stockbayes.fur_seal.survivals import by_age, ordered_survivals

_RECENT_HARVESTS = 5
BACHELORS = slice(2, BULL_AGE)


def age_shares(herd: Herd) -> Array:
    """The split of a catch over the ages 2 to 6: as in the last five years with a harvest, or else even."""
    harvest = herd.harvest[:, 1:]
    recent = harvest[harvest.any(axis=1)][-_RECENT_HARVESTS:].sum(axis=0)
    return recent / recent.sum() if recent.any() else np.full(len(recent), 1 / len(recent))


def last_harvest(herd: Herd) -> Array:
    """At the ages 0 to 6, and of bulls."""
    return np.concatenate([[0.0], herd.harvest[-1], herd.bull_harvest[-1:]])


def projected_draws(model: FurSealDesign, draws: Draws, scenario: FurSealScenario) -> Draws:
    if scenario.layer == "robust" and not model.has_robust_layer:
        raise InputError(
            "This fit has no robust layer. Project its posterior, or fit the family's own model with robust=true."
        )
    return robust_draws(model, draws) if scenario.layer != "posterior" and model.has_robust_layer else draws


def project(model: FurSealDesign, draws: Draws, scenario: FurSealScenario, rng: np.random.Generator) -> Projection:
    """From the count of the year after the data. A harvest takes at most the animals of its age that are there.

    Survivals are drawn afresh about their levels, in the later regime and with covariates at their means. Pups go on
    with their random walk, whatever the number of bulls. The robust layer's herds differ in how many bulls go unseen,
    so ``bulls`` stays on the fit's own scale, and ``all_bulls`` has every one.
    """
    fitted, draws = draws, projected_draws(model, draws, scenario)
    herd, layout, horizon = model.herd, model.layout, scenario.horizon
    size, last = len(draws["pups"]), len(herd) - 1
    fresh = {f"{stage}_deviation": rng.standard_normal((size, horizon)) for stage in STAGES}
    extended = draws | {name: np.hstack([draws[name], values]) for name, values in fresh.items()}
    survival = by_age(*ordered_survivals(extended, layout, len(herd) + horizon), layout, last + np.arange(horizon + 1))
    walk = draws["sigma_pups"][:, None] * rng.standard_normal((size, horizon + 1))
    pups = draws["pups"][:, -1:] * np.exp(walk.cumsum(axis=1))
    planned = np.outer(scenario.schedule(scenario.catch), age_shares(herd)) + np.transpose(
        [*map(scenario.schedule, scenario.by_age)]
    )
    rates, bull_plan = scenario.schedule(scenario.harvest_rate), scenario.schedule(scenario.harvest_bulls)

    names = ("bulls", "recruits", "bachelors", "catch", "harvest_bulls")
    values = {name: np.full((size, horizon + 1), np.nan) for name in names}
    numbers = draws["males_at_age"][:, -1]
    taken = last_harvest(herd)
    for ahead in range(horizon + 1):
        year = dynamics.one_year(numbers, taken, survival[:, ahead], pups[:, ahead])
        numbers = year["numbers"]
        values["bulls"][:, ahead], values["recruits"][:, ahead] = numbers[:, -1], year["recruits"]
        values["bachelors"][:, ahead] = numbers[:, BACHELORS].sum(axis=1)
        if ahead < horizon:
            taken = np.zeros(numbers.shape)
            taken[:, BACHELORS] = planned[ahead] + rates[ahead] * numbers[:, BACHELORS]
            taken[:, -1] = bull_plan[ahead]
            taken = np.minimum(taken, numbers)
            values["catch"][:, ahead], values["harvest_bulls"][:, ahead] = taken[:, :-1].sum(axis=1), taken[:, -1]
    values["pups"] = pups
    if draws is not fitted:
        values["all_bulls"] = values["bulls"]
        values["bulls"] = values["bulls"] * (fitted["bulls"] / draws["bulls"])[:, -1:]
    return Projection(
        int(herd.years[-1]) + 1, values, "bulls", fitted["bulls"].max(axis=1), float(herd.harvest[-1].sum())
    )
