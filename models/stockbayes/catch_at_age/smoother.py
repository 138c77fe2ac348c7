"""A random walk of several numbers that is seen with noise, as a function of standard normal coordinates.

This is the Kalman smoother in its information form. It is written with plain arithmetic, so that the engine takes it
and skips the zeros of a sparse matrix.
"""

import numpy as np
import pytensor.tensor as pt

from stockbayes.core.graphs import through_years
from stockbayes.core.maths import solve_lower
from stockbayes.core.types import Tensor


class SmoothedWalk:
    """Given ``stiffness``, the precision of a year's steps; and by year, ``targets`` that have the precisions ``seen``.

    The years are first worked through backwards, to gather what the later ones say of each.
    """

    def __init__(self, stiffness: Tensor, seen: Tensor, targets: Tensor, size: int) -> None:
        self.size, identity = size, np.eye(size)

        def backwards(known: Tensor, pull: Tensor, seen: Tensor, own: Tensor) -> dict[str, Tensor]:
            factor = self._cholesky(stiffness + known + identity * seen)
            link, centre = solve_lower(factor, stiffness), solve_lower(factor, pull + own)
            earlier = {"known": stiffness - link @ link.T, "pull": link @ centre}
            return earlier | {"factor": factor, "link": link, "centre": centre}

        pulls, nothing = seen * targets, {"known": 0 * identity, "pull": np.zeros(size)}
        found = through_years(backwards, nothing, seen=seen[:0:-1], own=pulls[:0:-1])
        self._later = {name: found[name][::-1] for name in ("factor", "link", "centre")}
        self._first_factor = self._cholesky(found["known"][-1] + identity * seen[0])
        self._first_centre = solve_lower(self._first_factor, found["pull"][-1] + pulls[0])

    def first_year(self, coordinates: Tensor) -> tuple[Tensor, Tensor]:
        """Its values, and their log Jacobian."""
        factor = self._first_factor
        return _solve_upper(factor, self._first_centre + coordinates), self._log_jacobian(factor)

    def later_years(self, first: Tensor, coordinates: Tensor) -> tuple[Tensor, Tensor]:
        """The same for the others, given the first."""

        def step(last: Tensor, factor: Tensor, link: Tensor, centre: Tensor, coordinate: Tensor) -> dict[str, Tensor]:
            return {"last": _solve_upper(factor, last @ link + centre + coordinate)}

        path = through_years(step, {"last": first}, coordinate=coordinates, **self._later)
        return path["last"], self._log_jacobian(self._later["factor"])

    def _log_jacobian(self, factor: Tensor) -> Tensor:
        return -pt.log(factor[..., *np.diag_indices(self.size)]).sum()

    def _cholesky(self, matrix: Tensor) -> Tensor:
        columns = []
        for at in range(self.size):
            column = matrix[:, 0] / pt.sqrt(matrix[0, 0])
            columns.append(pt.concatenate([np.zeros(at), column]))
            matrix = matrix[1:, 1:] - column[1:, None] * column[1:]
        return pt.stack(columns, axis=1)


def _solve_upper(factor: Tensor, vector: Tensor) -> Tensor:
    """x with factor' x = vector. Reversed, that matrix is lower triangular."""
    return solve_lower(factor.T[::-1, ::-1], vector[::-1])[::-1]
