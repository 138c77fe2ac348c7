"""The PyMC model against plain loops and SciPy's densities."""

from math import exp, lgamma, log

import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stockbayes as sb
from catch_at_age.small_stock import a_draw, small_stock
from checks import log_density_by_pymc
from stockbayes.catch_at_age import recruitment

YEARS, AGES = range(2013, 2021), range(5)
FORMS = {
    "default": {},
    "shared": {
        **{"f_ages": ("1-2", "4-5"), "sigma_f_ages": "1-2", "sigma_n_ages": "5", "q_ages": "trawl:2-4"},
        **{"sigma_obs_ages": "catch:1 & trawl:1", "f_correlation": "equal", "recruitment": "mean"},
    },
    "correlated": {"correlated_ages": ("catch", "trawl:1-3"), "survey_plus_groups": "trawl", "recruitment": "ricker"},
    "heavy": {"heavy_tails": "catch:0.1", "f_correlation": "none", "plus_group": False, "recruitment": "hockey-stick"},
    "separable": {"config": "separable", "selectivity_blocks": 2017, "recruitment": "beverton-holt"},
    "logistic": {"config": "separable", "selectivity": "logistic", "errors": "multinomial"},
}


def of_age(model, p, name, dim, age, fleet=""):
    """The element whose label names this age, read from the label's text."""
    for label, value in zip(model.coords[dim], p[name], strict=True):
        for part in label.split(" & "):
            own, _, span = part.partition(":") if fleet else ("", "", part)
            ends = [int(each) for each in span.split("-")] if span else [-9, 99]
            if own == fleet and ends[0] <= age <= ends[-1]:
                return value
    raise AssertionError((name, fleet, age))


def plain_f(model, p):
    walked, ages = np.vstack([p["f_start"], np.exp(p["log_f"])]), model.ages
    if model.options.fishing == "walk":
        return np.array([[of_age(model, {"f": row}, "f", "f_group", age) for age in ages] for row in walked])
    if model.options.selectivity == "logistic":
        shapes = [1 / (1 + 19 ** -((ages - p["age_50"][0]) / p["age_50_to_95"][0]))] * len(YEARS)
    else:
        blocks = [[first, second, third, 1, 1] for first, second, third in p["selectivity_ratio"].reshape(2, 3)]
        shapes = np.array([blocks[year >= 2017] for year in YEARS])
    return np.array([level[0] * shape / shape[2:4].mean() for level, shape in zip(walked, shapes, strict=True)])


def plain_curve(model, p, last, parents):
    form, b = model.options.recruitment, model.biology
    if form in {"walk", "mean"}:
        return last if form == "walk" else p["median_recruits"]
    if form == "hockey-stick":
        return p["median_recruits"] * recruitment.hockey_stick(parents / p["ssb_break"])
    alive, per_recruit = 1.0, 0.0
    for age in range(400):
        m, mature, weight = (each[:, min(age, 4)].mean() for each in (p["m_scale"] * b.m, b.maturity, b.stock_weight))
        per_recruit += alive * exp(-0.35 * m) * mature * weight
        alive *= exp(-m)
    h, unfished = p["steepness"], p["r0"] * per_recruit
    if form == "ricker":
        return parents / per_recruit * (5 * h) ** (1.25 * (1 - parents / unfished))
    return parents / (unfished * (1 - h) / (4 * h * p["r0"]) + parents * (5 * h - 1) / (4 * h * p["r0"]))


def plain_stock(model, p):
    """F, M, N, SSB, and the log density of the states."""
    b, f, options = model.biology, plain_f(model, p), model.options
    m, n, ssb, density = p["m_scale"] * b.m, np.zeros((len(YEARS), 5)), np.zeros(len(YEARS)), 0.0
    n[0] = p["n_start"]
    for t in range(len(YEARS)):
        if t:
            lived = n[t - 1] * np.exp(-f[t - 1] - m[t - 1])
            n[t, 1:] = [*lived[:3], lived[3] + options.plus_group * lived[4]]
            for a in AGES[1:] if options.survival_error else ():
                sd = of_age(model, p, "sigma_n", "survival_group", model.ages[a])
                density += stats.norm.logpdf(p["log_n"][t - 1, a], log(n[t, a]), sd)
            n[t, : p["log_n"].shape[1]] = np.exp(p["log_n"][t - 1])
        for a in AGES:
            ssb[t] += n[t, a] * exp(-0.2 * f[t, a] - 0.35 * m[t, a]) * b.maturity[t, a] * b.stock_weight[t, a]
        if t:
            median = plain_curve(model, p, n[t - 1, 0], ssb[max(t - model.ages[0], 0)])
            density += stats.norm.logpdf(log(n[t, 0]), log(median), p["sigma_r"])
    steps = np.diff(np.vstack([np.log(p["f_start"]), p["log_f"]]), axis=0)
    apart = np.abs(np.subtract.outer(*[np.arange(steps.shape[1])] * 2))
    correlation = p.get("rho_f", 0.0) ** (apart.clip(max=1) if options.f_correlation == "equal" else apart)
    sd = p["sigma_f"]
    if len(sd) > 1:
        sd = np.array([of_age(model, p, "sigma_f", "f_step_group", int(each[0])) for each in model.coords["f_group"]])
    density += stats.multivariate_normal(cov=correlation * np.outer(sd, sd)).logpdf(steps).sum()
    return f, m, n, ssb, density


