"""Growth, mortality and selectivity: Mikheev (2003), eqs 4-17, 21 and 30.

Every function takes NumPy arrays or PyTensor variables. Parameters have any leading axes, and results
add axes of size class and age after them. Sizes are in one unit throughout, ages in years and rates per year.
"""

from collections.abc import Collection

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.data.grid import SizeGrid

#: Keeps a sum of vanishing densities above zero.
_TRACE = 1e-100
#: Old-age mortality levels off at the mortality at maturity over this number.
_SENESCENCE_FLOOR, _FLOOR_SOFTNESS = 0.15, 0.03


def _bell(nodes: Array, widths: Array, mean: Tensor, sd: Tensor) -> Tensor:
    """Unnormalised normal masses, as (..., nodes, columns) from means and sds as (..., columns)."""
    distance = (nodes[:, None] - mean[..., None, :]) * (1 / sd)[..., None, :]
    # Arithmetic on subnormal numbers is very slow, and the far tails would be full of them.
    return np.exp(maths.maximum(-0.5 * distance * distance, -300)) * widths[:, None]


def size_variance_factor(k: Tensor, age: Tensor) -> Tensor:
    """The variance of size at an age over sigma_0 squared (eq 6)."""
    return 1 + (1 - np.exp(-2 * k * age)) / (2 * k)


def size_age_key(grid: SizeGrid, ages: Array, l_inf: Tensor, k: Tensor, a0: Tensor, sigma_0: Tensor) -> Tensor:
    """P(size class | age), as (..., classes, ages), about a von Bertalanffy curve (eqs 4-6). Larvae have age 0."""
    k = k[..., None]
    mean = l_inf[..., None] * (1 - np.exp(-k * (ages - a0[..., None])))
    mass = _bell(grid.nodes, grid.node_width, mean, sigma_0[..., None] * np.sqrt(size_variance_factor(k, ages)))
    return (grid.membership @ mass) * (1 / (mass.sum(axis=-2) + _TRACE))[..., None, :]


def within_lifespan(ages: Array, a_k: Tensor) -> Tensor:
    """One for each of the first a_k ages, and a part for the next, so that a_k need not be a whole number."""
    return maths.clip(a_k[..., None] - ages, 0.0, 1.0)


def reverse_key(key: Tensor) -> Tensor:
    """P(age | size class) (eq 12). A class that no age reaches is taken to be of the oldest."""
    padded = maths.concatenate([key[..., :-1], key[..., -1:] + _TRACE], axis=-1)
    return padded * (1 / padded.sum(axis=-1))[..., None]


def mortality_at_age(ages: Array, k: Tensor, a0: Tensor, a_m: Tensor) -> Tensor:
    """Chen & Watanabe's U-shaped natural mortality (eq 10), as (..., ages).

    The second branch has exp(-K (a_m - a0)), which reproduces Table 5. Its denominator would pass through zero in
    old age, so it is held smoothly above a floor.
    """
    k, a0, a_m = k[..., None], a0[..., None], a_m[..., None]
    remaining = np.exp(-k * (maths.minimum(ages, a_m) - a0))
    beyond = k * maths.maximum(ages - a_m, 0.0)
    ageing = (1 - remaining * (1 - beyond + beyond * beyond / 2)) / (1 - remaining)
    floored = _SENESCENCE_FLOOR + _FLOOR_SOFTNESS * maths.softplus((ageing - _SENESCENCE_FLOOR) / _FLOOR_SOFTNESS)
    return k / ((1 - remaining) * floored)


def growth_matrix(grid: SizeGrid, l_inf: Tensor, k: Tensor, sigma_0: Tensor, printed: Collection[str] = ()) -> Tensor:
    """P(new class | old class) for an animal that moults, as (..., new, old) (eqs 14-16). Columns sum to one.

    As printed, eq 14 has a moult leave its class, which the top one cannot; and eq 15 has growth tend to that class.
    """
    kept = np.exp(-k)
    mean = ((grid.middle[-1] if "eq15" in printed else l_inf) * (1 - kept))[..., None] + grid.middle * kept[..., None]
    factor = maths.maximum(1 + (1 - 1 / kept) / (2 * k), 0.01) if "eq16" in printed else size_variance_factor(k, 1.0)
    mass = _bell(grid.nodes, grid.node_width, mean, (sigma_0 * np.sqrt(factor))[..., None])
    least_step = int("eq14" in printed)
    nearest = np.eye(grid.size)[:, np.minimum(np.arange(grid.size) + least_step, grid.size - 1)]
    forward = (grid.membership @ mass) * np.tri(grid.size, k=-least_step) + _TRACE * nearest
    return forward * (1 / forward.sum(axis=-2))[..., None, :]


def moult_probability(sizes: Array, log_alpha: Tensor, beta: Tensor) -> Tensor:
    """1 - 1 / (1 + alpha exp(-beta size)) (eq 17)."""
    return maths.logistic(log_alpha[..., None] - beta[..., None] * sizes)


def logistic_selectivity(sizes: Array, half_size: Tensor, slope: Tensor) -> Tensor:
    """Eq 21, with beta_2 the slope and beta_1 = exp(slope half_size)."""
    return maths.logistic(slope[..., None] * (sizes - half_size[..., None]))


def ramp_selectivity(sizes: Array, l_v: Tensor, l_s: Tensor) -> Tensor:
    """From 0 at l_v to 1 at l_s (eq 9, before animals under l_c are put back); a step at l_v if l_s is below it."""
    return maths.clip((sizes - l_v[..., None]) / maths.maximum(l_s - l_v, 0.01 * l_v)[..., None], 0.0, 1.0)


def body_weight(millimetres: Array, a: Tensor, b: Tensor) -> Tensor:
    """Grams, from sizes in millimetres (eq 30)."""
    return a[..., None] * np.exp(b[..., None] * np.log(millimetres))


def entry_sizes(grid: SizeGrid, classes: int, mean: Tensor, sd: Tensor) -> Tensor:
    """The shares of direct recruits in the first ``classes``, from a normal curve."""
    first = np.arange(grid.size) < classes
    mass = _bell(grid.middle, grid.width * first, mean[..., None], sd[..., None])[..., 0] + _TRACE * first
    return mass / mass.sum(axis=-1)[..., None]
