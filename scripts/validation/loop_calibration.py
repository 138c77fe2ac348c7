"""Does the closed loop's updated assessment hold the simulated truth, and agree with full refits?

For each saved fit it runs 200 replicates of 30 years under the family's own rule or, for squirrels, a third of a low
estimate of the stock. It gives the share of replicates whose true stock lies in the assessment's 80% interval in the
last year, and the typical log error of the median. It does the same with no catch, which tests the filter alone, with
the surveys and without them; if all are catch rates, a tenth of the mean catch is taken.
With --refits it also refits that many.

Usage: python scripts/validation/loop_calibration.py FIT... [--refits N]
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import stockbayes as sb
from stockbayes.advice.mse.assumptions import refit_sentence
from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.run import run_block
from stockbayes.advice.mse.settings import Management, World
from stockbayes.advice.operating import required_simulator
from stockbayes.advice.rules.known import Knowledge

BLOCKS, YEARS = 4, 30


def last_year(block: ReplicateBlock, rule: sb.rules.Rule) -> np.ndarray:
    """For each replicate: the truth's rank, the median's log error, the failed updates, and their noise."""
    believed = []

    def watch(known: Knowledge, *_: object) -> None:
        believed[:] = [known.assessment["stock"]] if known.year == block.years[-1] else []

    paths = run_block(block, rule, watch)
    truth = paths["stock"][:, -1]
    ranks, errors = (believed[0] < truth[:, None]).mean(axis=1), np.log(np.median(believed[0], axis=1) / truth)
    return np.column_stack([ranks, errors, paths["failures"], paths["update_noise"]])


def calibrate(path: str, refits: int) -> None:
    fit = sb.load(path)
    simulator = required_simulator(fit, {})
    rule = sb.rules.named(simulator.lead_rule)
    if rule.sets_intensity:
        rule = sb.rules.Function(lambda known: np.quantile(known.stock, 0.2) / 3)
    decided = tuple(
        range(simulator.first_year + simulator.interim_years + YEARS - 1, simulator.first_year, -rule.interval)
    )
    block = ReplicateBlock(simulator, simulator, World(), Management(years=YEARS, decision_years=decided))
    light = sb.rules.Constant(simulator.catches.mean() / 10 * all(each.needs_catch for each in simulator.series))
    for name, (own, interval) in {
        "own rule": (rule, None),
        "unfished": (light, None),
        "no surveys": (light, 999),
    }.items():
        started, world = time.process_time(), World(survey_interval=interval)
        runs = [last_year(replace(block, world=world, number=number), own) for number in range(BLOCKS)]
        ranks, errors, failures, noise = np.vstack(runs).T
        print(
            f"{path}, {name}: held {np.mean(np.abs(ranks - 0.5) < 0.4):.2f}; error {np.median(np.abs(errors)):.3f}; "
            f"bias {np.median(errors):+.3f}; {failures.sum():.0f} failed; "
            f"own error {np.sqrt(abs(np.median(noise))):.2f}; {time.process_time() - started:.0f} s",
            flush=True,
        )
    if refits:
        result = sb.evaluate(fit, rule, replicates=50, refits=refits, workers=0, progress=False)
        print(f"{path}: {refit_sentence(result)}\n{result.refits.round(3).to_string(index=False)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fits", nargs="+")
    parser.add_argument("--refits", type=int, default=0)
    arguments = parser.parse_args()
    for each in arguments.fits:
        calibrate(each, arguments.refits)
