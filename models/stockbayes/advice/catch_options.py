"""Catch advice: by harvest rule, and as constant catches in the form of Korzhev & Zabavnikov's (2017) Table 2."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.advice.catch_search import (
    CatchSearch,
    Ending,
    NoLimitError,
    Source,
    require_catches,
    steady_catch,
    takes_catches,
)
from stockbayes.advice.ensemble import EnsembleRecord
from stockbayes.advice.outlook import GIVEN, LAST_CATCH, NO_CATCH
from stockbayes.advice.projection import Projection, split_empirical
from stockbayes.advice.report import advice_document
from stockbayes.advice.rule_advice import OUT_OF_REACH, AdviceSettings, RuleAdvice, advise_by_rule, index_advice
from stockbayes.advice.rule_report import DEPLETED as DEPLETED
from stockbayes.advice.rule_report import TERMS_FILE, cautioned
from stockbayes.advice.rules.catalogue import RuleSpec
from stockbayes.advice.rules.seals import PBR, potential_removal
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import NO_RISKS, FitRecord
from stockbayes.core.options import build_options, option_names, option_text, setting_phrase
from stockbayes.core.scenario import Scenario
from stockbayes.core.simulator import FISHERY_TABLES, MAMMAL_TABLES, SEAL_LEVELS, Tables
from stockbayes.report.document import Document, Shown
from stockbayes.report.empirical import with_counted

_PBR, _END_ABOVE = "PBR", "end above"
#: Only the tables of levels show what these settings do, so to give one is to ask for those tables.
_OF_LEVELS = ("level", "recovery_factor", "max_growth")
_LEVELS = {"Nmax": 1.0, "N70": 0.7, "N50": 0.5, "N30": 0.3}
#: PBR takes the 20th percentile of the population, which is this many standard deviations below the median.
_MINIMUM_Z = 0.842


def split_settings(given: Mapping[str, Any]) -> tuple[AdviceSettings, dict[str, Any]]:
    """The advice's own settings, and the rest, which belong to the family's scenario."""
    own = {name: value for name, value in given.items() if name in option_names(AdviceSettings)}
    rest = {name: value for name, value in given.items() if name not in {*own, "rules"}}
    return build_options(AdviceSettings, own, "advice setting"), rest


@dataclass(frozen=True, repr=False)
class Advice(Shown):
    """The result of ``advise``, which is next year's catch by each rule, and the constant catch options.

    ``options`` and ``levels`` are the tables of advice.csv and levels.csv, described in docs/advice.md. Read
    ``cautions`` before any catch. Its printout and its page have only ``tables``.
    """

    fit: Any
    options: pd.DataFrame
    levels: pd.DataFrame
    years: int
    level: float
    notes: list[str]
    #: None for a family that no rule can be run on, and for an optimiser's unchecked draws.
    by_rule: RuleAdvice | None = None
    #: What must be read before any catch is.
    cautions: list[str] = field(default_factory=list)
    is_depleted: bool = False
    #: Whether the percentiles and risks count the empirical range.
    empirical: bool = False
    #: The tables of the family's committee, with any that were asked for; and whether every row and column was.
    tables: Tables = MAMMAL_TABLES
    all_tables: bool = False
    #: The settings of the future that every option shares, such as a share of pups.
    scenario: Mapping[str, Any] = field(default_factory=dict)
    #: The ``rules`` and settings that ``advise`` was given.
    request: Mapping[str, Any] = field(default_factory=dict)

    def _rule_advice(self) -> RuleAdvice:
        if self.by_rule is None:
            raise InputError("This advice has no harvest rule: its family has no simulator, or its fit gives no risks.")
        return self.by_rule

    @cached_property
    def present(self) -> Projection:
        """One year's projection, which has the first year and the names of the quantities."""
        return self.fit.project(years=1)

    @property
    def constant_options(self) -> pd.DataFrame:
        """The rows of ``options`` that are no rule's."""
        if not takes_catches(self.fit):
            return self.options[:0]
        if self.by_rule is None:
            return self.options
        end = len(self.options) - len(self.by_rule.matrix_catches)
        return self.options.drop(self.options.index[end - len(self.by_rule.further_rows) : end]).reset_index(drop=True)

    @property
    def shown_options(self) -> pd.DataFrame:
        """The rows of ``options`` that pages list as constant catches. A rule's is among them if no outlook has it."""
        rows = self.constant_options
        if not self.tables.levels:
            return rows[:0] if self.by_rule else rows[~rows["option"].str.startswith((_END_ABOVE, _PBR))]
        if self.by_rule is None or self.all_tables:
            return rows
        if any(isinstance(rule, PBR) for rule in self.by_rule.rules):
            rows = rows[rows["option"] != _PBR]
        if self.tables.outlook:
            return rows
        return pd.concat([self._rule_options(), rows], ignore_index=True)

    def _rule_options(self) -> pd.DataFrame:
        """The rows of the rules and of any rebuilding catch."""
        if self.by_rule is None:
            return self.options[:0]
        names = [rule.name for rule in self.by_rule.rules]
        if self.by_rule.rebuilding:
            names.append(self.by_rule.rebuilding.name)
        return self.options[self.options["option"].isin(names)]

    @property
    def headline_options(self) -> pd.DataFrame:
        """The ``option`` and ``catch`` of each rule, then of the goals that the family's committee sets."""
        goals = self.shown_options[~self.shown_options["option"].isin([NO_CATCH, LAST_CATCH, GIVEN])]
        rows = pd.concat([self._rule_options(), goals]).drop_duplicates("option")
        return rows[["option", "catch"]].reset_index(drop=True)

    @property
    def interim(self) -> pd.DataFrame:
        """The catch, stock, status and F of each interim year, as medians."""
        return self.fit.flagged(self._rule_advice().interim_years)

    @property
    def outlook(self) -> pd.DataFrame:
        """The table of outlook.csv: each rule, Fmsy, status quo and no catch."""
        return self._rule_advice().outlook

    @property
    def terms(self) -> pd.DataFrame:
        """The table of rule_terms.csv: each rule's working."""
        return self._rule_advice().terms

    @property
    def strategy_matrix(self) -> pd.DataFrame:
        """The table of strategy_matrix.csv."""
        return self._rule_advice().matrix

    def files(self) -> dict[str, pd.DataFrame | None]:
        """The tables that ``write`` writes, by file name. One that this advice lacks is None."""
        of_rules = (self.outlook, self.terms, self.strategy_matrix) if self.by_rule else (None, None, None)
        names = "advice.csv", "levels.csv", "outlook.csv", TERMS_FILE, "strategy_matrix.csv"
        tables = dict(zip(names, (self.options, self.levels, *of_rules), strict=True))
        return {
            name: None if table is None else with_counted(table, self.fit, self.empirical)
            for name, table in tables.items()
        }

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write advice.csv, levels.csv, the rules' tables and advice.html.

        Written into the fit's own results folder, or a folder ``advice`` there, it becomes the advice of its report.
        """
        written = self._document().write(Path(folder) / "advice.html", self.files(), overwrite)
        self.fit.take_up_advice(self, written)
        return written

    def _document(self) -> Document:
        return advice_document(self)


def catch_options(fit: Source, **settings: Any) -> pd.DataFrame:
    """The ``options`` table of ``advise``, with no rule's row unless ``rules`` asks for one."""
    require_catches(fit)
    advice = advise(fit, **{"rules": ()} | settings)
    return advice.options if settings.get("rules") else advice.constant_options


