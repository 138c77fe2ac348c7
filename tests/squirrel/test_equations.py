"""The equations and the analyses of them, against plain loops and known results."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

import stockbayes as sb
from stockbayes import squirrel
from stockbayes.squirrel import equilibrium, stability
from stockbayes.squirrel.examples import PAPER_ESTIMATES
from stockbayes.squirrel.fits import slope
from stockbayes.squirrel.options import Closure

EXAMPLE = "amur-squirrel-simulated"
TRUTH = PAPER_ESTIMATES | {"stock_start": 40.0}
QUICK = {"starts": 8, "draws": 10}


def paper_loop(crop, a, b0, b1, b2, s, A, stock_start, closed=()):
    """Eqs 2, 9 and 10 as printed."""
    stock, stocks, harvests = stock_start, [], []
    for year, (now, following) in enumerate(zip(crop, [*crop[1:], 0], strict=True)):
        harvest = 0 if year in closed else A * stock ** (s + 1) / (1 + A * stock**s)
        stocks.append(stock)
        harvests.append(harvest)
        stock = a * (stock - harvest) * math.exp(-(b0 - b1 * now - b2 * following) * (stock - harvest))
    return np.array(stocks), np.array(harvests)


def one_draw(**values):
    return {name: np.array([float(value)]) for name, value in values.items()}


def steady_draw(**values):
    """With no effect of the crop, and a fitted stock of one."""
    return one_draw(b1=0, b2=0, **values) | {"stock": np.ones((1, 1)), "survivors": np.ones((1, 1))}


@pytest.fixture(scope="module")
def model():
    return sb.Squirrel(EXAMPLE)


@pytest.fixture(scope="module")
def crop():
    return sb.Squirrel(EXAMPLE).seasons.crop


@pytest.fixture(scope="module")
def exact(crop):
    return pd.DataFrame({"year": 2000 + np.arange(25), "harvest": paper_loop(crop, **TRUTH)[1], "crop": crop})


@pytest.fixture(scope="module")
def known(exact):
    """A fit whose every draw is the paper's population."""
    return sb.Squirrel(exact, PAPER_ESTIMATES).refit("least-squares", 1, QUICK)


def test_the_recursion_is_the_papers_with_a_closed_season(exact, crop):
    model = sb.Squirrel(exact.assign(harvest=exact["harvest"].mask(exact.index == 7, 0)), TRUTH, form="deterministic")
    draws = model.complete({"sigma_obs": np.ones((1, 1))})
    stocks, harvests = paper_loop(crop, **TRUTH, closed=[7])
    np.testing.assert_allclose(draws["stock"][0], stocks, rtol=1e-10)
    np.testing.assert_allclose(draws["harvest"][0], harvests, rtol=1e-10)


def test_recorded_effort_follows_eq_5(exact):
    effort, m, rho, mu = np.linspace(10, 90, 25), 30.0, 0.8, 0.01
    model = sb.Squirrel(exact.assign(effort=effort), {"A": 1 / m, "rho": rho, "mu": mu})
    draws = model.draw_possible(3, np.random.default_rng(1))
    expected = rho * effort * draws["stock"] / (m + effort) / (1 + mu * draws["stock"])
    np.testing.assert_allclose(draws["harvest"], expected)
    np.testing.assert_allclose(draws["survivors"], draws["stock"] - expected)


def test_the_example_is_the_papers_model_with_ten_per_cent_errors(exact, crop):
    model = sb.Squirrel(EXAMPLE)
    errors = np.log(model.values / exact["harvest"])
    assert model.inputs.simulated
    assert crop.mean() == pytest.approx(2.16)
    assert abs(errors.mean()) < 3 * 0.1 / 5
    assert abs(errors.std() - 0.1) < 3 * 0.1 / math.sqrt(48)


@pytest.mark.parametrize("unit", [1, 1000])
def test_least_squares_recovers_the_parameters_from_a_noise_free_series(exact, unit):
    fit = sb.Squirrel(exact.assign(harvest=unit * exact["harvest"])).refit("least-squares", 1, QUICK)
    powers = {"a": 0, "s": 0, "A": TRUTH["s"], "stock_start": -1}
    assert fit.converged
    assert not fit.verdict.is_posterior
    for name, value in TRUTH.items():
        assert fit.mode[name][0] == pytest.approx(value / unit ** powers.get(name, 1), rel=1e-5)


