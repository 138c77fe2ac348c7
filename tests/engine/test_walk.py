"""The engine's densities, gradients and draws, against PyMC's own and against finite differences."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from checks import assert_gradient
from stockbayes._engine.elementwise import SCALAR
from stockbayes.backend.functions import Functions, over_draws
from stockbayes.core.graphs import markov_chain
from stockbayes.samplers.density import Density
from stockbayes.samplers.whitening import DenseWhitening, LowRankWhitening

UNARY = [
    "exp",
    "expm1",
    "log",
    "log1p",
    "log2",
    "log10",
    "sqrt",
    "sin",
    "cos",
    "tanh",
    "arctan",
    "erf",
    "erfc",
    "erfcx",
]
UNARY += [
    "gammaln",
    "sigmoid",
    "softplus",
    "sqr",
    "abs",
    "reciprocal",
    "neg",
    "sign",
    "floor",
    "ceil",
    "isnan",
    "isinf",
]
BINARY = ["add", "sub", "mul", "true_div", "pow", "maximum", "minimum", "lt", "le", "gt", "ge", "eq", "neq"]
FUNCTIONS = {
    **{name: lambda a, b, name=name: getattr(pt, name)(a) for name in UNARY},
    **{name: getattr(pt, name) for name in BINARY},
    "log1mexp": lambda a, b: pt.log1mexp(-a),
    "clip": lambda a, b: pt.clip(a, 0.5, b + 0.5),
    "switch": lambda a, b: pt.switch((a > b) & ~(a > 2 * b) | (b > 5), pt.log(a - b + 5), b),
    "second": pt.second,
    "identity": lambda a, b: pt.identity(a),
}


def test_every_scalar_operation_is_tried():
    assert {name.lower() for name in SCALAR} == {name.replace("_", "") for name in FUNCTIONS}


@pytest.fixture(scope="module", params=FUNCTIONS)
def operation(request):
    with pm.Model() as graph:
        pm.Potential("value", FUNCTIONS[request.param](pm.Flat("a"), pm.Flat("b")).astype("float64"))
    return Density(graph), graph.compile_logp(mode="FAST_COMPILE")


@given(st.floats(0.05, 3), st.floats(0.05, 3))
def test_each_scalar_operation_has_pytensors_value_and_the_slope_of_that(operation, a, b):
    density, by_pymc = operation
    assert density.engine == 0
    assert density(np.array([a, b]))[0] == pytest.approx(by_pymc({"a": a, "b": b}), rel=1e-12, abs=1e-15)
    # Away from every kink.
    assert_gradient(density, np.array([np.round(a, 1) + 0.013, np.round(b, 1) + 0.027]))


@pytest.mark.parametrize(
    ("name", "x"), [("gammaln", 1e-6), ("gammaln", 400.0), ("erfcx", 24.0), ("erfcx", 26.0), ("softplus", 800.0)]
)
def test_special_functions_far_out(name, x):
    with pm.Model() as graph:
        pm.Potential("value", getattr(pt, name)(pm.Flat("a")))
    value, (slope,) = Density(graph)(np.array([x]))
    assert value == pytest.approx(graph.compile_logp(mode="FAST_COMPILE")({"a": x}), rel=1e-10)
    assert slope == pytest.approx(graph.compile_dlogp(mode="FAST_COMPILE")({"a": x})[0], rel=1e-7)


def hierarchy():
    spread, level = pm.HalfCauchy("spread", 1), pm.TruncatedNormal("level", 0, 2, lower=-1)
    effects = pm.Normal("effects", level, spread, shape=3)
    design, groups = np.arange(12.0).reshape(4, 3) / 10, [0, 2, 2, 1]
    pm.NegativeBinomial(
        "counts", mu=pt.exp(design @ effects + effects[groups]), alpha=pm.Gamma("alpha", 2, 1), observed=[0, 3, 9, 1]
    )
    pm.Binomial("tags", 40, logit_p=effects.mean(), observed=7)


def mixture():
    means = pm.Normal("means", [-1, 1], 1, transform=pm.distributions.transforms.ordered)
    pm.NormalMixture("y", pm.Dirichlet("weights", [1, 2]), means, 0.7, observed=[-1.2, 0.3, 2.0])
    pm.Censored("z", pm.Normal.dist(means[0], 1), lower=-1, upper=None, observed=[-1, 0.5])


def series():
    rho, start = pm.Uniform("rho", -1, 1), pm.Normal("start", shape=2)
    values = pytensor.scan(
        lambda shock, two_back, last, rho: (rho * last - 0.2 * two_back + shock, last**2),
        sequences=[pm.Normal("shocks", shape=4)],
        outputs_info=[{"initial": start, "taps": [-2, -1]}, None],
        non_sequences=[rho],
        return_updates=False,
    )
    walk = pm.GaussianRandomWalk("walk", sigma=pm.Exponential("sd", 1), init_dist=pm.Normal.dist(), shape=4)
    pm.StudentT(
        "y", pm.Gamma("nu", 2, 0.1), mu=values[0].cumsum() + pt.special.softmax(values[1]) + walk, observed=[1, 2, 0, 1]
    )


def chain():
    rate = pm.Beta("rate", 2, 2)
    states = markov_chain(
        "x", lambda x, rate, push: rate * x + push, rate, np.array([1, 0.5, 0.2]), rate, np.array([1.0, 2]), dims=None
    )
    pm.Poisson("y", pt.exp(states[::-1][1].set(rate)), observed=[3, 1, 0])


@pytest.mark.parametrize("build", [hierarchy, mixture, series, chain])
def test_a_model_has_pymcs_own_density(build):
    with pm.Model() as graph:
        build()
    density, by_pymc = Density(graph), graph.compile_logp(mode="FAST_COMPILE")
    assert density.notes == []
    for position in density.position({}) + np.random.default_rng(1).normal(0, 0.4, (3, density.size)):
        point = {
            graph.rvs_to_values[graph[each.name]].name: v[0]
            for each, v in density.coordinates.split(position[None]).items()
        }
        assert [density(position)[0], density.plain(position[None])[0]] == pytest.approx(
            [float(by_pymc(point))] * 2, rel=1e-10
        )
        assert_gradient(density, position)


@pytest.mark.parametrize("rank", [None, 0, 1, 5])
@pytest.mark.parametrize("size", [1, 8, 19])
def test_whitening_is_a_linear_change_of_variable(size, rank):
    with pm.Model() as graph:
        pm.Logistic("x", np.arange(size), 1)
    density, rng = Density(graph), np.random.default_rng(size)
    centre, point, matrix = rng.normal(size=size), rng.normal(size=size), np.tril(rng.normal(size=(size, size)))
    whitening = DenseWhitening(centre, matrix)
    if rank is not None:
        axes, scale = np.linalg.qr(matrix)[0][:rank], rng.lognormal(size=size)
        stretches = rng.lognormal(size=len(axes))
        whitening = LowRankWhitening(centre, scale, axes, stretches)
        matrix = np.diag(scale) @ (np.eye(size) + axes.T @ np.diag(stretches - 1) @ axes)
    value, gradient = density.whitened(whitening)(point)
    expected, slopes = density(position := centre + matrix @ point)
    np.testing.assert_allclose([value, *gradient], [expected, *slopes @ matrix])
    np.testing.assert_allclose(whitening.whitened_gradient(slopes), gradient)
    np.testing.assert_allclose([whitening.to_position(point), whitening.to_whitened(position)], [position, point])
    assert whitening.log_volume == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_a_parameter_out_of_range_has_zero_probability_and_an_unused_nan_does_no_harm():
    with pm.Model() as graph:
        x = pm.Flat("x")
        pm.Normal("y", pt.switch(x > 5, x * pt.sqrt(x - 5), 0), x, observed=1.0)
    density = Density(graph)
    assert density(np.array([-1.0]))[0] == -np.inf
    assert_gradient(density, np.array([2.0]))


def test_random_variables_are_drawn_in_turn_from_each_draws_own_parameters():
    with pm.Model():
        mean = pm.Normal("mean")
        counts = pm.Poisson("counts", pt.exp(pm.Normal("state", mean, 0.5)), shape=2)
    means = np.repeat([0.0, 2.0, np.nan], 4000)
    (drawn,) = Functions({mean: ()}, {})([counts], {mean: means}, len(means), np.random.default_rng(1))
    for own, centre in zip(drawn.reshape(3, 4000, 2), (0, 2), strict=False):
        assert own[:, 0].mean() == pytest.approx(np.exp(centre + 0.125), abs=4 * stats.sem(own[:, 0]))
    assert np.isnan(drawn[8000:]).all()


@given(st.integers(1, 20))
def test_any_number_of_draws_is_evaluated(size):
    values = np.random.default_rng(size).random((size, 3))
    found = over_draws(lambda one: {"z": pt.log(one["x"]).sum() * one["x"], "fixed": pt.ones(2)})({"x": values})
    np.testing.assert_allclose(found["z"], np.log(values).sum(axis=1, keepdims=True) * values)
    assert found["fixed"].tolist() == [[1, 1]] * size
