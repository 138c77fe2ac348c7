"""One NUTS chain by nutpie, on a whitened ``Density``."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pyarrow
from nutpie.compiled_pyfunc import from_pyfunc

from stockbayes.backend.machine import machine_function
from stockbayes.core.types import Array
from stockbayes.samplers.density import Density, Whitening

#: nutpie's name for each statistic, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "logp": "lp",
    "energy": "energy",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
#: The versions of nutpie whose private record is known to call machine code as the back end expects.
_KNOWN_VERSIONS = ("0.16.11",)


@dataclass(frozen=True)
class Run:
    """The length and care of one run."""

    tune: int
    draws: int
    target_accept: float
    max_depth: int


@dataclass(frozen=True)
class Chain:
    """Unconstrained positions after tuning, one row for each draw, and the sampler's statistics."""

    positions: Array
    statistics: dict[str, Array]
    #: How many were computed, tuning included.
    gradients: int

    def followed_by(self, later: "Chain") -> "Chain":
        statistics = {
            name: np.concatenate([values, later.statistics[name]]) for name, values in self.statistics.items()
        }
        return Chain(np.concatenate([self.positions, later.positions]), statistics, self.gradients + later.gradients)


def run_chain(
    density: Density,
    whitening: Whitening,
    start: Array,
    run: Run,
    seed: int,
    report: Callable[[int], None],
    cancelled: threading.Event,
) -> Chain:
    """Tune and draw from ``start``, calling ``report`` with the number of iterations done."""
    size = density.size
    first = np.ascontiguousarray(whitening.to_whitened(start))
    # nutpie reads this memory while it runs.
    space = None if density.engine else density.workspace(whitening)
    compiled = (space and _machine_record(size, space, first)) or _python_record(density, whitening, space, first)
    sampler = nutpie.sample(
        compiled,
        tune=run.tune,
        draws=run.draws,
        chains=1,
        cores=1,
        seed=seed,
        target_accept=run.target_accept,
        maxdepth=run.max_depth,
        progress_bar=False,
        progress_callback=lambda chains: report(chains[0].finished_draws),
        return_raw_trace=True,
        blocking=False,
    )
    while True:
        try:
            trace = sampler.wait(timeout=0.5)
            break
        except TimeoutError:
            if cancelled.is_set():
                sampler.cancel()
                raise
    (draws,), (statistics,) = trace.get_arrow_trace()
    positions = pyarrow.array(draws.column("position")).flatten().to_numpy().reshape(-1, size)
    return Chain(
        whitening.to_position(positions[run.tune :]),
        {
            name: pyarrow.array(statistics.column(column)).to_numpy(zero_copy_only=False)[run.tune :]
            for column, name in _STATISTICS.items()
        },
        int(np.sum(pyarrow.array(statistics.column("n_steps")).to_numpy(zero_copy_only=False))),
    )


def _machine_record(size: int, space: dict[str, Array], first: Array) -> Any:
    """nutpie's private record, through which chains run side by side with no Python between steps. None if unknown."""
    if nutpie.__version__ not in _KNOWN_VERSIONS:
        return None
    return nutpie.compile_pymc.CompiledPyMCModel(
        dims={"position": ("coordinate",)},
        compiled_logp_func=machine_function("density"),
        compiled_expand_func=machine_function("copy"),
        initial_point_func=lambda _: first.copy(),
        shared_data={},
        shared_var_keys={},
        user_data=space["table"],
        n_expanded=size,
        shape_info=(["position"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"position": (size,)},
        _coords={"coordinate": [str(at) for at in range(size)]},
    )


def _python_record(density: Density, whitening: Whitening, space: dict[str, Array] | None, first: Array) -> Any:
    """The same through nutpie's public interface."""

    def log_density(whitened: Array) -> tuple[float, Array]:
        if space is None:
            value, gradient = density(whitening.to_position(whitened))
            return value, gradient @ whitening.factor
        result, gradient = np.empty(1), np.empty(density.size)
        failed = machine_function("density")(density.size, whitened, gradient, result, space["table"])
        return -np.inf if failed else float(result[0]), gradient

    return from_pyfunc(
        density.size,
        make_logp_fn=lambda: log_density,
        make_expand_fn=lambda *_: lambda whitened: {"position": whitened.copy()},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(density.size,)],
        expanded_names=["position"],
        make_initial_point_fn=lambda _: first.copy(),
    )