def test_least_squares_reports_the_papers_sum_and_distinct_minima():
    model = sb.Squirrel(EXAMPLE)
    fit = model.refit("least-squares", 1, {"starts": 30, "draws": 10})
    minima = pd.DataFrame(fit.details["minima"])
    fitted = paper_loop(model.seasons.crop, **minima.loc[0, list(TRUTH)])[1]
    assert minima["sum_of_squares"][0] == pytest.approx(((fitted - model.values) ** 2).sum())
    assert minima["sum_of_squares"][0] < ((paper_loop(model.seasons.crop, **TRUTH)[1] - model.values) ** 2).sum()
    assert minima["sum_of_squares"].is_monotonic_increasing
    assert (model.prior_weight(fit.draws) == 1).all()


def test_least_squares_admits_that_a_constant_share_hides_the_stock(exact):
    fit = sb.Squirrel(exact, harvest_function="constant").refit("least-squares", 1, QUICK)
    assert "no proper optimum" in str(fit.verdict)


@pytest.mark.parametrize(("a", "b"), [(8.89, 0.074), (2.0, 3.0)])
def test_yield_peaks_where_intensity_equals_b_if_s_is_one(model, a, b):
    intensities = b * np.geomspace(0.5, 2, 401)
    stock = np.full(401, 1 / b)
    for _ in range(2000):
        survivors = stock / (1 + intensities * stock)
        stock = a * survivors * np.exp(-b * survivors)
    yields = stock - survivors
    assert intensities[yields.argmax()] == pytest.approx(b)
    steady = equilibrium.SteadyStates(model, steady_draw(a=a, b0=b, s=1, A=b / 2), None)
    best = steady.optimum()
    assert best["intensity_msy"].item() == pytest.approx(2)
    assert best["msy"].item() == pytest.approx(yields.max())
    np.testing.assert_allclose(steady.stock(2 * intensities / b)[:, 0], stock)


@given(st.floats(1.01, 200), st.floats(-12, 12))
def test_the_optimum_is_the_root_of_eq_15(model, a, log_b):
    b, share = math.exp(log_b), 1 - lambertw(math.e / a).real
    best = equilibrium.SteadyStates(model, steady_draw(a=a, b0=b, s=1, A=1), None).optimum()
    assert best["stock_msy"].item() == pytest.approx(share / b / (1 - share), rel=1e-6)
    assert best["intensity_msy"].item() == pytest.approx(b, rel=1e-6)


def test_there_is_no_yield_without_growth_and_no_optimal_hunt_if_hunters_saturate(model):
    dying = equilibrium.SteadyStates(model, steady_draw(a=0.9, b0=1, s=1, A=1), None)
    assert [each.item() for each in dying.optimum().values()] == [0, 0, 0]
    assert dying.stock(np.ones(1)).item() == 0
    saturated = equilibrium.SteadyStates(model, steady_draw(a=9, b0=1, s=1, A=1, rho=0.3), None)
    assert saturated.optimum()["intensity_msy"].item() == math.inf


def test_a_steady_stock_is_found_though_a_sparse_one_would_be_hunted_out(model):
    """Hunters who saturate take 90% of a sparse stock, and less of a dense one."""
    stock = 30.0
    for _ in range(500):
        survivors = stock * (1 - 0.9 / (1 + 0.5 * stock))
        stock = 4 * survivors * math.exp(-0.05 * survivors)
    steady = equilibrium.SteadyStates(model, steady_draw(a=4, b0=0.05, s=0, A=9, mu=0.5), None)
    assert steady.stock(np.ones(1)).item() == pytest.approx(stock)


@given(st.floats(-3, 4), st.floats(0, 2))
def test_the_slope_is_the_derivative_of_eq_9(model, log_stock, s):
    p, stock = model.equation_parameters(steady_draw(a=5, b0=0.1, s=s, A=0.2)), math.exp(log_stock)
    effort = 0.2 * stock**s
    exact = (1 - s * effort / (1 + effort)) * (1 - 0.1 * stock / (1 + effort))
    assert slope(model, np.array([log_stock]), p.b0, 1.0, p).item() == pytest.approx(exact, abs=1e-6)


def test_lyapunov_exponents_of_the_ricker_map(model):
    def exponent(log_a):
        return stability.orbit(model, steady_draw(a=math.exp(log_a), b0=1), np.ones((1300, 1)), 0.0)[1].item()

    assert exponent(1.5) == pytest.approx(math.log(0.5))  # A fixed point's slope is 1 - log a.
    assert exponent(2.3) < 0 < exponent(3.0)


def test_the_papers_population_cycles_unless_it_is_hunted(known):
    diagram = squirrel.bifurcation(known).query("8.8 < a < 8.95")
    visited = diagram.assign(stock=diagram["stock"].round(4)).groupby(["hunting", "a"])["stock"].nunique()
    assert set(visited["none"]) == {2}
    assert set(visited["fitted"]) == {1}
    assert len(squirrel.lyapunov(known)) == 4


