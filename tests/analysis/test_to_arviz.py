from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import stockbayes as sb

SAVED = Path(__file__).parents[1] / "saved"
DATA = np.array([0.3, 1.1, 0.8, 1.9, 0.2, 1.4, 0.9, 0.6])


@pytest.fixture(scope="module")
def fit():
    return sb.SSRA("sakhalin-crab", {"sigma_obs": 0.4}).fit(seed=1)


def test_the_default_is_the_main_quantities_and_the_estimated_parameters(fit):
    table = az.summary(fit.to_arviz(), round_to="none")
    assert list(table.index) == ["r", "K", "msy", "b_bmsy_final", "f_fmsy_final", "q"]
    np.testing.assert_allclose(table["mean"], fit.summary().loc[table.index, "mean"])
    np.testing.assert_allclose(table["r_hat"], fit.summary().loc[table.index, "r_hat"], rtol=1e-6)


def test_named_quantities_may_be_whole_or_single_years(fit):
    posterior = fit.to_arviz(["stock", "b_bmsy[2000]", "sigma_obs"])["posterior"]
    assert list(posterior) == ["stock", "b_bmsy[2000]"]
    np.testing.assert_array_equal(posterior["stock"].sel(year=1995).values.ravel(), fit["stock[1995]"])
    with pytest.raises(sb.InputError, match="Did you mean 'stock'"):
        fit.to_arviz(["stok"])
    with pytest.raises(sb.InputError, match="varies"):
        fit.to_arviz(["sigma_obs"])


@pytest.mark.parametrize("plot", ["plot_trace", "plot_prior_posterior", "plot_ppc_interval", "plot_energy"])
def test_arviz_plots_it(fit, plot):
    assert "plot" in getattr(az, plot)(fit.to_arviz(["r", "msy"]), backend="none").viz


def test_it_can_be_saved_or_changed_without_harm_to_the_fit(fit, tmp_path):
    tree, before = fit.to_arviz(), fit["r"].copy()
    tree["posterior"]["r"].values[:] = 0
    np.testing.assert_array_equal(fit["r"], before)
    tree.to_netcdf(tmp_path / "tree.nc", engine="h5netcdf")
    with xr.open_datatree(tmp_path / "tree.nc", engine="h5netcdf") as again:
        assert (again.attrs["converged"], again.attrs["support"]) == (1, str(fit.support_verdict))


def test_loo_and_the_priors_are_those_of_a_conjugate_model():
    with pm.Model() as graph:
        pm.Normal("length", pm.Normal("mean", 0, 2), 1, observed=DATA)
    tree = sb.fit_pymc(graph, seed=1).to_arviz()
    variance = 1 / (1 / 4 + len(DATA) - 1)
    exact = stats.norm.logpdf(DATA, (DATA.sum() - DATA) * variance, np.sqrt(1 + variance)).sum()
    assert az.loo(tree).elpd == pytest.approx(exact, abs=0.1)
    assert stats.kstest(tree["prior"]["mean"].values.ravel(), stats.norm(0, 2).cdf).pvalue > 1e-3
    assert stats.kstest(tree["prior_predictive"]["y"].values[..., 0].ravel(), stats.norm(0, 5**0.5).cdf).pvalue > 1e-3
    assert az.psense(tree, group="prior")["mean"] < 0.05 < az.psense(tree, group="likelihood")["mean"]


def test_an_unconverged_old_fit_warns_and_says_so():
    fit = sb.load(SAVED / "format-1-crab.nc")
    with pytest.warns(sb.UntrustedFitWarning, match="NOT CONVERGED"):
        tree = fit.to_arviz(["b0", "l_inf"])
    assert tree.attrs["converged"] == 0 and "NOT CONVERGED" in tree["posterior"].attrs["verdict"]
    # The crab's dimension "group" is also one of this plot's own.
    assert len(az.plot_prior_posterior(tree, backend="none").viz["plot"].data_vars) == 3


def test_vector_observations_keep_their_likelihood_and_leave_no_gaps():
    with pm.Model() as graph:
        share = pm.Beta("share", 2, 2)
        pm.Normal("length", share, 1, observed=DATA)
        pm.Multinomial("sexes", 10, pm.math.stack([share, 1 - share]), observed=[[7, 3], [6, 4]])
    tree = sb.fit_pymc(graph, "grid", seed=1, draws=500).to_arviz()
    assert tree["log_likelihood"].sizes["observation"] == len(DATA) + 2
    np.testing.assert_array_equal(tree["observed_data"]["y"], DATA)
    for group in ("posterior_predictive", "prior_predictive"):
        assert tree[group].sizes["observation"] == len(DATA) and tree[group]["y"].notnull().all()


def test_a_flat_prior_gives_no_prior_draws_and_stops_no_check():
    with pm.Model() as graph:
        pm.Normal("length", pm.Flat("mean"), 1, observed=DATA)
    fit = sb.fit_pymc(graph, seed=1)
    assert not {"prior", "prior_predictive"} & fit.to_arviz().children.keys()
    assert sb.check(fit).runs is not None
