"""Equilibrium yield and biomass against effort, reference points, and mortality by age and sex."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stockbayes.core.errors import InputError
from stockbayes.core.options import build_options
from stockbayes.core.posterior import STATISTICS, describe
from stockbayes.core.simulator import rows_of
from stockbayes.core.types import Array, Draws
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.management.projection import with_minimum_size
from stockbayes.crab.options import YieldSettings
from stockbayes.crab.population.dynamics import Population, population_of
from stockbayes.crab.population.rates import MALE, Rates, YearRates
from stockbayes.crab.population.season import NO_EFFORT, Season
from stockbayes.crab.validation import recruitment_period
from stockbayes.families import model_of
from stockbayes.fit import Fit
from stockbayes.report import style
from stockbayes.report.numbers import percent
from stockbayes.report.style import BLACK, ORANGE, Panels, draw_band, new_figure, styled
from stockbayes.report.yield_report import YieldCurve

#: Yearly fishing mortalities: a step small enough to give the slope at zero, then steps of about 10%.
FISHING_MORTALITIES = np.concatenate([[0, 1e-4], np.geomspace(0.02, 3, 50)])
#: The log of the biomass per recruit is so nearly straight that these are enough to find F35.
_FEW_MORTALITIES = np.append(0, FISHING_MORTALITIES[:2:-3][::-1])
#: A yield curve is flat where its slope is under this share of the first.
_FLAT = 1e-3
_CURVES = ("catch", "legal_biomass", "mature_male_biomass", "spawning_biomass")
_UNFISHED = "unfished_mature_males"
_POINTS = ("f35", "f40", "f01", "fmsy")
_TITLES = dict(zip(_POINTS, ("F35%", "F40%", "F0.1", "Fmsy"), strict=True))
_LABELS = {
    **{name: f"Fishing mortality {title} (per year)" for name, title in _TITLES.items()},
    **{f"effort_at_{name}": f"Effort at {title}" for name, title in _TITLES.items()},
    **{f"catch_at_{name}": f"Catch at {title} (t)" for name, title in _TITLES.items()},
    **{f"mature_male_biomass_at_{name}": f"Mature male biomass at {title} (t)" for name, title in _TITLES.items()},
    "b35": "Target biomass, B35% (t)",
    "b_b35_final": "Mature male biomass / B35%, final year",
    "f_f35_final": "Fishing mortality / F35%, final year",
}
_LEGEND = (
    "F35% and F40% are the yearly fishing mortalities that leave 35% and 40% of the unfished mature male biomass per "
    "recruit; B35% is 35% of the unfished mature male biomass. At F0.1 the yield per recruit rises a tenth as fast as "
    "at first, and at Fmsy the yield peaks. A draw has a point if it lies below a fishing mortality of 3. "
    "Catch and biomass are in tonnes."
)


def spaced_rows(fit: Fit, most: int) -> Array:
    """Evenly spaced draws, for results too slow to compute on all."""
    size = len(fit.draws["q"])
    return np.linspace(0, size - 1, min(size, most)).astype(int)


def _crossing(falling: Array, at: Array, level: float) -> Array:
    """Where each row first falls below a level; infinite if it never does."""
    after = np.maximum((falling < level).argmax(axis=1), 1)
    rows = np.arange(len(falling))
    high, low = falling[rows, after - 1], falling[rows, after]
    with np.errstate(all="ignore"):
        between = at[after - 1] + (at[after] - at[after - 1]) * (high - level) / (high - low)
    return np.where((falling < level).any(axis=1), between, np.inf)


def _only_peak(slopes: Array, at: Array) -> Array:
    """Where each row's curve peaks; infinite if it never falls, and NaN if it rises again after it has."""
    rises_again = np.logical_or.accumulate(slopes < 0, axis=1) & (slopes > _FLAT * slopes[:, :1])
    return np.where(rises_again.any(axis=1), np.nan, _crossing(slopes, at, 0.0))


