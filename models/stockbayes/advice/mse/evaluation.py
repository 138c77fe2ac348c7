"""Management strategy evaluation: every rule in every trial, on the same futures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stockbayes.advice.ensemble import EnsembleRecord
from stockbayes.advice.mse.futures import BLOCK, ReplicateBlock
from stockbayes.advice.mse.records import survey_plans
from stockbayes.advice.mse.refit_check import check_by_refits
from stockbayes.advice.mse.report import (
    EVALUATION_FILES,
    EVALUATION_PAGE,
    REPLICATES,
    evaluation_document,
    evaluation_tables,
)
from stockbayes.advice.mse.runner import Results, Runner
from stockbayes.advice.mse.settings import BASE, Management, Scoring, World, worlds
from stockbayes.advice.mse.statistics import summarise
from stockbayes.advice.mse.tuning import tune, tuning_plan
from stockbayes.advice.operating import check_alike, required_simulator
from stockbayes.advice.projection import split_empirical
from stockbayes.advice.rules.catalogue import RuleSpec, as_rules, check_suits
from stockbayes.advice.rules.rule import Rule
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.fit_record import NO_RISKS, FitRecord, fits_of
from stockbayes.core.options import build_options, option_names
from stockbayes.core.simulator import Measures, Simulator, rows_of
from stockbayes.core.types import Array
from stockbayes.report.document import Document, Shown
from stockbayes.report.folder import claim_resumable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.report.style import Panels

type Fits = FitRecord | EnsembleRecord | Sequence[FitRecord] | Mapping[str, FitRecord]
type Trials = str | Iterable[str] | Mapping[str, Mapping[str, Any]]

SETTINGS = [name for kind in (World, Management, Scoring) for name in option_names(kind)]
#: What tables call a fit that assesses the replicates and gives none of them.
ASSESSOR = "assessor"
_YEARLY = ("status", "fishing", "catch")


@dataclass(frozen=True)
class Design:
    """All that an evaluation is told but its fits, checked."""

    rules: list[Rule]
    worlds: dict[str, World]
    management: Management
    scoring: Scoring
    scenario: dict[str, Any]
    assessor: FitRecord | None = None


def design_of(rules: RuleSpec | Iterable[RuleSpec] | None, trials: Trials, given: Mapping[str, Any]) -> Design:
    """What is not a setting of the loop is left for the family's scenario."""
    is_empirical, left = split_empirical(given)
    if is_empirical:
        raise InputError(
            "A closed loop cannot count the empirical range, since its assessments start from the fit's own posterior. "
            "To test a rule against a wrong model, use trials, or several fits."
        )
    assessor = None
    if isinstance(left.get("assessed_by"), FitRecord):
        assessor, left["assessed_by"] = left["assessed_by"], ASSESSOR
    world, management, scoring = (
        build_options(kind, {name: left.pop(name) for name in option_names(kind) if name in left}, "setting")
        for kind in (World, Management, Scoring)
    )
    if assessor is not None and management.assessment != "update":  # type: ignore[attr-defined]
        raise InputError(
            "A fit can assess the replicates only with assessment=update. The others start from the truth."
        )
    chosen = [] if rules is None else as_rules(rules)
    return Design(chosen, worlds(world, trials), management, scoring, left, assessor)  # type: ignore[arg-type]


