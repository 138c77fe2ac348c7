"""What a closed loop assumed, and what a reader must know before trusting it."""

from __future__ import annotations

from dataclasses import asdict, fields, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.advice.mse.records import LENGTH_SD, survey_plans
from stockbayes.advice.mse.settings import BASE, World
from stockbayes.advice.operating import estimated_errors
from stockbayes.advice.rules.index import CHR, RFB
from stockbayes.core.observations import year_spans
from stockbayes.report.numbers import number
from stockbayes.report.words import CODE, column_words

if TYPE_CHECKING:
    from stockbayes.advice.mse.evaluation import Evaluation
    from stockbayes.advice.mse.futures import ReplicateBlock
    from stockbayes.advice.rules.rule import Rule

_MANY_FAILURES, _NOISY_UPDATES = 0.02, 0.35
#: A refit's catch counts as different beyond this log ratio.
_DISAGREEMENT = 0.15
_DATA_SETTINGS = (
    "catch_bias",
    "catch_cv",
    "index_bias",
    "index_creep",
    "index_power",
    "index_error",
    "survey_interval",
)


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "none" if value in (None, ()) else str(value).casefold()


def timing_sentences(evaluation: Evaluation) -> list[str]:
    management, block, years = evaluation.design.management, evaluation.blocks[0], evaluation.years
    interim = [
        f"{year} is fished at status quo F" if np.isnan(catch) else f"the catch of {year} is {number(catch)}"
        for year, catch in zip(block.years, block.interim, strict=False)
    ]
    judge, count = evaluation.design.scoring.assessed_by, management.particles or block.assessor.particles
    assessing = f"the fit {judge}" if judge else "its own fit"
    if evaluation.design.assessor is not None:
        assessing = f"a separate fit, of the {block.assessor.model.name} model,"
    assessments = {
        "update": f"The posterior of {assessing} is updated with each year's new "
        f"data, by a filter of {count:,} particles. If an update fails, the last decision stands.",
        "shortcut": f"The assessment is a shortcut: the true parameters, and the true stock with a log error of "
        f"{management.shortcut_error:g} that has a correlation of {management.shortcut_rho:g} from year to year.",
        "perfect": "The assessment is perfect: it has the true parameters, and the true stock at the end of the data.",
    }
    sentences = [
        f"Each of {evaluation.design.scoring.replicates:,} replicates is a draw from the posterior, run on by the "
        f"model's own step. The rules set the catches of {years[0]}-{years[-1]}, and all meet the same random futures."
    ]
    if interim:
        later = f"{len(interim) + 1} years later; before that, {', '.join(interim)}"
        sentences.append(f"Data of one year set the catch {later}.")
    else:
        sentences.append("Data of one year set the catch 1 year later.")
    if any(not rule.is_empirical for rule in evaluation.design.rules):
        sentences.append(assessments[management.assessment])
    notes = (note for each in evaluation.blocks for note in (*each.truth.assumptions, *each.truth.notes))
    return [*sentences, *dict.fromkeys(notes)]


def _survey_rows(block: ReplicateBlock) -> list[list[object]]:
    rows: list[list[object]] = []
    for each, plan, extra in zip(block.truth.series, survey_plans(block), estimated_errors(block.truth), strict=True):
        if not len(plan.years):
            rows.append([each.name, f"none: it ended in {each.years[-1]}", np.nan, ""])
            continue
        when = (
            year_spans(plan.years[:8].tolist()) + ", ..."
            if np.ptp(plan.years) >= len(plan.years) > 8
            else year_spans(plan.years.tolist())
        )
        if each.needs_catch:
            when += ", while there is a catch"
        rows.append([each.name, when, np.median(np.hypot(plan.log_sd, extra)), str(plan.lag)])
    return rows


def survey_table(evaluation: Evaluation) -> pd.DataFrame:
    names = list(evaluation.fits)
    rows = [[names[block.member], *row] for block in evaluation.blocks for row in _survey_rows(block)]
    table = pd.DataFrame(rows, columns=["fit", "series", "simulated in", "typical log error", "lag"])
    return table if len(names) > 1 else table.drop(columns="fit")


def world_table(evaluation: Evaluation) -> pd.DataFrame:
    base = evaluation.design.worlds[BASE]
    base = replace(base, most_taken=base.most_taken or float(evaluation.blocks[0].truth.most_taken))
    rows = [
        [column_words(each.name), each.name, _shown(getattr(base, each.name)), each.metadata["meaning"]]
        for each in fields(World)
    ]
    return pd.DataFrame(rows, columns=["setting", CODE, "value", "meaning"])


