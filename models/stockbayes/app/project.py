"""The folder that keeps the runs, their data and each tab's form, so that all outlast the app.

project.json     the format, and the last run's number
run-N/           run.json and, unless it is an ensemble, fit.nc
data/DIGEST/     one set of files, as uploaded
forms/ID.json    what one browser tab remembers

A run's run.json has its name and settings. An ensemble has only the list of its runs and their weights. Those stay as
they were made, and its verdicts follow any later checks of its runs.
"""

import hashlib
import re
import shutil
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from stockbayes.app.jobs import Job, Worker
from stockbayes.app.reading import explained
from stockbayes.app.recipe import Recipe
from stockbayes.app.run import Run
from stockbayes.app.view import View
from stockbayes.compare.ensemble import Ensemble
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE, write_text
from stockbayes.fit import load

PROJECT_FILE, RUN_FILE = "project.json", "run.json"
_FORMAT, _MOST_FORMS, _MOST_ENDED_JOBS = 1, 40, 20
_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f<>:"|?*/\\]')


@dataclass(frozen=True)
class _Marker:
    format: int = _FORMAT
    last_run: int = 0


@dataclass(frozen=True)
class RunRecord:
    """The content of run.json. The recipe's folder is given by its name, so that the project can be moved."""

    name: str = ""
    recipe: Recipe | None = None
    origin: int = 0
    weights: Mapping[int, float] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()


def record_text(run: Run) -> str:
    cautions = tuple(run.fit.cautions) if run.is_ensemble else ()
    return _encoded(RunRecord(run.name, run.recipe, run.origin, run.weights, cautions))


def _encoded(record: object) -> str:
    return msgspec.json.format(msgspec.json.encode(record, enc_hook=lambda folder: folder.name).decode()) + "\n"


def decoded[T](file: Path, kind: type[T]) -> T:
    try:
        text = file.read_text(encoding="utf-8-sig")
        return msgspec.json.decode(text, type=kind, dec_hook=lambda _, name: Path(Path(name).name))
    except (OSError, ValueError, msgspec.DecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"Cannot read {file.parent.name}/{file.name}: {cause}.") from None


def safe_name(name: str) -> str:
    """With no character that a system refuses, and none that leads to another folder."""
    return _UNSAFE_IN_NAMES.sub("_", name).strip().rstrip(". ")


def check_usable(folder: Path) -> None:
    """A project is made only in a new or an empty folder, so that nothing of the user's is overwritten."""
    if (folder / PROJECT_FILE).is_file():
        if decoded(folder / PROJECT_FILE, _Marker).format > _FORMAT:
            raise InputError(f"The project in {folder} is from a later version of stockbayes. Upgrade to open it.")
    elif folder.exists() and (not folder.is_dir() or any(not each.name.startswith(".") for each in folder.iterdir())):
        raise InputError(f"{folder} is not a project, and is not an empty folder. Choose another name.")


