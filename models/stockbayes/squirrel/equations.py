"""The squirrel model in PyMC. The growth and the hunt are in ``dynamics``."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import LogTransform

from stockbayes.core.graphs import markov_chain, new_model, prepend, through_years, wall
from stockbayes.core.initial_point import start_where_possible
from stockbayes.core.types import Tensor
from stockbayes.priors.graph import add_parameter, prior_distribution, prior_log_density
from stockbayes.squirrel import dynamics
from stockbayes.squirrel.design import COMPETITION, RELATIVE, SquirrelDesign
from stockbayes.squirrel.rates import Rates

#: Forward sampling takes the first allowed one of this many draws of b0, b1 and b2, and gives NaN if there is none.
_CANDIDATES = 500


class _JointLog(LogTransform):
    """The logarithm of a vector that has one density, and so must have one Jacobian."""

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value.sum(axis=-1)


def squirrel_model(model: SquirrelDesign) -> pm.Model:
    """Equation numbers are Frisman's."""
    seasons = model.seasons
    with new_model(model, later_year=seasons.years[1:]) as graph:
        for name in (name for name in model.priors.parameters if name not in model.joint_competition):
            add_parameter(model.priors, name)
        _add_joint_competition(model, graph)
        if "typical_size" in graph:
            _add_sizes_from_share(model, graph)
        rates, crop, mean_crop = model.rates(graph), _add_crop(model), seasons.recorded_crops.mean()
        pm.Deterministic("competition_wall", wall(rates.floor >= 0))
        b = pm.Deterministic("b", rates.competition(crop[:-1], crop[1:]), dims="later_year")  # Eq 2.
        pm.Deterministic("b_mean", rates.competition(mean_crop, mean_crop))
        for name, value in (("s", rates.s), ("A", np.exp(rates.log_intensity))):
            if name not in graph:
                pm.Deterministic(name, pt.as_tensor(value))

        hunt, first = yearly_hunt(model, graph), pt.log(graph["stock_start"])  # Eqs 5 and 8.
        arguments = b, rates.log_a, hunt.log_intensity[:-1], rates.s, rates.rho, rates.mu
        if model.is_noisy:  # Eq 9, with lognormal noise.
            second = dynamics.step(first, *(each[0] if each.ndim else each for each in arguments))
            rest, sd = (
                (each[1:] if each.ndim else each for each in arguments),
                graph["sigma_proc"] * np.ones(len(seasons.years) - 1),
            )
            later = markov_chain("later_log_stock", dynamics.step, second, sd, *rest, dims="later_year")
        else:

            def step(state: Tensor, b: Tensor, log_intensity: Tensor) -> dict[str, Tensor]:
                return {"state": dynamics.step(state, b, rates.log_a, log_intensity, rates.s, rates.rho, rates.mu)}

            later = through_years(step, {"state": first}, b=b, log_intensity=arguments[2])["state"]
        log_stock = pm.Deterministic("log_stock", prepend(first, later), dims="year")
        stock = pm.Deterministic("stock", pt.exp(log_stock), dims="year")
        pm.Deterministic("stock_final", stock[-1])
        share = pm.Deterministic("harvest_rate", hunt.share(log_stock), dims="year")
        pm.Deterministic("harvest", share * stock, dims="year")  # Eq 10.
        pm.Deterministic("survivors", pt.exp(hunt.log_survivors(log_stock)), dims="year")

        mean, sd = log_expected(model, hunt, log_stock[model.steps]), graph["sigma_obs"][model.series_index]
        expected = pm.Deterministic("y_expected", pt.exp(mean), dims="observation")
        values = pm.Data("values", model.values.astype(float), dims="observation")
        if model.options.errors == "normal":
            pm.Normal("y", expected, sd, observed=values, dims="observation")
        else:
            pm.LogNormal("y", mean, sd, observed=values, dims="observation")
    start_where_possible(graph, model.priors)
    return graph


def yearly_hunt(model: SquirrelDesign, graph: pm.Model) -> Rates:
    """The rates with each year's effort, which is zero in a closed season."""
    rates = replace(model.rates(graph), log_intensity=pt.log(graph["A"]))
    return rates.hunting(model.seasons.is_open * np.exp(model.seasons.log_effort))


