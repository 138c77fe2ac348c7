"""This year's advice by harvest rule: from a fit, or from a table of catches and an index."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.advice import outlook
from stockbayes.advice.catch_search import DEFAULT_PROBABILITY, Source
from stockbayes.advice.operating import (
    interim_catches,
    present_assessment,
    present_knowledge,
    required_simulator,
    simulator_of,
)
from stockbayes.advice.projection import DEFAULT_LEVEL
from stockbayes.advice.rule_report import TERMS_FILE, index_document
from stockbayes.advice.rules.assessment import Assessment
from stockbayes.advice.rules.catalogue import RuleSpec, as_rules, check_suits, named, suits
from stockbayes.advice.rules.known import Knowledge
from stockbayes.advice.rules.rule import Rule
from stockbayes.advice.rules.seals import PBR, WGHARP
from stockbayes.advice.rules.table import read_index_table, table_knowledge
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import NO_RISKS, fits_of
from stockbayes.core.options import build_options, option, option_names
from stockbayes.core.scenario import DEFAULT_YEARS
from stockbayes.core.simulator import Simulator
from stockbayes.report.document import Document, Shown
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.sources import Data

OUT_OF_REACH = "out of reach, even with no catch"
_FALLBACK = "rb"


@dataclass(frozen=True, kw_only=True)
class Timing:
    interim_years: int | None = option(
        None,
        "years between the data and the advice; by default the family's custom",
        label="Years before the advice",
        at_least=0,
        at_most=10,
    )
    last_advice: float | None = option(
        None, "the advice in force, from which a change is measured", label="Advice in force", at_least=0
    )


@dataclass(frozen=True)
class AdviceSettings(Timing):
    years: int = option(
        DEFAULT_YEARS, "years for which each catch is taken", label="Years ahead", at_least=1, at_most=500
    )
    level: float = option(
        DEFAULT_LEVEL,
        "the reference level, as a share of the historical maximum",
        label="Risk level",
        above=0,
        at_most=2,
    )
    probability: float = option(
        DEFAULT_PROBABILITY, "how sure to be of ending above the level, or of rebuilding", above=0, below=1
    )
    catches: tuple[float, ...] = option((), "further catches to list", label="Further catches", at_least=0)
    max_growth: float | None = option(None, "Rmax for PBR, per year", label="Maximum growth rate", above=0)
    recovery_factor: float = option(0.5, "the recovery factor of PBR", above=0, at_most=1)
    _: KW_ONLY
    interim_catch: tuple[float, ...] = option(
        (), "the catch of each interim year, in place of status quo F", label="Catch before the advice", at_least=0
    )
    rebuild_by: int | None = option(None, "the year by which the stock is to be at its target")
    all_tables: bool = option(
        False, "whether to show every table, and not only those of the family's committee", label="Show every table"
    )


@dataclass(frozen=True)
class Rebuilding:
    year: int
    probability: float
    catch: float | None

    @property
    def name(self) -> str:
        return f"rebuild by {self.year} ({100 * self.probability:g}% sure)"


@dataclass(frozen=True, repr=False)
class RuleAdvice:
    """The first of ``rules`` leads. ``interim`` has NaN for a year at status quo F."""

    source: Source
    rules: Sequence[Rule]
    known: Knowledge
    interim: Sequence[float]
    outlook: pd.DataFrame
    terms: pd.DataFrame
    rebuilding: Rebuilding | None
    notes: list[str]
    matrix_years: int
    matrix_catches: Sequence[float]
    #: The assessment of the year after the data.
    present: Assessment

    def __repr__(self) -> str:
        return "\n".join([self.outlook.to_string(index=False, float_format="{:.4g}".format), *self.notes])

    @property
    def simulator(self) -> Simulator:
        return self.known.assessment.simulator

    @cached_property
    def matrix(self) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            largest = self.outlook["catch"].max()
            table = outlook.strategy_matrix(self.known, self.matrix_years, self.matrix_catches, largest)
        return self.source.flagged(table)

    @cached_property
    def interim_years(self) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            return outlook.interim_table(self.present, self.interim)

    @cached_property
    def given_rows(self) -> pd.DataFrame:
        """The outlook under the user's own catches."""
        with np.errstate(all="ignore"):
            return outlook.given_rows(self.matrix_catches, self.known)

    @property
    def stated_interim(self) -> tuple[float, ...]:
        return tuple(catch for catch in self.interim if not np.isnan(catch))

    @property
    def further_rows(self) -> list[tuple[str, float | None, str]]:
        """The name, catch and note of each row that it adds to the constant catches."""
        rows = self.outlook[self.outlook["option"] != outlook.NO_CATCH]
        note = f"the catch of {self.known.year}; its ratio and risks are as if it were taken every year"
        found: list[Any] = [(row.option, row.catch, note) for row in rows.itertuples()]
        if plan := self.rebuilding:
            note = (
                OUT_OF_REACH
                if plan.catch is None
                else f"from {self.known.year}; its ratio and risks are as if from now"
            )
            found.append((plan.name, plan.catch, note))
        return found


