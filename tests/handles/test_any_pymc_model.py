"""Ordinary PyMC models through ``fit_pymc``, against exact posteriors."""

import warnings

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import integrate, special, stats

import stockbayes as sb
from checks import PROBABILITIES, assert_quantiles
from ordinary_models import MODELS
from stockbayes.fitting.pymc_model import PyMCModel

X, Y = np.arange(4.0), np.array([1.2, 0.4, 2.1, 1.7])
ORDERED = pm.distributions.transforms.ordered


@pytest.fixture(autouse=True)
def nothing_is_compiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def by_quadrature(grid, log_density):
    mass = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), grid, initial=0)
    return np.interp(PROBABILITIES, mass / mass[-1], grid)


def assert_normal(fit, name, prior_covariance, noise_covariance, seen):
    """For a zero-mean normal vector that is seen with normal noise."""
    gain = prior_covariance @ np.linalg.inv(prior_covariance + noise_covariance)
    means, variances = gain @ seen, np.diag(prior_covariance - gain @ prior_covariance)
    for at, (mean, variance) in enumerate(zip(means, variances, strict=True)):
        assert_quantiles(fit, f"{name}[{at}]", stats.norm.ppf(PROBABILITIES, mean, np.sqrt(variance)))


def fitted(graph, sampler=None, **settings):
    fit = sb.fit_pymc(graph, sampler, seed=1, **settings)
    assert fit.converged and not any("could not be computed" in each for each in fit.cautions)
    return fit


@pytest.mark.parametrize("sampler", ["nuts", "nuts", "sir"])
def test_a_whole_number_rate(sampler):
    with pm.Model() as graph:
        pm.Poisson("y", pm.Gamma("rate", 2, 8), observed=[1, 0, 2, 1, 0, 1])
    assert_quantiles(fitted(graph, sampler), "rate", stats.gamma.ppf(PROBABILITIES, 7, scale=1 / 14))


def test_a_whole_number_rate_of_a_variable_that_the_engine_draws():
    with pm.Model() as graph:
        pm.Normal("y", pm.Gamma("a", pm.LogNormal("k", 1, 0.3), 2), 1, observed=Y)
    a, shapes = np.linspace(1e-6, 6, 2000), stats.lognorm.ppf((np.arange(400) + 0.5) / 400, 0.3, scale=np.e)
    prior = stats.gamma.pdf(a[:, None], shapes, scale=0.5).mean(axis=1)
    exact = by_quadrature(a, np.log(prior) + stats.norm.logpdf(Y, a[:, None]).sum(axis=1))
    assert_quantiles(fitted(graph, "sir"), "a", exact)


def test_a_whole_number_rate_in_an_extension():
    model = sb.SSRA("sakhalin-crab").extend(lambda graph: pm.Gamma("x", 2, 8))
    fit = model.fit(seed=1)
    assert not fit.verdict.notes
    assert_quantiles(fit, "x", stats.gamma.ppf(PROBABILITIES, 2, scale=1 / 8))


def test_the_reciprocal_of_whole_number_data():
    days = np.array([1, 2, 3, 4, 5, 6, 8, 10] * 3)
    seen = 2 + 6 / days + np.random.default_rng(0).normal(0, 0.1, 24)
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("a", 0, 10) + pm.Normal("b", 0, 10) * pt.reciprocal(days), 0.1, observed=seen)
    design = np.column_stack([np.ones(24), 1 / days]) / 0.1
    covariance = np.linalg.inv(design.T @ design + np.eye(2) / 100)
    mean = covariance @ design.T @ seen / 0.1
    assert_quantiles(fitted(graph), "a", stats.norm.ppf(PROBABILITIES, mean[0], np.sqrt(covariance[0, 0])))


def test_a_sum_of_booleans_is_at_most_one():
    with pm.Model() as graph:
        z = pm.Normal("z", 1, 1, shape=2)
        pm.Deterministic("either", (z[0] > 1) + (z[1] > 1))
    fit = fitted(graph)
    np.testing.assert_array_equal(fit["either"], (fit["z"] > 1).any(axis=1))


def test_a_power_of_zero():
    with pm.Model() as graph:
        pm.Normal("y", X ** pm.LogNormal("b", 0, 0.5), 1, observed=Y)
    b = np.linspace(0.01, 3, 3000)
    exact = by_quadrature(b, stats.lognorm.logpdf(b, 0.5) + stats.norm.logpdf(Y, X ** b[:, None]).sum(axis=1))
    fit = fitted(graph)
    assert not fit.verdict.notes
    assert_quantiles(fit, "b", exact)


