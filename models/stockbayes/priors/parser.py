"""Turn what a user writes for a prior into a ``Prior``. Text is parsed, never evaluated."""

import ast
import math
import warnings
from numbers import Real
from typing import Any

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.priors.distributions import DISTRIBUTIONS, INF
from stockbayes.priors.prior import Prior, fixed

_MAX_TEXT = 300
#: Kinds that are another kind cut to a range, with their parameters in PreliZ's order.
_CUT_KINDS = {"TruncatedNormal": ("mu", "sigma", "lower", "upper"), "HalfStudentT": ("nu", "sigma")}
_PARAMETERS = {kind: distribution.parameters for kind, distribution in DISTRIBUTIONS.items()} | _CUT_KINDS
_KINDS = {kind.casefold(): kind for kind in (*_PARAMETERS, "Truncated")}
_HELP = "Write a number, or a distribution such as Normal(0.09, 0.018), with decimal points."


def parse_prior(spec: object) -> Prior:
    """Read a PreliZ distribution, the same written as text, or a number, which fixes the parameter.

    >>> print(parse_prior("Truncated(Normal(mu=0.09, sigma=0.018), lower=0)"))
    Truncated(Normal(0.09, 0.018), lower=0)
    """
    if isinstance(spec, Prior):
        return spec
    if isinstance(spec, Real) and not isinstance(spec, bool):
        return fixed(float(spec))
    if isinstance(spec, str):
        return _from_text(spec)
    if type(spec).__module__.startswith("preliz"):
        return _from_preliz(spec)
    raise InputError(f"A {type(spec).__name__} is not a prior. {_HELP}")


def _from_text(text: str) -> Prior:
    if len(text) > _MAX_TEXT:
        raise InputError(f"The text is longer than {_MAX_TEXT} characters. {_HELP}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SyntaxWarning)
            tree = ast.parse(" ".join(text.split()).replace("−", "-"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        raise InputError(f"Cannot read '{text}'. {_HELP}") from None
    return _from_call(tree) if isinstance(tree, ast.Call) else fixed(_number(tree))


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_number(operand)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _number(operand)
        case ast.Name(id="inf"):
            return INF
        case ast.Call(func=ast.Name(id="log"), args=[argument], keywords=[]) if _number(argument) > 0:
            return math.log(_number(argument))
    raise InputError(f"'{ast.unparse(node)}' is not a number. {_HELP}")


def _bind(kind: str, call: ast.Call, names: tuple[str, ...]) -> dict[str, ast.expr]:
    given = dict(zip(names, call.args, strict=False))
    keywords = {str(keyword.arg): keyword.value for keyword in call.keywords}
    if len(call.args) > len(names) or given.keys() & keywords.keys():
        raise InputError(f"{kind} takes ({', '.join(names)}), once each. {_HELP}")
    return given | keywords


def _from_call(call: ast.Call) -> Prior:
    written = ast.unparse(call.func).removeprefix("pz.").removeprefix("preliz.")
    kind = _KINDS.get(written.casefold())
    if kind is None:
        raise unknown_name("distribution", written, _KINDS.values())
    if kind != "Truncated":
        return _from_named(kind, {name: _number(node) for name, node in _bind(kind, call, _PARAMETERS[kind]).items()})
    arguments = _bind(kind, call, ("dist", "lower", "upper"))
    inner = arguments.pop("dist", None)
    if not isinstance(inner, ast.Call) or arguments.keys() - {"lower", "upper"}:
        raise InputError("Write a truncated prior as Truncated(Normal(0, 1), lower=0, upper=2).")
    limits = {name: _number(node) for name, node in arguments.items()}
    return _from_call(inner).within(limits.get("lower", -INF), limits.get("upper", INF))


def _from_named(kind: str, values: dict[str, float]) -> Prior:
    if kind == "LogNormal" and "median" in values and "mu" not in values:
        if values["median"] <= 0:
            raise InputError("The median of a LogNormal must be above zero.")
        values["mu"] = math.log(values.pop("median"))
    if kind == "TruncatedNormal":
        lower, upper = values.pop("lower", -INF), values.pop("upper", INF)
        return _from_named("Normal", values).within(lower, upper)
    if kind == "HalfStudentT":
        return _from_named("StudentT", values | {"mu": 0.0}).within(0, INF)
    names = _PARAMETERS[kind]
    if values.keys() == set(names):
        return Prior(kind, tuple(values[name] for name in names))
    if len(values) == len(names):
        import preliz  # Only PreliZ knows its other parameterisations, such as Gamma(mu=, sigma=).

        try:
            return _from_preliz(getattr(preliz, kind)(**values))
        except (AttributeError, TypeError, ValueError, ZeroDivisionError):
            pass
    given = ", ".join(f"{name}={value:g}" for name, value in values.items())
    raise InputError(f"{kind}({given}) is not a distribution: {kind} takes ({', '.join(names)}).")


def _from_preliz(distribution: Any) -> Prior:
    kind = type(distribution).__name__
    if kind == "Truncated":
        return _from_preliz(distribution.dist).within(float(distribution.lower), float(distribution.upper))
    if kind not in _PARAMETERS:
        raise unknown_name("distribution", kind, _KINDS.values())
    try:
        values = {name: float(getattr(distribution, name)) for name in _PARAMETERS[kind]}
    except (TypeError, AttributeError):
        raise InputError(f"{kind} needs one number for each of {', '.join(_PARAMETERS[kind])}.") from None
    return _from_named(kind, values)
