"""The priors and options that a data file gives, under those of the user."""

from collections.abc import Mapping
from dataclasses import replace

from stockbayes.core.options import option_text
from stockbayes.tables.inputs import Inputs

#: A user who gives one of these options has chosen that prior, though not by its name.
_SETS_PRIOR = {
    **dict.fromkeys(("curve", "bmsy_k", "order"), "shape"),
    **dict.fromkeys(("resilience", "r_range", "natural_mortality", "maturity_age", "steepness"), "r"),
}


def left_to_files(read: Inputs, priors: Mapping[str, object], options: Mapping[str, object]) -> Inputs:
    """The inputs with only the settings that the user's ``priors`` and ``options`` leave open."""
    if not read.priors and not read.options:
        return read
    given = {name for name, value in options.items() if value is not None and value != ()}
    chosen = {*priors, *(_SETS_PRIOR[name] for name in given & _SETS_PRIOR.keys())}
    given |= {name for name, prior in _SETS_PRIOR.items() if prior in chosen}
    return replace(
        read,
        priors={name: each for name, each in read.priors.items() if not {name, name.partition("[")[0]} & chosen},
        options={name: each for name, each in read.options.items() if name not in given},
    )


def with_record(read: Inputs, unused_priors: list[str]) -> Inputs:
    """The inputs that a model keeps. What the files set is now its own, so that a model made from it can change it."""
    if not read.priors and not read.options:
        return read
    taken = [f"the prior {name}={each}" for name, each in read.priors.items() if name not in unused_priors]
    taken += [f"{name}={option_text(each)}" for name, each in read.options.items()]
    assumptions = [f"The files set these, where you did not: {'; '.join(taken)}."] if taken else []
    cautions = [f"The files' priors of {', '.join(unused_priors)} are not used: this model has no such parameter."]
    return replace(
        read,
        priors={},
        options={},
        assumptions=[*read.assumptions, *assumptions],
        cautions=(*read.cautions, *(cautions if unused_priors else ())),
    )