@pytest.mark.parametrize("sampler", ["nuts", "sir"])
def test_a_large_logit_is_no_wall(sampler):
    x, tried = np.r_[np.arange(-5, 6.0), 45], np.r_[np.full(11, 300), 1]
    mature = np.r_[np.round(300 * special.expit(x[:-1])), 0].astype(int)
    with pm.Model() as graph:
        pm.Binomial("y", tried, logit_p=pm.Normal("b") * x, observed=mature)
    b = np.linspace(0.6, 1.3, 3000)[:, None]
    terms = mature * special.log_expit(b * x) + (tried - mature) * special.log_expit(-b * x)
    fit = fitted(graph, sampler)
    assert_quantiles(fit, "b", by_quadrature(b[:, 0], stats.norm.logpdf(b[:, 0]) + terms.sum(axis=1)))
    assert np.isfinite(fit.idata["log_likelihood"]["y"]).all()


def test_a_zero_sum():
    with pm.Model() as graph:
        pm.Normal("y", pm.ZeroSumNormal("z", shape=4), 1, observed=Y)
    assert_normal(fitted(graph), "z", np.eye(4) - 1 / 4, np.eye(4), Y)


def test_an_autoregression():
    with pm.Model() as graph:
        pm.Normal("y", pm.AR("w", rho=[0.5], sigma=0.5, init_dist=pm.Normal.dist(), shape=4), 1, observed=Y)
    from_shocks = np.linalg.inv(np.eye(4) - 0.5 * np.eye(4, k=-1)) * [1, 0.5, 0.5, 0.5]
    assert_normal(fitted(graph), "w", from_shocks @ from_shocks.T, np.eye(4), Y)


def test_an_lkj_prior():
    with pm.Model() as graph:
        _, correlations, _ = pm.LKJCholeskyCov("root", n=2, eta=2, sd_dist=pm.HalfNormal.dist(1))
        pm.Deterministic("correlation", correlations[0, 1])
    fit = fitted(graph)
    assert_quantiles(fit, "correlation", 2 * stats.beta.ppf(PROBABILITIES, 2, 2) - 1)
    assert_quantiles(fit, "root_stds[1]", stats.halfnorm.ppf(PROBABILITIES))


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_a_missing_multivariate_value():
    with pm.Model() as graph:
        pm.MvNormal("y", pm.Normal("m", shape=2), cov=np.eye(2), observed=np.c_[X, [1, np.nan, 2, 3]])
    fit = fitted(graph)
    assert_quantiles(fit, "m[1]", stats.norm.ppf(PROBABILITIES, 1.5, 0.5))
    assert_quantiles(fit, "y_unobserved", stats.norm.ppf(PROBABILITIES, 1.5, np.sqrt(1.25)))
    with pytest.raises(sb.InputError, match="y_unobserved has no prior apart from the data"):
        sb.fit_pymc(graph, "sir", seed=1)


def test_a_likelihood_with_no_random_method_keeps_its_draws_and_says_what_is_unchecked(tmp_path):
    with pm.Model() as graph:
        a = pm.Normal("a")
        pm.CustomDist("y", a, logp=lambda value, a: -((value - a) ** 2), observed=Y)
        pm.Normal("other", 0 * a, observed=[0.3, -0.2])
    fit = fitted(graph)
    assert_quantiles(fit, "a", stats.norm.ppf(PROBABILITIES, 2 * Y.sum() / 9, 1 / 3))
    assert fit.support == "weak" and "cannot simulate 'y'" in fit.support_reasons[0]
    assert set(sb.residuals(fit)["series"]) == {"other"}
    assert sb.load(fit.write(tmp_path)).summary().equals(fit.summary())
    assert list(sb.check(fit).write(tmp_path / "checks").glob("*.html"))


@pytest.mark.filterwarnings("ignore:.*pymc.dims.*")
@pytest.mark.parametrize("sampler", ["nuts", "sir"])
def test_named_dimensions(sampler):
    import pymc.dims as pmd

    with pm.Model(coords={"site": list("abcd")}) as graph:
        effects = pmd.Normal("effects", 0, 1, dims="site")
        pmd.Normal("y", effects, 2, observed=pmd.as_xtensor(Y, dims=("site",)))
    fit = fitted(graph, sampler)
    for site, seen in zip("abcd", Y, strict=True):
        assert_quantiles(fit, f"effects[{site}]", stats.norm.ppf(PROBABILITIES, seen / 5, np.sqrt(0.8)))
    np.testing.assert_allclose(fit.expected, fit["effects"])


