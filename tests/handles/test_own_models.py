"""Users' edits, extensions, subclasses and PyMC models, and what becomes of their saved fits."""

import json
import pickle
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import stockbayes as sb
from checks import assert_quantiles
from stockbayes.core.storage import METADATA
from stockbayes.production import limits

TABLE = pd.DataFrame({"year": range(2000, 2012), "catch": 60.0, "abundance": np.linspace(1000, 700, 12)})
PRIORS = {"sigma_obs": 0.3, "K": "LogNormal(median=1000, sigma=0.3)"}
PROBABILITIES = [0.025, 0.5, 0.975]


def tags(graph):
    pm.Binomial("tags", 400, pm.math.minimum(60 / graph["stock"][3], 1), observed=16)


def weighted_by_tags(model):
    """The quantiles of K, by weighting many draws of the model without tags."""
    plain = model.fit("grid", seed=1, draws=200_000, nodes=300)
    weights = stats.binom.pmf(16, 400, 60 / plain["stock[2003]"])
    return np.quantile(plain["K"], PROBABILITIES, weights=weights, method="inverted_cdf")


@pytest.fixture(scope="module")
def model():
    return sb.SSRA(TABLE, PRIORS)


@pytest.mark.parametrize(
    ("family", "options"), [(sb.SSRA, {}), (sb.Production, {}), (sb.Production, {"catch_error": 1e-9})]
)
def test_an_extension_finds_the_catch_under_one_name(family, options):
    extended = family(TABLE, **options).extend(lambda graph: pm.Deterministic("taken", graph["catch"][3]))
    assert pm.draw(extended.pymc["taken"], random_seed=1, mode="FAST_COMPILE") == pytest.approx(60)


@pytest.fixture(scope="module")
def extended(model):
    return model.extend(tags).fit(seed=1)


def test_an_extension_and_a_direct_edit_reach_every_sampler(model, extended):
    expected, edited = weighted_by_tags(model), model.replace()
    before = edited.fit(seed=1)
    with edited.pymc as graph:
        tags(graph)
    assert np.median(before["K"]) < 0.95 * expected[1]
    for fit in (extended, edited.fit(seed=1), edited.fit("sir", seed=1), edited.fit("grid", seed=1, nodes=200)):
        assert_quantiles(fit, "K", expected, rounding=3)
        np.testing.assert_allclose(
            fit.idata["log_likelihood"]["tags"].values.ravel(), stats.binom.logpmf(16, 400, 60 / fit["stock[2003]"])
        )
    assert "tags" not in model.pymc and "tags" not in before.model.pymc


def test_a_refit_that_would_lose_a_direct_edit_refuses_and_names_extend(model, tmp_path):
    edited = model.replace()
    with edited.pymc as graph:
        tags(graph)
    fit = edited.fit("sir", seed=1)
    study = {"model": edited, "variant": [{"name": "a"}, {"name": "b", "exclude": 2003}]}
    for attempt in (
        edited.replace,
        lambda: pickle.dumps(edited),
        lambda: sb.retrospective(fit, 1),
        lambda: sb.run_study(study, tmp_path),
    ):
        with pytest.raises(sb.InputError, match=r"model\.extend"):
            attempt()
    assert np.isfinite(fit.project(catch=10).ratio()).all()


def test_an_extension_reaches_peels_workers_studies_and_batches(model, extended, tmp_path):
    peel = extended.model.replace(end_year=2010)
    assert "tags" in pickle.loads(cloudpickle.dumps(peel)).pymc
    assert sb.retrospective(extended, 1).table["median"].iloc[0] == pytest.approx(
        weighted_by_tags(model.replace(end_year=2010))[1], rel=0.02
    )
    study = {"model": model, "sampler": "sir", "variant": [{"name": "plain"}, {"name": "tagged", "extend": tags}]}
    for workers, refitted in ((1, ["plain", "tagged"]), (0, [])):
        result = sb.run_study(study, tmp_path / "study", workers=workers)
        assert (result.refitted, set(result.advice) >= {"plain", "tagged"}) == (refitted, True), result.failures
        assert_quantiles(result.fits["tagged"], "K", np.quantile(extended["K"], PROBABILITIES), rounding=30)
    table = sb.batch(
        "ssra", TABLE.assign(stock="one"), tmp_path / "batch", priors=PRIORS, sampler="sir", extend=tags, workers=0
    )
    assert table["K"][0] == pytest.approx(np.median(extended["K"]), rel=0.02)
    with pytest.raises(sb.InputError, match="extended by tags, fails"):
        extended.model.replace(end_year=2001).fit()