@dataclass(frozen=True, repr=False)
class Evaluation(Shown):
    """The result of ``evaluate``, which says how each harvest rule did in simulation. See docs/evaluation.md.

    ``tuning`` and ``refits`` are the tables of tuning.csv and refits.csv. ``design.rules`` are the rules as they were
    run, after any tuning.
    """

    fits: dict[str, FitRecord]
    design: Design
    measures: Measures
    #: Each fit's first block of replicates, in the base trial.
    blocks: list[ReplicateBlock]
    results: dict[tuple[str, str], Results]
    tuning: pd.DataFrame
    refits: pd.DataFrame
    #: How many blocks of replicates were run, and not found finished in the folder.
    blocks_run: int

    @property
    def years(self) -> Array:
        """Those whose catch the rules set."""
        return self.blocks[0].years[-self.design.management.years :]

    @property
    def warning(self) -> str:
        return "; ".join(dict.fromkeys(word for fit in self.fits.values() for word in fit.warning.split("; ") if word))

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(warning=self.warning) if self.warning else table

    @property
    def performance(self) -> pd.DataFrame:
        """The table of performance.csv: ``rule, statistic, value, se, trial``."""
        tables = [summarise(each.scores).assign(rule=rule, trial=trial) for (trial, rule), each in self.results.items()]
        return self.flagged(pd.concat(tables, ignore_index=True)[["rule", "statistic", "value", "se", "trial"]])

    @property
    def by_fit(self) -> pd.DataFrame:
        """The same for each fit's replicates alone."""
        tables = [
            summarise(rows_of(each.scores, own)).assign(rule=rule, trial=trial, fit=name)
            for (trial, rule), each in self.results.items()
            for at, name in enumerate(self.fits)
            if (own := each.scores["member"] == at).any()
        ]
        return self.flagged(pd.concat(tables, ignore_index=True)[["rule", "statistic", "value", "se", "trial", "fit"]])

    def table(self, trial: str = BASE) -> pd.DataFrame:
        """One trial's values, with a row for each statistic and a column for each rule."""
        if trial not in self.design.worlds:
            raise unknown_name("trial", trial, self.design.worlds)
        rows = self.performance.query("trial == @trial")
        return rows.pivot_table("value", "statistic", "rule", sort=False).rename_axis(columns=None)

    def paths(self, rule: str, trial: str = BASE) -> dict[str, Array]:
        """The true ``catch``, ``stock``, ``status`` and ``fishing`` ratio, and the ``advice``, as (replicates, years).

        Of a large run, about a thousand replicates are kept.
        """
        if (trial, rule) not in self.results:
            names = [each.name for each in self.design.rules]
            raise (
                unknown_name("trial", trial, self.design.worlds) if rule in names else unknown_name("rule", rule, names)
            )
        return self.results[trial, rule].paths

    @property
    def yearly(self) -> pd.DataFrame:
        """The table of performance_by_year.csv."""
        tables = []
        for (trial, rule), each in self.results.items():
            columns = {"rule": rule, "trial": trial, "year": self.years, "risk": each.scores["below"].mean(axis=0)}
            for name in _YEARLY:
                ends = np.quantile(each.paths[name], [0.5, 0.05, 0.95], axis=0)
                columns |= dict(zip((name, f"{name}_q05", f"{name}_q95"), ends, strict=True))
            tables.append(pd.DataFrame(columns))
        return self.flagged(pd.concat(tables, ignore_index=True))

    def plot(self, trial: str = BASE, *, ax: "Panels" = None) -> "Figure":
        """Each rule's status and catch through the years."""
        from stockbayes.advice.mse.plots import plot_time_series

        return plot_time_series(self, trial, ax=ax)

    def plot_trade_offs(self, *pairs: tuple[str, str], trial: str = BASE, ax: "Panels" = None) -> "Figure":
        """One panel for each pair of statistics, such as ``("risk_below_limit", "mean_catch")``."""
        from stockbayes.advice.mse.plots import plot_trade_offs

        return plot_trade_offs(self, trial, *pairs, ax=ax)

    def plot_kobe(self, trial: str = BASE, *, ax: "Panels" = None) -> "Figure":
        """Status against fishing pressure, under each rule."""
        from stockbayes.advice.mse.plots import plot_kobe

        return plot_kobe(self, trial, ax=ax)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write performance.csv, the other tables and evaluation.html."""
        return self._document().write(Path(folder) / EVALUATION_PAGE, evaluation_tables(self), overwrite)

    def _document(self) -> Document:
        return evaluation_document(self)


def evaluate(
    fits: Fits,
    rules: RuleSpec | Iterable[RuleSpec] | None = None,
    *,
    trials: Trials = (),
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Evaluation:
    """Test harvest rules in closed loop, on futures drawn from a fit, an ``Ensemble``, or several fits alike.

    Each survey goes on with the gaps and the stated errors of its last six values, and with the replicate's own
    estimated error. A catch rate is only seen in a year with a catch. A series has ended if it has been silent for over
    five years, and for twice its usual gap. Catches are reported with any error that the fit has. Several fits must
    have the same kind of status. A further fit in ``assessed_by`` must have the same last year and unit, and only
    series that the truth has.

    The statistics count the first years too, though no rule can help a stock that starts below its limit. The yearly
    quantiles, the figures and ``paths`` use about the first thousand replicates, and everything else uses all.
    Replicates run in blocks of 50, and the result is the same on any number of workers.

    Tuning starts from the rule's own value, and looks between a tenth of that and four times it. It halves the range
    for at most 12 runs, and ends on the safe side. ``tune_statistic`` may be another risk, ``above_target`` or
    ``kobe_green``. Trials use the tuned rule. refits.csv has both catches before any limit on them.

    Parameters
    ----------
    rules
        Names, ``Rule`` objects, or functions from a ``Known`` to a catch. By default, the family's own rule.
    trials
        Robustness trials to run beside the base: shipped names, or a dictionary of names and their settings.
    out
        A folder for the results. Finished replicates are kept there, so a run that is repeated resumes.
    workers, scheduler
        As for a batch. By default, workers are started only if the run is long enough to gain by them.
    **settings
        Such as ``years``, ``replicates``, ``seed``, ``lag``, ``assessment`` and ``tune``; docs/evaluation.md has all.
        ``assessed_by`` may be a further fit, even of another family, whose model assesses every replicate.
    """
    return evaluate_design(fits, design_of(rules, trials, settings), out and Path(out), (workers, scheduler, progress))


def evaluate_design(fits: Fits, design: Design, out: Any, where: tuple[Any, ...]) -> Evaluation:
    if out:
        claim_resumable(out, EVALUATION_FILES, REPLICATES)
    result = run_evaluation(fits, design, out / REPLICATES if out else None, where)
    if out:
        result.write(out, overwrite=True)
    return result


def _members(fits: Fits) -> tuple[dict[str, FitRecord], list[float]]:
    if isinstance(fits, EnsembleRecord):
        return fits_of(fits), [n for _, n in fits.members]
    listed = [fits] if isinstance(fits, FitRecord) or not isinstance(fits, Iterable) else fits
    named = dict(listed) if isinstance(listed, Mapping) else {f"fit {at}": fit for at, fit in enumerate(listed, 1)}
    if not named or not all(isinstance(fit, FitRecord) for fit in named.values()):
        raise InputError(
            "evaluate takes a fit, an Ensemble, or a list or dictionary of fits. Open a saved one by load."
        )
    return named, [1.0] * len(named)


def _simulators(fits: Mapping[str, FitRecord], design: Design) -> list[Simulator]:
    simulators = []
    for fit in fits.values():
        if not fit.gives_risks:
            raise InputError(f"A closed loop needs the fit's uncertainty. {NO_RISKS}")
        taken = option_names(fit.model.Scenario) if fit.model.Scenario else []
        fit.model.require_followed(surveys=True)
        simulators.append(required_simulator(fit, {k: v for k, v in design.scenario.items() if k in taken}))
    heeded = [name for each in simulators for name in each.scenario_fields]
    for name in (name for name in design.scenario if name not in heeded):
        raise unknown_name("setting", name, [*SETTINGS, *heeded])
    if design.assessor is None:
        check_alike(simulators)
    else:
        check_alike(simulators[:-1])
        _check_can_assess(simulators[-1], simulators[0])
    if any(world.productivity != 1 for world in design.worlds.values()) and not all(
        s.has_productivity for s in simulators
    ):
        raise InputError("This model has no parameter r, so its productivity cannot be changed.")
    return simulators


def _check_can_assess(assessor: Simulator, truth: Simulator) -> None:
    """Its status may be put in another way, since only the rules see it."""
    if (assessor.first_year, assessor.unit) != (truth.first_year, truth.unit):
        raise InputError(
            f"The assessing fit runs to {assessor.first_year - 1}, in {assessor.unit}, and the stock that it is to "
            f"assess runs to {truth.first_year - 1}, in {truth.unit}. Fit both to the same years, in one unit."
        )


def _blocks(
    names: list[str], simulators: list[Simulator], weights: list[float], design: Design
) -> list[ReplicateBlock]:
    """Each fit has its weight's share of the replicates."""
    judge = design.scoring.assessed_by
    if judge is not None and judge not in names:
        raise unknown_name("fit for assessed_by", judge, names)
    ends = np.round(np.cumsum([0, *weights]) / sum(weights) * design.scoring.replicates).astype(int)
    blocks = []
    for member, (truth, count) in enumerate(zip(simulators, np.diff(ends), strict=True)):
        assessor = truth if judge is None else simulators[names.index(judge)]
        if lacking := {each.name for each in assessor.series} - {each.name for each in truth.series}:
            raise InputError(f"'{judge}' cannot assess '{names[member]}', which has no series '{min(lacking)}'.")
        blocks += [
            ReplicateBlock(
                truth, assessor, design.worlds[BASE], design.management, member, at // BLOCK, min(BLOCK, count - at)
            )
            for at in range(0, count, BLOCK)
        ]
    for block in (each for each in blocks if each.number == 0):
        survey_plans(block)
        if outside := sorted(set(design.management.decision_years) - set(block.years[len(block.interim) :].tolist())):
            raise InputError(
                f"decision_years: the rule sets {block.years[len(block.interim)]}-{block.years[-1]}, not {outside[0]}."
            )
    return blocks


