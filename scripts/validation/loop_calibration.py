"""Does the updated assessment hold the operating model's truth, and agree with full refits?

For each saved fit it runs 200 replicates of 30 years under the family's own rule or, for squirrels, a third of a low
estimate of the stock. It gives the share of replicates whose true stock lies in the assessment's 80% interval in the
last year, and the typical log error of the median. It does the same with no catch, which tests the filter alone, with
the surveys and without them; if all are catch rates, a tenth of the mean catch is taken.
With --refits it also refits that many.

Usage: python scripts/validation/loop_calibration.py FIT... [--refits N]

The share held should be 0.8, and its Monte Carlo error is 0.03. The last two columns are the median difference from the
refit's catch, and the refits that are over 15% off.

    Fit                                                            Held: no catch  Own rule  Difference  Far off
    South Atlantic albacore, production                            0.81            0.73      4.1%        0 of 12
    The same: catch errors, two steps a year, Student-t errors     0.81            0.68      13.5%       3 of 6
    Atlantic bigeye, production                                    0.77            0.75      2.4%        1 of 12
    sakhalin-crab, ssra                                            0.83            0.83      5.6%        1 of 12
    White Sea harp seals, cohort with the preset wgharp            0.62            0.63      4.5%        1 of 12
    tyuleniy-simulated, fur-seal                                   0.77            0.79
    Simulated squirrels with yearly counts, under a quota          0.81            0.81
    crab-simulated, crab with the preset uncapped-a0               0.75            0.70
    sakhalin-crab, crab with that preset; a light catch, not none  0.66            0.64

The update stands for the real assessment, faults included. The production model takes F to wander by chance, which
under a rule it does not. The seal model's normal errors trust low counts more than high ones, so it puts the herd about
5% low.

The size of the particles' moves was chosen on the albacore, SSRA, harp seal, fur seal and crab fits. Only bigeye and
the squirrels are independent tests.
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
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("fits", nargs="+")
    parser.add_argument("--refits", type=int, default=0)
    arguments = parser.parse_args()
    for each in arguments.fits:
        calibrate(each, arguments.refits)