def test_added_variables_are_fitted_reported_and_saved(model, tmp_path):
    def reporting(graph):
        rate = pm.Beta("reporting", 7, 3)
        pm.Deterministic("reported", rate * graph["stock"], dims="year")
        pm.Binomial("seeded_tags", 10, rate, observed=2)

    for sampler in ("nuts", "sir"):
        fit = sb.load(model.extend(reporting).fit(sampler, seed=1).save(tmp_path / f"{sampler}.nc"))
        assert_quantiles(fit, "reporting", stats.beta.ppf(PROBABILITIES, 9, 11))
        np.testing.assert_allclose(fit["reported[2005]"], fit["reporting"] * fit["stock[2005]"])
    with pytest.raises(sb.InputError, match="no draws of the random variable reporting"):
        model.extend(reporting).fit("grid")


def test_do_and_set_data_reach_the_fit_and_its_priors(model):
    fixed = model.replace(priors={"r": 0.3, "sigma_obs": 0.1}).fit("grid", seed=1)
    edited = model.replace()
    edited.pymc = pm.do(edited.pymc, {"r": 0.3})
    pm.set_data({"sigma_obs": [0.1]}, model=edited.pymc)
    fit = edited.fit(seed=1)
    assert_quantiles(fit, "K", np.quantile(fixed["K"], PROBABILITIES), rounding=3)
    assert fit.metadata["priors"] == fixed.metadata["priors"]
    pm.set_data({"survey_value": np.full(12, 800.0)}, model=edited.pymc)
    assert set(sb.residuals(edited.fit("sir", seed=1))["observed"]) == {800}
    with pytest.raises(sb.InputError, match="edited since"):
        fit.project()
    with pytest.raises(sb.InputError, match="priors="):
        model.extend(lambda graph: pm.do(graph, {"r": graph["K"] / 5000})).fit()


def test_a_procedure_that_would_ignore_an_extension_refuses():
    model = sb.Squirrel("amur-squirrel-simulated").extend(
        lambda graph: pm.Normal("count", graph["stock"][0], 1, observed=40)
    )
    with pytest.raises(sb.InputError, match="would not see"):
        model.fit("least-squares")


class Slow(sb.Production):
    def growth(self, depletion, r, shape):
        return super().growth(depletion, r, shape) / 2


def assert_shows_and_refuses(fit, folder, reason):
    assert fit.summary().index[0] in repr(fit)
    assert "Priors and posteriors" in (fit.write(folder) / "report.html").read_text()
    assert sb.check(fit, peels=1).runs is not None
    for attempt in (fit.project, fit.model.fit, fit.model.replace, lambda: sb.advise(fit)):
        with pytest.raises(sb.InputError, match=reason):
            attempt()


def test_a_subclass_is_followed_and_its_saved_fit_never_takes_other_equations(tmp_path):
    fit = Slow(TABLE, PRIORS | {"r": 0.6}).fit(seed=1)
    assert sb.steady_catch(fit) == pytest.approx(
        sb.steady_catch(sb.Production(TABLE, PRIORS | {"r": 0.3}).fit(seed=1)), rel=0.05
    )
    path = fit.save(tmp_path / "fit.nc")
    assert_shows_and_refuses(sb.load(path), tmp_path / "shown", "fitted by Slow")
    assert sb.steady_catch(sb.load(path, Slow(TABLE, PRIORS | {"r": 0.6}))) == sb.steady_catch(fit)
    with pytest.raises(sb.InputError, match="not the model of the fit"):
        sb.load(path, sb.Production(TABLE, PRIORS | {"r": 0.6}))


def test_a_saved_extension_is_not_dropped(model, extended, tmp_path):
    path = extended.save(tmp_path / "fit.nc")
    assert_shows_and_refuses(sb.load(path), tmp_path / "shown", "extended by tags")
    assert sb.load(path, model.extend(tags)).project(catch=5).risk().equals(extended.project(catch=5).risk())
    with pytest.raises(sb.InputError, match="other values of the density"):
        sb.load(path, model)


