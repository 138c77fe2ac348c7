"""White Sea harp seals against the working group's stored fits."""

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb


@pytest.fixture(scope="module")
def model(third_party):
    return sb.Cohort(third_party / "wgharp/harpeast", config="wgharp")


@pytest.fixture(scope="module")
def mode(model):
    return model.fit("mode", seed=1)


@pytest.fixture(scope="module")
def nuts(model):
    return model.fit(seed=1)


def test_the_mode_reproduces_the_fit_to_2019(mode):
    summary = mode.summary()
    stored = {"n_start": 1_710_731, "m": 0.128630, "m0": 0.269139, "pups_final": 218_873, "n_max": 2_126_563}
    stored |= {"one_plus_final": 1_268_621, "total_final": 1_487_494}
    assert mode.converged
    np.testing.assert_allclose(summary.loc[list(stored), "mode"], list(stored.values()), rtol=1e-5)
    np.testing.assert_allclose(summary.loc[["n_start", "total_final"], "mode_se"], [141_496, 103_838], rtol=1e-3)
    assert mode.mode.project(years=15).ratio()[0] == pytest.approx(1.258786, rel=1e-5)


def test_the_equilibrium_catch_and_pbr(mode):
    catches = sb.catch_options(mode, years=15).set_index("option")["catch"]
    assert catches["hold steady at the mode"] == pytest.approx(21_259, rel=0.01)
    assert catches["PBR"] == pytest.approx(42_063, rel=0.01)


def test_the_mode_reproduces_every_year_of_the_fit_to_2016(third_party):
    folder = third_party / "harp_seal"
    files = [folder / f"{name}.csv" for name in ("catches", "pup_surveys", "priors", "fit2016_annual_inputs")]
    fit = sb.Cohort(files, config="wgharp", end_year=2016).fit("mode", seed=1)
    stored, future = pd.read_csv(folder / "fit2016_trajectory.csv"), fit.mode.project(years=15)
    for name in ("pups", "one_plus"):
        rows = fit.trajectory(name)
        np.testing.assert_allclose([*rows["mode"][:-1], *future.values[name][0]], stored[name], rtol=1e-3)
        np.testing.assert_allclose(rows["mode_se"], stored[f"{name}_se"][: len(rows)], rtol=1e-3)


def test_the_tidy_folder_and_extra_removals(third_party, model):
    folder = third_party / "harp_seal"
    np.testing.assert_allclose(sb.Cohort(folder).maturity, model.maturity)
    fit = sb.Cohort([folder, folder / "invasion_removals.csv"]).fit("mode", seed=1)
    assert any("pregnancy rates are taken as known" in caution for caution in fit.cautions)
    assert fit.mode["total_final"][0] == pytest.approx(1_497_189, rel=1e-5)


def test_the_modes_draws_and_adaptive_sir_agree_with_nuts(model, mode, nuts):
    fits = [nuts, mode, model.fit("adaptive-sir", seed=2)]
    assert set(sb.compare_posteriors(fits).table["verdict"]) == {"reference", "agrees"}
    assert mode.gives_risks
    assert "1,270,000 seals aged 1+ (at the optimum; standard error" in model.status(mode)[0]


def test_the_pregnancy_rates_errors_widen_the_number_of_older_seals_for_each_pup(third_party, nuts):
    model = sb.Cohort(third_party / "wgharp/harpeast")
    assert model.coords["sample"] == ["1990-1993", "2006", "2011", "2018"]
    fit = model.fit("adaptive-sir", seed=1)
    assert fit.converged
    own, known = (np.log(each["one_plus[2006]"] / each["pups[2006]"]).std() for each in (fit, nuts))
    assert own > 2 * known


def test_last_years_catch_keeps_its_share_of_pups(nuts):
    row = sb.catch_options(nuts, pup_share=0.5).set_index("option").loc["last year's catch"]
    assert (row["pup_catch"], row["one_plus_catch"]) == pytest.approx((34, 568))
    assert row["ratio"] == pytest.approx(np.median(nuts.project(catch=602, pup_share=34 / 602).ratio()))


def test_nuts_converges_and_advises_with_a_share_of_pups(nuts, run, tmp_path):
    fit = nuts
    assert fit.converged
    fit.write(tmp_path)
    assert run("advise", tmp_path, "--pup-share", 0.4, "--out", tmp_path)[0] == 0
    assert "Every option has share of pups in the catch 0.4." in (tmp_path / "advice.html").read_text(encoding="utf-8")
    options = pd.read_csv(tmp_path / "advice.csv").set_index("option")
    steady = options.loc["hold steady"]
    assert (steady["pup_catch"], steady["ratio"]) == pytest.approx((0.4 * steady["catch"], 1), rel=1e-3)
    assert steady["catch"] > sb.steady_catch(fit)
    assert options.loc["PBR", "catch"] == pytest.approx(0.03 * np.quantile(fit["total[2019]"], 0.2))
    levels = pd.read_csv(tmp_path / "levels.csv").set_index("level")
    assert levels.loc["N70", "risk"] == pytest.approx(np.mean(fit["total[2020]"] < 0.7 * fit["n_max"]))


def test_the_papers_preset_by_nuts_agrees_with_quadrature_and_sir(third_party):
    model = sb.Cohort("harp-seal-early-counts", config="korzhev-2017", end_year=2015)
    fits = [model.fit("grid", seed=1, nodes=150), model.fit(seed=1), model.fit("sir", seed=1, draws=1000)]
    assert set(sb.compare_posteriors(fits).table["verdict"]) == {"reference", "agrees"}


def test_random_pregnancy_converges_and_follows_the_fall_in_pups(third_party):
    model = sb.Cohort(third_party / "wgharp/harpeast", random_pregnancy=True)
    fit = model.fit(seed=1)
    assert fit.converged
    errors = np.median(model.expected(fit.draws), axis=0) / model.counts - 1
    assert (np.abs(errors) < 2 * model.own_cv).all()