def test_a_whole_number_parameter_goes_to_pm_sample():
    with pm.Model() as graph:
        pm.Normal("y", pm.Bernoulli("present", 0.3), 1, observed=1.5)
    fit = fitted(graph, tune=200)
    odds = 0.3 / 0.7 * np.exp(1)
    error = 0.5 / np.sqrt(fit.verdict.effective_draws)
    assert fit.sampler == "pymc" and fit["present"].mean() == pytest.approx(odds / (1 + odds), abs=4 * error)
    with pytest.raises(sb.InputError, match="Use the sampler pymc or sir"):
        sb.fit_pymc(graph, "nuts")


@pytest.mark.parametrize("sampler", ["nuts", "sir", "exact-rejection", "grid"])
def test_an_ordering_transform_binds_every_sampler(sampler):
    with pm.Model() as graph:
        means = pm.Normal("m", 0, 1, shape=2, transform=ORDERED, initval=[-1, 1])
        pm.Normal("y", means, 1, observed=[0.5, -0.5])
    fit = fitted(graph, sampler)
    m = np.linspace(-5, 5, 4000)
    lower = stats.norm.logpdf(m, 0.25, np.sqrt(0.5)) + stats.norm.logsf(m, -0.25, np.sqrt(0.5))
    assert (np.diff(fit["m"]) > 0).all()
    assert_quantiles(fit, "m[0]", by_quadrature(m, lower))


@pytest.mark.parametrize("sampler", ["sir", "rejection"])
def test_a_transform_that_cuts_a_range_binds_the_samplers_that_draw_from_the_prior(sampler):
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("x", transform=pm.distributions.transforms.log, initval=1), 1, observed=0.0)
    assert 0 < sb.fit_pymc(graph, sampler, seed=1)["x"].min() < 0.01


def test_a_prior_that_cannot_be_drawn_from_is_refused_by_sir_alone():
    with pm.Model() as graph:
        pm.Normal("y", pm.Flat("x"), 1, observed=Y)
    assert_quantiles(fitted(graph), "x", stats.norm.ppf(PROBABILITIES, Y.mean(), 0.5))
    with pytest.raises(sb.InputError, match="prior cannot be drawn from"):
        sb.fit_pymc(graph, "sir", seed=1)


def mixed_prior(share):
    return lambda: pm.NormalMixture("m", w=[share, 1 - share], mu=[0, 20], sigma=1)


def unknown_sign():
    pm.Normal("y", pm.Normal("m", 0, 10) ** 2, 1, observed=100.0)


@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("build", [mixed_prior(0.3), mixed_prior(0.9), unknown_sign])
def test_a_second_peak_is_never_missed_by_all_the_chains(build, seed):
    with pm.Model() as graph:
        build()
    fit = sb.fit_pymc(graph, seed=seed, max_attempts=2, draws=200)
    assert np.ptp(fit["m"]) > 15 and "separate modes" in str(fit.verdict)


def test_chains_under_a_very_vague_prior_start_within_reach():
    with pm.Model() as graph:
        pm.Poisson("y", pt.exp(pm.Normal("log_rate", 0, 1000)), observed=[3, 7, 4, 9])
    assert_quantiles(fitted(graph), "log_rate", np.log(stats.gamma.ppf(PROBABILITIES, 23, scale=1 / 4)))


def test_the_verdict_says_that_an_earlier_attempt_diverged():
    with pm.Model() as graph:
        schools = pm.Normal("schools", pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5), shape=8)
        pm.Normal("y", schools, [15, 10, 16, 11, 9, 11, 10, 18], observed=[28, 8, -3, 7, -1, 1, 18, 12])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sb.UntrustedFitWarning)
        first, last = (sb.fit_pymc(graph, seed=1, max_attempts=most, target_accept=0.6) for most in (1, 2))
    share = float(first.idata["sample_stats"]["diverging"].mean())
    assert last.details["earlier_divergent_share"] == share >= 0.005
    assert f"An earlier attempt diverged in {share:.1%}" in str(last.verdict) and "earlier" not in str(first.verdict)


