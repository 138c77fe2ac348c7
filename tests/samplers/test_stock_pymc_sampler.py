"""The sampler pymc against the default. scripts/validation/cross_check.py has the families that are slow to compile."""

import numpy as np
import pymc as pm
import pytest

import stockbayes as sb
from checks import density_of
from stockbayes.samplers.starts import find_start
from stockbayes.samplers.stock_pymc import reparameterised
from validation.cross_check import cross_check


@pytest.mark.slow
@pytest.mark.parametrize("family", [sb.SSRA, sb.Squirrel])
def test_it_converges_on_the_main_example_and_agrees_with_the_default(family, tmp_path):
    fit, comparison = cross_check(family(next(iter(family.examples))), seed=1)
    assert fit.converged and fit.details["changes_of_variable"] != "none"
    assert set(comparison.table["verdict"]) == {"reference", "agrees"}, comparison.table
    assert "position" not in fit.draws
    assert sb.load(fit.save(tmp_path / "fit.nc")).sampler == "pymc"


def test_the_model_that_it_samples_is_ordinary_pymc_with_the_density_of_an_extended_model():
    def tags(graph):
        pm.Binomial("tags", 400, pm.math.minimum(graph["catch"][7] / graph["stock"][7], 1), observed=95)

    model, rng = sb.SSRA("sakhalin-crab").extend(tags), np.random.default_rng(1)
    density = density_of(model)
    graph = reparameterised(density, find_start(model, density, rng))
    log_density = graph.compile_logp(mode="FAST_COMPILE")
    for position in (find_start(model, density, rng) for _ in range(3)):
        assert log_density({"position": position}) == pytest.approx(density(position)[0], rel=1e-9)
