"""This year's advice by rule: the committee's tables, the cautions and the command."""

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from known_stocks import FAMILIES, fit_of, saved, steady_stock
from stockbayes.advice.operating import required_simulator


def schaefer(stock, *catches):
    for catch in catches:
        stock += 0.4 * stock * (1 - stock / 1000) - catch
    return stock


def test_the_outlook_follows_a_plain_loop():
    advice = sb.advise(steady_stock(0.3), interim_catch=50)
    start, rows = schaefer(300, 50), advice.outlook.set_index("option")
    assert rows.index.tolist() == ["ices", "fmsy", "status quo", "no catch"]
    for name, catch in {"ices": 0.2 * start, "status quo": 50 / 300 * start, "no catch": 0}.items():
        end = schaefer(start, catch)
        expected = [2012, catch, catch / 50 - 1, catch / start / 0.2, end / 500, end / start - 1]
        found = rows.loc[name, ["year", "catch", "change", "fishing_ratio", "status_after", "stock_change"]]
        assert found.tolist() == pytest.approx(expected)


def test_the_interim_is_at_status_quo_f_unless_there_is_none():
    fit = steady_stock(0.3, spread=0.2)
    stock, rate = fit["stock"][:, -1], 84 / fit["stock"][:, -2]
    later = stock + 0.4 * stock * (1 - stock / fit["K"]) - rate * stock
    for settings, year, size in (({}, 2012, later), ({"interim_years": 0}, 2011, stock)):
        row = sb.advise(fit, "fmsy", **settings).outlook.iloc[0]
        assert (row["year"], row["catch"]) == (year, pytest.approx(0.2 * np.median(size)))
    with pytest.raises(sb.InputError, match="2 interim catches for 1 interim years"):
        sb.advise(fit, interim_catch=[1, 2], interim_years=1)


def test_the_strategy_matrix_and_the_rebuilding_catch_agree_with_projections():
    fit = steady_stock(0.3, spread=0.2, size=201)
    advice = sb.advise(fit, interim_catch=60, rebuild_by=2020, probability=0.9, catches=[77])
    values = fit.project(catch=[60, 77], years=11).values
    healthy, moderate = values["b_bmsy"][:, 1:-1] >= 1, values["f_fmsy"][:, 1:-1] <= 1
    rows = advice.strategy_matrix.query("catch == 77")
    assert rows["year"].tolist() == list(range(2012, 2022))
    for name, expected in {"above_target": healthy, "not_overfishing": moderate, "both": healthy & moderate}.items():
        assert rows[name].tolist() == pytest.approx(expected.mean(axis=0))
    catch = advice.options.set_index("option").loc["rebuild by 2020 (90% sure)", "catch"]
    assert catch == sb.rebuilding_catch(fit, 2020, 0.9, interim_catch=60)
    assert np.quantile(fit.project(catch=[60, catch], years=9).values["b_bmsy"][:, -1], 0.1) == pytest.approx(
        1, abs=1e-3
    )
    assert sb.rebuilding_catch(steady_stock(0.1), 2014) is None
    with pytest.raises(sb.InputError, match="a year after the advice year, 2012"):
        sb.advise(fit, rebuild_by=10)


def test_the_constant_catches_stay_as_they_were_with_any_given_ones_last():
    fit = steady_stock(0.6)
    before, options = (
        sb.catch_options(fit, catches=7),
        sb.advise(fit, ["40-10", "rb"], interim_catch=10, catches=7).options,
    )
    assert options["option"][len(before) - 1 :].tolist() == ["40-10", "rb", "fmsy", "status quo", "given"]
    pd.testing.assert_frame_equal(options[options["option"].isin(before["option"])].reset_index(drop=True), before)


def test_a_depleted_stock_gets_no_catch_without_a_caution():
    fit = steady_stock(0.05, r=0.1, start=1.0)
    advice = sb.advise(fit, ["wgharp", "fmsy:max_fall=0.1"])
    for table in (advice.options, advice.outlook, sb.catch_options(fit)):
        taken = table[table["catch"] > 0]
        assert len(taken)
        assert taken["note"].str.startswith("caution: depleted stock").all()
    assert repr(advice).startswith("Caution: The stock is depleted: B/Bmsy is 0.1 in 2011")
    assert "there should be no catch in 2012" in repr(advice)
    assert not sb.advise(steady_stock(0.6)).cautions


