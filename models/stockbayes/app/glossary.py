"""The code names that a page may meet in the library's messages, and what each stands for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, fields
from functools import cache
from typing import Any, Self, get_type_hints

from stockbayes.advice.rules.catalogue import named, shipped_names
from stockbayes.app.titles import sampler_words
from stockbayes.core.definition import Definition
from stockbayes.core.fit_record import fits_of
from stockbayes.core.options import choice_words, option, option_choices, option_label
from stockbayes.core.posterior import Posterior
from stockbayes.core.quantities import Quantity

#: Parameters that messages name while there is no model, or in one that lacks them. A model's own words come first.
_USUAL_PARAMETERS = {
    "a_k": "lifespan",
    "alpha_r": "larval mortality",
    "b0": "unfished biomass",
    "bulls_counted": "share of bulls counted",
    "discard_mortality": "discard mortality",
    "f_start": "first year's F",
    "fishery_delay": "time from the moult to the fishery",
    "fishing_period": "length of the fishery",
    "half_stock": "half-saturating stock",
    "initial_depletion": "initial depletion",
    "initial_effort": "initial effort",
    "l_c": "smallest size kept",
    "l_inf": "asymptotic size",
    "larval_period": "larval period",
    "m": "natural mortality",
    "m0": "natural mortality of pups",
    "m_factor": "factor on natural mortality",
    "n_start": "first year's number",
    "r_mean": "a mean r of",
    "rho_proc": "autocorrelation of process error",
    "share_taken": "share taken",
    "sigma_f": "yearly variation in F",
    "sigma_obs": "observation error",
    "sigma_proc": "process error",
    "survey_time": "time from the moult to a survey",
}


@dataclass(frozen=True)
class _Arguments:
    """Arguments of the library's functions that have a control, and belong to no dataclass of options."""

    peels: int = option(0, "years of data that the retrospective analysis takes off", label="Years to take off")
    max_refits: int = option(0, "observations that LOO may refit without", label="Refit the doubtful observations")


@dataclass(frozen=True)
class Control:
    """An option as the page shows it."""

    kind: type
    field: Field[Any]

    @property
    def label(self) -> str:
        return f"“{option_label(self.field)}”"

    def shown(self, value: str) -> str:
        """A choice in the menu's words. What is typed in a box stays as it is."""
        if value.casefold() in {"true", "false"}:
            return f"“{choice_words(self.field, value.casefold())}”"
        if value in option_choices(get_type_hints(self.kind)[self.field.name]):
            return f"“{choice_words(self.field, value)}”"
        return value


def controls_of(kinds: Iterable[type | None]) -> dict[str, Control]:
    """By name. Of fields that share a name, the first is kept."""
    controls: dict[str, Control] = {}
    for kind in filter(None, kinds):
        for field in fields(kind):
            controls.setdefault(field.name, Control(kind, field))
    return controls


@cache
def rule_kinds() -> dict[str, type]:
    return {name: type(named(name)) for name in shipped_names()}


@dataclass(frozen=True)
class Glossary:
    #: The model's own options.
    options: Mapping[str, Control]
    #: Every control on the page, those included.
    controls: Mapping[str, Control]
    #: The settings of the rules, which are on the page only when their rule is chosen.
    rule_controls: Mapping[str, Control]
    quantities: Mapping[str, Quantity]
    samplers: Mapping[str, str]
    presets: frozenset[str]
    #: What the user has named: files, headers, series and runs.
    own_names: frozenset[str]
    #: False before the data have been read, when a short code in a message may well be a label of the user's.
    knows_data: bool
    #: The series of the fits. The reader joins the words of their names by underscores.
    series: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls,
        family: type[Definition],
        sources: Sequence[Definition | Posterior],
        kinds: Sequence[type],
        own_names: Iterable[str],
    ) -> Self:
        # A fit of a model that is not installed comes with a family that declares nothing.
        options, samplers = getattr(family, "Options", None), getattr(family, "samplers", ())
        quantities = {name: Quantity(name, words) for name, words in _USUAL_PARAMETERS.items()}
        for source in reversed(sources):
            quantities |= _quantities(source)
        return cls(
            controls_of([options]),
            controls_of([*kinds, options, family.Scenario, *(each.settings for each in samplers), _Arguments]),
            controls_of(rule_kinds().values()),
            quantities,
            {each.name: sampler_words(each) for each in samplers},
            frozenset(family.presets),
            frozenset(filter(None, [*own_names, *(name for source in sources for name in _own_names(source))])),
            knows_data=bool(sources),
            series=frozenset(name for source in sources for name in _series(source)),
        )


def _quantities(source: Definition | Posterior) -> dict[str, Quantity]:
    """A model gives its parameters alone, since its outputs may have to be found in its graph."""
    if isinstance(source, Definition):
        parameters = source.priors.parameters.values()
        return {each.name: Quantity(each.name, each.description) for each in parameters}
    found: dict[str, Quantity] = {}
    for fit in fits_of(source).values():
        found |= {name: each for name, each in fit.quantities.items() if each.reported}
    return found


def _own_names(source: Definition | Posterior) -> Iterator[str]:
    if isinstance(source, Definition):
        yield from _names_in(source.inputs.plan)
        yield from source.observations["series"].unique()
        return
    for name, fit in fits_of(source).items():
        yield name
        yield from _names_in(fit.metadata["inputs"].get("plan", ()))
    yield from _series(source)


def _series(source: Definition | Posterior) -> Iterator[str]:
    if not isinstance(source, Definition):
        for fit in fits_of(source).values():
            yield from fit.metadata.get("description", {}).get("series_labels", ())


def _names_in(plan: Iterable[Mapping[str, str]]) -> Iterator[str]:
    for row in plan:
        yield from (row["file"], row["column"], *row["series"].split(", "))
