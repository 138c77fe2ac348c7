"""The density that NUTS runs on, and whole fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockbayes as sb
from checks import assert_gradient, density_of
from stockbayes.samplers.density import Density
from stockbayes.samplers.starts import find_start
from stockbayes.tables.examples import shipped

EXAMPLE = "amur-squirrel-simulated"


def every_option():
    table = sb.Squirrel(EXAMPLE).files()["seasons"][:12].copy()
    table["abundance"] = np.where(table.index % 3, np.nan, 25.0)
    table.loc[4, "harvest"], table.loc[6, "harvest"], table.loc[9, "harvest"] = np.nan, 0, 0
    table.loc[[2, 11], "crop"] = np.nan
    return sb.Squirrel(table, errors="normal", harvest_function="saturating", census="after-hunt")


MODELS = {
    "state-space": lambda: sb.Squirrel(EXAMPLE),
    "deterministic": lambda: sb.Squirrel(EXAMPLE, form="deterministic"),
    "every option": every_option,
}


@pytest.fixture(scope="module", params=MODELS)
def compiled(request):
    model = MODELS[request.param]()
    return model, density_of(model)


@pytest.fixture(scope="module")
def fit():
    return sb.Squirrel(EXAMPLE).fit(seed=1, cores=1, progress=False)


def reference_density(model, density, position):
    """Prior x process x likelihood in NumPy, times a numerical Jacobian from NUTS's coordinates."""
    moves = 1e-6 * np.eye(len(position))
    raw = density.values(np.vstack([position, position + moves, position - moves]))
    draws = model.complete(raw)
    total = model.priors.log_density(draws)[0] + model.log_likelihood(draws)[0].sum()
    natural = [model.priors.pack(draws)]
    if model.is_noisy:
        crops, left = model.crops(draws)[0], draws["survivors"][0, :-1]
        b0, b1, b2 = (draws[name][0] for name in ("b0", "b1", "b2"))
        b = np.maximum(
            b0 - b1 * crops[:-1] - b2 * crops[1:], (b0 - np.array([b1, b2]) @ model.seasons.crop_pairs).min()
        )
        means = np.log(draws["a"][0] * left) - b * left
        total += stats.norm.logpdf(draws["log_stock"][0, 1:], means, draws["sigma_proc"][0]).sum()
        natural.append(draws["log_stock"][:, 1:])
    if "missing_crop" in draws:
        low, width, alpha, beta = model.seasons.crop_prior()
        total += stats.beta.logpdf(draws["missing_crop"][0], alpha, beta, low, width).sum()
        natural.append(draws["missing_crop"])
    above, below = np.split(np.hstack(natural)[1:], 2)
    return total + np.linalg.slogdet((above - below) / 2e-6)[1]


def test_the_gradient(compiled):
    model, density = compiled
    for seed in range(3):
        assert_gradient(density, find_start(model, density, np.random.default_rng(seed)))


def test_the_coordinates_leave_the_posterior_unchanged(compiled):
    model, density = compiled
    positions = [find_start(model, density, np.random.default_rng(seed)) for seed in range(4)]
    assert np.ptp([density(at)[0] - reference_density(model, density, at) for at in positions]) < 1e-4


def test_the_expected_values_are_the_harvests_and_the_stock_after_the_hunt():
    model = every_option()
    draws = model.draw_possible(5, np.random.default_rng(1))
    by_hand = np.where(
        model.is_harvest, draws["harvest"][:, model.steps], (draws["stock"] - draws["harvest"])[:, model.steps]
    )
    np.testing.assert_allclose(model.expected(draws), by_hand)


def test_the_unit_does_not_change_the_density():
    model = sb.Squirrel(EXAMPLE)
    table = model.files()["seasons"]
    scaled = sb.Squirrel(table.assign(harvest=1000 * table["harvest"]))
    one, other = (Density(each.sampling_model(), each.sampled_names()) for each in (model, scaled))
    starts = [find_start(each, own, np.random.default_rng(1)) for each, own in ((model, one), (scaled, other))]
    np.testing.assert_allclose(one(starts[0])[1], other(starts[1])[1], rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(
        other.values(starts[1][None])["log_stock"] - one.values(starts[0][None])["log_stock"], np.log(1000)
    )


def test_the_example_converges_about_the_truth(fit):
    truth = pd.read_csv(shipped(f"{EXAMPLE}/truth/truth.csv"), comment="#", index_col="quantity")["value"]
    assert fit.converged
    assert fit.warning == "simulated data"
    assert (fit.model.prior_weight(fit.draws) == 1).all()
    for name in (*fit.model.main_quantities, "stock_final", "harvest[1985]"):
        assert 0.001 < np.mean(fit[name] < truth[name]) < 0.999, name


def test_a_saved_fit_serves_the_commands(fit, tmp_path, run):
    fit.write(tmp_path, report=False)
    assert run("project", tmp_path, "--set", "crop=3", "--years", 2)[0] == 0
    status, text, _ = run("strategy", tmp_path, "--set", "draws=40", "--out", tmp_path)
    assert status == 0
    assert "as now" in text
    assert set(pd.read_csv(tmp_path / "strategies.csv")["warning"]) == {"simulated data"}
    assert run("strategy", tmp_path, "--set", "effort=5")[0] == 2
    assert run("equilibrium", tmp_path, "--set", "crop=3", "--set", "intensities=0,1,2", "--out", tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "equilibrium.csv")["intensity"].tolist() == [0, 1, 2]
    assert run("holdout", tmp_path, "--years", 30)[0] == 2


def fit_to_chaos(priors):
    """With hardly any hunt an a of 25 is chaotic, and the deterministic likelihood has many narrow peaks."""
    stock = [20.0]
    for _ in range(24):
        stock.append(25 * stock[-1] * np.exp(-0.05 * stock[-1]))
    harvest = np.square(stock) * 1e-4 * np.random.default_rng(1).lognormal(0, 0.05, 25)
    chaotic = pd.DataFrame({"year": np.arange(1950, 1975), "harvest": harvest, "crop": np.arange(25) % 5})
    settings = {"draws": 50, "tune": 20, "max_depth": 5, "max_attempts": 1, "cores": 1}
    return sb.Squirrel(chaotic, priors, form="deterministic").refit("nuts", 1, settings)


def test_chains_that_disagree_are_reported():
    truth = {"a": 25, "half_stock": 1e4, "s": 1, "b0": 0.05, "stock_start": 20}
    priors = {name: f"LogNormal(median={value}, sigma=0.05)" for name, value in truth.items()}
    fit = fit_to_chaos(priors | dict.fromkeys(["b1", "b2"], "HalfCauchy(1e-4)"))
    assert not fit.converged
    assert any("did not meet" in caution for caution in fit.cautions)


def test_chains_that_take_chaos_for_error_are_reported():
    assert any("miss its true path" in caution for caution in fit_to_chaos({}).cautions)
