import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb
from catch_at_age.steady_stocks import SIZE, made_up, recent_biology
from stockbayes.advice.operating import present_assessment, present_knowledge
from stockbayes.advice.outlook import outlook_table
from stockbayes.advice.rules.catalogue import named
from stockbayes.catch_at_age.management.settings import AgeScenario
from stockbayes.catch_at_age.management.simulator import AgeSimulator
from stockbayes.core.errors import InputError


def projected(model, draws, **scenario):
    return model.project(draws, AgeScenario(**scenario), np.random.default_rng(1)).values


def plain_forecast(model, draws, fbar, shocks):
    """Of the first draw, with Beverton and Holt's curve: each year's SSB, catch and landings."""
    biology, ages, selectivity = recent_biology(model), range(len(model.ages)), draws["selectivity"][0]
    m, weight, mature = (biology[name].tolist() for name in ("m", "stock_weight", "maturity"))
    mature[0] *= model.ages[0] > 0
    p = model.equation_parameters({name: values[0] for name, values in draws.items()})
    ssb0, lag = p.r0 * model.unfished_spawning_per_recruit(p), model.ages[0]

    def curve(ssb):
        return 4 * 0.7 * p.r0 * ssb / (0.3 * ssb0 + 2.5 * ssb)

    def spawning(numbers, rate):
        return sum(
            numbers[a] * math.exp(-0.3 * rate * selectivity[a] - 0.4 * m[a]) * mature[a] * weight[a] for a in ages
        )

    history = draws["ssb"][0].tolist()
    past = [math.log(r / curve(history[max(at - lag, 0)])) for at, r in enumerate(draws["recruits"][0])][1:]
    rho = min(max(1 - np.mean(np.diff(past) ** 2) / (2 * np.mean(np.square(past))), 0), 0.95)
    numbers, z, error = draws["numbers"][0, -1].tolist(), draws["f"][0, -1] + model.biology.m[-1], past[-1]
    last_rate, rows = draws["fbar_final"][0], []
    is_estimated = model.years[-1] > model.final_year
    history = history[:-1] if is_estimated else history
    for shock in shocks:
        if not is_estimated:
            following = [0.0 for _ in ages]
            for a in ages:
                following[min(a + 1, ages[-1])] += numbers[a] * math.exp(-z[a])
            numbers = [following[a] * math.exp(0.1 * shock[a]) for a in ages]
            error = rho * error + math.sqrt(1 - rho**2) * 0.5 * shock[0]
            numbers[0] = curve(history[-lag] if lag else spawning(numbers, last_rate)) * math.exp(error)
        is_estimated, last_rate, z = False, fbar, [fbar * selectivity[a] + m[a] for a in ages]
        history.append(spawning(numbers, fbar))
        caught = np.array([numbers[a] * (z[a] - m[a]) / z[a] * (1 - math.exp(-z[a])) for a in ages])
        landed = biology["landed_share"] * biology["landings_weight"]
        rows.append([history[-1], caught @ biology["catch_weight"], caught @ landed])
    return np.array(rows)


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("survey_after_catch", [False, True])
def test_a_forecast_matches_a_plain_loop(first_age, survey_after_catch):
    model, draws = made_up(first_age=first_age, survey_after_catch=survey_after_catch, recruitment="beverton-holt")
    values = projected(model, draws, fbar=(0.3,), years=6)
    shocks = np.random.default_rng(1).standard_normal((7, SIZE, len(model.ages)))[:, 0]
    plain = plain_forecast(model, draws, 0.3, shocks)
    # The last year's SSB too is at the same F, and not that of a closure.
    assert values["ssb"][0] == pytest.approx(plain[:, 0], rel=1e-6)
    assert values["catch"][0, :-1] == pytest.approx(plain[:-1, 1], rel=1e-6)
    assert values["landings"][0, :-1] == pytest.approx(plain[:-1, 2], rel=1e-6)


@pytest.mark.parametrize("form", ["walk", "mean", "beverton-holt", "ricker", "hockey-stick"])
def test_steady_mean_recruitment_at_fmsy_reaches_bmsy_and_msy(form):
    model, draws = made_up(recruitment=form)
    simulator = AgeSimulator(model, draws, AgeScenario())
    state, shocks = simulator.initial | {"recruit_correlation": np.zeros(SIZE)}, np.zeros((SIZE, len(model.ages)))
    shocks[:, 0] = (simulator.constants | state)["recruit_sd"] / 2
    for _ in range(400):
        year = simulator.year(state, {"numbers": shocks})
        state = (outcome := year.under(year.catch_at(draws["fmsy"]))).state
    assert outcome.status == pytest.approx(1, rel=1e-3)
    assert outcome.catch == pytest.approx(draws["msy"], rel=1e-3)


