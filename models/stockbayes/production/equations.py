"""The two surplus production models in PyMC. The curves are in ``dynamics``, and the yearly step in ``design``."""

import math

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from stockbayes.core import maths
from stockbayes.core.graphs import autoregression, markov_chain, new_model, prepend, through_years, wall
from stockbayes.core.initial_point import start_where_possible
from stockbayes.core.types import Tensor
from stockbayes.priors.graph import add_parameter, prior_log_density
from stockbayes.production import dynamics
from stockbayes.production.design import StockDesign
from stockbayes.production.fishery import GAP_SD
from stockbayes.production.ssra import SSRADesign
from stockbayes.production.state_space import NO_BOUND, QUIET_SD, ProductionDesign
from stockbayes.production.status_start import states_transform, typical_states

#: The log sd that stands for an exact catch, beside ones that are not.
_EXACT_SD = 0.01


def ssra_model(model: SSRADesign) -> pm.Model:
    """Equation numbers are those of Korzhev & Zabavnikov (2017)."""
    with new_model(model) as graph:
        _, capacity, start = (add_parameter(model.priors, name) for name in ("r", "K", "initial_depletion"))
        catch = pm.Data("catch", model.catch)

        def step(depletion: Tensor, taken: Tensor) -> dict[str, Tensor]:
            return {"depletion": pt.maximum(model.step(depletion, taken / capacity, graph), 0)}  # Eq 3.

        later = through_years(step, {"depletion": start}, taken=catch)["depletion"]
        stock = _add_status(prepend(start, later), capacity, catch, *model.msy_points(graph))
        # That the catches were taken shows that the stock outlived them.
        pm.Potential("survival", wall(later.min() > 0))
        observe_surveys(model, log_stock_at_surveys(model, stock))  # Eqs 5 and 6.
    start_where_possible(graph, model.priors, raising=("K", "initial_depletion", "r"))
    return graph


def production_model(model: ProductionDesign) -> pm.Model:
    """The model of Meyer & Millar (1999), with extensions after Winker et al. (2018) and Pedersen & Berg (2017)."""
    with new_model(model) as graph:
        _, capacity, _, start, sigma = (
            add_parameter(model.priors, name) for name in ("r", "K", "shape", "initial_depletion", "sigma_proc")
        )
        rho = add_parameter(model.priors, "rho_proc") if model.is_correlated else None
        catch = _add_catch(model, graph)
        if model.changes_in.varies:
            _add_productivity(model, graph)
        mean, rates, sd = next_log_depletion(model), yearly_rates(model, graph), process_sd(model, sigma)
        states = markov_chain(
            "log_depletion", mean, pt.log(start), sd, *rates, dims="year", rho=rho, transform=states_transform(model)
        )
        deviation = states - prepend(pt.log(start), mean(states[:-1], *rates))
        pm.Deterministic("process_deviation", deviation, dims="year")
        within = _within_years(model, states, deviation, *rates)
        average = capacity * within.mean(axis=1)
        stock = _add_status(pt.exp(states), capacity, catch, *model.msy_points(graph), fished=average)
        if model.changes_in.varies:
            _add_present_reference_points(graph)
        if model.walks:
            _observe_catches(model, graph)
        seen = log_stock_at_surveys(model, pt.concatenate([capacity * within.ravel(), stock[-1:]]), len(model.season))
        if (efforts := np.flatnonzero(model.is_effort)).size:
            seen = seen[efforts].set(pt.log(average[model.survey_step[efforts]]))
        observe_surveys(model, seen)
        _add_soft_bounds(model, graph)
        _add_status_priors(model, graph)
    start_where_possible(graph, model.priors, raising=("K",), states=typical_states(model))
    return graph


def yearly_rates(model: ProductionDesign, values: Tensor) -> list[Tensor]:
    """C / K, r, the shape and, if a year has several steps, each one's share of the catch."""
    r = values["r"] * values["productivity"][..., :-1] if model.changes_in.varies else values["r"]
    seasons = model.fishery.seasons.T if len(model.season) > 1 else ()
    return [values["catch"][..., : len(model.catch)] / values["K"], r, values["shape"], *seasons]


