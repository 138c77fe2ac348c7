"""``Fit.with_priors``, against quadrature and fresh fits."""

import numpy as np
import pymc as pm
import pytest

import stockbayes as sb
from checks import PROBABILITIES, assert_quantiles
from stockbayes.compare.posteriors import quantile_errors

KNOWN = {"sigma_obs": 0.3, "initial_depletion": 1}
NEARBY = "LogNormal(median=0.25, sigma=0.35)"


@pytest.fixture(scope="module")
def fit():
    return sb.SSRA("sakhalin-crab", KNOWN | {"r": "Truncated(LogNormal(median=0.2, sigma=0.6), 0.001, 5)"}).fit(seed=1)


def was_reweighted(fit):
    assert ("reweighted" in str(fit.verdict)) == ("reweighted_for" in fit.details)
    return "reweighted_for" in fit.details


def test_a_nearby_prior_gives_the_posterior_that_quadrature_does(fit, tmp_path):
    moved = fit.with_priors({"r": f"Truncated({NEARBY}, 0.001, 5)"})
    assert was_reweighted(moved) and moved.converged and moved.details["reweighted_for"] == "r"
    exact = moved.model.fit("grid", seed=1, draws=100_000)
    for label in ("r", "K", "msy"):
        assert_quantiles(moved, label, np.quantile(exact[label], PROBABILITIES), 4 * quantile_errors(exact, label))
    with pytest.raises(AssertionError):
        assert_quantiles(fit, "r", np.quantile(exact["r"], PROBABILITIES), 4 * quantile_errors(exact, "r"))
    loaded = sb.load(moved.save(tmp_path / "fit.nc"))
    assert was_reweighted(loaded) and loaded.model.priors["r"] == moved.model.priors["r"] != fit.model.priors["r"]
    assert not was_reweighted(loaded.with_priors({"r": "Truncated(LogNormal(median=0.26, sigma=0.35), 0.001, 5)"}))


@pytest.mark.parametrize(
    "priors",
    [
        pytest.param({"r": NEARBY}, id="a wider range"),
        pytest.param({"r": "Truncated(LogNormal(median=0.2, sigma=1.2), 0.001, 5)"}, id="weight where no chain went"),
        pytest.param({"r": "Uniform(0.2, 0.21)"}, id="too few draws left"),
        pytest.param({"r": 0.2}, id="newly fixed"),
        pytest.param({"sigma_obs": 0.31}, id="another fixed value"),
        pytest.param({"sigma_obs": "HalfNormal(0.3)"}, id="newly free"),
    ],
)
def test_a_change_that_weights_cannot_carry_is_fitted_afresh(fit, priors):
    moved = fit.with_priors(priors)
    assert not was_reweighted(moved)
    np.testing.assert_array_equal(moved["K"], fit.refit(fit.model.replace(priors=priors))["K"])


def test_a_mode_that_the_first_prior_hid_is_found():
    def two_modes(graph):
        pm.Normal("sign", (graph["r"] - 0.3) ** 2, 0.01, observed=0.04)

    model = sb.SSRA("sakhalin-crab", KNOWN | {"r": "LogNormal(median=0.1, sigma=0.3)"}).extend(two_modes)
    # The second mode holds 9%, and four chains all leave it in about two runs of five.
    narrow = model.fit(seed=1, chains=24, draws=300, max_attempts=1)
    assert narrow.converged and narrow["r"].max() < 0.3
    with pytest.warns(sb.UntrustedFitWarning):
        wide = narrow.with_priors({"r": "LogNormal(median=0.25, sigma=0.8)"})
    assert not was_reweighted(wide) and wide["r"].max() > 0.4


def test_a_prior_on_another_variable_is_fitted_afresh():
    fit = sb.SSRA("sakhalin-crab", {"sigma_obs": "RootInverseGamma(4, 0.3)"}).fit(seed=1)
    assert was_reweighted(fit.with_priors({"sigma_obs": "RootInverseGamma(5, 0.4)"}))
    assert not was_reweighted(fit.with_priors({"sigma_obs": "LogNormal(median=0.3, sigma=0.2)"}))


def test_a_prior_on_status_is_reweighted_through_the_model():
    fit = sb.Production("sakhalin-crab", {"depletion_2000": "Beta(3, 3)"}).fit(seed=1, draws=2000, target_accept=0.99)
    moved = fit.with_priors({"depletion_2000": "Beta(4, 6)"})
    assert was_reweighted(moved)
    assert "agrees" in sb.compare_posteriors({"fresh": fit.refit(moved.model), "moved": moved}).verdicts["moved"]


def test_an_unconverged_fit_is_never_reweighted():
    fit = sb.SSRA("sakhalin-crab").refit(None, 1, {"draws": 30, "max_attempts": 1})
    with pytest.warns(sb.UntrustedFitWarning):
        assert not was_reweighted(fit.with_priors({"r": NEARBY}))


def test_a_wrong_name_is_refused(fit):
    with pytest.raises(sb.InputError, match="growth"):
        fit.with_priors({"growth": 1})
