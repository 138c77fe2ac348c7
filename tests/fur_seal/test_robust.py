import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stockbayes as sb
from fur_seal.herds import random_herd
from stockbayes.compare.plots import overlay_trajectories
from stockbayes.compare.study import Study
from stockbayes.compare.study_file import StudyPlan
from stockbayes.compare.study_report import write_study
from stockbayes.fur_seal.robust import _evenly, robust_draws
from stockbayes.tables.examples import shipped

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")

SURVIVALS = ["juvenile_survival", "bull_survival", "bachelor_survival"]
SHORT = {"seed": 1, "cores": 1, "chains": 2, "draws": 300, "max_attempts": 1}


@pytest.fixture(scope="module")
def truth():
    return pd.read_csv(shipped("unusual-herd-simulated/truth/survival.csv"), comment="#")


@pytest.fixture(scope="module")
def fit():
    return sb.FurSeal("unusual-herd-simulated").fit(**SHORT)


def test_the_robust_band_holds_a_truth_that_the_posterior_misses(fit, truth):
    for name in [*SURVIVALS, "bulls"]:
        rows = fit.trajectory(name)
        assert truth[name].between(rows["robust_lower"], rows["robust_upper"]).mean() > 0.85
    rows = fit.trajectory("bachelor_survival")
    assert truth["bachelor_survival"].between(rows["q025"], rows["q975"]).mean() < 0.7
    assert fit.support == "weak"
    assert "fit the counts equally well" in " ".join(fit.support_reasons)


def test_the_band_is_narrower_than_the_joint_bounds_which_stand_beside_it(fit):
    joint = fit.model.bounds("joint").table.set_index(["quantity", "year"])
    for name, delay in (("juvenile_survival", 0), ("bull_survival", 6)):
        rows = fit.trajectory(name).set_index("year")
        assert rows.loc[1970 + delay, "bounds_lower"] == joint.loc[(name, 1970), "lower"]
        assert (rows["robust_upper"] - rows["robust_lower"]).mean() < (
            rows["bounds_upper"] - rows["bounds_lower"]
        ).mean()


def test_the_band_hardly_depends_on_the_levels_priors_or_the_harvest_model(fit):
    priors = {"bachelor_level": "Beta(160, 40)", "bull_ratio": "Beta(90, 10)"}
    other = fit.model.replace(priors=priors, harvest="quota").fit(**SHORT).summary()
    means, own = [f"{name}_mean" for name in SURVIVALS], fit.summary()
    assert (own["median"] - other["median"])[means].abs().max() > 0.08
    # The ends are the 1% points of 600 draws.
    for end in ("robust_lower", "robust_upper"):
        np.testing.assert_allclose(own.loc[means, end], other.loc[means, end], atol=0.05)


@pytest.mark.parametrize("structure", ["yearly", "cohort"])
@pytest.mark.parametrize("share", [None, 0.8, "Beta(6, 2)"])
def test_a_moved_herd_is_possible_and_fits_the_counts_exactly_as_well(structure, share):
    herd, _ = random_herd(3, structure, years=12)
    model = sb.FurSeal(herd, {"bulls_counted": share} if share else {}, structure=structure, change_year=1965)
    draws = model.complete(model.draw_prior(200, np.random.default_rng(0)))
    moved = robust_draws(model, draws)
    np.testing.assert_allclose(model.log_likelihood(moved), model.log_likelihood(draws), rtol=1e-6)
    assert (model.prior_weight(moved) == 1).all()
    assert np.mean(moved["bachelor_level"] != draws["bachelor_level"]) > 0.9
    assert (np.ptp(moved["bulls_counted"]) == 0) == (share == 0.8)


@settings(max_examples=10)
@given(st.floats(0, 0.95))
def test_draws_are_even_above_an_unknown_lowest_value(lowest):
    drawn = _evenly(lambda _, tried: tried > lowest, np.ones(2000), np.random.default_rng(0))
    assert stats.kstest(drawn, "uniform", (lowest, 1 - lowest)).pvalue > 1e-4


