"""Time stockbayes beside JAGS, plain PyMC and its first release, and print the figures for docs/performance.md."""

import re
import shutil
import sys
from pathlib import Path

import cyclopts

from benchmarks import first_release
from benchmarks.cases import CASES, RAM_STOCKS
from benchmarks.plan import Series, plan
from benchmarks.runner import run_all
from benchmarks.tables import tables


def _possible(wanted: list[Series], out: Path) -> list[Series]:
    """Leave out what cannot be measured here, with a line for each cause."""
    missing = {name for name, case in CASES.items() if not case.is_available}
    missing |= set() if RAM_STOCKS.exists() else {"ram"}
    if lacking := sorted({each[0].case for each in wanted} & missing):
        print(f"Leaving out {', '.join(lacking)}: set STOCKBAYES_DATA (see data/README.md).", file=sys.stderr)
        wanted = [each for each in wanted if each[0].case not in missing]
    if any(each[0].probe == "jags" for each in wanted) and not shutil.which("jags"):
        print("Leaving out JAGS, which is not installed.", file=sys.stderr)
        wanted = [each for each in wanted if each[0].probe != "jags"]
    if any(each[0].is_baseline for each in wanted):
        if not first_release.export(out):
            print(f"Leaving out the first release: git cannot export {first_release.COMMIT}.", file=sys.stderr)
            wanted = [each for each in wanted if not each[0].is_baseline]
    elif any(each[0].probe in {"batch", "study"} for each in wanted) and not any(out.glob("baseline_*.json")):
        print("Leaving out the ratios to the first release: --baseline measures it.", file=sys.stderr)
    return wanted


def main(
    out: Path,
    *,
    quick: bool = False,
    only: str = "",
    seeds: int | None = None,
    jobs: int = 1,
    baseline: bool = False,
    all_plain: bool = False,
) -> None:
    """Time stockbayes beside JAGS, plain PyMC and its first release. Results already in OUT are kept and printed.

    Parameters
    ----------
    out
        A folder for the results and caches. Delete a result's file to measure it again.
    quick
        About five minutes: one seed of albacore, bigeye and the cheap measures.
    only
        Run only what matches this pattern, such as 'fit.bigeye', 'study|batch' or 'jags|plain'. A name is
        PROBE.CASE.warm.SEED or PROBE.CASE.cold.SEED.
    seeds
        How many seeds: three, or one with --quick. With 0, it prints what is in OUT and measures nothing.
    jobs
        Measurements to run at once, each on a core of its own.
    baseline
        Also run the first release on the RAM stocks and the studies, once. That takes about an hour.
    all_plain
        Run plain PyMC on every case, not on the crab alone.
    """
    out, seeds = out.absolute(), (1 if quick else 3) if seeds is None else seeds
    if seeds < 0 or jobs < 1:
        sys.exit("--seeds must be 0 or more, and --jobs 1 or more.")
    everything = plan(range(1, seeds + 1), quick=quick, baseline=baseline, all_plain=all_plain)
    try:
        wanted = [each for each in everything if re.search(only, each[0].name)]
    except re.error as error:
        sys.exit(f"--only is not a regular expression: {error}.")
    if everything and not wanted:
        names = dict.fromkeys(f"{each[0].probe}.{each[0].case}" for each in everything)
        sys.exit(f"--only matches none of: {', '.join(names)}.")
    unfinished = [series for series in wanted if not all(each.file(out).exists() for each in series)]
    failed = run_all(_possible(unfinished, out), out, jobs)
    print(tables(out))
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}.")


if __name__ == "__main__":
    cyclopts.run(main)
