"""Slow work, on one thread beside the server's. It is one because Matplotlib and PyTensor keep global settings."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any
from weakref import WeakSet

from stockbayes.core.progress import Progress

_REPORT_SECONDS = 0.2


class SlowWork(Progress):
    """A piece of work and its progress. Once cancelled, it stops at its next report and gives no result."""

    future: "Future[Any]"

    def __init__(self) -> None:
        super().__init__()
        self.label, self.done, self.is_cancelled = "Waiting to start", 0, False
        self.total: int | None = None
        #: Each is called, on any thread, when there is more progress to show.
        self.watchers: list[Callable[[], object]] = []
        self._told_at = 0.0

    def stage(self, label: str, total: int | None = None) -> None:
        self.label, self.total = label, total
        self._told_at = 0.0  # A new stage is told at once.
        self.update(0)

    def update(self, done: int) -> None:
        if self.is_cancelled:
            raise CancelledError
        self.done = done
        if time.monotonic() - self._told_at >= _REPORT_SECONDS:
            self._told_at = time.monotonic()
            for watcher in self.watchers:
                watcher()

    def cancel(self) -> None:
        if not self.future.done():
            self.is_cancelled = True
            self.future.cancel()


class Worker:
    def __init__(self) -> None:
        self._pool, self._jobs = ThreadPoolExecutor(1, "stockbayes"), WeakSet[SlowWork]()

    def submit(self, work: Callable[[SlowWork], Any]) -> SlowWork:
        job = SlowWork()
        job.future = self._pool.submit(work, job)
        self._jobs.add(job)
        return job

    def stop(self) -> None:
        for job in list(self._jobs):
            job.cancel()
        self._pool.shutdown()
