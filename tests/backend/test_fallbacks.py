"""Whatever goes wrong on the fast route, the answer is right and the fit says what happened."""

import os
import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import stockbayes as sb
from checks import assert_quantiles
from stockbayes._engine import elementwise, lane_chains, machine, machine_code, walk
from stockbayes._engine.tape import apply
from stockbayes.core.progress import Progress
from stockbayes.fitting.pymc_model import PyMCModel

PROBABILITIES = [0.025, 0.5, 0.975]
#: Of x ~ Normal(0, 1), given that 3 ~ Normal(x, 1).
POSTERIOR = stats.norm.ppf(PROBABILITIES, 1.5, np.sqrt(0.5))


def normal_model(same=lambda x: x):
    with pm.Model() as graph:
        pm.Normal("y", pm.Deterministic("mean", same(pm.Normal("x"))), 1, observed=3.0)
    return graph


def test_a_graph_that_the_engine_cannot_take_is_compiled_by_pytensor():
    graph = normal_model(lambda x: 2 * pt.arcsinh(pt.sinh(x / 2) * pm.Data("one", 1.0)))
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
def test_a_fault_in_the_engine_is_caught_before_sampling(monkeypatch, fault, wrong):
    monkeypatch.setitem(elementwise.SCALAR, "ArcTan", wrong)
    fit = sb.fit_pymc(normal_model(lambda x: pt.sin(pt.arctan(x)) / pt.cos(pt.arctan(x))), seed=1)
    assert f"gave a {fault} that differs" in str(fit.verdict)
    assert_quantiles(fit, "x", POSTERIOR)
    np.testing.assert_allclose(fit["mean"], fit["x"])


@pytest.fixture
def nothing_is_compiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.mark.usefixtures("nothing_is_compiled")
def test_a_wrongly_folded_constant_is_caught(monkeypatch):
    """The check must not share the engine's way through a graph. Our own equations are not folded beforehand."""
    perform = walk._perform
    monkeypatch.setattr(PyMCModel, "needs_stabilising", False)
    monkeypatch.setattr(
        walk, "_perform", lambda node, inputs: [0.5 * inputs[0]] if "Sqrt" in str(node.op) else perform(node, inputs)
    )
    fit = sb.fit_pymc(normal_model(lambda x: x * pt.sqrt(pm.Data("one", 1.0))), seed=1)
    assert "gave a density that differs from PyMC's own" in str(fit.verdict)
    assert_quantiles(fit, "mean", POSTERIOR)


def refuse(*_, **__):
    raise OSError("cannot allocate executable memory")


@pytest.mark.usefixtures("nothing_is_compiled")
@pytest.mark.parametrize("part", ["the JIT", "a C function", "the walk", "the chains"])
def test_any_failure_of_the_engine_leaves_the_work_to_pytensor(monkeypatch, part):
    if part in {"the JIT", "a C function"}:
        monkeypatch.setattr(machine.INTERPRETER, "_addresses", {})
    owner, name = {
        "the JIT": (machine_code.binding, "check_jit_execution"),
        "a C function": (machine_code, "_bind_c_functions"),
        "the walk": (walk.Walk, "_apply"),
        "the chains": (lane_chains.Lanes, "advance"),
    }[part]
    monkeypatch.setattr(owner, name, refuse)
    fit = sb.fit_pymc(normal_model(), seed=1, draws=500)
    assert "ran on PyTensor's compiler, as the engine failed (OSError: cannot allocate" in str(fit.verdict)
    assert_quantiles(fit, "mean", POSTERIOR)


def test_where_no_compiler_works_pytensors_interpreter_does(monkeypatch):
    monkeypatch.setattr(machine.INTERPRETER, "_addresses", {})
    monkeypatch.setattr(machine_code.binding, "check_jit_execution", refuse)
    monkeypatch.setattr("pytensor.link.numba.linker.NumbaLinker.jit_compile", refuse)
    fit = sb.fit_pymc(normal_model(), seed=1, draws=500)
    assert "ran on PyTensor's slow interpreter" in str(fit.verdict)
    assert_quantiles(fit, "mean", POSTERIOR)
    weighted = sb.fit_pymc(normal_model(), "sir", seed=1, min_proposals=1, draws=1000)
    assert "PyTensor computed some of its results, as the engine failed" in str(weighted.verdict)
    assert_quantiles(weighted, "mean", POSTERIOR)


@pytest.mark.parametrize("stage", ["Finding", "NUTS", "try 2"])
def test_a_callers_own_error_stops_the_fit_and_is_no_failure_of_the_engine(stage):
    class Stopping(Progress):
        def stage(self, label, total=None):
            self.label = label

        def update(self, done):
            if stage in self.label:
                raise LookupError("enough")

    with pytest.raises(LookupError, match="enough"):
        sb.fit_pymc(normal_model(), seed=1, draws=20, progress=Stopping())


SWITCHED_OFF = """
import sys
import pymc as pm
import stockbayes as sb

with pm.Model() as graph:
    pm.Normal("y", pm.Normal("x"), 1, observed=3.0)
for sampler, settings in SAMPLERS.items():
    fit = sb.fit_pymc(graph, sampler, seed=1, **settings)
    fit.save(f"{sys.argv[1]}/{sampler}.nc")
assert not [name for name in sys.modules if name.startswith("stockbayes._engine")]
"""


@pytest.mark.parametrize(
    ("variable", "samplers"),
    [("pytensor", {"nuts": {}, "sir": {"min_proposals": 1, "draws": 1000}}), ("", {"pymc": {"tune": 200}})],
)
def test_nothing_of_the_engine_is_even_imported_when_it_is_off_or_pymc_samples(tmp_path, variable, samplers):
    environment = os.environ | {"STOCKBAYES_ENGINE": variable, "PYTENSOR_FLAGS": "mode=FAST_COMPILE"}
    script = SWITCHED_OFF.replace("SAMPLERS", repr(samplers))
    subprocess.run([sys.executable, "-c", script, tmp_path], env=environment, check=True)
    for sampler in samplers:
        fit = sb.load(tmp_path / f"{sampler}.nc")
        assert fit.converged and not fit.verdict.notes
        assert_quantiles(fit, "x", POSTERIOR)


def test_a_misspelt_engine_is_refused(monkeypatch):
    monkeypatch.setenv("STOCKBAYES_ENGINE", "off")
    with pytest.raises(sb.InputError, match="STOCKBAYES_ENGINE is 'off'"):
        sb.fit_pymc(normal_model())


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

    def msy_points(self, values):
        return values["K"] / 2, values["r"] / 2


@pytest.mark.parametrize("family", [sb.SSRA, Restocked])
def test_a_wall_that_an_edited_equation_has_moved_is_set_aside(family):
    model = family("sakhalin-crab")
    fits = {sampler: model.fit(sampler, seed=1) for sampler in ("sir", "nuts")}
    assert ("would leave out values" in str(fits["nuts"].verdict)) == (family is Restocked)
    assert "agrees" in sb.compare_posteriors(fits).verdicts["nuts"]