class Project:
    """Every tab that has it open shares its runs and its jobs. Nothing is written until there is something to keep."""

    def __init__(self, folder: Path, worker: Worker) -> None:
        check_usable(folder)
        self.folder, self.uploads, self.worker = folder, folder / "data", worker
        #: Replaced whole at each change, so that another thread can read it at any time.
        self.runs: Mapping[int, Run] = {}
        #: Why each of the folder's other runs could not be opened.
        self.unopened: dict[int, str] = {}
        #: Those that the user asked for, each with what it is about.
        self.jobs: Mapping[Job, object] = {}
        self._views: dict[str, View] = {}
        self._lock = threading.RLock()
        self.opening = worker.submit("Opening the project", self._open_runs) if self._numbers() else None
        if self.opening:
            self.jobs = {self.opening: None}

    @property
    def is_opening(self) -> bool:
        return self.opening is not None and not self.opening.is_over

    def note_job(self, job: Job, about: object) -> None:
        """The last few that have ended are kept, for a page that is being reloaded."""
        forgotten = [each for each in self.jobs if each.is_over][:-_MOST_ENDED_JOBS]
        self.jobs = {each: own for each, own in self.jobs.items() if each not in forgotten} | {job: about}

    def neighbours(self) -> list[str]:
        """The names of the other projects in the same folder."""
        found = (each.parent.name for each in self.folder.parent.glob(f"*/{PROJECT_FILE}"))
        return sorted(name for name in found if name != self.folder.name)

    def _make(self) -> None:
        if not (self.folder / PROJECT_FILE).exists():
            write_text(self.folder / PROJECT_FILE, _encoded(_Marker()))

    # The runs.

    def folder_of(self, number: int) -> Path:
        return self.folder / f"run-{number}"

    def _numbers(self) -> list[int]:
        endings = (each.name.removeprefix("run-") for each in self.folder.glob("run-*"))
        return sorted(int(ending) for ending in endings if ending.isdecimal())

    def _open_runs(self, job: Job) -> None:
        numbers = self._numbers()
        job.stage("Reading its runs", len(numbers))
        for done, number in enumerate(numbers):
            job.update(done)
            try:
                self._hold(self._opened(number))
            except Exception as error:
                self.unopened[number] = explained(error)

    def _opened(self, number: int) -> Run:
        folder = self.folder_of(number)
        record = decoded(folder / RUN_FILE, RunRecord)
        recipe = record.recipe
        if recipe and recipe.folder:
            recipe = replace(recipe, folder=self.uploads / recipe.folder)
        fit = self._mixture(record.weights, record.cautions) if record.weights else load(folder / FIT_FILE)
        return Run(number, fit, record.name, recipe, record.origin, record.weights)

    def _mixture(self, weights: Mapping[int, float], cautions: Sequence[str]) -> Ensemble:
        if lacking := [number for number in weights if number not in self.runs]:
            raise InputError(f"It is an ensemble, and its run {lacking[0]} is not there.")
        runs = [self.runs[number] for number in weights]
        fits, shares = {run.title: run.fit for run in runs}, {run.title: weights[run.number] for run in runs}
        return Ensemble(fits, shares, cautions=cautions)

    def _hold(self, run: Run) -> None:
        """An ensemble follows the names and the verdicts of its runs."""
        with self._lock:
            self.runs = {**self.runs, run.number: run}
            for each in [each for each in self.runs.values() if run.number in each.weights]:
                mixture = self._mixture(each.weights, each.fit.cautions)
                self.runs = {**self.runs, each.number: replace(each, fit=mixture, version=object())}
        self.worker.tell()

    def add(self, fit: Any, **description: Any) -> Run:
        """``description`` has the other fields of ``Run``. A run that cannot be written is still shown."""
        number = max([0, *self.runs, *self.unopened]) + 1
        try:
            number = self._claim_number(number)
            run = Run(number, fit, **description)
            if not run.is_ensemble:
                fit.save(self.folder_of(number) / FIT_FILE)
            write_text(self.folder_of(number) / RUN_FILE, record_text(run))
        except (InputError, OSError) as error:
            self._hold(Run(number, fit, **description))
            raise InputError(f"Run {number} is shown, but will not outlast the app, so download it. {error}") from None
        self._hold(run)
        return run

    def add_ensemble(self, weights: Mapping[int, float], cautions: Sequence[str]) -> Run:
        return self.add(self._mixture(weights, cautions), weights=weights)

    def _claim_number(self, least: int) -> int:
        """No number is used twice, even after a run is discarded or while another app has the project open."""
        self._make()
        number = max(least, decoded(self.folder / PROJECT_FILE, _Marker).last_run + 1)
        while True:
            try:
                self.folder_of(number).mkdir()
            except FileExistsError:
                number += 1
            else:
                write_text(self.folder / PROJECT_FILE, _encoded(_Marker(last_run=number)))
                return number

    def run(self, number: int) -> Run:
        if number not in self.runs:
            raise InputError(f"Run {number} has been discarded.")
        return self.runs[number]

    def rename(self, number: int, name: str) -> None:
        with self._lock:
            self._hold(run := replace(self.run(number), name=name))
            write_text(self.folder_of(number) / RUN_FILE, record_text(run))

    def keep_checks(self, number: int) -> None:
        with self._lock:
            self._hold(run := replace(self.run(number), version=object()))
        run.fit.update_saved_support(self.folder_of(number))

    def discard(self, number: int) -> None:
        with self._lock:
            for each in self.runs.values():
                if number in each.weights:
                    raise InputError(f"Run {number} is part of {each.title}. Discard that first.")
            self.runs = {own: run for own, run in self.runs.items() if own != number}
            self.unopened.pop(number, None)
            shutil.rmtree(self.folder_of(number), ignore_errors=True)
        self.worker.tell()

    # The data.

    def keep_files(self, files: Mapping[str, Path]) -> str:
        """Copy files under these names, which can say what they hold. The same files get the same folder's name."""
        digest = hashlib.sha256()
        try:
            for name in sorted(files):
                with files[name].open("rb") as file:
                    digest.update(f"{name}/{hashlib.file_digest(file, 'sha256').hexdigest()}/".encode())
            folder = self.uploads / digest.hexdigest()[:16]
            if not folder.is_dir():
                self._make()
                self.uploads.mkdir(exist_ok=True)
                with tempfile.TemporaryDirectory(dir=self.uploads) as unfinished:
                    copies = Path(unfinished, "files")
                    for name, path in files.items():
                        (copies / name).parent.mkdir(parents=True, exist_ok=True)
                        shutil.copyfile(path, copies / name)
                    copies.rename(folder)
        except OSError as error:
            raise InputError(f"Cannot keep the files in {self.folder}: {error.strerror}.") from None
        return folder.name

    # What each tab remembers.

    def _form_files(self) -> list[Path]:
        """The latest first."""
        return sorted(self.folder.glob("forms/*.json"), key=lambda file: -file.stat().st_mtime_ns)

    def view_after(self, earlier: str) -> View:
        """What the page called ``earlier`` had. A new tab starts from the form that was last changed."""
        if earlier in self._views:
            return self._views[earlier]
        for file in sorted(self._form_files(), key=lambda file: file.stem != earlier):
            with suppress(InputError):
                return decoded(file, View)
        return View()

    def keep_view(self, page: str, view: View) -> None:
        self._views[page] = view
        if view == View() and not (self.folder / PROJECT_FILE).exists():
            return
        self._make()
        write_text(self.folder / "forms" / f"{page}.json", _encoded(view))
        for file in self._form_files()[_MOST_FORMS:]:
            file.unlink(missing_ok=True)


class Projects:
    """The project that the app was started on, and the others in the same folder. A page can open no other."""

    def __init__(self, first: Path, worker: Worker) -> None:
        self._first, self._worker = first, worker
        check_usable(first)
        self._open: dict[str, Project] = {}

    def named(self, name: str) -> Project:
        """With no name, the first."""
        name = name or self._first.name
        if name != self._first.name and name != safe_name(name):
            raise InputError(f"'{name}' cannot be the name of a project's folder. Use letters, digits and spaces.")
        if name not in self._open:
            self._open[name] = Project(self._first.parent / name, self._worker)
        return self._open[name]
