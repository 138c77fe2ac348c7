"""Rules by name, and whether they suit a family."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from stockbayes.advice.rules.index import CHR, RB, RFB
from stockbayes.advice.rules.iwc import IWC
from stockbayes.advice.rules.ramp import FMSY, FORTY_TEN, FORTY_TEN_CATCH, ICCAT, ICES, Ramp
from stockbayes.advice.rules.rule import Constant, Function, Rule, StatusQuo
from stockbayes.advice.rules.seals import PBR, WGHARP
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.options import setting_phrase
from stockbayes.core.quantities import capitalised
from stockbayes.core.simulator import Simulator
from stockbayes.families import RULES
from stockbayes.report.words import rule_title

type RuleSpec = str | Rule | Callable[..., Any]

_SHARED: Sequence[Rule] = (
    *(FMSY, ICES, FORTY_TEN, FORTY_TEN_CATCH, ICCAT, Ramp(), WGHARP(), PBR(), IWC(), RFB(), CHR(), RB()),
    *(StatusQuo(), Constant(), Constant(0, name="no-catch")),
)
_NAMES = [*(rule.name for rule in _SHARED), *RULES]
_SETTING = re.compile(r",(?=\s*[A-Za-z_]\w*\s*=)")
_SPAN = re.compile(r"(\d{4})\s*[-–]\s*(\d{4})")


def shipped_names() -> list[str]:
    return list(_NAMES)


def _preset(name: str) -> Rule:
    key = re.sub(r"[\s_]+", "-", name.strip().casefold())
    if key not in _NAMES:
        raise unknown_name("rule", name, _NAMES)
    return resolve_name(RULES[key]) if key in RULES else next(rule for rule in _SHARED if rule.name == key)


def named(spec: str, **settings: Any) -> Rule:
    """A shipped rule with any settings changed: ``named("ices", cap=500)``, or ``named("ices:cap=500")``.

    Settings in the text become part of the rule's name, so that two forms of one rule can be compared.
    """
    name, _, text = spec.partition(":")
    return with_settings(_preset(name), text, **settings)


def rule_caption(name: str) -> str:
    """For a figure: ``ICES MSY rule, largest catch 500`` for ``ices:cap=500``. A name of the user's own stays."""
    shipped, _, text = name.partition(":")
    if shipped not in _NAMES or not rule_title(shipped):
        return name
    kind, phrases = type(_preset(shipped)), [capitalised(rule_title(shipped))]
    for part in _SETTING.split(text) if text else ():
        key, _, value = (each.strip() for each in part.partition("="))
        phrases.append(setting_phrase(kind, key, value).strip())
    return ", ".join(phrases)


def with_settings(rule: Rule, text: str = "", **settings: Any) -> Rule:
    given: dict[str, Any] = {"name": f"{rule.name}:{text.strip()}"} if text.strip() else {}
    for part in _SETTING.split(text) if text.strip() else ():
        key, equals, value = (each.strip() for each in part.partition("="))
        if not equals:
            raise InputError(f"The rule '{rule.name}' takes settings as NAME=VALUE, such as cap=500, not '{part}'.")
        given[key] = _SPAN.sub(_years_between, value) if key == "years" else value
    known = [each.name for each in fields(rule) if "meaning" in each.metadata]
    for key in (given := given | settings):
        if key not in known:
            raise unknown_name(f"setting of the rule '{rule.name}'", key, known)
    return replace(rule, **given)


def _years_between(span: re.Match[str]) -> str:
    return ",".join(map(str, range(int(span[1]), int(span[2]) + 1)))


def as_rules(specs: RuleSpec | Iterable[RuleSpec]) -> list[Rule]:
    """From names, rules and functions. Functions of one name, as lambdas are, are numbered."""
    rules: list[Rule] = []
    for spec in [specs] if isinstance(specs, str | Rule) or callable(specs) else specs:
        if isinstance(spec, str):
            rules += map(named, [spec] if ":" in spec else spec.split(","))
        elif isinstance(spec, type) and issubclass(spec, Rule):
            rules.append(spec())
        elif isinstance(spec, Rule):
            rules.append(spec)
        elif callable(spec):
            rule = Function(spec)
            rules.append(replace(rule, name=f"{rule.name} {len(rules) + 1}") if rule.name in _names(rules) else rule)
        else:
            raise InputError(
                f"A rule is a name, a Rule or a function, not {spec!r}. A fixed catch is constant:catch=X."
            )
    if twice := [name for name in _names(rules) if _names(rules).count(name) > 1]:
        raise InputError(f"Two rules are named '{twice[0]}'. Leave one out, or give it a name of its own.")
    return rules


def _names(rules: Iterable[Rule]) -> list[str]:
    return [rule.name for rule in rules]


def suits(rule: Rule, simulator: Simulator) -> bool:
    return not rule.needs or rule.needs in simulator.offers


def suiting(simulator: Simulator) -> list[str]:
    """The names of the shipped rules that can be run on it."""
    return [name for name in _NAMES if suits(_preset(name), simulator)]


def check_suits(rule: Rule, simulator: Simulator) -> None:
    if not suits(rule, simulator):
        raise InputError(
            f"The rule '{rule.name}' does not suit this fit of the {simulator.model.name} model, since it needs "
            f"{rule.needs}. The rules that may are: {', '.join(suiting(simulator))}."
        )


def listed() -> pd.DataFrame:
    """Every shipped rule's settings, with their values and meanings."""
    rows = [
        [name, each.name, getattr(_preset(name), each.name), each.metadata["meaning"]]
        for name in _NAMES
        for each in fields(_preset(name))
        if each.name != "name"
    ]
    return pd.DataFrame(rows, columns=["rule", "setting", "value", "meaning"])
