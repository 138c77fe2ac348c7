import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats
from stockbayes.samplers.graph_key import graph_key

from stockbayes.core.progress import Progress
from stockbayes.samplers import compiler
from stockbayes.samplers.density import Density


def normal_model(values, scale=2.0):
    with pm.Model(coords={"group": range(len(values))}) as model:
        mean = pm.Normal("mean", 0, scale, dims="group")
        pm.Normal("y", mean, 1, observed=pm.Data("values", np.array(values, dtype=float)))
    return model


class Compilations(Progress):
    count = 0

    def stage(self, label, total=None):
        self.count += 1


def test_code_is_reused_for_other_data_and_rebuilt_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_writable_cache", lambda: tmp_path)
    compiled = Compilations()

    def check(values):
        monkeypatch.setattr(compiler, "_loaded", {})
        position = np.linspace(-1, 1, len(values))
        value, gradient = Density(normal_model(values), progress=compiled)(position)
        assert value == pytest.approx((stats.norm.logpdf(position, 0, 2) + stats.norm.logpdf(values, position)).sum())
        np.testing.assert_allclose(gradient, values - position - position / 4)

    check([1.0, 2.0])
    check([5.0, 3.0, 4.0])
    assert compiled.count == 1
    (code,) = tmp_path.glob("*/__pycache__/*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    check([5.0, 3.0])
    assert compiled.count == 2


def test_the_key_sees_constants_and_operations_even_inside_a_loop():
    def key(step):
        x = pt.vector()
        return graph_key([x], [pytensor.scan(step, sequences=[x], return_updates=False)])

    assert key(lambda v: pt.exp(v) + 1) == key(lambda v: pt.exp(v) + 1)
    steps = [lambda v: pt.exp(v) + 1, lambda v: pt.exp(v) + 2, lambda v: pt.log(v) + 1, lambda v: 1 - pt.exp(v)]
    assert len({key(step) for step in [*steps, lambda v: pt.exp(v) - 1]}) == 5