@pytest.mark.parametrize("step", ["predict", "log_likelihood", "expected", "fit_cautions", "further_columns", "status"])
def test_draws_outlive_a_failure_in_any_later_step(monkeypatch, tmp_path, step):
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("x"), 1, observed=Y)
    whole = sb.fit_pymc(graph, seed=1)
    monkeypatch.setattr(PyMCModel, step, lambda *_: 1 / 0)
    fit = sb.load(sb.fit_pymc(graph, seed=1).save(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(fit["x"], whole["x"])
    assert any("could not be computed (ZeroDivisionError" in each for each in fit.cautions)
    assert "could not be computed" in " ".join(str(fit).split())


def test_draws_outlive_a_failure_in_a_later_attempt(monkeypatch):
    with pm.Model() as graph:
        pm.Normal("x")
    monkeypatch.setattr("stockbayes.samplers.nuts._Attempts.retune", lambda _: 1 / 0)
    with pytest.warns(sb.UntrustedFitWarning, match="A further attempt failed"):
        assert len(sb.fit_pymc(graph, seed=1, draws=20)["x"]) == 80


def test_the_prior_predictions_are_saved(tmp_path):
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("x", 5, 3), 4, observed=Y)
    saved = sb.load(fitted(graph).save(tmp_path / "fit.nc")).idata["prior_predictive"]["y"]
    assert saved.dims == ("chain", "draw", "observation")
    assert stats.kstest(saved.values[0, :, 0], stats.norm(5, 5).cdf).pvalue > 0.001


@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning", "ignore::pymc.exceptions.ImputationWarning")
@pytest.mark.parametrize("name", [name for name in MODELS if name.startswith("likelihood")][::3])
def test_every_step_after_sampling_takes_each_kind_of_likelihood(name):
    with pm.Model() as graph:
        MODELS[name](np.array)
    fit = sb.fit_pymc(graph, seed=1, draws=50, tune=50, max_attempts=1)
    assert not any("could not be computed" in each for each in fit.cautions)
    assert np.isfinite(fit.idata["log_likelihood"]["y"]).all()


def test_names_that_hold_brackets(tmp_path):
    with pm.Model() as graph:
        means = [pm.Normal(f"mean[{site}]", shape=shape) for site, shape in (("north", ()), ("south", 2))]
        pm.Normal("y", means[0] + means[1].sum(), observed=Y)
    fit = fitted(graph)
    assert [fit.quantity_of(label).name for label in fit.summary().index] == ["mean[north]", *["mean[south]"] * 2]
    assert fit.to_arviz()["posterior"]["mean[south]"].shape == (4, 1000, 2)
    assert "Mean[south], 1" in (fit.write(tmp_path) / "report.html").read_text()


def test_a_model_of_matrices_alone_goes_to_arviz():
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("cell", shape=(2, 2)), observed=Y.reshape(2, 2))
    posterior = fitted(graph).to_arviz()["posterior"]
    np.testing.assert_allclose(posterior["cell"].mean(("chain", "draw")), Y.reshape(2, 2) / 2, atol=4 * 0.71 / 40)


def test_a_likelihood_that_changes_at_random_is_refused():
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("a"), observed=pm.Minibatch(np.arange(20.0), batch_size=4), total_size=20)
    with pytest.raises(sb.InputError, match="'y' changes at random"):
        fitted(graph)


def test_a_model_with_no_gradient_is_left_to_the_samplers_that_need_none():
    doubled = pytensor.wrap_py(itypes=[pt.dscalar], otypes=[pt.dscalar])(lambda a: np.asarray(2 * a))
    with pm.Model() as graph:
        pm.Normal("y", doubled(pm.Normal("a")), observed=Y)
    with pytest.raises(sb.SamplingError, match="pymc and sir need no gradient"):
        fitted(graph)
    for sampler in ("pymc", "sir"):
        fit = sb.fit_pymc(graph, sampler, seed=1)
        assert_quantiles(fit, "a", stats.norm.ppf(PROBABILITIES, 2 * Y.sum() / 17, 17**-0.5))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_counts_with_zeros_are_judged_without_taking_their_logarithm():
    effort = np.geomspace(0.5, 500, 30)
    counts = np.random.default_rng(1).poisson(effort)
    counts[0] = 0
    with pm.Model() as model:
        pm.Poisson("fish", effort * pm.Gamma("rate", 2, 1), observed=counts)
    assert sb.fit_pymc(model, seed=1).support == "supported"
