"""The empirical range: how it is learned, where it is shown, and advice that counts it. All data are simulated."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stockbayes as sb
from stockbayes.advice.projection import projected_draws
from stockbayes.core.empirical import EmpiricalRange, LogStudentT
from stockbayes.production import discrepancy

ROOT = Path(__file__).parents[2]
STOCK = pd.read_csv(ROOT / "data/stock-simulated/stock.csv", comment="#").set_axis(["year", "catch", "index"], axis=1)
SENTENCE = "Going by the model's errors on 112 fully assessed stocks"


def flowed(text):
    return " ".join(str(text).replace("&#39;", "'").replace("&#x27;", "'").split())


@pytest.fixture(scope="module")
def fit():
    return sb.Production("stock-simulated").fit(seed=1)


@pytest.fixture
def learning(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/validation")
    import learn_discrepancy

    return learn_discrepancy


def assessed_stocks(count, floor, growth, tail):
    rng = np.random.default_rng(1)
    median, sd = rng.lognormal(0, 0.7, count), rng.uniform(0.1, 0.9, count)
    errors = np.sqrt(floor**2 + (growth * sd) ** 2) * rng.standard_t(tail, count)
    return pd.DataFrame({"median": median, "log_sd": sd, "assessed": median * np.exp(errors)})


def test_learning_recovers_a_known_discrepancy_and_its_ranges_hold(learning):
    rows = assessed_stocks(20_000, 0.3, 1.2, learning.DEGREES_OF_FREEDOM)
    found = learning.learn(rows)
    assert (found.floor, found.growth) == pytest.approx((0.3, 1.2), abs=0.04)
    scores = learning.scores(learning.outcomes(found, rows))
    assert (scores["inside 95%"], scores["inside 80%"]) == pytest.approx((0.95, 0.8), abs=0.01)


def test_a_region_takes_no_part_in_its_own_score(learning):
    rows = assessed_stocks(300, 0.3, 1, 8)
    regions = pd.Series(np.arange(300) % 3)
    spoiled = rows.assign(assessed=rows["assessed"].where(regions > 0, 1000))
    before, after = (learning.with_regions_left_out(each, regions)["width"].sort_index() for each in (rows, spoiled))
    assert after[regions == 0].equals(before[regions == 0]) and (after > 2 * before)[regions > 0].all()


def test_the_range_is_the_manuals_formula(fit):
    shipped = json.loads((ROOT / "models/stockbayes/production/discrepancy.json").read_text())["default"]
    table = fit.empirical_range.table().set_index("quantity")
    for name in ("b_bmsy", "f_fmsy"):
        own, (low, median, high) = shipped[name], np.log(np.quantile(fit[f"{name}_final"], [0.025, 0.5, 0.975]))
        scale = np.sqrt(own["floor"] ** 2 + (own["growth"] * max((high - low) / 3.92, own["least_sd"])) ** 2)
        logs = stats.t(own["degrees_of_freedom"], median, scale)
        expected = [*np.exp(logs.ppf([0.025, 0.1, 0.5, 0.9, 0.975])), logs.sf(0)]
        assert table.loc[name, "q025":].tolist() == pytest.approx(expected)


@given(st.integers(0, 99), st.floats(-0.9, 0.9), st.floats(-0.95, 0.95), st.floats(0.05, 1.5))
def test_moved_draws_follow_the_range_and_keep_their_order(seed, wanted, own, scale):
    draws = np.exp(np.random.default_rng(seed).multivariate_normal([0, 0], [[1, own], [own, 1]], 2000))
    found = EmpiricalRange(2020, LogStudentT(0.8, scale, 6), LogStudentT(1.3, 0.5, 6), wanted, 112, "")
    biomass, fishing = found.in_place_of(*draws.T)
    assert stats.kstest(np.log(biomass), stats.t(6, np.log(0.8), scale).cdf).statistic < 1e-3
    assert np.mean(fishing > 1) == pytest.approx(found.p_overfishing, abs=1e-3)
    assert (np.argsort(biomass) == np.argsort(draws[:, 0])).all()
    assert stats.spearmanr(biomass, fishing)[0] == pytest.approx(6 / np.pi * np.arcsin(wanted / 2), abs=0.04)


def test_it_is_shown_after_the_credible_interval_and_saved(fit, tmp_path):
    folder = fit.write(tmp_path)
    for shown in (repr(fit), fit._repr_html_(), (folder / "report.html").read_text()):
        text = flowed(shown)
        assert text.index("F/Fmsy was") < text.index(SENTENCE)
        assert "95% range" in text and "North Atlantic" in text
    assert pd.read_csv(folder / "empirical.csv")["q975"].tolist() == pytest.approx(
        fit.empirical_range.table()["q975"], rel=1e-4
    )
    assert sb.load(folder).empirical_range == fit.empirical_range


def test_a_released_fit_gains_it():
    for version in (1, 2):
        older = sb.load(ROOT / f"tests/saved/format-{version}-production.nc")
        assert older.empirical_range.b_bmsy.median == pytest.approx(np.median(older["b_bmsy_final"]))


class HalfSpeed(sb.Production):
    def growth(self, depletion, r, shape):
        return r * depletion * (1 - depletion) / 2


@pytest.mark.parametrize(
    ("model", "has_range"),
    [
        (lambda: sb.Production(STOCK, {"r": 0.3, "K": 100}), True),
        (lambda: sb.Production(STOCK.rename(columns={"index": "whale shark index"})), True),
        (lambda: sb.Production(STOCK.rename(columns={"index": "seal index"}), animal="fish"), True),
        (lambda: sb.Production(STOCK.rename(columns={"index": "seal index"})), False),
        (lambda: sb.Production(STOCK, animal="other"), False),
        (lambda: sb.Production(STOCK.rename(columns={"index": "abundance"})), False),
        (lambda: sb.Production(STOCK[["year", "catch"]], {"depletion_2024": "Beta(4, 4)"}), False),
        (lambda: HalfSpeed(STOCK), False),
        (lambda: sb.SSRA(STOCK), False),
    ],
)
def test_only_a_fish_with_an_index_has_it(fit, model, has_range):
    assert (model().empirical_range(fit) is not None) == has_range


def test_the_preset_jabba_has_its_own(fit):
    found = sb.Production(STOCK, config="jabba").empirical_range(fit)
    assert "jabba" in found.learned_on and found.b_bmsy.scale != fit.empirical_range.b_bmsy.scale


def test_a_firm_prior_cannot_shrink_it_below_what_assessed_stocks_showed(fit):
    pinned = {name: fit[name] ** 0.01 for name in ("b_bmsy_final", "f_fmsy_final")}
    low, high = fit.model.empirical_range(pinned).b_bmsy.quantile(np.array([0.025, 0.975]))
    assert high / low > 4


def test_a_closed_fishery_is_not_overfishing():
    found = discrepancy.Discrepancy(0.3, 1.4, 0.2, 6).assessed(np.zeros(100))
    assert found.p_above_one == 0 and found.quantile(0.975) == 0


def test_a_batch_has_it_beside_the_posteriors_columns(tmp_path):
    (row,) = sb.batch("production", STOCK.assign(stock="a"), tmp_path, workers=0, save_fits=True).itertuples()
    saved = sb.load(tmp_path / row.folder)
    assert row.p_above_bmsy == pytest.approx(np.mean(saved["b_bmsy_final"] > 1))
    assert row.p_overfishing_empirical == pytest.approx(saved.empirical_range.p_overfishing)
    assert row.b_bmsy_empirical_q025 < row.b_bmsy_final_q025 and SENTENCE in row.empirical_status


def test_counted_draws_keep_the_stock_and_its_fishing_and_obey_the_curve(fit):
    moved, found = projected_draws(fit, is_empirical=True), fit.empirical_range
    assert np.mean(moved["b_bmsy_final"] < 1) == pytest.approx(found.p_below_bmsy, abs=0.002)
    assert np.mean(moved["f_fmsy_final"] > 1) == pytest.approx(found.p_overfishing, abs=0.002)
    np.testing.assert_allclose(moved["b_bmsy_final"] * moved["K"] / 2, fit["stock_final"], rtol=1e-5)
    np.testing.assert_allclose(moved["f_fmsy_final"] * moved["r"], fit["f_fmsy_final"] * fit["r"], rtol=1e-5)
    np.testing.assert_allclose(moved["msy"], moved["r"] * moved["K"] / 4, rtol=1e-5)


def test_advice_says_whether_it_counts_it_and_is_then_more_careful(fit, tmp_path):
    plain, counted = (sb.advise(fit, empirical=each) for each in (False, True))
    assert "do not count the empirical range" in flowed(plain) and "risks count the empirical range" in flowed(counted)
    assert counted.outlook["catch"].iloc[0] < plain.outlook["catch"].iloc[0]
    assert counted.outlook["limit_risk"].iloc[-1] > plain.outlook["limit_risk"].iloc[-1]
    for advice, folder in ((plain, tmp_path / "plain"), (counted, tmp_path / "counted")):
        for path in advice.write(folder).glob("*.csv"):
            assert set(pd.read_csv(path)["empirical"]) == {advice is counted}
    ensemble = sb.Ensemble({"a": fit, "b": fit}, {"a": 1, "b": 1})
    assert "risks count the empirical range" in flowed(sb.advise(ensemble, empirical=True))


def test_the_commands_take_it_by_one_flag(fit, run, tmp_path):
    fit.save(tmp_path / "fit.nc")
    for command in (["advise"], ["project", "--catch", 500]):
        status, out, _ = run(*command, tmp_path, "--empirical")
        assert status == 0 and "risks count the empirical range" in flowed(out)


def test_what_cannot_count_it_refuses(fit):
    ssra = sb.SSRA(STOCK).fit(seed=1)
    assert "only the uncertainty within the model" in flowed(ssra.project(catch=500))
    with pytest.raises(sb.InputError, match="no empirical range"):
        sb.advise(ssra, empirical=True)
    with pytest.raises(sb.InputError, match="closed loop cannot count"):
        sb.evaluate(fit, "ices", empirical=True)
