"""``stockbayes batch``."""

import warnings
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.families import model_class

_MOST_LISTED = 20


def batch(
    model: shared.ModelName,
    /,
    *data: Annotated[str, Parameter(help="Long tables with a stock column.")],
    out: shared.Out,
    stock_priors: Annotated[Path | None, Parameter(help="A table of priors and options by stock.")] = None,
    config: shared.ConfigName = None,
    priors: shared.PriorArguments = None,
    settings: shared.SetArguments = None,
    sampler: Annotated[str | None, Parameter(help="nuts, or one of the model's reference samplers.")] = None,
    seed: shared.Seed = None,
    save_fits: Annotated[bool, Parameter(help="Keep each stock's fit.nc.", show_default=False)] = False,
    pool: Annotated[
        str | None, Parameter(help="Share priors within the groups that this column names, or among all.")
    ] = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
) -> int:
    """Fit many stocks and write batch.csv. Run it again to resume."""
    from stockbayes.compare.batch import BATCH_FILE
    from stockbayes.compare.batch import batch as fit_all
    from stockbayes.report.text import blocks, paragraphs

    family = model_class(model)
    options, sampler_settings = shared.split_settings(family, settings)
    with warnings.catch_warnings(record=True) as caught:
        table = fit_all(
            family,
            list(data),
            out,
            priors=shared.assignments(priors, "--prior"),
            stock_priors=stock_priors,
            config=config,
            sampler=sampler,
            settings=sampler_settings,
            seed=seed,
            save_fits=save_fits,
            pool=pool,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            **options,
        )
    troubled = table[table["status"] != "ok"]
    counts = ", ".join(f"{(table['status'] == status).sum()} {status}" for status in ("ok", "unconverged", "failed"))
    levels = ", ".join(f"{(table['support'] == level).sum()} {level}" for level in ("supported", "weak", "unsupported"))
    print(
        blocks(
            paragraphs(str(each.message) for each in caught),
            paragraphs(f"{row.stock}: {row.message}" for row in troubled[:_MOST_LISTED].itertuples()),
            f"{len(table)} stocks: {counts}.\nSupport: {levels}.\nResults: {out / BATCH_FILE}",
        )
    )
    return shared.UNTRUSTED if len(troubled) else shared.DONE
