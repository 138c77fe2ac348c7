"""The scalar operations that a tape can hold, each with its value and its slopes.

A formula takes ``m``, which has the C library's functions and ``where``, then the arguments a and b. The slopes also
take the result, y. An operation of one argument ignores b.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Operation(NamedTuple):
    #: The same in NumPy, for arguments that are already known.
    known: Callable[..., Any]
    value: Callable[..., Any]
    #: In a and, if it has one, in b. None for a step function.
    slopes: Callable[..., tuple[Any, ...]] | None = None


def _unary(known: Callable[..., Any], value: str | Callable[..., Any], slope: Callable[..., Any] | None) -> Operation:
    """``value`` is a formula, or the name of a function of the C library."""
    return Operation(
        lambda a, _: known(a),
        lambda m, a, _: getattr(m, value)(a) if isinstance(value, str) else value(m, a),
        (lambda m, a, _, y: (slope(m, a, y),)) if slope else None,
    )


def _digamma(m: Any, x: Any) -> Any:
    """For x > 0: six steps of the recurrence, then the asymptotic series (Abramowitz & Stegun, 6.3.5 and 6.3.18)."""
    pair, inverse = x * (x + 5), 1 / (x + 6)
    shift, s = (2 * x + 5) * (1 / pair + 1 / (pair + 4) + 1 / (pair + 6)), inverse * inverse
    return m.log(x + 6) - inverse / 2 - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132)))) - shift


def _erfcx(m: Any, x: Any) -> Any:
    """Beyond 25 the two factors overflow, and the asymptotic series is exact (Abramowitz & Stegun, 7.1.23)."""
    s = 1 / (2 * x * x)
    series = (1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))) / (x * np.sqrt(np.pi))
    return m.where(x < 25, m.exp(x * x) * m.erfc(x), series)


def _power_slopes(m: Any, a: Any, b: Any, y: Any) -> tuple[Any, Any]:
    """As in PyTensor, a power of zero does not change with the exponent."""
    return b * m.pow(a, b - 1), m.where(m.equal(a, 0), 0, y * m.log(a))


def _either(m: Any, first: Any) -> tuple[Any, Any]:
    return m.where(first, 1, 0), m.where(first, 0, 1)


_ERF_SLOPE = 2 / np.sqrt(np.pi)

OPERATIONS = {
    "divide": Operation(np.divide, lambda m, a, b: a / b, lambda m, a, b, y: (1 / b, -y / b)),
    "power": Operation(np.power, lambda m, a, b: m.pow(a, b), _power_slopes),
    # The inner choice passes on a NaN in either argument.
    "maximum": Operation(
        np.maximum, lambda m, a, b: m.where(a >= b, a, m.where(a < b, b, a + b)), lambda m, a, b, y: _either(m, a >= b)
    ),
    "minimum": Operation(
        np.minimum, lambda m, a, b: m.where(a <= b, a, m.where(a > b, b, a + b)), lambda m, a, b, y: _either(m, a <= b)
    ),
    # A choice between two values is the sum of one kept and the other dropped.
    "keep": Operation(
        lambda a, b: a if b else 0.0,
        lambda m, a, b: m.where(m.equal(b, 0), 0, a),
        lambda m, a, b, y: (m.where(m.equal(b, 0), 0, 1),),
    ),
    "drop": Operation(
        lambda a, b: 0.0 if b else a,
        lambda m, a, b: m.where(m.equal(b, 0), a, 0),
        lambda m, a, b, y: (m.where(m.equal(b, 0), 1, 0),),
    ),
    "less": Operation(np.less, lambda m, a, b: m.where(a < b, 1, 0)),
    "less_equal": Operation(np.less_equal, lambda m, a, b: m.where(a <= b, 1, 0)),
    "equal": Operation(np.equal, lambda m, a, b: m.where(m.equal(a, b), 1, 0)),
    "floor": _unary(np.floor, "floor", None),
    "exp": _unary(np.exp, "exp", lambda m, a, y: y),
    "expm1": _unary(np.expm1, "expm1", lambda m, a, y: y + 1),
    "log": _unary(np.log, "log", lambda m, a, y: 1 / a),
    "log1p": _unary(np.log1p, "log1p", lambda m, a, y: 1 / (1 + a)),
    "sqrt": _unary(np.sqrt, "sqrt", lambda m, a, y: 0.5 / y),
    "sin": _unary(np.sin, "sin", lambda m, a, y: m.cos(a)),
    "cos": _unary(np.cos, "cos", lambda m, a, y: -m.sin(a)),
    "tanh": _unary(np.tanh, "tanh", lambda m, a, y: 1 - y * y),
    "arctan": _unary(np.arctan, "atan", lambda m, a, y: 1 / (1 + a * a)),
    "erf": _unary(special.erf, "erf", lambda m, a, y: _ERF_SLOPE * m.exp(-a * a)),
    "erfc": _unary(special.erfc, "erfc", lambda m, a, y: -_ERF_SLOPE * m.exp(-a * a)),
    "erfcx": _unary(special.erfcx, _erfcx, lambda m, a, y: 2 * a * y - _ERF_SLOPE),
    "gammaln": _unary(special.gammaln, "lgamma", lambda m, a, y: _digamma(m, a)),
    "sigmoid": _unary(special.expit, lambda m, a: 1 / (1 + m.exp(-a)), lambda m, a, y: y * (1 - y)),
    "softplus": _unary(
        special.softplus,
        lambda m, a: m.where(a > 36, a, m.log1p(m.exp(a))),
        lambda m, a, y: 1 / (1 + m.exp(-a)),
    ),
}

#: Nine in ten operations are sums and products. Each becomes terms that add a product into one slot; ``scaled`` is a
#: product whose second factor is a constant.
PRODUCT, SCALED = 0, 1
CODES = {name: code for code, name in enumerate(OPERATIONS, start=2)}
