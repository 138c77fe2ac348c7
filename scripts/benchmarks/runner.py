"""Run probes, each pinned to one core, and keep every result so that an interrupted benchmark resumes."""

import compileall
import json
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks import first_release
from benchmarks.plan import Measurement, Series

_SCRIPTS = Path(__file__).parents[1]
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
_CACHE_VARIABLES = ("STOCKBAYES_CACHE", "NUMBA_CACHE_DIR", "MPLCONFIGDIR", "XDG_CACHE_HOME")
#: Fills the caches of stockbayes's warm runs, which are the same for every model. Its result is not kept.
_WARM_UP = Measurement("fit", "ssra", 0)


class ProbeError(RuntimeError):
    pass


def run_all(series: Sequence[Series], out: Path, jobs: int) -> list[str]:
    """Run each series on one of the cores that this process may use, and name the measurements that failed."""
    usable = sorted(os.sched_getaffinity(0))[:jobs]
    cores: queue.Queue[int] = queue.Queue()
    for core in usable:
        cores.put(core)

    def run_series(measurements: Series) -> str | None:
        core = cores.get()
        try:
            for each in measurements:
                if not each.file(out).exists():
                    found = measure(each, core, out)
                    each.file(out).write_text(json.dumps(found))
                    print(f"{each.name}: {found['cpu']:.1f} s", file=sys.stderr, flush=True)
        except ProbeError as error:
            print(error, file=sys.stderr, flush=True)
            return each.name
        finally:
            cores.put(core)
        return None

    out.mkdir(parents=True, exist_ok=True)
    if not all(each[0].is_peer for each in series):
        # pip compiles what it installs, but not the source of an editable install.
        compileall.compile_dir(_SCRIPTS.parent / "models", quiet=1)
        measure(_WARM_UP, usable[0], out)
    with ThreadPoolExecutor(len(usable)) as pool:
        return [name for name in pool.map(run_series, series) if name]


def _caches(measurement: Measurement, out: Path) -> Path:
    if measurement.probe == "plain":
        return out / "caches" / f"plain.{measurement.case}"
    return out / "caches" / (measurement.name if measurement.cold else "warm")


def prepared_environment(measurement: Measurement, out: Path) -> dict[str, str]:
    """A probe's variables, with every cache under ``out``, and emptied for a cold start."""
    caches = _caches(measurement, out)
    if measurement.cold:
        shutil.rmtree(caches, ignore_errors=True)
    sources = [first_release.source(out), _SCRIPTS] if measurement.is_baseline else [_SCRIPTS]
    return {
        **{name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"},
        **_ONE_THREAD,
        **{name: str(caches / name.lower()) for name in _CACHE_VARIABLES},
        "PYTENSOR_FLAGS": f"base_compiledir={caches / 'pytensor'}",
        "PYTHONPATH": os.pathsep.join(map(str, sources)),
    }


def measure(measurement: Measurement, core: int, out: Path) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        arguments = [measurement.probe, measurement.case, str(measurement.seed), folder]
        environment = prepared_environment(measurement, out)
        started = time.perf_counter()
        process = subprocess.Popen(
            ["taskset", "--cpu-list", str(core), sys.executable, "-m", "benchmarks.probes", *arguments],
            env=environment,
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise ProbeError(f"{measurement.name} failed:\n{output.read()[-3000:]}")
        return {
            "cpu": usage.ru_utime + usage.ru_stime,
            "kernel": usage.ru_stime,
            "wall": time.perf_counter() - started,
            "megabytes": usage.ru_maxrss / 1024,
            **json.loads((Path(folder) / "found.json").read_text()),
        }
