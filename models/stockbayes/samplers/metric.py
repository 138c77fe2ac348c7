"""Learning NUTS's mass matrix, as a ``Whitening``: dense for up to ``DENSE_LIMIT`` parameters, and low-rank beyond.

The cost of a step grows with the square of the parameters for a dense matrix. For the other, which has each one's scale
and up to 48 directions that are too wide or too narrow, it grows in proportion.
"""

import numpy as np

from stockbayes.core.types import Array
from stockbayes.samplers.density import Density
from stockbayes.samplers.whitening import DenseWhitening, LowRankWhitening, Whitening

#: With more parameters, multiplying by a dense matrix costs far more than the gradient does.
DENSE_LIMIT = 800
#: The Hessian is averaged over so many draws. Past ``_MANY_DIRECTIONS`` each is dear, and half as many are used.
_CURVATURE_POINTS, _MANY_DIRECTIONS = 8, 400
_STEPS = (1e-4, -1e-4)
#: A flat direction may be stretched to this many times the variance that the chains have shown along it.
_MAX_STRETCH = 25.0
#: A low-rank whitening tries this many of the widest directions, and as many of the narrowest, from so many draws.
_DIRECTIONS, _LOW_RANK_DRAWS = 24, 400
#: It keeps a direction only if the variance along it is wrong by more than this factor.
_WORTH_STRETCHING = 2.0


def identity(size: int) -> Whitening:
    if size > DENSE_LIMIT:
        return LowRankWhitening(np.zeros(size), np.ones(size), np.empty((0, size)), np.empty(0))
    return DenseWhitening(np.zeros(size), np.eye(size))


def negative_hessian(density: Density, position: Array, directions: Array) -> Array | None:
    """-D' H D, for the columns of D; None beside a wall."""
    if (products := _negative_hessian_times(density, position, directions.T)) is None:
        return None
    curvature = products @ directions
    return (curvature + curvature.T) / 2


def _negative_hessian_times(density: Density, position: Array, rows: Array) -> Array | None:
    """By central differences of the gradient along each row."""
    (above, gradients_above), (below, gradients_below) = (density.at_each(position + s * rows) for s in _STEPS)
    if not np.isfinite(above + below).all():
        return None
    return (gradients_below - gradients_above) / (_STEPS[0] - _STEPS[1])


def _mean_hessian(density: Density, positions: Array, directions: Array) -> Array | None:
    count = _CURVATURE_POINTS // 2 if directions.shape[1] > _MANY_DIRECTIONS else _CURVATURE_POINTS
    chosen = positions[np.linspace(0, len(positions) - 1, count).astype(int)]
    hessians = [h for h in (negative_hessian(density, position, directions) for position in chosen) if h is not None]
    return np.mean(hessians, axis=0) if hessians else None


def from_curvature(density: Density, positions: Array, previous: Whitening) -> Whitening:
    """Whiten by the Hessian averaged over a few draws, which needs far fewer draws than dimensions."""
    if isinstance(previous, LowRankWhitening):
        return _low_rank(density, positions, previous)
    whitened = previous.to_whitened(positions)
    spread = np.maximum(whitened.std(axis=0), 1e-8)
    directions = previous.factor * spread
    if (hessian := _mean_hessian(density, positions, directions)) is None:
        return _whitening(positions, directions)
    curvatures, axes = np.linalg.eigh(hessian)
    shown = np.maximum(((whitened / spread) @ axes).var(axis=0), 1e-8)
    curvatures = np.maximum(np.abs(curvatures), 1 / (_MAX_STRETCH * shown))
    return _whitening(positions, directions @ (axes / np.sqrt(curvatures)))


def from_draws(density: Density, positions: Array, previous: Whitening) -> Whitening:
    """Whiten by the geometric mean of the draws' covariance and the inverse covariance of their gradients.

    That matrix S solves S G S = C. It minimises the Fisher divergence from a standard normal.
    """
    if isinstance(previous, LowRankWhitening):
        return _low_rank(density, positions, previous)
    whitened = previous.to_whitened(positions)
    gradients = density.at_each(positions)[1] @ previous.factor
    ridge = 1e-6 * np.eye(density.size)
    draw_covariance, gradient_covariance = (np.atleast_2d(np.cov(each.T)) + ridge for each in (whitened, gradients))
    root = _power(gradient_covariance, 0.5)
    middle = _power(root @ draw_covariance @ root, 0.25)
    return _whitening(positions, previous.factor @ _power(gradient_covariance, -0.5) @ middle)


def _low_rank(density: Density, positions: Array, previous: LowRankWhitening) -> LowRankWhitening:
    """Each parameter's own scale, as nutpie finds it, and the Hessian in the few directions that this suits least.

    The draws suggest the wide directions, and their gradients the narrow ones. With fewer draws than parameters many
    of those are noise, but the Hessian then finds them ordinary, and they are dropped.
    """
    positions = positions[:: 1 + (len(positions) - 1) // _LOW_RANK_DRAWS]
    centre, gradients = positions.mean(axis=0), density.at_each(positions)[1]
    with np.errstate(all="ignore"):
        scale = np.sqrt(positions.std(axis=0) / gradients.std(axis=0))
    scale = np.where(np.isfinite(scale) & (scale > 0), scale, previous.scale)
    scaled = (positions - centre) / scale
    wide, narrow = (np.linalg.svd(each, full_matrices=False)[2][:_DIRECTIONS] for each in (scaled, gradients * scale))
    # A step of the power method: a narrow direction that is a little wrong would still shorten every step of NUTS.
    sharpened = _negative_hessian_times(density, positions[-1], narrow * scale)
    basis = np.linalg.qr(np.vstack([narrow if sharpened is None else sharpened * scale, wide]).T)[0]
    if (hessian := _mean_hessian(density, positions, basis * scale[:, None])) is None:
        return LowRankWhitening(centre, scale, basis.T[:0], np.empty(0))
    curvatures, turned = np.linalg.eigh(hessian)
    axes = (basis @ turned).T
    shown = np.maximum((scaled @ axes.T).var(axis=0), 1e-8)
    curvatures = np.maximum(np.abs(curvatures), 1 / (_MAX_STRETCH * shown))
    is_kept = np.abs(np.log(curvatures)) > np.log(_WORTH_STRETCHING)
    return LowRankWhitening(centre, scale, axes[is_kept], curvatures[is_kept] ** -0.5)


def log_volumes(density: Density, positions: Array, previous: Whitening) -> list[float]:
    """Two estimates of the log volume that the draws fill, less a constant: from their spread, and from curvature."""
    by_spread = _whitening(positions, (positions - positions.mean(axis=0)).T / np.sqrt(len(positions)))
    return [each.log_volume for each in (by_spread, from_curvature(density, positions, previous))]


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, values.max() * 1e-14) ** exponent) @ vectors.T


def _whitening(positions: Array, root: Array) -> DenseWhitening:
    """The triangular form of any square root of the covariance; QR avoids squaring its condition number."""
    return DenseWhitening(positions.mean(axis=0), np.ascontiguousarray(np.linalg.qr(root.T, mode="r").T))
