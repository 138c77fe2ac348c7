"""``stockbayes check`` and ``stockbayes calibrate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import InputError

if TYPE_CHECKING:
    from stockbayes.fit import Fit


def check(
    folder: shared.FitFolder,
    /,
    *,
    out: shared.OptionalOut = None,
    peels: Annotated[int, Parameter(help="Years to take off, one at a time; 0 for no refits.")] = 5,
    overwrite: shared.Overwrite = False,
) -> int:
    """Check a saved fit: retrospective, hindcast, predictive checks, tests of the residuals and prior sensitivity."""
    from stockbayes.checks.report import CHECK_FILES
    from stockbayes.fit import load
    from stockbayes.report.folder import claim_folder

    if out is not None:
        claim_folder(out, CHECK_FILES, overwrite)
    return check_saved(load(folder), folder, peels, out, overwrite)


def check_saved(fit: "Fit", saved: Path, peels: int, out: Path | None, overwrite: bool) -> int:
    """Run the checks and show them, and put their verdict in the saved fit."""
    from stockbayes.checks.suite import check as run_checks
    from stockbayes.report.text import paragraphs

    before = str(fit.support_verdict)
    checks = run_checks(fit, peels, progress=True)
    print(f"\n{checks}")
    if out is not None:
        print(f"\nReport: {checks.write(out, overwrite) / 'checks.html'}")
    try:
        fit.update_saved_support(saved)
    except InputError as error:
        print(paragraphs([f"The saved fit keeps its earlier verdict, and so will its advice. {error}"], "Caution: "))
    else:
        if str(fit.support_verdict) != before:
            print(f"\nThe saved fit now has this verdict, {fit.support}. Make any earlier advice from it again.")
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
