import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import stockbayes as sb
from checks import assert_gradient, density_of
from fur_seal.herds import harvest_log_weight, one_cohort, random_herd
from stockbayes.fur_seal.status import change_probabilities, cohort_forecasts

# The shared fits are short. The demonstration and scripts/validation/fur_seal_calibration.py run the full ones.
pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")

STRUCTURES = ["yearly", "cohort"]
SURVIVALS = ["juvenile_survival", "bull_survival", "bachelor_survival"]


def small_model(structure, **options):
    herd, _ = random_herd(5, structure, years=12)
    herd.loc[3, "pups"] = herd.loc[9, "bulls"] = np.nan
    herd["ice"] = np.sin(herd["year"])
    return sb.FurSeal(herd, structure=structure, change_year=1965, covariates="ice", **options)


@pytest.fixture(scope="module")
def fit():
    return sb.FurSeal("tyuleniy-simulated", change_year=1988).fit(seed=1, cores=1, draws=400, max_attempts=1)


@pytest.fixture(scope="module")
def exact_fit():
    model = sb.FurSeal("tyuleniy-simulated-exact", config="zhdanova-2018", start_year=1980, end_year=1999)
    return model.replace(change_year=1988).fit(seed=1, cores=1, draws=300, max_attempts=1)


def generative_point(model, density, position):
    """The variables in which the prior is stated, and their log density with the counts', through SciPy."""
    draws = model.complete(density.values(position[None]))
    one = {name: values[0] for name, values in draws.items()}
    early = np.log(one["recruits"][1:7] - model.herd.later_harvest[1:7])
    deviations = np.concatenate([one[f"{stage}_deviation"] for stage in ("juvenile", "bull", "bachelor")])
    log_pups, log_bulls = np.log(one["pups"]), np.log(one["bulls"][0])
    terms = [
        model.priors.log_density(draws),
        model.log_likelihood(draws),
        harvest_log_weight(model, draws),
        stats.norm.logpdf(deviations),
        stats.norm.logpdf(np.diff(log_pups), 0, one["sigma_pups"]),
        stats.norm.logpdf([log_pups[0], log_bulls], np.log([one["pups_start"], one["bulls_start"]]), 0.5),
        stats.norm.logpdf(early, np.log(one["early_recruitment"]) + log_bulls, 0.5),
    ]
    point = np.concatenate([model.priors.pack(draws)[0], deviations, log_pups, [log_bulls], early])
    return point, sum(term.sum() for term in terms)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("share", [1, "Beta(6, 2)"])
def test_the_sampled_density_is_the_stated_one_times_a_numerical_jacobian(structure, share):
    model, rng = small_model(structure, priors={"bulls_counted": share}), np.random.default_rng(1)
    density = density_of(model)
    gaps = []
    for _ in range(3):
        position = density.position(model.starting_values(rng)) + rng.normal(0, 0.3, density.size)
        ends = [
            [generative_point(model, density, position + step * move)[0] for move in np.eye(density.size)]
            for step in (1e-3, -1e-3)  # The matrix is ill-conditioned, and rounding swamps a smaller step.
        ]
        jacobian = np.linalg.slogdet((np.array(ends[0]) - ends[1]) / 2e-3)[1]
        gaps.append(density(position)[0] - generative_point(model, density, position)[1] - jacobian)
    assert np.ptp(gaps) < 0.01


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("options", [{}, {"counts": "exact"}, {"bull_cv": 0, "harvest": "quota"}])
def test_the_gradient(structure, options):
    model = small_model(structure, **options)
    density = density_of(model)
    # An exact count's token error magnifies rounding, so differences need a longer step.
    assert_gradient(density, density.position(model.starting_values(np.random.default_rng(2))), step=1e-4)


def assert_ordered_and_above_the_harvest(model, draws):
    juvenile, bull, bachelor = (draws[name] for name in SURVIVALS)
    assert ((juvenile > 0) & (juvenile <= bull) & (bull <= bachelor) & (bachelor < 1)).all()
    assert (draws["males_at_age"][..., 1:] >= np.column_stack([model.herd.harvest, model.herd.bull_harvest])).all()
    assert (draws["recruits"][:, 1:] >= model.herd.later_harvest[1:] - 1e-6).all()


