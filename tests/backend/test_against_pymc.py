"""The density and gradient that NUTS is given, against those that PyMC compiles, for a hundred small models."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.pytensorf import rewrite_pregrad

from ordinary_models import MODELS
from stockbayes.samplers.density import COMPILER, OWN_ENGINE, Density

#: These have an operation that the engine leaves to PyTensor.
BY_PYTENSOR = {"prior VonMises", "likelihood MvNormal", "mean trigonometry", "mean sorting", "mean solve"}
#: PyMC's transforms for these reach beyond their support.
PARTLY_IMPOSSIBLE = {"prior LogitNormal", "prior Truncated"}


def whole(value):
    return np.array(value) if isinstance(value, list) else value


def real(value):
    return np.array(value, dtype=float) if isinstance(value, list) else float(value)


@pytest.fixture(autouse=True)
def nothing_is_compiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def built(name, constant):
    with pm.Model() as graph:
        MODELS[name](constant)
    return graph


def by_pymc(name, graph):
    """The log density and its slopes, from a point, as PyMC's own NUTS has them."""
    total = rewrite_pregrad(graph.logp())
    outputs = [total, *pytensor.grad(total, graph.value_vars, disconnected_inputs="ignore")]
    # That sum is too long for PyTensor's Python code.
    mode = "NUMBA" if name == "mean long sum" else pytensor.compile.Mode("py", "minimum_compile")
    return pytensor.function(graph.value_vars, outputs, mode=mode, on_unused_input="ignore")


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning", "ignore:.*pymc.dims.*")
@pytest.mark.parametrize("constant", [whole, real])
@pytest.mark.parametrize("name", MODELS)
def test_the_density_and_gradient_are_pymcs_own_each_time(name, constant):
    densities = [Density(built(name, constant)) for _ in range(2)]
    graph, rng = built(name, constant), np.random.default_rng(1)
    reference, start = by_pymc(name, graph), graph.initial_point()
    possible = 0
    for _ in range(5):
        point = [start[each.name] + rng.normal(0, 0.6, start[each.name].shape) for each in graph.value_vars]
        value, *slopes = reference(*point)
        possible += np.isfinite(value)
        for density in densities:
            assert density.engine == (COMPILER if name in BY_PYTENSOR else OWN_ENGINE), density.notes
            found, gradient = density(np.concatenate(list(map(np.ravel, point))))
            # PyTensor works out a function of small constants in single precision, before or after its rewrites.
            assert found == pytest.approx(value, rel=1e-6, abs=1e-6)
            if np.isfinite(value):
                np.testing.assert_allclose(gradient, np.concatenate(list(map(np.ravel, slopes))), rtol=1e-5, atol=1e-6)
    assert possible >= (1 if name in PARTLY_IMPOSSIBLE else 5)