@dataclass(frozen=True, repr=False)
class SteadyStates:
    """``values`` are (draws, fishing mortalities). ``final_f`` and ``final_mature_males`` are the last year's."""

    fit: Fit
    values: Draws
    final_f: Array
    final_mature_males: Array
    fishing_mortality: Array
    unfished_mature_males: Array

    def table(self) -> pd.DataFrame:
        rows = [
            [name, f, *describe(column)]
            for name, values in self.values.items()
            for f, column in zip(self.fishing_mortality, values.T, strict=True)
        ]
        return self.fit.flagged(pd.DataFrame(rows, columns=["quantity", "fishing_mortality", *STATISTICS]))

    def _at(self, name: str, f: Array) -> Array:
        found = [np.interp(each, self.fishing_mortality, row) for each, row in zip(f, self.values[name], strict=True)]
        return np.where(np.isfinite(f), found, np.nan)

    def reference_draws(self) -> Draws:
        """F35 and F40 leave that percentage of the unfished mature male biomass per recruit. F01 is where the yield
        per recruit rises a tenth as fast as at first. A point beyond the curve's end is infinite."""
        f, values = self.fishing_mortality, self.values
        middles = (f[1:] + f[:-1]) / 2
        slopes = np.diff(values["yield_per_recruit"], axis=1) / np.diff(f)
        points = {
            "f35": _crossing(values["spr"], f, 0.35),
            "f40": _crossing(values["spr"], f, 0.40),
            "f01": _crossing(slopes / slopes[:, :1], middles, 0.1),
            "fmsy": _only_peak(np.diff(values["catch"], axis=1) / np.diff(f), middles),
        }
        draws = {}
        for name, point in points.items():
            draws[name] = point
            draws |= {f"{each}_at_{name}": self._at(each, point) for each in ("effort", "catch", "mature_male_biomass")}
        b35 = 0.35 * self.unfished_mature_males
        return draws | {
            "b35": b35,
            "b_b35_final": self.final_mature_males / b35,
            "f_f35_final": np.where(np.isfinite(points["f35"]), self.final_f / points["f35"], np.nan),
        }

    def reference_points(self) -> pd.DataFrame:
        """``defined`` is the share of draws that have the point. One that under half of them have is left blank."""
        rows = {}
        for name, values in self.reference_draws().items():
            defined = np.isfinite(values)
            usable = values[~np.isnan(values)] if name in _POINTS else values[defined]
            levels = [0.025, 0.5, 0.975]
            ends = np.quantile(usable, levels, method="nearest") if defined.mean() > 0.5 else [np.nan] * 3
            rows[name] = [*ends, defined.mean()]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["q025", "median", "q975", "defined"])
        return self.fit.flagged(table.rename_axis("quantity"))


def _check_unfished_state(population: Population) -> None:
    if (is_elsewhere := ~np.isclose(population.steady_spawn(np.ones((1, 1, 1))), 1, atol=0.01)).any():
        raise InputError(
            "There are no reference points: under the replaced equation recruitment, in "
            f"{percent(is_elsewhere.mean())} of draws an unfished stock does not settle at b0. Recruits for each "
            "spawner must fall as the spawn passes 1."
        )


def equilibrium_values(
    rates: Rates, size: int, fishing_mortalities: Array, male_recruits: Array | None = None
) -> Draws:
    """With the bycatch at its recent rate. ``male_recruits`` a year, if given, replace the stock-recruit curve."""
    population, year, last = population_of(rates), rates.coming_year({}), rates.stock.steps - 1
    if "recruitment" in rates.model.replaced_equations:
        _check_unfished_state(population)
    recruits = None if male_recruits is None else male_recruits[:, None, None] / year.sex_shares[:, MALE, None]

    def steady(year: YearRates, effort: Array) -> tuple[Season, Season]:
        each = population.per_recruit(year, effort)
        return population.steady(each) if recruits is None else each.times(recruits), each

    # The unfished stock has no bycatch either. Yields are relative to it too, since a recruit may be an egg.
    unfished, unit = (each.mature_male_biomass for each in steady(rates.usual_year(last), NO_EFFORT))
    columns: dict[str, list[Array]] = {}
    for f in fishing_mortalities:
        season, per_recruit = steady(year, effort := f / rates.f_per_effort)
        values = {name: getattr(season, name) for name in _CURVES} | {
            "effort": effort.ravel() / rates.block_factor("catchability", last),
            "spr": per_recruit.mature_male_biomass / unit,
            "yield_per_recruit": per_recruit.catch / unit,
            _UNFISHED: unfished,
        }
        for name, value in values.items():
            columns.setdefault(name, []).append(np.broadcast_to(value, size))
    return {name: np.stack(values, axis=1) for name, values in columns.items()}


def _steady_values(
    model: CrabDesign, draws: Draws, mortalities: Array, minimum_size: float | None, years: str | None = None
) -> Draws:
    rates, recruits = model.rates(with_minimum_size(model, draws, minimum_size)), None
    if (period := recruitment_period(model, years or model.options.recruitment_years)) is not None:
        # Derived afresh, since a fit of format 1 did not save them.
        recruits = model.complete(draws)["male_recruits"][:, period].mean(axis=1)
    with np.errstate(all="ignore"):
        return equilibrium_values(rates, len(draws["q"]), mortalities, recruits)


@dataclass(frozen=True)
class ProxyCurve:
    """Each draw's F35, which is infinite if it has none, and B35; and its steady catch at a few mortalities."""

    f35: Array
    b35: Array
    catches: Array

    def catch_at(self, f: Array) -> Array:
        return np.array([np.interp(each, _FEW_MORTALITIES, row) for each, row in zip(f, self.catches, strict=True)])


def b35_of(model: CrabDesign, draws: Draws) -> Array:
    """Each draw's B35, with none of the work that F35 needs."""
    return 0.35 * _steady_values(model, draws, np.zeros(1), None)[_UNFISHED][:, 0]


