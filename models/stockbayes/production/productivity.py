"""What may change a stock's productivity from year to year: drift, shifts between regimes, and a covariate."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array
from stockbayes.priors.parameters import REAL, UNIT, Parameter
from stockbayes.priors.prior import Prior, lognormal
from stockbayes.production.options import ProductionOptions
from stockbayes.tables.inputs import Inputs

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.production.state_space import Production

#: The fewest years on either side of a shift whose year is left wholly open.
_SHORTEST_REGIME = 4
_EFFECT = Prior("Normal", (0.0, 0.5))


@dataclass(frozen=True)
class Productivity:
    drifts: bool
    #: By its label, the first and the last year in which each new regime may begin.
    shifts: dict[str, tuple[float, float]]
    #: In standard deviations from its mean, for each modelled year.
    covariate: Array | None

    @classmethod
    def of(cls, options: ProductionOptions, inputs: Inputs, years: range, notes: list[str]) -> Self:
        rules = options.regimes or (("estimated",) if options.productivity == "regimes" else ())
        shifts = {rule: span for rule in rules if (span := _span(rule, years, options, notes))}
        if options.productivity == "covariate" and not options.covariate:
            raise InputError("productivity=covariate needs the column that it follows. Set covariate=COLUMN.")
        covariate = _standardised(inputs, options.covariate, years, notes) if options.covariate else None
        return cls(options.productivity == "drift", shifts, covariate)

    @property
    def varies(self) -> bool:
        return self.drifts or bool(self.shifts) or self.covariate is not None

    def parameters(self) -> list[Parameter]:
        found = []
        if self.drifts:
            found += [
                Parameter("sigma_productivity", "spread of productivity's drift", "log units", lognormal(0.4, 0.5)),
                Parameter("rho_productivity", "persistence of productivity from year to year", "", 0.9, UNIT),
            ]
        if self.shifts:
            when = [a if a == b else Prior("Uniform", (a - 0.5, b + 0.5)) for a, b in self.shifts.values()]
            found += [
                Parameter("shift_year", "first year of a new regime", "", when, REAL, "shift"),
                Parameter("shift_size", "change in productivity at a new regime", "log units", _EFFECT, REAL, "shift"),
            ]
        if self.covariate is not None:
            meaning = "change in productivity for one sd of the covariate"
            found.append(Parameter("covariate_effect", meaning, "log units", _EFFECT, REAL))
        return found


def add_productivity(model: "Production", graph: "pm.Model") -> None:
    """Any factor on r in each year. Its log averages zero over the fitted years or, for drift, in the long run."""
    import pymc as pm
    import pytensor.tensor as pt

    from stockbayes.core.graphs import autoregression
    from stockbayes.priors.graph import add_parameter

    if not model.changes_in.varies:
        return
    changes, years = model.changes_in, np.array(model.coords["year"], dtype=float)
    for parameter in changes.parameters():
        add_parameter(model.priors, parameter.name)
    effect = pt.zeros(len(years))
    if changes.shifts:
        since = years[:, None] + 0.5 - graph["shift_year"]
        # An estimated shift takes about two years, so that its year has a gradient.
        is_named = np.array([prior.is_fixed for prior in model.priors.of("shift_year")])
        effect += (pt.switch(is_named, since > 0, pt.sigmoid(2 * since)) * graph["shift_size"]).sum(axis=1)
    if changes.covariate is not None:
        effect += graph["covariate_effect"] * changes.covariate
    effect -= effect[:-1].mean()
    if changes.drifts:
        shocks = pm.Normal("productivity_shock", dims="year")
        effect += graph["sigma_productivity"] * autoregression(shocks, graph["rho_productivity"])
    pm.Deterministic("productivity", pt.exp(effect), dims="year")


def add_present_reference_points(model: "Production", graph: "pm.Model") -> None:
    import pymc as pm

    if not model.changes_in.varies:
        return
    bmsy, fmsy = model.msy_points(model.process_values(graph) | {"r": graph["r"] * graph["productivity"][-2]})
    pm.Deterministic("msy_present", bmsy * fmsy)
    pm.Deterministic("fmsy_present", fmsy)
    pm.Deterministic("f_fmsy_present", graph["f_fmsy_final"] * graph["fmsy"] / fmsy)


def _span(rule: str, years: range, options: ProductionOptions, notes: list[str]) -> tuple[float, float] | None:
    first, last = years[1], years[-2]
    if rule.strip().casefold() == "estimated":
        if last - first < 2 * _SHORTEST_REGIME:
            raise InputError(f"regimes: {len(years) - 1} years are too few to find a shift in. Name its year.")
        return years[0] + _SHORTEST_REGIME, years[-1] - _SHORTEST_REGIME
    match = re.fullmatch(r"\s*(\d+)\s*(?:[-–]\s*(\d+)\s*)?", rule)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise InputError(f"regimes: '{rule}' is not a year such as 1990, a span such as 1985-1995, or 'estimated'.")
    low, high = max(int(match[1]), first), min(int(match[2] or match[1]), last)
    if low <= high:
        return low, high
    if (options.end_year if low > last else options.start_year) is None:
        raise InputError(f"regimes: a new regime can begin in {first}-{last}, and not in {rule}.")
    notes.append(f"The regime that begins in {rule} is left out, being outside the years chosen.")
    return None


def _standardised(inputs: Inputs, name: str, years: range, notes: list[str]) -> Array:
    if "covariate" not in inputs.tables:
        raise InputError(f"These data were read without the covariate '{name}'. Give the files again along with it.")
    values: pd.Series = inputs.tables["covariate"].set_index("year")["value"].reindex(years[:-1])
    if not values.std() > 0:
        raise InputError(f"The covariate '{name}' does not vary in {years[0]}-{years[-2]}, so it can explain nothing.")
    if values.isna().any():
        notes.append(f"'{name}' has no value for {year_spans(values.index[values.isna()])}, where its mean stands in.")
    scores = ((values - values.mean()) / values.std()).fillna(0).to_numpy()
    return np.append(scores, scores[-1])
