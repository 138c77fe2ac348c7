"""Priors as PyMC variables. Call these inside a ``with pm.Model()`` block.

A fixed parameter is ``pm.Data``, so ``pm.do`` and ``pm.set_data`` can change it.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from stockbayes.core.types import Array, Tensor
from stockbayes.priors.distributions import DISTRIBUTIONS, INF
from stockbayes.priors.parameters import Priors
from stockbayes.priors.prior import Prior
from stockbayes.priors.variables import ROOT, groups_of, variable_values

__all__ = ["add_parameter", "from_standard", "prior_distribution", "prior_log_density", "variable_values"]


def add_parameter(priors: Priors, name: str) -> Tensor:
    """Add a parameter to the current model under its own name, as a random variable or as data, unless it is there."""
    if name in (graph := pm.modelcontext(None)):
        return graph[name]
    dim = priors.parameters[name].dim
    groups = list(groups_of(priors, name))
    if len(groups) == 1:
        return _add_group(name, groups[0][2], dim is None, dim)
    pieces = [_add_group(group_name, members, False, None) for group_name, _, members in groups]
    order = np.argsort(np.concatenate([positions for _, positions, _ in groups]))
    return pm.Deterministic(name, pt.concatenate(pieces)[order], dims=dim)


def prior_log_density(priors: Priors, name: str, value: Tensor) -> Tensor:
    """The log prior, up to a constant, of a parameter that the model computes from other coordinates.

    The caller keeps ``value`` inside the prior's support and adds the Jacobian.
    """
    scalar = priors.parameters[name].dim is None
    groups = list(groups_of(priors, name))
    total = pt.zeros(())
    for _, positions, members in groups:
        if not members[0].is_fixed:
            part = value if len(groups) == 1 else value[positions]
            if members[0].kind == ROOT:
                total, part = total + pt.log(part).sum(), part**2
            total += pm.logp(_base(members, scalar), part).sum()
    return total


def prior_distribution(prior: Prior, size: int) -> Tensor:
    """Independent draws from one element's prior, as an unnamed random variable."""
    if prior.kind == ROOT:
        return pt.sqrt(prior_distribution(_squared(prior), size))
    kind, arguments = _kind([prior], True)
    return kind.dist(**arguments, size=size)


def from_standard(prior: Prior, coordinate: Tensor) -> tuple[Tensor, Tensor]:
    """A value inside the prior's support, and the log of its slope less a constant.

    The prior is about standard normal in ``coordinate``.
    """
    below, middle, above = prior.to_unbounded(prior.quantile([0.16, 0.5, 0.84]))
    position, (low, high) = middle + (above - below) / 2 * coordinate, prior.support
    if low > -INF and high < INF:
        return low + (high - low) * pt.sigmoid(position), position - 2 * pt.softplus(position)
    if low > -INF:
        return low + pt.exp(position), position
    return (high - pt.exp(-position), -position) if high < INF else (position, 0 * position)


def _numbers(values: list[float], scalar: bool) -> Array:
    return np.array(values[0] if scalar else values, dtype=float)


def _hyperparameters(members: list[Prior], scalar: bool) -> dict[str, Array]:
    names = DISTRIBUTIONS[members[0].kind].parameters
    return {name: _numbers([prior.parameters[at] for prior in members], scalar) for at, name in enumerate(names)}


def _base(members: list[Prior], scalar: bool) -> Tensor:
    return getattr(pm, members[0].kind.removeprefix("Root")).dist(**_hyperparameters(members, scalar))


def _squared(prior: Prior) -> Prior:
    return Prior("InverseGamma", prior.parameters).within(*np.square(prior.support))


def _kind(members: list[Prior], scalar: bool) -> tuple[Any, dict[str, Tensor]]:
    """The PyMC distribution, and its arguments."""
    first = members[0]
    if not first.is_truncated:
        return getattr(pm, first.kind), _hyperparameters(members, scalar)
    # PyMC takes the sampling transform from these limits alone, so the distribution's own ends go in too.
    limits = {
        side: _numbers([prior.support[end] for prior in members], scalar)
        for end, side in enumerate(("lower", "upper"))
        if abs(first.support[end]) < INF
    }
    if first.kind == "Normal":
        return pm.TruncatedNormal, _hyperparameters(members, scalar) | limits
    return pm.Truncated, {"dist": _base(members, scalar), **limits}


def _add_group(name: str, members: list[Prior], scalar: bool, dim: str | None) -> Tensor:
    if members[0].is_fixed:
        return pm.Data(name, _numbers([prior.parameters[0] for prior in members], scalar), dims=dim)
    if members[0].kind == ROOT:
        squared = _add_group(f"{name}_squared", list(map(_squared, members)), scalar, dim)
        return pm.Deterministic(name, pt.sqrt(squared), dims=dim)
    kind, arguments = _kind(members, scalar)
    if kind is pm.LogitNormal:
        # PyMC gives this kind no transform, so samplers would step outside 0 to 1.
        arguments["default_transform"] = pm.distributions.transforms.logodds
    return kind(name, **arguments, dims=dim)
