"""``stockbayes fit``."""

from typing import Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared


def fit(
    model: shared.ModelName,
    /,
    *data: shared.DataArguments,
    out: shared.Out,
    config: shared.ConfigName = None,
    priors: shared.PriorArguments = None,
    settings: shared.SetArguments = None,
    sampler: Annotated[str | None, Parameter(help="nuts, or one of the model's reference samplers.")] = None,
    seed: shared.Seed = None,
    no_report: Annotated[bool, Parameter(help="Skip report.html.", show_default=False)] = False,
    check: Annotated[bool, Parameter(help="Then run the checks, into checks/.", show_default=False)] = False,
    overwrite: shared.Overwrite = False,
) -> int:
    """Fit a model, and write fit.nc, summary.csv, trajectory.csv, support.csv and report.html."""
    from stockbayes.report.folder import REPORT_FILE, RESULT_FILES, claim_folder
    from stockbayes.report.text import blocks, paragraphs

    built, sampler_settings = shared.build_model(model, data, config, priors, settings)
    claim_folder(out, RESULT_FILES, overwrite)
    print(blocks(paragraphs(built.notes)), flush=True)
    if not no_report:
        # Its import inspects every module already loaded, so it takes four times as long after PyMC's.
        import arviz_base  # noqa: F401
    result = built.fit(sampler, seed=seed, progress=True, **sampler_settings)
    earlier = [page for page in (*out.glob("*.html"), *out.glob("checks/*.html")) if page.name != REPORT_FILE]
    result.write(out, overwrite, report=not no_report)
    print(f"\n{result}\n\n" + (f"Results: {out}" if no_report else f"Report: {out / REPORT_FILE}"))
    if stale := [str(page) for page in sorted(earlier) if not (check and page.parent.name == "checks")]:
        print(paragraphs([f"Not from this fit, so make them and their tables again: {', '.join(stale)}."], "Caution: "))
    if check:
        from stockbayes.checks.refits import DEFAULT_PEELS
        from stockbayes.cli.check import check_saved

        return check_saved(result, out, DEFAULT_PEELS, out / "checks", overwrite)
    return shared.exit_status([result])
