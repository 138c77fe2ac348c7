"""Scripted model comparison: fit every variant of a study, rank them, advise from each, and write the report."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stockbayes.compare import variants
from stockbayes.compare.study_file import read_study
from stockbayes.compare.variants import VARIANTS, advise_variants, evaluated_variants, rank_variants, variant_folder
from stockbayes.core.errors import InputError
from stockbayes.core.files import write_text
from stockbayes.core.fit_record import FitRecord
from stockbayes.fit import load
from stockbayes.parallel.cluster import Failure, guarded, run_tasks
from stockbayes.parallel.jobs import Job, read_record
from stockbayes.report.folder import claim_resumable
from stockbayes.report.study_report import EVALUATION, STUDY_FILES, study_card, study_text, write_study
from stockbayes.results.advice import Advice
from stockbayes.results.closed_loop import evaluate_design


class Study(variants.Study):
    __doc__ = variants.Study.__doc__

    def __repr__(self) -> str:
        return study_text(self)

    def _repr_html_(self) -> str:
        return study_card(self)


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
    """
    result, out = Study(read_study(study)), Path(out)
    claim_resumable(out, STUDY_FILES, VARIANTS)
    where = workers, scheduler, progress
    _fit_variants(result, out, where)
    rank_variants(result, out, where)
    advise_variants(result)
    result.advice = {name: Advice.of(each) for name, each in result.advice.items()}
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
