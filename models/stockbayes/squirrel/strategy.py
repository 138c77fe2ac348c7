"""Hunting rules judged over the posterior and a varying crop: yield, its variability and the risk of collapse."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stockbayes.core.files import write_csv, write_text
from stockbayes.core.options import build_options
from stockbayes.core.types import Array, Draws
from stockbayes.fit import Fit
from stockbayes.report.folder import claim_folder
from stockbayes.report.numbers import display_table, number, percent
from stockbayes.report.page import Section, fit_banners, render_page
from stockbayes.report.style import Panels
from stockbayes.report.text import (
    blocks,
    heading,
    marked,
    paragraphs,
    table_text,
    verdicts_text,
    warnings_text,
    without_warning,
)
from stockbayes.squirrel import plots
from stockbayes.squirrel.equilibrium import yield_section
from stockbayes.squirrel.fits import generator, spread_draws, squirrel_of, typical_share
from stockbayes.squirrel.options import Closure, SquirrelScenario, StrategySettings
from stockbayes.squirrel.simulator import SquirrelSimulator
from stockbayes.squirrel.stability import lyapunov

STRATEGY_FILES = ("strategies.csv", "lyapunov.csv", "strategy.html")
_RULES = (
    "The risk can rise with less hunting, since a crowded stock crashes. The table has each rule at its best intensity "
    "within the risk limit. The gain is the change in mean yield from hunting as now, and the least gain is the lowest "
    "over the shares taken that the data allow."
)
_HEADINGS = {
    "intensity": "Multiple of today's intensity",
    "recommended": "Advised",
    "gain_se": "Its Monte Carlo error",
    "better": "Share of futures that gain",
    "yield_cv": "CV between seasons",
    "closed": "Share of seasons closed",
    "collapse_risk": "Risk of collapse",
    "loss_risk": "Risk of losing over 5%",
    "chaotic": "Share of draws above zero",
}
_STABILITY = (
    "The Lyapunov exponent is the yearly rate at which nearby paths part, without process error. Above zero, the "
    "stock is chaotic. The figure varies the growth factor, a, for a central draw and the mean crop."
)
#: Multiples of the fitted A, each 19% above the last.
INTENSITIES = 2.0 ** (np.arange(-16, 17) / 4)
_PERIODS = (2, 3, 4, 5, 8)
_POOR_CROP_QUANTILES = (0.1, 0.3, 0.5)
_SHOWN = ["intensity", "A", "mean_yield", "gain", "gain_se", "better", "yield_cv", "closed", "collapse_risk"]
_SHOWN += ["least_gain", "loss_risk", "recommended"]
#: The draws are grouped between these quantiles of the share taken. The outer groups are small, to try the extremes.
_SHARE_GROUPS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)
#: A recommended rule may lose more than this share of the yield in at most this share of futures.
_LOSS = _LOSS_RISK = 0.05
#: A smaller gain than this is within the Monte Carlo error of an outer group.
_WORTH_WHILE = 0.01


@dataclass(frozen=True, repr=False)
class Strategies:
    """``table`` has a row for each closure rule and intensity; docs/squirrel.md describes its columns."""

    fit: Fit
    settings: StrategySettings
    table: pd.DataFrame
    #: The gain of each intensity, with no closures, for each group of draws by the share taken.
    by_share: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def current(self) -> pd.Series:
        """The fitted intensity, with no closures."""
        return self.table[(self.table["rule"] == str(Closure())) & (self.table["intensity"] == 1)].iloc[0]

    @property
    def _safe(self) -> pd.DataFrame:
        safe = self.table[self.table["collapse_risk"] <= self.settings.max_risk]
        return safe.sort_values("mean_yield", ascending=False)

    @property
    def best(self) -> pd.Series | None:
        """The highest mean yield within ``max_risk``, or None. It averages over the share taken, so it is no advice."""
        return self._safe.iloc[0] if len(self._safe) else None

    @property
    def recommended(self) -> pd.Series | None:
        """The best rule of those that gain at every share taken that the data allow; None if there is none."""
        chosen = self.table[self.table["recommended"]]
        return chosen.iloc[0] if len(chosen) else None

    def summary(self) -> pd.DataFrame:
        """Today's hunt, any recommended rule, then each closure at its best safe intensity and phase."""
        today = self.table.loc[[self.current.name]].assign(rule="as now")
        best = self._safe.drop_duplicates(["close_every", "close_after_crop", "close_on_crop"])
        chosen = self.table[self.table["recommended"] & ~self.table.index.isin(best.index)]
        chosen = chosen.assign(rule="recommended: " + chosen["rule"])
        return self.fit.flagged(pd.concat([today, chosen, best]).set_index("rule")[_SHOWN])

    def _why_no_advice(self) -> list[str]:
        model = squirrel_of(self.fit)
        best = self.by_share.loc[self.by_share.groupby("share_taken")["gain"].idxmax()]
        low, high = best.iloc[0], best.iloc[-1]
        if model.guesses_share:
            reason = "This fit's priors guess that the hunt takes half the stock, and any advice would repeat that."
        elif best["gain"].max() < _LOSS:
            return [f"No rule is recommended: today's intensity is within {_LOSS:.0%} of the best yield."]
        else:
            reason = (
                f"If the hunt takes {low['share_taken']:.0%} of the stock, the best intensity is "
                f"{number(low['intensity'], 2)} times today's; if {high['share_taken']:.0%}, it is "
                f"{number(high['intensity'], 2)} times. No rule is both safe and sure to gain."
            )
        counted = np.unique(model.steps[~model.is_harvest]).size > len(model.seasons.years) / 2
        remedy = "More seasons" if counted else "Yearly counts, the share taken from marked animals,"
        return [
            f"No rule is recommended: whether to hunt more or less is not determined. {reason}",
            f"{remedy} or some seasons at a very different effort would help to determine it.",
        ]

    def sentences(self) -> list[str]:
        settings, now, best = self.settings, self.current, self.recommended
        unit = squirrel_of(self.fit).unit
        if not self.fit.gives_risks:
            return [
                "No risk is given and no rule recommended, since this optimiser's draws failed their check. Use nuts."
            ]
        sentences = [
            f"Over {settings.years} seasons, hunting as now yields {f'{number(now["mean_yield"])} {unit}'.strip()} a "
            f"season on average. Its risk of collapse, a stock below {settings.collapse_level:.0%} of the past median "
            f"in any year, is {percent(now['collapse_risk'])}."
        ]
        if self.best is None:
            least = percent(self.table["collapse_risk"].min())
            return [*sentences, f"No rule tried keeps that risk within {settings.max_risk:.0%}; the least is {least}."]
        if best is None:
            return [*sentences, *self._why_no_advice()]
        shares = self.by_share["share_taken"]
        sentences.append(
            f"The recommended rule is {best['intensity']:.2f} times today's intensity with '{best['rule']}'. It keeps "
            f"that risk within {settings.max_risk:.0%}, and changes the mean yield by {best['gain']:+.1%}. It gains at "
            f"least {best['least_gain']:.1%} whether the hunt takes {shares.min():.0%} or {shares.max():.0%} of the "
            f"stock, and yields more than today's hunt in {percent(best['better'])} of futures."
        )
        if best["intensity"] in INTENSITIES[[0, -1]]:
            sentences.append("That intensity is at the edge of those tried, far from anything in the data.")
        return sentences

    def plot(self, *, ax: Panels = None) -> Figure:
        return plots.plot_strategies(self.fit, self.table, self.by_share, self.current, self.recommended, ax=ax)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write strategies.csv, lyapunov.csv and strategy.html."""
        folder = Path(folder)
        claim_folder(folder, STRATEGY_FILES, overwrite)
        fit = self.fit
        exponents = lyapunov(fit)
        for name, table in zip(STRATEGY_FILES, (self.table, exponents), strict=False):
            write_csv(folder / name, table)
        tables = self.summary().drop(columns="A"), exponents
        rules, stability = (display_table(without_warning(each), 3, _HEADINGS) for each in tables)
        sections = [
            Section("Hunting rules", [*self.sentences(), self.plot(), _RULES, rules]),
            yield_section(fit),
            Section("Stability", [_STABILITY, stability, plots.plot_bifurcation(fit)]),
        ]
        page = render_page("Harvest strategy", heading(fit), fit_banners(fit), sections)
        write_text(folder / STRATEGY_FILES[-1], page)
        return folder

    def __repr__(self) -> str:
        table = table_text(without_warning(self.summary()).drop(columns=["A", "gain_se", "closed"]), digits=3)
        sentences = paragraphs(marked(self.fit, self.sentences()))
        return blocks(verdicts_text(self.fit), sentences, table, paragraphs([_RULES]), warnings_text(self.fit))


def compare_strategies(fit: Fit, *, seed: int | None = None, **settings: object) -> Strategies:
    """Try constant hunting, periodic closures in every phase and closures for a poor crop, each at many intensities.

    Every rule starts from the last fitted year and meets the same draws, crops and noise. ``settings`` are the fields
    of ``StrategySettings``.

    By default there are 33 intensities, from 1/16 to 16 times today's, and 1,000 futures of 50 seasons. The futures are
    sorted by the share taken now into seven groups, of which the outer two hold 5% each. If no rule is recommended, the
    result says that the direction is not determined, and which data would help. Any rule can also be written as the
    harvest control rule ``intensity``, for ``advise`` and ``evaluate``.
    """
    model, rng = squirrel_of(fit, needs_hunt=True), generator(fit, seed)
    model.require_followed()
    chosen = build_options(StrategySettings, settings, "strategy setting")
    draws = spread_draws(fit, chosen.draws)
    scenario = SquirrelScenario(
        crop=tuple(np.resize(chosen.crop_cycle, chosen.years)) if chosen.crop_cycle else (),
        crop_order=chosen.crop_order,
        competition_floor=chosen.competition_floor,
        effort=chosen.effort,
    )
    simulator = SquirrelSimulator(model, draws, scenario)
    # Rules are judged by the true harvest, so the records need no errors.
    shocks = [{name: rng.standard_normal(chosen.draws) for name in ("crop", "process")} for _ in range(chosen.years)]
    closures = _closures(np.array(chosen.crop_cycle or model.seasons.recorded_crops))
    outcomes = {closure: _performance(simulator, shocks, closure, chosen.collapse_level) for closure in closures}
    today = outcomes[Closure()].yields[:, INTENSITIES == 1]
    shares = typical_share(model, draws)
    groups = np.searchsorted(np.quantile(shares, _SHARE_GROUPS), shares)

    def gains_by_share(yields: Array) -> pd.DataFrame:
        gained, now = (pd.DataFrame(each).groupby(groups).sum() for each in (yields - today, today))
        return gained.div(now[0], axis=0)

    tables = [
        pd.DataFrame(
            {
                **{"rule": str(closure), **{k: np.nan if v is None else v for k, v in asdict(closure).items()}},
                **{"intensity": INTENSITIES, "A": INTENSITIES * np.median(fit["A"]), "mean_yield": yields.mean(axis=0)},
                "gain": (yields - today).mean(axis=0) / today.mean(),
                "gain_se": _ratio_error(yields, today),
                "better": (yields > today).mean(axis=0),
                "yield_cv": np.median(spread, axis=0),
                "closed": closed,
                "collapse_risk": collapsed.mean(axis=0),
                "least_gain": gains_by_share(yields).min().to_numpy(),
                "loss_risk": (yields < (1 - _LOSS) * today).mean(axis=0),
            }
        )
        for closure, (yields, spread, collapsed, closed) in outcomes.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    if not fit.gives_risks:
        table[["better", "collapse_risk", "loss_risk"]] = np.nan
    table["close_first"] = table.pop("close_first")
    table["recommended"] = table.index.isin([] if model.guesses_share else _recommended(table, chosen.max_risk))
    by_share = gains_by_share(outcomes[Closure()].yields).set_axis(INTENSITIES, axis=1)
    by_share["share_taken"] = pd.Series(shares).groupby(groups).median()
    by_share = by_share.melt("share_taken", var_name="intensity", value_name="gain").astype(float)
    return Strategies(fit, chosen, fit.flagged(table), by_share)


def _recommended(table: pd.DataFrame, max_risk: float) -> pd.Index:
    """The row of highest mean yield among the safe ones that are worth while at every share."""
    gains = table["least_gain"] >= _WORTH_WHILE
    is_safe = (table["collapse_risk"] <= max_risk) & (table["loss_risk"] <= _LOSS_RISK)
    return table.loc[gains & is_safe, "mean_yield"].nlargest(1).index


def _closures(crops: Array) -> list[Closure]:
    poor = [float(score) for score in np.unique(np.quantile(crops, _POOR_CROP_QUANTILES, method="lower"))]
    poor = [score for score in poor if score < crops.max()]
    return [
        Closure(),
        *(Closure(close_every=period) for period in _PERIODS),
        *(Closure(close_every=period, close_first=first) for period in _PERIODS for first in range(1, period)),
        *(Closure(close_after_crop=score) for score in poor),
        *(Closure(close_on_crop=score) for score in poor),
    ]


class _Performance(NamedTuple):
    """Of one closure, as (futures, intensities); and the share of seasons that it closes."""

    yields: Array
    yield_cv: Array
    collapsed: Array
    closed: float


@np.errstate(all="ignore")
def _performance(simulator: SquirrelSimulator, shocks: list[Draws], closure: Closure, level: float) -> _Performance:
    state, shape = simulator.initial, (len(INTENSITIES), len(simulator))
    mean, square, collapsed, closed = np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool), 0.0
    for own in shocks:
        year = simulator.year(state, own)
        is_open = year.is_open(closure)
        outcome = year.under(year.catch_at_intensity(INTENSITIES[:, None] * is_open))
        state = outcome.state
        mean += outcome.catch / len(shocks)
        square += outcome.catch**2 / len(shocks)
        collapsed |= ~(outcome.status >= level)
        closed += np.mean(~is_open) / len(shocks)
    spread = np.sqrt((square - mean**2).clip(min=0)) / mean.clip(min=1e-300)
    return _Performance(mean.T, spread.T, collapsed.T, closed)


def _ratio_error(yields: Array, today: Array) -> Array:
    """The Monte Carlo error of a ratio of paired means, by the delta method."""
    departures = (yields - today) - today * (yields - today).mean(axis=0) / today.mean()
    return departures.std(axis=0, ddof=1) / np.sqrt(len(today)) / today.mean()
