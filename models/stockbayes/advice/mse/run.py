"""The loop itself: the population steps, data are drawn from it, and a rule that sees only those sets the catch."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from stockbayes.advice.mse.assessors import Assessor, Shortcut, Update, scaled
from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.records import Records
from stockbayes.advice.operating import last_stated
from stockbayes.advice.rules.known import Knowledge
from stockbayes.advice.rules.rule import Rule
from stockbayes.core.simulator import rows_of
from stockbayes.core.types import Array, Draws

#: It is shown each decision: what was known, the records, and the limits of the years not yet reported.
type Watch = Callable[[Knowledge, Records, Sequence[Array]], None]


class Manager:
    """Sets each year's limit by a rule. If an update has failed, the last decision stands."""

    def __init__(self, block: ReplicateBlock, rule: Rule, records: Records, assessor: Assessor) -> None:
        self.block, self.rule, self.records, self.assessor = block, rule, records, assessor
        self.standing = np.full(block.size, block.management.last_advice, dtype=float)
        #: Each year's limit so far, with NaN for a year at status quo F.
        self.limits: list[Array] = [np.full(block.size, catch) for catch in block.interim]
        self.first_year = block.truth.first_year + len(self.limits)

    def decides(self, year: int) -> bool:
        management, passed = self.block.management, year - self.first_year - len(self.rule.fixed)
        if management.decision_years:
            return passed <= 0 or year in management.decision_years
        return passed <= 0 or passed % (management.interval or self.rule.interval) == 0

    def pending(self, at: int) -> list[Array]:
        return self.limits[at + 1 - self.records.lag : at]

    def knowledge(self, at: int) -> Knowledge:
        records, block, year = self.records, self.block, int(self.block.years[at])
        reported, series = records.arrived(year)
        lengths = None if records.length_ratios is None else records.length_ratios[:, reported].copy()
        return Knowledge(
            *(year, self.first_year, records.years[reported], block.truth.first_year - 1),
            *(records.catches[:, reported].copy(), series, self.standing.copy()),
            partial(self.assessor.assessment, at, self.pending(at)),
            length_ratios=lengths,
            signals=block.truth.signals(self.assessor.seen, block.size),
            stated_interim=last_stated(block.interim, block.truth.first_year),
        )

    def limit(self, known: Knowledge) -> Array:
        if self.decides(known.year):
            amount = self.rule.decide(known).amount
            self.standing = np.where(self.assessor.has_failed, self.rule.previous(known), amount)
            self.assessor.has_failed = np.zeros(len(amount), dtype=bool)
        self.limits.append(self.rule.in_year(known, self.standing))
        return self.limits[-1]


@np.errstate(all="ignore")
def run_block(
    block: ReplicateBlock, rule: Rule, watch: Watch | None = None, after_year: Callable[[], None] | None = None
) -> Draws:
    """The truth in each of the rule's years, as (replicates, years); and each replicate's MSY and count of updates."""
    block = block.with_largest_harvest()
    truth, world, interim = block.truth, block.world, block.interim
    records, states, seen = Records(block), [rows_of(truth.initial, block.rows)], list[Draws]()
    assessor = (
        Update(block, records, seen) if block.management.assessment == "update" else Shortcut(block, states, seen)
    )
    manager, taken = (
        Manager(block, rule, records, assessor),
        world.overage * block.factors("catch", world.implementation_cv),
    )
    paths: dict[str, list[Array]] = {name: [] for name in ("catch", "advice", "stock", "status", "fishing")}
    for at, shocks in enumerate(block.true_shocks()):
        year: Any = truth.year(scaled(truth, states[-1], 1 - world.loss * (at == world.loss_after)), shocks)
        seen.append({name: shocks[name] for name in truth.seen_shocks})
        if at < len(interim):
            outcome = year.under(year.status_quo_catch() if np.isnan(interim[at]) else manager.limits[at])
        else:
            limit = manager.limit(known := manager.knowledge(at))
            if watch is not None and manager.decides(known.year):
                watch(known, records, manager.pending(at))
            outcome = year.under(
                year.catch_at_intensity(limit * taken[at]) if rule.sets_intensity else limit * taken[at]
            )
            found = outcome.catch, limit, year.stock, outcome.status, outcome.rate / year.reference_rate
            for path, values in zip(paths.values(), found, strict=True):
                path.append(values)
        records.add(at, year, outcome)
        states.append(outcome.state)
        if after_year is not None:
            after_year()
    as_fitted = truth.year(states[0], {name: shocks[name] for name in truth.shocks})
    counts = {
        "reference_catch": np.full(block.size, as_fitted.reference_catch),
        "updates": assessor.updates,
        "failures": assessor.failures,
        "update_noise": assessor.noise,
    }
    return {name: np.column_stack(path) for name, path in paths.items()} | counts
