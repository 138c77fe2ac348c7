"""Many stocks from one long table, each fitted alone or with priors from its group."""

import hashlib
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from inspect import signature
from pathlib import Path
from typing import Any

import pandas as pd

from stockbayes.compare.pooling import others_in_group, pooled_prior, prior_scores
from stockbayes.compare.stock_folders import STOCKS, StockFolder, clear_all_but
from stockbayes.compare.stock_settings import read_groups, read_stock_settings
from stockbayes.core.config import Preset, load_config
from stockbayes.core.definition import Definition, checked_seed
from stockbayes.core.errors import InputError
from stockbayes.core.files import write_csv
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.options import build_options
from stockbayes.families import model_class
from stockbayes.parallel.cluster import Failure, guarded, run_tasks
from stockbayes.parallel.jobs import Job
from stockbayes.priors.prior import Prior
from stockbayes.report.empirical import empirical_sentence
from stockbayes.report.folder import claim_resumable, holding
from stockbayes.report.text import marked
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Data, as_items, as_sources

BATCH_FILE, _ALONE, _POOLING_FILE = "batch.csv", "alone", "pooling.csv"
_ESTIMATES = {"": "median", "_q025": "q025", "_q975": "q975"}
_EMPIRICAL_ENDS = {**_ESTIMATES, "_q10": "q10", "_q90": "q90"}
_EMPIRICAL_COLUMNS = [
    *(f"{name}_empirical{end}" for name in ("b_bmsy", "f_fmsy") for end in _EMPIRICAL_ENDS),
    *("p_above_bmsy_empirical", "p_overfishing_empirical", "empirical_status"),
]


