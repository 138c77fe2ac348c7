"""The highest point of a density, its curvature there, and the errors that follow by the delta method."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from stockbayes.core.definition import Definition
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.density import Density
from stockbayes.samplers.metric import negative_hessian
from stockbayes.samplers.starts import find_start

_NEWTON_STEPS = 5
_SEARCH_STEPS = 3000
#: L-BFGS stops at an infinite value, where from a large one it backs away.
_IMPOSSIBLE = 1e12
_DELTA_STEP = 1e-4
#: The most log density that one more Newton step may promise at a proper optimum.
_MAX_GAIN = 1e-5
#: A spread this wide on the log or logit scale is a parameter running to its limit.
_MAX_SD = 10.0


def highest_peak(model: Definition, density: Density, starts: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The best position reached from scattered starts, and the log density at which each search ended."""
    peaks = [_climb(density, find_start(model, density, rng)) for _ in range(starts)]
    heights = density.at_each(np.array(peaks))[0]
    return peaks[int(heights.argmax())], heights


def near_peak(density: Density, start: Array) -> Array:
    """Where a limited search by L-BFGS ends. It suits hundreds of dimensions, and need not reach the top."""

    def objective(position: Array) -> tuple[float, Array]:
        value, gradient = density(position)
        return min(-value, _IMPOSSIBLE), -gradient

    return minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": _SEARCH_STEPS, "maxcor": 40}).x


def delta_errors(results_at: Callable[[Array], Draws], peak: Array, covariance: Array) -> Draws:
    """Each quantity's standard error by the delta method, from small steps along the covariance's axes."""
    variances, axes = np.linalg.eigh(covariance)
    steps = _DELTA_STEP * (axes * np.sqrt(np.maximum(variances, 0))).T
    above, below = (results_at(peak + sign * steps) for sign in (1, -1))
    return {name: np.linalg.norm(above[name] - below[name], axis=0)[None] / (2 * _DELTA_STEP) for name in above}


def _climb(density: Density, start: Array) -> Array:
    """BFGS, then Newton steps for the last digits."""

    def objective(position: Array) -> tuple[float, Array]:
        value, gradient = density(position)
        return -value, -gradient

    with np.errstate(all="ignore"):
        position = minimize(objective, start, jac=True, method="BFGS").x
    for _ in range(_NEWTON_STEPS):
        value, gradient = density(position)
        curvature = negative_hessian(density, position, np.eye(density.size))
        if curvature is None or np.linalg.eigvalsh(curvature)[0] <= 0:
            break
        stepped = position + np.linalg.solve(curvature, gradient)
        if density(stepped)[0] < value:
            break
        position = stepped
    return position


def covariance_at(density: Density, peak: Array) -> tuple[Array, str]:
    """The inverse Hessian, and what is wrong with the optimum, if anything. Directions that are not curved get none."""
    curvature = negative_hessian(density, peak, np.eye(density.size))
    if curvature is None:
        return np.zeros((density.size, density.size)), "the optimum lies against values of zero probability"
    values, vectors = np.linalg.eigh(curvature)
    curved = values > _MAX_SD**-2
    covariance = (vectors[:, curved] / values[curved]) @ vectors[:, curved].T
    if not curved.all():
        loosest = int(np.abs(vectors[:, 0]).argmax())
        name = next(name for name, where in density.slices.items() if where.start <= loosest < where.stop)
        return covariance, f"there is no proper optimum: {name} is at a limit, or nothing determines it"
    # From differences of the density itself, so that the verdict does not rest on the gradient that found the peak.
    steps = _DELTA_STEP * np.eye(density.size)
    gradient = np.array([density(peak + step)[0] - density(peak - step)[0] for step in steps]) / (2 * _DELTA_STEP)
    return covariance, "" if gradient @ covariance @ gradient / 2 < _MAX_GAIN else "the optimiser stopped on a slope"
