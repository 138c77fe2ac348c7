"""The verdict on support, one-step-ahead residuals and pooling, on simulated data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtri
from statsmodels.stats.api import runstest_1samp

import stockbayes as sb
from stockbayes.checks.fit_checks import runs_p_value
from stockbayes.checks.one_step import forecast_errors
from stockbayes.checks.support import judge_support
from stockbayes.compare import pooling
from stockbayes.priors.prior import lognormal

YEARS = np.arange(1990, 2020)


def fished_down(seed, r=0.4):
    rng, stock = np.random.default_rng(seed), [1000.0]
    rates = np.interp(range(30), [0, 14, 18, 24], [0.1, 1.8, 1.8, 0.5]) * r / 2
    for rate in rates[:-1]:
        stock.append(stock[-1] * (1 + r * (1 - stock[-1] / 1000) - rate))
    return pd.DataFrame({"year": YEARS, "catch": rates * stock, "index": stock * rng.lognormal(0, 0.1, 30)})


def failed(fit):
    return {each.check: each.support for each in fit.support_verdict.findings if each.reason}


@pytest.fixture(scope="module")
def clear():
    return sb.Production(fished_down(1)).fit(seed=1)


def test_a_clear_signal_is_supported_and_right(clear, tmp_path):
    assert (clear.converged, clear.support, clear.support_reasons, clear.warning) == (True, "supported", [], "")
    low, high = np.quantile(clear["msy"], [0.025, 0.975])
    assert low < 100 < high
    checks = sb.check(clear, peels=0)
    assert checks.support == "supported" and checks.one_step.loc["index", "residuals"] == 29
    assert "Supported" in repr(checks).splitlines()[1]
    assert sb.load(clear.write(tmp_path, report=False)).support_verdict == clear.support_verdict


NOISE = np.random.default_rng(2).standard_normal(30)
FAULTS = {
    "conflict": lambda table: table.assign(index_b=table["index"] * np.exp(0.05 * (YEARS - 1990) + 0.1 * NOISE)),
    "silenced series": lambda table: table.assign(index_b=np.exp(NOISE)),
    "runs": lambda table: table.assign(index=table["index"] * np.exp(0.4 * np.sin((YEARS - 1990) / 2))),
    "scale": lambda table: table.assign(index=np.exp(0.1 * NOISE)),
    "misfit": lambda table: table.assign(index_cv=0.01),
}


@pytest.mark.parametrize("check", FAULTS)
def test_each_fault_is_found(check):
    fit = sb.SSRA(FAULTS[check](fished_down(1)), {"sigma_obs": 0.01} if check == "misfit" else {}).fit(seed=1)
    assert check in failed(fit) and fit.support != "supported"


def test_fallen_catches_do_not_condemn_a_protected_stock():
    stock, catches = [1000.0], np.r_[np.full(10, 60.0), np.full(20, 1.0)]
    for catch in catches[:-1]:
        stock.append(stock[-1] * (1 + 0.1 * (1 - stock[-1] / 1000)) - catch)
    table = pd.DataFrame({"year": YEARS, "catch": catches, "abundance": stock * np.exp(0.1 * NOISE)})
    fit = sb.SSRA(table).fit(seed=1)
    assert stock[-1] > 500 and np.median(fit["b_bmsy_final"]) > 1 and fit.support == "supported"


def test_a_demoted_check_is_shown_but_not_counted():
    fit = sb.Production(FAULTS["silenced series"](fished_down(1))).fit(seed=1)
    assert (fit.support, fit.support_reasons) == ("supported", [])
    assert "Seen, but not counted: The model gives 'index_b' so large an error" in str(fit.support_verdict)
    assert "index_b" in fit.support_verdict.table().set_index("check").loc["silenced series", "reason"]


@pytest.mark.parametrize(("fold", "level"), [(4, None), (5, "weak"), (40, "unsupported")])
def test_a_wide_interval_of_status_counts_against_a_production_fit(clear, fold, level):
    fit = sb.Fit(clear.idata.copy(deep=True), clear.model)
    status = fit.idata["posterior"]["b_bmsy_final"]
    status[:] = fold ** (ndtri((np.arange(status.size) + 0.5) / status.size).reshape(status.shape) / 3.92)
    assert {each.check: each.support for each in judge_support(fit).findings if each.reason}.get(
        "interval width"
    ) == level


def test_an_unsupported_fit_says_so_wherever_it_is_shown(tmp_path):
    fit = sb.SSRA(fished_down(1).assign(index=np.exp(NOISE))).fit(seed=1)
    assert fit.converged and failed(fit)["silenced series"] == fit.support == "unsupported"
    advice, projection = sb.advise(fit), fit.project(catch=10)
    for shown in (fit, advice, projection):
        assert "UNSUPPORTED" in "".join(repr(shown).splitlines()[:5])
        shown.write(tmp_path)
    assert "(unsupported) B/Bmsy was" in repr(fit) and "(unsupported) B/Bmsy was" in fit._repr_html_()
    for path in [*tmp_path.glob("*.csv"), *tmp_path.glob("*.html")]:
        assert "unsupported" in path.read_text().casefold(), path


def test_a_status_that_a_prior_sets_is_not_supported():
    flat = pd.DataFrame({"year": YEARS[:8], "catch": 1.0, "index": np.exp(0.1 * NOISE[:8])})
    priors = {"K": 1e4, "r": 0.01, "initial_depletion": "Uniform(0.3, 0.9)"}
    fit = sb.SSRA(flat, priors).fit(seed=1)
    assert failed(fit)["set by priors"] == "weak" and "that of stock / K in 1990" in " ".join(fit.support_reasons)


def test_a_retrospective_pattern_follows_the_fit_into_its_files_and_its_advice(run, tmp_path):
    table = fished_down(1)
    table.loc[table["year"] > 2017, "index"] /= 4
    fit = sb.Production(table).fit(seed=1, draws=300, max_attempts=1)
    fit.write(tmp_path, report=False)
    run("check", tmp_path, "--peels", 2)
    checked = sb.load(tmp_path)
    assert "retrospective" not in failed(fit) and "retrospective" in failed(checked)
    assert checked.idata["posterior"].equals(fit.idata["posterior"])
    assert "Mohn's rho" in (tmp_path / "support.csv").read_text()
    assert "Mohn's rho" in " ".join(run("advise", tmp_path)[1].split())
    # Leaving the retrospective out does not take back what it found.
    assert "retrospective" in failed(sb.check(checked, peels=0).fit)


def test_a_saved_fit_does_not_take_anothers_verdict(clear, tmp_path):
    sb.SSRA(fished_down(2)).fit(seed=1).save(tmp_path / "fit.nc")
    before = (tmp_path / "fit.nc").read_bytes()
    with pytest.raises(sb.InputError, match="holds another fit"):
        clear.update_saved_support(tmp_path)
    assert (tmp_path / "fit.nc").read_bytes() == before


def test_the_runs_test_is_wald_and_wolfowitzs():
    expected = stats.norm.cdf(runstest_1samp(NOISE, cutoff=0, correction=False)[0])
    assert runs_p_value(NOISE) == pytest.approx(expected)


def test_forecast_errors_are_a_kalman_filters_for_a_random_walk():
    rng, size, step, noise = np.random.default_rng(1), 12, 0.1, 0.4
    observed = np.cumsum(rng.normal(0, step, size)) + rng.normal(0, noise, size)
    mean, variance, expected = 0.0, 0.0, []
    for value in observed:
        variance += step**2
        expected.append((value - mean) / np.sqrt(variance + noise**2))
        gain = variance / (variance + noise**2)
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance
    prior = step**2 * np.minimum.outer(*[np.arange(1, size + 1)] * 2)
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.eye(size) / noise**2)
    draws = rng.multivariate_normal(covariance @ observed / noise**2, covariance, 400_000)
    np.testing.assert_allclose(forecast_errors(observed, draws, np.full(size, noise)), expected, atol=0.03)


def test_a_sound_fit_with_precise_surveys_passes_the_one_step_tests():
    fit = sb.Production(Path(__file__).parents[2] / "notebooks/example-stock.csv").fit(seed=1)
    assert stats.kstest(sb.one_step_residuals(fit)["residual"], "norm").pvalue > 0.01
    assert (sb.one_step_tests(fit).filter(like="p_") > 0.01).all(axis=None)


def test_a_pooled_prior_is_the_hierarchical_models_prediction():
    """Against importance sampling of that model, for stocks whose likelihoods are normal."""
    estimates, error, own = np.array([0.9, 1.3, 0.6, 1.1]), 0.4, lognormal(0.2, 0.6)
    shares, shrink = (np.arange(400) + 0.5) / 400, 1 / (1 + error**2)
    others = sum(
        pooling.group_log_likelihood(each * shrink + error * shrink**0.5 * ndtri(shares)) for each in estimates
    )
    rng = np.random.default_rng(1)
    correlation = rng.uniform(0, 0.98, 400_000)
    centre = rng.normal(0, np.sqrt(correlation))
    weights = stats.norm.pdf(estimates[:, None], centre, np.sqrt(1 - correlation + error**2)).prod(axis=0)
    new = rng.normal(centre, np.sqrt(1 - correlation))
    mean = np.average(new, weights=weights)
    sd = np.average((new - mean) ** 2, weights=weights) ** 0.5
    assert pooling.pooled_prior(own, others).parameters == pytest.approx((np.log(0.2) + 0.6 * mean, 0.6 * sd), abs=0.01)
    assert pooling.pooled_prior(own, 0 * others).parameters == pytest.approx(own.parameters, abs=1e-3)


def test_a_batch_pools_within_groups_and_resumes(tmp_path):
    stocks = {
        "a": fished_down(1, 0.6),
        "b": fished_down(2, 0.6),
        "short": fished_down(3, 0.6)[:6],
        "alone": fished_down(4),
    }
    data = pd.concat(table.assign(stock=name) for name, table in stocks.items())
    groups = pd.DataFrame({"stock": list(stocks), "Kind": ["fast", "Fast", "fast", None]})
    pooled = sb.batch("ssra", data, tmp_path, stock_priors=groups, pool="kind", workers=0).set_index("stock")
    alone = pd.read_csv(tmp_path / "alone/batch.csv", index_col="stock")
    assert abs(np.log(pooled.loc["short", "r"] / 0.6)) < abs(np.log(alone.loc["short", "r"] / 0.6)) / 2
    assert pooled.loc["alone", "r"] == pytest.approx(alone.loc["alone", "r"], rel=1e-5)
    assert pd.read_csv(tmp_path / "pooling.csv")["stock"].tolist() == ["a", "b", "short"]
    assert pooled.loc["a", ["support", "p_above_bmsy"]].tolist() == ["supported", 1]
    written = [path.stat().st_mtime_ns for path in sorted(tmp_path.rglob("summary.csv"))]
    sb.batch("ssra", data, tmp_path, stock_priors=groups, pool="kind", workers=0)
    assert written == [path.stat().st_mtime_ns for path in sorted(tmp_path.rglob("summary.csv"))]
    with pytest.raises(sb.InputError, match="pool: Unknown column"):
        sb.batch("ssra", data, tmp_path, pool="family", workers=0)
