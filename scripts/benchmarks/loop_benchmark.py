"""The cost of whole ``evaluate`` commands beside one ``fit`` command, in CPU seconds on one core, with peak memory.

Usage: python scripts/benchmarks/loop_benchmark.py DATA [SEEDS].
DATA is a file for the production model. It needs Linux.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = [("ices", 500), ("rb", 500), ("rfb", 500), ("chr", 500), ("ices", 5000), ("rb", 5000)]


def cost(*arguments: object) -> tuple[float, float]:
    """CPU seconds, and megabytes."""
    core = min(os.sched_getaffinity(0))
    process = subprocess.Popen(
        [sys.executable, "-m", "stockbayes", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"stockbayes {' '.join(map(str, arguments))} ended with {os.waitstatus_to_exitcode(status)}.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(data: str, seeds: int = 3) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        fits = [
            cost("fit", "production", data, "--seed", seed, "--out", folder / str(seed))[0] for seed in range(seeds)
        ]
        fit = statistics.median(fits)
        print(f"One fit: {fit:.1f} s ({min(fits):.1f}-{max(fits):.1f})\n")
        print("| Rule | Replicates | CPU s | Fits | MB |\n|---|---|---|---|---|")
        for rule, replicates in CASES:
            flags = ["--rule", rule, "--replicates", replicates, "--years", 30, "--workers", 0]
            runs = [
                cost(
                    "evaluate",
                    folder / str(seed),
                    *flags,
                    "--seed",
                    seed,
                    "--out",
                    folder / f"{rule}-{replicates}-{seed}",
                )
                for seed in range(seeds if replicates < 1000 else 1)
            ]
            seconds, memory = map(statistics.median, zip(*runs, strict=True))
            print(f"| {rule} | {replicates:,} | {seconds:.1f} | {seconds / fit:.2f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
