"""Whatever goes wrong on the fast route, the answer is right and the fit says what happened."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import stockbayes as sb
from checks import assert_quantiles
from stockbayes.backend import elementwise
from stockbayes.backend.tape import apply
from stockbayes.handles.pymc_model import PyMCModel

PROBABILITIES = [0.025, 0.5, 0.975]
#: Of x ~ Normal(0, 1), given that 3 ~ Normal(x, 1).
POSTERIOR = stats.norm.ppf(PROBABILITIES, 1.5, np.sqrt(0.5))


def normal_model(same=lambda x: x):
    with pm.Model() as graph:
        pm.Normal("y", pm.Deterministic("mean", same(pm.Normal("x"))), 1, observed=3.0)
    return graph


def test_a_graph_that_the_back_end_cannot_take_is_compiled_by_pytensor():
    graph = normal_model(lambda x: pt.arcsinh(pt.sinh(x)))
    fit = sb.fit_pymc(graph, seed=1)
    assert "ran on PyTensor's compiler" in str(fit.verdict) and "Sinh" in str(fit.verdict)
    for each in (fit, sb.fit_pymc(graph, "sir", seed=1, min_proposals=1, draws=1000)):
        assert_quantiles(each, "mean", POSTERIOR)


@pytest.mark.parametrize(
    ("fault", "wrong"),
    [
        ("density", lambda a: apply("arctan", a) * 1.1),
        # The floor of a fine scale keeps a number's value, and drops its slope.
        ("gradient", lambda a: apply("floor", apply("arctan", a) * 1e15) * 1e-15),
    ],
)
def test_a_fault_in_the_back_end_is_caught_before_sampling(monkeypatch, fault, wrong):
    monkeypatch.setitem(elementwise.SCALAR, "ArcTan", wrong)
    fit = sb.fit_pymc(normal_model(lambda x: pt.sin(pt.arctan(x)) / pt.cos(pt.arctan(x))), seed=1)
    assert f"gave a {fault} that differs" in str(fit.verdict)
    assert_quantiles(fit, "x", POSTERIOR)
    np.testing.assert_allclose(fit["mean"], fit["x"])


@pytest.mark.parametrize("is_right", [True, False])
def test_a_change_of_variable_with_a_wrong_jacobian_is_set_aside(is_right):
    def stretched(new):
        z = new.new("z")
        new.set("x", z + z**3, pt.log(1 + 3 * z**2) if is_right else 0.0)

    class Guided(PyMCModel):
        def changes_of_variable(self):
            yield {"stretched": stretched}

    fit = Guided(normal_model()).fit(seed=1)
    assert fit.details["changes_of_variable"] == ("stretched" if is_right else "none")
    assert ("Jacobian is wrong" in str(fit.verdict)) != is_right
    assert_quantiles(fit, "x", POSTERIOR)


class Restocked(sb.SSRA):
    """A small stock is topped up, so that it outlasts catches that would end the plain one."""

    def surplus(self, depletion, values):
        return super().surplus(depletion, values) + 5 * (0.3 - depletion) ** 2 * (depletion < 0.3)


@pytest.mark.parametrize("family", [sb.SSRA, Restocked])
def test_a_wall_that_an_edited_equation_has_moved_is_set_aside(family):
    model = family("sakhalin-crab")
    fits = {sampler: model.fit(sampler, seed=1) for sampler in ("sir", "nuts")}
    assert ("would leave out values" in str(fits["nuts"].verdict)) == (family is Restocked)
    assert "agrees" in sb.compare_posteriors(fits).verdicts["nuts"]
