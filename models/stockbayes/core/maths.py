"""Functions that take NumPy arrays or PyTensor variables alike.

An equation written with these serves the PyMC model, for one draw, and a projection, for many along a first axis.
Arithmetic, indexing and NumPy's ``exp``, ``log``, ``log1p`` and ``sqrt`` take both kinds already.
"""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any

import numpy as np

from stockbayes.core.types import Tensor

_imported = cache(resolve_name)


def is_symbolic(value: Any) -> bool:
    return any(map(is_symbolic, value)) if isinstance(value, list | tuple) else hasattr(value, "owner")


def _either(in_numpy: str, in_pytensor: str = "") -> Callable[..., Tensor]:
    """Each library is imported on use, since checking an input needs neither SciPy nor PyTensor."""
    symbolic = f"pytensor.tensor:{in_pytensor or in_numpy.partition(':')[2]}"
    return lambda *values, **named: _imported(symbolic if is_symbolic(values) else in_numpy)(*values, **named)


maximum, minimum, where, sign = (_either(f"numpy:{name}") for name in ("maximum", "minimum", "where", "sign"))
stack, concatenate, zeros_like = (_either(f"numpy:{name}") for name in ("stack", "concatenate", "zeros_like"))
logistic, softplus = _either("scipy.special:expit", "sigmoid"), _either("scipy.special:softplus")


def clip(value: Tensor, low: Tensor, high: Tensor) -> Tensor:
    return minimum(maximum(value, low), high)


def logit(share: Tensor) -> Tensor:
    return np.log(share) - np.log1p(-share)


def correlated(previous: Tensor, innovation: Tensor, rho: Tensor) -> Tensor:
    """The next value of an autoregression with unit variance."""
    return rho * previous + np.sqrt(1 - rho * rho) * innovation


def solve_lower(matrix: Tensor, vector: Tensor) -> Tensor:
    """x with matrix @ x = vector, for the lower triangle of the matrix. Leading axes broadcast."""
    if is_symbolic([matrix, vector]):
        return resolve_name("pytensor.tensor.linalg:solve_triangular")(matrix, vector, lower=True, b_ndim=1)
    solved = np.array(np.broadcast_to(vector, np.broadcast_shapes(vector.shape, matrix.shape[:-1])))
    for at in range(solved.shape[-1]):
        solved[..., at] = (solved[..., at] - (matrix[..., at, :at] * solved[..., :at]).sum(axis=-1)) / matrix[
            ..., at, at
        ]
    return solved
