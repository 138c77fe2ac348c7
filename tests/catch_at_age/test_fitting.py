"""The posterior: against a known truth, against the model's own variables, and against SAM."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from catch_at_age.small_stock import small_stock
from checks import assert_gradient, density_of
from known_stocks import fit_of
from stockbayes.catch_at_age.priors import scale_finding
from stockbayes.samplers.starts import find_start
from stockbayes.tables.examples import shipped

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")


def test_the_example_converges_on_the_engine_and_holds_its_truth(age_fit):
    assert age_fit.converged and not age_fit.verdict.notes and age_fit.support == "supported"
    truth = pd.read_csv(shipped("age-simulated/truth/truth.csv"), comment="#")
    for name in ("ssb", "recruits", "fbar"):
        logs = np.log(age_fit[name])
        errors = (np.log(truth[name]) - logs.mean(axis=0)) / logs.std(axis=0)
        assert np.abs(errors).max() < 3.5 and np.median(logs.std(axis=0)) < 0.2


@pytest.mark.parametrize(
    "options",
    [
        {"sigma_f_ages": "2", "recruitment": "ricker", "min_age": 2},
        {"errors": "dirichlet-multinomial", "fishing": "separable", "plus_group": False},
        {"survival_error": False, "priors": {"f_start[1]": 0.02}},
        {"priors": {"n_start[2]": "Uniform(100, 90000)"}},
    ],
)
def test_the_coordinates_have_the_jacobian_that_they_claim(options):
    model, rng = sb.CatchAtAge(small_stock(), **options), np.random.default_rng(1)
    density, gaps = density_of(model), []
    coordinates = density.coordinates
    moves = 1e-5 * np.eye(density.size)[np.r_[*(density.slices[name] for name in coordinates.new_names)]]
    for _ in range(3):
        point = find_start(model, density, rng)
        found = density.variables(np.vstack([point, point + moves, point - moves]))
        values = np.hstack([found[each][1:].reshape(2 * len(moves), -1) for each in coordinates.changed])
        slopes = np.subtract(*np.split(values, 2)) / 2e-5
        gaps.append(np.linalg.slogdet(slopes)[1] - found[coordinates.changes_log_jacobian][0])
    assert np.ptp(gaps) < 1e-4
    assert_gradient(density, point)


def test_the_coordinates_leave_the_posterior_as_it_is():
    class Plain(sb.CatchAtAge):
        def changes_of_variable(self):
            yield {}

    priors = {"sigma_f": "LogNormal(-1.6, 0.3)", "sigma_n": "LogNormal(-1.9, 0.3)", "sigma_obs": "LogNormal(-1.4, 0.3)"}
    guided, plain = (
        kind("age-simulated", priors, start_year=2011).fit(seed=1, draws=2000, max_attempts=2)
        for kind in (sb.CatchAtAge, Plain)
    )
    assert guided.details["changes_of_variable"] != plain.details["changes_of_variable"] == "none"
    for label in ("ssb_final", "fbar_final", "sigma_n", "sigma_f", "rho_f", "sigma_obs[catch]", "n_start[6]"):
        logs = [np.log(fit[label]) for fit in (guided, plain)]
        errors = [logs[0].var() / fit.diagnostics.loc[label, "ess_bulk"] for fit in (guided, plain)]
        assert abs(logs[0].mean() - logs[1].mean()) < 4 * np.sqrt(sum(errors)), label


def test_nuts_simulation_reference_points_and_projection_all_follow_a_replaced_equation():
    class Halved(sb.CatchAtAge):
        def natural_mortality(self, m, p):
            return super().natural_mortality(m, p) / 2

    known = {"n_start": "LogNormal(9, 1)", "f_start": "LogNormal(-1.2, 1)", "q": 0.001}
    edited, equivalent, unedited = (
        kind("age-simulated", known | {"m_scale": scale}, start_year=2013, recruitment="beverton-holt")
        for kind, scale in ((Halved, 3.0), (sb.CatchAtAge, 1.5), (sb.CatchAtAge, 3.0))
    )
    fits = [model.fit(seed=1, draws=500, max_attempts=1) for model in (edited, equivalent, unedited)]
    assert "This fit ran" not in str(fits[0].verdict)
    logs = [np.log(fit["fbar_final"]) for fit in fits]
    variances = [log.var() / fit.diagnostics.loc["fbar_final", "ess_bulk"] for log, fit in zip(logs, fits, strict=True)]
    apart = [abs(logs[0].mean() - logs[at].mean()) / np.sqrt(variances[0] + variances[at]) for at in (1, 2)]
    assert apart[0] < 4 < apart[1]

    def results(model):
        draws = {name: fits[0].draws[name][:40] for name in model.sampled_names() if name != "m_scale"}
        fit, (inputs, _) = fit_of(model, draws), model.simulate(np.random.default_rng(1))
        return inputs.tables["observations"]["value"], fit["bmsy"], fit.project(years=5).ratio()

    for found, same, other in zip(*map(results, (edited, equivalent, unedited)), strict=True):
        np.testing.assert_allclose(found, same, rtol=1e-4)
        assert not np.allclose(found, other, rtol=1e-3)


def test_the_separable_model_finds_the_truth_too():
    fit = sb.CatchAtAge("age-simulated", config="separable", fbar_ages="3-5").fit(seed=1)
    truth = pd.read_csv(shipped("age-simulated/truth/truth.csv"), comment="#")
    assert fit.converged
    assert np.median(np.abs(np.log(np.median(fit["ssb"], axis=0) / truth["ssb"]))) < 0.15


def test_a_size_that_only_the_priors_hold_is_weak(age_fit):
    assert scale_finding(age_fit.model, age_fit.draws).support == "supported"
    # Surveys alone say nothing of the size, since catchability is free.
    blind = age_fit.model.replace(exclude="catch", start_year=2013).fit(seed=1, draws=300, max_attempts=1)
    assert "say little of the stock's size" in str(blind.support_verdict)


def test_noisy_ages_count_together_and_a_drifting_survey_is_a_conflict(age_fit):
    def verdict(change):
        cells = age_fit.model.inputs.tables["observations"]
        second = cells[cells["fleet"] == "trawl"].assign(fleet="second")
        second["value"] *= np.exp(change(second, np.random.default_rng(1)))
        tables = age_fit.model.inputs.tables | {"observations": pd.concat([cells, second], ignore_index=True)}
        fit = age_fit.model.replace(replace(age_fit.model.inputs, tables=tables)).fit(seed=1, draws=300, max_attempts=1)
        return {each.check: each for each in fit.support_verdict.findings}

    noisy = verdict(lambda rows, rng: rng.normal(0, 0.8, len(rows)))
    assert noisy["silenced series"].support == noisy["conflict"].support == "supported"
    assert "'second' conflict" in verdict(lambda rows, rng: 0.06 * (rows["year"] - 2008))["conflict"].reason


def test_a_slip_of_the_decimal_point_is_named_and_heavy_tails_bear_it(age_fit):
    inputs = age_fit.model.inputs
    cells = inputs.tables["observations"].copy()
    cells.loc[(cells["fleet"] == "catch") & (cells["year"] == 2010) & (cells["age"] == 3), "value"] /= 100
    slipped = replace(inputs, tables=inputs.tables | {"observations": cells})
    plain, heavy = (
        age_fit.model.replace(slipped, heavy_tails=tails).fit(seed=1, draws=300, max_attempts=1)
        for tails in ((), "catch:0.05")
    )
    assert "'catch age 3' in 2010 is" in str(plain.support_verdict) and "sds from" not in str(heavy.support_verdict)
    errors = [np.median(fit["sigma_obs[catch]"]) for fit in (plain, heavy)]
    assert errors[0] > 0.3 and errors[1] == pytest.approx(0.15, abs=3 * heavy["sigma_obs[catch]"].std())


def test_yellowtail_flounder_agrees_with_sam(third_party):
    fit = sb.CatchAtAge(third_party / "age/SNEMAYT").fit(seed=1)
    stored = pd.read_csv(third_party / "age/results.csv").query("stock == 'SNEMAYT' and model == 'SAM'")
    assert fit.converged
    for name, metric in (("ssb", "SSB"), ("fbar", "Fbar"), ("recruits", "R")):
        sam = stored[stored["metric"] == metric].sort_values("year")["value"].to_numpy()
        low, median, high = np.quantile(fit[name], [0.025, 0.5, 0.975], axis=0)
        assert np.median(np.abs(np.log(median / sam))) < np.log(1.07) and ((low < sam) & (sam < high)).mean() >= 0.9
