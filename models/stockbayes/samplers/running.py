"""One run of all the chains of NUTS, on the engine or by nutpie."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pkgutil import resolve_name

import numpy as np

from stockbayes.backend.functions import engine_fault
from stockbayes.core.progress import Progress
from stockbayes.core.resources import usable_cores
from stockbayes.core.types import Array
from stockbayes.samplers.chains import Chain, ChainRun, Group, run_on_engine
from stockbayes.samplers.density import Density
from stockbayes.samplers.options import NutsSettings
from stockbayes.samplers.whitening import Whitening

_CHAINS_ON_A_CORE = 4


def run_chains(
    density: Density,
    settings: NutsSettings,
    rng: np.random.Generator,
    progress: Progress,
    label: str,
    whitening: Whitening,
    starts: list[Array],
    run: ChainRun,
) -> list[Chain]:
    """nutpie takes a density that PyTensor computes, and takes over if the engine fails."""
    seeds = rng.integers(1, 2**63, len(starts)).tolist()

    def in_groups(run_group: Callable[[Group], list[Chain]]) -> list[Chain]:
        progress.stage(label, total=len(starts) * (run.tune + run.draws))
        done, cancelled = dict.fromkeys(range(0, len(starts), _CHAINS_ON_A_CORE), 0), threading.Event()

        def group(first: int) -> list[Chain]:
            def report(iterations: int) -> None:
                if cancelled.is_set():
                    raise CancelledError
                done[first] = iterations
                progress.update(sum(done.values()))

            own = slice(first, first + _CHAINS_ON_A_CORE)
            return run_group(Group(density, whitening, starts[own], run, seeds[own], report))

        # Counting the cores costs an import, which one group can do without.
        with ThreadPoolExecutor(1 if len(done) == 1 else settings.cores or default_cores()) as pool:
            try:
                return [chain for chains in pool.map(group, list(done)) for chain in chains]
            finally:
                cancelled.set()

    if density.recorded and settings.library == "stockbayes":
        try:
            return in_groups(run_on_engine)
        except Exception as error:
            density.fall_back(engine_fault(error))
    return in_groups(resolve_name("stockbayes.samplers.nutpie_chain:run_chains"))


def default_cores() -> int:
    """One on a Dask worker, whose siblings use the other cores."""
    distributed = sys.modules.get("distributed")
    return 1 if distributed and distributed.Worker._instances else usable_cores()