def log_expected(model: SquirrelDesign, hunt: Rates, log_stock: Tensor) -> Tensor:
    """The log of each observation's central value, from the log stock in its year."""
    own = hunt.log_intensity[model.steps], *hunt.hunt[1:]
    counted = dynamics.log_escape(log_stock, *own) if model.options.census == "after-hunt" else 0.0
    return log_stock + pt.switch(model.is_harvest, dynamics.log_share(log_stock, *own), counted)


def typical_stock(model: SquirrelDesign, graph: pm.Model) -> Tensor:
    """The stock of a season with the typical harvest or, if none is recorded, the typical count."""
    return (
        graph["typical_size"] / graph["share_taken"] if "harvest" in model.coords["series"] else graph["typical_size"]
    )


def _add_sizes_from_share(model: SquirrelDesign, graph: pm.Model) -> None:
    """The paper's parameters, from the share taken in a typical season and their values relative to that season."""
    used = graph["effort_share" if "effort_share" in graph else "share_taken"]
    if "share_taken" not in graph:
        pm.Deterministic("share_taken", graph["rho"] * used / (1 + graph[model.parameter_of("mu")]))  # Eq 5.
    stock, odds = typical_stock(model, graph), used / (1 - used)
    if model.effort_follows_stock:
        pm.Deterministic("half_stock", stock * odds ** (-1 / graph["s"]))  # Eq 8.
    else:
        pm.Deterministic("A", odds / model.seasons.typical_effort)
    scales = dict.fromkeys(COMPETITION, 1 / (stock * (1 - graph["share_taken"]))) | {
        "stock_start": stock,
        "mu": 1 / stock,
    }
    for name, scale in scales.items():
        if name + RELATIVE in graph:
            pm.Deterministic(name, graph[name + RELATIVE] * scale)


def _add_crop(model: SquirrelDesign) -> Tensor:
    crop = pm.Data("crop", model.seasons.crop.astype(float), dims="year")
    if not len(model.seasons.missing_crop):
        return crop
    low, width, alpha, beta = model.seasons.crop_prior()
    position = pm.Beta("missing_crop_position", alpha, beta, dims="missing_crop_year")
    missing = pm.Deterministic("missing_crop", low + width * position, dims="missing_crop_year")
    return crop[model.seasons.missing_crop].set(missing)


def _add_joint_competition(model: SquirrelDesign, graph: pm.Model) -> None:
    """Their own priors, cut to where b is non-negative for every recorded pair of crops, as one random variable."""
    if not (names := model.joint_competition):
        return
    priors, pairs = [model.priors[name] for name in names], np.unique(model.seasons.crop_pairs, axis=1)

    def is_allowed(free: Tensor, fixed: Tensor) -> Tensor:
        own = [
            free[..., names.index(name), None] if name in names else fixed[at]
            for at, name in enumerate(model.competition)
        ]
        return dynamics.competition(*own, *pairs).min(axis=-1) >= 0

    def forwards(fixed: Tensor, _size: Tensor) -> Tensor:
        candidates = pt.stack([prior_distribution(prior, _CANDIDATES) for prior in priors], axis=1)
        allowed = is_allowed(candidates, fixed)
        return pt.switch(allowed.any(), candidates[allowed.argmax()], np.nan)

    def log_density(free: Tensor, fixed: Tensor) -> Tensor:
        low, high = np.array([prior.support for prior in priors]).T
        own = sum(prior_log_density(model.priors, name, free[at]) for at, name in enumerate(names))
        return own + wall(is_allowed(free, fixed) & ((free > low) & (free < high)).all())

    start = np.array(
        [prior.quantile(0.9 if name.startswith("b0") else 0.01) for name, prior in zip(names, priors, strict=True)]
    )
    joint = pm.CustomDist(
        "competition",
        pt.stack([0.0 if name in names else graph[name] for name in model.competition]),
        dist=forwards,
        logp=log_density,
        support_point=lambda *_: pt.as_tensor(start),
        signature="(k)->(n)",
        default_transform=_JointLog(),
    )
    for at, name in enumerate(names):
        pm.Deterministic(name, joint[at])