def proxy_curve(model: CrabDesign, draws: Draws, minimum_size: float | None) -> ProxyCurve:
    values = _steady_values(model, draws, _FEW_MORTALITIES, minimum_size)
    f35 = _crossing(np.log(values["spr"] + 1e-300), _FEW_MORTALITIES, np.log(0.35))
    return ProxyCurve(f35, 0.35 * values[_UNFISHED][:, 0], values["catch"])


def steady_states(
    fit: Fit, minimum_size: float | None, draws: int, recruitment_years: str | None = None
) -> SteadyStates:
    """The stock's steady state, without process error, at yearly fishing mortalities from 0 to 3."""
    model, rows = model_of(fit, CrabDesign), spaced_rows(fit, draws)
    model.require_followed()
    values = _steady_values(model, rows_of(fit.draws, rows), FISHING_MORTALITIES, minimum_size, recruitment_years)
    final = [fit.draws[name][rows, -1] for name in ("fishing_mortality", "mature_male_biomass")]
    unfished = values.pop(_UNFISHED)[:, 0]
    return SteadyStates(fit, values, final[0], final[1], FISHING_MORTALITIES, unfished)


@styled
def plot_steady_states(curve: SteadyStates, *, ax: Panels = None) -> Figure:
    """Equilibrium catch and biomass against fishing mortality, and the effort that it takes."""
    labels = {
        "catch": "Yearly catch (t)",
        "mature_male_biomass": "Mature male biomass (t)",
        "spawning_biomass": "Spawning biomass (t)",
        "effort": f"Effort ({model_of(curve.fit, CrabDesign).effort_unit})",
    }
    figure, panels = new_figure(4, curve.fit.warning, columns=2, ax=ax)
    f35 = np.median(curve.reference_draws()["f35"])
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        draw_band(axes, curve.fishing_mortality, curve.values[name], label="Median, with 50% and 95% intervals")
        axes.axvline(np.median(curve.final_f), color=ORANGE, linestyle="--", label="Last year")
        if np.isfinite(f35):
            axes.axvline(f35, color=BLACK, linestyle=":", label="F35")
        axes.set(
            xlabel="Fishing mortality (per year)", ylabel=label, ylim=(0, None), xlim=(0, curve.fishing_mortality[-1])
        )
    style.shared_legend(panels)
    return figure


def yield_curve(fit: Fit, **settings: object) -> YieldCurve:
    """Steady catch and biomass against fishing mortality. ``settings`` are the fields of ``YieldSettings``."""
    chosen = build_options(YieldSettings, settings, "equilibrium setting")
    states = steady_states(fit, chosen.minimum_size, chosen.draws, chosen.recruitment_years)

    points = states.reference_points()
    lacking = [_TITLES[name] for name in _POINTS if np.isnan(points.loc[name, "median"])]
    absent = [f"In most draws no fishing mortality up to 3 reaches {', '.join(lacking)}."] if lacking else []
    if several := np.isnan(states.reference_draws()["fmsy"]).mean():
        absent.append(f"In {percent(several)} of draws the yield has no single peak, and so there is no Fmsy.")
    return YieldCurve(
        fit,
        states.table(),
        points,
        [*absent, _LEGEND, *_assumptions(model_of(fit, CrabDesign), chosen)],
        lambda: plot_steady_states(states),
        _LABELS,
    )


def _assumptions(model: CrabDesign, settings: YieldSettings) -> list[str]:
    bycatch = ["The bycatch goes on at its mean rate over the last five years."] if model.stock.bycatch else []
    if years := settings.recruitment_years or model.options.recruitment_years:
        return [*bycatch, f"Recruitment is the mean of {years}, however small the stock, so Fmsy is no safe target."]
    return [
        *bycatch,
        _caution(model),
        "B35% rests on recruitment over all the years. To choose some, set recruitment_years.",
    ]


def _caution(model: CrabDesign) -> str:
    if "recruitment" in model.replaced_equations:
        return (
            "Fmsy rests on the replaced curve of recruitment. Where that has several steady states, the largest is "
            "shown, and a depleted stock may not return to it."
        )
    if model.options.recruitment == "direct":
        return "Recruitment follows the steepness. At the default of 1 it never falls, so Fmsy is no safe target."
    if model.stock.groups == 2:
        return (
            "Eggs depend on the females alone, so fishing males never lowers recruitment here. Fmsy is no safe target."
        )
    return "Fmsy rests on how strongly larvae make up for lost spawners, which few data show. Prefer F35% or F0.1."


def mortality_by_age(fit: Fit) -> pd.DataFrame:
    """Natural mortality by age and sex (eq 10), in the form of the paper's Tables 5 and 6."""
    model = model_of(fit, CrabDesign)
    if "a_m" not in model.priors:
        raise InputError("Natural mortality does not depend on age in this fit. Fit with mortality=age.")
    values = model.rates(fit.draws).mortality_at_age
    rows = [
        [group, age, *describe(values[:, at, age])]
        for at, group in enumerate(model.stock.group_names)
        for age in range(len(model.stock.ages))
    ]
    return fit.flagged(pd.DataFrame(rows, columns=["sex", "age", *STATISTICS]))
