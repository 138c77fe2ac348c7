"""The posterior mode, with draws from the normal (Laplace) approximation about it.

The mode is that of the parameters on their natural scale. The approximation is made on the log or logit scale, so every
draw is within its limits.
"""

import numpy as np
from scipy.optimize import minimize

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import Verdict
from stockbayes.core.errors import InputError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.density import Density
from stockbayes.samplers.metric import negative_hessian
from stockbayes.samplers.options import ModeSettings
from stockbayes.samplers.starts import find_start
from stockbayes.samplers.verification import verified_density

_NEWTON_STEPS = 5
_DELTA_STEP = 1e-4
#: The most log density that one more Newton step may promise at a proper optimum.
_MAX_GAIN = 1e-5
#: A spread this wide on the log or logit scale is a parameter running to its limit.
_MAX_SD = 10.0


def sample(model: Definition, settings: ModeSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    if any(quantity.latent for quantity in model.quantities.values()):
        raise InputError("A model with random effects has no useful joint mode. Use the sampler nuts.")
    if not model.pymc.free_RVs:
        raise InputError("Every parameter is fixed, so there is nothing to estimate. Give one of them a prior.")
    density = verified_density(model, model.pymc, {}, rng, progress, jacobian=False)
    progress.restart_clock()
    progress.stage("Finding the mode")
    peaks = [_climb(density, find_start(model, density, rng)) for _ in range(settings.starts)]
    heights = np.array([density(peak)[0] for peak in peaks])
    peak = peaks[int(heights.argmax())]
    covariance, problem = _covariance(density, peak)
    positions = rng.multivariate_normal(peak, covariance, settings.draws)
    reached = int((heights > heights.max() - 1e-3).sum())
    verdict = Verdict(
        f"the optimiser ended at a proper optimum, which {reached} of {settings.starts} starts reached",
        settings.draws,
        (problem,) if problem else (),
        is_posterior=False,
        notes=("They come from a normal approximation about the mode.", *density.notes),
    )
    return Samples(
        model.complete(density.values(positions)),
        verdict,
        details={"log_density": float(heights.max()), "starts_at_best": reached},
        mode=model.complete(density.values(peak[None])),
        mode_se=_delta_errors(model, density, peak, covariance),
    )


def _delta_errors(model: Definition, density: Density, peak: Array, covariance: Array) -> Draws:
    """Each quantity's standard error by the delta method, from small steps along the covariance's axes."""
    variances, axes = np.linalg.eigh(covariance)
    steps = _DELTA_STEP * (axes * np.sqrt(np.maximum(variances, 0))).T
    above, below = (model.complete(density.values(peak + sign * steps)) for sign in (1, -1))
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


def _covariance(density: Density, peak: Array) -> tuple[Array, str]:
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
