"""Each model's page writes it in plain PyMC. Its joint density, priors included, must be the library's."""

from functools import cache

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import graph_replace
from scipy import stats

import stockbayes as sb
from benchmarks.cases import PLAIN_CASES
from benchmarks.plain import plain_code, plain_model, run_plain
from stockbayes.families import MODELS

POINTS = 4
#: Rounding, and the fur seal's Jacobian by finite differences.
TOLERANCE = {"rel": 1e-9, "abs": 1e-4}


def log_densities(graph, points):
    """At values on their natural scale, with no Jacobian of PyMC's transforms."""
    natural = [pt.tensor(shape=value.type.shape) for value in graph.value_vars]
    transformed = {}
    for rv, given in zip(graph.free_RVs, natural, strict=True):
        transform = graph.rvs_to_transforms[rv]
        transformed[graph.rvs_to_values[rv]] = transform.forward(given, *rv.owner.inputs) if transform else given
    density = pytensor.function(natural, graph_replace(graph.logp(jacobian=False), transformed), "FAST_COMPILE")

    def values(point):
        """The library keeps a vector, even for the catchability or error of a single series."""
        return [point[rv.name] if rv.ndim else np.squeeze(point[rv.name]) for rv in graph.free_RVs]

    return np.array([density(*values(point)) for point in points])


def is_clear_of_limits(model, draw):
    """Whether none of the floors and penalties acts that the pages say they leave out."""
    if model.name == "production":
        depletion = draw["depletion"]
        return (depletion < 1.5).all() and (model.catch < 0.3 * draw["stock"][:-1]).all() and draw["r"] < 0.5
    if model.name == "cohort":
        return draw["one_plus"].min() > 1e5 and (draw["pups"] > model.catches[:, 0] + 1).all()
    if model.name == "squirrel":
        return draw["stock"].min() > 1e-3
    return True


def reparameterised(model, draw):
    """The variables that a draw lacks, and what the page's change of them adds to the library's log density."""
    if model.name == "catch-at-age":
        return {"f_steps": np.diff(np.vstack([np.log(draw["f_start"]), draw["log_f"]]), axis=0)}, 0
    if model.name == "squirrel":
        competition = [draw[f"b{at}_relative"] for at in range(3)]
        return {"competition": competition, "later_log_stock": np.log(draw["stock"][1:])}, 0
    if model.name != "fur-seal":
        return {}, 0

    def log_recruits(nudge):
        free = {rv.name: draw[rv.name][None] for rv in model.pymc.free_RVs}
        free["juvenile_deviation"] = free["juvenile_deviation"] + nudge
        return np.log(model.complete(free)["recruits"][0, 7:])

    log_jacobian = -np.log((log_recruits(1e-6) - log_recruits(-1e-6)) / 2e-6).sum()
    unseen = stats.norm.logpdf(draw["juvenile_deviation"][-7:]).sum()
    return {"log_recruits": log_recruits(0)}, log_jacobian - unseen


@cache
def library(family):
    """Random points from the priors, and the library's density there in the page's variables."""
    model, _ = run_plain(plain_code(family))
    draws = model.draw_possible(200, np.random.default_rng(1))
    each = ({name: values[at] for name, values in draws.items()} for at in range(200))
    chosen = [draw for draw in each if is_clear_of_limits(model, draw)][:POINTS]
    assert len(chosen) == POINTS
    own, added = zip(*(reparameterised(model, draw) for draw in chosen), strict=True)
    points = [draw | more for draw, more in zip(chosen, own, strict=True)]
    expected = log_densities(model.pymc, points) + added
    assert np.isfinite(expected).all()
    return points, expected


def agrees(family, code):
    points, expected = library(family)
    return log_densities(run_plain(code)[1], points) == pytest.approx(expected, **TOLERANCE)


@pytest.mark.parametrize("family", MODELS)
def test_a_pages_plain_model_has_the_librarys_density(family):
    assert agrees(family, plain_code(family))


@pytest.mark.parametrize(("written", "changed"), [("np.log(0.2), 0.6", "np.log(0.2), 0.61"), ("(r / 2)", "(r / 2.01)")])
def test_a_changed_number_is_noticed(written, changed):
    code = plain_code("production")
    assert written in code
    assert not agrees("production", code.replace(written, changed))


def test_the_benchmark_times_a_pages_model_only_beside_the_same_one():
    for name in ("cohort-defaults", "squirrel-defaults", "fur-seal", "crab"):
        assert plain_model(PLAIN_CASES[name].model()).observed_RVs
    with pytest.raises(ValueError, match="other data or priors"):
        plain_model(sb.Cohort("seals-simulated", {"m": 0.1}))