@pytest.mark.parametrize("structure", STRUCTURES)
def test_prior_draws_follow_the_papers_equations(structure):
    model = small_model(structure)
    draws = model.complete(model.draw_prior(50, np.random.default_rng(0)))
    assert_ordered_and_above_the_harvest(model, draws)
    juvenile, bull, bachelor = (draws[name] for name in SURVIVALS)
    for born in range(5):
        number = draws["pups"][:, born] / 2 * juvenile[:, born]
        for age in range(1, 7):
            assert draws["males_at_age"][:, born + age, age] == pytest.approx(number)
            taken = model.rows[f"harvest_{age}"].iloc[born + age] if age > 1 else 0
            number = (number - taken) * bachelor[:, born + age * (structure == "yearly")]
        spared = draws["bulls"][:, born + 6] - model.rows["harvest_bulls"].iloc[born + 6]
        assert draws["bulls"][:, born + 7] == pytest.approx(
            number + spared * bull[:, born + 6 * (structure == "yearly")]
        )


def test_a_short_fit_mixes_and_keeps_the_constraints(fit):
    assert fit.diagnostics["r_hat"].max() < 1.1
    assert "simulated data" in fit.warning
    assert_ordered_and_above_the_harvest(fit.model, fit.draws)
    assert fit.trajectory().groupby("quantity").size()[SURVIVALS].eq(56).all()
    # Forward from the pups, and backward from the bulls, a cohort is the same size.
    six_year_olds = fit["males_at_age"][:, :-1, 6] - fit.model.herd.harvest[:-1, 5]
    np.testing.assert_allclose(six_year_olds * fit["bachelor_survival"][:, :-1], fit["recruits"][:, 1:], atol=1e-6)


def test_the_failed_cohort_of_1966_is_found(fit):
    assert fit.trajectory("juvenile_survival").set_index("year")["median"].loc[:1985].idxmin() == 1966


def test_exact_draws_lie_inside_the_joint_bounds(exact_fit):
    assert (exact_fit["bulls"] == exact_fit.model.herd.bulls).all()
    table = exact_fit.model.bounds("joint").table
    for name in [*SURVIVALS, "juvenile_survival_two_year"]:
        rows = table[table["quantity"] == name]
        values = exact_fit[name][:, : len(rows)]
        assert len(rows) == 13
        assert ((values >= rows["lower"].to_numpy()) & (values <= rows["upper"].to_numpy())).all()


def test_nuts_agrees_with_exact_rejection():
    model = sb.FurSeal(one_cohort(later=50), change_year=2003, pup_cv=0.4, bull_cv=0.4)
    fits = {
        "nuts": model.fit(seed=1, cores=1, draws=1000),
        "rejection": model.fit("exact-rejection", seed=1, draws=800),
    }
    assert "agrees" in sb.compare_posteriors(fits).verdicts["rejection"]
    assert not model.fit("rejection", seed=1, draws=400).verdict.is_posterior
    with pytest.raises(sb.InputError, match="exact count"):
        model.replace(counts="exact").fit("rejection")


def test_a_projection_with_no_noise_follows_a_plain_loop():
    priors = {
        "sigma_survival": 1e-9,
        "sigma_pups": 1e-9,
        "bachelor_level": 0.9,
        "bull_ratio": 0.8,
        "juvenile_ratio": 0.7,
    }
    model = sb.FurSeal(one_cohort(), priors)
    draws = model.complete(model.draw_prior(1, np.random.default_rng(0)))
    plan = model.Scenario(years=9, harvest_3=(50, 1e6, 20), harvest_bulls=(30,), layer="posterior")
    values = model.project(draws, plan, np.random.default_rng(0)).values
    ages, taken = list(draws["males_at_age"][0, -1]), [0] * 8
    for year in range(10):
        lived = [(n - r) * s for n, r, s in zip(ages, taken, [0.504] + [0.9] * 6 + [0.72], strict=True)]
        ages = [ages[0], *lived[:6], lived[6] + lived[7]]
        assert values["bulls"][0, year] == pytest.approx(ages[7])
        taken = [0, 0, 0, min([50, 1e6, 20][min(year, 2)], 0.8 * ages[3]), 0, 0, 0, 30]
        assert year == 9 or values["catch"][0, year] == pytest.approx(taken[3])