def next_log_depletion(model: ProductionDesign) -> Tensor:
    """The function that gives the mean of next year's log depletion, from this year's and its ``yearly_rates``."""

    def mean(log_depletion: Tensor, removal: Tensor, r: Tensor, shape: Tensor, *season: Tensor) -> Tensor:
        depletion = np.exp(log_depletion)
        following = model.step(depletion, removal, {"r": r, "shape": shape, "season": season or model.season})
        if model.walks:
            return log_depletion + np.log(dynamics.softened(following / depletion, dynamics.LEFT_BY_CATCH))
        return np.log(maths.maximum(following, dynamics.DEPLETION_FLOOR))

    return mean


def _within_years(
    model: ProductionDesign,
    states: Tensor,
    deviation: Tensor,
    removal: Tensor,
    r: Tensor,
    shape: Tensor,
    *season: Tensor,
) -> Tensor:
    """The depletion at the start of each step, as (years, steps). A year's deviation builds up evenly through it."""
    path = model.path(pt.exp(states[:-1]), removal, {"r": r, "shape": shape, "season": season or model.season})[:-1]
    return pt.stack([each * pt.exp(deviation[1:] * at / len(path)) if at else each for at, each in enumerate(path)], 1)


def _add_productivity(model: ProductionDesign, graph: pm.Model) -> None:
    """The factor on r in each year. Its log averages zero over the fitted years or, for drift, in the long run."""
    changes, years = model.changes_in, np.array(model.coords["year"], dtype=float)
    for parameter in changes.parameters():
        add_parameter(model.priors, parameter.name)
    effect = pt.zeros(len(years))
    if changes.shifts:
        since = years[:, None] + 0.5 - graph["shift_year"]
        # An estimated shift takes about two years, so that its year has a gradient.
        is_named = np.array([prior.is_fixed for prior in model.priors.of("shift_year")])
        effect += (pt.switch(is_named, since > 0, pt.sigmoid(2 * since)) * graph["shift_size"]).sum(axis=1)
    if changes.covariate is not None:
        effect += graph["covariate_effect"] * changes.covariate
    effect -= effect[:-1].mean()
    if changes.drifts:
        shocks = pm.Normal("productivity_shock", dims="year")
        effect += graph["sigma_productivity"] * autoregression(shocks, graph["rho_productivity"])
    pm.Deterministic("productivity", pt.exp(effect), dims="year")


def _add_present_reference_points(graph: pm.Model) -> None:
    present = graph["productivity"][-2]
    pm.Deterministic("msy_present", graph["msy"] * present)
    pm.Deterministic("fmsy_present", graph["fmsy"] * present)
    pm.Deterministic("f_fmsy_present", graph["f_fmsy_final"] / present)


def unexpected_fishing(model: ProductionDesign, values: Tensor, log_depletion: Tensor) -> Tensor:
    """Each step of the walk of log F/Fmsy, less its mean, over the years that have a catch."""
    fished = model.fishery.fished
    log_status = pt.log(values["catch"][fished] / values["K"] / values["fmsy"]) - log_depletion[fished]
    return log_status - prepend(pt.log(values["initial_f_fmsy"]), dynamics.next_log_fishing(log_status[:-1], values))


