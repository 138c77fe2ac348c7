"""What ArviZ draws on our panels, against the draws themselves."""

import threading
from pathlib import Path

import arviz as az
import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import stats

import stockbayes as sb
from stockbayes.report import arviz_panels
from stockbayes.report.style import new_figure

SAVED = Path(__file__).parents[1] / "saved"
YEARS = [2000, 2001, 2004, 2005, 2006, 2011]


@pytest.fixture(scope="module")
def model():
    table = pd.DataFrame({"year": range(2000, 2012), "catch": 5.0}).set_index("year")
    table.loc[YEARS, "abundance"] = [150, 170, 140, 120, 160, 130]
    return sb.SSRA(table.reset_index(), {"K": "LogNormal(5, 0.5)", "sigma_obs": 0.2})


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(seed=1)


@pytest.fixture(scope="module")
def comparison(model, fit):
    """Four chains against one of another length, in which r is a constant."""
    fixed = model.replace(priors={"r": 0.2}).fit("sir", seed=1, draws=700)
    return sb.compare_posteriors({"free": fit, "fixed": fixed}, ["r", "K"])


def changed(fit, group, name, change):
    tree = fit.idata.copy(deep=True)
    change(tree[group][name].values)
    return sb.Fit(tree, fit.model)


@pytest.mark.parametrize("log_scale", [False, True])
def test_a_density_is_the_true_one_of_the_value_or_of_its_logarithm(log_scale):
    logs = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, 3, 2)
    _, panels = new_figure(1, "")
    arviz_panels.draw_densities(panels, [np.exp(logs) if log_scale else logs], [log_scale])
    x, density = panels[0].lines[0].get_data()
    # A kernel of width h = 0.17 sd lowers the peak by h^2 / 2.
    np.testing.assert_allclose(density, stats.norm.pdf(np.log(x) if log_scale else x, 3, 2), atol=0.02 * 0.2)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 2000), min_size=1, max_size=4), st.sampled_from([1e-8, 1, 1e9]))
def test_draws_with_few_distinct_values_still_give_a_visible_line(counts, unit):
    _, panels = new_figure(1, "")
    arviz_panels.draw_densities(panels, [unit * np.repeat(1.0 + np.arange(len(counts)), counts)], [False])
    (line,) = panels[0].lines
    assert np.isfinite(line.get_xydata()).all() and max(line.get_ydata()) > 0


def test_a_constant_is_a_vertical_line_beside_the_other_fits_density(comparison):
    free, fixed = comparison.plot_densities().axes[0].lines
    assert list(fixed.get_xdata()) == [0.2, 0.2]
    assert (free.get_label().split()[0], fixed.get_label().split()[0]) == ("free", "fixed")


def test_a_forest_has_each_fits_own_quantiles_whatever_the_users_arviz_settings(comparison):
    with az.rc_context({"stats.ci_kind": "hdi", "stats.point_estimate": "mean", "plot.backend": "none"}):
        axes = comparison.plot_forest().axes[1]
    for row, fit in enumerate(comparison.fits.values()):
        ends = [x for line in axes.lines for x, y in line.get_xydata() if y == -row]
        np.testing.assert_allclose(sorted(ends), np.quantile(fit["K"], [0.025, 0.25, 0.75, 0.975]))
        np.testing.assert_allclose(axes.collections[row].get_offsets(), [[np.median(fit["K"]), -row]])


def test_scattered_points_are_pairs_from_one_draw(comparison, fit):
    pairs = set(zip(fit["r"], fit["K"], strict=True))
    for axes in (comparison.plot_joint("r", "K").axes[0], sb.plots.plot_pairs(fit, ["r", "K"]).axes[1]):
        points = axes.collections[0].get_offsets().tolist()
        assert len(points) > 1000 and pairs.issuperset(map(tuple, points))


