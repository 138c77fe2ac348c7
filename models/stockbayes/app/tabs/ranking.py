"""Which run predicts its data better, by leave-one-out cross-validation, or why that cannot be told."""

from collections.abc import Mapping

import pandas as pd

from stockbayes.app.jobs import Job
from stockbayes.app.run import Run
from stockbayes.compare.cross_validation import DEFAULT_MAX_REFITS, loo, rank, same_observations
from stockbayes.compare.weighting import is_no_evidence
from stockbayes.core.errors import InputError
from stockbayes.report.numbers import number
from stockbayes.report.page import Banner, Block

#: Where a fit remembers its table, and that its refits have been tried.
_POINTWISE, _REFITTED = "pointwise loo", "loo refitted"
_LEGEND = (
    "The score is the sum, over the observations, of the log density that each gets from a fit to all the others "
    "(leave-one-out cross-validation, LOO). Higher predicts better. A difference under 4, or under twice its standard "
    "error, is no evidence. Predicting the surveys well does not make a run right about the stock."
)


def pointwise(run: Run) -> pd.DataFrame:
    if _POINTWISE not in run.fit.remembered:
        run.fit.remembered[_POINTWISE] = loo(run.fit, max_refits=0)
    return run.fit.remembered[_POINTWISE]


def refit_doubtful(job: Job, run: Run) -> None:
    """One more at a time, so that it shows its progress and can be cancelled."""
    table = pointwise(run)
    count = min(int((table["method"] != "psis").sum()), DEFAULT_MAX_REFITS)
    job.stage(f"Leaving out each doubtful observation of run {run.number}", count)
    for done in range(count):
        job.update(done)
        table = run.fit.remembered[_POINTWISE] = loo(run.fit, done + 1, table)
        # That one would be tried again at every later step, and the run cannot be ranked without it.
        if (table.sort_values("pareto_k", ascending=False)["method"][: done + 1] == "unreliable").any():
            break
    run.fit.remembered[_REFITTED] = True


def _conclusion(ranking: pd.DataFrame, can_refit: bool) -> Banner:
    best, others = ranking.index[0], ranking[1:]
    if len(doubtful := ranking[ranking["unreliable"] > 0]):
        counts = "; ".join(f"{count} in {name}" for name, count in doubtful["unreliable"].items())
        cause = f"Some observations sway the fit too much to be left out without a refit: {counts}."
        if can_refit:
            return Banner("caution", f"It cannot be told yet which run predicts better. {cause}")
        remedy = f"A refit failed, or over {DEFAULT_MAX_REFITS} are needed. Untick those runs to rank the rest."
        return Banner("caution", f"It cannot be told which run predicts better. {cause} {remedy}")
    close, worse = others[is_no_evidence(others)], others[~is_no_evidence(others)]
    sentences = []
    if len(worse):
        sentences.append(f"{best} predicts better than {_with_gaps(worse)}.")
    if len(close):
        sentences.append(
            f"It cannot be told whether {best} predicts better than {_with_gaps(close)}, since so small a difference "
            "may be chance."
        )
    return Banner("caution" if len(close) else "good", " ".join(sentences))


def _with_gaps(ranking: pd.DataFrame) -> str:
    return "; ".join(
        f"{name} (by {number(-row['elpd_diff'], 2)}, standard error {number(row['diff_se'], 2)})"
        for name, row in ranking.iterrows()
    )


def ranking_blocks(job: Job, runs: Mapping[str, Run]) -> tuple[list[Block], list[int]]:
    """By title. With the numbers of the runs that need refits."""
    groups: list[dict[str, pd.DataFrame]] = []
    reasons = []
    job.stage("Ranking the runs", len(runs))
    for done, (title, run) in enumerate(runs.items()):
        job.update(done)
        if not (run.fit.converged and run.fit.verdict.is_posterior):
            reasons.append(f"{title} cannot be ranked, since it is not a converged posterior.")
            continue
        try:
            table = pointwise(run)
        except InputError as error:
            reasons.append(f"{title} cannot be ranked. {error}")
            continue
        alike = (group for group in groups if same_observations(runs[next(iter(group))].fit, run.fit))
        if (group := next(alike, None)) is None:
            groups.append(group := {})
        group[title] = table
    content: list[Block] = []
    doubtful = []
    for group in groups:
        if len(group) > 1:
            ranking = rank(group)
            unreliable = (runs[title] for title in ranking.index[ranking["unreliable"] > 0])
            untried = [run.number for run in unreliable if _REFITTED not in run.fit.remembered]
            doubtful += untried
            shown = ranking[["elpd", "elpd_diff", "diff_se"]].rename_axis("run")
            warnings = [runs[title].fit.warning for title in shown.index]
            content += [_conclusion(ranking, bool(untried)), shown.assign(warning=warnings)]
        elif len(groups) > 1:
            reasons.append(
                f"{next(iter(group))} cannot be ranked, since no other run was fitted to the same observations."
            )
    return [*content, *(Banner("caution", each) for each in reasons), *([_LEGEND] if content else [])], doubtful
