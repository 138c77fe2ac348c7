"""A replaced equation reaches the fit, the reference points, the residuals, the advice and the closed loop."""

import functools

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stockbayes as sb
from checks import assert_gradient, density_of
from known_stocks import fit_of
from stockbayes.advice.operating import required_simulator
from stockbayes.core import maths

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
YEARS, GRID = np.arange(1991, 2021), np.linspace(1e-5, 1.5, 150_000)
CATCH = np.r_[np.linspace(20, 110, 15), np.linspace(110, 30, 15)] * 0.75


def allee(depletion, r):
    return r * depletion * (1 - depletion) * (depletion - 0.1) / 0.9


def saturating(stock):
    return stock / (1 + stock / 2000)


def simulated_stock():
    """Simulated from the Allee curve with K = 1000 and r = 0.5, seen by a saturating index."""
    path = [1.0]
    for catch in CATCH[:-1]:
        path.append(path[-1] + allee(path[-1], 0.5) - catch / 1000)
    errors = np.random.default_rng(1).lognormal(0, 0.05, len(YEARS))
    return pd.DataFrame({"year": YEARS, "catch": CATCH, "index": 0.01 * saturating(1000 * np.array(path)) * errors})


TABLE = simulated_stock()
PRIORS = {"r": "LogNormal(median=0.5, sigma=0.2)", "K": "LogNormal(median=1000, sigma=0.2)", "sigma_obs": 0.05}


class Saturating:
    def expected_index(self, stock, survey, values):
        return values["q"] * saturating(stock)


class AlleeProduction(Saturating, sb.Production):
    def growth(self, depletion, r, shape):
        return allee(depletion, r)


class AlleeSSRA(Saturating, sb.SSRA):
    def surplus(self, depletion, values):
        return allee(depletion, values["r"])


@pytest.fixture(scope="module", params=["production", "ssra"])
def fit(request):
    if request.param == "ssra":
        return AlleeSSRA(TABLE, PRIORS | {"q": "LogNormal(median=0.01, sigma=0.1)"}).fit(seed=1, cores=1)
    return AlleeProduction(TABLE, PRIORS | {"sigma_proc": 0.02, "initial_depletion": 1}).fit(seed=1, cores=1)


def test_nuts_recovers_the_stock_and_its_msy_is_that_of_a_grid_search(fit):
    assert fit.converged and "This fit ran" not in str(fit.verdict)
    curve = allee(GRID, 1.0)
    np.testing.assert_allclose(fit["msy"], curve.max() * fit["r"] * fit["K"], rtol=1e-6)
    np.testing.assert_allclose(fit["bmsy"], GRID[curve.argmax()] * fit["K"], rtol=1e-4)
    for name, truth in {"K": 1000, "r": 0.5, "q": 0.01, "msy": 500 * curve.max()}.items():
        assert abs(fit[name].mean() - truth) < 3 * fit[name].std()


def test_the_residuals_are_those_of_the_new_index(fit):
    expected = np.median(fit["q"][:, None] * saturating(fit["stock"][:, :-1]), axis=0)
    np.testing.assert_allclose(sb.residuals(fit)["expected"], expected, rtol=1e-6)


def test_the_reference_sampler_agrees():
    model = AlleeSSRA(TABLE, PRIORS | {"q": 0.01})
    fits = {sampler: model.fit(sampler, seed=1) for sampler in ("grid", "sir")}
    r, capacity = np.meshgrid(np.linspace(0.3, 0.8, 500), np.linspace(750, 1400, 500))
    log_density = -(np.log(r / 0.5) ** 2 + np.log(capacity / 1000) ** 2) / 0.08 - np.log(r * capacity)
    depletion = np.ones_like(r)
    for catch, index in zip(TABLE["catch"], TABLE["index"], strict=True):
        log_density -= np.log(index / (0.01 * saturating(capacity * depletion))) ** 2 / 0.005
        depletion = np.maximum(depletion + allee(depletion, r) - catch / capacity, 1e-12)
    mean = np.average(r, weights=np.exp(log_density - log_density.max()))
    for each in fits.values():
        assert abs(each["r"].mean() - mean) < 4 * each["r"].std() / np.sqrt(each.verdict.effective_draws)


def test_the_advice_and_the_closed_loop_follow(fit):
    peak, share = allee(GRID, 1.0).max(), GRID[allee(GRID, 1.0).argmax()]
    advised = sb.advise(fit, "fmsy", interim_years=0).outlook.set_index("option").loc["fmsy", "catch"]
    assert advised == pytest.approx(np.median(fit["r"] * peak / share * fit["stock"][:, -1]), rel=0.01)
    loop = sb.evaluate(fit, "fmsy", years=250, replicates=4, assessment="perfect", process_noise=False)
    rows = loop.blocks[0].rows
    np.testing.assert_allclose(loop.paths("fmsy")["stock"][:, -1], share * fit["K"][rows], rtol=2e-3)
    simulator = required_simulator(fit, {})
    year = simulator.year(simulator.initial, simulator.draw_shocks(len(simulator), np.random.default_rng(1)))
    np.testing.assert_allclose(year.under(0 * year.stock).surveyed()[0][:, 0], fit["q"] * saturating(year.stock))
    updated = sb.evaluate(fit, "ices", years=5, replicates=4, particles=200).paths("ices")
    assert updated["catch"][:, 0] == pytest.approx(sb.advise(fit, "ices").outlook["catch"][0], rel=0.1)


