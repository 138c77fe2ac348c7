"""Up to four NUTS chains on one core, each in a lane of the interpreter, and each with its own step and scales."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from stockbayes._engine import trajectories
from stockbayes._engine.machine import INTERPRETER
from stockbayes._engine.machine_code import LANES, aligned_zeros, table_of
from stockbayes._engine.program import Workspace, slopes_at
from stockbayes._engine.recording import RecordedDensity
from stockbayes._engine.types import Array

_FIRST_STEP = 0.25
#: The scales are estimated again after each window. The first has this many iterations, and each is half as long again.
_FIRST_WINDOW = 4
#: The last share of the tuning, which is for the step alone.
_STEP_SHARE = 0.25
#: Progress is reported, and an interruption felt, after this many gradients. Memory is held for this many draws.
_GRADIENTS_AT_ONCE, _DRAWS_AT_ONCE = 250, 1000
_FLAGS = ("diverging", "reached_max_treedepth")


def run_chains(
    density: RecordedDensity,
    whitening: Mapping[str, Array],
    starts: Array,
    seeds: Sequence[int],
    report: Callable[[int], None],
    *,
    tune: int,
    draws: int,
    target_accept: float,
    max_depth: int,
) -> list[tuple[Array, dict[str, Array]]]:
    """For up to four chains, the positions after tuning, and their statistics by ArviZ's names.

    Starts and positions are whitened. ``report`` is told how many iterations are done, and may raise an error.
    """
    lanes = Lanes(density.workspace(whitening), starts, seeds, report, target_accept, max_depth)
    left, length, before = round(tune * (1 - _STEP_SHARE)), _FIRST_WINDOW, None
    while left:
        length = left if left < 2 * length else length
        window = lanes.advance(length, is_tuning=True)[:2]
        lanes.rescale(*(window if before is None else map(np.hstack, zip(before, window, strict=True))))
        left, length, before = left - length, length * 3 // 2, window
    lanes.advance(tune - lanes.done, is_tuning=True)
    lanes.settle_steps()
    parts = [lanes.advance(min(_DRAWS_AT_ONCE, draws - at))[::2] for at in range(0, draws, _DRAWS_AT_ONCE)]
    positions, statistics = map(np.hstack, zip(*parts, strict=True))
    return [
        (
            own[:, : density.size],
            {name: found[name] > 0 if name in _FLAGS else found[name].copy() for name in found.dtype.names},
        )
        for own, found in zip(positions, statistics, strict=True)
    ]


class Lanes:
    """The memory that ``trajectories`` works in. Vectors are whitened, and padded with zeros to a set width."""

    def __init__(
        self,
        space: Workspace,
        starts: Array,
        seeds: Sequence[int],
        report: Callable[[int], None],
        target_accept: float,
        max_depth: int,
    ) -> None:
        (count, self._size), width = starts.shape, len(space["source"])
        if count > LANES:
            raise ValueError(f"At most {LANES} chains can run together, not {count}.")
        self._space, self._report, self._target_accept, self._max_depth = space, report, target_accept, max_depth
        self._rngs, self.done = list(map(np.random.default_rng, seeds)), 0
        self._ring = aligned_zeros(count, 2**max_depth, 3, width)
        self._marks = np.zeros((count, 2**max_depth), trajectories.MARKS)
        self._position, self._gradient, self.scale = aligned_zeros(3, count, width)
        self._position[:, : self._size] = starts
        self._lp, self._gradient[:, : self._size] = slopes_at(self._position[:, : self._size], self._space)
        # A steep slope is the only sign yet of a short scale.
        self.scale[:] = np.maximum(np.abs(self._gradient) / 3, 1) ** -0.5
        self._shared = {name: aligned_zeros(LANES, width) for name in ("asked", "gradients", "values")}
        self._chains = np.zeros(LANES, trajectories.CHAIN)
        self._chains["step"], self._chains["log_anchor"] = _FIRST_STEP, np.log(10 * _FIRST_STEP)

    def advance(self, iterations: int, is_tuning: bool = False) -> tuple[Array, Array, Array]:
        """The draws, their gradients and their statistics, each by chain and iteration."""
        (count, width), chains, depth = self.scale.shape, self._chains, self._max_depth
        momenta, positions, slopes = (aligned_zeros(count, iterations, width) for _ in range(3))
        for own, rng in zip(momenta, self._rngs, strict=True):
            own[:, : self._size] = rng.standard_normal((iterations, self._size))
        uniforms = np.array([rng.random((iterations, depth, 3)) for rng in self._rngs])
        statistics = np.zeros((count, iterations), trajectories.STATISTICS)
        arrays = {"ring": self._ring, "marks": self._marks, "scale": self.scale, "momenta": momenta}
        arrays |= {"uniforms": uniforms, "positions": positions, "slopes": slopes, "statistics": statistics}
        for name, array in arrays.items():
            chains[name][:count] = array.ctypes.data + array.strides[0] * np.arange(count)
        self._ring[:, 0, trajectories.POSITION] = self._position / self.scale
        self._ring[:, 0, trajectories.GRADIENT] = self._gradient * self.scale
        self._marks["lp"][:, 0], chains["chosen"] = self._lp, 0
        # A spare lane has nothing left to do.
        chains["iteration"] = iterations * (np.arange(LANES) >= count)
        fields = {"density": INTERPRETER.address("density"), "space": self._space["table"], "chains": chains}
        fields |= {"width": width, "max_depth": depth, "iterations": iterations, "is_tuning": is_tuning}
        table = table_of(trajectories.GROUP, fields | self._shared | {"target_accept": self._target_accept})
        is_unfinished = True
        while is_unfinished:
            is_unfinished = bool(trajectories.TRAJECTORIES("run", _GRADIENTS_AT_ONCE, table))
            self._report(count * self.done + int(chains["iteration"][:count].sum()))
        self.done += iterations
        self._position, self._gradient, self._lp = positions[:, -1], slopes[:, -1], statistics["lp"][:, -1]
        return positions, slopes, statistics

    def rescale(self, positions: Array, slopes: Array) -> None:
        """The scales that bring each chain nearest to a standard normal in Fisher divergence, as nutpie's do."""
        with np.errstate(all="ignore"):
            scale = np.sqrt(positions.std(axis=1) / slopes.std(axis=1))
        # A chain that has not moved shows only rounding errors.
        has_moved = np.ptp(positions, axis=1) > 1e-12 * np.abs(positions[:, 0])
        np.copyto(self.scale, np.clip(scale, 1e-10, 1e10), where=has_moved & np.isfinite(scale))

    def settle_steps(self) -> None:
        self._chains["step"] = np.exp(self._chains["log_mean_step"])
