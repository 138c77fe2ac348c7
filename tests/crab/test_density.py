"""The recorded log density against NumPy, SciPy, PyMC and finite differences."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma, gammaln
from stockbayes.crab.tape import Tape
from stockbayes.crab.tape_program import CODES

from stockbayes.crab import tape_kernel
from stockbayes.crab.model import Crab
from stockbayes.crab.population.dynamics import History
from stockbayes.samplers.density import Density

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


def test_the_kernel_and_the_tape_number_operations_alike():
    assert [getattr(tape_kernel, name.upper()) for name in CODES] == list(range(len(CODES)))


@pytest.mark.parametrize("x", [1e-6, 0.3, 5.9, 6.1, 400.0])
def test_the_slope_of_log_gamma(x):
    tape = Tape(1)
    program = tape.program([gammaln(tape.inputs)])
    arguments = np.array([x]), *program
    outputs, values = tape_kernel.forward(*arguments)
    assert tape_kernel.adjoint(*arguments, outputs, values, np.ones(1), values)[0] == pytest.approx(
        digamma(x), rel=1e-9
    )


@pytest.fixture(scope="module", params=MODELS)
def compiled(request):
    model = MODELS[request.param]()
    return model, Density(model.sampling_model(), model.sampled_names())


def test_the_gradient_matches_finite_differences(compiled):
    model, density = compiled
    position = model.coordinates.start(np.random.default_rng(1))
    differences = [(density(position + h)[0] - density(position - h)[0]) / 2e-5 for h in 1e-5 * np.eye(density.size)]
    assert density(position)[1] == pytest.approx(differences, rel=1e-4, abs=1e-4)


def test_the_density_is_prior_times_likelihood_times_jacobian(compiled):
    model, density = compiled
    rng, free, gaps = np.random.default_rng(2), len(model.priors.free), []
    for _ in range(3):
        position = model.coordinates.start(rng)
        steps = 1e-6 * np.eye(density.size)[:free]
        above, below = (density.values(position + s * steps)["estimated"][:, 1:] for s in (1, -1))
        draws = model.complete(density.values(position[None]))
        expected = model.priors.log_density(draws) + model.log_likelihood(draws).sum()
        expected += np.linalg.slogdet((above - below) / 2e-6)[1] + stats.norm.logpdf(position[free:]).sum()
        gaps.append(density(position)[0] - expected[0])
    assert np.ptp(gaps) < 1e-4


def test_a_composition_is_dirichlet_multinomial():
    model = Crab("crab-simulated")
    draws = model.draw_prior(1, np.random.default_rng(1))
    history, term = History(model.rates(draws)), model.terms[-1]
    alpha = draws["theta"][0, 0] * 280 * term.shares(history)[0]
    expected = stats.dirichlet_multinomial.logpmf(np.rint(280 * term.observed).astype(int), alpha, 280)
    assert model.log_likelihood(draws)[0, -1] == pytest.approx(expected)


def test_the_plain_pymc_model_has_the_same_likelihood():
    model = Crab("crab-simulated", {"effort[2003]": 1e5}, burn_in=1, end_year=2004)
    graph, draws = model.pymc, model.draw_prior(1, np.random.default_rng(1))
    assert [variable.name for variable in graph.observed_RVs] == ["y", "sizes"]
    import pymc as pm
    from pytensor.compile import Mode

    from stockbayes.core.prior_graph import variable_values

    values = variable_values(model.priors, draws) | {name: draws[name][0] for name in model.latent_shapes}
    plain = pm.model.transform.conditioning.remove_value_transforms(graph)
    found = plain.compile_fn(
        plain.observedlogp, inputs=plain.value_vars, mode=Mode("py", None), on_unused_input="ignore"
    )
    change_of_scale = sum(getattr(term, "log_slope", 0) for term in model.terms)
    assert found(values) + change_of_scale == pytest.approx(model.log_likelihood(draws).sum())