def advise(fit: Source | Any, rules: RuleSpec | Iterable[RuleSpec] | None = None, **given: Any) -> Any:
    """The catch by harvest rule, and constant catches with where they lead, as an ``Advice``.

    ``rules`` are names, ``Rule`` objects or functions; by default, the rule that suits the family. The settings are in
    docs/advice.md, and include any of the family's scenario, such as ``pup_share``. With ``empirical=True`` the rules'
    percentiles and the risks count the fit's empirical range. The printout has the tables of the family's committee,
    or with ``all_tables=True`` every one. Given a table in place of a fit, this is ``index_advice``. A goal that cannot
    be met has no catch, and a ``note`` that says so.

    The seals' tables also appear if ``level``, ``recovery_factor``, ``max_growth`` or the rule ``wgharp`` is given, or
    a ``probability`` that no rebuilding catch uses. ``animal=other`` has a fish's rule and tables, and the files of a
    seal or a whale also have the row of ``ices``. A probability is printed as <1% or >99% at the ends, since draws
    cannot show certainty; the files have the exact shares. An interim catch stands for the last catch when a change is
    measured or limited. For ``catch-at-age``, a survey year after the last catch is the interim year.

    Under ``empirical=True`` each draw keeps its stock and its F. Its K and r are moved, so that over all the draws the
    final B/Bmsy and F/Fmsy follow the range. No draw is moved above its K, or to an r above 1.5, where the curve would
    make a stock fall by itself; that trims the hopeful end of a wide range. A rule with a percentile takes it over the
    catches with each draw at its own Fmsy. A fit that has no such range refuses the setting.

    Among the catch options, last year's catch keeps its own share of pups. A rule's row has the ratio and risks of its
    catch if it were held: for seals and whales, after any stated interim catches. Squirrels have only the rules' rows.
    The PBR of an optimiser's fit takes its 20th percentile from the standard error.
    """
    if not isinstance(fit, FitRecord | EnsembleRecord):
        if rules is None:
            raise InputError(
                "advise takes a fit, or a table with an index rule, as rules='rb'. Open a saved fit by load."
            )
        return index_advice(fit, rules, **given)
    settings, scenario = split_settings(given)
    present = fit.project(**scenario | {"years": 1} if takes_catches(fit) else scenario)
    by_rule, cautions, is_depleted = advise_by_rule(fit, rules, settings, scenario)
    levels = _reference_levels(present)
    if takes_catches(fit):
        table, notes = _constant_catches(fit, settings, scenario, present, by_rule)
        share = np.median(present.level_values[:, 0] / present.historical_max)
        if share < _LEVELS["N30"] and not is_depleted:
            cautions.append(f"The stock is depleted, at {share:.0%} of its largest size. Any catch slows its recovery.")
            is_depleted = True
    elif by_rule is None:
        raise InputError(NO_RISKS if not fit.gives_risks else f"The {fit.model.name} model takes no catch and no rule.")
    else:
        table, notes = by_rule.outlook[["option", "catch"]].assign(note=""), []
    if is_depleted:
        table = cautioned(table)
        by_rule = by_rule and replace(by_rule, outlook=cautioned(by_rule.outlook))
    by_rule = by_rule and replace(by_rule, outlook=fit.flagged(by_rule.outlook), terms=fit.flagged(by_rule.terms))
    return Advice(
        fit,
        fit.flagged(table),
        fit.flagged(levels),
        settings.years,
        settings.level,
        notes,
        by_rule,
        cautions,
        is_depleted,
        present.empirical,
        _shown_tables(by_rule, present, settings, given),
        settings.all_tables,
        scenario,
        given if rules is None else {"rules": rules, **given},
    )