def test_a_forecast_continues_the_papers_loop(known, crop):
    coming = [4, 1, 0, 3]
    projection = known.project(crop=coming, close_after_crop=0)
    stocks, harvests = paper_loop([*crop, *coming], **TRUTH, closed=[28])
    assert projection.first_year == 2025
    np.testing.assert_allclose(projection.values["stock"][0, :4], stocks[25:], rtol=1e-6)
    np.testing.assert_allclose(projection.values["harvest"][0, :4], harvests[25:], rtol=1e-6)


def test_crops_richer_than_any_on_record_never_make_b_negative(known):
    stock, harvest = (
        known.project(crop=[5, 5], competition_floor="zero").values[name][0] for name in ("stock", "harvest")
    )
    assert stock[1] == pytest.approx(TRUTH["a"] * (stock[0] - harvest[0]))
    assert known.project(crop=[5, 5]).values["stock"][0, 1] < stock[1]


def test_closure_rules():
    seasons = np.arange(4), np.array([0, 3, 1, 4]), np.array([3, 1, 4, 0])
    assert Closure(close_every=2).is_open(*seasons).tolist() == [True, False, True, False]
    assert Closure(close_after_crop=1).is_open(*seasons).tolist() == [False, True, False, True]
    assert Closure(close_on_crop=0).is_open(*seasons).tolist() == [True, True, True, False]


def test_replayed_crops_come_in_their_recorded_order(known, crop):
    replays = [paper_loop([*crop, *np.roll(crop, -first)[:6]], **TRUTH)[0][25:] for first in range(25)]
    found = known.project(crop_order="replay", years=6).values["stock"][:, :6]
    matches = np.isclose(found[:, None], replays, rtol=1e-5).all(axis=2)
    assert matches.any(axis=1).all()
    assert matches.any(axis=0).sum() > 3


@pytest.mark.parametrize("multiple", [1, 1e12])
def test_a_projection_and_the_closed_loop_give_the_same_paths_down_to_a_collapse(known, multiple):
    coming, rule = [4, 1, 0, 3, 2, 2, 1, 0], squirrel.Intensity(multiple=multiple, close_every=4)
    projection = known.project(crop=coming, intensity=multiple, close_every=4)
    paths = sb.evaluate(known, rule, crop=coming, years=8, replicates=2).paths("intensity")
    for ours, theirs in (("stock", "stock"), ("harvest", "catch")):
        np.testing.assert_allclose(projection.values[ours][0, :-1], paths[theirs][0], rtol=1e-5)
    collapses = multiple > 1
    assert (projection.values["shortfall"][0, 0] > 0) == collapses
    assert projection.risk()["extinction_risk"].iloc[3] == collapses


def test_a_strategy_is_scored_as_a_plain_loop_would(known, crop):
    result = squirrel.compare_strategies(known, crop_cycle=[3, 0], years=12, draws=20, collapse_level=0.25)
    row = result.table.query("close_every == 3 and intensity == 1").iloc[0]
    stocks, harvests = paper_loop([*crop, *[3, 0] * 6], **TRUTH, closed=[27, 30, 33, 36])
    assert row["mean_yield"] == pytest.approx(harvests[25:].mean())
    assert row["yield_cv"] == pytest.approx(harvests[25:].std() / harvests[25:].mean())
    assert row["collapse_risk"] == (stocks[25:].min() < 0.25 * np.median(stocks[:25]))
    assert result.table["collapse_risk"].max() == 1
    assert result.best["collapse_risk"] == 0


def test_under_a_steady_crop_the_best_rule_is_the_equilibrium_optimum(known):
    best = squirrel.compare_strategies(known, crop_cycle=[2], years=200, draws=20).best
    curve = squirrel.yield_curve(known, crop=2)
    optimum = curve.reference_points["median"]
    assert best["rule"] == "no closures"
    assert abs(math.log2(best["intensity"] / optimum["intensity_msy"])) < 0.25
    assert curve.table["median"].max() == pytest.approx(optimum["msy"], rel=2e-3)


def test_a_holdout_sees_nothing_of_the_last_seasons(exact):
    doubled = exact.assign(harvest=exact["harvest"] * np.where(exact.index < 20, 1, 2))
    result = squirrel.holdout(sb.Squirrel(doubled).refit("least-squares", 1, QUICK))
    np.testing.assert_allclose(result.table["predicted"], exact["harvest"][20:], rtol=1e-5)
    assert set(result.table["last_value"]) == {exact["harvest"][19]}
    assert result.scores["log_mae"][0] == pytest.approx(math.log(2), rel=1e-4)
