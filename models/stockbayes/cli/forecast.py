"""``stockbayes project``, ``advise`` and ``equilibrium``: where a catch leads."""

from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE

Level = Annotated[float | None, Parameter(help="Judge risk by this share of the historical maximum, such as 0.7.")]
Empirical = Annotated[bool, Parameter(help="Count the empirical range: the model's errors on assessed stocks.")]
_SETTINGS = "OPTION=VALUE: draws; max_fbar (catch-at-age); minimum_size (crab); crop, intensities (squirrel)."


def project(
    folder: shared.SourceFolder,
    /,
    *,
    catch: Annotated[
        list[str] | None,
        Parameter(help="A yearly catch, or a schedule such as 500,400,300. Repeat it to compare several."),
    ] = None,
    years: Annotated[int | None, Parameter(help="Years to project; 10, or the length of the schedule.")] = None,
    level: Level = None,
    below: Annotated[float | None, Parameter(help="Give the risk of being below this size instead.")] = None,
    empirical: Empirical = False,
    settings: shared.SetArguments = None,
    seed: shared.Seed = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Project a saved fit under a catch schedule, with the risk of falling below its limit."""
    from stockbayes.advice.projection import write_projections
    from stockbayes.advice.projection_report import projection_document
    from stockbayes.compare.saved_study import load
    from stockbayes.core.fit_record import fits_of

    scenario = {"seed": seed, "empirical": empirical} | shared.assignments(settings, "--set")
    scenario |= shared.given({"years": years})
    scenarios = [scenario | {"catch": shared.catches(each)} for each in catch or ()] or [scenario]
    source = load(folder)
    projections = [source.project(**each) for each in scenarios]
    print(projection_document(projections, level, below).text())
    if out is not None:
        print(f"\nReport: {write_projections(projections, out, overwrite, level, below) / 'projection.html'}")
    return shared.exit_status(fits_of(source).values())


def advise(
    folder: Annotated[Path, Parameter(help="A fit, or its or a study's folder; or, for an index rule, a table.")],
    /,
    *,
    rule: shared.RuleArguments = None,
    interim_catch: shared.InterimCatch = None,
    last_advice: Annotated[
        float | None, Parameter(help="The advice in force, from which a change is measured.")
    ] = None,
    rebuild_by: Annotated[int | None, Parameter(help="Give the catch that rebuilds the stock by this year.")] = None,
    years: Annotated[int | None, Parameter(help="Years for which each catch is taken; 10.")] = None,
    level: Level = None,
    probability: Annotated[
        float | None, Parameter(help="How sure to be of ending above the level, or of rebuilding; 0.8.")
    ] = None,
    catch: Annotated[list[str] | None, Parameter(help="Further catches to list, such as 100,200.")] = None,
    pup_share: Annotated[float | None, Parameter(help="The share of pups in the catch, for the cohort model.")] = None,
    max_growth: Annotated[float | None, Parameter(help="Rmax for PBR; 0.12 for seals, 2 Fmsy otherwise.")] = None,
    recovery_factor: Annotated[float | None, Parameter(help="The recovery factor of PBR; 0.5.")] = None,
    all_tables: Annotated[bool, Parameter(help="Show every table, and not only the family's committee's.")] = False,
    empirical: Empirical = False,
    settings: shared.SetArguments = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Catch advice by harvest control rule, with the tables that the family's committee reads."""
    from stockbayes.advice import catch_options as advice
    from stockbayes.compare.saved_study import is_study_folder, load
    from stockbayes.core.fit_record import fits_of

    given: dict[str, Any] = {"last_advice": last_advice, "rebuild_by": rebuild_by, "pup_share": pup_share}
    given = shared.given(
        given | {"interim_catch": shared.catches(interim_catch, "--interim-catch"), "max_growth": max_growth}
    )
    catches = [each for text in catch or () for each in shared.catches(text) or ()]
    is_table = bool(rule) and _is_table(folder)
    source: Any = folder if is_table else load(folder)
    if catches or not is_table:
        given |= shared.given({"catches": catches or None, "years": years, "all_tables": all_tables or None})
        given |= shared.given({"level": level, "probability": probability, "recovery_factor": recovery_factor})
    if empirical:
        given["empirical"] = True
    given |= shared.given({"rules": shared.rules(rule)}) | shared.assignments(settings, "--set")
    # A study's file states its advice, and the flags change that.
    stated = source.choices.request if is_study_folder(folder) else {}
    result = advice.advise(source, **{**stated, **given})
    print(result)
    if out is not None:
        print(f"\nReport: {result.write(out, overwrite) / 'advice.html'}")
    return shared.exit_status([] if is_table else fits_of(source).values())


def _is_table(path: Path) -> bool:
    from stockbayes.compare.saved_study import is_study_folder

    if path.is_dir():
        return not ((path / FIT_FILE).exists() or is_study_folder(path))
    return path.is_file() and path.suffix.casefold() != ".nc"


def equilibrium(
    folder: shared.FitFolder,
    /,
    *,
    settings: Annotated[list[str] | None, Parameter(name="--set", help=_SETTINGS)] = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Steady yield and reference points from a saved catch-at-age, crab or squirrel fit."""
    from stockbayes.fit import load
    from stockbayes.report.yield_report import YIELD_FILES

    fit = load(folder)
    family = import_module(type(fit.model).__module__.rpartition(".")[0])
    if not hasattr(family, "yield_curve"):
        raise InputError(
            f"The {fit.model.name} model has no yield curve to compute. Its report has what reference points there "
            "are, and 'stockbayes advise' gives the steady catch."
        )
    curve = family.yield_curve(fit, **shared.assignments(settings, "--set"))
    print(curve)
    if out is not None:
        print(f"\nReport: {curve.write(out, overwrite) / YIELD_FILES[-1]}")
    return shared.exit_status([fit])