def _shown_tables(
    by_rule: RuleAdvice | None, present: Projection, settings: AdviceSettings, given: Mapping[str, Any]
) -> Tables:
    if settings.all_tables:
        return Tables(outlook=True, matrix=True, levels=True)
    own = FISHERY_TABLES if present.limit else MAMMAL_TABLES
    if by_rule is not None:
        own = by_rule.simulator.tables
    asks_for_levels = (
        any(given.get(name) is not None for name in _OF_LEVELS)
        or ("probability" in given and not (by_rule and by_rule.rebuilding))
        or (by_rule is not None and any(rule.needs == SEAL_LEVELS for rule in by_rule.rules))
    )
    # With no constant catches, only the outlook can show where a rule leads.
    return Tables(own.outlook or not takes_catches(present.fit), own.matrix, own.levels or asks_for_levels)


def _constant_catches(
    fit: Source,
    settings: AdviceSettings,
    scenario: Mapping[str, Any],
    present: Projection,
    by_rule: RuleAdvice | None,
) -> tuple[pd.DataFrame, list[str]]:
    years, level = settings.years, settings.level
    search = CatchSearch(fit, years=years, **scenario)
    goals, reasons = dict[str, float | None](), dict[str, str]()

    def solve(goal: str, catch_for: Callable[..., float | None], *aim: float) -> None:
        try:
            goals[goal] = catch_for(*aim)
        except NoLimitError:
            goals[goal], reasons[goal] = None, "no guide: met even under the hardest fishing"

    solve("hold steady", search.steady, 0.5)
    for chance in dict.fromkeys((0.5, settings.probability)):
        goal = f"{_END_ABOVE} {100 * level:g}% of maximum ({100 * chance:g}% sure)"
        if chance == 0.5 or fit.gives_risks:
            solve(goal, search.for_level, level, chance)
        else:
            goals[goal], reasons[goal] = None, "needs checked draws"
    notes = [] if fit.gives_risks else [NO_RISKS]
    if of_family := split_empirical(scenario)[1]:
        notes.append(f"Every option has {_listed(fit.model.Scenario, of_family)}.")
    if present.last_catch and present.last_scenario:
        notes.append(
            f"Last year's catch is taken as it was, with {_listed(fit.model.Scenario, present.last_scenario)}."
        )
    if fit.mode is not None:
        goals["hold steady at the mode"] = steady_catch(fit.mode, years, **scenario)
    growth = settings.max_growth or present.max_growth
    if growth is not None and present.final is not None:
        minimum = _minimum_population(fit, present)
        goals[_PBR] = float(potential_removal(minimum, growth, settings.recovery_factor))
        notes.append(
            f"PBR, the potential biological removal, is half of Rmax ({growth:.3g}) times a recovery factor "
            f"({settings.recovery_factor:g}) times the population's 20th percentile in {present.first_year - 1}."
        )
    rows = [_row(NO_CATCH, 0.0, search.outcome(0.0), present, level)]
    if present.last_catch:
        own = {**scenario, **present.last_scenario}
        ending = CatchSearch(fit, years=years, **own).outcome(present.last_catch)
        rows.append(_row(LAST_CATCH, present.last_catch, ending, fit.project(years=1, **own), level))
    for name, catch in goals.items():
        if catch is None:
            rows.append({"option": name, "note": reasons.get(name, OUT_OF_REACH)})
        else:
            rows.append(_row(name, catch, search.outcome(catch), present, level))
    if by_rule is not None:
        rows += _rule_rows(by_rule, search, present, settings)
    rows += [_row(GIVEN, catch, search.outcome(catch), present, level) for catch in settings.catches]
    columns = ["option", "catch", *present.catch_shares, "ratio", "ratio_q025", "ratio_q975", "risk", "extinction_risk"]
    if "shortfall" in present.values:
        columns.append("shortfall_risk")
    return pd.DataFrame(rows, columns=[*columns, "note"]), notes


