"""The equations against the paper's tables and a plain loop."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stockbayes.crab.data.grid import SizeGrid
from stockbayes.crab.equations import CrabEquations
from stockbayes.crab.management.equilibrium import equilibrium_values
from stockbayes.crab.methods.catch_curve import z_over_k
from stockbayes.crab.model import Crab
from stockbayes.crab.population import size_keys
from stockbayes.crab.population.dynamics import population_of
from stockbayes.crab.population.season import moult_and_grow

TABLE_5 = [7.035, 0.967, 0.562, 0.417, 0.342, 0.298, 0.269, 0.249, 0.235, 0.225, 0.219]
TABLE_5 += [0.216, 0.216, 0.219, 0.224, 0.233, 0.247, 0.266, 0.294, 0.335, 0.398]
EFFORT = [2e4, 1e4, 2e4, 3e4, 2e4, 1e5, 3e5, 3e5, 9e4]
# The paper's class l is the size l, so its edges fall on the halves, and "12 and over" starts at 11.5.
TABLE_3 = {
    **{"l_inf": 20, "k": 0.18, "a0": -0.144, "sigma_0": 0.894, "a_m": 6, "alpha_r": 3.9e-4, "fecundity": 77_750},
    **{"moult_size": math.log(1200) / 0.7, "moult_slope": 0.7, "l_m": 10.5, "l_c": 11.5, "l_s": 20, "l_v": 5},
    **{"q": 3e-6, "mean_female_share": 0.5, "sigma_r": 0},
    **{f"effort[{1993 + at}]": effort for at, effort in enumerate(EFFORT)},
}


def paper_stock(*printed_forms, **priors):
    data = pd.DataFrame({"year": range(1993, 2002), "index": 2.0})
    options = {"legal_size": 11.5, "size_edges": np.arange(0.5, 21), "scale_by": "alpha_r", "burn_in": 2}
    model = Crab(data, TABLE_3 | priors, printed_forms=("eq11", *printed_forms), **options)
    return model, model.complete(model.draw_prior(1, np.random.default_rng(1)))


def test_mortality_at_age_is_table_5():
    found = CrabEquations.natural_mortality(None, np.arange(21.0), SimpleNamespace(k=0.18, a0=-0.144, a_m=6.0))
    assert found == pytest.approx(TABLE_5, abs=0.001)


@given(st.floats(0.05, 0.8), st.floats(-1, -0.01), st.floats(1, 10))
def test_mortality_stays_positive_and_finite(k, a0, a_m):
    found = CrabEquations.natural_mortality(None, np.arange(60.0), SimpleNamespace(k=k, a0=a0, a_m=a_m))
    assert ((found > 0) & (found < 200)).all()


@pytest.mark.parametrize(("forms", "tonnes", "grams"), [(("eq8",), 2670, 1401), ((), 2023, 1440)])
def test_unfished_equilibrium_of_table_3(forms, tonnes, grams):
    model, draws = paper_stock(*forms, **{name: 0 for name in TABLE_3 if name.startswith("effort")})
    assert draws["b0"][0] == pytest.approx(tonnes, rel=0.002)
    assert draws["mean_legal_weight"][0] == pytest.approx(grams, abs=1)
    assert draws["depletion"][0] == pytest.approx(np.ones(len(model.coords["year"])), rel=1e-7)


def plain_loop(efforts, fished_all_year):
    """Eqs 3-19 and 22-28 with whole matrices, run to equilibrium by brute force."""
    size, age, k = np.arange(1.0, 21)[:, None], np.arange(21.0), 0.18
    variance = 0.894**2 * (1 + (1 - np.exp(-2 * k * age)) / (2 * k))
    key = np.exp(-((size - 20 * (1 - np.exp(-k * (age + 0.144)))) ** 2) / (2 * variance))
    key /= key.sum(axis=0)
    reverse = key / key.sum(axis=1, keepdims=True)
    old = np.maximum(age - 6, 0) * k
    natural = reverse @ (k / (1 - (1 - old + old**2 / 2) * np.exp(-k * (np.minimum(age, 6) + 0.144))))
    growth = np.tril(np.exp(-((size - 20 * (1 - math.exp(-k)) - size.T * math.exp(-k)) ** 2) / (2 * variance[1])))
    size = size.ravel()
    moult = 1 - 1 / (1 + 1200 * np.exp(-0.7 * size))
    growth = growth / growth.sum(axis=0) @ np.diag(moult) + np.diag(1 - moult)
    selected, tonnes = (size >= 12) * (size - 5) / 15, 0.0018 * (10 * size) ** 2.7784 / 1e6
    numbers, eggs, rows = np.full(20, 1e5), 1e11, []
    for effort in [0] * 600 + list(efforts):
        fishing = 3e-6 * selected * effort
        larval = 3.9e-4 * reverse[:, 0] * key[:, 0] * eggs
        moulted = growth @ (np.exp(-(larval + natural + fishing * fished_all_year) * 0.12) * numbers)
        index = 0.5 * 3e-6 * selected * (1 - np.exp(-(natural + fishing) * 0.6)) / (natural + fishing) * moulted
        rows.append([0.5 * (tonnes * moulted)[11:].sum(), effort * index @ tonnes, index.sum()])
        survivors = moulted * np.exp(-natural * 0.88 - fishing * (0.88 if fished_all_year else 0.6))
        eggs = 0.5 * 77_750 * survivors[10:].sum()
        numbers = survivors + key[:, 0] * eggs
    return np.array(rows[600:]).T


@pytest.mark.parametrize("forms", [(), ("eq3",)])
def test_a_fished_history_matches_a_plain_loop(forms):
    model, draws = paper_stock(*forms)
    found = [draws["legal_biomass"][0], draws["catch"][0], model.expected(draws)[0]]
    assert np.array(found) == pytest.approx(plain_loop(EFFORT, bool(forms)), rel=1e-5)


def test_the_fished_equilibrium_is_where_a_plain_loop_ends():
    model, draws = paper_stock()
    curves = equilibrium_values(model.rates(draws), 1, np.array([0, 0.36]))
    legal, catch, _ = plain_loop([2e5] * 600, False)[:, -1]
    found = [curves[name][0, 1] for name in ("effort", "legal_biomass", "catch")]
    assert found == pytest.approx([2e5, legal, catch], rel=1e-5)


@pytest.mark.parametrize("steepness", [1.0, 0.6])
def test_direct_recruits_stay_at_their_fished_equilibrium(steepness):
    quiet = {"sigma_r": 0, "sigma_female_share": 0, "steepness": steepness, "discard_mortality": 0.2, "q": 2e-6}
    model = Crab("sakhalin-crab", quiet | {"effort": 2e5, "initial_effort": 2e5}, recruitment="direct", start="fished")
    draws = model.complete(model.draw_prior(3, np.random.default_rng(1)))
    assert (draws["depletion"] < 0.95).all()
    assert draws["legal_biomass"][:, -1] == pytest.approx(draws["legal_biomass"][:, 0], rel=1e-9)


def test_larvae_follow_rickers_curve_to_the_fished_equilibrium():
    priors = {"sigma_r": 0, "q": 2e-6, "effort": 2e5, "compensation": 1.5, "l_m": 11}
    model = Crab(pd.DataFrame({"year": [1900, 2040], "index": 2.0}), priors, legal_size=13, burn_in=0)
    draws = model.complete(model.draw_prior(1, np.random.default_rng(1)))
    curves = equilibrium_values(model.rates(draws), 1, np.array([0, 0.24]))
    assert curves["legal_biomass"][0] == pytest.approx(draws["legal_biomass"][0, [0, -1]], rel=1e-4)
    by_alpha = model.replace(priors={"alpha_r": draws["alpha_r"][0]}, scale_by="alpha_r")
    assert by_alpha.derive(draws)["b0"] == pytest.approx(draws["b0"])


def test_a_block_multiplies_mortality_in_its_years_alone():
    model = Crab("sakhalin-crab", {"m": 0.2, "m_factor": 3}, mortality="constant", mortality_blocks="1995-1996")
    rates = model.rates(model.draw_prior(1, np.random.default_rng(1)))
    expected = [0.2] * 2 + [0.6] * 2 + [0.2] * 5
    assert rates.year(10 + np.arange(9), {}).mortality.max(axis=(1, 2)) == pytest.approx(expected)
    assert rates.year(12, {}).mortality.max() == pytest.approx(0.6)


def test_b0_and_alpha_r_describe_the_same_stock():
    model, draws = paper_stock()
    priors = {name: value for name, value in TABLE_3.items() if name != "alpha_r"} | {"b0": draws["b0"][0]}
    other = model.replace(priors=priors, scale_by="b0")
    population = population_of(other.rates(other.draw_prior(1, np.random.default_rng(1))))
    assert population.crowding_per_egg.item() / 0.12 == pytest.approx(3.9e-4)


@given(st.lists(st.floats(0.2, 4), min_size=4, max_size=15), st.booleans(), st.floats(5, 40), st.floats(0.05, 3))
def test_growth_conserves_numbers_on_any_bins(widths, open_top, l_inf, sigma_0):
    grid = SizeGrid(np.cumsum([0, *widths]), open_top, 1.0)
    mean = CrabEquations.size_after_moult(None, grid.middle, SimpleNamespace(l_inf=l_inf, k=0.2))
    matrix = size_keys.growth_matrix(grid, mean, np.full(grid.size, sigma_0))
    assert matrix.sum(axis=0) == pytest.approx(np.ones(grid.size))
    assert (matrix >= 0).all() and not np.triu(matrix, 1).any()


def test_moulting_conserves_numbers():
    model, draws = paper_stock()
    numbers = np.random.default_rng(1).random((1, 1, 20))
    assert moult_and_grow(model.rates(draws).usual_year(0), numbers).sum() == pytest.approx(numbers.sum())


def test_the_catch_curve_recovers_a_known_mortality():
    edges = np.arange(8.0, 19)
    alive = np.exp(-0.35 * -np.log(1 - edges / 20) / 0.2)
    line = z_over_k(edges[:-1], edges[1:], -np.diff(alive), 20, first_size=8)
    assert line["z_over_k"] == pytest.approx(0.35 / 0.2, rel=0.01)
    assert line["points"] == 10


def test_eqs_14_and_15_as_printed():
    size, kept = np.arange(1.0, 21), math.exp(-0.18)
    model, draws = paper_stock("eq14", "eq15", "eq16", l_inf=17)
    found = model.rates(draws).usual_year(0).growth[0, 0]
    mean = 20 * (1 - kept) + size * kept
    for old in range(19):
        variance = 0.894**2 * (1 + (1 - (20 - size[old]) / (20 - mean[old])) / 0.36)
        column = (size > size[old]) * np.exp(-((size - mean[old]) ** 2) / (2 * variance))
        assert found[:, old] == pytest.approx(column / column.sum(), abs=1e-9)
    assert found[19, 19] == 1


def test_a_whole_estimated_lifespan_is_that_many_ages():
    fixed = Crab("sakhalin-crab", {"sigma_r": 0}, ages=18)
    draws = fixed.complete(fixed.draw_prior(2, np.random.default_rng(1)))
    estimated = fixed.replace(lifespan="estimated", ages=21)
    same, longer = (estimated.complete(draws | {"a_k": np.full(2, years)})["legal_numbers"] for years in (18.0, 24.5))
    assert same == pytest.approx(draws["legal_numbers"])
    assert longer != pytest.approx(draws["legal_numbers"], rel=1e-4)


def test_eq_2_as_printed_puts_lognormal_noise_on_the_index_and_each_frequency():
    model = Crab("crab-simulated", {"sigma_l": 0.3}, printed_forms="eq2", burn_in=0)
    draws, plain = model.complete(model.draw_prior(1, np.random.default_rng(1))), Crab("crab-simulated", burn_in=0)
    is_index = (model.observations["series"] == "index").to_numpy()
    ratio = (model.expected(draws) / plain.expected(draws))[0, is_index]
    assert np.log(ratio) == pytest.approx(0.1 * draws["index_deviation"][0])
    noisy, exact = (each.evaluation.named(["size_shares"], draws)["size_shares"][0, 0] for each in (model, plain))
    common, first = exact > 0.05, model.stock.grid.size - len(exact)
    assert np.log(noisy / exact)[common] == pytest.approx(
        0.3 * draws["frequency_deviation"][0, 0, first:][common], abs=0.01
    )


def test_the_printed_preset_runs_by_the_papers_own_sampler():
    model = Crab("sakhalin-crab", config="mikheev-2003-printed")
    assert len(model.options.printed_forms) == 7
    fit = model.refit("iterated-sir", 1, {"proposals": 300, "max_rounds": 2})
    assert 17 < fit.mode["a_k"][0] < 25
    assert "(at the optimum)" in model.status(fit)[0]
    assert fit.project(peak_effort=1).risk()["risk"].isna().all()


def test_a_forecast_has_random_effort_and_its_observation_error():
    model = Crab("sakhalin-crab", {"sigma_obs[index]": 0.2}, burn_in=0)
    draws, scenario = (
        model.draw_possible(4000, np.random.default_rng(1)),
        model.Scenario(peak_effort=(1,), effort_cv=0.1),
    )
    future = model.project(draws, scenario, np.random.default_rng(2)).values
    effort = future["effort"][:, 0] / draws["effort"].max(axis=1)
    assert (effort.mean(), effort.std()) == pytest.approx((1, 0.1), abs=4 * 0.1 / 4000**0.5)
    stated = model.observations.query("series == 'index'")["error"].median()
    error = np.log(future["recorded_index"] / future["catch_per_effort"])[:, 0]
    assert error.std() == pytest.approx(np.hypot(0.2, stated), rel=4 / 8000**0.5)
