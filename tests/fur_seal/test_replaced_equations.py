"""A subclass's equations reach the fit, the residuals, the simulated data, the advice and the closed loop."""

import numpy as np
import pytest

import stockbayes as sb
from checks import density_of
from fur_seal.herds import one_cohort
from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.run import run_block
from stockbayes.advice.mse.settings import Management, World
from stockbayes.checks.fit_checks import residual_table
from stockbayes.core.simulator import rows_of
from stockbayes.fur_seal.harvest_rate import drawn_harvest

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")

LOOSE = {"pup_cv": 0.4, "bull_cv": 0.4, "robust": False}
STILL = {"sigma_survival": 1e-9, "sigma_pups": 1e-9}
HARVESTS = [f"harvest_{age}" for age in range(2, 7)]


class Changed(sb.FurSeal):
    """The same herd as the family's own with twice the harvest of bachelors, and half of the bulls counted."""

    def bachelors(self, males, harvest, survival, age, p):
        return survival * (males - 2 * harvest)

    def expected_count(self, animals, series, p):
        return animals / 2 if series == "bulls" else animals


class Crowded(sb.FurSeal):
    def yearlings(self, males, survival, p):
        return survival * males / (1 + males / 20_000)

    def bachelors(self, males, harvest, survival, age, p):
        return survival * (males - harvest) / (1 + age * (males - harvest) / 300_000)

    def surviving_bulls(self, bulls, harvest, survival, p):
        return survival * (bulls - 1.5 * harvest)

    def expected_log_pups(self, last, p):
        return last + 0.5 * (np.log(p.pups_start) - last) - 0.1


@pytest.fixture(scope="module")
def models():
    """The subclass, the family's own model of the same herd, and its own of the subclass's data."""
    herd, priors = one_cohort(), {"bulls_start": 1000}
    doubled = herd.assign(**2 * herd[HARVESTS])
    equivalent = sb.FurSeal(doubled, priors | {"bulls_counted": 0.5}, **LOOSE)
    return Changed(herd, priors, **LOOSE), equivalent, sb.FurSeal(herd, priors, **LOOSE)


@pytest.fixture(scope="module")
def fits(models):
    return [model.fit(seed=1, cores=1, draws=500, max_attempts=1) for model in models]


def errors_apart(first, second, name):
    errors = [each[name].std() / np.sqrt(each.verdict.effective_draws) for each in (first, second)]
    return abs(first[name].mean() - second[name].mean()) / np.hypot(*errors)


def test_nuts_and_the_reference_sampler_follow(models, fits):
    assert fits[0].details["changes_of_variable"] == "cohorts run backwards from the counts"
    for fit in (fits[0], models[0].fit("exact-rejection", seed=1, draws=400)):
        for name in ("bulls_final", "juvenile_survival_mean"):
            assert errors_apart(fit, fits[1], name) < 4 < errors_apart(fit, fits[2], name)


def test_the_residuals_are_of_the_replaced_count(fits):
    expected = residual_table(fits[0]).query("series == 'bulls'")["expected"]
    assert expected.to_numpy() == pytest.approx(np.median(fits[0]["bulls"], axis=0) / 2)


def test_a_simulated_herd_follows(models):
    changed, equivalent = (model.simulate(np.random.default_rng(1))[0].tables["herd"] for model in models[:2])
    assert changed[["pups", "bulls"]].to_numpy() == pytest.approx(equivalent[["pups", "bulls"]].to_numpy())
    assert 2 * changed[HARVESTS].to_numpy() == pytest.approx(equivalent[HARVESTS].to_numpy())


def loop(simulator, catch, years):
    management = Management(years=years, lag=1, assessment="perfect")
    block = ReplicateBlock(simulator, simulator, World(), management, size=len(simulator))
    return block, run_block(block, sb.rules.Constant(catch))


