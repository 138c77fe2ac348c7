"""One open browser tab: what it remembers, the work that it waits for, and what it is sent.

The whole page is made afresh from the ``View`` at each change, and www/patch.js alters only what differs. A panel is a
slow part, which the worker makes and which is sent apart.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from shiny import ui

from stockbayes.app.form import Form
from stockbayes.app.jobs import Job
from stockbayes.app.project import Project
from stockbayes.app.reading import Reading, awaits_download, explained, read
from stockbayes.app.run import Run
from stockbayes.app.showing import problem, progress
from stockbayes.app.typed import with_text
from stockbayes.app.view import Notice, View
from stockbayes.app.wording import Wording
from stockbayes.core.errors import InputError

#: What a job gives: the change to make to the page that waits for it, which may have been reloaded since.
type Outcome = Callable[[Page], None]
#: What a control does, given its ``data-name`` and its value.
type Action = Callable[[Page, str, str], object]

#: What ``Page.result`` gives until there is one.
WAITING: Any = object()


class Page:
    def __init__(self, project: Project, name: str, earlier: str, scratch: Path) -> None:
        """``earlier`` is the name that this tab's page had before it was reloaded."""
        self.project, self.name, self.scratch = project, name, scratch
        self.view = project.view_after(earlier)
        #: What the tabs keep between one drawing and the next, and can do without after a reload.
        self.memory: dict[str, Any] = {}
        #: Files that are ready for the browser to save.
        self.downloads: list[Path] = []
        self._kept: View | None = None
        self._read: tuple[tuple[Form, bool], Reading] | None = None
        self._jobs: dict[str, tuple[object, Job]] = {}
        self._asked: set[str] = set()
        self._panels: dict[str, str] = {}

    # What it remembers.

    def change(self, **changes: Any) -> None:
        is_mended = changes.get("form", self.view.form) != self.view.form
        self.view = replace(self.view, **changes)
        if is_mended:
            # Why the last fit failed, or did not start, may no longer hold.
            self.notify("fit", None)

    def notify(self, kind: str, notice: Notice | None) -> None:
        others = {key: each for key, each in self.view.notices.items() if key != kind}
        self.change(notices=others | {kind: notice} if notice else others)

    def box(self, edit: str) -> Mapping[str, str]:
        return self.view.boxes.get(edit, {})

    def set_box(self, edit: str, name: str, text: str) -> None:
        self.change(boxes={**self.view.boxes, edit: with_text(self.box(edit), name, text)})

    def attempt(self, kind: str, action: Callable[[], object]) -> None:
        """An error stays on the page, in the place of the last one of its kind."""
        self.notify(kind, None)
        try:
            action()
        except Exception as error:
            self.notify(kind, Notice("bad", self.words.text(explained(error))))

    def keep(self) -> None:
        if self.view != self._kept:
            try:
                self.project.keep_view(self.name, self.view)
            except InputError as error:
                self.notify("keep", Notice("bad", f"The form will not outlast the app. {error}"))
            self._kept = self.view

    @property
    def reading(self) -> Reading:
        form = self.view.form
        key = form, awaits_download(form)
        if self._read is None or self._read[0] != key:
            self._read = key, read(form, self.project.uploads)
        return self._read[1]

    @property
    def words(self) -> Wording:
        return self._read[1].words if self._read else Wording.of(self.view.form.family)

    @property
    def run(self) -> Run | None:
        """The run that is shown. A run that another tab makes never takes its place."""
        runs = self.project.runs
        if runs and self.view.chosen not in runs and not self.project.is_opening:
            self.change(chosen=max(runs))
        return runs.get(self.view.chosen)

    # The work that the user asks for. It goes on if the page is closed.

    def start(
        self, kind: str, title: str, work: Callable[[Job], Outcome], about: object = None, apart: bool = False
    ) -> None:
        """Nothing is started while a job that is ``about`` the same is under way."""
        if about is not None and self.job_about(about):
            return
        worker = self.project.worker
        job = worker.submit_apart(title, work) if apart else worker.submit(title, work)
        self.project.note_job(job, about)
        self.change(awaited={**self.view.awaited, job.id: kind})
        # Panels are asked for again, behind it.
        self.stop_panels()
        worker.tell()

    def job_about(self, about: object) -> Job | None:
        return next((job for job, own in self.project.jobs.items() if own == about and not job.is_over), None)

    def collect(self) -> None:
        """Take up the outcome of each job that has ended."""
        jobs = {job.id: job for job in self.project.jobs}
        for name, kind in self.view.awaited.items():
            job = jobs.get(name)
            if job and not job.is_over:
                continue
            self.change(awaited={key: own for key, own in self.view.awaited.items() if key != name})
            if job is None:
                self.notify(kind, Notice("caution", "The app was stopped before its work was done. Start it again."))
            elif job.is_cancelled:
                self.notify(kind, Notice("assumed", f"{job.title} was cancelled."))
            else:
                self.attempt(kind, lambda job=job: job.future.result()(self))  # type: ignore[misc]

    # The work that a tab needs in order to be shown. It stops when the tab no longer asks for it.

    def result(self, name: str, work: Callable[..., Any], *arguments: Any) -> Any:
        """``work(job, *arguments)`` from the worker, or its error; or ``WAITING``."""
        self._asked.add(name)
        key, job = self._jobs.get(name, (None, None))
        if job is None or job.is_cancelled or key != (work, arguments):
            if job:
                job.cancel()
            job = self.project.worker.submit("Drawing", lambda own: _or_refusal(work, own, arguments))
            self._jobs[name] = (work, arguments), job
        return job.future.result() if job.future.done() and not job.is_cancelled else WAITING

    def is_waiting(self, name: str) -> bool:
        """For a panel that has been asked for."""
        return name not in self._panels

    def panel(self, name: str, work: Callable[..., ui.TagChild], *arguments: Any) -> ui.Tag:
        return self.place(name, self.result(name, _as_html, work, *arguments))

    def place(self, name: str, content: Any) -> ui.Tag:
        """A panel of what ``result`` gave. While it waits it shows its progress, and fades what it had."""
        if isinstance(content, InputError):
            run = self.run
            content = problem((run.words if run else self.words).text(str(content)))
        if content is not WAITING:
            self._panels[name] = str(content or "")
        return ui.div(id=name, class_="panel waiting" if content is WAITING else "panel", data_panel=True)

    def drawn(self, draw: Callable[["Page"], Mapping[str, ui.TagChild]]) -> tuple[dict[str, str], dict[str, str]]:
        """The HTML of each part of the page, and of the panels in them."""
        self._asked, self._panels = set(), {}
        parts = {name: str(ui.TagList(content)) for name, content in draw(self).items()}
        for name, (_, job) in self._jobs.items():
            if name not in self._asked:
                job.cancel()
        return parts, self._panels

    def waits(self) -> dict[str, str]:
        """The progress of each job that is shown, by its id or its panel's name."""
        current = self.project.worker.current
        jobs = {name: job for name, (_, job) in self._jobs.items()} | {job.id: job for job in self.project.jobs}
        ahead = current if current in self.project.jobs else None
        return {name: str(progress(job, ahead)) for name, job in jobs.items() if not job.is_over}

    def stop_panels(self) -> None:
        for _, job in self._jobs.values():
            job.cancel()


def _as_html(job: Job, work: Callable[..., ui.TagChild], *arguments: Any) -> str:
    return str(ui.TagList(work(job, *arguments)))


def _or_refusal(work: Callable[..., Any], job: Job, arguments: tuple[Any, ...]) -> Any:
    try:
        return work(job, *arguments)
    except Exception as error:
        return InputError("It was cancelled." if job.is_cancelled else explained(error))
