"""Where a chain starts, and why none can.

If a prior is so vague that its draws may be absurd, chains start where the default prior would put them. If no start is
possible, the error names the prior, the constraint or the observations that rule them out. A user's own variables start
spread from the 5% to the 95% point of their priors, so that a second peak may show.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stockbayes.backend.functions import Functions
from stockbayes.backend.terms import log_density_of, observed_values
from stockbayes.core.definition import Definition
from stockbayes.core.errors import SamplingError
from stockbayes.core.types import Array
from stockbayes.priors.variables import groups_of
from stockbayes.samplers.density import Density

_TRIES = 30
_PRIOR_DRAWS = 400
#: The chains' starts reach from this quantile of each prior to the opposite one.
_OUTERMOST = 0.05
#: A vague prior reaches values from which no chain returns. Their log density is this many times the initial one's.
_ABSURD = 100
#: A longer variable is a set of states or random effects, whose elements must suit each other.
_LONGEST_SPREAD = 24


class NoStartError(SamplingError):
    """``tried`` has the positions that were impossible."""

    tried: Array


def find_starts(model: Definition, density: Density, count: int, rng: np.random.Generator) -> list[Array]:
    """One for each chain. The user's own variables are spread across their priors, so that a second peak may show."""
    spread = _across_priors(model, density, count, rng)
    return [find_start(model, density, rng, {name: rows[at] for name, rows in spread.items()}) for at in range(count)]


def find_start(
    model: Definition, density: Density, rng: np.random.Generator, wanted: Mapping[str, Array] | None = None
) -> Array:
    """A scattered point of finite density.

    A coordinate that the model gives no value moves from its initial one to where it is ``wanted``, or else at random,
    and less far on each try.
    """
    tried = []
    for attempt in range(_TRIES):
        with np.errstate(all="ignore"):
            values = model.starting_values(rng)
            position = density.position(values)
        is_spread, least = bool(wanted) and attempt < _TRIES // 2, -np.inf
        if is_spread:
            initial = density(position)[0]
            least = initial - _ABSURD * max(abs(initial), 100)
        for name, where in density.slices.items():
            if wanted and is_spread and name in wanted:
                position[where] += (wanted[name] - position[where]) * 0.7**attempt
            elif name not in values:
                position[where] += rng.uniform(-1, 1, where.stop - where.start) * 0.7**attempt
        value, gradient = density(position)
        if value > least and gradient.all():  # nutpie scales its first steps by the gradient, and refuses a zero.
            return position
        if value > least and density(nudged := position + rng.normal(0, 1e-3, density.size))[1].all():
            return nudged
        tried.append(position)
    cause = _cause(model, density, np.array(tried))
    error = NoStartError(f"NUTS found no starting point of non-zero probability in {_TRIES} tries. {cause}")
    error.tried = np.array(tried)
    raise error


def _across_priors(model: Definition, density: Density, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """By name, the coordinates of ``count`` starts: a Latin hypercube of each element's marginal prior."""
    graph, transformed = density.model, density.coordinates.transformed
    names = [
        name
        for name, where in density.slices.items()
        if name in model.added
        and name in transformed
        and graph.rvs_to_initial_values[graph[name]] is None
        and where.stop - where.start <= _LONGEST_SPREAD
    ]
    levels, spread = np.linspace(_OUTERMOST, 1 - _OUTERMOST, count), {}
    for name, draws in _prior_draws(Functions({}, observed_values(graph)), transformed, names, rng).items():
        rows = draws.reshape(len(draws), -1)
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) >= _PRIOR_DRAWS / 4:
            spread[name] = rng.permuted(np.quantile(rows, levels, axis=0), axis=0)
    return spread


def _prior_draws(
    functions: Functions, variables: Mapping[str, Any], names: list[str], rng: np.random.Generator
) -> dict[str, Array]:
    """Of those that can be drawn. A flat prior, for one, cannot."""
    try:
        return dict(zip(names, functions([variables[name] for name in names], {}, _PRIOR_DRAWS, rng), strict=True))
    except Exception:
        if len(names) == 1:
            return {}
        return {name: draws for own in names for name, draws in _prior_draws(functions, variables, [own], rng).items()}


def _cause(model: Definition, density: Density, positions: Array) -> str:
    """What failed most often. Of equals it is the earliest, since a later term may only inherit the fault."""
    graph = density.model
    terms = [*graph.free_RVs, *graph.potentials, *graph.observed_RVs]
    with np.errstate(all="ignore"):
        densities = density.evaluate([log_density_of(graph, term).sum() for term in terms], positions)
    failures = [int((~np.isfinite(each)).sum()) for each in densities]
    if not any(failures):
        return (
            "The density is above zero there, but its slope is infinite, undefined or flat. Look for the root or "
            "logarithm of zero, or a variable that nothing depends on."
        )
    term = terms[int(np.argmax(failures))]
    for name in model.priors.parameters:
        for variable, _, members in groups_of(model.priors, name):
            if term.name in {variable, f"{variable}_squared"}:
                return f"The prior of {name}, {members[0]}, gives values that the model cannot use. Narrow or move it."
    if term in graph.observed_RVs:
        problem = f"The model gives the observations '{term.name}' no probability."
    else:
        problem = f"The model's term '{term.name}' rules them out."
    is_added = bool(model.changes) and term.name not in {*model.constraints, "y"}
    return problem if is_added else f"{problem} {model.impossible_hint}"
