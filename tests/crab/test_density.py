"""The log density against SciPy, PyMC and finite differences."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from checks import density_of, log_density_by_pymc
from stockbayes.crab import coordinates
from stockbayes.crab.model import Crab
from stockbayes.crab.simulation import size_samples
from stockbayes.samplers.density import Density
from stockbayes.samplers.verification import find_start

MODELS = {
    "default": lambda: Crab("sakhalin-crab", burn_in=2),
    "paper": lambda: Crab("sakhalin-crab", config="mikheev-2003", printed_forms="eq3,eq8,eq11,eq16", burn_in=0),
    "catches": lambda: Crab("crab-simulated", {"sigma_r": "Gamma(4, 8)", "rho_r": "Normal(0, 0.4)"}, burn_in=2),
    "direct": lambda: Crab(
        "crab-simulated",
        {"steepness": 0.7, "fishing_period": "LogitNormal(0, 0.3)"},
        **{"recruitment": "direct", "sexes": "separate", "start": "fished", "catch_kind": "minimum", "burn_in": 2},
        **{"mortality_blocks": "2003-2004", "fishery_selectivity": "logistic", "errors": "normal"},
    ),
}


@pytest.fixture(scope="module", params=MODELS)
def ready(request):
    model = MODELS[request.param]()
    return model, density_of(model)


def test_the_gradient_matches_finite_differences(ready):
    model, density = ready
    position = find_start(model, density, np.random.default_rng(1))
    differences = [(density(position + h)[0] - density(position - h)[0]) / 2e-5 for h in 1e-5 * np.eye(density.size)]
    assert density(position)[1] == pytest.approx(differences, rel=1e-4, abs=1e-4)


def test_the_density_is_prior_times_likelihood_times_jacobian(ready):
    model, density = ready
    rng, gaps = np.random.default_rng(2), []

    def natural(positions):
        draws = model.complete(density.values(positions))
        noise = [draws[name].reshape(len(positions), -1) for name in model.latent_shapes]
        return draws, np.hstack([model.priors.pack(draws), *noise])

    for _ in range(3):
        position = find_start(model, density, rng)
        above, below = (natural(position + sign * 1e-6 * np.eye(density.size))[1] for sign in (1, -1))
        draws, vector = natural(position[None])
        expected = model.priors.log_density(draws) + model.log_likelihood(draws).sum()
        expected += (
            np.linalg.slogdet((above - below) / 2e-6)[1] + stats.norm.logpdf(vector[0, len(model.priors.free) :]).sum()
        )
        gaps.append(density(position)[0] - expected[0])
    assert np.ptp(gaps) < 1e-4


def test_a_composition_is_dirichlet_multinomial():
    model, rng = Crab("crab-simulated"), np.random.default_rng(1)
    draws, last = model.draw_prior(1, rng), model.observations.iloc[-1]
    alpha = draws["theta"][0, 0] * 280 * size_samples(model, draws, rng)[last["label"]][0][0]
    expected = stats.dirichlet_multinomial.logpmf(
        np.rint(280 * model.size_bins(last)["proportion"]).astype(int), alpha, 280
    )
    assert model.log_likelihood(draws)[0, -1] == pytest.approx(expected)


def test_pymc_gives_the_model_the_same_density():
    model = Crab("crab-simulated", {"effort[2003]": 1e5}, burn_in=1, end_year=2004)
    graph, draws = model.pymc, model.draw_prior(1, np.random.default_rng(1))
    assert [variable.name for variable in graph.observed_RVs] == ["y", "sizes"]
    values = model.variable_values(draws) | {name: draws[name] for name in model.latent_shapes}
    noise = sum(stats.norm.logpdf(draws[name]).sum() for name in model.latent_shapes)
    expected = model.priors.log_density(draws)[0] + noise + model.log_likelihood(draws).sum()
    assert log_density_by_pymc(graph)({name: each[0] for name, each in values.items()}) == pytest.approx(expected)


def test_recruits_in_numbers_have_the_jacobian_of_finite_differences():
    model = Crab("crab-simulated", {"rho_r": "Normal(0, 0.4)"}, recruitment="direct", burn_in=4)
    assert coordinates.seen_cohorts(model).tolist() == [False] * 2 + [True] * 14
    density = Density(model.pymc, changes={"recruits": partial(coordinates.recruits_in_numbers, model)})
    own, gaps = density.slices["recruit_position"], []
    for seed in range(3):
        position = find_start(model, density, np.random.default_rng(seed))
        moved = density.values(position + np.eye(density.size)[own])["recruit_deviation"]
        slopes = moved - density.values(position[None])["recruit_deviation"]
        (stated,) = density.evaluate([density.coordinates.changes_log_jacobian], position[None])
        gaps.append(np.linalg.slogdet(slopes)[1] - stated[0])
    assert np.ptp(gaps) < 1e-8


def test_the_default_prior_keeps_clear_of_the_pole_in_mortality():
    """Beside the pole the example has a second mode, with a mortality of age 0 above 100 a year."""
    model = Crab("crab-simulated")
    values = SimpleNamespace(k=0.25, a_m=7.0, a0=model.priors["a0"].support[1])
    assert model.natural_mortality(np.zeros(1), values) < 25
    for preset in ("first-release", "uncapped-a0"):
        assert Crab("crab-simulated", config=preset).priors["a0"].support[1] == 0
