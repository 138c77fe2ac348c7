import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockbayes as sb
from stockbayes.compare.cross_validation import rank

VALUES = np.array([90.0, 120, 100, 140, 135, 150, 160, 400])
SETTINGS = {"seed": 1, "draws": 8000}
PRIORS = {"r": 0.2, "K": "LogNormal(5, 0.5)", "sigma_obs": 0.2}


def unfished(values=VALUES, priors=PRIORS, **options):
    """With no catch the stock stays at K, and log K has a normal posterior."""
    return sb.SSRA(pd.DataFrame({"year": range(2000, 2008), "catch": 0, "abundance": values}), priors, **options)


def posterior_of_log_k(values):
    precision = 4 + 25 * len(values)
    return (20 + 25 * np.log(values).sum()) / precision, precision**-0.5


@pytest.fixture(scope="module")
def fit():
    return unfished().fit("grid", **SETTINGS)


def test_mohns_rho_is_the_mean_over_peels_by_calendar_year():
    values = np.append(VALUES[:-1], np.nan)
    result = sb.retrospective(unfished(values).fit("grid", **SETTINGS), peels=3)
    means = [posterior_of_log_k(VALUES[:count])[0] for count in (7, 6, 5)]
    assert result.runs["last_year"].tolist() == [2006, 2005, 2004]
    assert result.scores.loc["stock", "mohns_rho"] == pytest.approx(np.exp(means - means[0]).mean() - 1, abs=0.005)


def test_mase_matches_a_hand_calculation(fit):
    result = sb.hindcast(fit, peels=3)
    errors = [posterior_of_log_k(VALUES[:at])[0] - np.log(VALUES[at]) for at in (7, 6, 5)]
    naive = np.diff(np.log(VALUES))[-3:]
    assert result.table["year"].tolist() == [2007, 2006, 2005]
    assert result.scores.loc["abundance", "mase"] == pytest.approx(
        np.abs(errors).mean() / np.abs(naive).mean(), rel=0.01
    )


def test_nothing_leaks_from_later_years_not_even_through_default_priors():
    fits = [
        unfished(values, {"r": 0.2, "sigma_obs": 0.2}).fit("grid", seed=1) for values in (VALUES, [*VALUES[:-1], 9e3])
    ]
    for check, column in ((sb.hindcast, "predicted"), (sb.retrospective, "median")):
        first, second = (check(each, peels=2).table[column] for each in fits)
        np.testing.assert_array_equal(first, second)


def test_a_hindcast_does_not_learn_that_the_stock_bore_a_later_catch():
    def predicted(last_catch):
        table = pd.DataFrame({"year": range(2000, 2008), "catch": [5] * 7 + [last_catch], "abundance": VALUES})
        fit = sb.SSRA(table, {"r": 0.2, "sigma_obs": 0.5}).fit("grid", seed=1)
        return sb.hindcast(fit, peels=3).table.query("year < 2007")["predicted"].tolist()

    assert predicted(5) == predicted(max(VALUES))


def test_a_peel_drops_a_survey_made_part_way_through_a_later_year():
    table = pd.DataFrame({"year": range(2000, 2008), "catch": 5, "index": VALUES})
    model = sb.Production(table, timing=0.9)
    for cut in (model.replace(end_year=2005), model.without_observations_after(2005)):
        assert cut.observations["year"].max() == 2005


def test_a_refit_that_fails_is_reported(fit):
    result = sb.retrospective(fit, peels=7)
    assert result.runs["converged"].tolist() == [True] * 6 + [False]
    assert "NOT CONVERGED" in result.scores["warning"].iloc[0]
    assert "NOT CONVERGED" in result.plot().get_suptitle()


def test_loo_with_refits_matches_the_exact_predictive_density():
    values = np.append(VALUES[:-1], 2000)
    fit = unfished(values).fit("grid", **SETTINGS)
    table = sb.loo(fit)
    exact = []
    for at, value in enumerate(values):
        mean, sd = posterior_of_log_k(np.delete(values, at))
        exact.append(stats.lognorm.logpdf(value, np.hypot(sd, 0.2), scale=np.exp(mean)))
    assert table["method"].tolist() == ["psis"] * 7 + ["refit"]
    np.testing.assert_allclose(table["elpd"][:7], exact[:7], atol=0.06)
    # Far in the tail even a refit's average is rough, but it is much nearer than the smoothed estimate.
    smoothed = sb.loo(fit, max_refits=0).iloc[-1]
    assert smoothed["method"] == "unreliable"
    assert table["elpd"].iloc[-1] != smoothed["elpd"]
    assert table["elpd"].iloc[-1] == pytest.approx(exact[-1], rel=0.05)


def test_stacking_weights_maximise_the_mixtures_score_in_any_units():
    densities = np.array([[0.9, 0.8, 0.1, 0.5], [0.1, 0.3, 0.7, 0.4]])
    tables = {
        name: pd.DataFrame({"elpd": np.log(row) - 900, "pareto_k": 0, "method": "psis"})
        for name, row in zip("ab", densities, strict=True)
    }
    grid = np.linspace(0, 1, 1001)[:, None]
    best = grid[np.log(grid * densities[0] + (1 - grid) * densities[1]).sum(axis=1).argmax(), 0]
    ranking = rank(tables)
    assert ranking.loc["a", "weight"] == pytest.approx(best, abs=0.005)
    assert ranking.loc["b", "elpd_diff"] == pytest.approx(np.log(densities[1] / densities[0]).sum())


