"""A subclass's equations reach the fit, the residuals, the reference points, the advice and the closed loop."""

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from checks import assert_gradient, density_of
from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.run import run_block
from stockbayes.advice.mse.settings import Management, World
from stockbayes.checks.fit_checks import residual_table
from stockbayes.core.simulator import rows_of
from stockbayes.crab.management.equilibrium import _only_peak, equilibrium_values
from stockbayes.crab.priors import centre
from stockbayes.samplers.starts import find_start

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")


class Changed(sb.Crab):
    """The same stock as the family's own with ``moult_size`` 3 larger and ``cpue_scale`` doubled."""

    def moult_probability(self, size, log_alpha, beta, p):
        return super().moult_probability(size - 3, log_alpha, beta, p)

    def expected_index(self, abundance, q, fleet, year, p):
        return 2 * q * abundance


class Depensatory(sb.Crab):
    def recruitment(self, spawn, p):
        return spawn**2 / (0.1 + spawn**2)

    def expected_index(self, abundance, q, fleet, year, p):
        return q * np.sqrt(abundance) * 1.03 ** (year - 2000)


def with_two_free(kind, data, **changed):
    full = sb.Crab("crab-simulated", {"b0": "LogNormal(median=5000, sigma=0.5)"}, burn_in=0, end_year=2006)
    priors = {each.label: centre(each.prior) for each in full.priors.free} | {"sigma_r": 0, "l_c": 9}
    priors |= {name: full.priors[name] for name in ("b0", "q")}
    return kind(data, priors | {"moult_size[male]": 12, "cpue_scale": 2} | changed, burn_in=0, end_year=2006)


@pytest.fixture(scope="module")
def models():
    """The subclass, the family's own model of the same stock, and its own with the subclass's priors."""
    data = with_two_free(sb.Crab, "crab-simulated").simulate(np.random.default_rng(4))[0]
    own = {"moult_size[male]": 9, "cpue_scale": 1}
    return with_two_free(Changed, data, **own), with_two_free(sb.Crab, data), with_two_free(sb.Crab, data, **own)


@pytest.fixture(scope="module")
def fits(models):
    return [model.fit(seed=1, draws=300, cores=1, max_attempts=1) for model in models]


def errors_apart(first, second):
    errors = [each["q"].std() / np.sqrt(each.verdict.effective_draws) for each in (first, second)]
    return abs(first["q"].mean() - second["q"].mean()) / np.hypot(*errors)


def assert_follows(measure, fits, rel):
    """The subclass agrees with its equivalent, and not with the unchanged equations."""
    changed, equivalent, unchanged = map(measure, fits)
    assert changed == pytest.approx(equivalent, rel=rel)
    assert changed != pytest.approx(unchanged, rel=2 * rel)


def test_nuts_and_the_reference_samplers_follow(models, fits):
    assert models[0].replaced_equations == ["moult_probability", "expected_index"]
    assert errors_apart(fits[0], fits[1]) < 4 < errors_apart(fits[0], fits[2])
    assert errors_apart(models[0].fit("adaptive-sir", seed=1, proposals=1000, draws=500), fits[1]) < 4
    assert_follows(lambda model: model.fit("iterated-sir", seed=1, proposals=500).mode["q"], models, 1e-6)


def test_the_residuals_the_reference_points_and_the_advice_follow(fits):
    # The fits share a seed, but rounding parts their chains. These tolerances are several Monte Carlo errors.
    assert_follows(lambda fit: residual_table(fit).query("series == 'index'")["expected"].to_numpy(), fits, 0.02)
    assert_follows(lambda fit: sb.crab.yield_curve(fit, draws=20).reference_points.loc["f35", "median"], fits, 1e-6)
    assert_follows(lambda fit: sb.advise(fit, "crab-tier-3").outlook["catch"].iloc[0], fits, 0.03)


def loop(simulator, rule, years):
    block = ReplicateBlock(
        simulator, simulator, World(), Management(years=years, lag=1, assessment="perfect"), size=len(simulator)
    )
    return block, run_block(block, rule)


def test_the_closed_loop_and_its_surveys_follow(models, fits):
    def simulator(model):
        draws = model.complete({name: fits[0].draws[name][:10] for name in ("b0", "q")})
        return model.simulator(draws, model.Scenario())

    def surveys(each):
        return each.year(each.initial, {}).under(np.full(10, 100.0)).surveyed()[0]

    simulators = [simulator(model) for model in models]
    assert_follows(surveys, simulators, 1e-6)
    assert_follows(lambda each: loop(each, sb.crab.Tier(), 3)[1]["catch"], simulators, 1e-4)


