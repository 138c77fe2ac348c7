"""PyTensor's scalar operations, by the name of their class, in terms of those that a tape holds."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from stockbayes._engine.tape import Number, apply


def _switch(condition: Number, chosen: Number, other: Number) -> Number:
    return apply("keep", chosen, condition) + apply("drop", other, condition)


def _both(a: Number, b: Number) -> Number:
    return a if a is b else a * b


def _any(*conditions: Number) -> Number:
    return reduce(partial(apply, "maximum"), conditions)


def _log1mexp(a: Number) -> Number:
    near = apply("log", -1.0 * apply("expm1", a))
    return _switch(apply("less", a, -math.log(2)), apply("log1p", -1.0 * apply("exp", a)), near)


_SAME_NAME = ["Exp", "Expm1", "Log", "Log1p", "Sqrt", "Sin", "Cos", "Tanh", "ArcTan", "Erf", "Erfc", "Erfcx", "GammaLn"]
_SAME_NAME += ["Sigmoid", "Softplus", "Floor", "Maximum", "Minimum"]

SCALAR: dict[str, Callable[..., Any]] = {
    **{name: partial(apply, name.lower()) for name in _SAME_NAME},
    "Add": lambda *terms: reduce(operator.add, terms),
    "Mul": lambda *factors: reduce(operator.mul, factors),
    "Sub": operator.sub,
    "Neg": lambda a: a * -1.0,
    "TrueDiv": partial(apply, "divide"),
    "Reciprocal": partial(apply, "divide", 1.0),
    "Pow": partial(apply, "power"),
    "Sqr": lambda a: a * a,
    "Abs": lambda a: apply("maximum", a, a * -1.0),
    "Sign": lambda a: apply("less", 0.0, a) - apply("less", a, 0.0),
    "Ceil": lambda a: apply("floor", a * -1.0) * -1.0,
    "Clip": lambda a, low, high: apply("minimum", apply("maximum", a, low), high),
    "Log2": lambda a: apply("log", a) * (1 / math.log(2)),
    "Log10": lambda a: apply("log", a) * (1 / math.log(10)),
    "Log1mexp": _log1mexp,
    "LT": partial(apply, "less"),
    "LE": partial(apply, "less_equal"),
    "GT": lambda a, b: apply("less", b, a),
    "GE": lambda a, b: apply("less_equal", b, a),
    "EQ": partial(apply, "equal"),
    "NEQ": lambda a, b: 1.0 - apply("equal", a, b),
    "IsNan": lambda a: 1.0 - apply("equal", a, a),
    "IsInf": lambda a: apply("equal", a, math.inf) + apply("equal", a, -math.inf),
    "Switch": _switch,
    "Second": lambda _, b: b,
    "Identity": lambda a: a,
}
#: These hold for true and false only. On whole numbers the first three act on the bits, and a sum can pass one.
LOGICAL: dict[str, Callable[..., Any]] = {"AND": _both, "OR": _any, "Invert": lambda a: 1.0 - a, "Add": _any}
