"""PyMC's own functions on the families' models. scripts/validation/stock_pymc.py has the slower cases."""

import gc
import weakref

import cloudpickle
import numpy as np
import pymc as pm
import pytest

import stockbayes as sb
from stockbayes.families import MODELS, model_class
from stockbayes.priors.distributions import DISTRIBUTIONS
from stockbayes.priors.graph import add_parameter
from stockbayes.priors.parameters import REAL, Priors
from stockbayes.priors.prior import Prior
from validation.stock_pymc import HARD, check_predictions, check_start

PRESETS = [(name, preset) for name in MODELS for preset in (None, *model_class(name).presets)]


@pytest.mark.parametrize(("name", "preset"), PRESETS)
def test_every_family_and_preset_has_a_finite_density_and_gradient_at_pymcs_initial_point(name, preset):
    family = model_class(name)
    # The gradients of the crab's presets are slow to derive, and are left to the script.
    is_slow = name == "crab" and preset is not None
    check_start(family(next(iter(family.examples)), config=preset), jitters=0 if preset else 10, gradient=not is_slow)


@pytest.mark.parametrize("case", HARD)
def test_priors_whose_centre_is_impossible_still_give_a_start_that_survives_jitter(case):
    check_start(HARD[case]())


def test_the_start_outlives_the_catches_by_a_plain_loop_and_goes_with_a_copy_or_an_intervention():
    model = HARD["ssra, K's prior inside the wall"]()

    def survives(capacity, r):
        stock = capacity
        for catch in model.catch:
            stock = max(stock + r * stock * (1 - stock / capacity) - catch, 0)
        return stock > 0

    graph = model.pymc
    start = graph.initial_point()
    assert survives(np.exp(start["K_log__"]), np.exp(start["r_log__"]))
    assert not survives(model.priors["K"].quantile(0.99), model.priors["r"].median)
    observed = pm.observe(graph, {"sigma_obs": [0.2]})
    for other in (graph.copy(), pm.do(graph, {"r": 0.3}), observed, cloudpickle.loads(cloudpickle.dumps(graph))):
        assert other.initial_point()["K_log__"] == start["K_log__"]


def test_a_model_whose_start_was_found_can_be_released():
    model = sb.SSRA("sakhalin-crab")
    model.pymc.initial_point()
    variables, graph = model.pymc.free_RVs[:], weakref.ref(model.pymc)
    del model
    gc.collect()
    assert variables and graph() is None


def test_every_bounded_kind_of_prior_has_a_transform():
    for kind, distribution in DISTRIBUTIONS.items():
        prior = Prior(kind, (2.0, 3.0, 4.0)[: len(distribution.parameters)])
        with pm.Model() as graph:
            add_parameter(Priors([sb.Parameter("x", "", "", prior, REAL)], {}, {}), "x")
        assert (graph.rvs_to_transforms[graph.free_RVs[0]] is None) == (prior.support == REAL), kind


@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: sb.Squirrel("amur-squirrel-simulated"),
        lambda: sb.FurSeal("tyuleniy-simulated", end_year=1975, robust=False),
        HARD["production, narrow status"],
    ],
    ids=["squirrel", "fur-seal", "production"],
)
def test_pymcs_nuts_runs_and_its_log_density_is_the_one_that_from_idata_expects(make):
    """In PyTensor's Python mode, which is slow to run but needs no compiling."""
    model, plainly = make(), {"compile_kwargs": {"mode": "FAST_COMPILE"}}
    idata = pm.sample(
        4, tune=2, chains=2, cores=1, max_treedepth=1, random_seed=1, quiet=True, model=model.pymc, **plainly
    )
    assert np.ptp(idata.sample_stats["lp"].values) > 1
    assert "log density" in model.from_idata(idata).details["checked"]
    check_predictions(model, idata, **plainly)