def trial_table(evaluation: Evaluation) -> pd.DataFrame:
    base = asdict(evaluation.design.worlds[BASE])
    rows = [
        [trial, "; ".join(f"{name} {_shown(value)}" for name, value in asdict(world).items() if value != base[name])]
        for trial, world in evaluation.design.worlds.items()
    ]
    return pd.DataFrame(rows[1:], columns=["trial", "changes"])


def rule_table(evaluation: Evaluation) -> pd.DataFrame:
    def settings(rule: Rule) -> str:
        own = {each.name: getattr(rule, each.name) for each in fields(rule) if "meaning" in each.metadata}
        own["interval"] = evaluation.design.management.interval or rule.interval
        return "; ".join(f"{k} {_shown(v)}" for k, v in own.items() if k != "name" and v not in (None, ()))

    return pd.DataFrame([[rule.name, settings(rule)] for rule in evaluation.design.rules], columns=["rule", "settings"])


def refit_differences(evaluation: Evaluation) -> pd.Series:
    """The log of the updated catch over the refit's, for the converged refits. Where both close, it is zero."""
    rows = evaluation.refits[evaluation.refits["converged"]]
    with np.errstate(all="ignore"):
        return np.log(rows["updated_catch"] / rows["refitted_catch"]).fillna(0)


def refit_sentence(evaluation: Evaluation) -> str:
    gaps, count = refit_differences(evaluation), len(evaluation.refits)
    if gaps.empty:
        return f"None of {count} full refits converged, so the update is unchecked."
    converged = f"{len(gaps)} of {count} full refits by NUTS converged."
    if np.isinf(usual := gaps.abs().median()):
        return (
            f"{converged} In {np.isinf(gaps).sum()}, either the update or the refit closes the fishery, but not both."
        )
    return (
        f"{converged} The update's catch differs from theirs by a median of {np.expm1(usual):.1%}, and by over "
        f"{_DISAGREEMENT:.0%} in {(gaps.abs() > _DISAGREEMENT).sum()}."
    )


def update_error(evaluation: Evaluation) -> float:
    """In posterior sds, for a typical replicate of the case where it is largest."""
    return max(float(np.sqrt(max(np.median(each.scores["update_noise"]), 0))) for each in evaluation.results.values())


def cautions(evaluation: Evaluation) -> list[str]:
    design, found = evaluation.design, [each for block in evaluation.blocks for each in block.truth.cautions]
    fits = list(evaluation.fits.values())
    if any(fits[block.member].support == "unsupported" for block in evaluation.blocks):
        found.insert(
            0, "The futures come from an unsupported fit. The rules are ranked for that model, and not for the stock."
        )
    for (trial, rule), each in evaluation.results.items():
        failed, made = each.scores["failures"].sum(), each.scores["updates"].sum()
        if failed > _MANY_FAILURES * made:
            found.append(
                f"Under {rule}, in the trial {trial}, {failed:,} of {made:,} updates failed. Try more particles."
            )
    if (error := update_error(evaluation)) > _NOISY_UPDATES:
        found.append(
            f"By the last year the filter's own error may be {error:.1f} posterior sds, so the rules act on a noisier "
            "assessment than the real one. Four times the particles would halve that."
        )
    if len(evaluation.refits) and not refit_differences(evaluation).abs().median() <= _DISAGREEMENT:
        found.append(f"The update is not shown to stand for the full assessment. {refit_sentence(evaluation)}")
    found += [f"Tuning of {row.rule}: {row.note}." for row in evaluation.tuning.itertuples() if row.note]
    is_misled = any(
        getattr(w, name) != getattr(World(), name) for w in design.worlds.values() for name in _DATA_SETTINGS
    )
    if design.management.assessment != "update" and is_misled:
        found.append("This assessment reads no data, so biased or poorer data mislead only the rules that read them.")
    if not any(len(plan.years) for block in evaluation.blocks for plan in survey_plans(block)):
        found.append("No survey is simulated, so no rule can learn how the stock is doing.")
    if any(isinstance(rule, RFB | CHR) for rule in design.rules):
        found.append(
            f"Lengths are simulated from the true F of the last three years, with a log error of {LENGTH_SD:g}. Real "
            "lengths say less, so rfb and chr may do worse than here."
        )
    return list(dict.fromkeys(found))
