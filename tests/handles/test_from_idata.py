"""Anyone's draws as a fit. The exact draws here are of a normal mean, whose posterior is known."""

from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stockbayes as sb
from stockbayes.fitting.detailed_balance import LIMIT, largest_imbalance
from stockbayes.fitting.pymc_model import PyMCModel
from validation.stock_pymc import check_predictions

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
SAMPLING = {"chains": 2, "cores": 1, "random_seed": 1, "quiet": True}
SEEN = np.array([1.0, 2.5, 0.5, 2.0])


def crab(priors=None, **options):
    return sb.SSRA("sakhalin-crab", priors, **options)


def only(tree, *groups, variables=None):
    """A new tree of the posterior, or some of its variables, and of the other named groups."""
    posterior = tree["posterior"].to_dataset()
    kept = {name: tree[name].to_dataset() for name in groups}
    return xr.DataTree.from_dict({"posterior": posterior[variables] if variables else posterior, **kept})


@pytest.fixture(scope="module")
def model():
    return crab()


@pytest.fixture(scope="module")
def free(model):
    return [each.name for each in model.pymc.free_RVs]


@pytest.fixture(scope="module")
def idata(model):
    return pm.sample(500, tune=400, model=model.pymc, **SAMPLING)


@pytest.fixture(scope="module")
def fit(model, idata):
    return model.from_idata(idata, seed=1)


@pytest.fixture(scope="module")
def own(model):
    return model.fit(seed=1)


def test_nutpies_draws_get_pymcs_outputs_and_arvizs_diagnostics(model, idata, fit):
    assert idata.posterior.attrs["inference_library"] == "nutpie"
    for name in ("K", "stock", "f_fmsy"):
        np.testing.assert_allclose(fit.idata.posterior[name], idata.posterior[name], rtol=1e-9)
    assert fit.diagnostics.loc["msy", "r_hat"] == pytest.approx(float(az.rhat(idata, var_names="msy")["msy"]))
    assert (fit.sampler, fit.details["checked"].split(", ")[0]) == ("external", "log density")
    assert fit.verdict.notes == ("The draws came from outside this fit, from nutpie.",)
    check_predictions(model, idata, compile_kwargs={"mode": "FAST_COMPILE"})


def test_the_fit_is_saved_reported_advised_on_and_refitted_by_the_default_sampler(fit, own, tmp_path):
    assert "from outside this fit" in (fit.write(tmp_path) / "report.html").read_text()
    loaded = sb.load(tmp_path)
    assert (loaded.verdict, loaded.support) == (fit.verdict, fit.support)
    assert sb.advise(loaded).options["catch"].notna().any()
    assert sb.check(loaded, peels=1).skipped == {}
    assert np.array_equal(loaded.with_priors({})["K"], own["K"])


def test_a_thinned_reloaded_or_bare_tree_gives_the_same_outputs(model, idata, fit, free, tmp_path):
    thinned = only(idata, "sample_stats", variables=free)
    thinned["posterior"] = thinned["posterior"].to_dataset().isel(draw=slice(1, None, 5)).transpose(..., "chain")
    thinned.to_netcdf(tmp_path / "draws.nc")
    again = model.from_idata(tmp_path / "draws.nc")
    np.testing.assert_array_equal(again.idata.posterior["stock"], fit.idata.posterior["stock"][:, 1::5])
    assert "log density" in again.details["checked"]

    bare = model.from_idata(only(idata, variables=free))
    assert "no record of divergences" in str(bare.verdict) and not bare.converged
    assert "priors, equations and data could not be checked" in str(bare.verdict)
    assert "could not be checked" in str(model.from_idata(bare.idata).verdict)


def test_our_own_draws_keep_their_verdict_unless_chains_or_divergences_are_amiss(model, own):
    again = model.from_idata(own.idata, seed=1)
    assert again.converged and again.verdict.basis == own.verdict.basis
    assert again.summary().equals(own.summary())
    np.testing.assert_allclose(sb.loo(again).elpd, sb.loo(own).elpd)
    assert "could not be checked" not in str(
        model.from_idata(own.idata.isel(draw=slice(0, None, 2), missing_dims="ignore")).verdict
    )
    groups = {name: own.idata[name].to_dataset() for name in ("posterior", "sample_stats")}

    def problems(change):
        with pytest.warns(sb.UntrustedFitWarning):
            tree = xr.DataTree.from_dict({name: change(each) for name, each in groups.items()})
            return " ".join(model.from_idata(tree).verdict.problems)

    assert "one chain" in problems(lambda each: each.isel(chain=[0]))
    assert "copies" in problems(lambda each: each.isel(chain=[0, 1, 1]).assign_coords(chain=range(3)))
    groups["sample_stats"] = groups["sample_stats"].assign(diverging=lambda s: s["diverging"] | (s["draw"] % 50 == 0))
    assert "of draws diverged" in problems(lambda each: each)


def with_table(model, name, column, factor):
    table = model.inputs.tables[name].copy()
    table.loc[table.index[2], column] *= factor
    return model.replace(replace(model.inputs, tables={**model.inputs.tables, name: table}), keep_defaults=True)


