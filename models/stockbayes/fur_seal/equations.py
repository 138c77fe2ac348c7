"""The fur seal model of Zhdanova et al. (2020): its equations, its year, and the PyMC model that joins them.

Numbers are of males at the summer count, before that year's harvest. A survival belongs to the year in which its step
begins. ``survivals.py`` keeps the three in the papers' order, juvenile < bull < bachelor.
"""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.fur_seal import harvest_rate
from stockbayes.fur_seal.backwards import year_before
from stockbayes.fur_seal.counts import EXACT_LOG_SD
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BULL_AGE, MALE_SHARE
from stockbayes.fur_seal.survivals import by_age, ordered_survivals

if TYPE_CHECKING:
    import pymc as pm


class FurSealEquations(FurSealDesign):
    """Each equation takes NumPy draws or PyTensor variables, and must work element by element.

    ``p`` has the parameters that are single numbers, by name.
    """

    equations = ("males_born", "yearlings", "bachelors", "surviving_bulls", "expected_log_pups", "expected_count")

    def males_born(self, pups: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 1: M_0(n) = P(n) / 2."""
        return MALE_SHARE * pups

    def yearlings(self, males: Tensor, survival: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 2: M_1(n) = w_01 M_0(n - 1)."""
        return survival * males

    def bachelors(self, males: Tensor, harvest: Tensor, survival: Tensor, age: Array, p: SimpleNamespace) -> Tensor:
        """Eq 3: M_i+1(n) = w_i,i+1 (M_i(n - 1) - R_i(n - 1)), from each age i of 1 to 6."""
        return survival * (males - harvest)

    def surviving_bulls(self, bulls: Tensor, harvest: Tensor, survival: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 4's second term: w (M(n - 1) - R(n - 1)). The seven-year-olds of eq 3 join them."""
        return survival * (bulls - harvest)

    def expected_log_pups(self, last: Tensor, p: SimpleNamespace) -> Tensor:
        """The mean of log P(n), given log P(n - 1): a random walk. The papers take P as known."""
        return last

    def expected_count(self, animals: Tensor, series: str, p: SimpleNamespace) -> Tensor:
        """The median count of the ``pups`` or the ``bulls``. The papers take every count as exact."""
        return p.bulls_counted * animals if series == "bulls" else animals

    def build(self) -> "pm.Model":
        import pymc as pm
        import pytensor.tensor as pt

        from stockbayes.core.graphs import markov_chain, new_model, prepend, through_years, wall
        from stockbayes.core.initial_point import start_where_possible
        from stockbayes.priors.graph import add_parameter

        herd, layout, years = self.herd, self.layout, len(self.herd)
        with new_model(self, bachelor_age=range(1, BULL_AGE)) as graph:
            for name in self.priors.parameters:
                add_parameter(self.priors, name)
            for stage, dim in (("juvenile", "year"), ("bull", "period"), ("bachelor", "period")):
                pm.Normal(f"{stage}_deviation", dims=dim)
            p = self.equation_parameters(graph)

            def named(stage: str, survival: Tensor) -> Tensor:
                """The cohort structure also has periods before the first year."""
                reported = pm.Deterministic(f"{stage}_survival", survival[-years:], dims="year")
                return pt.concatenate([survival[:-years], reported])

            juvenile, bull, bachelor = ordered_survivals(graph, layout, years, named)

            # A chain is handed every variable that its mean uses, and our own uses none.
            used = self.single_parameters if "expected_log_pups" in self.replaced_equations else []

            def next_log_pups(last: Tensor, *values: Tensor) -> Tensor:
                return self.expected_log_pups(last, SimpleNamespace(**dict(zip(used, values, strict=True))))

            spread = graph["sigma_start"]
            walk = pt.switch(np.arange(years) == 0, spread, graph["sigma_pups"])
            given = [graph[name] for name in used]
            log_pups = markov_chain("log_pups", next_log_pups, pt.log(graph["pups_start"]), walk, *given, dims="year")
            pups = pm.Deterministic("pups", pt.exp(log_pups), dims="year")
            first_bulls = pm.LogNormal("first_bulls", pt.log(graph["bulls_start"]), spread)
            early_median = graph["early_recruitment"] * first_bulls
            early = pm.LogNormal("early_recruits", pt.log(early_median), spread, dims="early_year")
            harvest = pm.Data("bachelor_harvest", herd.harvest, dims=("year", "bachelor_age"))
            bull_harvest = pm.Data("bull_harvest", herd.bull_harvest, dims="year")

            older = _first_bachelors(self, p, early, harvest, bachelor)
            start = pt.concatenate([self.males_born(pups[:1], p), *older, first_bulls[None]])
            taken = pt.concatenate([pt.zeros((years, 1)), harvest, bull_harvest[:, None]], axis=1)
            later = through_years(
                lambda **now: one_year(self, p, **now),  # Eqs 1-4.
                {"numbers": start},
                taken=taken[:-1],
                survival=by_age(juvenile, bull, bachelor, layout, np.arange(years - 1)),
                pups=pups[1:],
            )
            numbers = pm.Deterministic("males_at_age", prepend(start, later["numbers"]), dims=("year", "age"))
            recruits = pm.Deterministic("recruits", prepend(np.nan, later["recruits"]), dims="year")
            bulls = pm.Deterministic("bulls", numbers[:, -1], dims="year")
            pm.Deterministic("bachelors", numbers[:, 2:BULL_AGE].sum(axis=1), dims="year")
            for name, value in _summaries(self, graph, bull, bachelor).items():
                pm.Deterministic(name, value, dims="year" if value.ndim else None)

            # That the harvests were taken shows that the animals were there.
            enough = (numbers > taken).all() & (prepend(bulls[0], recruits[1:]) > herd.later_harvest).all()
            enough &= (bulls >= recruits)[1:].all()
            pm.Potential("enough_to_harvest", wall(enough))
            if self.taken_by_rate.any():
                log_density = harvest_rate.log_density(self, graph, juvenile, bachelor)
                pm.Potential("harvest_by_rate", pt.switch(enough, log_density, -np.inf))

            seen = pt.concatenate([self.expected_count(pups, "pups", p), self.expected_count(bulls, "bulls", p)])
            if len(rows := self.observations):
                expected = pm.Deterministic("y_expected", seen[self.count_position], dims="observation")
                counts = pm.Data("count", rows["value"].to_numpy(float), dims="observation")
                pm.LogNormal("y", pt.log(expected), rows["log_sd"].to_numpy(), observed=counts, dims="observation")
            if len(exact := np.flatnonzero(np.concatenate([each.exact for each in self.counts.values()]))):
                values = np.concatenate([each.value for each in self.counts.values()])[exact]
                pm.LogNormal("exact_counts", pt.log(seen[exact]), EXACT_LOG_SD, observed=values)
        raising = ("log_pups", "first_bulls", "early_recruits", "bachelor_deviation")
        start_where_possible(graph, self.priors, raising=raising)
        return graph


def one_year(
    model: FurSealEquations, p: SimpleNamespace, numbers: Tensor, taken: Tensor, survival: Tensor, pups: Tensor
) -> dict[str, Tensor]:
    """Eqs 1-4: next year's ``numbers`` and ``recruits``, where ``pups`` are next year's.

    The last axis has the ages 0 to 6, then the bulls. A harvest takes at most the animals that are there.
    """
    taken, young, old = maths.minimum(taken, numbers), slice(1, BULL_AGE), slice(BULL_AGE, None)
    born = model.males_born(pups[..., None], p)
    yearlings = model.yearlings(numbers[..., :1], survival[..., :1], p)
    older = model.bachelors(numbers[..., young], taken[..., young], survival[..., young], np.arange(1, BULL_AGE), p)
    bulls = older[..., -1:] + model.surviving_bulls(numbers[..., old], taken[..., old], survival[..., old], p)
    return {
        "numbers": maths.concatenate([born, yearlings, older[..., :-1], bulls], axis=-1),
        "recruits": older[..., -1],
    }


def _first_bachelors(
    model: FurSealEquations, p: SimpleNamespace, early: Tensor, harvest: Tensor, bachelor: Tensor
) -> list[Tensor]:
    """The first year's males aged 1 to 6. Cohorts born before the data are known by their recruits alone (eq 7)."""
    # The cohorts in order of their age in the first year. Each drops out once it has been run back that far.
    males, first = (early + model.herd.later_harvest[1:BULL_AGE])[::-1], list[Tensor]()
    for age in reversed(range(1, BULL_AGE)):
        years = age - np.arange(1, age + 1)
        survival = bachelor[model.layout.bachelor_period(years, age)]
        males, _ = year_before(model, p, males[:age], harvest[years, age - 1], survival, age)
        first.insert(0, males[-1:])
    return first


def _summaries(model: FurSealEquations, graph: "pm.Model", bull: Tensor, bachelor: Tensor) -> dict[str, Tensor]:
    """Means are over the survivals that lead from one count to another."""
    layout, years, reared = model.layout, len(model.herd), slice(model.herd.complete)
    life, stepped, juvenile = layout.life_periods(years), bull[: years - 1], graph["juvenile_survival"]
    p, bulls = model.equation_parameters(graph), graph["bulls"]
    # What the counts fix: the share of males that reach seven, times the years for which each is then counted.
    to_seven = (graph["recruits"][BULL_AGE:] / graph["males_at_age"][reared, 0]).mean()
    lasting = (model.surviving_bulls(bulls[:-1], graph["bull_harvest"][:-1], stepped, p) / bulls[:-1]).mean()
    counted = (model.expected_count(bulls, "bulls", p) / bulls).mean()
    two_year = juvenile * bachelor[life[0]]
    summaries = {
        "juvenile_survival_mean": juvenile[reared].mean(),
        "bull_survival_mean": stepped.mean(),
        "bachelor_survival_mean": bachelor[np.unique(life[:, reared])].mean(),
        "bulls_per_pup": to_seven * counted / (1 - lasting),
        "bulls_final": bulls[-1],
        "juvenile_survival_two_year": two_year if layout.by_cohort else two_year[-1].set(np.nan),
    }
    if (step := layout.change_step) is not None:
        summaries["bull_survival_change"] = stepped[step:].mean() - stepped[:step].mean()
    return summaries
