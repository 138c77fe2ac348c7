"""Slow work, on one thread beside the server's. It is one because Matplotlib and PyTensor keep global settings."""

import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any
from weakref import WeakSet

from stockbayes.core.progress import Progress

_REPORT_SECONDS = 0.2


class Job(Progress):
    """A piece of work and its progress. Once cancelled, it stops at its next report and gives no result."""

    def __init__(self, title: str, tell: Callable[[bool], None]) -> None:
        super().__init__()
        self.id, self.title, self.future = uuid.uuid4().hex, title, Future[Any]()
        self.label, self.done, self.is_cancelled = "", 0, False
        self.total: int | None = None
        self._tell, self._told_at = tell, 0.0

    @property
    def is_over(self) -> bool:
        return self.is_cancelled or self.future.done()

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
            self._tell(False)

    def cancel(self) -> None:
        if not self.future.done():
            self.is_cancelled = True

    def run(self, work: Callable[["Job"], Any]) -> None:
        self.future.set_running_or_notify_cancel()
        try:
            self.stage("")
            self.future.set_result(work(self))
        except Exception as error:
            self.future.set_exception(error)
        self._tell(True)


class Worker:
    def __init__(self) -> None:
        self._pool, self._jobs = ThreadPoolExecutor(1, "stockbayes"), WeakSet[Job]()
        #: The job that the others wait for.
        self.current: Job | None = None
        #: Each is called on any thread: with False for more progress, and with True when there is more to show.
        self.watchers: list[Callable[[bool], None]] = []

    def tell(self, has_changed: bool = True) -> None:
        for watcher in list(self.watchers):
            watcher(has_changed)

    def submit(self, title: str, work: Callable[[Job], Any]) -> Job:
        job = self._new_job(title)
        self._pool.submit(self._run, job, work)
        return job

    def submit_apart(self, title: str, work: Callable[[Job], Any]) -> Job:
        """For work that only waits for the network. If that hangs, it holds up neither other jobs nor the app's end."""
        job = self._new_job(title)
        threading.Thread(target=job.run, args=[work], daemon=True).start()
        return job

    def _new_job(self, title: str) -> Job:
        job = Job(title, self.tell)
        self._jobs.add(job)
        return job

    def _run(self, job: Job, work: Callable[[Job], Any]) -> None:
        self.current = job
        job.run(work)
        self.current = None

    def stop(self) -> None:
        for job in list(self._jobs):
            job.cancel()
        self._pool.shutdown()
