"""The walk of F, changing productivity, runs in the noise and steps within the year, against plain loops."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stockbayes as sb
from checks import assert_gradient, density_of
from stockbayes.production import biology
from stockbayes.production.seasons import year_path

YEARS = np.arange(2000, 2007)
CATCH = np.array([30.0, 80, 0, 120, np.nan, 60, 50])
LOG_SD = np.array([0.2, 0.2, 0.2, 0.1, 0.2, 0.05, 0.05])
WARMTH = np.array([1.0, 3, 2, 5, 4, 2, 0, 1])
EFFORT = {2001: 5.0, 2003: 9.0, 2004: 7.0, 2005: 6.0}
SURVEY = {2000.0: 3.1, 2002.25: 2.7, 2005.75: 2.0, 2007.5: 1.9}
HALVES = pd.DataFrame({"year": YEARS.repeat(2), "half": [1, 2] * 7, "catch": np.outer(CATCH, [0.75, 0.25]).ravel()})
TABLES = [
    HALVES.assign(catch_logse=LOG_SD.repeat(2)).dropna(),
    pd.DataFrame({"year": list(EFFORT), "effort": list(EFFORT.values())}),
    pd.DataFrame({"year": list(SURVEY), "survey": list(SURVEY.values())}),
    pd.DataFrame({"year": range(2000, 2008), "warmth": WARMTH}),
]
EVERYTHING = {"steps": 2, "productivity": "drift", "regimes": "2002,2004-2006", "covariate": "warmth"}


@pytest.fixture(scope="module")
def model():
    return sb.Production(TABLES, {"sigma_catch": "Gamma(4, 40)", "b_bmsy_2003": "Uniform(0.8, 1.8)"}, **EVERYTHING)


def soft(share, limit):
    return share if share > limit else limit / (2 - share / limit)


def plain_log_density(model, v):
    """SPiCT's way round: log F is the state, and each reported catch is an observation of F B."""
    x, k, r = v["log_depletion"], v["K"], v["r"]
    # The change from log F to the true log catch has a slope of one.
    catch = model.catch * np.exp(v["log_catch_factor"][:-1])
    years = np.arange(2000, 2008)
    effect = v["shift_size"][0] * (years >= 2002) + v["covariate_effect"] * stats.zscore(WARMTH, ddof=1)
    effect += v["shift_size"][1] / (1 + np.exp(-2 * (years + 0.5 - v["shift_year"][1])))
    total = stats.norm.logpdf(v["productivity_shock"]).sum() + stats.norm.logpdf(v["log_catch_factor"][-1])
    deviation = x[0] - math.log(v["initial_depletion"])
    total += stats.norm.logpdf(deviation, 0, v["sigma_proc"])
    expected, drift, rho = math.log(v["initial_f_fmsy"]), v["productivity_shock"][0], v["rho_proc"]
    q, sigma = (dict(zip(model.coords["series"], v[name], strict=True)) for name in ("q", "sigma_obs"))
    for t, year in enumerate(years):
        rate = r * math.exp(effect[t] - effect.mean() + v["sigma_productivity"] * drift)
        drift = 0.9 * drift + math.sqrt(0.19) * v["productivity_shock"][t + 1]
        path = [math.exp(x[t])]
        for share in (0.75, 0.25):
            p = max(path[-1], 1e-6)
            path.append(path[-1] + p * (soft(1 + rate * (1 - p), 0.7) - 1) / 2 - share * catch[t] / k)
        fresh = x[t + 1] - math.log(path[0] * soft(path[2] / path[0], 0.2))
        total += stats.norm.logpdf(fresh, rho * deviation, v["sigma_proc"] * math.sqrt(1 - rho**2))
        deviation, logs = fresh, [x[t], math.log(path[1]) + fresh / 2, x[t + 1]]
        if catch[t] > 0:
            log_status = math.log(catch[t] / (k * path[0]) / (r / 2))
            total += stats.t.logpdf(log_status, 4, expected, v["sigma_f"])
            expected = 0.9 * log_status + 0.1 * math.log(v["usual_f_fmsy"])
        if year not in {2004, 2007}:
            total += stats.norm.logpdf(v["log_catch_factor"][t], 0, math.hypot(LOG_SD[t], v["sigma_catch"]))
        if year in EFFORT:
            fishing = catch[t] / (k * np.exp(logs[:2]).mean())
            total += stats.norm.logpdf(math.log(EFFORT[year]), math.log(fishing / q["effort"]), sigma["effort"])
        for time in (time for time in SURVEY if int(time) == year):
            centre = math.log(q["survey"] * k) + np.interp(time - year, [0, 0.5, 1], logs)
            total += stats.norm.logpdf(math.log(SURVEY[time]), centre, sigma["survey"])
    total += math.log(2 * math.exp(x[3]))
    return total + sum(
        each.prior.log_density(each.of({n: np.array([a]) for n, a in v.items()}))[0] for each in free(model)
    )


