import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stockbayes as sb
from catch_at_age.steady_stocks import inputs_of, made_up, plain_per_recruit, recent_biology
from stockbayes.catch_at_age.management.per_recruit import SteadyStock
from stockbayes.catch_at_age.presentation import cautions


class Drawn(dict):
    """As much of a fit as a caution reads."""

    @property
    def draws(self):
        return self


def said(check, model, draws):
    return " ".join(check(SteadyStock(model, draws), Drawn(draws)))


def test_the_commands_write_the_status_the_curves_and_the_report(age_fit, run, tmp_path):
    age_fit.write(tmp_path)
    assert {"ssb", "recruits", "fbar", "b_bmsy", "f_fmsy"} <= set(pd.read_csv(tmp_path / "trajectory.csv")["quantity"])
    page = (tmp_path / "report.html").read_text()
    for words in ("F40% stands in for Fmsy", "Stock and recruits", "Selectivity", "Residuals by age, year and cohort"):
        assert words in page
    assert run("equilibrium", tmp_path, "--set", "max_fbar=0.6", "--set", "draws=1", "--out", tmp_path)[0] == 0
    last = pd.read_csv(tmp_path / "equilibrium.csv").groupby("quantity").last()
    biology, selectivity = recent_biology(age_fit.model), age_fit["selectivity"][0]
    assert last.loc["yield_per_recruit", "median"] == pytest.approx(
        plain_per_recruit(biology, selectivity, 0.6)[0], 1e-4
    )
    assert sb.load(tmp_path).project(fbar=0.2).values["ssb"] == pytest.approx(age_fit.project(fbar=0.2).values["ssb"])


def test_residuals_by_age_are_the_normal_scores_of_the_log_errors(age_fit):
    table = sb.catch_at_age.age_residuals(age_fit)
    assert len(table) == len(age_fit.model.observations)
    row = table.query("fleet == 'trawl' and age == 4 and year == 2010").iloc[0]
    at = age_fit.model.observations["label"].tolist().index("trawl age 4:2010")
    sd = age_fit["sigma_obs[trawl]"]
    score = norm.ppf(norm.cdf(np.log(row["observed"] / age_fit.expected[:, at]) / sd).mean())
    assert row["cohort"] == 2006
    assert row["residual"] == pytest.approx(score, abs=0.15)


def test_a_survey_whose_ages_err_together_is_weak_support(age_fit):
    inputs = age_fit.model.inputs
    cells = inputs.tables["observations"]
    by_year = np.random.default_rng(1).lognormal(0, 0.4, 3000)[cells["year"]]
    shaken = cells.assign(value=cells["value"].where(cells["fleet"] == "catch", cells["value"] * by_year))
    fit = age_fit.model.replace(inputs.with_simulated(observations=shaken)).refit("nuts", 1, {"draws": 100})
    assert any("correlated_ages=trawl" in reason for reason in fit.support_reasons)
    assert not any("correlated_ages" in reason for reason in age_fit.support_reasons)


def test_proportions_have_pearsons_residuals_that_add_up_within_a_year():
    fit = sb.CatchAtAge(inputs_of(), config="separable").refit("nuts", 1, {"draws": 100})
    table = sb.catch_at_age.age_residuals(fit)
    assert table.groupby(["fleet", "year"])["expected"].sum().to_numpy() == pytest.approx(1, abs=0.03)
    sample = table.query("fleet == 'trawl' and year == 2010")
    seen = fit.model.inputs.tables["observations"].query("fleet == 'trawl' and year == 2010")["value"]
    assert sample["observed"].tolist() == pytest.approx((seen / seen.sum()).tolist())
    # The made-up survey has lognormal errors, so only the rough size of the residuals is known.
    assert 0.4 < table["residual"].std() < 1.3


def test_a_sound_stock_gets_no_caution(age_fit):
    assert age_fit.cautions == []


def test_a_fall_in_recruitment_is_cautioned_with_the_status_that_it_implies():
    model, draws = made_up(values={"recruits": [3000] * 10 + [1000] * 10})
    status = np.median(draws["b_bmsy_final"])
    assert "was 0.50 times the mean of 2001-2020" in said(cautions._recruitment, model, draws)
    implied = re.search(r"SSB/Bmsy is (\S+) and not", said(cautions._recruitment, model, draws))[1]
    assert float(implied) == pytest.approx(2 * status, rel=0.05)
    assert not said(cautions._recruitment, *made_up(values={"recruits": 1000}))


def test_survival_errors_that_lean_or_are_large_are_cautioned():
    model, draws = made_up()
    for at in range(1, len(model.years)):
        lived = draws["numbers"][:, at - 1] * np.exp(-draws["f"][:, at - 1] - model.biology.m[at - 1])
        draws["numbers"][:, at, 1:] = lived[:, :-1]
        draws["numbers"][:, at, -1] += lived[:, -1]
    assert not said(cautions._survival, model, draws)
    assert "more fish have survived" in said(cautions._survival, model, draws | {"f": draws["f"] + 0.15})
    assert "is large" in said(cautions._survival, *made_up(values={"sigma_n": 0.5}))


def test_a_dome_and_a_limit_above_bmsy_and_a_catch_off_scale_are_cautioned():
    assert "is of age 6-7" in said(cautions._dome, *made_up(values={"selectivity": [0.1, 0.5, 1, 1, 1, 0.3, 0.1]}))
    assert not said(cautions._dome, *made_up(values={"selectivity": [0.1, 0.5, 1, 1, 1, 1, 1]}))
    assert "above this fit's Bmsy" in said(cautions._stated, *made_up(blim=1e7))
    model, draws = made_up()
    assert not said(cautions._catch, model, draws)
    assert "times the reported one" in said(cautions._catch, model, draws | {"catch": 1.5 * draws["catch"]})


def test_a_target_that_no_fishing_reaches_is_unsupported():
    model, draws = made_up(values={"selectivity": [0, 0, 0, 0, 0, 0, 0.05]})
    assert cautions._reference_finding(model, Drawn(draws)).support == "unsupported"
    assert cautions._reference_finding(model, Drawn(made_up()[1])).support == "supported"
