"""``stockbayes equilibrium``, for each family that exports a ``yield_curve``."""

from importlib import import_module
from typing import Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import InputError

_SETTINGS = "OPTION=VALUE: minimum_size, draws (crab); crop, intensities, draws (squirrel). May be repeated."


def equilibrium(
    folder: shared.FitFolder,
    /,
    *,
    settings: Annotated[list[str] | None, Parameter(name="--set", help=_SETTINGS)] = None,
    out: shared.OptionalOut = None,
    overwrite: shared.Overwrite = False,
) -> int:
    """Steady yield and reference points from a saved crab or squirrel fit."""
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