def test_the_report_and_the_saved_fit_say_how_the_model_was_changed(fit, tmp_path):
    loaded = sb.load(fit.save(tmp_path / "fit.nc"))
    assert "replaces its equations" in loaded.cautions[0] and "expected_index" in repr(loaded)
    page = (loaded.write(tmp_path / "shown") / "report.html").read_text(encoding="utf-8")
    assert "Changes to the model" in page and "return allee(depletion, " in page


class CatchFirst(sb.Production):
    """The survivors grow, and each animal landed costs another ``discards`` that die unseen."""

    def parameters(self):
        return [*super().parameters(), sb.Parameter("discards", "dead discards per landing", "", "Uniform(0.1, 0.4)")]

    def step(self, depletion, removal, values):
        left = maths.maximum(depletion - (1 + values["discards"]) * removal, 1e-6)
        return left + self.surplus(left, values)


def test_a_replaced_step_with_a_parameter_of_its_own_has_its_own_equilibrium():
    model = CatchFirst(TABLE, PRIORS | {"K": "LogNormal(median=3000, sigma=0.1)"}, productivity="drift")
    draws = model.draw_possible(20, np.random.default_rng(1))
    np.testing.assert_allclose(draws["msy"], draws["r"] * draws["K"] / 4 / (1 + draws["discards"]), rtol=1e-6)
    np.testing.assert_allclose(draws["bmsy"], draws["K"] * (0.5 + draws["r"] / 4), rtol=1e-4)
    present = draws["r"] * draws["productivity"][:, -2]
    fits = present < 0.7
    np.testing.assert_allclose(draws["msy_present"][fits], (draws["msy"] * present / draws["r"])[fits], rtol=1e-6)


@pytest.mark.parametrize("family", [sb.SSRA, sb.Production])
def test_an_equation_may_use_k_under_every_reparameterisation(family):
    class Eaten(family):
        def surplus(self, depletion, values):
            return super().surplus(depletion, values) - 5 / values["K"]

    model = Eaten(TABLE[:6], PRIORS, **({} if family is sb.SSRA else {"config": "first-release"}))
    density = density_of(model, 0 if family is sb.SSRA else 1)
    assert_gradient(density, np.random.default_rng(1).normal(0, 0.1, density.size), step=1e-5)


def test_the_search_has_the_gradient_that_nuts_needs():
    class Kinked(sb.Production):
        def growth(self, depletion, r, shape):
            return maths.minimum(r * depletion, 0.2 * (1 - depletion))

    density = density_of(Kinked(TABLE[:8], PRIORS))
    assert_gradient(density, np.random.default_rng(1).normal(0, 0.1, density.size), step=1e-5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.2, 8), st.floats(0.02, 1.5), st.sampled_from([0, 0.25, 0.45, 0.6, 0.9]))
def test_the_search_and_the_closed_form_both_find_the_peak_of_any_shipped_curve(shape, r, low_stock):
    class Same(sb.Production):
        def growth(self, depletion, r, shape):
            return super().growth(depletion, r, shape)

    values = {"r": np.array([r]), "K": np.ones(1), "shape": np.array([shape])}
    models = [kind(TABLE, {"r": r, "shape": shape}, low_stock=low_stock) for kind in (sb.Production, Same)]
    curve = models[0].surplus(GRID, values)
    for model in models:
        bmsy, fmsy = model.msy_points(values)
        assert (bmsy[0], bmsy[0] * fmsy[0]) == pytest.approx((GRID[curve.argmax()], curve.max()), rel=1e-3)


@pytest.mark.parametrize(
    "curve",
    [
        lambda p, r: r * p,
        lambda p, r: r * p * (1 - p) * (0.05 + (p - 0.5) ** 2),
        lambda p, r: maths.minimum(r * p * (1 - p), 0.02),
        lambda p, r: -r * p,
    ],
    ids=["no limit", "two peaks", "a plateau", "no surplus"],
)
def test_a_curve_with_no_single_peak_is_refused(curve):
    class Odd(sb.Production):
        def growth(self, depletion, r, shape):
            return curve(depletion, r)

    with pytest.raises(sb.InputError, match="no single peak"):
        Odd(TABLE)


