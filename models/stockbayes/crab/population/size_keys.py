"""Normal curves of size, made into shares of the size classes: Mikheev (2003), eqs 4, 12 and 14.

Every function takes NumPy arrays or PyTensor variables. Means and sds have any leading axes.
"""

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.data.grid import SizeGrid

#: Keeps a sum of vanishing densities above zero.
_TRACE = 1e-100


def _bell(nodes: Array, widths: Array, mean: Tensor, sd: Tensor) -> Tensor:
    """Unnormalised normal masses, as (..., nodes, columns) from means and sds as (..., columns)."""
    distance = (nodes[:, None] - mean[..., None, :]) * (1 / sd)[..., None, :]
    # Arithmetic on subnormal numbers is very slow, and the far tails would be full of them.
    return np.exp(maths.maximum(-0.5 * distance * distance, -300)) * widths[:, None]


def size_age_key(grid: SizeGrid, mean: Tensor, sd: Tensor) -> Tensor:
    """P(size class | age), as (..., classes, ages), from the mean and sd of size at each age (eq 4)."""
    mass = _bell(grid.nodes, grid.node_width, mean, sd)
    return (grid.membership @ mass) * (1 / (mass.sum(axis=-2) + _TRACE))[..., None, :]


def within_lifespan(ages: Array, a_k: Tensor) -> Tensor:
    """One for each of the first a_k ages, and a part for the next, so that a_k need not be a whole number."""
    return maths.clip(a_k[..., None] - ages, 0.0, 1.0)


def reverse_key(key: Tensor) -> Tensor:
    """P(age | size class) (eq 12). A class that no age reaches is taken to be of the oldest."""
    padded = maths.concatenate([key[..., :-1], key[..., -1:] + _TRACE], axis=-1)
    return padded * (1 / padded.sum(axis=-1))[..., None]


def growth_matrix(grid: SizeGrid, mean: Tensor, sd: Tensor, least_step: int = 0) -> Tensor:
    """P(new class | old class) for an animal that moults, as (..., new, old) (eq 14). Columns sum to one.

    As printed, a moult leaves its class, which the top one cannot. That is a ``least_step`` of one.
    """
    mass = _bell(grid.nodes, grid.node_width, mean, sd)
    nearest = np.eye(grid.size)[:, np.minimum(np.arange(grid.size) + least_step, grid.size - 1)]
    forward = (grid.membership @ mass) * np.tri(grid.size, k=-least_step) + _TRACE * nearest
    return forward * (1 / forward.sum(axis=-2))[..., None, :]


def entry_sizes(grid: SizeGrid, classes: int, mean: Tensor, sd: Tensor) -> Tensor:
    """The shares of direct recruits in the first ``classes``, from a normal curve."""
    first = np.arange(grid.size) < classes
    mass = _bell(grid.middle, grid.width * first, mean[..., None], sd[..., None])[..., 0] + _TRACE * first
    return mass / mass.sum(axis=-1)[..., None]