def test_every_divergence_is_marked_where_it_happened(fit):
    def diverge(flags):
        flags[:] = False
        flags[2, 7] = True

    divergent, at = changed(fit, "sample_stats", "diverging", diverge), 2 * 1000 + 7
    marks = sb.plots.plot_pairs(divergent, ["r", "K"]).axes[1].collections[1]
    assert marks.get_offsets().tolist() == [[fit["r"][at], fit["K"][at]]]
    rugs = sb.plots.plot_chains(divergent).axes[0].collections
    assert [x for rug in rugs for x, _ in rug.get_offsets()] == [7]


def test_ranks_pass_mixed_chains_and_fail_a_shifted_one(fit):
    def shift(draws):
        draws[0] += draws.std()

    mixed, shifted = sb.plots.plot_ranks(changed(fit, "posterior", "K", shift), ["r", "K"]).axes
    assert not mixed.texts[0].get_text().startswith("p=0.00") and shifted.texts[0].get_text().startswith("p=0.00")


def test_predictive_intervals_stand_at_their_years(fit):
    axes = sb.plots.plot_posterior_predictive(fit).axes[0]
    replicates = fit.idata["posterior_predictive"]["y"].values.reshape(-1, len(YEARS))
    for year, own in zip(YEARS, replicates.T, strict=True):
        ends = [y for line in axes.lines for x, y in line.get_xydata() if x == year]
        np.testing.assert_allclose(sorted(ends), np.quantile(own, [0.025, 0.25, 0.75, 0.975]))
    assert axes.collections[0].get_offsets().tolist() == fit.model.observations[["year", "value"]].values.tolist()
    assert 1999 < axes.get_xlim()[0] < axes.get_xlim()[1] < 2012


def test_saved_prior_predictions_are_the_ones_drawn(fit):
    tree = fit.idata.copy()
    tree["prior_predictive"] = tree["posterior_predictive"].to_dataset().isel(chain=[0]) * 0 + 123.0
    lines = sb.plots.plot_prior_predictive(sb.Fit(tree, fit.model)).axes[0].lines
    assert {y for line in lines for y in line.get_ydata()} == {123}


def test_a_likelihood_without_replicates_is_left_unchecked_and_says_so(fit, tmp_path):
    blank = changed(fit, "posterior_predictive", "y", lambda values: values.fill(np.nan))
    del blank.metadata["support"]
    assert sb.residuals(blank).empty and "cannot simulate 'abundance'" in str(blank.support_verdict)
    assert "misses" not in str(blank.support_verdict)
    with pytest.raises(sb.InputError, match="simulated from the posterior"):
        sb.plots.plot_posterior_predictive(blank)
    checks = sb.check(blank, peels=0)
    assert "predictive" in checks.skipped and "scatter more" not in repr(checks)
    assert "posterior_predictive" not in blank.to_arviz().children


def test_figures_that_make_no_sense_are_refused(comparison):
    fixed = comparison.fits["fixed"]
    with pytest.raises(sb.InputError, match="two or more chains"):
        sb.plots.plot_ranks(fixed)
    with pytest.raises(sb.InputError, match="that vary, not 1"):
        sb.plots.plot_pairs(fixed, ["r", "K"])


def test_a_thread_draws_without_touching_pyplot_or_the_users_settings(comparison, fit):
    before, figures = (dict(matplotlib.rcParams.copy()), pyplot.get_fignums()), []

    def draw():
        figures.extend([comparison.plot_densities(), comparison.plot_forest(), sb.plots.plot_ranks(fit, ["r"])])

    thread = threading.Thread(target=draw)
    thread.start()
    thread.join()
    assert len(figures) == 3 and figures[0]._repr_png_().startswith(b"\x89PNG")
    assert (dict(matplotlib.rcParams.copy()), pyplot.get_fignums()) == before


@pytest.mark.parametrize("file", ["format-1-cohort.nc", "format-2-fur-seal.nc"])
def test_old_unsound_fits_are_drawn_under_their_warning(file):
    fit = sb.load(SAVED / file)
    for name in ("chains", "pairs", "prior_predictive", "posterior_predictive"):
        assert fit.verdict.label.lower() in getattr(sb.plots, f"plot_{name}")(fit).get_suptitle().lower()
