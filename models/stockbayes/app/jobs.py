"""Slow work, on one thread beside the server's. It is one because Matplotlib and PyTensor keep global settings."""

from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any
from weakref import WeakSet

from stockbayes.core.progress import Progress


class Job(Progress):
    """A piece of work and its progress. Once cancelled, it stops at its next report and gives no result."""

    future: "Future[Any]"

    def __init__(self) -> None:
        super().__init__()
        self.label, self.done, self.is_cancelled = "Waiting to start", 0, False
        self.total: int | None = None

    def stage(self, label: str, total: int | None = None) -> None:
        self.label, self.total = label, total
        self.update(0)

    def update(self, done: int) -> None:
        if self.is_cancelled:
            raise CancelledError
        self.done = done

    def cancel(self) -> None:
        if not self.future.done():
            self.is_cancelled = True
            self.future.cancel()


class Worker:
    def __init__(self) -> None:
        self._pool, self._jobs = ThreadPoolExecutor(1, "stockbayes"), WeakSet[Job]()

    def submit(self, work: Callable[[Job], Any]) -> Job:
        job = Job()
        job.future = self._pool.submit(work, job)
        self._jobs.add(job)
        return job

    def stop(self) -> None:
        for job in list(self._jobs):
            job.cancel()
        self._pool.shutdown()
