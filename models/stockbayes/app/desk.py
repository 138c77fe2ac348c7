"""One browser's files and runs. They outlast a reloaded page, and go when the app is stopped."""

import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path, PureWindowsPath

from stockbayes.app.edits import with_config, with_files
from stockbayes.app.jobs import SlowWork, Worker
from stockbayes.app.recipe import Recipe
from stockbayes.core.errors import InputError
from stockbayes.fit import Fit
from stockbayes.tables.sources import NamedFile

_MOST_FILES = 50
_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f<>:"|?*]')


@dataclass(frozen=True, eq=False)
class Run:
    number: int
    name: str
    recipe: Recipe
    fit: Fit

    @property
    def title(self) -> str:
        """The number keeps two runs of one name apart."""
        return f"Run {self.number}, {self.name}" if self.name else f"Run {self.number}"

    @property
    def stock(self) -> tuple[object, ...]:
        """Equal for runs of one model on the same files, whose catches are in the same unit."""
        return self.recipe.model, self.recipe.example, self.recipe.names

    def is_twin_of(self, other: "Run") -> bool:
        """Of the same model, data and priors, by another sampler."""
        mine, theirs = self.recipe, other.recipe
        return (mine.design, mine.priors) == (theirs.design, theirs.priors) and mine.sampler != theirs.sampler


class Desk:
    def __init__(self, folder: Path, worker: Worker) -> None:
        self.folder, self.worker = folder, worker
        self.recipe = Recipe("production", "stock-simulated")
        self.runs: Mapping[int, Run] = {}
        self.fitting: SlowWork | None = None
        self._numbers = count(1)

    def start_fit(self, recipe: Recipe) -> None:
        if self.fitting:
            raise InputError("A fit is running. Wait for it, or cancel it.")

        def fit(job: SlowWork) -> tuple[Recipe, Fit]:
            job.stage("Building the model")
            # A model of its own, so that nothing done on the page before can touch the draws.
            return recipe, recipe.build().fit(progress=job)  # type: ignore[arg-type]

        self.fitting = self.worker.submit(fit)

    def cancel_fit(self) -> None:
        if self.fitting:
            self.fitting.cancel()
        self.fitting = None

    def collect(self) -> Run | None:
        """The run that has just finished, if one has. A fit that failed raises its error here."""
        if not (self.fitting and self.fitting.future.done()):
            return None
        job, self.fitting = self.fitting, None
        recipe, fit = job.future.result()
        run = Run(next(self._numbers), "", recipe, fit)
        self.runs = {**self.runs, run.number: run}
        return run

    def rename(self, number: int, name: str) -> None:
        self.runs = {own: replace(run, name=name.strip()) if own == number else run for own, run in self.runs.items()}

    def discard(self, number: int) -> None:
        self.runs = {own: run for own, run in self.runs.items() if own != number}

    def with_uploads(self, recipe: Recipe, uploads: Sequence[tuple[str, Path]], adds: bool) -> Recipe:
        """From each upload's name and where it is. Files keep their names, which can say what they hold."""
        earlier = {file.name: file for file in recipe.files} if adds else {}
        given = {_safe_name(name): path for name, path in uploads}
        if len({name.casefold() for name in given}) < len(uploads):
            raise InputError("Two of these files have the same name. Rename one.")
        configs = [name for name in given if name.casefold().endswith(".toml")]
        names = [name for name in earlier | given if name not in configs]
        if len(configs) > 1 or len(names) > _MOST_FILES:
            raise InputError(f"Give at most {_MOST_FILES} data files and one config file.")
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        for name, path in (earlier | given).items():
            try:
                shutil.copyfile(path, folder / name)
            except OSError as error:
                raise InputError(f"Cannot keep a copy of {name}: {error.strerror}.") from None
        recipe = with_files(recipe, folder, names) if names else recipe
        return with_config(recipe, NamedFile(folder, configs[0])) if configs else recipe


def _safe_name(name: str) -> str:
    """With no folder, and no character that a system refuses."""
    return _UNSAFE_IN_NAMES.sub("_", PureWindowsPath(name).name).rstrip(". ") or "data"
