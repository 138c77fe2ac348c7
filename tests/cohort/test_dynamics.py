"""The cohort model on made-up data, against a plain loop and finite differences."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import stockbayes as sb
from checks import assert_gradient, density_of
from stockbayes.cohort import reproduction

YEARS = range(2000, 2012)
CATCHES = pd.DataFrame({"year": YEARS, "pups": [3000, 0, 5000] * 4, "one_plus": [1000, 2500] * 6})
COUNTS = pd.DataFrame({"year": [2002, 2006, 2006, 2011], "pups": [21e3, 19e3, 23e3, 24e3], "cv": [0.1, 0.2, None, 0.1]})
PREGNANCY = pd.DataFrame({"year": [2002, 2006], "pregnancy": [0.9, 0.7]})
MATURITY = pd.DataFrame(
    {"period_start": [2001, 2007], "period_end": [2003, 2007], "mature_1": 0, "mature_2": [0.6, 0.2], "mature_3": 1}
)
TABLES = [CATCHES, COUNTS, PREGNANCY, MATURITY]
POINT = {"n_start": 80_000.0, "m": 0.15, "m0": 0.4, "sigma_obs": 0.25}


def plain_loop(n_start, m, m0, plus_group=True, future=()):
    """Pups and the number aged 1+ from 1999, with five ages."""
    s, s0 = np.exp(-m), np.exp(-m0)
    numbers = [(1 - s) * s**age for age in range(4)] + [s**4 * (1 if plus_group else 1 - s)]
    numbers = [n_start * each / sum(numbers) for each in numbers]
    catches = [(0, 0), *CATCHES[["pups", "one_plus"]].values, *future, (0, 0)]
    history = []
    for year, (pup_catch, older_catch) in enumerate(catches, start=1999):
        rate = 0.8 if year >= 2011 else np.interp(year, [2002, 2006], [0.9, 0.7])
        mature = np.interp(year, [2003, 2007], [0.6, 0.2]) * numbers[1] + sum(numbers[2:])
        pups = numbers[0] / s0 if year == 1999 else rate / 2 * mature
        history.append((pups, sum(numbers)))
        left = [each * s * (1 - older_catch / sum(numbers)) for each in numbers]
        numbers = [s0 * (pups - pup_catch), *left[:3], left[3] + plus_group * left[4]]
    return np.array(history).T


def at_point(model, **changes):
    return model.complete({name: np.array([value]) for name, value in (POINT | changes).items()})


@pytest.mark.parametrize("plus_group", [True, False])
def test_history_and_projection_match_a_plain_loop(plus_group):
    model = sb.Cohort(TABLES, ages=5, plus_group=plus_group)
    draws = at_point(model, n_start=300_000)
    pups, one_plus = plain_loop(300_000, 0.15, 0.4, plus_group, future=[(250, 750), (100, 300)])
    np.testing.assert_allclose([draws["pups"][0], draws["one_plus"][0]], [pups[:14], one_plus[:14]])
    sds = [2100, 3800, 0.25 * pups[7], 2400]
    np.testing.assert_allclose(
        model.log_likelihood(draws)[0], stats.norm.logpdf(COUNTS["pups"], pups[[3, 7, 7, 12]], sds)
    )
    projection = model.project(draws, model.Scenario(catch=(1000, 400), pup_share=0.25), np.random.default_rng(1))
    np.testing.assert_allclose(projection.values["total"][0], (pups + one_plus)[13:])
    assert projection.historical_max[0] == pytest.approx((pups + one_plus)[1:13].max())


def test_a_ruinous_catch_ends_in_collapse_and_is_never_propped_up():
    model = sb.Cohort(TABLES, ages=5)
    scenario = model.Scenario(catch=(1e6,), pup_share=0.5)
    values = model.project(at_point(model), scenario, np.random.default_rng(1)).values
    np.testing.assert_allclose(values["catch"][0, :-1], 0.8 * values["total"][0, :-1])
    assert (values["total"][0, 1:] <= 0.3 * values["total"][0, :-1]).all()
    assert values["total"][0, -1] == 0


@pytest.fixture(scope="module", params=[True, False], ids=["plus group", "no plus group"])
def density(request):
    return density_of(sb.Cohort(TABLES, ages=5, plus_group=request.param))


@given(st.floats(1e3, 2e5), st.floats(0.02, 0.6))
def test_the_gradient_holds_even_where_the_soft_floor_acts(density, n_start, m):
    assert_gradient(density, density.position(POINT | {"n_start": n_start, "m": m}))


def test_the_coordinates_for_random_pregnancy_leave_the_posterior_unchanged():
    model = sb.Cohort(TABLES, ages=5, random_pregnancy=True, errors="lognormal")
    density, rng = density_of(model), np.random.default_rng(1)
    names, differences = [*model.priors.parameters, "pregnancy_innovation"], []
    for _ in range(4):
        position = density.position(model.starting_values(rng)) + rng.normal(0, 0.3, density.size)
        assert_gradient(density, position)
        moved = (density.values(position + sign * 1e-5 * np.eye(density.size)) for sign in (1, -1))
        above, below = (np.column_stack([values[name] for name in names]) for values in moved)
        draw = density.values(position[None])
        stated = (model.priors.log_density(draw) + model.total_log_likelihood(draw))[0]
        stated += stats.norm.logpdf(draw["pregnancy_innovation"]).sum() + np.linalg.slogdet((above - below) / 2e-5)[1]
        differences.append(density(position)[0] - stated)
    assert np.ptp(differences) < 1e-4


def test_random_pregnancy_is_a_stationary_autoregression():
    model = sb.Cohort(TABLES, {"sigma_pregnancy": 0.5, "rho_pregnancy": 0.6}, ages=5, random_pregnancy=True)
    rates = model.complete(model.draw_prior(4000, np.random.default_rng(1)))["pregnancy"]
    deviations = np.log(rates / (1 - rates) * (1 - model.pregnancy) / model.pregnancy)
    np.testing.assert_allclose(deviations.std(axis=0), 0.5, rtol=4 / np.sqrt(8000))
    assert np.corrcoef(deviations[:, 4], deviations[:, 5])[0, 1] == pytest.approx(0.6, abs=4 * 0.64 / np.sqrt(4000))


def test_least_squares_matches_a_general_optimiser():
    fit = sb.Cohort(TABLES, {"m": 0.15, "m0": 0.4}, ages=5).fit("least-squares", seed=1)
    (best,), covariance = optimize.curve_fit(
        lambda at, n: plain_loop(n, 0.15, 0.4)[0][at.astype(int)], [3, 7, 7, 12], COUNTS["pups"], [8e4]
    )
    assert fit.converged
    assert fit.summary().loc["n_start", "mode"] == pytest.approx(best, rel=1e-6)
    assert fit.details["n_start_se"] == pytest.approx(np.sqrt(covariance[0, 0]), rel=1e-3)
    with pytest.raises(sb.InputError, match="fits n_start alone"):
        sb.Cohort(TABLES, ages=5).fit("least-squares")


def test_the_papers_two_equations():
    model = sb.Cohort(TABLES)
    np.testing.assert_allclose(
        model.pregnancy_trend(np.array([1960, 1980, 2015, 2030])), [0.851, 0.851, 0.605, 0.605], atol=5e-4
    )
    ages = np.arange(1.0, 20)
    assert reproduction.fit_ogive(model.ogive, ages, 1 / (1 + np.exp(-1.3 * (ages - 6.2)))) == pytest.approx((1.3, 6.2))


def test_a_peel_knows_no_later_reproduction():
    model = sb.Cohort(TABLES, ages=5, end_year=2005)
    assert set(model.pregnancy) == {0.9}
    assert set(model.maturity[:, 1]) == {0.6}


def test_the_working_groups_layout_and_simulated_files_read_like_the_tables(tmp_path):
    files = {
        "catch_data.dat": " \n# Any comment\n" + CATCHES.to_csv(sep=" ", header=False, index=False),
        "pup_production.dat": "# year estimate cv\n2002\t21000 \t.1\r\n",
        "fecundity.dat": "#Year F std\n2002 0.9 0.1\n2006 0.7 0.1",
        "priors.dat": "#K\n9e+04 9e+04\n#0.08 0.015\n0.11 0.05\n0.33 0.04\n",
        "wgharp.ogi": "Age\tP1\tP2\n1\t0\t0\n2\t0.6\t0.2\n3\t1\t1\n",
        "wgharp.ogp": "Pstart\tPstop\n2001\t2003\n2007\t2007",
        "wgharp.pin": "unused",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    own, tidy = sb.Cohort(tmp_path, ages=5), sb.Cohort(TABLES, ages=5)
    simulated = tidy.replace(tidy.simulate(np.random.default_rng(1))[0])
    written = sb.Cohort(list(simulated.files().values()), ages=5)
    for name in ("catches", "pregnancy", "maturity"):
        np.testing.assert_allclose([getattr(own, name), getattr(written, name)], [getattr(tidy, name)] * 2)
    np.testing.assert_allclose(written.counts, simulated.observations.sort_values(["year", "value"])["value"])
    assert own.priors["m0"].parameters == (0.33, 0.04)


@pytest.mark.parametrize(
    ("position", "table", "message"),
    [
        (0, CATCHES.drop(index=4), "no catch for 2004"),
        (0, CATCHES.assign(one_plus=-1), "column 'one_plus': -1 is negative"),
        (1, COUNTS.assign(pups=21), "thousands"),
        (1, COUNTS.assign(cv=15), "15% as 0.15"),
        (1, COUNTS.assign(year=2020), "no catch for 2020"),
        (2, PREGNANCY.assign(pregnancy=84), "more than a whole"),
        (2, COUNTS, "no pregnancy rate"),
        (3, MATURITY.assign(period_end=2007), "overlaps"),
        (3, CATCHES, "both give catches"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_tables(position, table, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Cohort([*TABLES[:position], table, *TABLES[position + 1 :]])


def test_thousands_in_a_header_are_converted():
    counts = COUNTS.assign(pups=COUNTS["pups"] / 1000).rename(columns={"pups": "Численность щенков, тыс. экз."})
    np.testing.assert_allclose(sb.Cohort([CATCHES, counts, PREGNANCY, MATURITY]).counts, COUNTS["pups"])


def test_a_samples_true_rate_acts_as_if_it_had_been_the_tables():
    pooled = pd.DataFrame({"year": [2002, 2003, 2006], "pregnancy": [0.9, 0.9, 0.7], "se": [0.05, 0.05, 0.1]})
    model = sb.Cohort([CATCHES, COUNTS, pooled, MATURITY], ages=5)
    assert [prior.parameters for prior in model.priors.of("sampled_pregnancy")] == [(0.9, 0.05), (0.7, 0.1)]
    other = sb.Cohort([CATCHES, COUNTS, pooled.drop(columns="se").assign(pregnancy=[0.8, 0.8, 0.6]), MATURITY], ages=5)
    own, plain = at_point(model, sampled_pregnancy=[0.8, 0.6]), at_point(other)
    np.testing.assert_allclose(own["pups"], plain["pups"])
    futures = [
        each.project(draws, each.Scenario(), np.random.default_rng(0)) for each, draws in ((model, own), (other, plain))
    ]
    np.testing.assert_allclose(*(each.values["pups"] for each in futures))
    assert "sample" not in model.for_sampler("grid").coords
    assert "sample" in model.replace(pregnancy_errors=True).for_sampler("mode").coords


def test_least_squares_draws_follow_its_likelihood():
    fit = sb.Cohort(TABLES, {"m": 0.15, "m0": 0.4}, ages=5).fit("least-squares", seed=1)
    sizes = np.linspace(3e4, 3e5, 3000)
    squares = np.array([((plain_loop(n, 0.15, 0.4)[0][[3, 7, 7, 12]] - COUNTS["pups"]) ** 2).sum() for n in sizes])
    below = np.cumsum(squares**-2) / np.sum(squares**-2)
    assert fit.gives_risks
    assert stats.kstest(fit["n_start"], lambda n: np.interp(n, sizes, below)).pvalue > 0.001


def test_a_mode_whose_draws_are_unchecked_gives_its_optimum_and_no_risk(run, tmp_path):
    fit = sb.Cohort(TABLES, ages=5).fit("mode", seed=1, draws=50)
    assert not fit.gives_risks
    assert "probability" not in " ".join(fit.model.status(fit))
    future, options = fit.project(catch=500), sb.catch_options(fit).set_index("option")
    assert future.ratio() == pytest.approx(fit.mode.project(catch=500).ratio()[0])
    assert future.risk().filter(like="risk").isna().all(axis=None)
    assert options[["risk", "extinction_risk", "ratio_q025"]].isna().all(axis=None)
    assert options["note"].eq("needs checked draws").sum() == 1
    with pytest.raises(sb.InputError, match="No risk"):
        sb.catch_for_level(fit, probability=0.9)
    fit.write(tmp_path)
    assert "No risk or interval is given" in run("project", tmp_path, "--catch", 500, "--out", tmp_path)[1]
