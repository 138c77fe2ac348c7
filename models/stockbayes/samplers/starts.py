"""Where a chain starts, and why none can."""

import numpy as np

from stockbayes.backend.terms import log_density_of
from stockbayes.core.definition import Definition
from stockbayes.core.errors import SamplingError
from stockbayes.core.prior_variables import groups_of
from stockbayes.core.types import Array
from stockbayes.samplers.density import Density

_TRIES = 30


def find_start(model: Definition, density: Density, rng: np.random.Generator) -> Array:
    """A scattered point of finite density. Variables that the model gives no value are jittered, less on each try."""
    tried = []
    for attempt in range(_TRIES):
        with np.errstate(all="ignore"):
            values = model.starting_values(rng)
            position = density.position(values)
        for name, where in density.slices.items():
            if name not in values:
                position[where] += rng.uniform(-1, 1, where.stop - where.start) * 0.7**attempt
        value, gradient = density(position)
        if np.isfinite(value) and gradient.all():  # nutpie scales its first steps by the gradient, and refuses a zero.
            return position
        if np.isfinite(value) and density(nudged := position + rng.normal(0, 1e-3, density.size))[1].all():
            return nudged
        tried.append(position)
    cause = _cause(model, density, np.array(tried))
    raise SamplingError(f"NUTS found no starting point of non-zero probability in {_TRIES} tries. {cause}")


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
