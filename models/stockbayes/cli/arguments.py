"""Arguments that several commands share. Commands import the library late, so that help is quick."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.families import MODELS, model_class

if TYPE_CHECKING:
    from stockbayes.core.definition import Definition
    from stockbayes.core.fit_record import FitRecord

DONE, BAD_INPUT, UNTRUSTED = 0, 2, 3

ModelName = Annotated[str, Parameter(help=f"One of: {', '.join(MODELS)}.")]
DataArguments = Annotated[str, Parameter(help="Files, a folder, or the name of an example data set.")]
FitFolder = Annotated[Path, Parameter(help="A results folder, or a saved fit.")]
Out = Annotated[Path, Parameter(help="The folder to write into.")]
OptionalOut = Annotated[Path | None, Parameter(help="A folder to write the tables and a report into.")]
ConfigName = Annotated[str | None, Parameter(help="A preset, or a TOML file.")]
PriorArguments = Annotated[
    list[str] | None, Parameter(name="--prior", help='NAME=SPEC, such as "r=Normal(0.09, 0.018)". May be repeated.')
]
SetArguments = Annotated[
    list[str] | None,
    Parameter(name="--set", help="OPTION=VALUE; 'stockbayes models MODEL' lists them. May be repeated."),
]
Seed = Annotated[int | None, Parameter(help="The same seed gives the same draws.")]
Workers = Annotated[int | None, Parameter(help="Local Dask workers; one for each core, or 0 to use this process.")]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler to use instead.")]
Overwrite = Annotated[bool, Parameter(help="Replace earlier results in the folder.", show_default=False)]


def assignments(arguments: Sequence[str] | None, flag: str) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for argument in arguments or ():
        name, equals, value = (part.strip() for part in argument.partition("="))
        if not equals or not name:
            raise InputError(f"{flag} takes NAME=VALUE, not '{argument}'. Put quotes round anything with spaces.")
        if name in pairs:
            raise InputError(f"{flag} gives {name} twice. Give it once; a list is written with commas.")
        pairs[name] = value
    return pairs


def build_model(
    name: str, data: Sequence[str], config: str | None, priors: Sequence[str] | None, settings: Sequence[str] | None
) -> tuple["Definition", dict[str, Any]]:
    """The model, and what remains of ``--set`` for the sampler."""
    family = model_class(name)
    options, given = split_settings(family, settings)
    return family(list(data), assignments(priors, "--prior"), config=config, **options), given


def split_settings(family: "type[Definition]", settings: Sequence[str] | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """``--set`` as the model's options, and the sampler's settings."""
    from stockbayes.core.options import option_names

    given = assignments(settings, "--set")
    options = option_names(family.Options)
    known = dict.fromkeys([*options, *(each for sampler in family.samplers for each in option_names(sampler.settings))])
    for each in given:
        if each not in known:
            raise unknown_name("option", each, known)
    chosen = {each: given.pop(each) for each in options if each in given}
    return chosen, given


def exit_status(fits: "Iterable[FitRecord]") -> int:
    return DONE if all(fit.converged for fit in fits) else UNTRUSTED
