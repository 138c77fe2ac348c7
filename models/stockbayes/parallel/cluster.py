"""Independent tasks on Dask: a local cluster started for the user, an existing one, or this process.

There is one worker for each core that the process may use, within a container's CPU quota. Each has only two tasks in
hand, so memory does not grow with their number. If a worker dies, its task goes to another. Each worker's numerical
libraries use one thread, unless ``OMP_NUM_THREADS`` is set.
"""

import pickle
import sys
import types
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from stockbayes.core.errors import InputError, StockbayesError
from stockbayes.core.progress import showing_progress
from stockbayes.core.resources import usable_cores

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 120
_LOCAL_SETTINGS = {
    # Preparing a model holds the interpreter for a long time, which Dask would otherwise report as a fault.
    "distributed.admin.tick.limit": "1h",
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.allowed-failures": 3,
}


@dataclass(frozen=True)
class Failure:
    """Why one task gave no result."""

    reason: str

    def __str__(self) -> str:
        return self.reason


def guarded(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """The function's result, or a ``Failure``, so that one bad task does not stop the rest."""
    try:
        return function(*arguments)
    except StockbayesError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"Unexpected {type(error).__name__}: {error}")


def _run_pickled(task: bytes) -> Any:
    """A task that Dask itself failed to unpickle would stop its worker, and leave the caller waiting for ever."""
    loaded = guarded(pickle.loads, (task,))
    if isinstance(loaded, Failure):
        return Failure(f"A worker could not load the task, so install your code there or use workers=0. {loaded}")
    return guarded(*loaded)


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (workers < 0 or scheduler is not None):
        raise InputError("Give either a number of workers, zero or more, or a scheduler's address.")


def run_tasks[K](
    function: Callable[..., Any],
    tasks: Iterable[tuple[K, tuple[Any, ...]]],
    count: int,
    label: str,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Iterator[tuple[K, Any]]:
    """Yield each task's key with ``function(*arguments)`` or a ``Failure``, as they finish.

    Only a few tasks are in flight at once, so memory does not grow with their number. Results come back to the
    caller, so workers need no shared disk. Dask gives a dead worker's task to another.

    Parameters
    ----------
    workers
        The size of the local cluster: by default one for each core, and 0 to run in this process.
    scheduler
        The address of an existing scheduler, whose workers have stockbayes installed.
    """
    check_workers(workers, scheduler)
    if not count:
        return
    with showing_progress(progress) as shown, ExitStack() as stack:
        shown.stage(label, total=count)
        results: Iterator[tuple[K, Any]]
        if scheduler is None and (workers == 0 or (count == 1 and workers is None)):
            results = ((key, guarded(function, arguments)) for key, arguments in tasks)
        else:
            client = stack.enter_context(_client(min(workers or usable_cores(), count), scheduler))
            results = _on_cluster(client, function, iter(tasks))
        for done, result in enumerate(results, start=1):
            shown.update(done)
            yield result


def _on_cluster[K](
    client: Any, function: Callable[..., Any], tasks: Iterator[tuple[K, tuple[Any, ...]]]
) -> Iterator[tuple[K, Any]]:
    import cloudpickle
    from distributed import KilledWorker, as_completed

    keys, running = {}, as_completed(loop=client.loop)

    def submit(number: int) -> None:
        for key, arguments in islice(tasks, max(number, 0)):
            with warnings.catch_warnings():
                # Data scattered ahead of a task would be lost with a worker, so they travel in the task itself.
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(_run_pickled, cloudpickle.dumps((function, arguments)), pure=False)
            keys[future.key] = key
            running.add(future)

    def room() -> int:
        return 2 * max(sum(client.nthreads().values()), 1) - len(keys)

    submit(room())
    for future in running:
        try:
            result = future.result()
        except KilledWorker:
            result = Failure("Each worker that tried this task died, perhaps for lack of memory.")
        key = keys.pop(future.key)
        future.release()
        submit(room())
        yield key, result


@contextmanager
def _client(workers: int, scheduler: str | None) -> Iterator[Any]:
    import dask
    from distributed import Client

    from stockbayes.parallel.local_cluster import local_cluster

    if scheduler is not None:
        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check the address.") from None
        with client:
            try:
                client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
            except TimeoutError:
                raise InputError(
                    f"The scheduler at {scheduler} has no workers. Start some with 'dask worker'."
                ) from None
            yield client
        return
    with (
        dask.config.set(_LOCAL_SETTINGS),
        _main_module_hidden(),
        local_cluster(workers) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """New worker processes import the main module, which would run a script with no ``__main__`` guard again."""
    main: types.ModuleType = sys.modules["__main__"]
    hidden: dict[str, Any] = {name: vars(main)[name] for name in ("__file__", "__spec__") if name in vars(main)}
    vars(main).pop("__file__", None)
    main.__spec__ = None
    try:
        yield
    finally:
        vars(main).update(hidden)
