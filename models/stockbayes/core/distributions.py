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
    #: From the parameters, something with the methods of a frozen SciPy distribution.
    frozen: Callable[..., Any]


def _own(name: str) -> Callable[..., Any]:
    """Imported on use, like SciPy's, since checking an input seldom needs either."""
    return lambda *parameters: resolve_name(f"stockbayes.core.closed_forms:{name}")(*parameters)


def _scipy(make: Callable[..., Any]) -> Callable[..., Any]:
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
    "Normal": Distribution(*_LOCATION_SCALE, _real, _own("normal")),
    "LogNormal": Distribution(*_LOCATION_SCALE, _positive, _own("log_normal")),
    "LogitNormal": Distribution(*_LOCATION_SCALE, _unit, _own("logit_normal")),
    "HalfNormal": Distribution(("sigma",), ("sigma",), _positive, _own("half_normal")),
    "Uniform": Distribution(("lower", "upper"), (), _ends, _own("uniform")),
    "Triangular": Distribution(
        ("lower", "c", "upper"),
        (),
        _ends,
        _scipy(lambda s, lower, c, upper: s.triang((c - lower) / (upper - lower), lower, upper - lower)),
    ),
    "Beta": Distribution(*_TWO_SHAPES, _unit, _own("beta")),
    "Gamma": Distribution(*_TWO_SHAPES, _positive, _own("gamma")),
    "InverseGamma": Distribution(*_TWO_SHAPES, _positive, _own("inverse_gamma")),
    "RootInverseGamma": Distribution(*_TWO_SHAPES, _positive, _own("root_inverse_gamma")),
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
