"""The production model with sigma_proc=0, against a plain loop and against SSRA."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import stockbayes as sb
from checks import density_of
from stockbayes.production.coordinates import extinction_wall
from stockbayes.samplers.verification import _jacobian_holds

CATCH = [120.0, 200, 260, 180, 90, 0, 0, 30]
DATA = pd.DataFrame({"year": range(2000, 2008), "catch": CATCH, "abundance": [900, *[None] * 4, 350, None, 520]})
PRIORS = {"r": "LogNormal(median=0.3, sigma=0.3)", "initial_depletion": "Beta(9, 1)"}
EXACT = PRIORS | {"sigma_proc": 0}


def loop(r, capacity, start, shape=2.0, steps=1):
    path = [start]
    for catch in CATCH:
        now = path[-1]
        for _ in range(steps):
            now += (r * now * (1 - max(now, 0) ** (shape - 1)) / (shape - 1) - catch / capacity) / steps
        path.append(now)
    return np.array(path)


def test_it_has_the_density_of_ssra():
    model, ssra = sb.Production(DATA, EXACT, fishing="known"), sb.SSRA(DATA, PRIORS)
    draws = ssra.draw_prior(300, np.random.default_rng(0))
    expected = ssra.total_log_likelihood(draws)
    assert 10 < np.isinf(expected).sum() < 200
    np.testing.assert_allclose(model.total_log_likelihood(model.complete(draws)), expected, rtol=1e-8)


def test_the_path_and_the_wall_follow_the_shape_and_the_seasons():
    model = sb.Production(DATA, EXACT | {"shape": 1.4}, fishing="known", steps=3)
    draws = model.complete(model.draw_possible(5, np.random.default_rng(0)))
    graph = model.pymc
    (walls,) = model.evaluation([extinction_wall(model, graph)], draws)
    assert not draws["process_deviation"].any()
    for r, capacity, start, path, wall in zip(
        *(draws[name] for name in ("r", "K", "initial_depletion", "depletion")), walls, strict=True
    ):
        np.testing.assert_allclose(path, loop(r, capacity, start, 1.4, 3), rtol=1e-8)
        least = brentq(lambda size, r=r, start=start: loop(r, size, start, 1.4, 3).min(), 300, 5000)
        assert wall == pytest.approx(least, rel=1e-4)


def test_the_change_of_variable_under_the_walk_has_the_right_jacobian():
    density = density_of(sb.Production(DATA, EXACT))
    assert density.coordinates.names == ["K about the extinction wall"]
    assert _jacobian_holds(density, np.array([np.full(density.size, 0.3), np.full(density.size, -8.0)]))


def test_a_saved_fit_projects_with_no_process_error(tmp_path):
    fit = sb.Production(DATA, EXACT, fishing="known").fit(seed=1)
    assert fit.converged
    fit.save(tmp_path / "fit.nc")
    fit = sb.load(tmp_path / "fit.nc")
    assert "rho_proc" not in fit.model.priors
    stock = fit["stock"][:, -1]
    expected = stock + fit["r"] * stock * (1 - stock / fit["K"]) - 10
    projected = fit.project(catch=10, years=2, seed=1).values["stock"]
    np.testing.assert_allclose(np.sort(projected[:, 1]), np.sort(expected))


@pytest.mark.parametrize(
    ("priors", "options"),
    [({"rho_proc": 0.5}, {}), ({}, {"noise": "autocorrelated"}), ({}, {"process_from": "first-survey"})],
)
def test_settings_of_the_process_error_are_refused(priors, options):
    with pytest.raises(sb.InputError, match="sigma_proc=0 leaves no process error"):
        sb.Production(DATA, EXACT | priors, **options)
