"""``stockbayes check`` and ``stockbayes calibrate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared

if TYPE_CHECKING:
    from stockbayes.checks.suite import Checks


def check(
    folder: shared.FitFolder,
    /,
    *,
    out: shared.OptionalOut = None,
    peels: Annotated[int, Parameter(help="Years to take off, one at a time; 0 for no refits.")] = 5,
    overwrite: shared.Overwrite = False,
) -> int:
    """Check a saved fit: retrospective, hindcast, predictive checks, tests of the residuals and prior sensitivity."""
    from stockbayes.checks import suite as checks
    from stockbayes.checks.report import CHECK_FILES
    from stockbayes.fit import load
    from stockbayes.report.folder import claim_folder

    if out is not None:
        claim_folder(out, CHECK_FILES, overwrite)
    return show_checks(checks.check(load(folder), peels, progress=True), out, overwrite)


def show_checks(checks: "Checks", out: Path | None, overwrite: bool) -> int:
    print(f"\n{checks}")
    if out is not None:
        print(f"\nReport: {checks.write(out, overwrite) / 'checks.html'}")
    return shared.DONE if checks.converged else shared.UNTRUSTED


def calibrate(
    model: shared.ModelName,
    /,
    *data: shared.DataArguments,
    runs: Annotated[int, Parameter(help="Simulated data sets.")] = 100,
    config: shared.ConfigName = None,
    priors: shared.PriorArguments = None,
    settings: shared.SetArguments = None,
    sampler: Annotated[str | None, Parameter(help="The sampler to test.")] = None,
    seed: Annotated[int, Parameter(help="The same seed gives the same result.")] = 1,
    out: Annotated[Path | None, Parameter(help="A folder for calibration.csv and ranks.csv.")] = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Test a model and sampler on data simulated from the priors, with the design of the given data."""
    from stockbayes.checks import calibration
    from stockbayes.core.files import write_csv
    from stockbayes.report.folder import claim_folder

    design, given = shared.build_model(model, data, config, priors, settings)
    if out is not None:
        claim_folder(out, ["calibration.csv", "ranks.csv"], overwrite)
    result = calibration.calibrate(
        design, runs, seed=seed, sampler=sampler, workers=workers, scheduler=scheduler, progress=True, **given
    )
    print(result)
    if out is not None:
        write_csv(out / "calibration.csv", result.summary().reset_index())
        write_csv(out / "ranks.csv", result.ranks)
    print(f"The ranks {'pass' if result.is_uniform else 'FAIL'} a test of uniformity at the 1% level.")
    return shared.DONE if result.is_uniform and not result.failures else shared.UNTRUSTED