def tags(graph):
    pm.Binomial("tags", 400, pm.math.minimum(graph["catch"][7] / graph["stock"][7], 1), observed=95)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda _: crab(start="fished"), "lack its random variables initial_depletion"),
        (lambda _: crab({"sigma_obs": 0.3}), "it fixes sigma_obs"),
        (lambda _: crab(end_year=2000), "has the shape"),
        (lambda model: with_table(model, "catch", "catch", 0.999), "their data catch have"),
        (lambda model: with_table(model, "surveys", "value", 1.001), "their observations y have"),
        (lambda _: crab({"r": "LogNormal(median=0.2, sigma=0.61)"}), "a prior, an equation or data differ"),
        (lambda _: crab({"r": "Uniform(0.2, 0.3)"}), "impossible under its term 'r'"),
        (lambda model: model.extend(tags), "not fitted to its observations tags"),
    ],
)
def test_draws_of_another_model_are_refused_by_cause(model, idata, other, cause):
    with pytest.raises(sb.InputError, match=cause):
        other(model).from_idata(idata)


def test_other_equations_labels_and_things_that_are_no_posterior_are_refused(model, idata, own, free, tmp_path):
    class Slower(sb.SSRA):
        def surplus(self, depletion, values):
            return 0.99 * super().surplus(depletion, values)

    relabelled, unfinished = only(idata), only(idata).copy(deep=True)
    relabelled["posterior"] = idata.posterior.to_dataset().assign_coords(year=idata.posterior["year"] + 1)
    unfinished["posterior"]["K"][0, -1] = np.nan
    (tmp_path / "text.nc").write_text("year,catch")
    for whose, draws, cause in [
        (Slower("sakhalin-crab"), only(idata), "other values of depletion"),
        (crab({"r": "LogNormal(median=0.2, sigma=0.61)"}), own.idata, "their prior of r is"),
        (crab({"r": "LogNormal(median=0.3, sigma=0.6)"}), only(own.idata, variables=free), "r do not follow"),
        (model, relabelled, "has the year 1994 where the model's has 1993"),
        (model, unfinished, "draws of K are missing"),
        (model, xr.DataTree.from_dict({"prior": own.idata["prior"].to_dataset()}), "from the prior"),
        (model, model.fit("rejection", seed=1, draws=50), "not posterior samples"),
        (model, tmp_path / "text.nc", "not a netCDF file"),
        (model, {"K": [1.0]}, "not dict"),
    ]:
        with pytest.raises(sb.InputError, match=cause):
            whose.from_idata(draws)


def test_an_extended_model_takes_its_own_draws_and_the_plain_one_refuses_them(model):
    extended = model.extend(tags)
    draws = extended.fit(seed=1, draws=200, max_attempts=1).idata
    assert "tags" in extended.from_idata(draws).idata["log_likelihood"]
    with pytest.raises(sb.InputError, match="also fitted to the observations tags"):
        model.from_idata(draws)


def normal_mean(prior_sd=1.0):
    with pm.Model() as graph:
        pm.Normal("seen", pm.Normal("mean", 0, prior_sd), 1, observed=SEEN)
    return PyMCModel(graph)


def test_exact_draws_of_any_pymc_model_converge_and_those_of_its_prior_or_another_are_refused():
    def tree(mean, sd):
        draws = np.random.default_rng(1).normal(mean, sd, (4, 1000))
        groups = {"posterior": {"mean": draws}, "sample_stats": {"diverging": np.zeros(draws.shape, bool)}}
        return xr.DataTree.from_dict(
            {name: xr.Dataset({k: (("chain", "draw"), v) for k, v in own.items()}) for name, own in groups.items()}
        )

    exact = tree(SEEN.sum() / 5, 5**-0.5)
    fit = normal_mean().from_idata(exact)
    assert fit.converged and "could not be checked directly" in str(fit.verdict)
    for whose, draws in [(normal_mean(), tree(0, 1)), (normal_mean(2.0), exact)]:
        with pytest.raises(sb.InputError, match="mean do not follow the model's posterior"):
            whose.from_idata(draws)


@settings(max_examples=20)
@given(wall=st.floats(-2, 2), seed=st.integers(0, 1000))
def test_true_draws_balance_even_against_a_wall_and_shifted_or_narrowed_ones_do_not(wall, seed):
    """At a wall the score's mean is not zero, so a test of that would refuse these."""
    truth, rng = stats.truncnorm(wall, np.inf), np.random.default_rng(seed)
    x, noise = truth.rvs(2000, random_state=rng), rng.normal(size=2000)

    def imbalance(x):
        def log_density(draws):
            return np.where(draws["x"] > wall, -(draws["x"] ** 2 + (draws["z"] - 3 * draws["x"]) ** 2) / 2, -np.inf)

        return largest_imbalance(log_density, {"x": x, "z": 3 * x + noise}, ["x", "z"], ["x"] if wall > 0 else [], 4)[1]

    assert imbalance(x) < LIMIT
    assert imbalance(x + 0.4 * truth.std()) > LIMIT
    assert imbalance(truth.median() + 0.7 * (x - truth.median())) > LIMIT