def test_a_projection_and_the_closed_loop_give_the_same_paths():
    model = with_two_free(Depensatory, "crab-simulated", l_c=4, l_v=1, l_s=4)
    draws = model.draw_possible(8, np.random.default_rng(1))
    simulator = model.simulator(draws, model.Scenario())
    for catch, collapses in ((100.0, False), (5000.0, True)):
        block, paths = loop(simulator, sb.rules.Constant(catch), 25)
        future = model.project(rows_of(draws, block.rows), model.Scenario(25, (catch,)), np.random.default_rng(0))
        assert paths["catch"] == pytest.approx(future.values["catch"][:, :-1], rel=1e-6, abs=0)
        assert paths["stock"] == pytest.approx(future.values["mature_male_biomass"][:, :-1], rel=1e-6, abs=0)
        assert future.values["shortfall"][:, :-1] == pytest.approx(catch - paths["catch"], abs=1e-4 * catch)
        assert future.is_extinct[:, -1].all() == collapses


def test_a_replaced_curves_steady_state_is_where_its_years_end():
    priors = {"sigma_r": 0, "q": 2e-6, "effort": 2e5, "l_m": 11}
    model = Depensatory(pd.DataFrame({"year": [1900, 2040], "index": 2.0}), priors, legal_size=9, burn_in=0)
    draws = model.complete(model.draw_prior(3, np.random.default_rng(1)))
    curves = equilibrium_values(model.rates(draws), 3, np.array([0, 0.24, 3]))
    assert curves["legal_biomass"][:, :2] == pytest.approx(draws["legal_biomass"][:, [0, -1]], rel=1e-4)
    assert not curves["legal_biomass"][:, 2].any()
    assert "alpha_r" not in draws


def test_a_fished_start_has_that_steady_state_and_its_gradient():
    priors = {"sigma_r": 0, "q": 2e-6, "effort": 2e5}
    model = Depensatory("crab-simulated", priors, start="fished", burn_in=0, end_year=2003)
    draws = model.complete(model.draw_prior(3, np.random.default_rng(1)) | {"initial_effort": np.full(3, 2e5)})
    assert draws["legal_biomass"][:, -1] == pytest.approx(draws["legal_biomass"][:, 0], rel=1e-5)
    assert (draws["depletion"] < 0.95).all()
    density = density_of(model)
    assert_gradient(density, find_start(model, density, np.random.default_rng(1)))


def test_a_survey_in_the_loop_is_that_of_the_fit_in_the_same_year():
    model = with_two_free(Depensatory, "crab-simulated")
    draws = model.draw_possible(3, np.random.default_rng(1))
    shorter = model.replace(end_year=2005)
    simulator = shorter.simulator(shorter.complete({name: draws[name] for name in ("b0", "q")}), model.Scenario())
    surveyed = simulator.year(simulator.initial, {}).under(draws["catch"][:, -1]).surveyed()[0]
    last = model.observations.query("series == 'index'").index[-1]
    assert surveyed[:, 0] == pytest.approx(model.expected(draws)[:, last], rel=1e-5)


def test_what_cannot_follow_is_refused():
    class Runaway(sb.Crab):
        def recruitment(self, spawn, p):
            return spawn**2

        def natural_mortality(self, age, p):
            return 0.3

    model = with_two_free(Runaway, "crab-simulated")
    with pytest.raises(sb.InputError, match="does not settle at b0"):
        model.simulator(model.draw_possible(2, np.random.default_rng(1)), model.Scenario())
    for name, value in {"printed_forms": "eq11", "scale_by": "alpha_r", "mortality": "constant"}.items():
        with pytest.raises(sb.InputError, match=f"is replaced, but .*{name}={value}"):
            Runaway("crab-simulated", **{name: value})


def test_a_yield_curve_with_two_peaks_has_no_fmsy():
    slopes = np.array([[2.0, 1, -1, -1], [2, -1, 1, -1], [2, 1, 1, 1]])
    assert _only_peak(slopes, np.arange(4.0)) == pytest.approx([1.5, np.nan, np.inf], nan_ok=True)