def test_seals_at_a_twentieth_of_their_largest_number_are_closed():
    model, m = saved("cohort").model, np.linspace(0.05, 0.5, 2000)
    draws = {name: np.full(len(m), np.median(saved("cohort")[name])) for name in ("n_start", "m0", "sigma_obs")} | {
        "m": m
    }
    done = model.complete(draws)
    nearest = np.argsort(np.abs(done["total"][:, -1] / done["n_max"] - 0.05))[:5]
    advice = sb.advise(fit_of(model, {name: values[nearest] for name, values in draws.items()}))
    options = advice.options.set_index("option")
    assert options.loc["wgharp", "catch"] == 0 < options.loc["PBR", "catch"]
    assert options.loc["PBR", "note"] == "caution: depleted stock"
    assert advice.cautions[0].startswith("The stock is depleted: N/Nmax is 0.0")


def test_an_unsupported_fit_says_so_first_and_points_to_an_index_rule(monkeypatch, tmp_path):
    fit = steady_stock(0.6)
    monkeypatch.setattr(fit, "support_verdict", saved("ssra").support_verdict)
    advice = sb.advise(fit)
    text = " ".join(repr(advice).split())
    assert text.startswith("Caution: This fit is unsupported")
    assert f"rb gives {96 / 1.4 / 2:.3g} for 2012 (--rule rb)" in text
    assert "(unsupported) By the rule ices" in text
    page = (advice.write(tmp_path) / "advice.html").read_text()
    assert page.index("This fit is unsupported") < page.index("Converged")
    for name in ("advice", "outlook", "strategy_matrix", "rule_terms"):
        assert set(pd.read_csv(tmp_path / f"{name}.csv")["warning"]) == {"unsupported"}


def test_an_ensembles_rule_acts_on_the_mixture(tmp_path):
    fits = {"low": steady_stock(0.2), "high": steady_stock(0.6)}
    for weights, catch in (({"low": 3, "high": 1}, 40), ({"low": 1, "high": 3}, 120)):
        advice = sb.advise(sb.Ensemble(fits, weights), "fmsy")
        assert advice.outlook["catch"][0] == pytest.approx(catch)
        assert advice.strategy_matrix["above_target"][0] == pytest.approx(weights["high"] / 4)
    assert "high: Converged" in (advice.write(tmp_path) / "advice.html").read_text()


@pytest.mark.parametrize(
    ("family", "name"),
    list(zip(FAMILIES, ["stock", "stock", "ssb", "total", "mature_male_biomass", "stock", "bulls"], strict=True)),
)
def test_each_simulator_runs_on_as_the_familys_projection_does(family, name):
    """Their random numbers differ, so each draw is run many times."""
    fit, copies, years = saved(family), 40, 8
    simulator, rng = required_simulator(fit, {}), np.random.default_rng(0)
    state = {key: values.repeat(copies, axis=0) for key, values in simulator.initial.items()}
    size, catch, ours = len(state["largest"]), simulator.catches.mean() / 10, []
    for _ in range(years):
        year = simulator.year(state, simulator.draw_shocks(size, rng))
        state = year.under(year.status_quo_catch() if family == "squirrel" else np.full(size, catch)).state
        ours.append(year.stock)
    scenario = {} if family == "squirrel" else {"catch": catch}
    theirs = np.array([fit.project(seed=seed, years=years, **scenario).values[name][:, :-1] for seed in range(10)])
    ours = np.transpose(ours).reshape(-1, copies, years).transpose(1, 0, 2)
    # A projection may let a stock die out, where the closed loop's hunt leaves a fifth.
    logs = [np.log(each[:, theirs.min(axis=(0, 2)) > 10 * catch * (family != "squirrel")]) for each in (ours, theirs)]
    error = np.sqrt(sum(each.var(axis=0, ddof=1).mean(axis=0) / each[..., 0].size for each in logs))
    assert logs[0].shape[1] >= 10
    assert (np.abs(logs[0].mean(axis=(0, 1)) - logs[1].mean(axis=(0, 1))) <= 4 * error + 1e-9).all()


def test_the_command_takes_rules_by_name_and_from_a_file(run, tmp_path):
    steady_stock(0.6).save(tmp_path / "fit.nc")
    (tmp_path / "mine.py").write_text("def tenth(known):\n    return known.index.iloc[-1] / 10\n")
    rules = ["--rule", "fmsy", f"{tmp_path}/mine.py:tenth", "--rule", f"{tmp_path}/mine.py:tenth:cap=7"]
    status, _, _ = run("advise", tmp_path, *rules, "--interim-catch", 96, "--out", tmp_path)
    catches = pd.read_csv(tmp_path / "advice.csv").set_index("option")["catch"]
    assert (status, *catches[["fmsy", "tenth", "tenth:cap=7"]]) == pytest.approx((0, 120, 60, 7))
    status, _, error = run("advise", tmp_path, "--rule", f"{tmp_path}/mine.py:tenht")
    assert (status, "Did you mean 'tenth'" in error) == (2, True)
    assert "percentile = 35.0" in run("rules", "ices")[1]
    assert "low-productivity: productivity = 0.5" in run("rules")[1]