def plain_value(model, p, stock, row):
    (f, m, n, ssb), b, t = stock, model.biology, row.year - YEARS[0]
    caught, alive = n[t] * f[t] / (f[t] + m[t]) * (1 - np.exp(-f[t] - m[t])), n[t] * np.exp(-(f + m)[t] * row.timing)
    a = int(row.age - model.ages[0]) if row.kind == "at_age" else None
    if row.fleet == "catch":
        return caught @ b.catch_weight[t] if a is None else caught[a]
    q = of_age(model, p, "q", "catchability", -1 if a is None else row.age, row.fleet)
    if a is not None:
        return q * (alive[3:].sum() if a == 3 and row.fleet in model.options.survey_plus_groups else alive[a])
    fishable = alive * f[t] / f[t, 2:4].mean() @ b.catch_weight[t]
    return q * {"ssb": ssb[t], "biomass": alive @ b.stock_weight[t], "fishable": fishable}[row.kind]


def plain_likelihood(model, p, stock):
    options, total = model.options, 0.0
    for (fleet, year), rows in model.inputs.tables["observations"].groupby(["fleet", "year"]):
        is_sample = options.errors != "lognormal" and len(rows) > 1
        rows = rows if is_sample else rows[rows["value"] > 0]
        if rows.empty:
            continue
        seen, ages = rows["value"].to_numpy(), rows["age"].fillna(-1).to_numpy()
        expected = np.array([plain_value(model, p, stock, row) for row in rows.itertuples()])
        name = "total catch" if fleet == "catch" and (is_sample or ages[0] < 0) else fleet
        sd = np.array([of_age(model, p, "sigma_obs", "error", age, name) for age in ages])
        if is_sample:
            weights = model.biology.catch_weight[year - YEARS[0]] if fleet == "catch" else np.ones(len(rows))
            total += stats.lognorm(sd[0], scale=expected @ weights).logpdf(seen @ weights)
            counts, shares = 100 * seen / seen.sum(), 0.999 * expected / expected.sum() + 0.001 / len(rows)
            total += lgamma(101) - sum(lgamma(count + 1) for count in counts)
            if options.errors == "multinomial":
                total += counts @ np.log(shares)
            else:
                alpha = 100 * p["theta"][model.coords["sampled_fleet"].index(fleet)] * shares
                total += stats.dirichlet.logpdf(shares, alpha) - stats.dirichlet.logpdf(shares, alpha + counts)
                total += counts @ np.log(shares)
            continue
        errors, correlation = np.log(seen / expected), np.eye(len(rows))
        if options.correlated_ages and len(rows) > 1:
            rho, is_tied = p["rho_obs"][int(fleet == "trawl")], ages <= (3 if fleet == "trawl" else 5)
            correlation = np.where(np.outer(is_tied, is_tied), rho ** np.abs(ages[:, None] - ages), correlation)
        if options.heavy_tails and fleet == "catch":
            total += np.log(0.9 * stats.norm.pdf(errors, 0, sd) + 0.1 * stats.t.pdf(errors, 3, 0, sd)).sum()
        else:
            total += stats.multivariate_normal(cov=correlation * np.outer(sd, sd)).logpdf(errors)
        total -= np.log(seen).sum()
    return total


def model_of(form, first_age=1):
    priors, fbar = {"m_scale": "LogNormal(0.2, 0.2)"}, f"{first_age + 2}-{first_age + 3}"
    return sb.CatchAtAge(small_stock(first_age), priors, fbar_ages=fbar, **FORMS.get(form, {"recruitment": form}))


