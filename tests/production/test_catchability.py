"""Creep, hyperstability and blocks of catchability, against a plain formula and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stockbayes as sb
from checks import assert_gradient, density_of
from known_stocks import fit_of

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
YEARS = np.arange(1985, 2025)
CATCH = np.r_[np.linspace(20, 135, 18), np.linspace(135, 45, 12), np.full(10, 45.0)]


def true_stock():
    """Simulated: a Schaefer stock of K = 1000 and r = 0.35, fished down and partly rebuilt."""
    stock = [1000.0]
    for catch in CATCH[:-1]:
        stock.append(stock[-1] + 0.35 * stock[-1] * (1 - stock[-1] / 1000) - catch)
    return np.array(stock)


STOCK = true_stock()
ERRORS = np.random.default_rng(1).lognormal(0, 0.08, (2, len(YEARS)))
TWO = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": STOCK * ERRORS[0], "index": STOCK * ERRORS[1]})
TWO = TWO.assign(cpue=TWO["cpue"].where(YEARS >= 1990), abundance=np.where(YEARS == 2000, 600, np.nan))


def covers(fit, name, truth):
    return 0.025 < np.mean(fit[name] < truth) < 0.975


@pytest.mark.parametrize("family", [sb.SSRA, sb.Production])
def test_a_stock_whose_index_crept_is_recovered_with_the_option_and_not_without(family):
    table = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": 0.01 * 1.03 ** (YEARS - 1985) * STOCK * ERRORS[0]})
    crept, plain = (family(table, **options).fit(seed=1, cores=1) for options in ({"creep": 0.03}, {}))
    assert crept.converged and covers(crept, "depletion_final", STOCK[-1] / 1000) and covers(crept, "msy", 87.5)
    assert not covers(plain, "depletion_final", STOCK[-1] / 1000)
    assert "rises by 3% a year from 1985" in " ".join(repr(crept).split())


def test_estimated_creep_power_and_block_are_recovered_beside_a_sound_survey(tmp_path):
    cpue = 0.1 * 1.02 ** (YEARS - 1985) * STOCK**0.6 * np.where(YEARS >= 2005, 1.8, 1) * ERRORS[0]
    table = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": cpue, "index": STOCK * ERRORS[1]})
    priors = {"index_power[cpue]": "LogNormal(median=0.8, sigma=0.4)"}
    model = sb.Production(table, priors, creep="cpue:Normal(0, 0.03)", catchability_blocks="cpue:2005")
    fit = sb.load(model.fit(seed=1, cores=1).save(tmp_path / "fit.nc"))
    assert fit.converged and not fit.model.refusal
    for name, truth in {"index_power[cpue]": 0.6, "creep[cpue]": 0.02, "q_ratio": 1.8}.items():
        assert abs(fit[name].mean() - truth) < 3 * fit[name].std() < truth
    assert (fit["creep[index]"] == 0).all() and (fit["index_power[index]"] == 1).all()


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from([sb.SSRA, sb.Production]), st.floats(-0.05, 0.05), st.floats(0.3, 2), st.integers(1991, 2024))
def test_the_fit_and_the_simulated_surveys_have_the_plain_formula(family, creep, power, block):
    options = {"creep": {"cpue": creep}, "index_power": power, "catchability_blocks": ("index:1988", block)}
    model = family(TWO, {"K": "Uniform(4000, 5000)"}, **options)
    draws = model.draw_possible(3, np.random.default_rng(1))
    q = dict(zip(model.coords["index"], draws["q"].T, strict=True))
    ratio = dict(zip(model.coords["q_block"], draws["q_ratio"].T, strict=True))

    def formula(series, year, stock):
        if series == "abundance":
            return stock
        index = q[series] * stock**power
        if series == "cpue":
            index = index * (1 + creep) ** (year - 1990)
        if year >= block:
            return index * ratio[f"{series}:{block}"]
        return index * ratio["index:1988"] if series == "index" and year >= 1988 else index

    rows = model.observations[["series", "year"]].values
    expected = [formula(series, year, draws["stock"][:, year - 1985]) for series, year in rows]
    np.testing.assert_allclose(model.expected(draws), np.transpose(expected), rtol=1e-9)
    simulator = model.simulator(draws, model.Scenario())
    state, rng = simulator.initial, np.random.default_rng(1)
    for year in (2025, 2026):
        outcome = simulator.year(state, simulator.draw_shocks(3, rng)).under(np.full(3, 10.0))
        expected = [formula(each.name, year, state["stock"]) for each in simulator.series]
        np.testing.assert_allclose(outcome.surveyed()[0], np.transpose(expected), rtol=1e-9)
        state = outcome.state


@pytest.mark.parametrize("plan", [0, 2])
def test_the_reparameterisations_keep_a_true_gradient(plan):
    priors = {"index_power": "LogNormal(median=0.7, sigma=0.2)", "creep": "Normal(0.01, 0.01)"}
    density = density_of(sb.Production(TWO[:12], priors, fishing="known", catchability_blocks=1993), plan)
    assert_gradient(density, np.random.default_rng(1).normal(0, 0.05, density.size))


def test_the_default_prior_of_q_leaves_the_power_to_the_data_whatever_the_unit():
    """Given the index, log q falls by log B for each unit of power, so its prior acts as one on the power."""
    for unit in (1, 1e6):
        table = TWO.drop(columns="abundance").assign(catch=CATCH * unit)
        model = sb.Production(table, {"index_power": "Normal(0.7, 0.1)"}, config="jabba")
        implied_sd = model.priors["q[cpue]"].parameters[1] / np.log(0.6 * model.priors["K"].median)
        assert implied_sd > 0.49


def test_a_peel_and_the_closed_loop_keep_the_options():
    model = sb.SSRA(TWO, {"K": "Uniform(4000, 5000)"}, creep=0.02, catchability_blocks="cpue:2022")
    peel = model.replace(end_year=2020)
    assert peel.priors.keys() == model.priors.keys() and peel.replace(creep=0.04).priors["creep[cpue]"].median == 0.04
    draws = model.draw_possible(60, np.random.default_rng(1))
    fit = fit_of(model, {name: draws[name] for name in model.sampled_names()})
    assert np.isfinite(sb.evaluate(fit, "fmsy", years=3, replicates=2, particles=30).paths("fmsy")["catch"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"creep": 3}, "outside the parameter's range"),
        ({"creep": "trawl:0.02"}, "Unknown series"),
        ({"creep": (0.01, 0.02)}, "name each series"),
        ({"index_power": 0}, "outside the parameter's range"),
        ({"index_power": "abundance:0.5"}, "Unknown series"),
        ({"catchability_blocks": "cpue:1990"}, "covers 1990-2024"),
        ({"catchability_blocks": "soon"}, "first year"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Production(TWO, **options)


def test_a_class_with_a_creep_of_its_own_keeps_it():
    class Own(sb.SSRA):
        def parameters(self):
            return [sb.Parameter("creep", "yearly rise", "", 0.01), *super().parameters()]

        def expected_index(self, stock, survey, values):
            return values["q"] * stock * (1 + values["creep"] * (survey.year - 1985))

    model = Own(TWO[["year", "catch", "index"]], {"creep": 0.05, "K": 5000})
    draws = model.draw_possible(2, np.random.default_rng(1))
    np.testing.assert_allclose(model.expected(draws), draws["q"] * draws["stock"][:, :-1] * (1 + 0.05 * (YEARS - 1985)))


def test_data_with_no_index_refuse_the_options():
    table = TWO[["year", "catch", "abundance"]]
    with pytest.raises(sb.InputError, match="have none"):
        sb.SSRA(table, creep=0.02)
    with pytest.raises(sb.InputError, match="Unknown prior name"):
        sb.SSRA(table, {"creep": 0.02})