@np.errstate(all="ignore")
def advise_by_rule(
    source: Source,
    specs: RuleSpec | Iterable[RuleSpec] | None,
    settings: AdviceSettings,
    scenario: Mapping[str, Any],
) -> tuple[RuleAdvice | None, list[str], bool]:
    """The advice if there can be any, the cautions that go before any catch, and whether the stock is depleted."""
    rules = None if specs is None else as_rules(specs)
    is_asked = bool(rules or settings.interim_catch or settings.rebuild_by)
    if is_asked and not source.gives_risks:
        raise InputError(f"A harvest control rule needs the fit's uncertainty. {NO_RISKS}")
    own = {name: value for name, value in scenario.items() if name != "seed"}
    simulator = (required_simulator if is_asked else simulator_of)(source, own)
    is_unsupported = any(fit.support == "unsupported" for fit in fits_of(source).values())
    if simulator is None:
        return None, [_unsupported_caution(None)] if is_unsupported else [], False
    present = present_assessment(simulator, source.seed if scenario.get("seed") is None else scenario["seed"])
    interim = interim_catches(settings.interim_catch, settings.interim_years, simulator.interim_years)
    known, depleted = present_knowledge(present, interim, settings.last_advice), outlook.depletion_caution(present)
    cautions = [*([_unsupported_caution(known)] if is_unsupported else []), *depleted, *simulator.cautions]
    if not source.gives_risks:
        return None, cautions, bool(depleted)
    compared = []
    if rules is None:
        compared = as_rules(simulator.compared_rules)
        rules = [rule for rule in as_rules(simulator.lead_rule or ()) if suits(rule, simulator)]
    rules = [_with_pbr_flags(rule, settings) for rule in rules]
    for rule in rules:
        check_suits(rule, simulator)
    try:
        table, terms = outlook.outlook_table([*rules, *compared], known)
    except InputError as error:
        if is_asked:
            raise
        return None, [*cautions, f"There is no advice by rule. {error}"], bool(depleted)
    plan = None
    if settings.rebuild_by is not None or (depleted and rules):
        year = known.year + settings.years if settings.rebuild_by is None else settings.rebuild_by
        try:
            plan = Rebuilding(year, settings.probability, outlook.rebuilding(known, year, settings.probability))
        except InputError:
            if settings.rebuild_by is not None:
                raise
    notes = _rule_notes(rules, known)
    advice = RuleAdvice(
        source,
        rules,
        known,
        interim,
        table,
        terms,
        plan,
        notes,
        settings.years,
        settings.catches,
        present,
    )
    return advice, cautions, bool(depleted)


def _with_pbr_flags(rule: Rule, settings: AdviceSettings) -> Rule:
    """The advice's own Rmax and recovery factor serve a rule with a PBR that has not been given any."""
    if not isinstance(rule, PBR | WGHARP):
        return rule
    own = {name: getattr(settings, name) for name in ("max_growth", "recovery_factor")}
    return replace(rule, **{name: value for name, value in own.items() if getattr(rule, name) == getattr(PBR, name)})


def _rule_notes(rules: Sequence[Rule], known: Knowledge) -> list[str]:
    by_note: dict[str, list[str]] = {}
    for rule in rules:
        for note in rule.notes(known):
            by_note.setdefault(note, []).append(rule.name)
    return [f"{', '.join(names)}: {note}" for note, names in by_note.items()]


