"""The stock at age as an operating model, seen through one index of biomass from each survey.

An index is a survey's values at age times the stock weights, and has the mean and the spread of its own past errors.
The update of the fit's own posterior from these cannot be checked by ``refits``.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH
from stockbayes.catch_at_age.design import members_of
from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.management.settings import AgeScenario
from stockbayes.catch_at_age.management.simulator import AgeSimulator, AgeYear, past_catches
from stockbayes.catch_at_age.stock import Biology, counted_ages
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import YEAR
from stockbayes.core.simulator import POSITIVE, Series
from stockbayes.core.types import Array, Draws
from stockbayes.families import model_of

#: A year is left out of an index if its missing ages usually make up more than this share of it.
_MOST_MISSING = 0.1
#: With fewer values, the scatter about the model says too little of an index's error.
_FEWEST_VALUES = 3


class BiomassIndex:
    """A survey as one number a year: its values at age times the stock weights, or an index that has no ages."""

    def __init__(self, model: AgeEquations, fleet: str) -> None:
        self.model, self.name = model, f"{fleet} index"
        cells = model.cells[model.cells["fleet"] == fleet]
        #: One row for each age, as the survey was last made.
        self.parts = cells.sort_values("year").drop_duplicates("age", keep="last").sort_values("age")
        self.kind, self.timing = self.parts["kind"].iloc[0], float(cells.loc[cells["year"].idxmax(), "timing"])
        self.observed = self._observed(fleet, cells)

    def _observed(self, fleet: str, cells: pd.DataFrame) -> pd.Series:
        """A zero counts as a zero. A value that the option ``exclude`` names counts as missing."""
        model, everything = self.model, self.model.stock.cells
        is_used = cells.index.isin(members_of(model.observations)[1])
        zeros = everything[(everything["fleet"] == fleet) & (everything["value"] == 0)]
        rows = pd.concat([cells[is_used], zeros]).drop_duplicates(["year", "age"])
        table = rows.pivot(index="year", columns="age", values="value").reindex(columns=self.parts["age"])
        table = table[table.sum(axis=1) > 0]
        if self.kind == AT_AGE:
            table *= self._weights(model.biology)[model.positions(YEAR, table.index)]
        usual_shares = table.div(table.sum(axis=1), axis=0).mean().fillna(0)
        return table.sum(axis=1)[table.isna() @ usual_shares <= _MOST_MISSING]

    def _weights(self, biology: Biology) -> Array:
        return biology.stock_weight[..., self.model.positions("age", self.parts["age"])]

    def expected(self, year: Any, f: Array, selectivity: Array, q: Array) -> Array:
        """For each draw. ``year`` has ``numbers``, ``m``, ``biology`` and ``p``, and ``q`` has every catchability."""
        model = self.model
        q = q[..., model.positions("catchability", self.parts["q"])]
        present = model.present(self.kind, year, f, selectivity, self.timing)
        if self.kind != AT_AGE:
            return model.expected_index(q, present[:, None], year.p)[:, 0]
        counted = present @ counted_ages(self.parts, model.ages).T.astype(float)
        return model.expected_index(q, counted, year.p) @ self._weights(year.biology)

    def log_errors(self, draws: Draws, q: Array) -> Array:
        """Of the observed values from each draw's, as (draws, years)."""
        model, p, errors = self.model, self.model.equation_parameters(draws), []
        for at, value in zip(model.positions(YEAR, self.observed.index), self.observed, strict=True):
            biology, f = model.biology.mean(slice(at, at + 1)), draws["f"][:, at]
            m = model.natural_mortality(biology.m, p)
            year = SimpleNamespace(numbers=draws["numbers"][:, at], m=m, biology=biology, p=p)
            errors.append(np.log(value / self.expected(year, f, f / model.fbar(f)[:, None], q)))
        return np.column_stack(errors)


def biomass_indices(model: AgeEquations) -> list[BiomassIndex]:
    fleets = [fleet for fleet in model.observations["fleet"].unique() if fleet != CATCH]
    return [index for fleet in fleets if len((index := BiomassIndex(model, fleet)).observed) >= _FEWEST_VALUES]


class AgeOperatingModel(AgeSimulator):
    """Each draw's index has the mean and the sd of its own past log errors.

    So it goes on from the real index with no step, and a survey whose ages all err together keeps that error. The
    pattern of catchability over the ages is the posterior's median, which leaves an update far fewer numbers to learn.
    """

    particles, move_width = 400, 0.5

    def __init__(self, model: AgeEquations, draws: Draws, scenario: AgeScenario) -> None:
        super().__init__(model, draws, scenario)
        self.indices, self.series = biomass_indices(model), []
        self.q = np.median(draws["q"], axis=0) if self.indices else np.empty(0)
        scales, errors = np.zeros((2, len(self), len(self.indices)))
        for at, index in enumerate(self.indices):
            self.series.append(Series.of(index.name, index.observed.index, index.observed, 0 * index.observed))
            past = index.log_errors(draws, self.q)
            scales[:, at], errors[:, at] = np.exp(past.mean(axis=1)), past.std(axis=1, ddof=1)
        self.keep(POSITIVE, index_scale=scales, index_error=errors)

    def surveyed(self, year: AgeYear, f: Array) -> tuple[Array, Array]:
        expected = year.state["index_scale"].copy()
        for at, index in enumerate(self.indices):
            expected[:, at] *= index.expected(year, f, year.state["selectivity"], self.q)
        return expected, year.state["index_error"]


def production_data(fit: FitRecord) -> pd.DataFrame:
    """The catch in tonnes and each survey as an index of biomass, as a table that ``Production`` reads.

    A fit to it can assess this one's stock in ``evaluate``, through the setting ``assessed_by``.
    """
    model = model_of(fit, AgeEquations)
    table = past_catches(model, fit.draws).rename("catch (t)").rename_axis("year").to_frame()
    for index in biomass_indices(model):
        table[index.name] = index.observed
        table[f"{index.name} timing"] = pd.Series(index.timing, index.observed.index)
    return table.reset_index()
