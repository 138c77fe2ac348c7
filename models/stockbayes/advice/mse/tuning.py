"""One setting of a rule, tuned until a statistic has a stated value. Every run meets the same futures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from stockbayes.advice.mse.runner import Runner
from stockbayes.advice.mse.settings import Scoring, World
from stockbayes.advice.mse.statistics import STATISTICS, summarise
from stockbayes.advice.rules.rule import Rule
from stockbayes.core.errors import InputError, unknown_name

_MOST_RUNS = 12
_REACH_BELOW, _REACH_ABOVE = 10, 4


@dataclass(frozen=True)
class Tuned:
    """A row of tuning.csv. The value is on the safe side of the aim, if any in the range is."""

    rule: str
    setting: str
    value: float
    statistic: str
    aim: float
    achieved: float
    se: float
    runs: int
    note: str


def _tunable(rule: Rule) -> list[str]:
    return [each.name for each in fields(rule) if "meaning" in each.metadata and each.type in (float, float | None)]


def tuning_plan(rules: Sequence[Rule], scoring: Scoring) -> dict[str, tuple[str, float, float]]:
    """By rule, the setting and the ends of its search."""
    by_name, plan = {rule.name: rule for rule in rules}, {}
    for entry in scoring.tune:
        name, _, setting = (part.strip() for part in entry.rpartition(":"))
        if name and name not in by_name:
            raise unknown_name("rule to tune", name, by_name)
        candidates = [by_name[name]] if name else rules
        if not (chosen := [rule for rule in candidates if setting in _tunable(rule)]):
            raise unknown_name("setting to tune", setting, dict.fromkeys(s for r in candidates for s in _tunable(r)))
        for rule in chosen:
            if rule.name in plan:
                raise InputError(f"Only one setting of the rule '{rule.name}' can be tuned.")
            plan[rule.name] = setting, *_ends(rule, setting, scoring.tune_range)
    return plan


def _ends(rule: Rule, setting: str, given: Sequence[float]) -> tuple[float, float]:
    if given:
        if len(given) != 2 or given[0] >= given[1]:
            raise InputError("tune_range is two numbers, the lower first, such as 0.2,1.5.")
        return given[0], given[1]
    if not (value := getattr(rule, setting)):
        raise InputError(f"The rule '{rule.name}' has no {setting} to start from. Give tune_range.")
    limits = next(each.metadata["limits"] for each in fields(rule) if each.name == setting)
    return value / _REACH_BELOW, min(value * _REACH_ABOVE, limits.get("at_most", 0.99 * limits.get("below", math.inf)))


def tune(rule: Rule, search: tuple[str, float, float], runner: Runner, world: World, scoring: Scoring) -> Tuned:
    """By bisection, to within a tenth of the aim or of its complement, or 0.01 if that is less."""
    setting, statistic, aim = search[0], scoring.tune_statistic, scoring.risk
    sign, tried = 1 if STATISTICS[statistic].better == "higher" else -1, dict[float, tuple[float, float]]()

    def margin(value: float) -> float:
        if value not in tried:
            scores = runner.run({value: (world, replace(rule, **{setting: value}))})[value].scores  # type: ignore[arg-type]
            table = summarise(scores).set_index("statistic")
            if statistic not in table.index:
                raise InputError(f"This family has no {statistic} to tune to.")
            tried[value] = table.loc[statistic, "value"], table.loc[statistic, "se"]
        return sign * (tried[value][0] - aim)

    # The rule's own value is tried too, since the ends alone would miss a safe stretch between them.
    own, (low, high) = getattr(rule, setting), search[1:]
    starts = sorted({low, high, own if own is not None and low < own < high else low})
    safe, unsafe = max(starts, key=margin), max((each for each in starts if margin(each) < 0), default=math.nan)
    tolerance, note = min(0.01, aim / 10, (1 - aim) / 10), ""
    if margin(safe) < 0:
        note = "the aim is out of reach of the values tried, and this is the safest of them"
    elif math.isnan(unsafe):
        safe, note = own if own in starts else safe, "every value tried meets the aim, so there is nothing to tune"
    else:
        safe = min((each for each in starts if margin(each) >= 0), key=lambda each: abs(each - unsafe))
    while not note and margin(safe) > tolerance:
        middle = math.sqrt(safe * unsafe) if min(safe, unsafe) > 0 else (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if margin(middle) >= 0 else (safe, middle)
        if len(tried) >= _MOST_RUNS and margin(safe) > tolerance:
            note = "the search ended short of the aim, on its safe side"
    return Tuned(rule.name, setting, safe, statistic, aim, *tried[safe], len(tried), note)
