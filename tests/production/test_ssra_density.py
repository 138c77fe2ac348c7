"""SSRA's densities, with no sampling, against plain loops and finite differences."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stockbayes as sb
from checks import assert_gradient, density_of
from stockbayes.backend.functions import over_draws
from stockbayes.production.coordinates import extinction_wall

CATCH = [30.0, 80, 0, 120, 60, 90]
TABLES = [
    pd.DataFrame({"year": range(2000, 2006), "catch": CATCH}),
    pd.DataFrame({"year": [2001, 2001, 2006], "abundance": [700, 760, 500], "abundance_cv": [0.1, 0.2, 0.3]}),
    pd.DataFrame({"year": [2000, 2003, 2005], "index": [3.1, 2.7, 1.9]}),
]
PRIORS = {"r": "Normal(0.2, 0.1)", "K": "Uniform(100, 3000)", "q": "LogNormal(-5, 2)", "sigma_obs": "Gamma(2, 8)"}
POINT = {"r": 0.25, "K": 900.0, "initial_depletion": 0.8, "q": np.array([0.004]), "sigma_obs": np.array([0.15, 0.3])}


def loop(r, capacity, start, catches):
    stock = [start * capacity]
    for catch in catches:
        stock.append(stock[-1] + r * stock[-1] * (1 - stock[-1] / capacity) - catch)
        if stock[-1] <= 0:
            return None
    return stock


def plain_log_likelihood():
    stock = loop(0.25, 900, 0.8, CATCH)
    surveys = [(700, 1, 0.1), (760, 1, 0.2), (500, 6, 0.3)]
    terms = [stats.lognorm.logpdf(y, np.sqrt(np.log(1 + cv**2) + 0.15**2), scale=stock[t]) for y, t, cv in surveys]
    return terms + [stats.lognorm.logpdf(y, 0.3, scale=0.004 * stock[t]) for y, t in [(3.1, 0), (2.7, 3), (1.9, 5)]]


@pytest.fixture(scope="module")
def model():
    return sb.SSRA(TABLES, PRIORS, start="fished")


def one_draw(**changes):
    return {name: np.array([value]) for name, value in (POINT | changes).items()}


def test_the_outputs_match_a_plain_loop(model):
    draws, stock = model.complete(one_draw()), loop(0.25, 900, 0.8, CATCH)
    np.testing.assert_allclose(draws["stock"][0], stock)
    np.testing.assert_allclose(model.log_likelihood(draws)[0], plain_log_likelihood())
    assert model.total_log_likelihood(one_draw())[0] == pytest.approx(sum(plain_log_likelihood()))
    assert draws["msy"][0] == pytest.approx(0.25 * 900 / 4)
    assert draws["b_bmsy_final"][0] == pytest.approx(stock[5] / 450)
    assert draws["f_fmsy_final"][0] == pytest.approx(90 / stock[5] / 0.125)


def test_the_pymc_model_matches_a_plain_loop_and_rules_out_extinction(model):
    graph = pm.model.transform.conditioning.remove_value_transforms(model.pymc)
    log_density = graph.compile_logp(mode="FAST_COMPILE")
    log_prior = (
        stats.truncnorm.logpdf(0.25, -2, np.inf, 0.2, 0.1)
        - np.log(2900 * 0.9)
        + stats.lognorm.logpdf(0.004, 2, scale=np.exp(-5))
        + stats.gamma.logpdf([0.15, 0.3], 2, scale=1 / 8).sum()
    )
    assert log_density(POINT) == pytest.approx(log_prior + sum(plain_log_likelihood()))
    assert model.priors.log_density(one_draw())[0] == pytest.approx(log_prior)
    assert log_density(POINT | {"K": 200.0}) == -np.inf


def test_dying_with_the_last_catch_has_zero_probability():
    table = pd.DataFrame({"year": [1, 2], "catch": [0, 100], "abundance": [100, None]})
    model = sb.SSRA(table, {"r": 0.2, "sigma_obs": 0.2})
    likelihood = model.total_log_likelihood(model.priors.unpack(np.array([[100.0], [100.001]])))
    assert likelihood[0] == -np.inf
    assert np.isfinite(likelihood[1])


def test_the_sampling_coordinates_give_the_same_posterior(model):
    density = density_of(model)
    differences = []
    for position in np.random.default_rng(1).normal(-0.5, 0.7, (5, density.size)):
        assert_gradient(density, position)
        moves = 1e-6 * np.eye(density.size)
        above, below = (model.priors.pack(density.values(position + sign * moves)) for sign in (1, -1))
        log_jacobian = np.linalg.slogdet((above - below) / 2e-6)[1]
        draw = density.values(position[None])
        natural = model.priors.log_density(draw) + model.total_log_likelihood(draw)
        differences.append(density(position)[0] - natural[0] - log_jacobian)
    assert np.ptp(differences) < 1e-5


@settings(max_examples=30)
@given(st.floats(0.01, 2.5), st.floats(0.05, 1.5), st.lists(st.floats(0, 100), min_size=1, max_size=80))
def test_no_surviving_stock_lies_beyond_the_wall(model, r, start, catches):
    catches = np.array([*catches, 1.0])
    found = over_draws(lambda values: {"wall": extinction_wall(model, values)})
    (wall,) = found({"r": np.array([r]), "initial_depletion": np.array([start]), "catch": catches[None]})["wall"]
    assert all(loop(r, share * wall, start, catches) is None for share in (0.3, 0.9, 1 - 1e-9))
    if r <= 1 and start <= 1:
        assert loop(r, wall * (1 + 1e-4), start, catches) is not None


def test_windows_and_exclusions():
    model = sb.SSRA(TABLES, start_year=2001, end_year=2004, exclude="abundance:2001#2")
    assert model.catch.tolist() == CATCH[1:5]
    assert model.observations["value"].tolist() == [700, 2.7]
    assert "earlier catches" in model.cautions[0]
    assert sb.SSRA(TABLES, exclude=["index", 2006]).observations["value"].tolist() == [700, 760]
    for options, message in [
        ({"exclude": 2002}, "matches no observation"),
        ({"exclude": "indx:2000"}, "Did you mean 'index'"),
        ({"start_year": 1990}, "catches run from 2000"),
        ({"start": "low"}, "takes unfished or fished"),
        ({"start_yr": 2001}, "Did you mean 'start_year'"),
        ({"priors": {"sigma_obs": 0}}, "'index' have no SE"),
    ]:
        with pytest.raises(sb.InputError, match=message):
            sb.SSRA(TABLES, **options)