CASES = [*((form, 1) for form in FORMS), ("beverton-holt", 0), ("ricker", 3)]


@pytest.mark.parametrize(("form", "first_age"), CASES)
def test_the_density_and_outputs_are_those_of_plain_loops(form, first_age):
    model = model_of(form, first_age)
    draw = a_draw(model)
    p = {name: values[0] for name, values in draw.items()}
    *stock, of_states = plain_stock(model, p)
    of_data, found = plain_likelihood(model, p, stock), model.complete(draw)
    for name, values in zip(("f", "numbers", "ssb"), (stock[0], *stock[2:]), strict=True):
        np.testing.assert_allclose(found[name][0], values, rtol=1e-10)
    assert found["fbar_final"][0] == pytest.approx(stock[0][-2, 2:4].mean())
    assert model.log_likelihood(draw).sum() == pytest.approx(of_data, rel=1e-9)
    by_pymc = log_density_by_pymc(model.pymc)({each.name: p[each.name] for each in model.pymc.free_RVs})
    assert by_pymc == pytest.approx(of_states + of_data + model.priors.log_density(draw)[0], abs=1e-5)


@pytest.mark.parametrize(("form", "first_age"), CASES)
def test_states_are_drawn_as_their_density_says(form, first_age):
    """Their errors, as the density works them out, are independent standard normal numbers."""
    model, size = model_of(form, first_age), 2000
    fixed = {name: each.repeat(size, axis=0) for name, each in a_draw(model).items() if name in model.priors.parameters}
    draws = model.evaluation.with_latent(fixed, size, np.random.default_rng(1))
    errors = np.hstack([each.reshape(size, -1) for each in model.standardised_errors(draws).values()])
    moments = errors.T @ errors / size - np.eye(errors.shape[1])
    assert np.abs(errors.mean(axis=0)).max() < 4.5 / size**0.5 and np.abs(moments).max() < 4.5 * (2 / size) ** 0.5


def test_an_intervention_on_f_reaches_the_survivors():
    model = model_of("separable")
    held = {name: values[0] for name, values in a_draw(model).items() if name != "m_scale"}
    closed = pm.do(model.pymc, held | {"f": np.zeros((len(YEARS), 5)), "m_scale": 1.0})
    numbers = pm.draw(closed["numbers"], mode="FAST_COMPILE")
    np.testing.assert_allclose(numbers[1:, 1], numbers[:-1, 0] * np.exp(-model.biology.m[:-1, 0]))


def test_replicates_have_the_correlations_and_the_tails_that_were_asked_for():
    size, rng = 20_000, np.random.default_rng(1)

    def errors(form, fleet, year):
        model = model_of(form)
        draws = {name: each.repeat(size, axis=0) for name, each in a_draw(model).items()}
        rows = model.observations.query("fleet == @fleet and year == @year").index
        sd = draws["sigma_obs"][0, model.coords["error"].index(fleet)]
        return np.log(model.predict(draws, rng) / model.expected(draws))[:, rows] / sd, draws

    found, draws = errors("correlated", "trawl", 2017)  # Age 2 is missing, and age 4 is not tied.
    across_the_gap = draws["rho_obs"][0, 1] ** 2
    expected = [[1, across_the_gap, 0], [across_the_gap, 1, 0], [0, 0, 1]]
    np.testing.assert_allclose(np.cov(found.T), expected, atol=4 * (2 / size) ** 0.5)
    found, _ = errors("heavy", "catch", 2013)
    beyond = 2 * (0.9 * stats.norm.sf(4) + 0.1 * stats.t.sf(4, 3))
    assert (np.abs(found) > 4).mean() == pytest.approx(beyond, abs=4 * (beyond / found.size) ** 0.5)


@given(st.floats(0.21, 0.99))
def test_steepness_is_the_share_of_recruits_at_a_fifth_of_the_unfished_stock(steepness):
    for curve in (recruitment.beverton_holt, recruitment.ricker):
        assert [curve(share, steepness) for share in (0, 0.2, 1)] == pytest.approx([0, steepness, 1])


def test_the_hockey_stick_is_within_its_rounding_of_the_sharp_one():
    shares = np.linspace(0, 50, 5001)
    assert np.abs(recruitment.hockey_stick(shares) - shares.clip(max=1)).max() < 0.05
    assert recruitment.hockey_stick(np.array([0, 1e9])) == pytest.approx([0, 1], abs=1e-6)