def free(model):
    return [each for each in model.priors.free if each.label != "b_bmsy_2003"]


def natural_vector(model, draws):
    columns = [each.of(draws) for each in free(model)]
    return np.column_stack([*columns, draws["log_depletion"], draws["log_catch_factor"], draws["productivity_shock"]])


@pytest.mark.parametrize("coordinates", [0, 1, 2], ids=["banded", "refined", "centred"])
def test_all_sampling_coordinates_give_the_plain_loops_posterior(model, coordinates):
    density, rng, differences = density_of(model, coordinates), np.random.default_rng(1), []
    for _ in range(4):
        start = model.starting_values(rng) | {"K": 1500.0}
        position = density.position(start) + rng.normal(0, 0.2, density.size)
        assert_gradient(density, position)
        moves = 1e-6 * np.eye(density.size)
        above, below = (natural_vector(model, density.values(position + sign * moves)) for sign in (1, -1))
        values = {name: each[0] for name, each in density.values(position[None]).items()}
        expected = plain_log_density(model, values) + np.linalg.slogdet((above - below) / 2e-6)[1]
        differences.append(density(position)[0] - expected)
    assert np.ptp(differences) < 1e-4


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(seed=1, draws=500, max_attempts=1)


def test_every_option_works_with_every_follow_up(fit, tmp_path):
    assert "This fit ran" not in str(fit.verdict)
    loaded = sb.load(fit.write(tmp_path))
    assert not loaded.model.refusal
    assert all(text in (tmp_path / "report.html").read_text() for text in ("Productivity in 2007", "2004, 2007"))
    earlier, blind = loaded.model.replace(end_year=2003), loaded.model.without_observations_after(2005)
    assert earlier.coords["shift"] == ["2002"] and blind.coords["year"] == loaded.coords["year"]
    np.testing.assert_allclose(fit["f_fmsy_present"] * fit["fmsy_present"], fit["f_fmsy_final"] * fit["fmsy"])
    np.testing.assert_allclose(fit["msy_present"], fit["msy"] * fit["productivity[2007]"])


def test_a_projection_carries_the_present_productivity_and_run_of_noise_on(fit):
    values, draws = fit.project(years=2, seed=1).values, fit.draws
    np.testing.assert_allclose(values["productivity"][:, 0], fit["productivity[2008]"])
    drift = draws["productivity_shock"] @ (0.9 ** np.arange(8, -1, -1) * np.r_[1, [math.sqrt(0.19)] * 8])
    change = np.log(values["productivity"][:, 1] / values["productivity"][:, 0]) / draws["sigma_productivity"]
    assert stats.kstest((change + 0.1 * drift) / math.sqrt(0.19), "norm").pvalue > 1e-3
    start, after = values["depletion"][:, :2].T
    now = draws | {"r": draws["r"] * values["productivity"][:, 0]}
    deviation = np.log(after / year_path(fit.model, start, 0.0, now)[-1])
    rho = draws["rho_proc"]
    shocks = (deviation - rho * fit["process_deviation[2008]"]) / draws["sigma_proc"] / np.sqrt(1 - rho**2)
    assert stats.kstest(shocks, "norm").pvalue > 1e-3


def test_simulated_data_keep_the_design_and_read_back(model):
    inputs, truth = model.simulate(np.random.default_rng(1))
    simulated = model.replace(inputs, keep_defaults=True)
    assert simulated.observations["label"].tolist() == model.observations["label"].tolist()
    assert simulated.fishery.is_missing.tolist() == model.fishery.is_missing.tolist() and simulated.catch[2] == 0
    known = ~model.fishery.is_missing
    np.testing.assert_allclose(
        (simulated.catch * np.exp(truth["log_catch_factor"][0, :-1]))[known], truth["catch"][0, :-1][known]
    )
    again = sb.Production(list(simulated.files().values()), **EVERYTHING)
    np.testing.assert_allclose(again.catch, simulated.catch)
    assert sorted(again.observations["value"]) == pytest.approx(sorted(simulated.observations["value"]))


