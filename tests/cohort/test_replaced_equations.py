"""Replaced equations reach every result. A plain loop gives the truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import stockbayes as sb
from checks import PROBABILITIES, assert_quantiles
from stockbayes.advice.operating import required_simulator
from stockbayes.core.maths import logit

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
CATCHES = pd.DataFrame({"year": range(2000, 2012), "pups": [3000, 0, 5000] * 4, "one_plus": [1000, 2500] * 6})
COUNTS = pd.DataFrame({"year": [2002, 2005, 2008, 2011], "pups": [21e3, 19e3, 23e3, 22e3], "cv": 0.1})
PREGNANCY = pd.DataFrame({"year": [2002], "pregnancy": [0.8]})
MATURITY = pd.DataFrame({"period_start": [2001], "period_end": [2003], "mature_1": 0, "mature_2": 0.5, "mature_3": 1})
TABLES, STEPS = [CATCHES, COUNTS, PREGNANCY, MATURITY], COUNTS["year"].to_numpy() - 1999
PRIORS = {"n_start": "LogNormal(median=100000, sigma=0.5)", "m": 0.1, "m0": 0.3}


class Crowded(sb.Cohort):
    """Crowding kills pups, mortality rises with age, and counts miss three pups in ten."""

    def parameters(self):
        return [*super().parameters(), sb.Parameter("crowding", "rise in m0 at the starting number", "", 0.4)]

    def pup_mortality(self, one_plus, p):
        return p.m0 + p.crowding * one_plus / p.n_start

    def mortality(self, age, one_plus, p):
        return p.m * (1 + age / 5)

    def expected_count(self, pups, p):
        return 0.7 * pups


def plain_loop(n_start, future=()):
    """Pups and the number aged 1+ from 1999, with five ages. ``future`` has catches of older seals."""
    survival = [np.exp(-0.1 * (1 + age / 5)) for age in range(1, 6)]
    numbers = [np.prod(survival[:age]) for age in range(5)]
    numbers[4] /= 1 - survival[4]
    numbers, history = [n_start * each / sum(numbers) for each in numbers], []
    catches = [(0, 0), *CATCHES[["pups", "one_plus"]].values, *((0, catch) for catch in future), (0, 0)]
    for pup_catch, older_catch in catches:
        total = sum(numbers)
        pup_survival = np.exp(-0.3 - 0.4 * total / n_start)
        pups = 0.4 * (numbers[1] / 2 + sum(numbers[2:])) if history else numbers[0] / pup_survival
        history.append((pups, total))
        left = [each * s * (1 - older_catch / total) for each, s in zip(numbers, survival, strict=True)]
        numbers = [pup_survival * (pups - pup_catch), *left[:3], left[3] + left[4]]
    return np.array(history).T


@pytest.fixture(scope="module")
def model():
    return Crowded(TABLES, PRIORS, ages=5)


@pytest.fixture(scope="module")
def nuts(model):
    return model.fit(seed=1, cores=1)


@pytest.fixture(scope="module")
def squares(model):
    return model.fit("least-squares", seed=1)


@pytest.fixture(scope="module")
def quantiles():
    """Of n_start, by quadrature over its logarithm."""
    sizes = np.geomspace(5e4, 3e5, 4000)
    expected = 0.7 * plain_loop(sizes)[:, 0][:, STEPS]
    density = stats.norm.pdf(COUNTS["pups"], expected, 0.1 * COUNTS["pups"]).prod(axis=1)
    density *= stats.norm.pdf(np.log(sizes), np.log(1e5), 0.5)
    return np.interp(PROBABILITIES, (density.cumsum() - density / 2) / density.sum(), sizes)


def test_nuts_and_the_residuals_follow(nuts, quantiles):
    assert nuts.converged
    assert nuts.model.replaced_equations == ["pup_mortality", "mortality", "expected_count"]
    assert "n_start from the counts" in str(nuts.details)
    assert_quantiles(nuts, "n_start", quantiles)
    expected = np.median(0.7 * plain_loop(nuts["n_start"])[:, 0][:, STEPS], axis=0)
    np.testing.assert_allclose(sb.residuals(nuts)["expected"], expected)


@pytest.mark.parametrize("sampler", ["sir", "adaptive-sir", "grid", "mode"])
def test_the_reference_samplers_follow(model, quantiles, sampler):
    assert_quantiles(model.fit(sampler, seed=1), "n_start", quantiles, rounding=100)


def test_least_squares_follows(squares):
    (best,), _ = optimize.curve_fit(lambda _, n: 0.7 * plain_loop(n)[0][STEPS], STEPS, COUNTS["pups"], [1e5])
    assert squares.mode["n_start"][0] == pytest.approx(best, rel=1e-6)


def test_the_advice_follows(nuts):
    steady = sb.advise(nuts, years=10).options.set_index("option").loc["hold steady", "catch"]
    one_plus = plain_loop(nuts["n_start"], [steady] * 10)[:, 1]
    assert np.median(one_plus[:, -1] / one_plus[:, 13]) == pytest.approx(1, abs=1e-3)


def test_the_closed_loop_and_its_counts_follow(squares):
    seen = []

    def watch(known):
        seen.append(known.index)
        return 2000.0

    result = sb.evaluate(squares.mode, watch, years=8, replicates=2, index_error=0, assessment="perfect")
    pups, one_plus = plain_loop(squares.mode["n_start"][0], [2000] * 8)
    np.testing.assert_allclose(result.paths("watch")["stock"][0], (pups + one_plus)[13:-1], rtol=1e-5)
    counts = seen[-1].loc[2012:]
    assert counts.index.tolist() == [2014, 2017]
    np.testing.assert_allclose(counts, 0.7 * pups[counts.index - 1999], rtol=1e-5)


@pytest.mark.parametrize(("catch", "collapses"), [(2000.0, False), (60_000.0, True)])
def test_a_projection_and_the_closed_loop_give_the_same_paths_down_to_a_collapse(squares, catch, collapses):
    def constant(known):
        return catch

    projection = squares.mode.project(catch=catch, pup_share=0.3, years=15)
    result = sb.evaluate(squares.mode, constant, years=15, replicates=2, pup_share=0.3, assessment="perfect")
    for ours, theirs in (("total", "stock"), ("catch", "catch")):
        np.testing.assert_allclose(projection.values[ours][0, :-1], result.paths("constant")[theirs][0], rtol=1e-5)
    np.testing.assert_allclose((projection.values["catch"] + projection.values["shortfall"])[0, :-1], catch)
    assert (projection.values["total"][0, -1] == 0) == collapses


def test_do_on_the_expected_values_reaches_the_likelihood(model):
    import pymc as pm

    drawn = pm.draw(pm.do(model.pymc, {"y_expected": np.full(4, 1e6)})["y"], random_seed=1, mode="FAST_COMPILE")
    np.testing.assert_allclose(drawn, 1e6, atol=5 * 2300)


def test_random_pregnancy_goes_on_from_where_the_fit_left_it():
    model = sb.Cohort(TABLES, PRIORS | {"sigma_pregnancy": 0.5, "rho_pregnancy": 0.6}, ages=5, random_pregnancy=True)
    draws = model.draw_possible(50, np.random.default_rng(1))
    series = draws["pregnancy_innovation"][:, 0]
    for innovation in draws["pregnancy_innovation"].T[1:]:
        series = 0.6 * series + 0.8 * innovation
    simulator = model.simulator(draws, model.Scenario())
    year = simulator.year(simulator.initial, {"pregnancy": np.ones(50)})
    np.testing.assert_allclose(year.pups, draws["pups"][:, -1])
    later = simulator.year(year.under(np.zeros(50)).state, {})
    rate = 2 * later.pups / (later.state["numbers"] @ [0, 0.5, 1, 1, 1])
    np.testing.assert_allclose(logit(rate) - logit(0.8), 0.5 * (0.6 * series + 0.8))


def test_the_papers_two_equations_can_be_replaced_and_are_never_ignored(nuts):
    class Own(sb.Cohort):
        def ogive(self, age, k, age_at_half):
            return np.clip(0.5 + k * (age - age_at_half), 0, 1)

        def pregnancy_trend(self, years):
            return 0.9 - 0.01 * (years - 2000)

    model = Own(TABLES, ages=5, maturity="logistic", pregnancy="trend")
    np.testing.assert_allclose(model.pregnancy[1:4], [0.9, 0.89, 0.88])
    assert model.maturity[0, 0] == 0
    with pytest.raises(sb.InputError, match="maturity=logistic"):
        Own(TABLES, ages=5, pregnancy="trend")
    assert "crowding never" not in " ".join(required_simulator(nuts, {}).notes)
