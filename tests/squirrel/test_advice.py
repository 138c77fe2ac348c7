"""The share taken, and the hunting rules that it does and does not allow."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockbayes as sb
from stockbayes.squirrel.options import Closure

EXAMPLE = "amur-squirrel-simulated"
QUICK = {"seed": 1, "cores": 1, "draws": 300, "max_attempts": 1}

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")


@pytest.fixture(scope="module")
def fit():
    return sb.Squirrel(EXAMPLE).fit(**QUICK)


@pytest.mark.parametrize("function", ["power", "constant", "saturating"])
def test_the_share_taken_is_that_of_a_season_with_the_typical_harvest(function):
    model = sb.Squirrel(EXAMPLE, harvest_function=function)
    draws = model.complete(model.draw_prior(500, np.random.default_rng(0)))
    stock = stats.gmean(model.values) / draws["share_taken"]
    u = draws["A"] * stock ** draws["s"]
    share = draws.get("rho", 1) * u / (1 + u) / (1 + draws.get("mu", 0) * stock)
    assert share == pytest.approx(draws["share_taken"])
    assert draws["b0"] * stock * (1 - share) == pytest.approx(draws["b0_relative"])
    assert function == "saturating" or stats.kstest(share, stats.beta(2, 2).cdf).pvalue > 0.001


def test_the_example_recommends_no_increase_and_says_why(fit, tmp_path):
    result = sb.squirrel.compare_strategies(fit, draws=400)
    assert result.best["intensity"] > 1
    assert result.recommended is None
    assert "not determined" in str(result)
    assert "Yearly counts" in " ".join(result.sentences())
    doubled = result.by_share.query("intensity == 2")["gain"]
    assert doubled.iloc[0] > 0 > doubled.iloc[-1]
    assert fit.support == "weak"
    assert not pd.read_csv(result.write(tmp_path) / "strategies.csv")["recommended"].any()


def test_a_guessed_share_gets_no_recommendation():
    fit = sb.Squirrel(EXAMPLE, config="first-release").fit(**QUICK)
    assert fit.model.priors["half_stock"].median == pytest.approx(2 * stats.gmean(fit.model.values))
    result = sb.squirrel.compare_strategies(fit, draws=100)
    assert result.recommended is None
    assert "guess" in " ".join(result.sentences())
    assert any("takes half" in caution for caution in fit.cautions)


@pytest.mark.parametrize(("intensity", "way"), [(0.01, 1), (0.25, -1)])
def test_yearly_counts_give_the_right_direction(intensity, way):
    """With s = 1 the best A is b, here 0.06."""
    rng, survivors, rows = np.random.default_rng(1), 10.0, []
    for year in range(1960, 1990):
        stock = 5 * survivors * np.exp(rng.normal(-0.06 * survivors, 0.25))
        survivors = stock / (1 + intensity * stock)
        rows.append([year, *np.array([stock - survivors, stock]) * rng.lognormal(0, 0.05, 2)])
    model = sb.Squirrel(pd.DataFrame(rows, columns=["year", "harvest", "abundance"]), {"a": "LogNormal(1.6, 0.2)"})
    result = sb.squirrel.compare_strategies(model.fit(**QUICK), draws=200)
    assert result.table["recommended"].sum() == 1
    assert np.sign(np.log(result.recommended["intensity"])) == way


def test_periodic_closures_are_tried_in_every_phase(fit):
    assert Closure(3, close_first=1).is_open(np.arange(6), np.zeros(6), np.zeros(6)).tolist() == [False, True, True] * 2
    table = sb.squirrel.compare_strategies(fit, draws=20, crop_cycle=(5, 2, 0, 1, 3)).table
    phases = table.query("close_every == 5 and intensity == 1")
    assert sorted(phases["close_first"].fillna(5)) == [1, 2, 3, 4, 5]
    assert np.ptp(phases["gain"]) > 0.1
    assert (fit.project(close_every=4, close_first=2, years=6).values["harvest"][:, [1, 5]] == 0).all()
    with pytest.raises(sb.InputError, match="phase"):
        fit.project(close_first=2)


@pytest.mark.parametrize("name", ["gpdd1371_squirrel_yakutsk", "wolf_france"])
def test_real_series_converge_as_they_are(third_party, name):
    fit = sb.Squirrel(third_party / f"wildlife/{name}.csv").fit(seed=1, cores=1)
    assert fit.converged
    assert (np.ptp(np.quantile(fit["share_taken"], [0.025, 0.975])) > 0.5) == (name != "wolf_france")
