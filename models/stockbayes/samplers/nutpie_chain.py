"""NUTS chains by nutpie, one after another, on a whitened ``Density`` of any engine."""

from collections.abc import Callable, Sequence

import numpy as np
import nutpie
import pyarrow
from nutpie.compiled_pyfunc import from_pyfunc

from stockbayes.backend.program import slopes_at
from stockbayes.core.errors import SamplingError
from stockbayes.core.types import Array
from stockbayes.samplers.chains import Chain, Run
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


def run_chains(
    density: Density,
    whitening: Whitening,
    starts: Sequence[Array],
    run: Run,
    seeds: Sequence[int],
    report: Callable[[int], None],
) -> list[Chain]:
    """Tune and draw from each start, calling ``report`` with the number of iterations done."""
    chains = list[Chain]()
    for start, seed in zip(starts, seeds, strict=True):
        try:
            chains.append(
                _run_chain(
                    density,
                    whitening,
                    start,
                    run,
                    seed,
                    lambda done: report(len(chains) * (run.tune + run.draws) + done),
                )
            )
        except RuntimeError as error:
            raise SamplingError(f"NUTS could not run: {str(error).splitlines()[0]}") from error
    return chains


def _run_chain(
    density: Density, whitening: Whitening, start: Array, run: Run, seed: int, report: Callable[[int], None]
) -> Chain:
    size, first, done = density.size, np.ascontiguousarray(whitening.to_whitened(start)), [0]
    space = None if density.engine else density.workspace(whitening)

    def log_density(whitened: Array) -> tuple[float, Array]:
        if space is not None:
            (value,), (gradient,) = slopes_at(whitened[None], space)
            return (value, gradient) if np.isfinite(value + gradient.sum()) else (-np.inf, np.zeros(size))
        value, gradient = density(whitening.to_position(whitened))
        return value, gradient @ whitening.factor

    model = from_pyfunc(
        size,
        make_logp_fn=lambda: log_density,
        make_expand_fn=lambda *_: lambda whitened: {"position": whitened.copy()},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["position"],
        make_initial_point_fn=lambda _: first.copy(),
    )
    sampler = nutpie.sample(
        model,
        tune=run.tune,
        draws=run.draws,
        chains=1,
        cores=1,
        seed=seed,
        target_accept=run.target_accept,
        maxdepth=run.max_depth,
        progress_bar=False,
        progress_callback=lambda chains: done.append(chains[0].finished_draws),
        return_raw_trace=True,
        blocking=False,
    )
    while True:
        try:
            trace = sampler.wait(timeout=0.3)
            break
        except TimeoutError:
            try:
                report(done[-1])
            except BaseException:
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
    )