def run_evaluation(fits: Fits, design: Design, folder: Path | None, where: tuple[Any, ...]) -> Evaluation:
    """``where`` is the workers, the scheduler and the progress."""
    named, weights = _members(fits)
    if design.assessor is not None:
        if ASSESSOR in named:
            raise InputError(f"'{ASSESSOR}' is the name of the fit in assessed_by. Give your fit another.")
        named, weights = named | {ASSESSOR: design.assessor}, [*weights, 0.0]
    simulators, scoring, base = _simulators(named, design), design.scoring, design.worlds[BASE]
    rules = design.rules or as_rules(simulators[0].lead_rule or "status-quo")
    for rule, simulator in ((rule, simulator) for rule in rules for simulator in simulators):
        check_suits(rule, simulator)
    blocks, searches = _blocks(list(named), simulators, weights, design), tuning_plan(rules, scoring)
    assessed = [rule.name for rule in rules if not rule.is_empirical]
    if scoring.refits and (design.management.assessment != "update" or not assessed):
        raise InputError("refits check the updated assessment, so they need assessment=update and a rule that uses it.")
    measures = replace(simulators[0].measures, limit=scoring.limit or simulators[0].measures.limit)
    runner = Runner(blocks, measures, folder, *where)
    tuned = {
        rule.name: tune(rule, searches[rule.name], runner, base, scoring) for rule in rules if rule.name in searches
    }
    rules = [
        replace(rule, **{tuned[rule.name].setting: tuned[rule.name].value}) if rule.name in tuned else rule  # type: ignore[arg-type]
        for rule in rules
    ]
    refits = pd.DataFrame()
    if scoring.refits:
        fit = named[scoring.assessed_by or list(named)[blocks[0].member]]
        own = {name: value for name, value in design.scenario.items() if name in blocks[0].assessor.scenario_fields}
        checked = next(rule for rule in rules if rule.name == assessed[0])
        refits = check_by_refits(fit, blocks[0], checked, scoring.refits, own, where)
    results = runner.run(
        {(trial, rule.name): (world, rule) for trial, world in design.worlds.items() for rule in rules}
    )
    tuning, firsts = pd.DataFrame(map(asdict, tuned.values())), [each for each in blocks if each.number == 0]
    return Evaluation(named, replace(design, rules=rules), measures, firsts, results, tuning, refits, runner.blocks_run)
