"""Projections: every draw of a fit carried forward under a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stockbayes.advice.projection_report import projection_document, scenario_text
from stockbayes.core.definition import checked_seed
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.options import build_options, option, option_names
from stockbayes.core.posterior import STATISTICS, describe
from stockbayes.core.simulator import Limit, Simulator
from stockbayes.core.types import Array, Draws
from stockbayes.report.document import Document, Shown
from stockbayes.report.empirical import with_counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.report.style import Panels

DEFAULT_LEVEL = 0.7
#: No hunt takes the last animal, so a population counts as extinct below this share of its largest fitted size.
EXTINCT_BELOW = 0.001


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    empirical: bool = option(
        False,
        "whether the percentiles and risks count the model's errors on assessed stocks",
        label="Count the empirical range",
    )


@dataclass(frozen=True)
class Criterion:
    """The one risk that a projection's page and plot show."""

    words: str
    #: The quantity to plot, and the median size of the limit in its unit.
    stock: str
    size: float
    #: By year, the ``risk`` and the ``cumulative_risk``.
    risks: pd.DataFrame


@dataclass(frozen=True, repr=False)
class Projection(Shown):
    """Draws of the coming years, from ``project``.

    ``values`` has an array for each quantity, with a row for each draw and a column for each year.
    """

    first_year: int
    #: Each as (draws, years + 1), from ``first_year``. A yearly flow such as the catch is NaN in the last column.
    values: Draws
    #: The measure of the population whose ratio is reported.
    quantity: str
    #: The largest ``level_quantity`` of each draw over the fitted years.
    historical_max: Array
    last_catch: float | None = None
    #: The measure that reference levels apply to, if it is not ``quantity``.
    level_quantity: str | None = None
    scenario: dict[str, Any] = field(default_factory=dict)
    source: Any = None
    #: Named parts of a catch, such as pups, each with its share.
    catch_shares: dict[str, float] = field(default_factory=dict)
    #: ``level_quantity`` in the last catch year, and the largest growth rate per year: what PBR is computed from.
    final: Array | None = None
    max_growth: float | None = None
    #: The settings under which ``last_catch`` was taken, such as its share of pups.
    last_scenario: dict[str, Any] = field(default_factory=dict)
    #: Whether the draws start from the empirical range of status, and not from the posterior's.
    empirical: bool = False
    #: What the family's forecast takes for granted, in sentences.
    assumptions: tuple[str, ...] = ()
    #: The family's own criterion of risk. With none, that is a share of the historical maximum.
    limit: Limit | None = None

    @property
    def fit(self) -> FitRecord:
        if self.source is None:
            raise ValueError("This projection was not made by Fit.project, so it has no fit.")
        return self.source

    @property
    def years(self) -> list[int]:
        return list(range(self.first_year, self.first_year + self.values[self.quantity].shape[1]))

    @property
    def level_values(self) -> Array:
        return self.values[self.level_quantity or self.quantity]

    @property
    def is_extinct(self) -> Array:
        return self.level_values <= EXTINCT_BELOW * self.historical_max[:, None]

    @property
    def has_fallen_short(self) -> Array:
        """By draw and year, whether some catch before that year could not be taken in full."""
        short = np.zeros(self.level_values.shape, dtype=bool)
        if "shortfall" in self.values:
            short[:, 1:] = self.values["shortfall"][:, :-1] > 0
        return np.logical_or.accumulate(short, axis=1)

    def ratio(self, years: int | None = None) -> Array:
        """For each draw, the population after ``years``, by default at the end, over that at the start."""
        values = self.values[self.quantity]
        if years is not None and not 0 < years < values.shape[1]:
            raise InputError(f"The projection runs for {values.shape[1] - 1} years, so it has no ratio over {years}.")
        return np.divide(values[:, years or -1], values[:, 0], out=np.zeros(len(values)), where=values[:, 0] > 0)

    def risk(self, level: float = DEFAULT_LEVEL, below: float | None = None) -> pd.DataFrame:
        """By year, the probability of being below a limit, and of having been below it since the start.

        The limit is ``level`` times each draw's historical maximum or, if given, the absolute size ``below``.
        ``limit_risk`` is by the family's own limit, such as 0.3 of Bmsy, if it has one.
        """
        if not (level if below is None else below) >= 0 or level > 2:
            raise InputError("level is a share of the historical maximum, such as 0.7; below is a size, zero or more.")
        under = self.level_values < (level * self.historical_max[:, None] if below is None else below)
        risks = {
            "year": self.years,
            "risk": under.mean(axis=0),
            "cumulative_risk": np.logical_or.accumulate(under, axis=1).mean(axis=0),
            "extinction_risk": self.is_extinct.mean(axis=0),
        }
        if "shortfall" in self.values:
            risks["shortfall_risk"] = self.has_fallen_short.mean(axis=0)
        if limit := self._own_limit:
            under = self.values[limit.measure] < limit.value
            risks["limit_risk"] = under.mean(axis=0)
            risks["cumulative_limit_risk"] = np.logical_or.accumulate(under, axis=1).mean(axis=0)
        return self.fit.flagged(self._checked(pd.DataFrame(risks), list(risks)[1:]))

    @property
    def _own_limit(self) -> Limit | None:
        """An ensemble keeps only the quantities that all its fits have."""
        return self.limit if self.limit and self.limit.measure in self.values else None

    def criterion(self, level: float | None = None, below: float | None = None) -> Criterion:
        """That of ``below`` or ``level`` if one is given, and otherwise that of the family's committee."""
        share, name = DEFAULT_LEVEL if level is None else level, self.level_quantity or self.quantity
        risks, columns = self.risk(share, below).set_index("year"), ["risk", "cumulative_risk"]
        description = self.fit.quantities[name].description
        if below is not None:
            return Criterion(f"{description} < {below:,.10g}", name, below, risks[columns])
        if level is None and (limit := self._own_limit):
            size = limit.value * np.nanmedian(self.values[limit.stock][:, 0] / self.values[limit.measure][:, 0])
            own = risks[["limit_risk", "cumulative_limit_risk"]].set_axis(columns, axis=1)
            return Criterion(limit.words, limit.stock, float(size), own)
        size = share * np.median(self.historical_max)
        return Criterion(f"{description} < {100 * share:g}% of its maximum", name, float(size), risks[columns])

    def _checked(self, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return table if self.fit.gives_risks else table.assign(**dict.fromkeys(columns, np.nan))

    def trajectory(self) -> pd.DataFrame:
        """The projection in the form of trajectory.csv."""
        rows = [
            [name, year, *describe(column)]
            for name, values in self.values.items()
            for year, column in zip(self.years, values.T, strict=True)
            if not np.isnan(column).all()
        ]
        return self.fit.flagged(
            self._checked(pd.DataFrame(rows, columns=["quantity", "year", *STATISTICS]), ["sd", "q025", "q975"])
        )

    def plot(
        self,
        level: float | None = None,
        below: float | None = None,
        *,
        beside: Sequence["Projection"] = (),
        ax: "Panels" = None,
    ) -> "Figure":
        """The past and the future, above the risk of being under the family's limit.

        The limit may instead be ``level`` of the past maximum, or the size ``below``. ``beside`` has further
        projections of the same fit. ``ax`` takes two axes, or one for the population alone.
        """
        from stockbayes.advice.plots import plot_projection

        return plot_projection([self, *beside], level, below, ax=ax)

    def write(
        self, folder: str | Path, overwrite: bool = False, *, level: float | None = None, below: float | None = None
    ) -> Path:
        """Write projection.csv, risk.csv and projection.html."""
        return write_projections([self], folder, overwrite, level, below)

    def _document(self) -> Document:
        return projection_document([self], None, None)

    def __repr__(self) -> str:
        if self.source is None:
            return f"A projection of {', '.join(self.values)} from {self.first_year}, with no fit"
        return super().__repr__()


def write_projections(
    projections: Sequence[Projection], folder: str | Path, overwrite: bool, level: float | None, below: float | None
) -> Path:
    """With several, the files have a first column ``scenario``, and the page has one plot of them all."""
    share, first = DEFAULT_LEVEL if level is None else level, projections[0]
    parts = {
        "projection.csv": [each.trajectory() for each in projections],
        "risk.csv": [each.risk(share, below) for each in projections],
    }
    tables = {}
    for name, own in parts.items():
        table = own[0]
        if len(own) > 1:
            table = pd.concat(own, keys=map(scenario_text, projections), names=["scenario"]).reset_index(level=0)
        tables[name] = with_counted(table, first.fit, first.empirical)
    return projection_document(projections, level, below).write(Path(folder) / "projection.html", tables, overwrite)


def project(fit: FitRecord, *, seed: int | None = None, **scenario: object) -> Projection:
    """Carry every draw forward, for example with ``catch=500, years=10`` or ``catch=[500, 400, 300]``.

    ``stockbayes models NAME`` lists what each family's scenario takes. Random futures use the fit's seed unless
    given another, so two scenarios meet the same good and bad years. If an optimiser's draws are unchecked, its optimum
    stands for each of them. With ``empirical=True`` the draws start from the fit's empirical range of status.
    """
    is_empirical, scenario = split_empirical(scenario)
    checked = checked_scenario(fit, scenario)
    rng = np.random.default_rng(fit.seed if seed is None else checked_seed(seed))
    projection = fit.model.project(projected_draws(fit, is_empirical), checked, rng)
    return replace(projection, scenario=asdict(checked), source=fit, empirical=is_empirical)


@np.errstate(all="ignore")
def run_scenario(simulator: Simulator, draws: Draws, rng: np.random.Generator) -> Projection:
    """The simulator's own scenario, by the step that harvest rules and the closed loop use.

    A catch that cannot be taken is cut as the simulator cuts it, and ``shortfall`` is what was left untaken.
    """
    horizon, state = simulator.scenario.horizon, simulator.initial
    years = []
    for at in range(horizon + 1):
        year = simulator.year(state, simulator.scheduled_shocks(at, rng))
        asked = simulator.scheduled_catch(year, at) if at < horizon else np.zeros(len(simulator))
        outcome = year.under(asked)
        years.append(year.quantities(outcome) | {"shortfall": outcome.shortfall(asked)})
        state = outcome.state
    values = {name: np.column_stack([each[name] for each in years]) for name in years[0]}
    for name in values.keys() & {*simulator.flows, "shortfall"}:
        values[name][:, -1] = np.nan
    facts = simulator.projection_facts(draws)
    return Projection(simulator.first_year, values, assumptions=tuple(simulator.assumptions), **facts)


def checked_scenario(fit: FitRecord, scenario: Mapping[str, object]) -> Any:
    model = fit.model
    if model.refusal or model.Scenario is None:
        raise InputError(model.refusal or f"The {model.name} model has no projection.")
    model.require_followed()
    return build_options(model.Scenario, scenario, "projection setting")


def split_empirical(settings: Mapping[str, Any]) -> tuple[bool, dict[str, Any]]:
    """Whether the empirical range is to be counted, and the other settings."""
    own = {name: value for name, value in settings.items() if name in option_names(Uncertainty)}
    rest = {name: value for name, value in settings.items() if name not in own}
    return build_options(Uncertainty, own, "setting").empirical, rest


def projected_draws(fit: FitRecord, is_empirical: bool = False) -> Draws:
    if is_empirical:
        if fit.empirical_range is None:
            raise InputError(
                f"This {fit.model.name} fit has no empirical range to count. Only the production model has one, for a "
                "fish with an index, and with no replaced equation. Leave out the setting empirical."
            )
        return fit.model.empirical_draws(fit.draws, fit.empirical_range)
    if fit.gives_risks or (mode := fit.mode) is None:
        return fit.draws
    return {name: values.repeat(len(fit.draws[name]), axis=0) for name, values in mode.draws.items()}