def test_the_advice_and_the_closed_loop_follow(models, fits):
    # Each animal taken costs two, so the catch that the herd can bear is half of its equivalent's.
    ends = [np.median(fit.project(catch=catch).ratio()) for fit, catch in zip(fits[:2], (30, 60), strict=True)]
    assert ends[0] == pytest.approx(ends[1], rel=0.06)  # About four Monte Carlo errors.
    assert np.median(fits[1].project(catch=30).ratio()) != pytest.approx(ends[0], rel=0.06)

    own = {name: fits[0].draws[name][:20] for name in models[0].sampled_names() if name != "bulls_counted"}
    changed, equivalent = (model.simulator(model.complete(own), model.Scenario()) for model in models[:2])
    assert loop(changed, 5, 8)[1]["stock"] == pytest.approx(loop(equivalent, 10, 8)[1]["stock"])
    assert loop(changed, 5, 8)[1]["stock"] != pytest.approx(loop(equivalent, 5, 8)[1]["stock"], rel=1e-3)
    shocks = changed.draw_shocks(20, np.random.default_rng(1))
    year = changed.year(changed.initial, shocks)
    assert year.under(np.zeros(20)).surveyed()[0][:, 0] == pytest.approx(year.stock / 2)


@pytest.mark.parametrize("kind", [sb.FurSeal, Crowded])
def test_a_projection_and_the_closed_loop_give_the_same_paths(kind):
    herd = one_cohort()
    model = kind(herd.assign(harvest_2=100, harvest_3=100), STILL, **LOOSE)
    draws = model.complete(model.draw_prior(8, np.random.default_rng(1)))
    for catch, collapses in ((10.0, False), (1e6, True)):
        block, paths = loop(model.simulator(draws, model.Scenario()), catch, 60)
        future = model.project(rows_of(draws, block.rows), model.Scenario(60, (catch,)), np.random.default_rng(0))
        assert paths["catch"] == pytest.approx(future.values["catch"][:, :-1], rel=1e-6)
        assert paths["stock"] == pytest.approx(future.values["bulls"][:, :-1], rel=1e-6)
        assert future.has_fallen_short[:, -1].all() == collapses
        assert (np.median(future.ratio()) < 0.001) == collapses


@pytest.fixture(scope="module")
def crowded():
    return Crowded(one_cohort(pups=6000), **LOOSE)


def test_curved_equations_are_run_backwards_with_the_right_jacobian(crowded):
    density, gaps = density_of(crowded), []
    changed = ["bull_deviation", "first_bulls", "early_recruits", "log_pups", "juvenile_deviation", "juvenile_ratio"]
    own = np.concatenate([np.arange(density.size)[density.slices[name]] for name in density.coordinates.new_names])
    for seed in range(3):
        position = density.position(crowded.starting_values(np.random.default_rng(seed)))
        ends = [density.values(position + step * np.eye(density.size)[own]) for step in (1e-4, -1e-4)]
        slopes = np.column_stack([(ends[0][name] - ends[1][name]) / 2e-4 for name in changed])
        (stated,) = density.evaluate([density.coordinates.changes_log_jacobian], position[None])
        gaps.append(np.linalg.slogdet(slopes)[1] - stated[0])
    assert np.ptp(gaps) < 1e-3


def test_a_curved_eq_3_has_the_harvest_density_of_its_simulation(crowded):
    draws = crowded.complete(crowded.draw_prior(1, np.random.default_rng(2)))
    harvests = drawn_harvest(crowded, rows_of(draws, np.zeros(20_000, int)), np.random.default_rng(1))
    # The share of simulated harvests within a tenth of the reported one, on the log scale.
    share = np.mean(np.abs(np.log(harvests[:, 3, 2] / 100)) < 0.1)
    (log_density,) = crowded.evaluation([crowded.pymc["harvest_by_rate"]], draws)
    assert share == pytest.approx(0.2 * np.exp(log_density[0]), abs=4 * np.sqrt(share / 20_000))


def test_what_rests_on_the_papers_equations_is_refused(fits):
    model = Changed(one_cohort())
    assert not model.has_robust_layer and "no robust band" in model.cautions[-1]
    assert fits[0].support != "supported"
    with pytest.raises(sb.InputError, match="replaces bachelors, expected_count"):
        model.bounds("joint")
    with pytest.raises(sb.InputError, match="Give the counts some error"):
        model.replace(counts="exact")

    class Shared(sb.FurSeal):
        def bachelors(self, males, harvest, survival, age, p):
            return survival * (males - harvest) / (1 + males.sum(axis=-1, keepdims=True) / 1e5)

    with pytest.raises(sb.InputError, match="harvest=quota"):
        Shared(one_cohort())

    class Humped(sb.FurSeal):
        def yearlings(self, males, survival, p):
            return survival * males * np.exp(-males / 1000)

    for model in (Shared(one_cohort(), harvest="quota"), Humped(one_cohort())):
        assert list(model.changes_of_variable()) == [{}] and "may not start" in " ".join(model.cautions)