def test_random_recruits_have_the_mean_of_the_chosen_years():
    model, draws = made_up(size=2000)
    for text, years in ((None, slice(None)), ("2001-2003", slice(3))):
        last = projected(model, draws, years=40, recruits_like=text)["recruits"][:, -1]
        ratios = last / draws["recruits"][:, years].mean(axis=1)
        assert ratios.mean() == pytest.approx(1, abs=4 * ratios.std() / np.sqrt(len(ratios)))


def test_heavy_fishing_crashes_a_stock_with_no_curve_unless_the_break_is_taken_away():
    model, draws = made_up()
    crashed, spared = (projected(model, draws, fbar=(2.0,), years=60, ssb_break=each) for each in (None, 0.0))
    assert (crashed["recruits"][:, -1] < 0.01 * spared["recruits"][:, -1]).all()


@given(st.lists(st.floats(1e-4, 3), min_size=7, max_size=7), st.floats(-12, 1))
def test_any_catch_is_taken_exactly_or_cut_to_the_hardest_fishing(selectivity, log_share):
    state = SIMULATOR.initial | {"selectivity": np.tile(selectivity, (SIZE, 1))}
    year = SIMULATOR.year(state, {"numbers": np.zeros((SIZE, 7))})
    hardest = np.full(SIZE, -math.log(0.05) / max(selectivity))
    asked = math.exp(log_share) * year.catch_at(hardest)
    outcome = year.under(asked)
    assert outcome.catch == pytest.approx(np.minimum(asked, year.catch_at(hardest)))
    assert year.catch_at(outcome.rate) == pytest.approx(outcome.catch, rel=1e-6)


SIMULATOR = AgeSimulator(*made_up(), AgeScenario())


def outlook_of(rule, **options):
    """With no interim year and no process error in survival."""
    model, draws = made_up(survival_error=False, size=101, **options)
    known = present_knowledge(present_assessment(model.simulator(draws, AgeScenario()), 1), [], None)
    table, terms = outlook_table([named(rule)], known)
    return table.set_index("option"), terms.set_index("term")["value"], known.assessment


def test_the_ices_rule_uses_the_stated_trigger_and_limit():
    ssb = np.median(outlook_of("ices")[2]["stock"])
    assert outlook_of("ices", btrigger=0.9 * ssb)[1]["f_over_fmsy"] == 1
    table, terms, assessment = outlook_of("ices:percentile=50", btrigger=1.25 * ssb, blim=0.5 * ssb)
    assert terms["f_over_fmsy"] == pytest.approx(0.8, rel=1e-3)
    assert table["fishing_ratio"].iloc[0] == pytest.approx(0.8, rel=0.03)
    assert 0 < table["landings"].iloc[0] < table["catch"].iloc[0]
    assert outlook_of("ices", blim=1.05 * ssb)[0].loc["ices", "catch"] == 0
    assert outlook_of("ices:stated_points=false,cutoff=0", blim=1.05 * ssb)[0]["catch"].iloc[0] > 0
    # Other ramps stay shares of Bmsy.
    _, terms, assessment = outlook_of("iccat", btrigger=ssb / 2)
    assert terms["stock_over_bmsy"] == pytest.approx(np.median(assessment["stock"] / assessment.year.state["bmsy"]))


def test_the_risk_is_of_falling_below_the_stated_blim():
    blim = outlook_of("no-catch")[0].loc["no-catch", "ssb_after"]
    risk = outlook_of("no-catch", blim=blim, recruitment="beverton-holt")[0].loc["no-catch", "limit_risk"]
    assert risk == pytest.approx(0.5, abs=0.1)


def test_advice_is_for_the_year_after_an_interim_one(age_fit):
    advice = sb.advise(age_fit, years=3)
    status_quo = advice.outlook.set_index("option").loc["status quo"]
    assert status_quo["year"] == age_fit.model.final_year + 2
    assert status_quo["fbar"] == pytest.approx(np.median(age_fit["fbar_final"]), rel=0.05)
    assert sb.advise(age_fit, "fmsy", years=3, interim_catch=0).outlook["catch"][0] > advice.outlook["catch"][1]
    assert "F40% stands in for Fmsy" in " ".join(str(advice).split())


def test_a_goal_that_no_catch_breaks_does_not_stop_the_advice(age_fit):
    options = sb.catch_options(age_fit, years=1, level=0.001).set_index("option")
    assert options.filter(like="end above", axis=0)["note"].str.startswith("no guide").tolist() == [True, True]


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [({"catch": 5, "fbar": 0.2}, "not both"), ({"recruits_like": "1900-1910"}, "outside the years")],
)
def test_a_bad_scenario_is_refused(age_fit, scenario, cause):
    with pytest.raises(InputError, match=cause):
        age_fit.project(**scenario)