def _unsupported_caution(known: Knowledge | None) -> str:
    opening = "This fit is unsupported: the data do not bear it out, so set no quota from it."
    with suppress(InputError):
        if known is not None:
            catch = float(f"{outlook.advised(named(_FALLBACK), known)[0]:.3g}")
            return (
                f"{opening} Use an index rule, which needs no fit: rb gives {catch:,.10g} for {known.year} "
                "(--rule rb). With lengths, there are also rfb and chr."
            )
    return f"{opening} An index rule (rb, rfb or chr) needs no fit, but does need five values of an index."


def rebuilding_catch(fit: Source, year: int, probability: float = DEFAULT_PROBABILITY, **given: Any) -> float | None:
    """The largest constant catch that has the stock at its target as ``year`` begins, with this probability.

    The target is Bmsy, B35% or N70. The catch starts after the interim, which ``given`` sets as in ``advise``. None if
    even no catch falls short.
    """
    own = {name: given.pop(name) for name in option_names(AdviceSettings) if name in given}
    own |= {"rebuild_by": year, "probability": probability}
    advice = advise_by_rule(fit, (), build_options(AdviceSettings, own, "advice setting"), given)[0]
    return advice.rebuilding.catch if advice and advice.rebuilding else None


@dataclass(frozen=True, repr=False)
class IndexAdvice(Shown):
    """The result of ``index_advice``. ``options`` and ``terms`` are the tables of advice.csv and rule_terms.csv."""

    inputs: Inputs
    known: Knowledge
    options: pd.DataFrame
    terms: pd.DataFrame
    notes: list[str]
    cautions: list[str]

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write advice.csv, rule_terms.csv and advice.html."""
        tables = {"advice.csv": self.options, TERMS_FILE: self.terms}
        return self._document().write(Path(folder) / "advice.html", tables, overwrite)

    def _document(self) -> Document:
        return index_document(self)


def index_advice(data: Data, rules: RuleSpec | Iterable[RuleSpec] = _FALLBACK, **given: Any) -> IndexAdvice:
    """Advice with no fit, from a table of ``year``, ``catch`` and ``index``. docs/rules.md lists its other columns.

    Takes ``interim_years``, which is one by default, ``last_advice``, and the options by which the
    production models read their files, such as ``rows`` and ``roles``.

    - A year with no index is left out of its mean, as in ICES's ``cat3advice``. If none of the three earlier years has
      one, the last five values stand for five years, and the advice says so. ``window=values`` always counts values so.
    - Columns ``landings`` and ``discards`` may stand in place of ``catch``. With those and ``discard_survival``,
      ``chr`` works on the dead catch.
    - The files are read as for the production models, with the same options for reading. Here ``index_columns`` names
      further indices, and leaves out none. An effort gives an index only if there is no other.
    """
    chosen, own = as_rules(rules), {name: given.pop(name) for name in option_names(Timing) if name in given}
    timing = build_options(Timing, own, "advice setting")
    inputs = read_index_table(data, build_options(ReadingOptions, given, "setting for a table"))
    known = table_knowledge(inputs, 1 if timing.interim_years is None else timing.interim_years, timing.last_advice)
    if not chosen:
        raise InputError("Name a rule to run on this table: rb, rfb or chr.")
    rows, terms, cautions = [], {}, list(inputs.cautions)
    for rule in chosen:
        if rule.sets_intensity:
            raise InputError(f"The rule '{rule.name}' needs a fit of the squirrel model.")
        catch, terms[rule.name] = outlook.advised(rule, known)
        is_low = terms[rule.name].get("b", [1])[0] < 1
        note = "caution: the index is below its trigger" if is_low and catch > 0 else ""
        rows.append([rule.name, known.year, catch, outlook.change_from(catch, known), note])
    table = pd.DataFrame(rows, columns=["option", "year", "catch", "change", "note"])
    if table["note"].any():
        cautions.append("The index is below its trigger, so the stock may be depleted. No limit on change applies.")
    table = table.assign(warning="simulated data") if inputs.simulated else table
    return IndexAdvice(inputs, known, table, outlook.terms_table(terms), _rule_notes(chosen, known), cautions)