def _observe_catches(model: ProductionDesign, graph: pm.Model) -> None:
    """The density of the log catches, log C = log F + log B, where log F is a walk.

    It is a potential since the states are written given the catches, which may then be exact.
    """
    for name in ("initial_f_fmsy", "sigma_f", "rho_f", "usual_f_fmsy", "nu_f"):
        if name in model.priors.parameters:
            add_parameter(model.priors, name)
    sigma = graph["sigma_f"]
    # Heavy tails let a fishery open, close or be cut in a year, without the stock being taken to have jumped.
    step = pm.StudentT.dist(nu=graph["nu_f"], sigma=sigma) if "nu_f" in graph else pm.Normal.dist(0, sigma)
    log_density = pm.logp(step, unexpected_fishing(model, graph, graph["log_depletion"])).sum()
    if (missing := np.flatnonzero(model.fishery.is_missing)).size:
        log_density -= pm.logp(pm.Normal.dist(0, GAP_SD), graph["log_catch_factor"][missing]).sum()
    pm.Potential("fishing", log_density)


def process_sd(model: ProductionDesign, sigma: Tensor) -> Tensor:
    return pt.switch(model.is_noisy, sigma, QUIET_SD)


def _add_status(
    depletion: Tensor, capacity: Tensor, catch: Tensor, bmsy: Tensor, fmsy: Tensor, fished: Tensor = None
) -> Tensor:
    """Add the reference points and each year's status, and return the stock.

    F is the catch over the stock ``fished``, which is by default the opening one.
    """
    depletion = pm.Deterministic("depletion", depletion, dims="year")
    stock = pm.Deterministic("stock", capacity * depletion, dims="year")
    bmsy, fmsy = pm.Deterministic("bmsy", bmsy), pm.Deterministic("fmsy", fmsy)
    pm.Deterministic("msy", bmsy * fmsy)
    b_bmsy = pm.Deterministic("b_bmsy", stock / bmsy, dims="year")
    rate = catch / (stock[:-1] if fished is None else fished)
    f_fmsy = pm.Deterministic("f_fmsy", pt.concatenate([rate / fmsy, [np.nan]]), dims="year")
    for yearly in (stock, depletion, b_bmsy, f_fmsy):
        pm.Deterministic(f"{yearly.name}_final", yearly[-2])
    return stock


def catch_sd(model: ProductionDesign, values: Tensor) -> Tensor:
    """The log sd of each true catch about the reported one, with a spare place for the year after the last."""
    fishery = model.fishery
    given = np.hypot(model.options.catch_error, fishery.own_sd)
    if "sigma_catch" in values:
        sd = pt.sqrt(given**2 + (fishery.sd_factor * values["sigma_catch"]) ** 2)
    else:
        sd = np.where(given > 0, given, _EXACT_SD)
    sd = pt.switch(fishery.is_missing, GAP_SD, sd)
    return pt.concatenate([sd, [1.0] if model.walks else sd[-1:]])


def _add_catch(model: ProductionDesign, graph: pm.Model) -> Tensor:
    """The true catch. Its log departs from the reported one's by a normal error plus a half-normal excess."""
    if not model.has_catch_error:
        return pm.Data("catch", model.catch)
    reported = pm.Data("reported_catch", model.catch)
    if "sigma_catch" in model.priors.parameters:
        add_parameter(model.priors, "sigma_catch")
    error, excess = catch_sd(model, graph), model.options.under_reporting * np.append(~model.fishery.is_missing, True)
    if not excess.any():
        log_factor = pm.Normal("log_catch_factor", sigma=error, dims="year")
    elif model.options.catch_error or model.walks:
        sigma = pt.sqrt(error**2 + excess**2)
        log_factor = pm.SkewNormal("log_catch_factor", sigma=sigma, alpha=excess / error, dims="year")
    else:
        log_factor = pm.HalfNormal("log_catch_factor", sigma=excess, dims="year")
    return pm.Deterministic("catch", pt.concatenate([reported * pt.exp(log_factor[:-1]), [np.nan]]), dims="year")[:-1]


