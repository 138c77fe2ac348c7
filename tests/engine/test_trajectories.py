"""Our NUTS, against a plain recursive one, exact distributions and nutpie."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.special import softmax

import stockbayes as sb
from checks import PROBABILITIES, assert_quantiles
from stockbayes._engine import mixing
from stockbayes._engine.lane_chains import Lanes
from stockbayes.samplers.chains import ChainRun, Group, run_on_engine
from stockbayes.samplers.density import Density
from stockbayes.samplers.metric import identity
from stockbayes.samplers.whitening import DenseWhitening


def walled_banana():
    with pm.Model() as graph:
        x = pm.Normal("x", shape=5)
        pm.StudentT("y", nu=4, mu=x**2 / 2, sigma=np.linspace(0.3, 2, 5))
        pm.Potential("wall", pt.switch(x[0] < 1.5, 0.0, -np.inf))
    return Density(graph)


def plain_draw(density, start, momentum, uniforms, step):
    """One transition as in Betancourt (2017): the new position, the number of steps, and whether it diverged."""
    first_energy, taken = momentum @ momentum / 2 - density(start)[0], []

    def has_turned(points, direction):
        half = len(points) // 2
        pairs = [(0, -1), *[(0, half), (half - 1, -1)] * (half > 1)]
        return any(direction * (points[b][0] - points[a][0]) @ points[end][1] < 0 for a, b in pairs for end in (a, b))

    def grow(point, direction, depth):
        if depth:
            early = grow(point, direction, depth - 1)
            late = early and grow(early[-1], direction, depth - 1)
            return None if not late or has_turned(early + late, direction) else early + late
        pushed = point[1] + direction * step / 2 * density(point[0])[1]
        lp, gradient = density(position := point[0] + direction * step * pushed)
        pushed = pushed + direction * step / 2 * gradient
        taken.append(log_weight := first_energy + lp - pushed @ pushed / 2)
        return [(position, pushed, log_weight)] if log_weight > -1000 else None

    points, direction, chosen = [(start, momentum, 0.0)], 1, start
    for depth, (turn, which_half, which_point) in enumerate(uniforms):
        if turn < 0.5:
            points, direction = points[::-1], -direction
        if not (new := grow(points[-1], direction, depth)):
            break
        old_weights, new_weights = np.split(softmax([point[2] for point in points + new]), 2)
        if which_half * old_weights.sum() < new_weights.sum():
            chosen = new[np.searchsorted(new_weights.cumsum(), which_point * new_weights.sum())][0]
        if has_turned(points := points + new, direction):
            break
    return chosen, len(taken), not taken[-1] > -1000


@pytest.mark.parametrize("max_depth", [1, 3, 6])
def test_each_lane_takes_the_very_steps_of_a_plain_recursive_nuts(max_depth):
    density, seeds, count = walled_banana(), [5, 6, 7], 40
    starts = np.random.default_rng(1).normal(0, 0.2, (3, density.size))
    lanes = Lanes(density.recorded.workspace(), starts, seeds, lambda _: None, 0.8, max_depth)
    positions, slopes, statistics = lanes.advance(count)
    for lane, (start, own, found) in enumerate(zip(starts, positions[..., : density.size], statistics, strict=True)):
        rng, scale = np.random.default_rng(seeds[lane]), lanes.scale[lane, : density.size]

        def scaled(position, scale=scale):
            value, gradient = density(scale * position)
            return value, scale * gradient

        momenta, uniforms = rng.standard_normal((count, density.size)), rng.random((count, max_depth, 3))
        for at, before in enumerate([start, *own[:-1]]):
            position, steps, diverged = plain_draw(
                scaled, before / scale, momenta[at], uniforms[at], found["step_size"][at]
            )
            np.testing.assert_allclose(own[at], scale * position, atol=1e-7)
            assert (found["n_steps"][at], found["diverging"][at]) == (steps, diverged)
        np.testing.assert_allclose(found["lp"], density.at_each(own)[0])
    np.testing.assert_allclose(slopes[0, :, : density.size], density.at_each(positions[0, :, : density.size])[1])
    assert statistics["n_steps"].max() > 2 ** min(max_depth - 1, 4) - 1
    assert statistics["diverging"].any() or max_depth == 1


def test_long_chains_have_the_exact_distributions_whatever_the_metric_and_scales():
    with pm.Model() as graph:
        pm.Gamma("skewed", 2, 1)
        pm.Normal("narrow", 3, 1e-4)
        pm.Logistic("wide", 0, 1e3)
    density, rng = Density(graph), np.random.default_rng(1)
    whitening = DenseWhitening(np.ones(3), np.array([[1, 0, 0], [0, 2, 0], [300, 0, 0.5]]))
    chains = run_on_engine(
        Group(density, whitening, rng.normal(size=(4, 3)), ChainRun(400, 25_000, 0.85, 10), range(4), lambda _: None)
    )
    draws = density.values(np.concatenate([chain.positions for chain in chains]))
    exact = {"skewed": stats.gamma(2), "narrow": stats.norm(3, 1e-4), "wide": stats.logistic(0, 1e3)}
    for name, distribution in exact.items():
        for share in (0.01, 0.1, 0.5, 0.9, 0.99):
            below = 1.0 * (draws[name] < distribution.ppf(share))
            effective = mixing(below.reshape(4, -1))[0]
            assert effective > 10_000
            assert below.mean() == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / effective))


def test_a_higher_target_gives_shorter_steps_that_are_accepted_about_that_often():
    with pm.Model() as graph:
        pm.Normal("x", shape=50)
    density, starts = Density(graph), np.random.default_rng(1).normal(size=(1, 50))
    runs = [ChainRun(1000, 1000, target, 10) for target in (0.7, 0.95)]
    loose, careful = (
        run_on_engine(Group(density, identity(50), starts, run, [1], lambda _: None))[0].statistics for run in runs
    )
    assert loose["step_size"][0] > 1.5 * careful["step_size"][0]
    assert 0.7 < loose["acceptance_rate"].mean() < 0.9
    assert careful["acceptance_rate"].mean() == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("library", ["stockbayes", "nutpie"])
def test_a_funnel_is_not_called_converged(library):
    with pm.Model() as graph:
        pm.Normal("x", sigma=pt.exp(pm.Normal("log_sigma", 0, 3)), shape=2)
    with pytest.warns(sb.UntrustedFitWarning):
        fit = sb.fit_pymc(graph, seed=1, max_attempts=1, draws=200, max_depth=5, library=library)
    assert fit.idata["sample_stats"]["diverging"].any()


def test_nutpie_finds_the_same_posterior_and_gives_the_same_statistics():
    model = sb.SSRA("sakhalin-crab")
    fits = {library: model.fit(seed=1, library=library) for library in ("stockbayes", "nutpie")}
    assert "agrees" in sb.compare_posteriors(fits).verdicts["nutpie"]
    assert not np.array_equal(fits["stockbayes"]["K"], fits["nutpie"]["K"])
    ours, theirs = (fit.idata["sample_stats"] for fit in fits.values())
    assert {name: each.dtype == bool for name, each in ours.items()} == {n: v.dtype == bool for n, v in theirs.items()}


@pytest.mark.parametrize("chains", [2, 7])
def test_any_number_of_chains_gives_the_same_draws_on_any_number_of_cores(chains):
    with pm.Model() as graph:
        pm.Gamma("x", 3, 1)
    one, two = (sb.fit_pymc(graph, seed=1, chains=chains, cores=cores, draws=1500) for cores in (1, 2))
    np.testing.assert_array_equal(one["x"], two["x"])
    assert len(np.unique(one["x"].reshape(chains, 1500), axis=0)) == chains
    assert_quantiles(one, "x", stats.gamma(3).ppf(PROBABILITIES))


def test_an_error_in_the_report_of_progress_stops_the_chains():
    density, reports = walled_banana(), []

    def report(done):
        reports.append(done)
        if done > 2000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_on_engine(
            Group(density, identity(10), np.full((4, 10), 0.1), ChainRun(100, 10**6, 0.8, 10), range(4), report)
        )
    assert reports == sorted(reports) and reports[-1] < 4000


def test_a_refit_that_borrows_a_metric_finds_its_own_posterior():
    model = sb.SSRA("sakhalin-crab", {"sigma_obs": 0.3, "initial_depletion": 1})
    earlier, other = model.draws_alone(None, 1, {}), model.replace(priors={"r": "LogNormal(median=0.4, sigma=0.2)"})
    borrowed, afresh = other.draws_alone(None, 1, {}, earlier.tuning), other.draws_alone(None, 1, {})
    np.testing.assert_array_equal(afresh.draws["K"], other.fit(seed=1)["K"])
    assert borrowed.verdict.trusted and not np.array_equal(borrowed.draws["K"], afresh.draws["K"])
    below = borrowed.draws["K"] < np.median(other.fit("grid", seed=1, draws=50_000)["K"])
    assert below.mean() == pytest.approx(0.5, abs=2 / np.sqrt(borrowed.diagnostics.loc["K", "ess_bulk"]))
    # With another number of parameters there is nothing to borrow.
    larger = model.replace(priors={"sigma_obs": "HalfNormal(0.3)"})
    np.testing.assert_array_equal(*(larger.draws_alone(None, 1, {}, own).draws["K"] for own in (earlier.tuning, None)))
