"""The commonest priors, from special functions, since importing ``scipy.stats`` takes as long as a small fit does.

Within its support each answers as SciPy's frozen distribution does, and it draws the same numbers from a generator.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from stockbayes.core.densities import normal_log_density
from stockbayes.core.types import Array

type _Function = Callable[[Array], Array]


@dataclass(frozen=True)
class ClosedForm:
    cdf: _Function
    sf: _Function
    ppf: _Function
    isf: _Function
    logpdf: _Function
    #: Takes ``size`` and ``random_state``. Without it, draws are the quantiles of uniform ones.
    rvs: Callable[..., Array] | None = None

    def mapped(self, forward: _Function, inverse: _Function, log_slope: _Function) -> "ClosedForm":
        """The distribution of an increasing function of this one. ``log_slope`` is that of the inverse."""
        return ClosedForm(
            lambda x: self.cdf(inverse(x)),
            lambda x: self.sf(inverse(x)),
            lambda p: forward(self.ppf(p)),
            lambda p: forward(self.isf(p)),
            lambda x: self.logpdf(inverse(x)) + log_slope(x),
        )


def normal(mu: float, sigma: float) -> ClosedForm:
    return ClosedForm(
        lambda x: special.ndtr((x - mu) / sigma),
        lambda x: special.ndtr((mu - x) / sigma),
        lambda p: mu + sigma * special.ndtri(p),
        lambda p: mu - sigma * special.ndtri(p),
        lambda x: normal_log_density(x, mu, sigma),
        lambda size, random_state: random_state.normal(mu, sigma, size),
    )


def log_normal(mu: float, sigma: float) -> ClosedForm:
    form = normal(mu, sigma).mapped(np.exp, np.log, lambda x: -np.log(x))
    return replace(form, rvs=lambda size, random_state: random_state.lognormal(mu, sigma, size))


def logit_normal(mu: float, sigma: float) -> ClosedForm:
    return normal(mu, sigma).mapped(special.expit, special.logit, lambda x: -np.log(x * (1 - x)))


def half_normal(sigma: float) -> ClosedForm:
    whole, width = normal(0, sigma), sigma * math.sqrt(2)
    return ClosedForm(
        lambda x: special.erf(x / width),
        lambda x: special.erfc(x / width),
        lambda p: width * special.erfinv(p),
        lambda p: width * special.erfcinv(p),
        lambda x: whole.logpdf(x) + math.log(2),
        lambda size, random_state: np.abs(random_state.normal(0, sigma, size)),
    )


def uniform(lower: float, upper: float) -> ClosedForm:
    width = upper - lower
    return ClosedForm(
        lambda x: (x - lower) / width,
        lambda x: (upper - x) / width,
        lambda p: lower + p * width,
        lambda p: upper - p * width,
        lambda x: np.full(np.shape(x), -math.log(width)),
    )


def beta(a: float, b: float) -> ClosedForm:
    return ClosedForm(
        lambda x: special.betainc(a, b, x),
        lambda x: special.betaincc(a, b, x),
        lambda p: special.betaincinv(a, b, p),
        lambda p: special.betainccinv(a, b, p),
        lambda x: special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b),
        lambda size, random_state: random_state.beta(a, b, size),
    )


def gamma(shape: float, rate: float) -> ClosedForm:
    return ClosedForm(
        lambda x: special.gammainc(shape, rate * x),
        lambda x: special.gammaincc(shape, rate * x),
        lambda p: special.gammaincinv(shape, p) / rate,
        lambda p: special.gammainccinv(shape, p) / rate,
        lambda x: special.xlogy(shape - 1, rate * x) - rate * x + math.log(rate) - math.lgamma(shape),
        lambda size, random_state: random_state.gamma(shape, 1 / rate, size),
    )


def inverse_gamma(shape: float, rate: float) -> ClosedForm:
    """The reciprocal of a gamma variable."""
    of = gamma(shape, rate)
    return ClosedForm(
        lambda x: of.sf(1 / x),
        lambda x: of.cdf(1 / x),
        lambda p: 1 / of.isf(p),
        lambda p: 1 / of.ppf(p),
        lambda x: of.logpdf(1 / x) - 2 * np.log(x),
    )


def root_inverse_gamma(shape: float, rate: float) -> ClosedForm:
    """A standard deviation whose precision is Gamma(shape, rate), as BUGS and JAGS models write it."""
    return inverse_gamma(shape, rate).mapped(np.sqrt, np.square, lambda x: np.log(2 * x))
