"""A Dask cluster on this computer that serves no HTTP and leaves the caller's environment variables alone."""

import asyncio
import logging
import os
from typing import Any

from distributed import Nanny, Scheduler, SpecCluster, Worker
from threadpoolctl import threadpool_limits

_LOOPBACK = "127.0.0.1"
#: Dask sets this in the caller whenever it starts a worker, only to give that process a title.
_PARENT_VARIABLE = "__DASK_PARENT_PID"


class _Scheduler(Scheduler):
    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Dask serves its health and metrics pages even when it has no dashboard."""


class _Worker(Worker):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # NumPy was loaded before this process had its environment. Libraries that are loaded later read that.
        threads = os.environ.get("OMP_NUM_THREADS", "")
        threadpool_limits(int(threads) if threads.isdigit() and int(threads) else 1)

    def start_http_server(self, *_: Any, **__: Any) -> None:
        """As for the scheduler."""


class _Nanny(Nanny):
    """Starts a worker's process, and starts it again if it dies."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["worker_class"] = _Worker
        super().__init__(*arguments, **options)
        # Dask would set these in the caller, for the worker to inherit. The worker also sets them itself.
        self.pre_spawn_env = {}
        self._callers_value = os.environ.get(_PARENT_VARIABLE)

    async def instantiate(self) -> Any:
        # This runs at the first pause, which comes just after Dask has set the variable.
        asyncio.get_running_loop().call_soon(self._restore_variable)
        try:
            return await super().instantiate()
        finally:
            self._restore_variable()

    def _restore_variable(self) -> None:
        if self._callers_value is None:
            os.environ.pop(_PARENT_VARIABLE, None)
        else:
            os.environ[_PARENT_VARIABLE] = self._callers_value


def local_cluster(workers: int) -> SpecCluster:
    """Each worker is a process with one thread, and an equal share of the memory. All listen on loopback alone."""
    scheduler = {"cls": _Scheduler, "options": {"host": _LOOPBACK, "port": 0, "dashboard": False}}
    options = {"host": _LOOPBACK, "nthreads": 1, "memory_limit": 1 / workers, "silence_logs": logging.CRITICAL}
    nannies = {number: {"cls": _Nanny, "options": options} for number in range(workers)}
    return SpecCluster(nannies, scheduler, silence_logs=logging.CRITICAL)
