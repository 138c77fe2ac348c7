"""``stockbayes fit``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared

if TYPE_CHECKING:
    from stockbayes.fit import Fit

_WHERE_THE_REST_IS = "The full table is in summary.csv, and --verbose prints it with the priors."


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
    verbose: Annotated[bool, Parameter(help="Print the priors and the full table too.", show_default=False)] = False,
    title: shared.Title = None,
    rule: shared.RuleArguments = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Fit a model, and write fit.nc, summary.csv, trajectory.csv, support.csv and report.html."""
    from stockbayes.report.folder import RESULT_FILES, claim_folder, holding

    built, sampler_settings = shared.build_model(model, data, config, priors, settings)
    if (rules := shared.rules(rule)) is not None:
        from stockbayes.advice.rules.catalogue import as_rules

        as_rules(rules)
    with holding(out):
        claim_folder(out, RESULT_FILES, overwrite)
        if not no_report:
            # Its import inspects every module already loaded, so it takes four times as long after PyMC's.
            import arviz_base  # noqa: F401
        result = built.fit(sampler, seed=seed, progress=True, **sampler_settings)
        result.choices = result.choices.changed(title, rules)
        return _write(result, out, not no_report, check, overwrite, verbose)


def _write(result: "Fit", out: Path, report: bool, check: bool, overwrite: bool, verbose: bool) -> int:
    from stockbayes.checks.refits import DEFAULT_PEELS
    from stockbayes.cli.check import check_saved
    from stockbayes.report.brief import brief_text
    from stockbayes.report.folder import REPORT_FILE
    from stockbayes.report.text import blocks, paragraphs

    pages = (*out.glob("*.html"), *out.glob("advice/*.html"), *([] if check else out.glob("checks/*.html")))
    stale = sorted(str(page) for page in pages if page.name != REPORT_FILE)
    result.write(out, overwrite, report=False)
    if verbose:
        print(blocks(str(result), paragraphs(result.model.notes)))
    else:
        print(blocks(brief_text(result), paragraphs(result.model.notes), _WHERE_THE_REST_IS))
    if stale:
        print(paragraphs([f"Not from this fit, so make them and their tables again: {', '.join(stale)}."], "Caution: "))
    status = shared.exit_status([result])
    if check:
        status = check_saved(result, out, DEFAULT_PEELS, out / "checks", overwrite)
    if report:
        result.write_report(out)
    print(f"\nReport: {out / REPORT_FILE}" if report else f"\nResults: {out}")
    return status
