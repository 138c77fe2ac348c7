"""Progress of long work, shown on a terminal, in a notebook or as lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Progress:
    """Shows nothing, and times the work. Subclasses show the stages."""

    def __init__(self) -> None:
        self.restart_clock()

    def restart_clock(self) -> None:
        """Leave what came before, such as preparing the model, out of ``seconds``."""
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def stage(self, label: str, total: int | None = None) -> None:
        """Begin a stage of ``total`` steps, or of unknown length."""

    def update(self, done: int) -> None:
        """Say how many steps of the stage are done. May be called from any thread."""

    def close(self) -> None:
        """Remove the display."""


class _Stopped(BaseException):
    """Carries a caller's own error past the code that goes on after an error, as ``KeyboardInterrupt`` passes it."""


class _Callers(Progress):
    def __init__(self, given: Progress) -> None:
        self._given = given

    def restart_clock(self) -> None:
        self._given.restart_clock()

    @property
    def seconds(self) -> float:
        return self._given.seconds

    def stage(self, label: str, total: int | None = None) -> None:
        self._tell(self._given.stage, label, total)

    def update(self, done: int) -> None:
        self._tell(self._given.update, done)

    def close(self) -> None:
        self._given.close()

    def _tell(self, method: Callable[..., None], *arguments: object) -> None:
        try:
            method(*arguments)
        except Exception as error:
            raise _Stopped(error) from None


class _Lines(Progress):
    def stage(self, label: str, total: int | None = None) -> None:
        print(f"{label} ...", file=sys.stderr, flush=True)


class _Bar(Progress):
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__()
        label = progress.TextColumn("{task.description}", markup=False)
        columns = label, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
        self._bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
        self._bar.start()

    def stage(self, label: str, total: int | None = None) -> None:
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._task = self._bar.add_task(label, total=total)

    def update(self, done: int) -> None:
        self._bar.update(self._task, completed=done)

    def close(self) -> None:
        self._bar.stop()


class _NotebookLine(Progress):
    def __init__(self) -> None:
        from IPython.display import display

        super().__init__()
        self._handle: Any = display({"text/plain": ""}, raw=True, display_id=True)
        self._shown_at = 0.0

    def stage(self, label: str, total: int | None = None) -> None:
        self._label, self._total = label, total
        self._show(f"{label} ...")

    def update(self, done: int) -> None:
        if self._total and time.perf_counter() - self._shown_at > 0.3:
            self._show(f"{self._label}: {done / self._total:.0%}")

    def close(self) -> None:
        self._show("")

    def _show(self, text: str) -> None:
        self._shown_at = time.perf_counter()
        self._handle.update({"text/plain": text}, raw=True)


@contextmanager
def showing_progress(show: "bool | Progress | None") -> Iterator[Progress]:
    """``None`` shows progress where a person is watching: on a terminal or in a notebook.

    A caller's own ``Progress`` is told of each stage and step, and may stop the work by raising an exception.
    """
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if isinstance(show, Progress):
        progress: Progress = _Callers(show)
    elif show is False:
        progress = Progress()
    elif hasattr(shell, "kernel"):
        progress = _NotebookLine()
    elif sys.stderr.isatty():
        progress = _Bar()
    else:
        progress = _Lines() if show else Progress()
    try:
        yield progress
    except _Stopped as stopped:
        raise stopped.args[0] from None
    finally:
        progress.close()
