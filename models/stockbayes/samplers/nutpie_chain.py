"""NUTS chains by nutpie, one after another, on a whitened ``Density`` of any engine."""

import numpy as np
import nutpie
import pyarrow
from nutpie.compiled_pyfunc import from_pyfunc

from stockbayes.core.errors import SamplingError
from stockbayes.samplers.chains import Chain, Group

#: nutpie's name for each statistic, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "logp": "lp",
    "energy": "energy",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def run_chains(group: Group) -> list[Chain]:
    try:
        return [_run_chain(group, number) for number in range(len(group.starts))]
    except RuntimeError as error:
        raise SamplingError(f"NUTS could not run: {str(error).splitlines()[0]}") from error


def _run_chain(group: Group, number: int) -> Chain:
    size, whitening, run, done = group.density.size, group.whitening, group.run, [0]
    first = np.ascontiguousarray(whitening.to_whitened(group.starts[number]))
    log_density = group.density.whitened(whitening)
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
        seed=group.seeds[number],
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
                group.report(number * (run.tune + run.draws) + done[-1])
            except BaseException:
                sampler.cancel()
                raise
    (draws,), (statistics,) = trace.get_arrow_trace()
    positions = pyarrow.array(draws.column("position")).flatten().to_numpy().reshape(-1, size)
    return Chain(
        whitening.to_position(positions[run.tune :]),
        {
            name: pyarrow.array(statistics.column(column)).to_numpy(zero_copy_only=False)[run.tune :]
            for column, name in STATISTICS.items()
        },
    )
