"""Dense metrics for NUTS: linear changes of variable that make the posterior roughly round."""

import numpy as np

from stockbayes.core.types import Array
from stockbayes.samplers.density import Density, Whitening

_CURVATURE_POINTS = 8
_STEPS = (1e-4, -1e-4)
#: A flat direction may be stretched to this many times the variance that the chains have shown along it.
_MAX_STRETCH = 25.0


def identity(size: int) -> Whitening:
    return Whitening(np.zeros(size), np.eye(size))


def negative_hessian(density: Density, position: Array, directions: Array) -> Array | None:
    """-D' H D by central differences of the gradient along the columns of D; None beside a wall."""
    (above, gradients_above), (below, gradients_below) = (density.at_each(position + s * directions.T) for s in _STEPS)
    if not np.isfinite(above + below).all():
        return None
    curvature = (gradients_below - gradients_above) @ directions / (_STEPS[0] - _STEPS[1])
    return (curvature + curvature.T) / 2


def from_curvature(density: Density, positions: Array, previous: Whitening) -> Whitening:
    """Whiten by the Hessian averaged over a few draws, which needs far fewer draws than dimensions."""
    whitened = previous.to_whitened(positions)
    spread = np.maximum(whitened.std(axis=0), 1e-8)
    directions = previous.factor * spread
    chosen = positions[np.linspace(0, len(positions) - 1, _CURVATURE_POINTS).astype(int)]
    hessians = [h for h in (negative_hessian(density, position, directions) for position in chosen) if h is not None]
    if not hessians:
        return _whitening(positions, directions)
    curvatures, axes = np.linalg.eigh(np.mean(hessians, axis=0))
    shown = np.maximum(((whitened / spread) @ axes).var(axis=0), 1e-8)
    curvatures = np.maximum(np.abs(curvatures), 1 / (_MAX_STRETCH * shown))
    return _whitening(positions, directions @ (axes / np.sqrt(curvatures)))


def from_draws(density: Density, positions: Array, previous: Whitening) -> Whitening:
    """Whiten by the geometric mean of the draws' covariance and the inverse covariance of their gradients.

    That matrix S solves S G S = C. It minimises the Fisher divergence from a standard normal.
    """
    whitened = previous.to_whitened(positions)
    gradients = density.at_each(positions)[1] @ previous.factor
    ridge = 1e-6 * np.eye(density.size)
    draw_covariance, gradient_covariance = (np.atleast_2d(np.cov(each.T)) + ridge for each in (whitened, gradients))
    root = _power(gradient_covariance, 0.5)
    middle = _power(root @ draw_covariance @ root, 0.25)
    return _whitening(positions, previous.factor @ _power(gradient_covariance, -0.5) @ middle)


def log_volumes(density: Density, positions: Array, previous: Whitening) -> list[float]:
    """Two estimates of the log volume that the draws fill, less a constant: from their spread, and from curvature."""
    factors = _whitening(positions, (positions - positions.mean(axis=0)).T / np.sqrt(len(positions)))
    return [np.linalg.slogdet(each.factor)[1] for each in (factors, from_curvature(density, positions, previous))]


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, values.max() * 1e-14) ** exponent) @ vectors.T


def _whitening(positions: Array, root: Array) -> Whitening:
    """The triangular form of any square root of the covariance; QR avoids squaring its condition number."""
    return Whitening(positions.mean(axis=0), np.ascontiguousarray(np.linalg.qr(root.T, mode="r").T))
