"""The distributions a prior may take, in PreliZ's names and parameter order. RootInverseGamma is our own.

PreliZ compiles each method on first use, which takes seconds, so SciPy does the numerical work.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

INF = math.inf


@dataclass(frozen=True)
class Distribution:
    """How one kind of distribution is written, checked and evaluated."""

    parameters: tuple[str, ...]
    positive: tuple[str, ...]
    support: Callable[..., tuple[float, float]]
    #: From the parameters, the frozen SciPy distribution.
    frozen: Callable[..., Any]


def _scipy(make: Callable[..., Any]) -> Callable[..., Any]:
    """``make`` is given ``scipy.stats``, which is imported on use, since checking an input seldom needs it."""
    return lambda *parameters: make(resolve_name("scipy.stats"), *parameters)


def _real(*_: float) -> tuple[float, float]:
    return -INF, INF


def _positive(*_: float) -> tuple[float, float]:
    return 0.0, INF


def _unit(*_: float) -> tuple[float, float]:
    return 0.0, 1.0


def _ends(*parameters: float) -> tuple[float, float]:
    return parameters[0], parameters[-1]


_LOCATION_SCALE = ("mu", "sigma"), ("sigma",)
_TWO_SHAPES = ("alpha", "beta"), ("alpha", "beta")

DISTRIBUTIONS: dict[str, Distribution] = {
    "Normal": Distribution(*_LOCATION_SCALE, _real, _scipy(lambda s, *p: s.norm(*p))),
    "LogNormal": Distribution(
        *_LOCATION_SCALE, _positive, _scipy(lambda s, mu, sigma: s.lognorm(sigma, scale=math.exp(mu)))
    ),
    # Johnson's SB(a, b) is the x for which a + b logit(x) is standard normal.
    "LogitNormal": Distribution(
        *_LOCATION_SCALE, _unit, _scipy(lambda s, mu, sigma: s.johnsonsb(-mu / sigma, 1 / sigma))
    ),
    "HalfNormal": Distribution(("sigma",), ("sigma",), _positive, _scipy(lambda s, sigma: s.halfnorm(scale=sigma))),
    "Uniform": Distribution(
        ("lower", "upper"), (), _ends, _scipy(lambda s, lower, upper: s.uniform(lower, upper - lower))
    ),
    "Triangular": Distribution(
        ("lower", "c", "upper"),
        (),
        _ends,
        _scipy(lambda s, lower, c, upper: s.triang((c - lower) / (upper - lower), lower, upper - lower)),
    ),
    "Beta": Distribution(*_TWO_SHAPES, _unit, _scipy(lambda s, *p: s.beta(*p))),
    "Gamma": Distribution(*_TWO_SHAPES, _positive, _scipy(lambda s, alpha, beta: s.gamma(alpha, scale=1 / beta))),
    "InverseGamma": Distribution(*_TWO_SHAPES, _positive, _scipy(lambda s, alpha, beta: s.invgamma(alpha, scale=beta))),
    # A standard deviation whose precision is Gamma(alpha, beta), as BUGS and JAGS models write it.
    "RootInverseGamma": Distribution(
        *_TWO_SHAPES, _positive, _scipy(lambda s, alpha, beta: s.gengamma(alpha, -2, scale=math.sqrt(beta)))
    ),
    "Weibull": Distribution(*_TWO_SHAPES, _positive, _scipy(lambda s, alpha, beta: s.weibull_min(alpha, scale=beta))),
    "Exponential": Distribution(("lam",), ("lam",), _positive, _scipy(lambda s, lam: s.expon(scale=1 / lam))),
    "Wald": Distribution(
        ("mu", "lam"), ("mu", "lam"), _positive, _scipy(lambda s, mu, lam: s.invgauss(mu / lam, scale=lam))
    ),
    "Pareto": Distribution(
        ("alpha", "m"), ("alpha", "m"), lambda _, m: (m, INF), _scipy(lambda s, alpha, m: s.pareto(alpha, scale=m))
    ),
    "StudentT": Distribution(("nu", "mu", "sigma"), ("nu", "sigma"), _real, _scipy(lambda s, *p: s.t(*p))),
    "Cauchy": Distribution(("alpha", "beta"), ("beta",), _real, _scipy(lambda s, *p: s.cauchy(*p))),
    "HalfCauchy": Distribution(("beta",), ("beta",), _positive, _scipy(lambda s, beta: s.halfcauchy(scale=beta))),
    "Laplace": Distribution(("mu", "b"), ("b",), _real, _scipy(lambda s, *p: s.laplace(*p))),
    "Logistic": Distribution(("mu", "s"), ("s",), _real, _scipy(lambda s, *p: s.logistic(*p))),
    "Gumbel": Distribution(("mu", "beta"), ("beta",), _real, _scipy(lambda s, *p: s.gumbel_r(*p))),
}
