"""Arguments that several commands share. Commands import the library late, so that help is quick."""

import re
import runpy
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.families import MODELS, model_class

if TYPE_CHECKING:
    from stockbayes.core.definition import Definition
    from stockbayes.core.posterior import Posterior

DONE, BAD_INPUT, UNTRUSTED = 0, 2, 3
_OWN_RULE = re.compile(r"(.+?\.py)(?::(\w*)(?::(.*))?)?")

ModelName = Annotated[str, Parameter(help=f"One of: {', '.join(MODELS)}.")]
DataArguments = Annotated[str, Parameter(help="Files, a folder, or the name of an example data set.")]
FitFolder = Annotated[Path, Parameter(help="A results folder, or a saved fit.")]
SourceFolder = Annotated[Path, Parameter(help="A results folder, a saved fit, or the folder of a study.")]
Title = Annotated[str | None, Parameter(help="The title of the report.")]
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
RuleArguments = Annotated[
    list[str] | None,
    Parameter(
        name="--rule",
        help="Harvest control rules, as ices, ices:cap=500 or FILE.py:FUNCTION; 'stockbayes rules' lists them.",
        consume_multiple=True,
    ),
]
InterimCatch = Annotated[str | None, Parameter(help="The catch of the year after the data, in place of status quo F.")]


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def catches(text: str | None, flag: str = "--catch") -> list[str] | None:
    if text is not None and re.search(r",0\d", text):
        raise InputError(f"{flag} {text} reads as a list. Write numbers with no thousands separator: 40000.")
    return None if text is None else [part.strip() for part in text.split(",")]


def rules(specs: Sequence[str] | None) -> list[Any] | None:
    """A rule of the user's own is named as FILE.py:FUNCTION, which any settings may follow."""
    return (
        None if specs is None else [_own_rule(*own.groups("")) if (own := _OWN_RULE.fullmatch(s)) else s for s in specs]
    )


def _own_rule(file: str, name: str, settings: str) -> Any:
    from stockbayes.advice.rules.catalogue import as_rules, with_settings

    try:
        names = runpy.run_path(file)
    except Exception as error:
        raise InputError(f"The rules in {file} cannot be loaded: {type(error).__name__}: {error}") from error
    if name not in names:
        own = (key for key, value in names.items() if getattr(value, "__module__", None) == names["__name__"])
        raise unknown_name(f"function of {file}", name, own)
    return with_settings(as_rules([names[name]])[0], settings)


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
    options, left = split_settings(family, settings)
    return family(list(data), assignments(priors, "--prior"), config=config, **options), left


def split_settings(family: "type[Definition]", settings: Sequence[str] | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """``--set`` as the model's options, and the sampler's settings."""
    from stockbayes.core.options import option_names

    left = assignments(settings, "--set")
    options = option_names(family.Options)
    known = dict.fromkeys([*options, *(each for sampler in family.samplers for each in option_names(sampler.settings))])
    for each in left:
        if each not in known:
            raise unknown_name("option", each, known)
    chosen = {each: left.pop(each) for each in options if each in left}
    return chosen, left


def exit_status(fits: "Iterable[Posterior]") -> int:
    return DONE if all(fit.converged for fit in fits) else UNTRUSTED
