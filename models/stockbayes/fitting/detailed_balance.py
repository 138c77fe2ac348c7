"""A test of whether draws follow a density, from nothing but the draws and the density.

Take a move T, and the chance a(x) = min(1, p(Tx) |T'| / p(x)) that Metropolis would accept it. If x follows p, the mean
chance is the same for T and for its inverse. For a small shift this says that the score has mean zero (Stein's
identity). Unlike that, it still holds where a wall cuts the density off, and it needs no gradient.
"""

from collections.abc import Callable, Collection

import numpy as np

from stockbayes.core.diagnostics import mixing
from stockbayes.core.types import Array, Draws

#: In standard errors. With 48 tests, true draws exceed it about once in 30,000 times.
LIMIT = 5.0
_MOST_ELEMENTS, _MOST_DRAWS = 24, 2000
#: A shift, in standard deviations, and the log of a stretch.
_STEP = 0.2


def largest_imbalance(
    log_densities: Callable[[Draws], Array], draws: Draws, moved: list[str], bounded: Collection[str], chains: int
) -> tuple[str, float]:
    """Of the variables ``moved``, the one whose location or spread is most at odds with the density, and its z score.

    Each of their elements in turn, scalars first, is shifted and stretched, with the others following it by regression.
    A ``bounded`` variable that is positive is moved in logs.
    """
    size = len(next(iter(draws.values())))
    rows = np.arange(size).reshape(chains, -1)[:, :: -(-size // _MOST_DRAWS)]
    is_early = np.tile(np.arange(rows.shape[1]) < rows.shape[1] // 2, chains)
    draws = {name: values[rows.ravel()] for name, values in draws.items()}
    moved = sorted(moved, key=lambda name: draws[name][0].size)
    names = [name for name in moved for _ in range(draws[name][0].size)]
    if not names or min(is_early.sum(), (~is_early).sum()) < 2:
        return "", 0.0
    points = np.column_stack([draws[name].reshape(rows.size, -1) for name in moved])
    in_logs = np.isin(names, list(bounded)) & (points > 0).all(axis=0)
    points[:, in_logs] = np.log(points[:, in_logs])

    def log_density(points: Array) -> Array:
        values = points.copy()
        values[:, in_logs] = np.exp(points[:, in_logs])
        changed = {name: values[:, np.array(names) == name].reshape(draws[name].shape) for name in moved}
        return np.nan_to_num(log_densities(draws | changed), nan=-np.inf) + points[:, in_logs].sum(axis=1)

    def acceptance(move: Array, log_jacobian: float) -> Array:
        return np.exp(np.minimum(log_density(points + move) + log_jacobian - here, 0))

    scores = [("", 0.0)]
    with np.errstate(all="ignore"):
        here = log_density(points)
        for element, name in enumerate(names[:_MOST_ELEMENTS]):
            standardised, direction = _regression(points, element, is_early)
            if not np.isfinite(direction).all():
                continue
            offset = standardised[:, None] * direction
            shifted = acceptance(_STEP * direction, 0.0) - acceptance(-_STEP * direction, 0.0)
            stretched = acceptance(np.expm1(_STEP) * offset, _STEP) - acceptance(np.expm1(-_STEP) * offset, -_STEP)
            scores += [(name, _z_score(each.reshape(chains, -1))) for each in (shifted, stretched)]
    return max(scores, key=lambda each: each[1])


def _regression(points: Array, element: int, is_early: Array) -> tuple[Array, Array]:
    """One element in standard deviations, and how far all the elements move for each one.

    A move must not depend on the draws that it is tried on, so each half of a chain takes these from the other half.
    """
    standardised, direction = np.empty(len(points)), np.empty_like(points)
    for half in (is_early, ~is_early):
        others = points[~half]
        mean, sd = others[:, element].mean(), others[:, element].std()
        standardised[half] = (points[half, element] - mean) / sd
        direction[half] = (others[:, element] - mean) / sd @ (others - others.mean(axis=0)) / len(others)
    return standardised, direction


def _z_score(differences: Array) -> float:
    """How far the mean of (chains, draws) is from zero, in Monte Carlo standard errors."""
    effective = np.fmin(mixing(differences)[0], differences.size)
    # A rare, large difference that these draws happen to lack would widen the spread by this much.
    variance = differences.var() + 1 / differences.size
    return float(abs(differences.mean()) / np.sqrt(variance / effective))
