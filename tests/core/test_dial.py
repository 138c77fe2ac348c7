import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stockbayes.app.prior_slider import Dial
from stockbayes.priors.parameters import POSITIVE, REAL, UNIT, Parameter, Priors

PRIORS = [
    *("Normal(0.3, 0.1)", "Normal(-5, 1)", "Normal(9, 2)", "Normal(0.5, 1e-9)", "LogNormal(median=0.4, sigma=8)"),
    *("Gamma(2, 8)", "Gamma(0.001, 0.001)", "HalfCauchy(0.3)", "Beta(0.1, 0.1)", "Beta(300, 1)", "Uniform(0, 1e9)"),
    *("Truncated(LogNormal(0, 1), lower=0.2, upper=0.7)", "StudentT(1, 0, 3)", "RootInverseGamma(0.001, 0.001)"),
]


def element(spec, support):
    return Priors([Parameter("x", "", "", "Beta(2, 2)", support)], {}, {"x": spec}).elements[0]


@given(st.sampled_from(PRIORS), st.sampled_from([POSITIVE, UNIT, REAL, (-1, 1)]), st.sampled_from([0, 17, -1]))
def test_every_stop_of_the_sliders_is_a_prior_that_the_parameter_takes(spec, support, stop):
    dial = Dial.of(element(spec, support))
    centres, spreads = dial.centres(), dial.spreads()
    assert (np.diff(centres) > 0).all()
    assert (np.diff(spreads) > 0).all()
    moved = Dial.of(element(dial.prior(centres[stop], spreads[stop]).text(), support))
    assert (moved.kind, moved.centre, moved.spread) == (dial.kind, pytest.approx(centres[stop]), spreads[stop])


@pytest.mark.parametrize(
    ("spec", "support", "exact"),
    [("Gamma(5, 8)", POSITIVE, stats.gamma(5, scale=1 / 8)), ("Beta(17, 3)", UNIT, stats.beta(17, 3))],
)
def test_a_prior_of_another_kind_keeps_its_median_and_its_width(spec, support, exact):
    dial = Dial.of(element(spec, support))
    shares = stats.norm.cdf([-1, 0, 1])
    found, wanted = dial.link(dial.prior(dial.centre, dial.spread).quantile(shares)), dial.link(exact.ppf(shares))
    assert (found[1], np.ptp(found)) == pytest.approx((wanted[1], np.ptp(wanted)))


def test_a_users_cut_stays_as_the_centre_moves():
    dial = Dial.of(element("Truncated(Normal(1, 1), lower=0.5, upper=2)", POSITIVE))
    assert str(dial.prior(1.5, 0.2)) == "Truncated(Normal(1.5, 0.2), lower=0.5, upper=2)"
