"""Fits that cannot be right, and results that hang on a firm prior, on simulated data and on altered draws."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import stockbayes as sb
from known_stocks import FAMILIES, saved
from stockbayes.checks.firm_priors import firm_prior_findings, firm_priors
from stockbayes.checks.impossible import impossible_findings, signs
from stockbayes.checks.linearised import linearised
from stockbayes.checks.support import judge_support
from stockbayes.tables.examples import shipped

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")

SQUIRRELS = "amur-squirrel-simulated"


def fished_down(series="index", factor=1.0):
    """A Schaefer stock with r = 0.4 and K = 8,000, whose largest catch is about 1,300."""
    rng, stock = np.random.default_rng(1), [8000.0]
    rates = np.interp(range(30), [0, 14, 18, 24], [0.02, 0.36, 0.36, 0.1])
    for rate in rates[:-1]:
        stock.append(stock[-1] * (1 + 0.4 * (1 - stock[-1] / 8000) - rate))
    seen = factor * np.array(stock) * rng.lognormal(0, 0.1, 30)
    return pd.DataFrame({"year": range(1990, 2020), "catch": rates * stock, series: seen})


class Logistic(sb.StockModel):
    name, title, shocks = "logistic", "A logistic stock with process error", ("shock",)

    def parameters(self):
        growth = sb.Parameter("r", "growth rate", "per year", "LogNormal(median=0.3, sigma=0.6)")
        return [self.capacity_parameter(), growth, *self.observation_parameters()]

    def start(self, now):
        return {"stock": now["K"]}

    def step(self, now):
        grown = now["stock"] * (1 + now["r"] * (1 - now["stock"] / now["K"])) - now["catch"]
        return {"stock": grown * pt.exp(0.05 * now["shock"])}


def short(model):
    return model.fit("nuts", seed=1, draws=150, tune=200, max_attempts=1)


def failed(findings):
    return {each.check: each for each in findings if each.reason}


def altered(fit, **changes):
    """The fit, with each named variable passed through its function."""
    idata = fit.idata.copy(deep=True)
    for name, change in changes.items():
        idata["posterior"][name].values[...] = change(idata["posterior"][name].values)
    return sb.Fit(idata, fit.model)


def zigzag(size):
    return lambda values: values + size * (-1) ** np.arange(values.shape[-1])


@pytest.fixture(scope="module")
def own():
    return short(Logistic(fished_down("abundance")))


@pytest.fixture
def sound(request):
    return request.getfixturevalue("own") if request.param == "own" else saved(request.param)


@pytest.mark.parametrize("sound", [*FAMILIES, "own"], indirect=True)
def test_a_sound_fit_passes(sound):
    findings = impossible_findings(sound)
    assert {"scale of a series", "outside the priors"} <= {each.check for each in findings}
    assert not failed(findings)


def test_a_capacity_far_below_the_catches_is_unsupported_with_its_cause():
    fit = short(sb.Production(fished_down(), {"K": 100}))
    found = failed(fit.support_verdict.findings)
    assert fit.support == found["beyond capacity"].support == "unsupported"
    assert "prior of K is probably far too low" in found["beyond capacity"].reason
    assert "firm prior" not in found


@pytest.mark.parametrize(
    ("sound", "capacity"),
    [("ssra", "K"), ("production", "K"), ("crab", "b0"), ("own", "unfished_stock")],
    indirect=["sound"],
)
def test_a_stock_far_beyond_its_capacity(sound, capacity):
    found = failed(impossible_findings(altered(sound, **{capacity: lambda values: values / 30})))
    assert found["beyond capacity"].support == "unsupported"


@pytest.mark.parametrize(
    ("sound", "stock"),
    [
        ("ssra", "stock"),
        ("production", "stock"),
        ("cohort", "total"),
        ("squirrel", "stock"),
        ("fur-seal", "bachelors"),
        ("own", "stock"),
    ],
    indirect=["sound"],
)
def test_a_stock_a_thousand_times_too_small_or_too_large_for_its_catch(sound, stock):
    too_small = failed(impossible_findings(altered(sound, **{stock: lambda values: values / 1000})))
    too_large = failed(impossible_findings(altered(sound, **{stock: lambda values: values * 1000})))
    assert too_small["catch beyond stock"].support == too_large["vanishing catch"].support == "unsupported"


@pytest.mark.parametrize(
    ("sound", "name", "change"),
    [
        ("production", "process_deviation", zigzag(3)),
        ("crab", "recruit_deviation", zigzag(30)),
        ("squirrel", "log_stock", zigzag(8)),
        ("fur-seal", "log_pups", zigzag(1)),
        ("own", "shock", zigzag(5)),
    ],
    indirect=["sound"],
)
def test_process_errors_far_beyond_their_prior(sound, name, change):
    assert failed(impossible_findings(altered(sound, **{name: change})))["process errors"].support == "unsupported"


@pytest.mark.parametrize(
    ("sound", "name"),
    [("ssra", "r"), ("production", "r"), ("crab", "k"), ("squirrel", "a"), ("fur-seal", "sigma_pups"), ("own", "r")],
    indirect=["sound"],
)
def test_a_parameter_far_outside_its_prior(sound, name):
    found = failed(impossible_findings(altered(sound, **{name: lambda values: values * 1000})))
    assert found["outside the priors"].support == "unsupported" and f"puts {name}" in found["outside the priors"].reason


def test_the_distance_outside_a_lognormal_prior_is_its_normal_score(own):
    at_seven_sds = altered(own, r=lambda values: 0.3 * np.exp(-7 * 0.6))
    assert signs(at_seven_sds)["outside the priors"].value == pytest.approx(np.sqrt(7**2 - 2 * 7 * 0.6))
    at_seven_sds = altered(own, r=lambda values: 0.3 * np.exp(7 * 0.6))
    assert signs(at_seven_sds)["outside the priors"].value == pytest.approx(7)


@pytest.mark.parametrize(
    "model",
    [
        lambda: sb.Production(fished_down(), {"K": 1e5}),
        lambda: sb.Production(fished_down(), {"K": 1e5}, config="first-release"),
        lambda: sb.Squirrel(SQUIRRELS, {"a": 4, "b0": 0.01, "b1": 0.0005, "b2": 0.0005}),
    ],
    ids=["autocorrelated", "independent", "squirrel"],
)
def test_standardised_errors_are_standard_normal_before_the_data(model):
    """The fixed values keep the drawn stocks from crashing beyond what a float can hold."""
    model = model()
    with np.errstate(all="ignore"):
        draws = model.complete(model.draw_prior(400, np.random.default_rng(1)))
        errors = model.standardised_errors(draws)["sigma_proc"][:, :6]
    tolerance = 4 / np.sqrt(errors.size)
    assert errors.mean() == pytest.approx(0, abs=tolerance) and errors.std() == pytest.approx(1, abs=tolerance)
    assert np.mean(errors[:, 1:] * errors[:, :-1]) == pytest.approx(0, abs=tolerance)


@pytest.mark.parametrize(("factor", "check"), [(1000, "vanishing catch"), (1 / 1000, "scale of a series")])
def test_an_abundance_in_another_unit_than_the_catch(factor, check):
    fit = short(sb.SSRA(fished_down("abundance", factor)))
    assert failed(fit.support_verdict.findings)[check].support == "unsupported"


def test_a_seals_prior_in_thousands():
    model = sb.Cohort("seals-simulated", {"n_start": "LogNormal(median=400, sigma=0.3)"}, random_pregnancy=True)
    fit = short(model)
    found = failed(fit.support_verdict.findings)
    assert fit.support == "unsupported" and "puts n_start" in found["outside the priors"].reason
    assert "process errors" in failed(impossible_findings(altered(fit, pregnancy_innovation=zigzag(1000))))


def test_a_crabs_catch_in_tonnes_is_set_against_its_legal_biomass():
    model = sb.Crab("crab-simulated")
    landmarks = model.landmarks()
    catch = pd.read_csv(shipped("crab-simulated/catch.csv"), comment="#").set_index("year")["catch"]
    np.testing.assert_allclose(landmarks.catch, catch.reindex(model.coords["year"]))
    assert model.quantities[landmarks.stock].unit == "t"


def test_a_slight_catch_may_be_real():
    steady = pd.DataFrame({"year": range(2001, 2011), "catch": 12, "abundance": 50_000.0})

    def support(table):
        findings = sb.SSRA(table, {"sigma_obs": 0.1}).fit("sir", seed=1).support_verdict.findings
        return next(each.support for each in findings if each.check == "vanishing catch")

    assert support(steady) == "weak"
    assert support(steady.assign(catch=12.345)) == "unsupported"
    assert support(steady.rename(columns={"catch": "catch (t)", "abundance": "abundance (t)"})) == "supported"


def test_a_vague_prior_on_catchability_is_no_fault():
    assert not failed(impossible_findings(short(sb.Production(fished_down(), config="jabba"))))


def test_a_hook_that_fails_costs_only_its_own_checks(monkeypatch):
    fit = saved("production")
    monkeypatch.setattr(type(fit.model), "standardised_errors", lambda self, draws: 1 / 0)
    findings = judge_support(fit).findings
    assert "beyond capacity" in {each.check for each in findings}
    for check in ("process errors", "firm prior"):
        assert failed(findings)[check].support == "weak" and "ZeroDivisionError" in failed(findings)[check].reason


def test_a_model_that_names_no_landmarks_is_checked_against_its_priors_alone():
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("mean", 0, 0.1), 0.1, observed=np.linspace(4.9, 5.1, 10))
    findings = judge_support(sb.fit_pymc(graph, "nuts", seed=1, draws=150, tune=200, max_attempts=1)).findings
    assert failed(findings)["outside the priors"].support == "unsupported"
    assert not {"firm prior", "beyond capacity", "process errors"} & {each.check for each in findings}


# Firm priors.


def hangs_on(fit):
    (finding,) = firm_prior_findings(fit)
    assert finding.support == ("weak" if finding.reason else "supported") and "could not" not in finding.reason
    return finding.reason


def test_a_firm_share_of_squirrels_taken_is_weak():
    firm = {"share_taken": "Beta(30, 70)"}
    assert "share_taken ~ Beta(30, 70)" in hangs_on(fit := short(sb.Squirrel(SQUIRRELS, firm)))
    assert "firm prior" in failed(fit.support_verdict.findings)


def test_a_firm_survival_of_fur_seals_is_weak():
    fit = short(sb.FurSeal("tyuleniy-simulated", {"bachelor_level": "Beta(300, 100)"}, end_year=1980))
    assert "bachelor_level" in hangs_on(fit)


@pytest.mark.parametrize("family", [sb.SSRA, sb.Production, Logistic])
def test_a_fixed_capacity_is_weak_only_where_the_data_say_nothing_of_it(family):
    flat = fished_down().assign(catch=100.0, index=np.random.default_rng(2).lognormal(0, 0.1, 30))
    assert "K = 8000" in hangs_on(short(family(flat, {"K": 8000})))
    assert not hangs_on(short(family(fished_down("abundance"), {"K": 8000, "r": "LogNormal(median=0.5, sigma=0.6)"})))


def test_a_firm_capacity_a_thousand_times_too_large_is_not_supported():
    assert "K ~" in hangs_on(short(sb.Production(fished_down(), {"K": "LogNormal(median=8e6, sigma=0.3)"})))


def test_data_that_the_user_adds_can_test_a_prior():
    def counted(graph):
        pm.LogNormal("count", np.log(graph["stock"][10]), 0.05, observed=7700.0)

    flat = fished_down().assign(catch=100.0, index=np.random.default_rng(2).lognormal(0, 0.1, 30))
    assert not hangs_on(short(sb.SSRA(flat, {"K": "LogNormal(median=8000, sigma=0.1)"}).extend(counted)))


@pytest.mark.parametrize(
    "given", [{"priors": {"r": "LogNormal(median=0.3, sigma=0.4)"}}, {"resilience": "medium"}, {"config": "spict"}]
)
def test_an_ordinary_informative_prior_is_not_firm(given):
    assert not firm_priors(sb.Production(fished_down(), **given))


def test_lifting_a_prior_in_the_linear_model_gives_the_spread_of_a_refit():
    model = sb.SSRA(fished_down(), {"r": 0.4, "sigma_obs": 0.1})
    fit, refit = model.fit(seed=1), sb.SSRA(fished_down(), {"sigma_obs": 0.1}).fit(seed=1)
    line = linearised(fit, 0, firm_priors(model))
    # The error of each observation is estimated from replicates, and the model is not quite linear.
    assert line.headline_sd("msy", []) == pytest.approx(np.log(fit["msy"]).std(), rel=0.25)
    assert line.headline_sd("msy", ["r"]) == pytest.approx(np.log(refit["msy"]).std(), rel=0.25)
    assert np.log(refit["msy"]).std() > 2 * np.log(fit["msy"]).std()