def test_draws_with_no_single_peak_are_unsupported_and_give_no_advice():
    class Dipped(sb.SSRA):
        def surplus(self, depletion, values):
            return depletion * (1 - depletion) * (0.1 + 2 * (values["r"] > 0.5) * (depletion - 0.5) ** 2)

    model = Dipped(TABLE, {"r": "Uniform(0.1, 0.7)", "K": 3000, "initial_depletion": 0.5})
    fit = fit_of(model, model.priors.draw(200, np.random.default_rng(1)))
    assert any(each.support == "unsupported" and "single peak" in each.reason for each in model.support_findings(fit))
    with pytest.raises(sb.InputError, match="no single peak"):
        sb.advise(fit)


def test_a_replacement_is_seen_under_the_originals_name_or_with_no_module():
    class Wrapped(sb.Production):
        @functools.wraps(sb.Production.growth)
        def growth(self, depletion, r, shape):
            return allee(depletion, r)

    exec("class Typed(base):\n def step(self, *given): return base.step(self, *given)", names := {"base": sb.SSRA})
    assert (Wrapped(TABLE).replaced_equations, names["Typed"](TABLE).replaced_equations) == (["growth"], ["step"])


def test_equations_that_cannot_be_followed_are_refused():
    class Symbolic(sb.Production):
        def growth(self, depletion, r, shape):
            return -r * depletion * pm.math.log(depletion)

    with pytest.raises(sb.InputError, match=r"stockbayes\.core\.maths"):
        Symbolic(TABLE)
    model = sb.Production(TABLE)
    model.growth = lambda depletion, r, shape: allee(depletion, r)
    with pytest.raises(sb.InputError, match="Use a subclass"):
        model.fit()
    with pytest.raises(sb.InputError, match=r"sets stock.*in a subclass"):
        sb.SSRA(TABLE).extend(lambda graph: pm.do(graph, {"stock": 2 * graph["K"] * graph["depletion"]})).fit()


def test_do_on_the_expected_index_reaches_the_likelihood_and_bars_only_the_closed_loop():
    def saturated(graph):
        return pm.do(graph, {"y_expected": graph["q"][0] * saturating(graph["stock"][:-1])})

    class Plain(Saturating, sb.SSRA):
        pass

    priors = PRIORS | {"q": 0.01}
    edited, subclassed = (
        each.fit("grid", seed=1) for each in (sb.SSRA(TABLE, priors).extend(saturated), Plain(TABLE, priors))
    )
    np.testing.assert_allclose(edited["K"], subclassed["K"], rtol=1e-6)
    assert "the edit sets y_expected" in edited.cautions[0]
    assert sb.steady_catch(edited) == pytest.approx(sb.steady_catch(subclassed), rel=1e-4)
    with pytest.raises(sb.InputError, match="sets y_expected"):
        sb.evaluate(edited, years=2, replicates=2)


def test_an_added_likelihood_counts_as_a_survey_and_is_checked():
    def index(graph):
        graph.add_coord("index_year", YEARS.tolist())
        expected = pm.Deterministic("cpue_expected", 0.01 * saturating(graph["stock"][:-1]), dims="index_year")
        pm.LogNormal("cpue", np.log(expected), 0.05, observed=TABLE["index"], dims="index_year")

    priors = {name: PRIORS[name] for name in ("r", "K")} | {"depletion_2020": "Uniform(0.05, 1.2)"}
    fit = sb.Production(TABLE[["year", "catch"]], priors).extend(index).fit(seed=1, cores=1)
    assert fit.sampler == "nuts" and "no survey" not in repr(fit)
    residuals = sb.residuals(fit)
    assert residuals[["series", "year"]].values.tolist() == [["cpue", year] for year in YEARS]
    expected = np.median(0.01 * saturating(fit["stock"][:, :-1]), axis=0)
    np.testing.assert_allclose(residuals["expected"], expected, rtol=1e-6)
    assert {"misfit", "runs"} <= {each.check for each in fit.support_verdict.findings}
    checks = sb.check(fit, peels=0)
    assert [list(table.index) for table in (checks.runs, checks.predictive, checks.one_step)] == [["cpue"]] * 3


@pytest.mark.parametrize(
    "model",
    [
        sb.SSRA(TABLE, PRIORS),
        sb.Production(TABLE, PRIORS | {"sigma_proc": 1e-12, "initial_depletion": 1}, steps=3),
        sb.Production(TABLE, PRIORS | {"sigma_proc": 1e-12}, config="first-release", curve="fox"),
    ],
    ids=["ssra", "walk", "known catches"],
)
def test_a_projection_and_the_closed_loop_give_the_same_paths_down_to_a_collapse(model):
    draws = model.draw_possible(10, np.random.default_rng(1))
    fit = fit_of(model, {name: draws[name] for name in model.sampled_names()})
    rule = "constant:catch=450"
    loop = sb.evaluate(fit, rule, years=14, replicates=10, assessment="perfect", interim_catch=450)
    projected = fit.project(catch=450, years=15)
    for name in ("stock", "catch"):
        np.testing.assert_allclose(loop.paths(rule)[name], projected.values[name][loop.blocks[0].rows, 1:-1], rtol=1e-6)
    assert projected.risk()["shortfall_risk"].iloc[-1] == 1 and projected.values["depletion"][:, -1].max() < 0.02
