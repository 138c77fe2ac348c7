"""Statistics that are written out to save importing a library, against that library."""

import subprocess
import sys

import arviz_stats
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from stockbayes.analysis import significance
from stockbayes.analysis.power_scaling import power_sensitivity
from stockbayes.core import closed_forms
from stockbayes.core.fit_record import describe_each
from stockbayes.report.style import kernel_density

FORMS = [
    (closed_forms.normal(2, 3), stats.norm(2, 3)),
    (closed_forms.log_normal(-1, 0.7), stats.lognorm(0.7, scale=np.exp(-1))),
    (closed_forms.half_normal(0.3), stats.halfnorm(scale=0.3)),
    (closed_forms.uniform(-1, 4), stats.uniform(-1, 5)),
    (closed_forms.beta(0.8, 5), stats.beta(0.8, 5)),
    (closed_forms.gamma(2.5, 4), stats.gamma(2.5, scale=0.25)),
    (closed_forms.inverse_gamma(4, 0.01), stats.invgamma(4, scale=0.01)),
]


@pytest.mark.parametrize(("own", "frozen"), FORMS)
def test_closed_forms_are_scipys(own, frozen):
    shares = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])
    for name, points in {
        "ppf": shares,
        "isf": shares,
        **dict.fromkeys(("cdf", "sf", "logpdf"), frozen.ppf(shares)),
    }.items():
        np.testing.assert_allclose(getattr(own, name)(points), getattr(frozen, name)(points), rtol=1e-8)
    if own.rvs:
        np.testing.assert_allclose(*(each.rvs(size=9, random_state=np.random.default_rng(1)) for each in (own, frozen)))


@given(st.integers(0, 1000), st.integers(6, 300), st.sampled_from([1, 3, 100]))
def test_p_values_are_those_of_scipy_and_statsmodels(seed, size, freedom):
    values, years = np.random.default_rng(seed).standard_t(freedom, size) + 0.1, np.arange(size) + 1990.0
    line = stats.linregress(years, values)
    assert significance.linear_trend(years, values) == pytest.approx((line.slope, line.pvalue))
    assert significance.student(values) == pytest.approx(stats.ttest_1samp(values, 0).pvalue)
    assert significance.ljung_box(values, 4) == pytest.approx(acorr_ljungbox(values, [4])["lb_pvalue"].item())
    assert significance.shapiro_wilk(values) == pytest.approx(stats.shapiro(values).pvalue, rel=1e-4)


@pytest.mark.parametrize(("correlation", "strength"), [(0, 1), (0.9, 1), (0.5, 40)])
def test_power_scaling_is_that_of_arviz(correlation, strength):
    draws = signal.lfilter([1], [1, -correlation], np.random.default_rng(1).normal(size=(3, 4, 500)))
    log_prior, dims = -strength * (draws[0] + 0.3 * draws[1] - 1) ** 2, ("chain", "draw")
    groups = {"posterior": {"x": (("part", *dims), draws)}, "log_prior": {"x": (dims, log_prior)}}
    tree = xr.DataTree.from_dict({name: xr.Dataset(group) for name, group in groups.items()})
    expected = arviz_stats.psense(tree, group="prior")["x"]
    np.testing.assert_allclose(power_sensitivity(draws.reshape(3, -1), log_prior.ravel()), expected, rtol=1e-4)


def test_a_kernel_density_is_scipys_reflected_at_the_ends():
    values = np.random.default_rng(1).beta(1, 3, 4000)
    width = 0.9 * min(values.std(), stats.iqr(values) / 1.34) * len(values) ** -0.2
    kernel, (grid, density) = stats.gaussian_kde(values, width / values.std(ddof=1)), kernel_density(values)
    expected = kernel(grid) + kernel(2 * values.min() - grid) + kernel(2 * values.max() - grid)
    np.testing.assert_allclose(density, expected, atol=0.005 * density.max())


def test_many_quantities_are_described_as_each_would_be():
    columns = [np.random.default_rng(1).normal(size=101), np.full(101, 0.1), np.append(np.ones(100), np.nan)]
    expected = [[each.mean(), each.std(ddof=1), *np.quantile(each, [0.025, 0.5, 0.975])] for each in columns]
    np.testing.assert_allclose(found := describe_each(columns), expected, atol=1e-15)
    assert found[1][1] == 0 and describe_each([np.array([2.0])]) == [[2, 0, 2, 2, 2]]


def test_a_fit_with_its_report_and_checks_imports_none_of_the_slow_libraries(tmp_path):
    slow = {"scipy.stats", "arviz", "arviz_stats", "statsmodels", "nutpie", "numba", "preliz", "dask"}
    script = (
        "import sys; from stockbayes.cli import main; "
        f"main(['fit', 'ssra', 'sakhalin-crab', '--check', '--seed', '1', '--out', {str(tmp_path)!r}]); "
        f"print(sorted({slow!r} & sys.modules.keys()))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines()[-1] == "[]" and (tmp_path / "checks" / "checks.html").exists()
