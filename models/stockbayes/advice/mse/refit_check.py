"""The loop's updated assessment beside a full refit by NUTS, on a sample of replicates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.records import Records
from stockbayes.advice.mse.run import run_block
from stockbayes.advice.operating import present_assessment, required_simulator
from stockbayes.advice.rules.known import Knowledge
from stockbayes.advice.rules.rule import Rule
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.types import Array
from stockbayes.parallel.cluster import Failure, run_tasks

COLUMNS = ["rule", "replicate", "year", "updated_catch", "refitted_catch", "updated_status", "refitted_status"]


def _verdict(rule: Rule, known: Knowledge) -> tuple[Array, Array]:
    """The catch is before any limit, which would force the two to agree."""
    return rule.scale * rule.propose(known).amount, np.median(known.assessment["status"], axis=1)


def _one(known: Knowledge, row: int) -> Knowledge:
    lengths = None if known.length_ratios is None else known.length_ratios[[row]]
    series = [replace(each, values=each.values[[row]]) for each in known.series]
    own = {"catches": known.catches[[row]], "last_advice": known.last_advice[[row]], "length_ratios": lengths}
    return replace(known, series=series, assess=None, signals={}, **own)  # type: ignore[arg-type]


@np.errstate(all="ignore")
def _refitted(
    model: Definition,
    run: tuple[Any, ...],
    scenario: Mapping[str, Any],
    rule: Rule,
    known: Knowledge,
    pending: Sequence[Array],
) -> tuple[float, float, bool]:
    fit = model.refit(*run)
    present = present_assessment(required_simulator(fit, scenario), fit.seed)
    catch, status = _verdict(rule, replace(known, assess=lambda: present.after(pending)))
    return catch[0], status[0], fit.converged


def check_by_refits(
    fit: FitRecord, block: ReplicateBlock, rule: Rule, count: int, scenario: Mapping[str, Any], where: tuple[Any, ...]
) -> pd.DataFrame:
    """One decision in each of the first replicates, from a third of the way through the run to its end."""
    decisions: list[int] = []
    rows, tasks = list[list[Any]](), []

    def note_year(known: Knowledge, _records: Records, _pending: Sequence[Array]) -> None:
        if known.years[-1] > known.history_until:
            decisions.append(known.year)

    run_block(replace(block, size=1, management=replace(block.management, assessment="perfect")), rule, note_year)
    if not decisions:
        raise InputError("No decision in so short a run has new data to refit. Give more years, or leave out refits.")
    places = np.linspace(len(decisions) - 1, len(decisions) // 3, min(count, block.size)).round().astype(int)
    run = "nuts", fit.seed, fit.metadata["settings"] if fit.sampler == "nuts" else {}

    def collect(known: Knowledge, records: Records, pending: Sequence[Array]) -> None:
        for row in np.flatnonzero(np.array(decisions)[places] == known.year).tolist():
            catches = pd.Series(known.catches[row], known.years).loc[known.history_until + 1 :]
            surveys = {each.name: each for each in records.new_series(row, known.year)}
            model = block.assessor.with_data(catches, [surveys[each.name] for each in block.assessor.series])
            tasks.append((len(rows), (model, run, scenario, rule, _one(known, row), [each[[row]] for each in pending])))
            catch, status = _verdict(rule, known)
            rows.append([rule.name, row + 1, known.year, catch[row], np.nan, status[row], np.nan])

    run_block(block, rule, collect)
    table = pd.DataFrame(rows, columns=COLUMNS).assign(converged=False, note="")
    for at, result in run_tasks(_refitted, tasks, len(tasks), "Refitting a sample of replicates", *where):
        if isinstance(result, Failure):
            table.loc[at, "note"] = result.reason
        else:
            table.loc[at, ["refitted_catch", "refitted_status", "converged"]] = result
    return table.sort_values("replicate", ignore_index=True)
