"""What the user asks of the future, and the library's calls that answer it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from stockbayes.advice.catch_options import Advice, advise
from stockbayes.advice.catch_search import takes_catches
from stockbayes.advice.operating import simulator_of
from stockbayes.advice.projection import Uncertainty
from stockbayes.advice.rules.catalogue import named, suiting
from stockbayes.app.typed import Entries, read_options
from stockbayes.core.errors import InputError
from stockbayes.core.options import option, option_names, option_text
from stockbayes.core.same_units import UNSTATED
from stockbayes.core.scenario import DEFAULT_YEARS

#: Enough to see the shape of the future in seconds. Tables give the Monte Carlo error that this leaves.
REPLICATES = 100
_RECENT_YEARS = 30
#: The slider goes this far beyond the largest catch that was taken or advised.
_HEADROOM = 1.5


@dataclass(frozen=True)
class OutlookSettings(Uncertainty):
    amount: float | None = option(None, "the catch, or the hunting intensity", "Exact amount", at_least=0)
    years: int = option(DEFAULT_YEARS, "the length of the projection", "Years ahead", at_least=1, at_most=100)
    level: float | None = option(
        None,
        "a share of the historical maximum, to judge risk by in place of the usual limit",
        "Risk level",
        above=0,
        at_most=2,
    )
    interim_catch: tuple[float, ...] = option(
        (),
        "the catch between the data and the advice; by default F stays as it is",
        "Catch before the advice",
        at_least=0,
    )
    last_advice: float | None = option(None, "the catch from which a change is measured", "Advice in force", at_least=0)
    assessment: Literal["update", "shortcut"] = option(
        "update",
        "how each simulated year's stock is assessed",
        "Future assessments",
        {"update": "Update the posterior", "shortcut": "The truth with an error (quicker)"},
    )


#: The settings that only a rule uses.
RULE_SETTINGS = ("interim_catch", "last_advice", "assessment")


@dataclass(frozen=True)
class OutlookForm:
    """The Advice tab's boxes as they were typed. Those of another rule are kept for its return."""

    rule: str = ""
    of_rules: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)
    scenario: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Outlook:
    """With no ``rule``, the harvest is constant. Each mapping has only what the user has set."""

    rule: str = ""
    of_rule: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    scenario: Mapping[str, Any] = field(default_factory=dict)

    def setting(self, name: str) -> Any:
        return self.settings.get(name, getattr(OutlookSettings, name))

    def given(self, *names: str) -> dict[str, Any]:
        return {name: self.settings[name] for name in names if name in self.settings}

    @property
    def future(self) -> dict[str, Any]:
        """What a projection is told, beside its harvest and its years."""
        return self.given("empirical") | dict(self.scenario)

    @property
    def usual(self) -> "Outlook":
        """For the usual rule's advice, which counts what this does."""
        return Outlook(settings=self.given("empirical"))

    @property
    def rule_text(self) -> str:
        """As ``--rule`` takes it."""
        settings = ",".join(f"{name}={option_text(value)}" for name, value in self.of_rule.items())
        return f"{self.rule}:{settings}" if settings else self.rule

    def advice_arguments(self) -> dict[str, Any]:
        of_rule = {"rules": self.rule_text, **self.given("interim_catch", "last_advice")} if self.rule else {}
        return of_rule | self.given("years") | self.future

    def advice(self, fit: Any) -> Advice:
        if not self.advice_arguments():
            return usual_advice(fit, fit.support_verdict)
        return advise(fit, **self.advice_arguments())


@lru_cache(maxsize=2)
def usual_advice(fit: Any, _verdict: object) -> Advice:
    """Both the slider and its panel need it. The checks may change the verdict, which the advice repeats."""
    return advise(fit)


@dataclass(frozen=True)
class Scope:
    """What the Advice tab may ask of one fit."""

    scenario: type
    #: The one that leads comes first.
    rules: Sequence[str]
    lead_rule: str
    #: The fields of the scenario that a rule follows.
    fields_with_rules: Sequence[str]
    has_empirical_range: bool
    #: The field of the scenario that the slider moves, if any; with its unit, its first value and its end.
    lever: str = ""
    unit: str = ""
    usual_amount: float = 1.0
    most_amount: float = 3.0


def scope_of(fit: Any) -> Scope | None:
    """None for a model that does not project."""
    if (scenario := fit.model.Scenario) is None:
        return None
    simulator = simulator_of(fit, {})
    lead = simulator.lead_rule if simulator else ""
    rules = sorted(suiting(simulator), key=lambda name: name != lead) if simulator and fit.gives_risks else []
    taken = list(simulator.scenario_fields) if simulator else []
    scope = Scope(scenario, rules, lead, taken, getattr(fit, "empirical_range", None) is not None)
    if not takes_catches(fit):
        return replace(scope, lever="intensity") if "intensity" in option_names(scenario) else scope
    present = fit.project(years=1)
    usual, unit = float(f"{present.last_catch or 0:.4g}"), fit.quantities[present.quantity].unit
    catches = [usual, *(simulator.catches.iloc[-_RECENT_YEARS:] if simulator else ()), *_advised_catches(fit)]
    largest = max(each for each in catches if np.isfinite(each))
    most = _HEADROOM * largest or 0.2 * float(np.median(present.historical_max))
    return replace(scope, lever="catch", unit="" if unit == UNSTATED else unit, usual_amount=usual, most_amount=most)


def _advised_catches(fit: Any) -> list[float]:
    try:
        advice = Outlook().advice(fit)
    except InputError:
        return []
    return [*advice.headline_options["catch"], *advice.options["catch"]]


def box_names(form: OutlookForm, scope: Scope) -> dict[str, list[str]]:
    """The boxes that are shown, by ``data-edit``. What is typed in any other has no effect."""
    unused = ["amount", "level"] if form.rule else list(RULE_SETTINGS)
    if not (scope.has_empirical_range or "empirical" in form.settings):
        unused.append("empirical")
    if not scope.lever:
        unused.append("amount")
    taken = scope.fields_with_rules if form.rule else option_names(scope.scenario)
    of_rule = option_names(type(named(form.rule))) if form.rule else []
    return {
        "outlook": [name for name in option_names(OutlookSettings) if name not in unused],
        "scenario": [
            name for name in option_names(scope.scenario) if name in taken and name not in {"years", scope.lever}
        ],
        "rule-setting": [name for name in of_rule if name != "name"],
    }


def read_outlook(form: OutlookForm, scope: Scope) -> tuple[Outlook, dict[str, Entries]]:
    """With what was understood of each box. The outlook leaves out those that have an error."""
    names = box_names(form, scope)
    boxes = {
        "outlook": read_options(OutlookSettings, form.settings, names["outlook"]),
        "scenario": read_options(scope.scenario, form.scenario, names["scenario"]),
        "rule-setting": Entries(),
    }
    if form.rule:
        boxes["rule-setting"] = read_options(
            type(named(form.rule)),
            form.of_rules.get(form.rule, {}),
            names["rule-setting"],
            lambda settings: named(Outlook(form.rule, settings).rule_text),
        )
    return Outlook(form.rule, *(boxes[edit].values for edit in ("rule-setting", "outlook", "scenario"))), boxes
