"""The two surplus production models in PyMC. The curves are in ``dynamics``, and the yearly step in ``design``."""

import math

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from stockbayes.core.graphs import markov_chain, new_model, prepend, through_years, wall
from stockbayes.core.prior_graph import add_parameter, prior_log_density
from stockbayes.core.types import Tensor
from stockbayes.production import dynamics
from stockbayes.production.design import StockDesign
from stockbayes.production.ssra import SSRADesign
from stockbayes.production.state_space import NO_BOUND, QUIET_SD, ProductionDesign


def ssra_model(model: SSRADesign) -> pm.Model:
    """Equation numbers are those of Korzhev & Zabavnikov (2017)."""
    with new_model(model) as graph:
        r, capacity, start = (add_parameter(model.priors, name) for name in ("r", "K", "initial_depletion"))
        catch = pm.Data("catch", model.catch)

        def step(depletion: Tensor, taken: Tensor) -> dict[str, Tensor]:
            return {"depletion": pt.maximum(model.step(depletion, taken / capacity, graph), 0)}  # Eq 3.

        later = through_years(step, {"depletion": start}, taken=catch)["depletion"]
        stock = _add_status(prepend(start, later), capacity, catch, bmsy=capacity / 2, fmsy=r / 2)
        # That the catches were taken shows that the stock outlived them.
        pm.Potential("survival", wall(later.min() > 0))
        observe_surveys(model, log_stock_at_surveys(model, stock))  # Eqs 5 and 6.
    return graph


def production_model(model: ProductionDesign) -> pm.Model:
    """The model of Meyer & Millar (1999), with the extensions of Winker et al. (2018)."""
    with new_model(model) as graph:
        r, capacity, shape, start, sigma = (
            add_parameter(model.priors, name) for name in ("r", "K", "shape", "initial_depletion", "sigma_proc")
        )
        catch = _add_catch(model)
        mean, rates = next_log_depletion(model), (catch / capacity, r, shape)
        states = markov_chain("log_depletion", mean, pt.log(start), process_sd(model, sigma), *rates, dims="year")
        pm.Deterministic("process_deviation", states - prepend(pt.log(start), mean(states[:-1], *rates)), dims="year")
        stock = _add_status(pt.exp(states), capacity, catch, bmsy=capacity * dynamics.bmsy_share(shape), fmsy=r / shape)
        observe_surveys(model, log_stock_at_surveys(model, stock))
        _add_soft_bounds(model, graph)
        _add_status_priors(model, graph)
    return graph


def next_log_depletion(model: ProductionDesign) -> Tensor:
    """The function that gives the mean of next year's log depletion."""

    def mean(log_depletion: Tensor, removal: Tensor, r: Tensor, shape: Tensor) -> Tensor:
        following = model.step(pt.exp(log_depletion), removal, {"r": r, "shape": shape})
        return pt.log(pt.maximum(following, dynamics.DEPLETION_FLOOR))

    return mean


def process_sd(model: ProductionDesign, sigma: Tensor) -> Tensor:
    return pt.switch(model.is_noisy, sigma, QUIET_SD)


def _add_status(depletion: Tensor, capacity: Tensor, catch: Tensor, bmsy: Tensor, fmsy: Tensor) -> Tensor:
    """Add the reference points and each year's status, and return the stock. F is the catch over the opening stock."""
    depletion = pm.Deterministic("depletion", depletion, dims="year")
    stock = pm.Deterministic("stock", capacity * depletion, dims="year")
    bmsy, fmsy = pm.Deterministic("bmsy", bmsy), pm.Deterministic("fmsy", fmsy)
    pm.Deterministic("msy", bmsy * fmsy)
    b_bmsy = pm.Deterministic("b_bmsy", stock / bmsy, dims="year")
    f_fmsy = pm.Deterministic("f_fmsy", pt.concatenate([catch / stock[:-1] / fmsy, [np.nan]]), dims="year")
    for yearly in (stock, depletion, b_bmsy, f_fmsy):
        pm.Deterministic(f"{yearly.name}_final", yearly[-2])
    return stock


def _add_catch(model: ProductionDesign) -> Tensor:
    """The true catch. Its log departs from the reported one's by a normal error plus a half-normal excess."""
    if not model.has_catch_error:
        return pm.Data("catch", model.catch)
    reported = pm.Data("reported_catch", model.catch)
    error, excess = model.options.catch_error, model.options.under_reporting
    if error and excess:
        log_factor = pm.SkewNormal(
            "log_catch_factor", sigma=math.hypot(error, excess), alpha=excess / error, dims="year"
        )
    else:
        log_factor = (pm.Normal if error else pm.HalfNormal)("log_catch_factor", sigma=error or excess, dims="year")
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


def log_stock_at_surveys(model: StockDesign, stock: Tensor) -> Tensor:
    """A survey part-way through a year sees a stock that is log-linear between the starts of two years."""
    now, time = pt.log(stock[model.survey_step]), model.survey_time
    if not time.any():
        return now
    following = pt.log(stock[model.survey_step + (time > 0)])
    # An extinct stock's logarithm must not meet a weight of zero.
    return pt.switch(time == 0, now, pt.switch(time == 1, following, (1 - time) * now + time * following))


def survey_sd(model: StockDesign, values: Tensor) -> Tensor:
    """The standard deviation of each survey's logarithm."""
    return np.sqrt(model.survey_variance + values["sigma_obs"][..., model.survey_series] ** 2)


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
