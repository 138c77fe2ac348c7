"""``stockbayes project`` and ``stockbayes advise``."""

import re
from typing import Annotated, Any

from cyclopts import Parameter

from stockbayes.cli import arguments as shared
from stockbayes.core.errors import InputError

Level = Annotated[float, Parameter(help="The reference level, as a share of the historical maximum.")]


def _catches(text: str) -> list[str]:
    if re.search(r",0\d", text):
        raise InputError(f"--catch {text} reads as a list. Write numbers with no thousands separator: 40000.")
    return [part.strip() for part in text.split(",")]


def project(
    folder: shared.FitFolder,
    /,
    *,
    catch: Annotated[str | None, Parameter(help="A yearly catch, or a schedule such as 500,400,300.")] = None,
    years: Annotated[int | None, Parameter(help="Years to project; 10, or the length of the schedule.")] = None,
    level: Level = 0.7,
    below: Annotated[float | None, Parameter(help="Give the risk of being below this size instead.")] = None,
    settings: shared.SetArguments = None,
    seed: shared.Seed = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Project a saved fit under a catch schedule, with the risk of falling below a level."""
    from stockbayes.handles.fit import load
    from stockbayes.report.text import projection_text

    flags: dict[str, Any] = {"catch": None if catch is None else _catches(catch), "years": years}
    scenario = shared.assignments(settings, "--set") | {
        name: value for name, value in flags.items() if value is not None
    }
    fit = load(folder)
    projection = fit.project(**{"seed": seed, **scenario})
    print(projection_text(projection, level, below))
    if out is not None:
        print(f"\nReport: {projection.write(out, overwrite, level=level, below=below) / 'projection.html'}")
    return shared.exit_status([fit])


def advise(
    folder: shared.FitFolder,
    /,
    *,
    years: Annotated[int, Parameter(help="Years for which each catch is taken.")] = 10,
    level: Level = 0.7,
    probability: Annotated[float, Parameter(help="How sure to be of ending above the level.")] = 0.8,
    catch: Annotated[list[str] | None, Parameter(help="Further catches to list, such as 100,200.")] = None,
    pup_share: Annotated[float | None, Parameter(help="The share of pups in the catch, for the cohort model.")] = None,
    max_growth: Annotated[float | None, Parameter(help="Rmax for PBR; 0.12 for seals, 2 Fmsy otherwise.")] = None,
    recovery_factor: Annotated[float, Parameter(help="The recovery factor of PBR.")] = 0.5,
    settings: shared.SetArguments = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Catch options from a saved fit: the steady catch, the catch that keeps above a level, and PBR."""
    from stockbayes.handles import advice
    from stockbayes.handles.fit import load

    fit = load(folder)
    catches = [each for text in catch or () for each in _catches(text)]
    given: dict[str, Any] = {"years": years, "level": level, "probability": probability, "catches": catches}
    given |= {"max_growth": max_growth, "recovery_factor": recovery_factor}
    given |= {} if pup_share is None else {"pup_share": pup_share}
    result = advice.advise(fit, **given | shared.assignments(settings, "--set"))
    print(result)
    if out is not None:
        print(f"\nReport: {result.write(out, overwrite) / 'advice.html'}")
    return shared.exit_status([fit])
