"""Where chains start under vague priors, and what is said when they cannot."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import stockbayes as sb

TABLE = pd.DataFrame({"year": range(2000, 2008), "catch": 100.0, "index": [9, 8.2, 8.5, 7.1, 7.4, 6, 6.3, 5.5]})
VAGUE = ["RootInverseGamma(0.001, 0.001)", "Gamma(0.001, 0.001)", "Uniform(0, 1e9)", "HalfCauchy(1000)"]


def starts(model, name):
    shares = np.random.default_rng(1).uniform(0.1, 0.9, (50, len(model.priors.free)))
    return model.priors.starts(shares)[name]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prior", VAGUE)
@pytest.mark.parametrize("name", ["r", "sigma_proc", "sigma_obs"])
def test_a_vague_prior_starts_where_the_default_would(name, prior):
    np.testing.assert_allclose(starts(sb.Production(TABLE, {name: prior}), name), starts(sb.Production(TABLE), name))


@pytest.mark.parametrize("prior", ["LogNormal(median=1e7, sigma=0.3)", "Uniform(5e6, 6e6)", "Normal(500, 10)"])
def test_an_informed_prior_starts_within_itself(prior):
    model = sb.Production(TABLE, {"K": prior})
    assert (np.abs(model.priors["K"].cdf(starts(model, "K")) - 0.5) <= 0.4).all()


@pytest.mark.parametrize("prior", VAGUE[:2])
def test_catchability_is_not_centred_on_a_vague_priors_absurd_median(prior):
    assert 1e-3 < sb.Production(TABLE, {"K": prior}).priors["q"].median / sb.Production(TABLE).priors["q"].median < 1e3


def test_a_family_that_starts_from_prior_draws_starts_near_its_data():
    model = sb.Squirrel("amur-squirrel-simulated", {"sigma_proc": VAGUE[0], "a": VAGUE[1]})
    start = model.starting_values(np.random.default_rng(1))
    assert start["sigma_proc_squared"] < 1 and 0.1 < start["a"] < 50


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (lambda graph: pt.switch(graph["r"] > 1e6, 0.0, -np.inf), "The model's term 'added' rules them out.$"),
        (lambda graph: pt.sqrt(pt.maximum(graph["r"] - 1e6, 0) * graph["r"]), "its slope is infinite"),
    ],
)
def test_a_failure_to_start_names_its_cause(term, cause):
    model = sb.Production(TABLE).extend(lambda graph: pm.Potential("added", term(graph)))
    with pytest.raises(sb.SamplingError, match=cause):
        model.fit(seed=1)
