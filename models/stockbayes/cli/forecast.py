"""``stockbayes project``, ``advise`` and ``equilibrium``: where a catch leads."""

from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE

Level = Annotated[float, Parameter(help="The reference level, as a share of the historical maximum.")]
Empirical = Annotated[bool, Parameter(help="Count the empirical range: the model's errors on assessed stocks.")]
_SETTINGS = "OPTION=VALUE: draws; max_fbar (catch-at-age); minimum_size (crab); crop, intensities (squirrel)."


def project(
    folder: shared.FitFolder,
    /,
    *,
    catch: Annotated[str | None, Parameter(help="A yearly catch, or a schedule such as 500,400,300.")] = None,
    years: Annotated[int | None, Parameter(help="Years to project; 10, or the length of the schedule.")] = None,
    level: Level = 0.7,
    below: Annotated[float | None, Parameter(help="Give the risk of being below this size instead.")] = None,
    empirical: Empirical = False,
    settings: shared.SetArguments = None,
    seed: shared.Seed = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Project a saved fit under a catch schedule, with the risk of falling below a level."""
    from stockbayes.advice.projection_report import projection_document
    from stockbayes.fit import load

    scenario = shared.assignments(settings, "--set") | shared.given({"catch": shared.catches(catch), "years": years})
    fit = load(folder)
    projection = fit.project(**{"seed": seed, "empirical": empirical, **scenario})
    print(projection_document(projection, level, below).text())
    if out is not None:
        print(f"\nReport: {projection.write(out, overwrite, level=level, below=below) / 'projection.html'}")
    return shared.exit_status([fit])


def advise(
    folder: Annotated[Path, Parameter(help="A results folder or a saved fit; or, for an index rule, a table.")],
    /,
    *,
    rule: shared.RuleArguments = None,
    interim_catch: shared.InterimCatch = None,
    last_advice: Annotated[
        float | None, Parameter(help="The advice in force, from which a change is measured.")
    ] = None,
    rebuild_by: Annotated[int | None, Parameter(help="Give the catch that rebuilds the stock by this year.")] = None,
    years: Annotated[int, Parameter(help="Years for which each catch is taken.")] = 10,
    level: Level = 0.7,
    probability: Annotated[float, Parameter(help="How sure to be of ending above the level, or of rebuilding.")] = 0.8,
    catch: Annotated[list[str] | None, Parameter(help="Further catches to list, such as 100,200.")] = None,
    pup_share: Annotated[float | None, Parameter(help="The share of pups in the catch, for the cohort model.")] = None,
    max_growth: Annotated[float | None, Parameter(help="Rmax for PBR; 0.12 for seals, 2 Fmsy otherwise.")] = None,
    recovery_factor: Annotated[float, Parameter(help="The recovery factor of PBR.")] = 0.5,
    empirical: Empirical = False,
    settings: shared.SetArguments = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Catch advice by harvest rule, with the Kobe strategy matrix and constant catches."""
    from stockbayes.advice import catch_options as advice
    from stockbayes.fit import load

    given: dict[str, Any] = {"last_advice": last_advice, "rebuild_by": rebuild_by, "pup_share": pup_share}
    given = shared.given(
        given | {"interim_catch": shared.catches(interim_catch, "--interim-catch"), "max_growth": max_growth}
    )
    catches = [each for text in catch or () for each in shared.catches(text) or ()]
    fits = [] if rule and _is_table(folder) else [load(folder)]
    if fits or catches:
        given |= {"catches": catches, "years": years, "level": level, "probability": probability}
        given["recovery_factor"] = recovery_factor
    if empirical:
        given["empirical"] = True
    result = advice.advise((*fits, folder)[0], shared.rules(rule), **given | shared.assignments(settings, "--set"))
    print(result)
    if out is not None:
        print(f"\nReport: {result.write(out, overwrite) / 'advice.html'}")
    return shared.exit_status(fits)


def _is_table(path: Path) -> bool:
    if path.is_dir():
        return not (path / FIT_FILE).exists()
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