def batch(
    model: str | type[Definition],
    data: Data,
    out: str | Path,
    *,
    priors: Mapping[str, object] | None = None,
    stock_priors: Data | None = None,
    config: str | Path | None = None,
    sampler: str | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    save_fits: bool = False,
    pool: str | None = None,
    extend: Callable[[Any], object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit every stock, write batch.csv and a folder for each, and return that table.

    A stock's seed comes from ``seed`` (1 by default) and its name, so its result depends on no number of workers and,
    unless pooled, on no other stock. Stocks already finished in ``out``, with nothing changed, are not fitted again.
    The files of a stock that has left the data, or that now fails, are deleted.

    A stock's folder is stocks/NAME-DIGEST, of the letters and digits of its name and a short code, so that no name can
    steer where files go. Files that you added there stay. A batch that was stopped has no batch.csv until it is
    finished. An empty cell of ``stock_priors`` leaves the batch's own setting, and a stock with no group is not pooled.
    Stocks that did not converge take no part in pooling. The three parameters are pooled separately, and their new
    priors are lognormal.

    Parameters
    ----------
    stock_priors
        A table with a ``stock`` column, and a column for each prior or option that differs between stocks, or
        CMSY's ID file.
    settings
        The sampler's settings.
    save_fits
        Also keep each stock's fit.nc, of ten megabytes or so.
    pool
        The column that names each stock's group, or ``all``. Each stock is fitted alone, and then again with priors for
        r, shape and process error from the rest of its group.
    extend
        A function for every stock's ``Model.extend``.
    """
    family, out = model_class(model) if isinstance(model, str) else model, Path(out)
    loaded = load_config(config, family.presets, family)
    preset = family.presets[loaded.preset] if loaded.preset else Preset("")
    shared: Any = build_options(family.Options, {**preset.options, **loaded.options, **options})
    base_seed = checked_seed(loaded.sampler.get("seed", 1) if seed is None else seed)
    sources = as_sources(as_items(data))
    own = read_stock_settings(stock_priors, family, shared.decimal, pool)
    readers = family.read_stocks([*sources, *own.for_reader], shared)
    own.check_names(list(readers))
    notes: dict[str, list[str]] = {}
    pooled: dict[str, dict[str, Prior]] = {}

    @cache
    def inputs_of(name: str) -> Inputs:
        reader, own_options = readers[name], own.by_stock.get(name, ({}, {}))[1]
        its_options = build_options(family.Options, asdict(shared) | own_options)
        return reader(its_options) if signature(reader).parameters else reader()

    def job_of(name: str) -> Job:
        own_priors, own_options = own.by_stock.get(name, ({}, {}))
        its_priors = {**(priors or {}), **own_priors, **pooled.get(name, {})}
        built = family(inputs_of(name), its_priors, config=loaded, **options | own_options)
        notes[name] = built.notes + [
            f"The prior of {label} is pooled: {prior}." for label, prior in pooled.get(name, {}).items()
        ]
        stock_seed = int.from_bytes(hashlib.sha256(f"{base_seed} {name}".encode()).digest()[:4])
        return Job.of(built.extend(extend) if extend else built, sampler, settings or {}, stock_seed)

    def fit_all(folder: Path, keeps_fits: bool) -> dict[str, dict[str, Any]]:
        rows, waiting = _sort_stocks(list(readers), job_of, folder, keeps_fits)
        claim_resumable(out, [BATCH_FILE], STOCKS)
        claim_resumable(folder, [BATCH_FILE], STOCKS)
        # The table goes first: if this run is stopped, it must not pass for this run's.
        (folder / BATCH_FILE).unlink(missing_ok=True)
        cleared = clear_all_but(folder, {*waiting, *(name for name in rows if rows[name]["status"] != "failed")})
        if folder == out and (dropped := [name for name in cleared if name not in readers]):
            message = f"The results of stocks that are no longer in the data were removed: {', '.join(dropped)}."
            warnings.warn(message, stacklevel=3)
        # Jobs are made again as they are sent, so that only a few models are in memory at once.
        tasks = ((name, (job_of(name), keeps_fits)) for name in waiting)
        label = f"Fitting {len(waiting)} of {len(readers)} stocks"
        for name, result in run_tasks(fit_stock, tasks, len(waiting), label, workers, scheduler, progress):
            if isinstance(result, Failure):
                StockFolder(folder, name).clear()
                rows[name] = _failed(result)
            else:
                rows[name] = StockFolder(folder, name).save(waiting[name], notes[name], *result)
        in_order = {name: rows[name] for name in readers}
        write_csv(folder / BATCH_FILE, _table(family, in_order))
        return in_order

    with holding(out):
        if pool is None:
            rows = fit_all(out, save_fits)
            _clear_pooling(out)
            return _table(family, rows)
        tables = [*([] if stock_priors is None else as_sources(as_items(stock_priors))), *sources]
        groups = read_groups(tables, pool, list(readers), shared.decimal)
        record = _pool(family, groups, fit_all(out / _ALONE, False), job_of)
        for row in record.itertuples():
            pooled.setdefault(row.stock, {})[row.parameter] = row.pooled_prior
        write_csv(out / _POOLING_FILE, record)
        return _table(family, fit_all(out, save_fits))


def _clear_pooling(out: Path) -> None:
    """Remove the first stage of an earlier, pooled batch. Either part without the other is someone else's."""
    alone = out / _ALONE
    if not ((out / _POOLING_FILE).exists() and (alone / STOCKS).is_dir()):
        return
    clear_all_but(alone, ())
    (alone / BATCH_FILE).unlink(missing_ok=True)
    (out / _POOLING_FILE).unlink()
    with suppress(OSError):
        (alone / STOCKS).rmdir()
        alone.rmdir()


def _table(family: type[Definition], rows: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    estimates = [f"{name}{end}" for name in family.main_quantities for end in _ESTIMATES]
    columns = ["stock", "status", "message", *estimates, "final_year", "ess_bulk", "r_hat", "folder"]
    columns += ["support", "support_reasons"]
    if "b_bmsy_final" in family.main_quantities:
        columns += ["p_above_bmsy", *_EMPIRICAL_COLUMNS]
    return pd.DataFrame([{"stock": name, **row} for name, row in rows.items()]).reindex(columns=columns)


def _pool(
    family: type[Definition],
    groups: Mapping[str, str],
    alone: Mapping[str, Mapping[str, Any]],
    job_of: Callable[[str], Job],
) -> pd.DataFrame:
    """The table of pooling.csv. A stock that did not converge takes from its group, and gives it nothing."""
    scores = {name: row["scores"] for name, row in alone.items() if row["status"] == "ok"}
    others = {parameter: others_in_group(groups, scores, parameter) for parameter in family.pooled_parameters}
    rows = []
    for name in (name for name in groups if alone[name]["status"] != "failed"):
        priors = job_of(name).model.priors
        for parameter in alone[name]["scores"].keys() & {each for each in others if name in others[each]}:
            count, log_likelihood = others[parameter][name]
            own = priors[parameter]
            rows.append([name, groups[name], parameter, count, own, pooled_prior(own, log_likelihood)])
    if not rows:
        warnings.warn("Nothing is pooled, since no group has two stocks that could be fitted.", stacklevel=3)
    table = pd.DataFrame(rows, columns=["stock", "group", "parameter", "other_stocks", "own_prior", "pooled_prior"])
    return table.sort_values(["group", "stock", "parameter"])


def _failed(failure: Failure) -> dict[str, Any]:
    return {"status": "failed", "message": failure.reason}


def _sort_stocks(
    names: list[str], job_of: Callable[[str], Job], out: Path, save_fits: bool
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """The rows of stocks that are finished or cannot be fitted, and the fingerprints of the rest."""
    rows, waiting = {}, {}
    for name in names:
        job = guarded(job_of, (name,))
        if isinstance(job, Failure):
            rows[name] = _failed(job)
        elif row := StockFolder(out, name).finished_row(job.fingerprint, save_fits):
            rows[name] = row
        else:
            waiting[name] = job.fingerprint
    reasons = {row["message"] for row in rows.values()}
    if len(names) > 1 and not waiting and len(reasons) == 1 and rows[names[0]]["status"] == "failed":
        raise InputError(reasons.pop())  # One fault in every stock lies in the arguments, not in the stocks.
    return rows, waiting


def fit_stock(job: Job, keep_fit: bool) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame, FitRecord | None]:
    """One stock's row, summary and trajectory. The draws travel back only if they are to be saved."""
    fit = job.run()
    summary = fit.summary()
    verdict = [] if fit.converged and fit.verdict.is_posterior else [str(fit.verdict)]
    if fit.support == "unsupported":
        verdict.append(str(fit.support_verdict))
    simulated = ["The data are simulated."] if fit.inputs.simulated else []
    row: dict[str, Any] = {
        "status": "ok" if fit.converged else "unconverged",
        "message": " ".join([*verdict, *simulated, *fit.cautions]),
        "support": fit.support,
        "support_reasons": " ".join(fit.support_reasons),
        "scores": prior_scores(fit),
    }
    if "b_bmsy_final" in fit.draws:
        row["p_above_bmsy"] = float((fit["b_bmsy_final"] > 1).mean())
    row |= _empirical_columns(fit)
    for name in summary.index.intersection(job.model.main_quantities):
        row |= {name + end: summary.loc[name, column] for end, column in _ESTIMATES.items()}
    checks = {"ess_bulk": fit.verdict.effective_draws, "r_hat": float(fit.diagnostics["r_hat"].max())}
    return row | checks | {"final_year": job.model.final_year}, summary, fit.trajectory(), fit if keep_fit else None


def _empirical_columns(fit: FitRecord) -> dict[str, Any]:
    if (found := fit.empirical_range) is None:
        return {"empirical_status": None}
    row = {
        f"{name}_empirical{end}": float(ratio[column])
        for name, ratio in found.table().set_index("quantity").iterrows()
        for end, column in _EMPIRICAL_ENDS.items()
    }
    return row | {
        "p_above_bmsy_empirical": 1 - found.p_below_bmsy,
        "p_overfishing_empirical": found.p_overfishing,
        "empirical_status": marked(fit, [empirical_sentence(found)])[0],
    }
