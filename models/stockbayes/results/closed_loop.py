"""A management strategy evaluation that prints, draws and writes itself."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbayes.advice.mse import evaluation
from stockbayes.advice.mse.evaluation import Design, Fits, Trials, design_of, run_evaluation
from stockbayes.advice.mse.settings import BASE
from stockbayes.advice.rules.catalogue import RuleSpec
from stockbayes.report.folder import claim_folder, claim_resumable
from stockbayes.report.loop_report import (
    EVALUATION_FILES,
    REPLICATES,
    evaluation_card,
    evaluation_text,
    write_evaluation,
)
from stockbayes.results.handle import Handle

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Evaluation(evaluation.Evaluation, Handle):
    __doc__ = evaluation.Evaluation.__doc__

    def plot(self, trial: str = BASE) -> "Figure":
        """Each rule's status and catch through the years."""
        from stockbayes.report.rule_plots import plot_time_series

        return plot_time_series(self, trial)

    def plot_trade_offs(self, *pairs: tuple[str, str], trial: str = BASE) -> "Figure":
        """One panel for each pair of statistics, such as ``("risk_below_limit", "mean_catch")``."""
        from stockbayes.report.rule_plots import plot_trade_offs

        return plot_trade_offs(self, trial, *pairs)

    def plot_kobe(self, trial: str = BASE) -> "Figure":
        """Status against fishing pressure, under each rule."""
        from stockbayes.report.rule_plots import plot_kobe

        return plot_kobe(self, trial)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write performance.csv, the other tables and evaluation.html."""
        claim_folder(Path(folder), EVALUATION_FILES, overwrite)
        return write_evaluation(self, Path(folder))

    def __repr__(self) -> str:
        return evaluation_text(self)

    def _repr_html_(self) -> str:
        return evaluation_card(self)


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
    """
    return evaluate_design(fits, design_of(rules, trials, settings), out and Path(out), (workers, scheduler, progress))


def evaluate_design(fits: Fits, design: Design, out: Any, where: tuple[Any, ...]) -> Evaluation:
    if out:
        claim_resumable(out, EVALUATION_FILES, REPLICATES)
    result = Evaluation.of(run_evaluation(fits, design, out / REPLICATES if out else None, where))
    if out:
        write_evaluation(result, out)
    return result