def test_the_combination_is_fixed_where_its_parts_are_not(fit):
    ends = fit.summary()[["robust_lower", "robust_upper"]]
    spans = ends["robust_upper"] / ends["robust_lower"]
    assert spans["bulls_per_pup"] < 1.4 < 2.5 < spans["juvenile_survival_mean"]
    herd = fit.model.herd
    assert np.median(fit["bulls_per_pup"]) == pytest.approx(np.mean(herd.bulls[7:] / herd.males_born[:-7]), rel=0.1)


def test_headlines_and_projections_use_the_robust_layer_unless_told(fit, tmp_path):
    assert "robust bands" in fit.model.status(fit)[0]
    robust, posterior = (fit.project(catch=0, **layer).values for layer in ({}, {"layer": "posterior"}))
    assert robust["bachelors"][:, 0].std() > 2 * posterior["bachelors"][:, 0].std()
    assert np.median(robust["bulls"][:, 0]) == pytest.approx(np.median(posterior["bulls"][:, 0]), rel=0.1)
    assert (robust["all_bulls"] >= robust["bulls"] * (1 - 1e-9)).all()
    saved = sb.load(fit.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(saved.trajectory(), fit.trajectory())
    np.testing.assert_allclose(saved.project(catch=0).values["bachelors"], robust["bachelors"])
    assert {"Robust band", "Published bounds"} < {text.get_text() for text in fit.plot().legends[0].get_texts()}


def test_fits_shown_together_keep_their_robust_bands(fit, tmp_path):
    _, lower, upper = overlay_trajectories({"herd": fit}, "bull_survival").axes[0].lines
    rows = fit.trajectory("bull_survival")
    np.testing.assert_array_equal(lower.get_xydata(), rows[["year", "robust_lower"]])
    np.testing.assert_array_equal(upper.get_xydata(), rows[["year", "robust_upper"]])
    write_study(Study(StudyPlan("Herds", {}, {}, 0, []), {"herd": fit}), tmp_path)
    opening = (tmp_path / "report.html").read_text().partition("Medians of the main quantities")[0]
    assert f"{fit.summary().loc['juvenile_survival_mean', 'robust_lower']:.4g}" in opening


def test_the_first_release_and_a_changed_model_have_the_posterior_alone():
    model = sb.FurSeal("tyuleniy-simulated", config="first-release", start_year=2000)
    fit = model.fit(**SHORT | {"draws": 20})
    assert "robust_lower" not in fit.trajectory()
    assert "all_bulls" not in fit.project().values
    with pytest.raises(sb.InputError, match="no robust layer"):
        fit.project(layer="robust")
    assert not model.replace(robust=True).extend(lambda graph: None).has_robust_layer


def test_a_known_share_counted_gives_back_the_bulls(truth):
    fit = sb.FurSeal("unusual-herd-simulated", {"bulls_counted": 0.7}, start_year=1994).fit(**SHORT)
    assert np.median(np.median(fit["bulls"], axis=0) / truth["bulls"][-20:]) == pytest.approx(1, abs=4 * 0.05 / 20**0.5)
    whole = sb.FurSeal(fit.model.rows.reset_index().assign(bulls=lambda rows: rows["bulls"] / 0.7))
    pd.testing.assert_frame_equal(fit.model.bounds("joint").table.iloc[:, :5], whole.bounds("joint").table.iloc[:, :5])


def test_st_paul_converges_on_sparse_counts_and_a_harvest_with_no_ages(third_party):
    fit = sb.FurSeal(third_party / "wildlife/fur_seal_st_paul.csv").fit(seed=1, cores=1)
    assert fit.converged
    assert fit.model.herd.harvest.sum() == pytest.approx(fit.model.rows["harvest_bachelors"].sum())
    assert any("has no ages" in caution for caution in fit.cautions)
