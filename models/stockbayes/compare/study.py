"""Scripted model comparison: fit every variant of a study, rank them, advise from each, and write the report."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from stockbayes.advice.catch_options import Advice, advise, split_settings
from stockbayes.advice.catch_search import Source, takes_catches
from stockbayes.advice.mse.evaluation import Evaluation, evaluate_design
from stockbayes.checks.saved import CHECKS
from stockbayes.checks.suite import check, checks_of, take_checks
from stockbayes.compare.cross_validation import loo, rank, same_observations, why_unreliable
from stockbayes.compare.ensemble import Ensemble
from stockbayes.compare.ensemble_folder import VARIANTS, write_manifest
from stockbayes.compare.study_file import DIAGNOSTICS, EQUAL, STACKING, StudyPlan, read_study
from stockbayes.compare.study_report import EVALUATION, STUDY_FILES, study_document, write_study
from stockbayes.compare.weighting import dropped_without_evidence, stacking_caution
from stockbayes.core.errors import InputError
from stockbayes.core.files import write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.options import option_names
from stockbayes.core.support import Support
from stockbayes.fit import load
from stockbayes.fitting.choices import Choices
from stockbayes.parallel.cluster import Failure, guarded, run_tasks
from stockbayes.parallel.jobs import Job, folder_name, read_record
from stockbayes.report.document import Document, Shown
from stockbayes.report.folder import ENSEMBLE_FILE, claim_resumable, holding

_WEIGHTS_IN_WORDS = {EQUAL: "equal weights", STACKING: "stacking weights", DIAGNOSTICS: "weights by diagnostics"}


@dataclass(repr=False)
class Study(Shown):
    """The result of ``run_study``. See docs/studies.md.

    ``fits`` and ``advice`` are by variant. ``rankings`` has one table for each group of variants fitted to the same
    observations. ``ensemble`` mixes all the variants. ``evaluation`` is the closed-loop test, if one was asked for.
    """

    plan: StudyPlan
    fits: dict[str, FitRecord] = field(default_factory=dict)
    #: The variants that were fitted in this call, and not found finished.
    refitted: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    pointwise: dict[str, pd.DataFrame] = field(default_factory=dict)
    rankings: list[pd.DataFrame] = field(default_factory=list)
    #: Why each other variant is in no ranking.
    unranked: dict[str, str] = field(default_factory=dict)
    #: By variant, and for each ranking's ensemble.
    advice: dict[str, Advice] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: The closed-loop test, if the plan has one.
    evaluation: Evaluation | None = None
    #: All the variants under the plan's weights, which are equal by default. None if they cannot be mixed.
    ensemble: Ensemble | None = None
    #: Why there is no ensemble, if so.
    refusal: str = ""

    @property
    def trusted(self) -> bool:
        """Whether every variant was fitted, it and its checks' refits converged, and every ranking is reliable."""
        reliable = not any(ranking["unreliable"].any() for ranking in self.rankings)
        converged = all((checks_of(fit) or fit).converged for fit in self.fits.values())
        return reliable and converged and not self.failures

    @property
    def shown_ensemble(self) -> Ensemble | None:
        """Variants that are no grid and have no weights, such as a model under several samplers, may not be rivals."""
        is_meant = self.plan.weights is not None or any(self.plan.levels.values())
        return self.ensemble if is_meant else None

    def export(self, folder: str | Path, overwrite: bool = False, **choices: Any) -> Path:
        """Export the ensemble. See ``Ensemble.export``."""
        if self.ensemble is None:
            raise InputError(f"This study has no ensemble to export. {self.refusal}")
        return self.ensemble.export(folder, overwrite, **choices)

    def _document(self) -> Document:
        return study_document(self)


