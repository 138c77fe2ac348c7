"""``stockbayes bounds``."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import InputError, unknown_name

_METHODS = "trites, modified-trites, iterated, collapsed, joint, yearly, yearly-exact, or all."
_SETTINGS = (
    "OPTION=VALUE: bachelor_survival (trites); tolerance, max_iterations (iterated, collapsed); order, last_step, "
    "decrement (yearly); change_year, start_year, end_year, exclude, decimal. May be repeated."
)
_DATA_OPTIONS = ("change_year", "start_year", "end_year", "exclude", "decimal")


def bounds(
    *data: shared.DataArguments,
    method: Annotated[str, Parameter(help=_METHODS)] = "all",
    out: shared.OptionalOut = None,
    settings: Annotated[list[str] | None, Parameter(name="--set", help=_SETTINGS)] = None,
    fit: Annotated[Path | None, Parameter(help="A fur seal fit, whose posterior is drawn behind the bounds.")] = None,
    seed: Annotated[int | None, Parameter(help="The seed of yearly's shuffles; 1 by default.")] = None,
    no_report: Annotated[bool, Parameter(help="Skip bounds.html.", show_default=False)] = False,
    overwrite: shared.Overwrite = False,
) -> int:
    """Bounds on fur seal survival by the published methods, with their regression check."""
    from stockbayes.core.options import option_names
    from stockbayes.fur_seal.bounds import every_method
    from stockbayes.fur_seal.bounds_report import BOUNDS_FILES, bounds_text, regression_table, write_bounds
    from stockbayes.fur_seal.methods.result import MethodSettings
    from stockbayes.fur_seal.model import FurSeal
    from stockbayes.report.folder import claim_folder
    from stockbayes.report.text import blocks, paragraphs

    given: dict[str, Any] = shared.assignments(settings, "--set") | ({} if seed is None else {"seed": seed})
    known = [*option_names(MethodSettings), *_DATA_OPTIONS]
    for name in given:
        if name not in known:
            raise unknown_name("bounds setting", name, known)
    # With errors this wide only a gross conflict stops the reading; each method then applies its own, exact test.
    options = {name: given.pop(name) for name in _DATA_OPTIONS if name in given}
    model = FurSeal(list(data), pup_cv=1, bull_cv=1, **options)
    posterior = None
    if fit is not None:
        from stockbayes.fit import load

        posterior = load(fit)
        if not isinstance(posterior.model, FurSeal) or not model.has_counts_of(posterior.model):
            raise InputError(f"{fit} is not a fur seal fit to these counts. Fit them first, or leave out --fit.")
    if out is not None:
        claim_folder(out, BOUNDS_FILES, overwrite)
    methods, refused = every_method(model, given) if method == "all" else ([model.bounds(method, **given)], {})
    if not methods:
        raise InputError(refused["joint"])
    left_out = paragraphs(f"{name} is left out. {reason}" for name, reason in refused.items())
    print(blocks(paragraphs(model.notes), bounds_text(methods, regression_table(methods)), left_out))
    if out is not None:
        write_bounds(methods, out, overwrite, not no_report, posterior)
        print(f"\nResults: {out}" if no_report else f"\nReport: {out / BOUNDS_FILES[-1]}")
    if refused:
        return shared.BAD_INPUT
    settled = all(each.converged for each in methods)
    return shared.exit_status([posterior] if posterior else []) if settled else shared.UNTRUSTED