def test_harvest_plans(fit, exact_fit):
    for each in (fit, exact_fit):
        none, some = (each.project(catch=catch).values for catch in (0, 300))
        assert np.median(some["catch"][:, 0]) == pytest.approx(300)
        assert (some["bulls"][:, -1] < none["bulls"][:, -1]).all()
    greedy = fit.project(harvest_rate=1, harvest_bulls=1e6, years=2).values
    assert greedy["catch"][:, :2] == pytest.approx(0.8 * greedy["bachelors"][:, :2])
    assert greedy["shortfall"][:, :2] == pytest.approx(0.2 * greedy["bachelors"][:, :2])
    assert greedy["shortfall_bulls"][:, :2] == pytest.approx(1e6 - 0.8 * greedy["all_bulls"][:, :2])
    assert cohort_forecasts(fit).index.tolist() == list(range(2007, 2014))
    with pytest.raises(sb.InputError, match="in one way"):
        fit.project(catch=5, harvest_3=5)


def test_the_probability_of_a_change(fit):
    late, early = fit["bull_survival"][:, 30:55].mean(axis=1), fit["bull_survival"][:, :30].mean(axis=1)
    table = change_probabilities(fit)
    assert table.loc["fell", "posterior"] == np.mean(late < early)
    # Not one half: the logistic curve bends, so shifts either way lower the product on average.
    rng, size, product = np.random.default_rng(0), (20_000, 1), 1
    for shapes, median in (((17, 3), 0.2), ((8, 2), 0.25)):
        centre = special.logit(rng.beta(*shapes, size)) + rng.normal(0, 0.5, size) * (np.arange(55) >= 30)
        product *= special.expit(rng.normal(centre, rng.lognormal(np.log(median), 0.4, size)))
    fell = np.mean(product[:, 30:].mean(axis=1) < product[:, :30].mean(axis=1))
    assert table.loc["fell", "prior"] == pytest.approx(fell, abs=4 * 0.5 * np.sqrt(1 / 4000 + 1 / 20_000))


def test_a_covariate_acts_in_its_own_year():
    fixed = {"sigma_survival": 1e-9, "bachelor_level": 0.9, "bachelor_effect[change]": 0, "bachelor_effect[ice]": 0.5}
    model = small_model("yearly").replace(priors=fixed)
    survival = model.complete(model.draw_prior(1, np.random.default_rng(0)))["bachelor_survival"][0]
    assert special.logit(survival) == pytest.approx(np.log(9) + 0.5 * stats.zscore(model.rows["ice"], ddof=1))


def test_simulated_files_read_back_with_the_same_gaps(tmp_path):
    model = small_model("yearly", counts="exact")
    inputs, truth = model.simulate(np.random.default_rng(0))
    model.replace(inputs).files()["herd"].to_csv(tmp_path / "herd.csv", index=False)
    again = model.replace(tmp_path / "herd.csv")
    assert again.herd.bulls == pytest.approx(
        np.where(np.isnan(model.herd.bulls), np.nan, truth["bulls"][0]), nan_ok=True
    )


def test_a_saved_fit_reports_projects_and_backs_the_bounds(fit, run, tmp_path):
    fit.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert all(
        text in page for text in ("The data are simulated", "only a combination", "yearly-exact", "not yet seven")
    )
    pd.testing.assert_frame_equal(sb.load(tmp_path).project(catch=900).risk(), fit.project(catch=900).risk())
    assert run("bounds", "tyuleniy-simulated", "--method", "joint", "--fit", tmp_path, "--out", tmp_path)[0] == 3 * (
        not fit.converged
    )
    assert "not a fur seal fit to these counts" in run("bounds", "tyuleniy-simulated-exact", "--fit", tmp_path)[2]


def test_the_harvest_weight_is_the_density_of_the_harvest():
    model = sb.FurSeal(one_cohort())
    draws = model.complete(model.draw_prior(20, np.random.default_rng(0)))
    bachelor = draws["bachelor_survival"][:, 1:7]
    unharvested = draws["males_at_age"][:, 1, 1] * bachelor.prod(axis=1)
    share = 1 - draws["recruits"][:, 7] / unharvested
    # The chance that a share with a normal logit gives a harvest within a millionth of this one.
    chance = np.diff(stats.norm.cdf(special.logit(np.outer(share, [1, 1 + 1e-6])), 0, 2))[:, 0]
    assert model.evaluation.named(["harvest_by_rate"], draws)["harvest_by_rate"] == pytest.approx(
        np.log(chance / 1e-6), abs=1e-3
    )
