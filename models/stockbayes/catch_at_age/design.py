"""How the model is laid out for one stock: its observations, and which parameter each age and fleet takes."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd

from stockbayes.catch_at_age import sharing
from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH, TOTAL_CATCH
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.catch_at_age.sharing import NO_AGE, Cell
from stockbayes.catch_at_age.stock import age_stock
from stockbayes.core.errors import InputError
from stockbayes.core.observations import excluded_rows, label_observations, year_spans
from stockbayes.core.quantities import YEAR
from stockbayes.core.types import Array, Tensor
from stockbayes.model import Model

#: Two more kinds of observation, made from a year's values at age: their total, and their proportions.
TOTAL, PROPORTIONS = "total", "proportions"
#: The series of the catch in tonnes, and the name of its error.
TONNES = "total catch"


class AgeDesign(Model):
    options: AgeOptions

    def prepare(self) -> None:
        self.stock = stock = age_stock(self.inputs, self.options, self.notes)
        self.final_year, self.years, self.ages, self.biology = stock.final_year, stock.years, stock.ages, stock.biology
        self.coords = {YEAR: self.years.tolist(), "later_year": self.years[1:].tolist(), "age": self.ages.tolist()}
        self._share_between_ages()
        #: By fleet, the share of its errors that are Student's t.
        self.heavy_tails = dict(self._heavy_tail(entry) for entry in self.options.heavy_tails)
        #: The values that the observations are made of, each with its catchability.
        self.cells = self._usable_cells()
        # Parameters come from all the observations, so that leaving some out changes no shape.
        everything = self._with_errors(self._observations())
        self._add_dimension("catchability", self.cells["q"])
        self._add_dimension("error", everything["error"])
        self._add_dimension("correlation", everything["correlation"])
        self._add_dimension("sampled_fleet", everything.loc[everything["kind"] == PROPORTIONS, "fleet"])
        self.observations = self.select(everything)
        self._caution_about_gaps()

    def _add_dimension(self, name: str, labels: Sequence[str] | pd.Series) -> None:
        if distinct := [label for label in dict.fromkeys(labels) if label]:
            self.coords[name] = distinct

    def positions(self, dim: str, labels: Sequence[object] | pd.Series) -> Array:
        """Where each label is along a dimension; -1 for one that is not there."""
        return pd.Index(self.coords.get(dim, ())).get_indexer(pd.Index(labels))

    def _share_between_ages(self) -> None:
        options, ages, fished = self.options, self.ages.tolist(), {"": self.stock.fished_ages}
        f_groups = sharing.one_for_each_age(options.f_ages, fished, ages, "f_ages")
        steps = sharing.one_for_each_fleet(options.sigma_f_ages, fished, ages, "sigma_f_ages")
        survival = sharing.one_for_each_fleet(options.sigma_n_ages, {"": ages[1:]}, ages, "sigma_n_ages")
        step_of_group: dict[str, str] = {}
        for cell, group in f_groups.items():
            if step_of_group.setdefault(group, steps[cell]) != steps[cell]:
                raise InputError(f"sigma_f_ages parts the ages {group}, which share one F. Change it, or f_ages.")
        self._add_dimension("f_group", list(f_groups.values()))
        self._add_dimension("f_step_group", list(steps.values()))
        self._add_dimension("survival_group", list(survival.values()))
        #: By age: its place in ``f_group``, or -1 if it is not fished; and, after the first, in ``survival_group``.
        self.f_group = self.positions("f_group", [f_groups.get(("", age), "") for age in ages])
        self.survival_group = self.positions("survival_group", list(survival.values()))
        #: For each of ``f_group``, its place in ``f_step_group``.
        self.f_step_group = self.positions("f_step_group", list(step_of_group.values()))

    def _heavy_tail(self, entry: str) -> tuple[str, float]:
        name, _, text = entry.partition(":")
        fleet = sharing.fleet_named(name, list(self.stock.fleets), "heavy_tails")
        if not 0 < (share := float(pd.to_numeric(text, errors="coerce"))) <= 1:
            raise InputError(f"heavy_tails: '{entry}' needs a share above 0 and at most 1, as {fleet}:0.05.")
        return fleet, share

    def _usable_cells(self) -> pd.DataFrame:
        cells, fleets = self.stock.cells, self.stock.fleets
        is_seen = np.array([age in fleets.get(fleet, ()) for fleet, age in zip(cells.fleet, cells.age, strict=True)])
        cells = cells[is_seen]
        by_year = cells.groupby(["fleet", "year", "kind"])["value"]
        # A zero has no logarithm, but it is an ordinary proportion.
        is_usable = (cells["value"] if self.options.errors == "lognormal" else by_year.transform("sum")) > 0
        if zeros := int((~is_usable).sum() + (~is_seen).sum()):
            self.notes.append(f"{zeros} of the {len(is_seen)} values are zero, and are taken as missing.")
        cells = cells[is_usable].reset_index(drop=True)
        surveys = {fleet: own for fleet, own in fleets.items() if fleet != CATCH}
        groups = sharing.one_for_each_age(self.options.q_ages, surveys, self.ages.tolist(), "q_ages")
        return cells.assign(q=_looked_up(groups, cells)).sort_values("age", kind="stable").pipe(_by_fleet, fleets)

    def _observations(self) -> pd.DataFrame:
        """``members`` has the rows of ``cells`` that each is made of."""
        cells = self.cells.assign(members=[(row,) for row in range(len(self.cells))])
        is_at_age = cells["kind"] == AT_AGE
        names = cells["fleet"].where(~is_at_age, cells["fleet"] + " age " + cells["age"].astype(str))
        cells["series"] = names.where(cells["kind"] != TOTAL_CATCH, TONNES)
        if self.options.errors == "lognormal":
            return cells
        # A survey of one age, such as a recruitment index, has no proportions.
        is_sampled = is_at_age & (cells["fleet"].map(self.stock.fleets).str.len() > 1)
        weighed = cells["value"] * self.cell_weights
        rows = []
        for (fleet, _), own in cells[is_sampled].groupby(["fleet", "year"], sort=False):
            shared = own.iloc[0].to_dict() | {"age": NO_AGE, "members": tuple(own.index)}
            series = TONNES if fleet == CATCH else fleet
            rows.append(shared | {"series": series, "kind": TOTAL, "value": weighed[own.index].sum()})
            if len(own) > 1:
                rows.append(shared | {"series": f"{fleet} ages", "kind": PROPORTIONS, "value": np.nan})
        together = pd.concat([pd.DataFrame(rows), cells[~is_sampled]])
        return together.sort_values(["series", "year"]).pipe(_by_fleet, self.stock.fleets)

    @cached_property
    def cell_weights(self) -> Array:
        """What each of ``cells`` counts for in a total: the catch's is in tonnes, and a survey's in its own numbers."""
        cells = self.cells
        weights = self.biology.catch_weight[self.positions(YEAR, cells["year"]), self.positions("age", cells["age"])]
        return np.where((cells["fleet"] == CATCH) & (cells["kind"] == AT_AGE), weights, 1.0)

    def independent_fish(self, fleets: pd.Series, p: SimpleNamespace) -> Tensor:
        """How many independent fish a sample of ages from each of these fleets is worth."""
        if not hasattr(p, "theta"):
            return self.options.sample_size
        theta = p.theta[self.positions("sampled_fleet", fleets)]
        return (1 + theta * self.options.sample_size) / (1 + theta)

    def _with_errors(self, observations: pd.DataFrame) -> pd.DataFrame:
        options, ages = self.options, self.ages.tolist()
        fleets = self.stock.fleets | {CATCH: self.stock.fished_ages}
        if options.errors != "lognormal":
            for name in ("sigma_obs_ages", "correlated_ages"):
                if getattr(options, name):
                    self.notes.append(f"{name} is not used: the ages are fitted as proportions.")
            errors, links = observations["fleet"].tolist(), {}
        else:
            groups = sharing.one_for_each_fleet(options.sigma_obs_ages, fleets, ages, "sigma_obs_ages")
            errors = _looked_up(groups, observations)
            links = sharing.linked_to_younger(options.correlated_ages, fleets, ages, "correlated_ages")
        #: For a fleet and age, the correlation that ties its error to that of the age before.
        self.links = links
        error = np.where(observations["series"] == TONNES, TONNES, errors)
        return observations.assign(
            error=np.where(observations["kind"] == PROPORTIONS, "", error), correlation=_looked_up(links, observations)
        )

    def select(self, observations: pd.DataFrame) -> pd.DataFrame:
        """A rule of ``exclude`` may also name a fleet, for all its series."""
        labelled = label_observations(observations)
        fleets = {fleet.casefold() for fleet in self.stock.fleets}
        whole = [rule for rule in self.options.exclude if rule.partition(":")[0].strip().casefold() in fleets]
        is_excluded = excluded_rows(labelled.assign(series=labelled["fleet"]), whole)
        is_excluded |= excluded_rows(labelled, [rule for rule in self.options.exclude if rule not in whole])
        for fleet, rows in labelled[is_excluded].groupby("fleet", sort=False):
            series = rows["series"].unique()
            what = series[0] if len(series) == 1 else f"{len(rows)} values of {fleet}"
            self.notes.append(f"Left out as asked: {what} in {year_spans(rows['year'].tolist())}.")
        if is_excluded.all():
            raise InputError("exclude leaves no observation to fit.")
        return labelled[~is_excluded].reset_index(drop=True)

    def _caution_about_gaps(self) -> None:
        is_catch = self.observations["fleet"] == CATCH
        if is_catch.all():
            self.cautions.append(
                "There is no survey. Catches alone cannot tell a large stock that is lightly fished from a small one "
                "that is heavily fished, so the recent years rest on the priors and on the random walk of F."
            )
        caught = set(self.cells.loc[self.cells["fleet"] == CATCH, "year"])
        if gaps := [year for year in range(self.years[0], self.final_year + 1) if year not in caught]:
            self.cautions.append(
                f"The catch of {year_spans(gaps)} is missing or zero, and the model estimates one. If the fishery was "
                "closed, give a small total catch for those years."
            )


def members_of(rows: pd.DataFrame) -> tuple[Array, Array]:
    """For each cell that these observations are made of: the observation's place among them, and the cell's row."""
    return np.repeat(np.arange(len(rows)), rows["members"].str.len()), np.concatenate(rows["members"].tolist())


def _looked_up(groups: Mapping[Cell, str], rows: pd.DataFrame) -> list[str]:
    return [groups.get(cell, "") for cell in zip(rows["fleet"], rows["age"], strict=True)]


def _by_fleet(rows: pd.DataFrame, fleets: Mapping[str, object]) -> pd.DataFrame:
    """The catch first, and then the surveys as the files have them."""
    order = {fleet: at for at, fleet in enumerate(dict.fromkeys([CATCH, *fleets]))}
    return rows.sort_values("fleet", key=lambda names: names.map(order), kind="stable").reset_index(drop=True)
