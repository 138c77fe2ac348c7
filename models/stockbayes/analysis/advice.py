"""Catch advice: options in the form of Korzhev & Zabavnikov's (2017) Table 2, reference levels and PBR."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.analysis.catch_search import DEFAULT_PROBABILITY, CatchSearch, Source, steady_catch
from stockbayes.analysis.projection import DEFAULT_LEVEL, NO_RISKS, Projection
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.options import build_options, option, option_names
from stockbayes.core.scenario import DEFAULT_YEARS

_LEVELS = {"Nmax": 1.0, "N70": 0.7, "N50": 0.5, "N30": 0.3}
#: PBR takes the 20th percentile of the population, which is this many standard deviations below the median.
_MINIMUM_Z = 0.842


@dataclass(frozen=True)
class AdviceSettings:
    years: int = option(DEFAULT_YEARS, "years for which each catch is taken", at_least=1, at_most=500)
    level: float = option(
        DEFAULT_LEVEL, "the reference level, as a share of the historical maximum", above=0, at_most=2
    )
    probability: float = option(DEFAULT_PROBABILITY, "how sure to be of ending above the level", above=0, below=1)
    catches: tuple[float, ...] = option((), "further catches to list", at_least=0)
    max_growth: float | None = option(None, "Rmax for PBR, per year", above=0)
    recovery_factor: float = option(0.5, "the recovery factor of PBR", above=0, at_most=1)


def split_settings(given: Mapping[str, Any]) -> tuple[AdviceSettings, dict[str, Any]]:
    """The advice's own settings, and the rest, which belong to the family's scenario."""
    own = {name: value for name, value in given.items() if name in option_names(AdviceSettings)}
    return build_options(AdviceSettings, own, "advice setting"), {k: v for k, v in given.items() if k not in own}


@dataclass(frozen=True, repr=False)
class Advice:
    """``options`` and ``levels`` are the tables of advice.csv and levels.csv, described in docs/advice.md."""

    fit: Any
    options: pd.DataFrame
    levels: pd.DataFrame
    years: int
    level: float
    notes: list[str]


def catch_options(fit: Source, **settings: Any) -> pd.DataFrame:
    """The ``options`` table of ``advise``."""
    return advise(fit, **settings).options


def advise(fit: Source, **given: Any) -> Advice:
    """Constant catches and where they lead, from every draw.

    Takes the fields of ``AdviceSettings``, and any of the family's scenario, such as ``pup_share``. A goal that
    cannot be met has no catch, and a ``note`` that says so.
    """
    settings, scenario = split_settings(given)
    years, level = settings.years, settings.level
    search = CatchSearch(fit, years=years, **scenario)
    goals, refused = {"hold steady": search.steady(0.5)}, ""
    for chance in dict.fromkeys((0.5, settings.probability)):
        goal = f"end above {100 * level:g}% of maximum ({100 * chance:g}% sure)"
        if chance == 0.5 or fit.gives_risks:
            goals[goal] = search.for_level(level, chance)
        else:
            goals[goal], refused = None, goal
    present, notes = fit.project(years=1, **scenario), [NO_RISKS] * (not fit.gives_risks)
    if scenario:
        notes.append(f"Every option has {_listed(scenario)}.")
    if present.last_catch and present.last_scenario:
        notes.append(f"Last year's catch is taken as it was, with {_listed(present.last_scenario)}.")
    if fit.mode is not None:
        goals["hold steady at the mode"] = steady_catch(fit.mode, years, **scenario)
    growth = settings.max_growth or present.max_growth
    if growth is not None and present.final is not None:
        minimum = _minimum_population(fit, present)
        goals["PBR"] = 0.5 * growth * settings.recovery_factor * minimum
        notes.append(
            f"PBR, the potential biological removal, is half of Rmax ({growth:.3g}) times a recovery factor "
            f"({settings.recovery_factor:g}) times the population's 20th percentile in the last catch year."
        )
    rows = [_row("no catch", 0.0, search, present, level)]
    if present.last_catch:
        own = scenario | present.last_scenario
        again = CatchSearch(fit, years=years, **own), fit.project(years=1, **own)
        rows.append(_row("last year's catch", present.last_catch, *again, level))
    for name, catch in [*goals.items(), *(("given", catch) for catch in settings.catches)]:
        note = "needs checked draws" if name == refused else "out of reach, even with no catch"
        rows.append({"option": name, "note": note} if catch is None else _row(name, catch, search, present, level))
    columns = ["option", "catch", *present.catch_shares, "ratio", "ratio_q025", "ratio_q975", "risk", "extinction_risk"]
    table = fit.flagged(pd.DataFrame(rows, columns=[*columns, "note"]))
    return Advice(fit, table, fit.flagged(_reference_levels(present)), years, level, notes)


def _listed(scenario: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name} = {f'{value:.3g}' if isinstance(value, float) else value}" for name, value in scenario.items()
    )


def _row(name: str, catch: float, search: CatchSearch, present: Projection, level: float) -> dict[str, object]:
    end = search.outcome(catch)
    low, median, high = np.quantile(end.ratio, [0.025, 0.5, 0.975])
    row = {"option": name, "catch": catch, "ratio": median, "note": ""}
    if present.fit.gives_risks:
        row |= {"ratio_q025": low, "ratio_q975": high}
        row |= {"risk": np.mean(end.size / end.historical_max < level), "extinction_risk": np.mean(end.size <= 0)}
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