def test_the_quick_checks_notice_a_trend_and_an_outlier(fit):
    runs = sb.runs_test(unfished(np.arange(100, 180, 10)).fit("grid", seed=1)).loc["abundance"]
    assert (runs["runs"], runs["finding"]) == (2, "runs too long")
    assert runs["p_value"] == pytest.approx(stats.norm.cdf((2 - 5) / np.sqrt(12 / 7)))
    assert sb.predictive_checks(fit).loc["abundance", "p_value"] < 0.01
    # With no scatter, the data's sum of squares is that of K's own error: chi-squared on one degree against eight.
    p_value = sb.predictive_checks(unfished([np.exp(5)] * 8).fit("grid", seed=1)).loc["abundance", "p_value"]
    assert p_value == pytest.approx(stats.f.sf(200 / 204 / 8, 8, 1), abs=4 * np.sqrt(0.025 / 8000))


def test_a_converged_fit_that_misses_its_data_says_so():
    scatter = np.exp(0.2 * np.array([-1, 1, 0, 0.5, -0.5, 0, 1.2, -1.2]))
    assert unfished(150 * scatter).fit("grid", **SETTINGS).cautions == []
    wild = unfished(150 * scatter**3).fit("grid", **SETTINGS)
    assert wild.converged
    assert "does not follow 'abundance': 4 of its 8 values" in str(sb.advise(wild))


def test_bad_scores_head_the_checks_page(fit, tmp_path):
    page = (sb.check(fit, peels=3).write(tmp_path) / "checks.html").read_text()
    banners = page[: page.index("<nav>")]
    assert "predicts abundance worse" in banners
    assert "scatter more" in banners
    assert "Later data revise" not in banners


def test_power_scaling_tells_what_rests_on_a_prior():
    fit = unfished(priors={"K": "LogNormal(5, 3)", "sigma_obs": 0.2}).fit("grid", seed=1, nodes=200)
    findings = sb.prior_sensitivity(fit)["finding"]
    assert (findings["K"], findings["r"]) == ("not sensitive to the priors", "rests on the priors")


@pytest.mark.parametrize("scaled", ["prior", "likelihood"])
def test_power_scaling_matches_quadrature_of_the_exact_posteriors(scaled):
    fit = unfished(priors={"K": "LogNormal(5, 0.5)", "r": 0.2, "sigma_obs": 0.2}).fit("grid", **SETTINGS)
    log_k = np.linspace(np.log(fit["K"].min()), np.log(fit["K"].max()), 4001)
    terms = {
        "prior": stats.lognorm.logpdf(np.exp(log_k), 0.5, scale=np.exp(5)),
        "likelihood": stats.norm.logpdf(np.log(VALUES)[:, None], log_k, 0.2).sum(axis=0),
    }

    def cumulative(power):
        weights = np.exp(terms["prior"] + terms["likelihood"] + log_k + (power - 1) * terms[scaled])
        return (weights.cumsum() / weights.sum())[:-1]

    def distance(p, q):
        """The cumulative Jensen-Shannon distance of Kallioinen et al. (2024)."""
        divergence = p * np.log2(2 * p / (p + q)) + q * np.log2(2 * q / (p + q))
        return np.sqrt(divergence @ np.diff(np.exp(log_k)) / ((p + q) @ np.diff(np.exp(log_k))))

    plain = cumulative(1)
    slopes = [
        max(distance(plain, cumulative(power)), distance(1 - plain, 1 - cumulative(power))) / abs(np.log2(power))
        for power in (0.99, 1.01)
    ]
    assert sb.prior_sensitivity(fit).loc["K", scaled] == pytest.approx(np.mean(slopes), rel=0.1)


def test_the_check_command_writes_every_check(run, tmp_path):
    sb.SSRA("sakhalin-crab").fit(seed=1).write(tmp_path, report=False)
    status, output, _ = run("check", tmp_path, "--peels", 2, "--out", tmp_path / "checks")
    assert (status, "All 4 refits converged" in output) == (0, True)
    written = {path.stem for path in (tmp_path / "checks").iterdir()}
    assert {"retrospective", "hindcast", "predictive", "runs", "sensitivity", "refits", "checks"} <= written


def test_a_flat_prior_has_no_pull():
    fit = unfished(priors={"K": "Uniform(50, 500)", "r": 0.2, "sigma_obs": 0.2}).fit("grid", **SETTINGS)
    assert sb.prior_sensitivity(fit).loc["K", "prior"] == 0


def test_one_step_p_values_match_the_textbook_formulas():
    fit = sb.SSRA("sakhalin-crab").fit("sir", seed=1, draws=1000)
    values, found = sb.one_step_residuals(fit)["residual"].to_numpy(), sb.one_step_tests(fit).iloc[0]
    size, centred = len(values), values - values.mean()
    student = abs(values.mean()) / values.std(ddof=1) * np.sqrt(size)
    correlations = {lag: centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in (1, 2, 3, 4)}
    ljung_box = size * (size + 2) * sum(r**2 / (size - lag) for lag, r in correlations.items())
    assert found["p_bias"] == pytest.approx(2 * stats.t.sf(student, size - 1))
    assert found["p_autocorrelation"] == pytest.approx(stats.chi2.sf(ljung_box, 4))
