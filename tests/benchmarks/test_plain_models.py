"""The benchmark's baselines are the library's models. Being written apart from them, they also check its equations."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import stockbayes as sb
from benchmarks.cases import CASES
from benchmarks.plain import plain_model
from fur_seal.herds import harvest_log_weight


def log_densities(model, values):
    """The plain model's terms by name, at values of its free variables. Interpreted, to save compiling."""
    graph, mode = plain_model(model), pytensor.compile.Mode("py", None)
    point = []
    for rv in graph.free_RVs:
        value, transform = pt.as_tensor(values[rv.name], dtype="float64"), graph.rvs_to_transforms[rv]
        point.append((transform.forward(value, *rv.owner.inputs) if transform else value).eval(mode=mode))
    terms = pytensor.function(graph.value_vars, graph.logp(jacobian=False, sum=False), mode=mode)(*point)
    return graph, {rv.name: term.sum() for rv, term in zip(graph.basic_RVs + graph.potentials, terms, strict=True)}


def one_draw(model, seed):
    return {name: values[0] for name, values in model.draw_possible(1, np.random.default_rng(seed)).items()}


def likelihood(model, draw):
    return model.log_likelihood({name: np.asarray(value)[None] for name, value in draw.items()}).sum()


def plain_likelihood(model, values):
    graph, terms = log_densities(model, values)
    return sum(terms[rv.name] for rv in graph.observed_RVs)


@pytest.mark.parametrize("seed", [1, 2])
def test_crab(seed):
    model = CASES["crab"].model()
    draw = one_draw(model, seed)
    assert plain_likelihood(model, draw) == pytest.approx(likelihood(model, draw), rel=1e-7)


def test_cohort(third_party):
    model = CASES["cohort"].model()
    draw = model.complete({"n_start": np.array([1.7e6]), "m": np.array([0.13]), "m0": np.array([0.27])})
    draw = {name: values[0] for name, values in draw.items()}
    assert draw["one_plus"].min() > 1e5
    assert plain_likelihood(model, draw) == pytest.approx(likelihood(model, draw), rel=1e-7)


def test_squirrel():
    model = CASES["squirrel"].model()
    draw = one_draw(model, 1)
    harvested = draw["stock"] - draw["harvest"]
    crop = model.seasons.crop
    b = draw["b0"] - draw["b1"] * crop[:-1] - draw["b2"] * crop[1:]
    shocks = (np.log(draw["stock"][1:] / (draw["a"] * harvested[:-1])) + b * harvested[:-1]) / draw["sigma_proc"]
    assert plain_likelihood(model, draw | {"process_shock": shocks}) == pytest.approx(likelihood(model, draw), rel=1e-6)


def test_fur_seal_has_the_same_posterior():
    """The library's density is over juvenile deviations and the plain one's over log recruits."""
    model = sb.FurSeal("tyuleniy-simulated", end_year=1972)
    draws = model.draw_prior(2, np.random.default_rng(1))
    draws = model.complete(draws)
    herd, complete, differences = model.herd, model.herd.complete, []
    for at in range(2):
        d = {name: values[at] for name, values in draws.items()}
        values = d | {
            "bachelor_z": d["bachelor_deviation"],
            "bull_z": d["bull_deviation"],
            "young_z": d["juvenile_deviation"][complete:],
            "log_pups": np.log(d["pups"]),
            "first_bulls": d["bulls"][0],
            "early": d["recruits"][1:7] - herd.later_harvest[1:7],
            "log_recruits": np.log(d["recruits"][7:]),
        }
        sigma = d["sigma_start"]
        stated = (
            likelihood(model, d)
            + harvest_log_weight(model, draws)[at]
            + sum(each.prior.log_density(each.of(draws))[at] for each in model.priors.free)
            + sum(stats.norm.logpdf(d[f"{stage}_deviation"]).sum() for stage in model.coords["stage"])
            + stats.norm.logpdf(values["log_pups"][0], np.log(d["pups_start"]), sigma)
            + stats.norm.logpdf(np.diff(values["log_pups"]), 0, d["sigma_pups"]).sum()
            + stats.lognorm.logpdf(d["bulls"][0], sigma, scale=d["bulls_start"])
            + stats.lognorm.logpdf(values["early"], sigma, scale=d["early_recruitment"] * d["bulls"][0]).sum()
        )
        nudged = {name: each[at : at + 1].copy() for name, each in draws.items()}
        nudged["juvenile_deviation"] += 1e-6
        left = model.complete(nudged)["recruits"][0, 7:]
        log_jacobian = np.log((np.log(left) - values["log_recruits"]) / 1e-6).sum()
        differences.append(sum(log_densities(model, values)[1].values()) + log_jacobian - stated)
    assert differences == pytest.approx([0, 0], abs=1e-3)
