"""Replaced equations, and the other growth curves, reach every result. Plain loops give the truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import stockbayes as sb
from stockbayes import squirrel
from stockbayes.advice.operating import required_simulator
from stockbayes.priors.parameters import REAL
from stockbayes.squirrel.equilibrium import yield_section

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
TRUTH = {"a": 6.0, "b0": 0.2, "b1": 0.02, "b2": 0.015, "s": 1.0, "A": 0.03, "stock_start": 15.0}
CROP = np.random.default_rng(0).integers(0, 6, 25).astype(float)
COMING = [2, 4, 1, 0, 3, 2]
SQUARES = {"starts": 6, "draws": 10}
CURVES = {
    "beverton-holt": lambda x, b: 6 * x / (1 + b * x),
    "hassell": lambda x, b: 6 * x / (1 + b * x) ** 2.5,
}


class Allee(sb.Squirrel):
    """Sparse survivors seldom meet, counts find half of the stock, and a fifth of the harvest goes unrecorded."""

    def parameters(self):
        return [*super().parameters(), sb.Parameter("theta", "survivors of whom half breed", "", "LogNormal(1, 0.7)")]

    def growth_rate(self, survivors, b, p):
        return super().growth_rate(survivors, b / 3, p) + np.log(survivors / (p.theta + survivors))

    def expected_count(self, stock, p):
        return stock / 2

    def reporting_rate(self, stock, p):
        return 0.8


def allee(x, b, theta=4.0):
    return 6 * x * np.exp(-b * x / 3) * x / (theta + x)


def plain_loop(curve, crop, multiple=1.0, noise=None):
    """Stocks and harvests. ``multiple`` acts after the 25 fitted seasons."""
    stock, rows = TRUTH["stock_start"], []
    for at, (now, following) in enumerate(zip(crop, [*crop[1:], 0], strict=True)):
        effort = TRUTH["A"] * stock * (multiple if at >= 25 else 1)
        rows.append((stock, stock * effort / (1 + effort)))
        stock = curve(stock / (1 + effort), TRUTH["b0"] - TRUTH["b1"] * now - TRUTH["b2"] * following)
        stock *= 1 if noise is None else np.exp(noise[at])
    return np.array(rows).T


def seasons(harvest, abundance):
    return pd.DataFrame({"year": 2000 + np.arange(25), "harvest": harvest, "abundance": abundance, "crop": CROP})


def noisy_seasons(curve, recorded=1.0, counted=1.0):
    rng = np.random.default_rng(1)
    stock, harvest = plain_loop(curve, CROP, noise=rng.normal(0, 0.1, 25))
    return seasons(recorded * harvest * rng.lognormal(0, 0.05, 25), counted * stock * rng.lognormal(0, 0.05, 25))


def assert_holds_truth(fit, truth):
    assert fit.diagnostics["r_hat"].max() < 1.05
    for name, value in truth.items():
        assert 0.001 < np.mean(fit[name] < value) < 0.999, name


def assert_all_follows(fit, curve):
    """For a fit whose every draw is the truth."""
    stock, harvest = plain_loop(curve, [*CROP, *COMING], multiple=1.5)[:, 25:]
    projection = fit.project(crop=COMING, intensity=1.5)
    rule = squirrel.Intensity(multiple=1.5)
    paths = sb.evaluate(fit, rule, crop=COMING, years=6, replicates=2).paths("intensity")
    np.testing.assert_allclose([projection.values["stock"][0, :-1], paths["stock"][0]], [stock] * 2, rtol=1e-4)
    np.testing.assert_allclose([projection.values["harvest"][0, :-1], paths["catch"][0]], [harvest] * 2, rtol=1e-4)

    # The survivors that give the most, and with s = 1 the A that leaves just those.
    survivors, b = np.linspace(0.01, 200, 200_000), TRUTH["b0"] - 2 * (TRUTH["b1"] + TRUTH["b2"])
    surplus = curve(survivors, b) - survivors
    msy, left = surplus.max(), survivors[surplus.argmax()]
    found = squirrel.yield_curve(fit, crop=2, intensities=[1], draws=2)
    expected = [msy, msy + left, msy / left / (msy + left)]
    np.testing.assert_allclose(found.reference_points.loc[["msy", "stock_msy", "A_msy"], "median"], expected, rtol=1e-3)
    assert found.table["median"].item() == pytest.approx(plain_loop(curve, [2] * 300)[1, -1], rel=1e-4)

    table = squirrel.compare_strategies(fit, crop_cycle=[3, 0], years=10, draws=20).table
    doubled = table.query("rule == 'no closures' and intensity == 2")["mean_yield"].item()
    assert doubled == pytest.approx(plain_loop(curve, [*CROP, *[3, 0] * 5], multiple=2)[1, 25:].mean(), rel=1e-4)


@pytest.fixture(scope="module")
def exact():
    stock, harvest = plain_loop(allee, CROP)
    return Allee(seasons(0.8 * harvest, stock / 2), {"A": "LogNormal(-3.5, 0.5)"}).refit("least-squares", 1, SQUARES)


@pytest.fixture(scope="module")
def sampled():
    return Allee(noisy_seasons(allee, 0.8, 0.5)).fit(seed=1, cores=1)


def test_least_squares_and_all_that_comes_after_it_follow(exact):
    assert exact.model.replaced_equations == ["growth_rate", "reporting_rate", "expected_count"]
    for name, value in (TRUTH | {"theta": 4}).items():
        assert exact.mode[name][0] == pytest.approx(value, rel=1e-4)
    assert_all_follows(exact, allee)


def test_nuts_and_the_residuals_follow(sampled):
    assert_holds_truth(sampled, TRUTH | {"theta": 4, "sigma_proc": 0.1})
    assert "guided states" in str(sampled.details)
    expected = sb.residuals(sampled).groupby("series")["expected"].apply(list)
    np.testing.assert_allclose(expected["abundance"], np.median(sampled["stock"], axis=0) / 2)
    np.testing.assert_allclose(expected["harvest"], np.median(sampled["harvest"], axis=0) * 0.8)
    assert any("under the paper's hunt" in caution for caution in sampled.cautions)


def test_the_advice_follows(exact):
    harvest = plain_loop(allee, [*CROP, 2])[1, -1]
    options = sb.advise(exact, crop=2).options
    assert options["catch"].iloc[0] == pytest.approx(harvest, rel=1e-4)


def test_the_closed_loops_records_follow(exact):
    seen = []

    def watch(known):
        seen.append((known.catch.iloc[-1], known.index.iloc[-1]))
        return 10.0

    result = sb.evaluate(exact, watch, crop=COMING, years=3, replicates=2, assessment="perfect")
    np.testing.assert_allclose(seen[-1], [8, result.paths("watch")["stock"][0, 1] / 2], rtol=1e-4)
    assert not required_simulator(exact, {}).series[0].is_absolute


def test_a_sparse_stock_dies_out_under_the_allee_curve(exact):
    assert exact.project(intensity=[100, 0], years=15).risk()["extinction_risk"].iloc[-1] == 1
    assert squirrel.yield_curve(exact, intensities=[100], draws=2).table["median"].item() == 0
    assert (squirrel.bifurcation(exact).query("a < 1.3")["lyapunov"] == -np.inf).all()


def test_do_on_the_expected_values_reaches_the_likelihood():
    import pymc as pm

    model = sb.Squirrel("amur-squirrel-simulated", {"sigma_obs": 0.1})
    drawn = pm.draw(pm.do(model.pymc, {"y_expected": np.full(25, 1e6)})["y"], random_seed=1, mode="FAST_COMPILE")
    assert np.abs(np.log(drawn / 1e6)).max() < 0.5


@pytest.mark.parametrize("curve", CURVES)
def test_another_curve_is_recovered_and_followed(curve):
    stock, harvest = plain_loop(CURVES[curve], CROP)
    fit = sb.Squirrel(seasons(harvest, stock), curve=curve).refit("least-squares", 1, SQUARES)
    assert fit.model.replaced_equations == []
    assert fit.mode["a"][0] == pytest.approx(6, rel=1e-4)
    assert_all_follows(fit, CURVES[curve])


def test_nuts_recovers_hassells_curve_and_a_saved_fit_keeps_it(tmp_path):
    model = sb.Squirrel(noisy_seasons(CURVES["hassell"]), curve="hassell")
    fit = model.fit(seed=1, cores=1, draws=300, max_attempts=1)
    assert_holds_truth(fit, TRUTH | {"c": 2.5})
    loaded = sb.load(fit.save(tmp_path / "fit.nc"))
    np.testing.assert_allclose(loaded.project().values["stock"], fit.project().values["stock"])


@pytest.mark.parametrize(
    ("rate", "fault"),
    [
        (lambda x: np.log(1.2 + 0 * x), "rises without limit"),
        (lambda x: np.log(3 * np.exp(-x / 10) + 2 * np.exp(-((np.log(x / 100) / 0.3) ** 2))), "several peaks"),
    ],
)
def test_a_curve_with_no_single_peak_has_no_reference_points(exact, monkeypatch, rate, fault):
    monkeypatch.setattr(Allee, "growth_rate", lambda self, survivors, b, p: rate(survivors))
    with pytest.raises(sb.InputError, match=fault):
        squirrel.yield_curve(exact)
    assert fault in str(yield_section(exact))


def test_a_replaced_hunt_has_its_own_optimum():
    class Baranov(sb.Squirrel):
        def harvest_rate(self, stock, effort, p):
            return 1 - np.exp(-effort)

    # The one free parameter ends on its limit, which the search must bear.
    fit = Baranov(noisy_seasons(allee), TRUTH | {"b0": "LogNormal(-1.6, 0.01)"}).refit("least-squares", 1, SQUARES)
    b = fit.mode["b0"][0] - 2 * (TRUTH["b1"] + TRUTH["b2"])
    left = optimize.brentq(lambda x: 6 * np.exp(-b * x) * (1 - b * x) - 1, 0, 1 / b)
    stock = 6 * left * np.exp(-b * left)
    found = squirrel.yield_curve(fit.mode, crop=2, draws=1).reference_points
    assert found.loc["A_msy", "median"] == pytest.approx(np.log(stock / left) / stock)


def test_a_replaced_competition_sets_aside_the_papers_wall_and_least_squares():
    class Easing(sb.Squirrel):
        def competition(self, crop, next_crop, p):
            return p.b0 * np.exp(-p.b1 * crop - p.b2 * next_crop)

    # The paper's equation would make b negative under these priors.
    priors = {"b0": "LogNormal(-1.6, 0.3)", "b1": "Uniform(0.1, 0.3)", "b2": "Uniform(0.1, 0.3)"}
    model = Easing(noisy_seasons(allee), priors)
    fit = model.fit(seed=1, cores=1, chains=2, draws=50, tune=50, max_attempts=1)
    mean = CROP.mean()
    np.testing.assert_allclose(fit["b_mean"], fit["b0"] * np.exp(-(fit["b1"] + fit["b2"]) * mean))
    with pytest.raises(sb.InputError, match="replaced competition"):
        model.fit("least-squares")


def test_least_squares_refuses_a_parameter_that_may_be_negative():
    class Tilted(sb.Squirrel):
        def parameters(self):
            return [*super().parameters(), sb.Parameter("tilt", "a slope", "", "Normal(0, 1)", REAL)]

    with pytest.raises(sb.InputError, match="tilt is neither"):
        Tilted("amur-squirrel-simulated").fit("least-squares")
