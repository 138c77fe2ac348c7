"""Blocks of replicates run here or on Dask, saved as they finish, and gathered in a fixed order."""

import hashlib
import time
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from stockbayes._version import __version__
from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.run import run_block
from stockbayes.advice.mse.settings import World
from stockbayes.advice.mse.statistics import replicate_scores
from stockbayes.advice.rules.rule import Function, Rule
from stockbayes.core.errors import InputError
from stockbayes.core.files import atomic_path
from stockbayes.core.progress import showing_progress
from stockbayes.core.simulator import Measures, Simulator
from stockbayes.core.types import Draws
from stockbayes.parallel.cluster import Failure, check_workers, guarded, run_tasks
from stockbayes.parallel.jobs import code_digest

#: Whole paths are kept for about this many replicates, so that memory does not grow with the rest.
PATHS_KEPT = 1000
_PATHS = ("catch", "advice", "stock", "status", "fishing")
_STAGE = "Running the closed loop"
#: Work that would take less than this is done sooner than workers could be started for it.
_WORTH_WORKERS_SECONDS = 20


@dataclass(frozen=True)
class Results:
    """Of one rule in one world. ``scores`` has every replicate, with its fit's position as ``member``."""

    scores: Draws
    paths: Draws


@dataclass
class Runner:
    """``blocks`` are in the base world. With a ``folder``, each finished block is saved there and used again."""

    blocks: Sequence[ReplicateBlock]
    measures: Measures
    folder: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    progress: bool | None = None
    #: How many blocks were run, and not found finished.
    blocks_run: int = field(default=0, init=False)

    def run[K](self, cases: Mapping[K, tuple[World, Rule]]) -> dict[K, Results]:
        check_workers(self.workers, self.scheduler)
        found: dict[K, dict[int, Results]] = {key: {} for key in cases}
        for (key, number), paths in self._finished(cases):
            block = self.blocks[number]
            scores = replicate_scores(paths, self.measures, float(block.truth.catches.mean()))
            kept = {name: paths[name][: block.size * self._keeps_paths[number]].copy() for name in _PATHS}
            found[key][number] = Results(scores | {"member": np.full(block.size, block.member)}, kept)
        return {key: _joined([parts[number] for number in sorted(parts)]) for key, parts in found.items()}

    @cached_property
    def _keeps_paths(self) -> list[bool]:
        """The same share of each fit's blocks, so that figures show the fits by their weights."""
        share, members = PATHS_KEPT / sum(each.size for each in self.blocks), [each.member for each in self.blocks]
        return [each.number < share * members.count(each.member) for each in self.blocks]

    def _finished[K](self, cases: Mapping[K, tuple[World, Rule]]) -> Iterator[tuple[tuple[K, int], Draws]]:
        """Each case's first block is run here: a faulty rule then fails at once, and its time foretells the rest's."""
        wanted: dict[tuple[K, int], tuple[ReplicateBlock, Rule, Path | None]] = {}
        seconds = 0.0
        for key, (world, rule) in cases.items():
            stamp, each_takes = self.folder and _rule_digest(rule), None
            for number, base in enumerate(self.blocks):
                block = replace(base, world=world)
                path = self.folder and self.folder / f"{self._digest(block, stamp)}.npz"
                if path and (paths := _saved(path)):
                    yield (key, number), paths
                elif (
                    each_takes is None
                    and self.workers is None
                    and self.scheduler is None
                    and not self._is_slow(seconds)
                ):
                    started = time.perf_counter()
                    paths = run_block(block, rule)
                    each_takes = time.perf_counter() - started
                    yield (key, number), self._stored(path, paths)
                else:
                    wanted[key, number], seconds = (block, rule, path), seconds + (each_takes or 0.0)
        is_local = self.workers is None and self.scheduler is None and not self._is_slow(seconds)
        tasks = ((name, task[:2]) for name, task in wanted.items())
        where = 0 if is_local else self.workers, self.scheduler, self.progress
        if self.workers == 0 and self.scheduler is None and wanted:
            results = self._run_here(dict(tasks))
        else:
            results = run_tasks(run_block, tasks, len(wanted), _STAGE, *where)
        for name, result in results:
            if isinstance(result, Failure):
                raise InputError(result.reason)
            yield name, self._stored(wanted[name][2], result)

    def _run_here[K](self, tasks: Mapping[K, tuple[ReplicateBlock, Rule]]) -> Iterator[tuple[K, Any]]:
        """It reports each simulated year, so that a caller can show a single block's progress, and stop it."""
        with showing_progress(self.progress) as shown:
            shown.stage(_STAGE, sum(len(block.years) for block, _ in tasks.values()))
            years_done = count(1)
            for name, task in tasks.items():
                yield name, guarded(run_block, (*task, None, lambda: shown.update(next(years_done))))

    @staticmethod
    def _is_slow(seconds: float) -> bool:
        return seconds > _WORTH_WORKERS_SECONDS

    def _stored(self, path: Path | None, paths: Draws) -> Draws:
        self.blocks_run += 1
        if path is not None:
            with atomic_path(path) as temporary, temporary.open("wb") as file:
                np.savez(file, allow_pickle=False, **paths)
        return paths

    @cached_property
    def _fit_digests(self) -> dict[int, str]:
        simulators = {id(each): each for block in self.blocks for each in (block.truth, block.assessor)}
        return {key: _simulator_digest(each) for key, each in simulators.items()}

    def _digest(self, block: ReplicateBlock, rule: object) -> str:
        fits = [self._fit_digests[id(each)] for each in (block.truth, block.assessor)]
        parts = __version__, fits, block.world, block.management, block.member, block.number, block.size, rule
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _rule_digest(rule: Rule) -> str:
    """A rule's name changes nothing that it does."""
    settings = repr({name: value for name, value in vars(rule).items() if name not in {"name", "function"}})
    if isinstance(rule, Function):
        return settings + code_digest(rule.function)
    kind = type(rule)
    return settings + (kind.__qualname__ if kind.__module__.startswith("stockbayes.") else code_digest(kind, rule))


def _simulator_digest(simulator: Simulator) -> str:
    model, digest = simulator.model, hashlib.sha256()
    for name, values in sorted((simulator.constants | simulator.initial).items()):
        digest.update(name.encode() + np.ascontiguousarray(values).tobytes())
    digest.update("".join(table.to_csv() for table in (model.observations["value"], simulator.catches)).encode())
    own = "" if type(model).__module__.startswith("stockbayes.") else code_digest(type(model))
    return f"{digest.hexdigest()} {model.name} {model.options} {simulator.scenario} {own}"


def _saved(path: Path) -> Draws | None:
    try:
        with np.load(path, allow_pickle=False) as file:
            return {name: file[name] for name in (*_PATHS, "reference_catch", "updates", "failures", "update_noise")}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _joined(parts: Sequence[Results]) -> Results:
    def together(tables: Sequence[Draws]) -> Draws:
        return {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}

    return Results(together([each.scores for each in parts]), together([each.paths for each in parts]))
