import numpy as np
import preliz as pz
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from stockbayes import InputError
from stockbayes.priors.distributions import DISTRIBUTIONS
from stockbayes.priors.graph import add_parameter
from stockbayes.priors.parameters import Parameter, Priors
from stockbayes.priors.parser import parse_prior
from stockbayes.priors.prior import Prior

EXAMPLES = {kind: (0.7, 1.6, 2.9)[: len(each.parameters)] for kind, each in DISTRIBUTIONS.items()}


@pytest.mark.parametrize("kind", [kind for kind in DISTRIBUTIONS if kind != "RootInverseGamma"])
def test_each_kind_means_the_same_in_scipy_pymc_and_preliz(kind):
    prior = Prior(kind, EXAMPLES[kind])
    points = prior.quantile([0.1, 0.5, 0.9])
    named = dict(zip(DISTRIBUTIONS[kind].parameters, EXAMPLES[kind], strict=True))
    in_pymc = pm.logp(getattr(pm, kind).dist(**named), points).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(prior.log_density(points), in_pymc, rtol=1e-6)
    np.testing.assert_allclose(prior.cdf(points), [0.1, 0.5, 0.9])
    assert prior.median == pytest.approx(points[1])
    assert parse_prior(getattr(pz, kind)(*EXAMPLES[kind])) == prior


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (0.3, Prior("Fixed", (0.3,))),
        (" 1e6 ", Prior("Fixed", (1e6,))),
        ("pz.normal(mu=-1, sigma=2)", Prior("Normal", (-1, 2))),
        ("LogNormal(median=1, sigma=0.5)", Prior("LogNormal", (0, 0.5))),
        ("LogNormal(log(1), 0.5)", Prior("LogNormal", (0, 0.5))),
        ("Gamma(mu=2, sigma=1)", Prior("Gamma", (4, 2))),
        ("TruncatedNormal(1, 2, lower=0)", Prior("Normal", (1, 2), lower=0)),
        (pz.Truncated(pz.Gamma(2, 3), upper=1), Prior("Gamma", (2, 3), upper=1)),
        (pz.HalfStudentT(3, 2), Prior("StudentT", (3, 0, 2), lower=0)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ways_to_write_a_prior(spec, expected):
    assert parse_prior(spec) == expected


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("Normal(0,09, 0,018)", "decimal points"),
        ("Normal(1)", "takes"),
        ("Normal(1, -1)", "above zero"),
        ("Uniform(2, 1)", "lower limit"),
        ("Norml(0, 1)", "Did you mean 'Normal'"),
        ("LogNormal(5000, 1)", "logarithm of the median"),
        ("nan", "not a number"),
        (True, "not a prior"),
    ],
)
def test_bad_priors_are_explained(spec, message):
    with pytest.raises(InputError, match=message):
        parse_prior(spec)


def test_text_is_never_evaluated(tmp_path):
    with pytest.raises(InputError):
        parse_prior(f"Normal(open({str(tmp_path / 'made')!r}, 'w').write('x'), 1)")
    assert not list(tmp_path.iterdir())


@given(st.text(alphabet="Normal(), =-.019eTruncated", max_size=30))
def test_any_text_gives_a_prior_or_an_input_error(text):
    try:
        prior = parse_prior(text)
    except InputError as error:
        assert str(error)
    else:
        assert parse_prior(prior.text()) == prior


@given(st.floats(-50, 50), st.floats(1e-6, 50), st.floats(0.001, 10))
def test_saved_text_is_exact(mu, sigma, lower):
    prior = Prior("LogNormal", (mu, sigma)).within(lower, np.inf)
    assert parse_prior(prior.text()) == prior


@pytest.mark.parametrize("lower", [-1.0, 9.0])
def test_truncation_renormalises_even_far_in_the_tail(lower):
    prior = Prior("Normal", (0, 1), lower=lower)
    assert integrate.quad(lambda x: np.exp(prior.log_density(x)), lower, lower + 10)[0] == pytest.approx(1)
    assert stats.kstest(prior.draw(4000, np.random.default_rng(1)), stats.truncnorm(lower, np.inf).cdf).pvalue > 1e-3


@pytest.mark.parametrize("text", ["Normal(0, 1)", "Gamma(2, 3)", "Uniform(2, 5)", "TruncatedNormal(0, 1, upper=1)"])
def test_the_unbounded_scale_keeps_all_the_mass(text):
    prior = parse_prior(text)
    positions = np.linspace(-30, 30, 20001)
    values, log_slopes = prior.from_unbounded(positions)
    assert np.trapezoid(np.exp(prior.log_density(values) + log_slopes), positions) == pytest.approx(1, rel=1e-6)
    assert prior.to_unbounded(values[10100]) == pytest.approx(positions[10100])


def test_a_root_inverse_gamma_has_a_gamma_precision():
    prior = parse_prior("RootInverseGamma(4, 0.01)")
    assert stats.kstest(prior.draw(4000, np.random.default_rng(1)) ** -2, stats.gamma(4, scale=100).cdf).pvalue > 1e-3
    assert integrate.quad(lambda x: np.exp(prior.log_density(x)), 0, prior.median)[0] == pytest.approx(0.5)


@pytest.mark.parametrize("kind", DISTRIBUTIONS)
def test_draws_follow_the_integral_of_the_density(kind):
    prior = Prior(kind, EXAMPLES[kind])
    low, high = prior.quantile([0.2, 0.7])
    assert integrate.quad(lambda x: np.exp(prior.log_density(x)), low, high)[0] == pytest.approx(0.5)
    assert stats.kstest(prior.draw(2000, np.random.default_rng(1)), prior.cdf).pvalue > 1e-3


def test_the_vague_precision_prior_of_bugs_keeps_its_tails():
    prior, sds = parse_prior("RootInverseGamma(0.001, 0.001)"), np.array([0.01, 0.2, 50, 1e100])
    precision = stats.gamma(0.001, scale=1000)
    np.testing.assert_allclose(prior.cdf(sds), precision.sf(sds**-2))
    np.testing.assert_allclose(prior.log_density(sds), precision.logpdf(sds**-2) + np.log(2) - 3 * np.log(sds))
    np.testing.assert_allclose(prior.quantile(prior.cdf(sds)), sds, rtol=1e-6)


def three_catchabilities(given):
    return Priors([Parameter("q", "", "", "Gamma(2, 1)", dim="index")], {"index": ["a", "b", "c"]}, given)


def test_elements_of_one_parameter_can_differ_in_kind():
    priors = three_catchabilities({"q[b]": 7, "q[c]": "Uniform(100, 100.001)"})
    with pm.Model(coords={"index": ["a", "b", "c"]}):
        q = add_parameter(priors, "q")
    drawn = pm.draw(q, random_seed=1, mode="FAST_COMPILE")
    assert drawn[0] < 20
    assert drawn[1:] == pytest.approx([7, 100], abs=0.01)
    assert three_catchabilities({"q": "Normal(1, 1)"})["q[c]"].support == (0, np.inf)


def test_unknown_names_and_impossible_values_are_refused():
    with pytest.raises(InputError, match=r"Unknown prior name 'q\[d\]'.*q\[a\]"):
        three_catchabilities({"q[d]": 1})
    with pytest.raises(InputError, match="outside the parameter's range"):
        three_catchabilities({"q": "Uniform(-2, -1)"})
