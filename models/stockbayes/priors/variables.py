"""Which random variables stand behind each parameter in a PyMC model. Most have one, of the same name."""

from collections.abc import Iterator

import numpy as np

from stockbayes.core.types import Draws, Tensor
from stockbayes.priors.distributions import INF
from stockbayes.priors.parameters import Priors
from stockbayes.priors.prior import Prior

#: PyMC lacks this kind, so its square is the random variable.
ROOT = "RootInverseGamma"


def as_variables(priors: Priors, name: str, value: Tensor) -> dict[str, tuple[Tensor, Tensor]]:
    """A parameter's value as those of the random variables that ``add_parameter`` makes, each with its log slope."""
    variables = {}
    for group_name, positions, members in groups_of(priors, name):
        own = value[..., positions] if priors.parameters[name].dim else value
        if members[0].kind == ROOT:
            variables[f"{group_name}_squared"] = own**2, np.log(own)
        elif not members[0].is_fixed:
            variables[group_name] = own, 0.0
    return variables


def variable_values(priors: Priors, draws: Draws, draw: int | slice = 0) -> Draws:
    """One draw of the parameters, or a slice of them, keyed by the names of those random variables."""
    with np.errstate(divide="ignore"):
        found = [as_variables(priors, name, draws[name][draw]) for name in priors.parameters]
    return {name: value for variables in found for name, (value, _) in variables.items()}


def groups_of(priors: Priors, name: str) -> Iterator[tuple[str, list[int], list[Prior]]]:
    """Split a parameter's elements into runs that one vector variable can hold."""
    members = priors.of(name)
    positions: dict[tuple[str, bool, bool], list[int]] = {}
    for position, prior in enumerate(members):
        positions.setdefault((prior.kind, prior.lower > -INF, prior.upper < INF), []).append(position)
    for number, group in enumerate(positions.values()):
        yield (name if len(positions) == 1 else f"{name}_part{number}"), group, [members[at] for at in group]