def test_many_steps_give_the_continuous_logistic():
    model = sb.Production(TABLES[:3], steps=24)
    assert year_path(model, 0.2, 0.0, {"r": 0.5, "shape": 2.0})[-1] == pytest.approx(
        1 / (1 + 4 * math.exp(-0.5)), rel=2e-3
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sampled_from([2, 4, 12]), st.integers(1, 24), st.sampled_from([0, 0.5]), st.integers(0, 99))
def test_seasonal_catches_are_spread_over_the_steps_that_they_cover(periods, steps, mark, seed):
    parts = np.random.default_rng(seed).uniform(1, 9, (4, periods))
    times = (np.arange(2000, 2004)[:, None] + (np.arange(periods) + mark) / periods).ravel()
    tables = [pd.DataFrame({"time": times, "catch": parts.ravel()}), pd.DataFrame({"year": [2001], "index": [1.0]})]
    fine = np.repeat(parts / parts.sum(axis=1, keepdims=True), steps, axis=1) / steps
    np.testing.assert_allclose(
        sb.Production(tables, steps=steps).fishery.seasons, fine.reshape(4, steps, -1).sum(axis=2), atol=1e-9
    )


@pytest.mark.parametrize(
    "columns",
    [
        ("catch", "catch_sd_factor", "index", "index_sd_factor"),
        ("obsC", "stdevfacC", "obsI1", "stdevfacI1"),
        ("catch", "sd_factor", "index", "stdevfacI"),
    ],
)
def test_factors_on_the_errors_go_to_their_own_series(columns):
    values = [[5.0, 6, 7], [2, 1, 1], [3.0, 2, 1], [1, 1, 3]]
    model = sb.Production(pd.DataFrame({"year": YEARS[:3], **dict(zip(columns, values, strict=True))}))
    assert [each.tolist() for each in (model.catch, model.fishery.sd_factor, model.survey_factor)] == [
        values[0],
        values[1],
        values[3],
    ]
    assert "sigma_catch" in model.priors


def test_the_first_releases_defaults_stay_in_its_preset_and_in_the_published_ones():
    for preset in ("first-release", "jabba", "meyer-millar"):
        assert sb.Production("sakhalin-crab", config=preset).is_plain
    priors = sb.Production("sakhalin-crab", config="first-release").priors
    assert list(priors) == ["r", "K", "shape", "initial_depletion", "sigma_proc", "q", "sigma_obs"]
    assert priors["initial_depletion"].parameters == pytest.approx((math.log(0.9), 0.25))
    assert priors["sigma_proc"].parameters == (4, 40)


def test_priors_from_biology():
    def priors(**options):
        return sb.Production("sakhalin-crab", **options).priors

    assert priors(order="Clupeiformes")["shape"].parameters == pytest.approx((math.log(0.599), 0.57), abs=2e-3)
    assert priors(natural_mortality=0.2)["r"].median == pytest.approx(2 * 0.87 * 0.2)
    assert priors(natural_mortality=0.2, order="sharks and rays")["r"].median == pytest.approx(1.431 * 0.41 * 0.2)
    assert priors(natural_mortality=-math.log(0.95), maturity_age=5)["r"].median == pytest.approx(0.0820, abs=1e-4)
    ages = np.arange(1, 81)
    spawning = (ages >= 3) * (1 - np.exp(-0.2 * ages)) ** 3
    leslie = np.diag(np.full(79, math.exp(-0.3)), -1)
    leslie[0] = 4 * 0.7 / 0.3 * spawning / (spawning @ np.exp(-0.3 * (ages - 1)))
    assert biology.leslie_growth(0.3, 3, 0.7) == pytest.approx(
        np.log(np.abs(np.linalg.eigvals(leslie)).max()), rel=1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regimes": "1980"}, "can begin in 2001-2007"),
        ({"regimes": "soon"}, "not a year"),
        ({"productivity": "regimes"}, "too few to find a shift"),
        ({"productivity": "covariate"}, "Set covariate="),
        ({"covariate": "salinity"}, "Unknown column"),
        ({"fishing": "known"}, "With fishing=walk"),
        ({"order": "Gadiform"}, "gadiformes"),
        ({"order": "all", "curve": "fox"}, "both set the shape"),
        ({"natural_mortality": 0.2, "resilience": "low"}, "both set the prior of r"),
        ({"natural_mortality": 0.2, "steepness": 0.7}, "Give all three"),
        ({"maturity_age": 3}, "Give both"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Production(TABLES, **options)
