"""Elementary functions of a vector. The C library's take one number at a time, which would undo the gain of lanes.

Those written here are good to a few units in the last place. Each lane's result depends on that lane alone.
"""

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import and_
from typing import Any

from stockbayes._engine.machine_code import SLOT, VECTOR, WHOLE_VECTOR, Code, Value, subroutine

#: log 2 in two parts, the first so short that its whole multiples are exact (Cody & Waite 1980).
_LOG_2 = 0.693359375, -2.1219444005469058e-4
#: A real number has this many bits below its exponent, which is stored with a bias.
_BITS, _BIAS = 52, 1023
#: Adding this rounds a number to a whole one, which is then the sum's lowest bits.
_ROUNDER = 1.5 * 2.0**_BITS
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class LaneMaths:
    """The ``m`` of the formulas in ``operations``. What it does not have comes from the C library."""

    def __init__(self, code: Code) -> None:
        self._code, self.where = code, code.where
        self.exp, self.expm1, self.pow = partial(_exp, code), partial(_expm1, code), partial(_power, code)
        self.log, self.log1p = partial(_log, code), partial(_log1p, code)
        self.sqrt, self.floor = partial(code.vector, "sqrt"), partial(code.vector, "floor")

    def equal(self, value: Value, other: Any) -> Any:
        return value.compare("==", other)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(_lane_by_lane, self._code, name)


def _lane_by_lane(code: Code, name: str, *arguments: Any) -> Any:
    result = VECTOR(None)
    for at, own in enumerate(zip(*(each.lanes() for each in arguments), strict=True)):
        result = code.builder.insert_element(result, code.real(name, *own).value, SLOT(at))
    return Value(code, result)


def _or_library(code: Code, result: Any, holds: Any, name: str, *arguments: Any) -> Any:
    """Ends a subroutine. The C library has the rare lanes for which ``result`` does not hold."""
    with code.when(~reduce(and_, holds.lanes())):
        code.give(code.where(holds, result, _lane_by_lane(code, name, *arguments)))
    return result


def _polynomial(code: Code, x: Any, coefficients: Sequence[Any]) -> Any:
    """From the lowest power up, by Estrin's scheme, whose steps need not wait for each other."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [code.vector("fmuladd", b, x, a) for a, b in zip(coefficients[::2], coefficients[1::2], strict=False)]
    return _polynomial(code, x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def _small_expm1(code: Code, x: Any) -> Any:
    """Taylor's series, for x within 0.35 of zero."""
    return code.vector("fmuladd", x * x, _polynomial(code, x, [1 / math.factorial(n) for n in range(2, 14)]), x)


@subroutine(VECTOR)
def _exp(code: Code, x: Any) -> Any:
    """2^k exp(x - k log 2). The power comes as two factors, so that it overflows and underflows as it should."""
    x = code.where(x > 750, 750, code.where(x < -750, -750, x))
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k, whole = shifted - _ROUNDER, shifted.cast("bitcast", WHOLE_VECTOR) << 32 >> 32
    result = 1 + _small_expm1(code, x - k * _LOG_2[0] - k * _LOG_2[1])
    for half in (whole >> 1, whole - (whole >> 1)):
        result *= (half + _BIAS << _BITS).cast("bitcast", VECTOR)
    return result


@subroutine(VECTOR)
def _expm1(code: Code, x: Any) -> Any:
    return code.where(code.vector("fabs", x) < 0.35, _small_expm1(code, x), _exp(code, x) - 1)


def _is_ordinary(x: Any) -> Any:
    return (x >= sys.float_info.min) & (x <= sys.float_info.max)


@subroutine(VECTOR)
def _log(code: Code, x: Any) -> Any:
    """k log 2 + log m, for m within a factor of sqrt(2) of 1, and log m = 2 artanh((m - 1) / (m + 1))."""
    bits = x.cast("bitcast", WHOLE_VECTOR)
    whole = bits - _ROOT_HALF_BITS >> _BITS
    m, k = (bits - (whole << _BITS)).cast("bitcast", VECTOR), whole.cast("sitofp", VECTOR)
    s = (m - 1) / (m + 1)
    series = s * _polynomial(code, s * s, [2 / n for n in range(1, 21, 2)])
    return _or_library(code, k * _LOG_2[0] + (series + k * _LOG_2[1]), _is_ordinary(x), "log", x)


@subroutine(VECTOR)
def _log1p(code: Code, x: Any) -> Any:
    """The last term puts back what rounding took from 1 + x."""
    total = 1 + x
    return _log(code, total) + code.where(_is_ordinary(total), (x - (total - 1)) / total, 0)


@subroutine(VECTOR)
def _power(code: Code, base: Any, exponent: Any) -> Any:
    """Its relative error is that of the exponent times the base's logarithm: at worst 1e-13."""
    holds = _is_ordinary(base) & (exponent * 0).compare("==", 0)
    return _or_library(code, _exp(code, exponent * _log(code, base)), holds, "pow", base, exponent)