def test_a_file_of_format_1_refuses_equations_that_have_changed(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "log_above_zero", lambda model, depletion, following: np.log(following) + 0.01)
    fit = sb.load(Path(__file__).parents[1] / "saved/format-1-production.nc")
    assert_shows_and_refuses(fit, tmp_path, "other values of process_deviation")


def test_loading_runs_no_code_that_a_file_names(extended, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("Model = None")
    monkeypatch.syspath_prepend(tmp_path)
    idata, saved = extended.idata.copy(), extended.metadata
    description = saved["description"] | {"changes": [], "own_class": "planted:Model"}
    idata.attrs = idata.attrs | {METADATA: json.dumps(saved | {"model": "planted:Model", "description": description})}
    assert "no installed model" in sb.load(sb.Fit(idata).save(tmp_path / "fit.nc")).model.refusal
    assert "planted" not in sys.modules


COUNTS = np.array([3, 7, 4, 15, 5, 6])


def poisson_model():
    with pm.Model(coords={"year": range(2001, 2007)}) as graph:
        rate = pm.Gamma("rate", 2, 0.5)
        pm.Deterministic("total", rate * np.arange(1, 7), dims="year")
        pm.Poisson("counts", rate, observed=COUNTS, dims="year")
    return graph


@pytest.mark.parametrize("sampler", ["nuts", "sir", "exact-rejection", "grid"])
def test_any_pymc_model_gets_its_conjugate_posterior(sampler):
    fit = sb.fit_pymc(poisson_model(), sampler, seed=1)
    assert fit.converged
    assert_quantiles(fit, "rate", stats.gamma.ppf(PROBABILITIES, 42, scale=1 / 6.5))


def test_a_pymc_models_fit_is_cross_validated_compared_and_saved(tmp_path):
    fit = sb.fit_pymc(poisson_model(), seed=1)
    exact = stats.nbinom.logpmf(COUNTS, 42 - COUNTS, 5.5 / 6.5)
    np.testing.assert_allclose(sb.loo(fit)["elpd"], exact, atol=0.2)
    without = fit.refit(fit.model.replace(exclude="counts:2004"))
    assert_quantiles(without, "rate", stats.gamma.ppf(PROBABILITIES, 27, scale=1 / 5.5))
    assert "agrees" in sb.compare_posteriors({"a": fit, "b": sb.fit_pymc(poisson_model(), "sir", seed=2)}).verdicts["b"]
    assert sb.fit_pymc(poisson_model(), "mode", seed=1).mode["rate"][0] == pytest.approx(41 / 6.5)
    loaded = sb.load(fit.save(tmp_path / "fit.nc"))
    assert_shows_and_refuses(loaded, tmp_path / "shown", "cannot be rebuilt")
    assert sb.loo(loaded, max_refits=0)["elpd"].equals(sb.loo(fit, max_refits=0)["elpd"])


def test_a_pymc_model_with_matrices_vectors_and_no_years_is_checked_and_reported(tmp_path):
    with pm.Model(coords={"site": ["a", "b"], "age": [1, 2, 3]}) as graph:
        shares = pm.Dirichlet("shares", np.ones((2, 3)), dims=("site", "age"))
        pm.Multinomial("ages", 10, shares, observed=[[1, 2, 7], [5, 5, 0]])
    fit = sb.fit_pymc(graph, seed=1)
    assert fit.converged and "shares[1, 2]" in fit.diagnostics.index
    np.testing.assert_allclose(fit["shares"].mean(axis=0), np.array([[2, 3, 8], [6, 6, 1]]) / 13, atol=4 * 0.14 / 40)
    assert "Converged" in (sb.load(fit.write(tmp_path)).write(tmp_path / "again") / "report.html").read_text()


def test_a_whole_number_needs_a_sampler_without_gradients():
    with pm.Model() as graph:
        pm.Binomial("seen", pm.Poisson("animals", 30), 0.4, observed=10)
    with pytest.raises(sb.InputError, match="Use the sampler pymc or sir"):
        sb.fit_pymc(graph, "nuts")
    assert sb.fit_pymc(graph, "sir", seed=1)["animals"].mean() == pytest.approx(10 + 18, abs=4 * np.sqrt(18 / 2000))
