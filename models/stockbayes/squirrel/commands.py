"""``stockbayes strategy`` and ``stockbayes holdout``."""

from typing import Annotated, Any

from cyclopts import Parameter

from stockbayes.commands import arguments as shared

_SETTINGS = (
    "OPTION=VALUE: years, draws, collapse_level, max_risk, crop_order, crop_cycle, competition_floor, effort. "
    "May be repeated."
)


def strategy(
    folder: shared.FitFolder,
    /,
    *,
    settings: Annotated[list[str] | None, Parameter(name="--set", help=_SETTINGS)] = None,
    seed: shared.Seed = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Compare hunting rules for a saved squirrel fit. The report adds the steady yield and stability."""
    from stockbayes.fit import load
    from stockbayes.report.folder import claim_folder
    from stockbayes.squirrel.strategy import STRATEGY_FILES, compare_strategies

    if out is not None:
        claim_folder(out, STRATEGY_FILES, overwrite)
    fit = load(folder)
    given: dict[str, Any] = {"seed": seed} | shared.assignments(settings, "--set")
    result = compare_strategies(fit, **given)
    print(result)
    if out is not None:
        print(f"\nReport: {result.write(out, overwrite) / STRATEGY_FILES[-1]}")
    return shared.exit_status([fit])


def holdout(
    folder: shared.FitFolder,
    /,
    *,
    years: Annotated[int, Parameter(help="How many of the last observed seasons to forecast.")] = 5,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Refit a saved squirrel fit without its last seasons, and set its forecast of them against naive ones."""
    from stockbayes.fit import load
    from stockbayes.report.folder import claim_folder
    from stockbayes.squirrel import hold_out
    from stockbayes.squirrel.hold_out import HOLDOUT_FILES

    if out is not None:
        claim_folder(out, HOLDOUT_FILES, overwrite)
    result = hold_out.holdout(load(folder), years)
    print(result)
    if out is not None:
        print(f"\nReport: {result.write(out, overwrite) / HOLDOUT_FILES[-1]}")
    return shared.exit_status([result.fit])
