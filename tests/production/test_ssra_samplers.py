"""SSRA's posteriors, from every sampler, against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockbayes as sb
from checks import PROBABILITIES, assert_quantiles
from stockbayes.compare.posteriors import quantile_errors

#: White Sea harp seals by exact quadrature: the 2.5%, 50% and 97.5% points of r, K and the stock of 2016, in millions.
HARP_SEAL = {
    "1+ catches": ("harp-seal", (), [0.060, 0.085, 0.113], [1.018, 1.145, 1.305], [0.956, 1.034, 1.123]),
    "fewer surveys": ("harp-seal", "1998-2004", [0.040, 0.062, 0.094], [1.044, 1.201, 1.376], [0.737, 0.911, 1.027]),
    "all catches": ("harp-seal-total-catch", (), [0.107, 0.129, 0.153], [1.783, 1.954, 2.157], [1.392, 1.550, 1.656]),
}
LEVEL = pd.DataFrame({"year": range(2000, 2004), "catch": 0, "abundance": [90, 120, 100, 140]})


@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
@pytest.mark.parametrize("sampler", ["nuts", "grid", "sir", "exact-rejection"])
@pytest.mark.parametrize("case", HARP_SEAL)
def test_harp_seal_posteriors(third_party, case, sampler):
    data, excluded, r, capacity, stock = HARP_SEAL[case]
    settings = {} if sampler in {"nuts", "grid"} else {"max_proposals": 2_000_000}
    fit = sb.SSRA(data, config="korzhev-2017", exclude=excluded).fit(sampler, seed=1, **settings)
    if case == "all catches" and settings:
        assert "too few effective draws" in str(fit.verdict)
        return
    assert fit.converged
    assert_quantiles(fit, "r", r, rounding=0.0005)
    assert_quantiles(fit, "K", 1e6 * np.array(capacity), rounding=500)
    assert_quantiles(fit, "stock[2016]", 1e6 * np.array(stock), rounding=500)


@pytest.mark.parametrize("sampler", ["nuts", "grid", "sir", "exact-rejection"])
def test_an_unfished_stock_has_a_conjugate_posterior(sampler):
    fit = sb.SSRA(LEVEL, {"K": "LogNormal(5, 0.5)", "sigma_obs": 0.2}).fit(sampler, seed=2)
    logs, precision = np.log(LEVEL["abundance"]), 1 / 0.5**2 + 4 / 0.2**2
    mean = (5 / 0.5**2 + logs.sum() / 0.2**2) / precision
    assert fit.converged
    assert_quantiles(fit, "K", stats.lognorm.ppf(PROBABILITIES, precision**-0.5, scale=np.exp(mean)))
    assert sb.prior_influence(fit)["finding"].to_dict() == {
        "r": "not informed by the data",
        "K": "informed by the data",
    }
    if "log_evidence" in fit.details:
        evidence = stats.multivariate_normal.logpdf(logs, [5] * 4, 0.25 + 0.04 * np.eye(4)) - logs.sum()
        error = 4 / np.sqrt(fit.details["weight_ess"]) if sampler == "sir" else 1e-4
        assert fit.details["log_evidence"] == pytest.approx(evidence, abs=error)


def test_the_threshold_rule_cuts_the_prior_to_a_contour_and_says_so():
    fit = sb.SSRA(LEVEL, {"K": "Uniform(10, 1000)", "sigma_obs": 0.2}).fit("rejection", seed=1, threshold=0.1)
    low, high = stats.gmean(LEVEL["abundance"]) * np.exp(np.array([-1, 1]) * 0.1 * np.sqrt(-2 * np.log(0.1)))
    assert stats.kstest(fit["K"], stats.uniform(low, high - low).cdf).pvalue > 1e-3
    assert fit.converged
    assert "not posterior samples" in repr(fit)
    assert set(fit.summary()["warning"]) == {"not posterior samples"}


def test_the_grid_follows_a_posterior_beyond_its_prior_and_knows_its_limits():
    fit = sb.SSRA(LEVEL, {"K": "LogNormal(3, 0.1)", "r": 0.2, "sigma_obs": 0.2}).fit("grid", seed=1)
    mean = (3 + np.log(LEVEL["abundance"]).mean()) / 2
    assert_quantiles(fit, "K", stats.lognorm.ppf(PROBABILITIES, 200**-0.5, scale=np.exp(mean)))
    with pytest.warns(sb.UntrustedFitWarning, match="raise nodes"):
        sb.SSRA("sakhalin-crab", {"sigma_obs": 0.1}).fit("grid", seed=1, nodes=12)
    with pytest.raises(sb.InputError, match="this model has 4"):
        sb.SSRA("sakhalin-crab").fit("grid")


@pytest.fixture(scope="module")
def crab():
    return sb.SSRA("sakhalin-crab").fit(seed=1)


def test_nuts_agrees_with_sir_on_an_index_with_estimated_error(crab):
    comparison = sb.compare_posteriors({"NUTS": crab, "SIR": crab.model.fit("sir", seed=1)})
    assert set(comparison.table["verdict"]) == {"reference", "agrees"}
    assert any("no upper limit on K" in caution for caution in crab.cautions)


def test_the_same_seed_gives_the_same_draws_on_any_number_of_cores(crab):
    again = crab.model.fit(seed=1, cores=1)
    np.testing.assert_array_equal(again["K"], crab["K"])
    np.testing.assert_array_equal(again.idata.posterior_predictive["y"], crab.idata.posterior_predictive["y"])
    assert not np.array_equal(crab.model.fit(seed=2)["K"], crab["K"])


@pytest.mark.parametrize("sampler", ["nuts", "sir"])
def test_units_do_not_change_the_answer(crab, sampler):
    tables = crab.inputs.tables
    catch = tables["catch"][["year"]].assign(catch=1e3 * tables["catch"]["catch"])
    index = tables["surveys"][["year"]].assign(
        index=tables["surveys"]["value"] / 1e4, se=tables["surveys"]["error"] / 1e4
    )
    in_kg, in_tonnes = sb.SSRA([catch, index]).fit(sampler, seed=1), crab.model.fit(sampler, seed=1)
    for label, factor in {"K": 1e3, "msy": 1e3, "r": 1, "b_bmsy_final": 1}.items():
        errors = quantile_errors(in_tonnes, label)
        expected = np.quantile(in_tonnes[label], PROBABILITIES)
        assert_quantiles(in_kg, label, factor * expected, rounding=2 * factor * errors)


def test_a_short_run_is_lengthened_until_it_converges(crab):
    with pytest.warns(sb.UntrustedFitWarning, match="effective draws"):
        assert not crab.model.fit(seed=1, draws=60, max_attempts=1).converged
    lengthened = crab.model.fit(seed=1, draws=60, max_attempts=6)
    assert lengthened.converged
    assert lengthened.details["draws"] > 60


@pytest.mark.parametrize("sampler", ["nuts", "sir", "rejection", "grid"])
def test_priors_that_allow_no_survivor_are_an_error(sampler):
    model = sb.SSRA(LEVEL.assign(catch=500), {"K": "Uniform(10, 100)", "r": "Normal(0.09, 0.02)", "sigma_obs": 0.2})
    with pytest.raises(sb.SamplingError, match="drive the stock extinct"):
        model.fit(sampler, seed=1, **({"max_proposals": 20_000} if sampler in {"sir", "rejection"} else {}))


def test_calibration_passes_a_sound_sampler_and_fails_a_biased_one():
    model = sb.SSRA(LEVEL, {"K": "LogNormal(5, 0.5)", "r": 0.2, "sigma_obs": 0.2})
    settings = {"draws": 400, "min_proposals": 1, "workers": 0}
    sound = sb.calibrate(model, 60, sampler="exact-rejection", **settings).summary().loc["K"]
    narrow = sb.calibrate(model, 60, sampler="rejection", threshold=0.9, **settings).summary().loc["K"]
    assert sound["coverage"] == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 60))
    assert sound["uniformity_p"] > 1e-3 > narrow["uniformity_p"]


def test_chains_that_are_only_too_short_are_carried_on():
    model, settings = sb.SSRA("sakhalin-crab"), {"draws": 130, "target_accept": 0.95}
    pairs = [[model.refit("nuts", seed, settings | {"max_attempts": tries}) for tries in (1, 2)] for seed in (1, 2, 3)]
    sound = [
        (first, second)
        for first, second in pairs
        if first.diagnostics["r_hat"].max() < 1.03 and all("diverged" not in each for each in first.verdict.problems)
    ]
    assert sound
    for first, second in sound:
        assert not first.converged
        assert second.details["draws"] == second.idata["sample_stats"].sizes["draw"] == 260
        np.testing.assert_array_equal(second.idata["posterior"]["K"][:, :130], first.idata["posterior"]["K"])