def run_study(
    study: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Study:
    """Run a study, given as a TOML file, the same as a dictionary, or the name of a shipped one, into a folder.

    Finished fits in the folder are reused if nothing about them has changed. docs/studies.md describes the file.

    A variant is refitted if its data, priors, options, sampler or seed have changed, or the version of stockbayes.
    Every variant is checked for errors before any is fitted. It has the top level's ``extend`` as well as its own.

    In a grid, write ``priors.NAME`` if an option has the same name. Levels are a list, or a table by name. A factor
    whose levels are tables of entries may have any name, as in
    ``indices = { all = {}, late = { exclude = "longline:1980-1999" } }``. To a jackknife, a survey at age is one index,
    and a catch is none.

    Any ``[[variant]]`` tables are crossed with the grid. What the top level and the levels ``exclude`` adds up.
    Otherwise a level replaces what the top level sets, and two factors may not set the same thing.

    Stacking is cautioned if it gives under 15% of an equal share to a variant whose ``elpd`` is within 4, or two
    standard errors, of the best. In ``[evaluate]``, ``variants = "ensemble"`` takes the study's ``weights`` or, if it
    has none, those of the first ranking. By default the variants have the study's ``weights``, or count alike.
    """
    result, out = Study(read_study(study)), Path(out)
    where = workers, scheduler, progress
    with holding(out):
        claim_resumable(out, STUDY_FILES, VARIANTS)
        # If this run is cut short, nothing may pass the earlier one's results off as those of its fits.
        for name in (ENSEMBLE_FILE, *STUDY_FILES):
            (out / name).unlink(missing_ok=True)
        _fit_variants(result, out, where)
        _check_variants(result, out, where)
        if result.plan.ranks:
            rank_variants(result, out, where)
        _mix_variants(result, out)
        advise_variants(result)
        if result.plan.evaluation is not None:
            try:
                result.evaluation = evaluate_design(
                    evaluated_variants(result), result.plan.evaluation, out / EVALUATION, where
                )
            except InputError as error:
                result.failures["The closed loop"] = str(error)
        write_study(result, out)
    return result


def _fit_variants(study: Study, out: Path, where: tuple[Any, ...]) -> None:
    jobs, fits = study.plan.jobs, dict[str, FitRecord]()
    for name, job in jobs.items():
        if read_record(variant_folder(out, name) / "job.json", job.fingerprint):
            saved = guarded(load, (variant_folder(out, name), job.model))
            fits |= {} if isinstance(saved, Failure) else {name: saved}
    study.refitted = [name for name in jobs if name not in fits]
    tasks = ((name, (jobs[name],)) for name in study.refitted)
    for name, fit in run_tasks(Job.run, tasks, len(study.refitted), f"Fitting {len(study.refitted)} variants", *where):
        if isinstance(fit, Failure):
            study.failures[name] = fit.reason
            continue
        # The record goes first and returns last, so that it never vouches for half-replaced files.
        record = variant_folder(out, name) / "job.json"
        record.unlink(missing_ok=True)
        fit.write(record.parent, overwrite=True, report=False)
        write_text(record, json.dumps({"variant": name, "fingerprint": jobs[name].fingerprint}))
        fits[name] = fit
    study.fits = {name: fits[name] for name in jobs if name in fits}


def _checked(fit: FitRecord, peels: int) -> tuple[str, Support]:
    """All that the checks add to a fit, which is far less to send back than the fit is."""
    check(fit, peels, progress=False)
    return fit.idata.attrs[CHECKS], fit.support_verdict


def _check_variants(study: Study, out: Path, where: tuple[Any, ...]) -> None:
    if (peels := study.plan.peels) is None:
        return
    stamps = {name: f"{fit.stamp} {peels}" for name, fit in study.fits.items()}
    wanted = [
        name
        for name, fit in study.fits.items()
        if not (checks_of(fit) and read_record(variant_folder(out, name) / "checks.json", stamps[name]))
    ]
    tasks = ((name, (study.fits[name], peels)) for name in wanted)
    for name, found in run_tasks(_checked, tasks, len(wanted), f"Checking {len(wanted)} variants", *where):
        if isinstance(found, Failure):
            study.failures[name] = f"Its checks failed: {found}"
            continue
        fit: Any = study.fits[name]
        take_checks(fit, *found)
        fit.update_saved_support(variant_folder(out, name))
        write_text(variant_folder(out, name) / "checks.json", json.dumps({"fingerprint": stamps[name]}))


def _mix_variants(study: Study, out: Path) -> None:
    """Variants that cannot be mixed, as of two families, are a fault only if the plan asks for weights."""
    choices = Choices(study.plan.title, study.plan.advice)
    try:
        study.ensemble = _ensemble_of(study)
        study.ensemble.choices = choices
        write_manifest(out, study.fits, study.ensemble.weights, study.ensemble.cautions)
    except InputError as error:
        study.refusal = str(error)
        write_manifest(out, study.fits, {}, [], study.refusal)
        if study.plan.weights is not None:
            study.failures["The ensemble"] = study.refusal
        elif any(study.plan.levels.values()):
            study.notes.append(f"The grid has no ensemble. {study.refusal}")
    choices.save(out)


def _ensemble_of(study: Study) -> Ensemble:
    weights: Any = study.plan.weights or EQUAL
    if not study.fits:
        raise InputError("No variant has a fit.")
    lacking = [name for name in study.plan.jobs if name not in study.fits]
    cautions = [f"The ensemble lacks what could not be fitted: {'; '.join(lacking)}."] if lacking else []
    if isinstance(weights, Mapping):
        weights = {name: weights[name] for name in study.fits}
    elif weights == STACKING:
        if not study.rankings or len(ranking := study.rankings[0]) < len(study.fits) or ranking["unreliable"].any():
            raise InputError(
                "Stacking needs one reliable ranking of all the variants, which must have converged on the same "
                'observations. Use weights = "equal" or "diagnostics".'
            )
        weights = ranking["weight"].to_dict()
        cautions += [stacking_caution(ranking, 1)] if dropped_without_evidence(ranking) else []
    ensemble = Ensemble(study.fits, weights, cautions=cautions)
    ensemble.require_alike()
    return ensemble


def variant_folder(out: Path, name: str) -> Path:
    return out / VARIANTS / folder_name(name)


def _groups(study: Study) -> list[list[str]]:
    groups: list[list[str]] = []
    for name, fit in study.fits.items():
        if not (fit.converged and fit.verdict.is_posterior) or fit.model.observations.empty:
            study.unranked[name] = "LOO needs a converged posterior with observations."
        elif group := next((each for each in groups if same_observations(fit, study.fits[each[0]])), None):
            group.append(name)
        else:
            groups.append([name])
    for (name,) in (group for group in groups if len(group) == 1):
        study.unranked[name] = "No other variant scores the same observations."
    return [group for group in groups if len(group) > 1]


def rank_variants(study: Study, out: Path, where: tuple[Any, ...]) -> None:
    groups, plan = _groups(study), study.plan
    stamps = {name: plan.jobs[name].fingerprint for group in groups for name in group}
    earlier = {}
    for name, stamp in stamps.items():
        if record := read_record(variant_folder(out, name) / "loo.json", stamp):
            earlier[name] = pd.DataFrame(record["pointwise"])
            if record["max_refits"] == plan.max_refits:
                study.pointwise[name] = earlier[name]
    wanted = [name for name in stamps if name not in study.pointwise]
    tasks = ((name, (study.fits[name], plan.max_refits, earlier.get(name))) for name in wanted)
    for name, table in run_tasks(loo, tasks, len(wanted), "Leaving out one observation at a time", *where):
        if isinstance(table, Failure):
            study.failures[name] = f"Cross-validation failed: {table}"
            continue
        record = {"fingerprint": stamps[name], "max_refits": plan.max_refits, "pointwise": table.to_dict("list")}
        write_text(variant_folder(out, name) / "loo.json", json.dumps(record))
        study.pointwise[name] = table
    scored = [{name: study.pointwise[name] for name in group if name in study.pointwise} for group in groups]
    study.rankings = [rank(tables) for tables in scored if len(tables) > 1]


def evaluated_variants(study: Study) -> Ensemble:
    """The fits of the closed loop, with their weights. ``ensemble`` is by the plan's, or else the first ranking's."""
    weights = study.plan.evaluated
    if isinstance(weights, str) and study.plan.weights is not None:
        if study.ensemble is None:
            raise InputError("it asks for the ensemble, and there is none.")
        return study.ensemble
    if isinstance(weights, str):
        if not study.rankings or study.rankings[0]["unreliable"].any():
            raise InputError("it asks for the ensemble, and no ranking gives reliable weights.")
        weights = study.rankings[0]["weight"].to_dict()
    if lacking := [name for name in weights if name not in study.fits]:
        raise InputError(f"the variant {lacking[0]} has no fit.")
    return Ensemble({name: study.fits[name] for name in weights}, weights)


def _group_ensembles(study: Study) -> dict[str, Ensemble]:
    """Each ranking's, by stacking and, where that hides variants on no evidence, with equal weights too."""
    ensembles = {}
    for number, ranking in enumerate(study.rankings, start=1):
        name, fits = f"ensemble of group {number}", {each: study.fits[each] for each in ranking.index}
        if ranking["unreliable"].any():
            study.notes.append(f"There is no {name}: its weights rest on unreliable LOO values.")
            for each in ranking.index:
                reasons = why_unreliable(study.pointwise[each], study.plan.max_refits)
                study.notes.extend(f"{each}: {reason}." for reason in reasons)
        elif study.plan.weights in (None, STACKING):
            cautions = [stacking_caution(ranking, number)] if dropped_without_evidence(ranking) else []
            if study.plan.weights is None or study.ensemble is None:
                ensembles[name] = Ensemble(fits, ranking["weight"].to_dict(), cautions=cautions)
            if cautions:
                study.notes += cautions
                ensembles[f"{name}, equal weights"] = Ensemble(fits)
    return ensembles


def advise_variants(study: Study) -> None:
    sources: dict[str, Source] = {**study.fits, **_group_ensembles(study)}
    if study.shown_ensemble is not None:
        weights = study.plan.weights or EQUAL
        words = _WEIGHTS_IN_WORDS[weights] if isinstance(weights, str) else "given weights"
        sources[f"ensemble, {words}"] = study.shown_ensemble
    sources = {name: source for name, source in sources.items() if takes_catches(source)}
    scenario = split_settings(study.plan.advice)[1]
    fields = {name: option_names(source.model.Scenario) for name, source in sources.items()}  # type: ignore[arg-type]
    if unused := [setting for setting in scenario if not any(setting in names for names in fields.values())]:
        study.notes.append(f"No variant takes the advice setting {', '.join(unused)}, so it was not used.")
    for name, source in sources.items():
        try:
            given = {k: v for k, v in study.plan.advice.items() if k not in scenario or k in fields[name]}
            study.advice[name] = advise(source, **given)
        except InputError as error:
            study.notes.append(f"No advice from {name}: {error}")