def _rule_rows(
    by_rule: RuleAdvice, search: CatchSearch, present: Projection, settings: AdviceSettings
) -> list[dict[str, object]]:
    """Where these rows give a rule's only risk, they must count the stated interim catches."""
    interim = () if by_rule.simulator.tables.outlook else by_rule.stated_interim
    rows: list[dict[str, object]] = []
    for name, catch, note in by_rule.further_rows:
        if catch is None:
            rows.append({"option": name, "note": note})
        elif interim:
            ending = search.ending([*interim, catch][: settings.years])
            note = "its ratio and risks are as if it were taken every year after the interim catches"
            rows.append(_row(name, catch, ending, present, settings.level) | {"note": note})
        else:
            rows.append(_row(name, catch, search.outcome(catch), present, settings.level) | {"note": note})
    return rows


def _listed(kind: type | None, scenario: Mapping[str, Any]) -> str:
    shown = {
        name: f"{value:.3g}" if isinstance(value, float) else option_text(value) for name, value in scenario.items()
    }
    return "; ".join(setting_phrase(kind or Scenario, name, value) for name, value in shown.items())


def _row(name: str, catch: float, end: Ending, present: Projection, level: float) -> dict[str, object]:
    low, median, high = np.quantile(end.ratio, [0.025, 0.5, 0.975])
    row = {"option": name, "catch": catch, "ratio": median, "note": ""}
    if present.fit.gives_risks:
        row |= {"ratio_q025": low, "ratio_q975": high}
        row |= {"risk": np.mean(end.size / end.historical_max < level), "extinction_risk": end.is_extinct.mean()}
        row["shortfall_risk"] = end.has_fallen_short.mean()
    return row | {part: share * catch for part, share in present.catch_shares.items()}


def _minimum_population(fit: Source, present: Projection) -> float:
    """Nmin (Wade 1998): the 20th percentile or, at a mode, that of a lognormal with the delta method's error."""
    final_name = f"{present.level_quantity or present.quantity}_final"
    if isinstance(fit, FitRecord) and "mode_se" in fit.idata.children and (optimum := fit.at_optimum(final_name)):
        size, error = optimum
        return float(size * math.exp(-_MINIMUM_Z * math.sqrt(math.log1p((error / size) ** 2))))
    return float(np.quantile(np.asarray(present.final), 0.2))


def _reference_levels(present: Projection) -> pd.DataFrame:
    rows = []
    for name, share in _LEVELS.items():
        sizes = share * present.historical_max
        risk = float(np.mean(present.level_values[:, 0] < sizes)) if share < 1 else np.nan
        rows.append([name, *np.quantile(sizes, [0.5, 0.025, 0.975]), risk])
    table = pd.DataFrame(rows, columns=["level", "median", "q025", "q975", "risk"])
    return table if present.fit.gives_risks else table.assign(q025=np.nan, q975=np.nan, risk=np.nan)
