"""Before sampling: is the density in use PyMC's own? If not, fall back, and say so.

This shares no code with the engine. PyMC derives its own joint log density, and PyTensor's interpreter evaluates it.
The route's density must equal that at four points, and its gradient must match finite differences of it along two
random directions. The first draw of the outputs is checked in the same way.
"""

import numpy as np

from stockbayes.backend.coordinates import Changes
from stockbayes.core.definition import Definition
from stockbayes.core.errors import SamplingError, brief
from stockbayes.core.progress import Progress
from stockbayes.core.types import Array, Tensor
from stockbayes.samplers.density import INTERPRETER, OWN_ENGINE, Density
from stockbayes.samplers.starts import NoStartError, find_start

_POINTS, _WALL_POINTS = 3, 200
_DENSITY_TOLERANCE, _GRADIENT_TOLERANCE, _JACOBIAN_TOLERANCE = 1e-6, 1e-3, 0.02
#: Where a density bends sharply the first is too long, and where it is large the last is too short.
_STEPS = (1e-6, 1e-8, 1e-4)


def verified_density(
    model: Definition,
    graph: Tensor,
    changes: Changes,
    rng: np.random.Generator,
    progress: Progress,
    jacobian: bool = True,
    engine: int = OWN_ENGINE,
) -> Density:
    if not graph.free_RVs:
        raise SamplingError("Every parameter is fixed, so there is nothing to estimate. Give one of them a prior.")
    density = Density(graph, model.sampled_names(), jacobian, progress, changes, model.needs_stabilising, engine)

    def without_changes(fault: str) -> Density:
        plain = verified_density(model, graph, {}, rng, progress, jacobian, engine)
        plain.note(f"This fit ran without its changes of variable ({', '.join(density.coordinates.names)}), {fault}.")
        return plain

    try:
        points = _points(model, density, rng)
    except SamplingError:
        if not density.coordinates.names:
            raise
        # The model's own variables either start, or show the true cause.
        return without_changes("in which no start was found")
    while density.engine != INTERPRETER and (fault := _fault(density, points, rng)):
        density.fall_back(fault)
    if not _jacobian_holds(density, points):
        fault = "whose Jacobian is wrong for this model"
    elif not _walls_hold(density, points):
        fault = "which would leave out values that this model allows"
    else:
        return density
    return without_changes(fault)


def _points(model: Definition, density: Density, rng: np.random.Generator) -> Array:
    """Possible positions. The engine's word that there are none is not enough."""
    try:
        return np.array([find_start(model, density, rng) for _ in range(_POINTS)])
    except NoStartError as error:
        if density.engine != OWN_ENGINE or density.coordinates.names:
            raise
        if not np.isfinite(density.plain(error.tried, stabilise=True)).any():
            raise
    density.fall_back("found no point with a finite density and gradient")
    return _points(model, density, rng)


def _fault(density: Density, points: Array, rng: np.random.Generator) -> str:
    """PyTensor's stabilising rewrites take longer than a small fit does, so they only settle a dispute."""
    directions = rng.standard_normal((2, density.size))
    try:
        if not _difference(density, points, directions, stabilise=False):
            return ""
        differing = _difference(density, points, directions, stabilise=True)
    except Exception as error:
        return f"could not be checked ({brief(error)})" if density.engine == OWN_ENGINE else ""
    return f"gave a {differing} that differs from PyMC's own" if differing else ""


def _difference(density: Density, points: Array, directions: Array, stabilise: bool) -> str:
    """The gradient is held to differences of PyMC's density, along random directions that involve all of it."""
    for point, direction in zip(points, directions, strict=False):
        terms = density(point)[1] * direction
        for step in _STEPS:
            pair = point + step * np.outer([1, -1], direction)
            plain, found = density.plain(pair, stabilise), density.at_each(pair)[0]
            if not np.allclose(found, plain, rtol=_DENSITY_TOLERANCE, atol=_DENSITY_TOLERANCE):
                return "density"
            if abs((plain[0] - plain[1]) / (2 * step) - terms.sum()) <= _GRADIENT_TOLERANCE * np.linalg.norm(terms):
                break
        else:
            return "gradient"
    return ""


def _walls_hold(density: Density, points: Array) -> bool:
    """A wall was worked out for the family's own equations. After an edit, the far side may be possible."""
    positions = points[0] + np.random.default_rng(0).standard_normal((_WALL_POINTS, density.size))
    return not any(np.isfinite(density.with_values(each, positions)).any() for each in density.coordinates.beyond_walls)


def _jacobian_holds(density: Density, points: Array) -> bool:
    """Up to a constant, by differences. Two points that agree are enough, since a third may sit on a kink."""
    coordinates, step = density.coordinates, 1e-5
    if not coordinates.changed:
        return True
    moves = step * np.eye(density.size)[np.r_[*(density.slices[name] for name in coordinates.new_names)]]
    gaps = []
    for point in points:
        positions = np.vstack([point, point + moves, point - moves])
        found = density.variables(positions)
        *values, claimed = (found[each] for each in (*coordinates.changed, coordinates.changes_log_jacobian))
        above, below = np.split(np.hstack([each[1:].reshape(2 * len(moves), -1) for each in values]), 2)
        if above.shape[0] != above.shape[1]:
            return False
        gaps.append(np.linalg.slogdet((above - below) / (2 * step))[1] - claimed[0])
    return bool((np.diff(np.sort(gaps)) < _JACOBIAN_TOLERANCE).any())
