"""Each family's PyMC model is the model: PyMC's own tools are right on it, and all else follows its equations."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import applys_between
from scipy import special, stats

import stockbayes as sb
from checks import log_density_by_pymc
from fur_seal.herds import one_cohort
from known_stocks import oldest
from stockbayes.cohort.equations import CohortEquations
from stockbayes.crab.priors import centre
from stockbayes.families import MODELS
from stockbayes.fur_seal import survivals
from stockbayes.production.equations import ProductionEquations, SSRAEquations
from stockbayes.squirrel.equations import SquirrelEquations

pytestmark = pytest.mark.filterwarnings(
    "ignore::stockbayes.UntrustedFitWarning", "ignore:The effect of Potentials", "ignore:.*implicitly frozen"
)
SAVED = Path(__file__).parents[1] / "saved"
PLAINLY = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": 1}
#: For each family, a variable to set, its value, and a state that must move.
INTERVENTIONS = {
    "ssra": ("initial_depletion", 0.5, "stock"),
    "production": ("shape", 1.2, "bmsy"),
    "catch-at-age": ("m_scale", 1.5, "catch"),
    "cohort": ("m0", 0.6, "pups"),
    "squirrel": ("sigma_proc", 0.01, "stock"),
    "fur-seal": ("bull_survival", 0.3, "bulls"),
    "crab": ("fishing_mortality", 0.0, "legal_biomass"),
}
NEWER_THAN_FORMAT_1 = {"crab": {"male_recruits"}, "fur-seal": {"bulls_per_pup"}}


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return oldest(request.param)


def operations(outputs):
    for node in applys_between([], outputs):
        yield node.op
        if isinstance(node.op, HasInnerGraph):
            yield from operations(node.op.inner_outputs)


def test_the_graph_has_only_pytensors_and_pymcs_operations_and_can_be_drawn(fit):
    graph = fit.model.pymc
    classes = {base for op in operations(list(graph.named_vars.values())) for base in type(op).__mro__}
    assert {each.__module__.partition(".")[0] for each in classes} <= {"pytensor", "pymc", "abc", "builtins", "typing"}
    drawing = pm.model_to_graphviz(graph).source
    assert all(f"\t{name} [" in drawing for name in fit.model.quantities) and "-> y" in drawing


def test_pymcs_posterior_predictions_are_the_fits(fit):
    model, draws = fit.model, fit.draws
    assert {each.name for each in model.pymc.free_RVs} <= draws.keys()
    names = ["y", "y_expected", *model.main_trajectories]
    few = fit.idata["posterior"].to_dataset().isel(chain=[0], draw=slice(30))
    found = pm.sample_posterior_predictive(few, model.pymc, var_names=names, progressbar=False, **PLAINLY)[
        "posterior_predictive"
    ]
    for name in model.main_trajectories:
        np.testing.assert_allclose(found[name][0], few[name][0], rtol=1e-6)
    own = {name: np.repeat(values[: few.sizes["draw"]], 100, axis=0) for name, values in draws.items()}
    ours = model.predict(own, np.random.default_rng(1)).reshape(few.sizes["draw"], 100, -1)
    below = (ours < found["y"].values[0][:, None]).sum(axis=1)
    assert stats.kstest((below + np.random.default_rng(2).random(below.shape)).ravel() / 101, "uniform").pvalue > 1e-3


def test_pymcs_prior_draws_are_ours(fit):
    model, name = fit.model, fit.model.main_trajectories[0]
    prior = pm.sample_prior_predictive(100, model.pymc, **PLAINLY)
    assert np.isfinite(prior["prior_predictive"]["y"]).all()
    rng = np.random.default_rng(1)
    draw = {"squirrel": model.draw_possible, "fur-seal": getattr(model, "draw_unconstrained", None)}.get(
        model.name, model.draw_prior
    )
    ours = model.complete(draw(2000, rng))
    assert stats.ks_2samp(prior["prior"][name].values[0, :, -2], ours[name][:, -2]).pvalue > 1e-3
    if model.name == "squirrel":
        b0, b1, b2 = (prior["prior"][each].values[0][:, None] for each in ("b0", "b1", "b2"))
        assert (b0 - b1 * model.seasons.crop_pairs[0] - b2 * model.seasons.crop_pairs[1] >= 0).all()
        assert stats.ks_2samp(b1[:, 0], ours["b1"]).pvalue > 1e-3


def test_do_reaches_the_states(fit):
    name, value, state = INTERVENTIONS[fit.model.name]
    graph = fit.model.pymc
    changed = pm.do(graph, {name: np.full(fit.draws[name].shape[1:], value)})
    # The same seed gives other numbers to a changed graph, so every other random variable is held.
    held = {each.name: fit.draws[each.name][0] for each in graph.free_RVs if each.name not in {name, "later_log_stock"}}
    before, after = (
        pm.draw(pm.do(each, held)[state], 3, random_seed=1, mode="FAST_COMPILE") for each in (graph, changed)
    )
    if fit.model.name == "squirrel":
        assert np.log(after[:, 1]).std() < 0.04 < 4 * np.log(before[:, 1]).std()
    else:
        assert np.ravel(after[0])[-1] != pytest.approx(np.ravel(before[0])[-1], rel=1e-4)
    if name in fit.model.priors and fit.model.name != "squirrel":
        draws = {key: values[:1] for key, values in fit.draws.items() if key != name}
        np.testing.assert_allclose(
            after[0], fit.model.replace(priors={name: value}, keep_defaults=True).complete(draws)[state][0]
        )


def test_observing_a_variable_keeps_the_density_and_pymcs_density_is_ours(fit):
    graph = fit.model.pymc
    point = {each.name: fit.draws[each.name][0] for each in graph.free_RVs}
    ours, name = fit.model.evaluation.log_density(point), graph.free_RVs[0].name
    assert log_density_by_pymc(pm.observe(graph, {name: point.pop(name)}))(point) == pytest.approx(ours)


def test_an_old_fit_is_refitted_and_pymc_takes_the_new_one_whole(fit, tmp_path):
    refit = fit.model.fit(seed=1, chains=2, draws=20, tune=20, max_depth=4, max_attempts=1)
    assert refit.quantities.keys() == fit.quantities.keys() | NEWER_THAN_FORMAT_1.get(fit.model.name, set())
    assert "back end" not in str(refit.verdict)
    loaded = sb.load(refit.save(tmp_path / "fit.nc"))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(frozen|resampled)")
        found = pm.sample_posterior_predictive(
            loaded.idata, loaded.model.pymc, var_names=["y_expected"], progressbar=False, **PLAINLY
        )
    np.testing.assert_allclose(found["posterior_predictive"]["y_expected"], loaded.idata["expected"]["y"], rtol=1e-6)


@dataclass
class Edit:
    """With the edit and ``before``, a model is the same as the unedited one with ``after``."""

    make: object
    module: object
    name: str
    wrap: object
    before: dict
    after: dict
    quantity: str
    sampler: str = "sir"
    settings: dict = field(default_factory=lambda: {"draws": 1000, "max_proposals": 200_000})


def small_crab(priors):
    full = sb.Crab("crab-simulated", {"b0": "LogNormal(median=5000, sigma=0.5)"}, burn_in=0, end_year=2004)
    fixed = {element.label: centre(element.prior) for element in full.priors.free if element.label not in {"b0", "q"}}
    return full.replace(priors=fixed | {"sigma_r": 0} | priors, keep_defaults=True)


def halved(function):
    return lambda *arguments: function(*arguments) / 2


STOCK = pd.DataFrame({"year": range(2000, 2010), "catch": 80.0, "abundance": np.linspace(1000, 650, 10)})
ERRORS = {"sigma_obs": 0.15}
EDITS = {
    "ssra": Edit(lambda p: sb.SSRA(STOCK, p | ERRORS), SSRAEquations, "surplus", halved, {"r": 0.8}, {"r": 0.4}, "K"),
    "production": Edit(
        lambda p: sb.Production(STOCK, p | ERRORS | {"sigma_proc": 0.02, "initial_depletion": 1}, fishing="known"),
        *(ProductionEquations, "growth", halved, {"r": 0.8}, {"r": 0.4}, "K"),
    ),
    "cohort": Edit(
        lambda p: sb.load(SAVED / "format-1-cohort.nc").model.replace(priors=p | {"m": 0.12}),
        *(CohortEquations, "pup_mortality", lambda own: lambda *arguments: own(*arguments) / 4),
        *({"m0": 0.8}, {"m0": 0.2}, "n_start"),
    ),
    "squirrel": Edit(
        lambda p: sb.Squirrel(
            "amur-squirrel-simulated", p | {"b1": 0.023, "b2": 0.015, "s": 1.04, "A": 0.049}, form="deterministic"
        ),
        *(SquirrelEquations, "growth_rate", lambda own: lambda *arguments: own(*arguments) + np.log(1.5)),
        *({"a": 6.0}, {"a": 9.0}, "b0", "least-squares", {"starts": 10, "draws": 30}),
    ),
    "fur-seal": Edit(
        # The robust layer draws the edited level afresh, so the projection is the posterior's.
        lambda p: sb.FurSeal(one_cohort(), p, pup_cv=0.4, bull_cv=0.4, robust=False),
        *(
            survivals,
            "centre",
            lambda own: lambda values, stage, *rest: own(values, stage, *rest) + 2.0 * (stage == "bachelor"),
        ),
        *({"bachelor_level": 0.7}, {"bachelor_level": special.expit(special.logit(0.7) + 2)}, "juvenile_survival_mean"),
    ),
    "crab": Edit(
        small_crab,
        *(sb.Crab, "moult_probability", lambda own: lambda self, sizes, *rest: own(self, sizes - 3, *rest)),
        *({"moult_size": 9.0}, {"moult_size": 12.0}, "q", "adaptive-sir", {"proposals": 1000, "draws": 500}),
    ),
}


def results(model, edit):
    nuts = model.fit(seed=1, cores=1, draws=500, max_attempts=2)
    reference = model.fit(edit.sampler, seed=1, **edit.settings)
    simulated = model.replace(model.simulate(np.random.default_rng(1))[0]).observations["value"].dropna().to_numpy()
    return nuts, reference, simulated, reference.project(years=5).ratio()


def standard_errors_apart(first, second, name):
    errors = [each[name].std() / np.sqrt(each.verdict.effective_draws) for each in (first, second)]
    return abs(first[name].mean() - second[name].mean()) / np.hypot(*errors)


# Catch at age has no sampler that repeats its draws exactly, so tests/catch_at_age has its own form of this test.
@pytest.mark.parametrize("family", [name for name in MODELS if name != "catch-at-age"])
def test_nuts_the_reference_sampler_simulation_and_projection_all_follow_an_edited_equation(family, monkeypatch):
    edit = EDITS[family]
    equivalent, unedited = (results(edit.make(priors), edit) for priors in (edit.after, edit.before))
    model = edit.make(edit.before)
    with monkeypatch.context() as patch:
        patch.setattr(edit.module, edit.name, edit.wrap(getattr(edit.module, edit.name)))
        nuts, reference, simulated, ratios = results(model, edit)
    assert "This fit ran" not in str(nuts.verdict)
    for at, found in enumerate((nuts, reference)):
        apart = [standard_errors_apart(found, other[at], edit.quantity) for other in (equivalent, unedited)]
        assert apart[0] < 4 < apart[1]
    np.testing.assert_allclose(simulated, equivalent[2], rtol=1e-6)
    assert not np.allclose(simulated, unedited[2], rtol=1e-3)
    np.testing.assert_allclose(ratios, equivalent[3], rtol=1e-4)
    # The same draws, carried on by the equation as it was.
    assert not np.allclose(ratios, reference.project(years=5).ratio(), rtol=1e-3)