def _add_soft_bounds(model: ProductionDesign, graph: pm.Model) -> None:
    """JABBA also holds estimated standard deviations below 0.2 for the process, and below 1 for surveys."""
    penalty = (model.is_bounded * dynamics.soft_bound_penalty(graph["log_depletion"], *model.log_bounds)).sum()
    for name, limit in (("sigma_proc", 0.2), ("sigma_obs", 1.0)):
        if model.is_jabba and not all(prior.is_fixed for prior in model.priors.of(name)):
            log_sigma = pt.log(pt.maximum(graph[name], 1e-20))
            penalty += dynamics.soft_bound_penalty(log_sigma, -NO_BOUND, math.log(limit)).sum()
    pm.Potential("soft_bounds", -penalty)


def _add_status_priors(model: ProductionDesign, graph: pm.Model) -> None:
    """Each is a density of the status's logarithm, scaled to be at most one."""
    for each in model.status_priors:
        prior, status = model.priors[each.name], pm.Deterministic(each.name, graph[each.quantity][each.step])
        points = prior.quantile(np.linspace(1e-4, 1 - 1e-4, 1000))
        peak = np.max(prior.log_density(points) + np.log(points)) + math.log(prior.mass)
        log_density = prior_log_density(model.priors, each.name, status) + pt.log(status) - peak
        inside = (status > prior.support[0]) & (status < prior.support[1])
        pm.Potential(f"{each.name}_prior", pt.switch(inside, log_density, -np.inf))


def log_stock_at_surveys(model: StockDesign, stock: Tensor, steps: int = 1) -> Tensor:
    """``stock`` is at the start of every step. A survey between two of them sees a log-linear change."""
    passed = np.minimum((model.survey_time * steps).astype(int), steps - 1)
    at, time = model.survey_step * steps + passed, model.survey_time * steps - passed
    now = pt.log(stock[at])
    if not time.any():
        return now
    following = pt.log(stock[at + (time > 0)])
    # An extinct stock's logarithm must not meet a weight of zero.
    return pt.switch(time == 0, now, pt.switch(time == 1, following, (1 - time) * now + time * following))


def survey_sd(model: StockDesign, values: Tensor) -> Tensor:
    """The standard deviation of each survey's logarithm."""
    return np.sqrt(model.survey_variance + (model.survey_factor * values["sigma_obs"][..., model.survey_series]) ** 2)


def survey_log_q(model: StockDesign, values: Tensor) -> Tensor:
    """The log catchability of each survey: zero for an absolute abundance."""
    if not (count := len(model.coords["index"])):
        return 0.0
    return np.log(values["q"])[..., np.minimum(model.survey_index, count - 1)] * (model.survey_index < count)


def observe_surveys(model: StockDesign, log_stock: Tensor) -> None:
    """Add the observation parameters, and the surveys of a log stock that has one value for each."""
    graph = pm.modelcontext(None)
    for name in (name for name in ("q", "sigma_obs", "nu") if name in model.priors.parameters and name not in graph):
        add_parameter(model.priors, name)
    if model.observations.empty:
        return
    mean, sd = log_stock + survey_log_q(model, graph), survey_sd(model, graph)
    if (efforts := np.flatnonzero(model.is_effort)).size:
        mean = mean[efforts].set(pt.log(graph["catch"][model.survey_step[efforts]]) - mean[efforts])  # E = F / q.
    pm.Deterministic("y_expected", pt.exp(mean), dims="observation")
    values = pm.Data("survey_value", model.observations["value"].to_numpy(float), dims="observation")
    if "nu" in graph:
        pm.CustomDist("y", graph["nu"], mean, sd, dist=_log_t, logp=_log_t_density, observed=values, dims="observation")
    else:
        pm.LogNormal("y", mean, sd, observed=values, dims="observation")


def _log_t(nu: Tensor, mean: Tensor, scale: Tensor, size: Tensor) -> Tensor:
    return pt.exp(pt.clip(mean + scale * pm.StudentT.dist(nu=nu, size=size), -300, 300))


def _log_t_density(value: Tensor, nu: Tensor, mean: Tensor, scale: Tensor) -> Tensor:
    return pm.logp(pm.StudentT.dist(nu=nu, mu=mean, sigma=scale), pt.log(value)) - pt.log(value)
