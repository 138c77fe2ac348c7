"""Frisman's model of a hunted population, with the paper's symbols and equation numbers.

Z is the stock before the hunt, Y the harvest, X = Z - Y the survivors and C the crop score:

    Z(n+1) = a X(n) exp(-b(n) X(n)),   b(n) = b0 - b1 C(n) - b2 C(n+1)       (2)
    Y      = rho f Z / ((m + f) (1 + mu Z)),   f / m = A Z^s                 (5, 8)

With rho = 1 and mu = 0, as they are by default, these are eqs 9 and 10.
"""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor
from stockbayes.squirrel.design import SquirrelDesign

if TYPE_CHECKING:
    import pymc as pm


class SquirrelEquations(SquirrelDesign):
    """Each equation works element by element, on PyTensor variables or NumPy draws. ``p`` holds the parameters."""

    equations = ("competition", "growth_rate", "effort", "harvest_rate", "reporting_rate", "expected_count")

    def competition(self, crop: Tensor, next_crop: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 2: b, per animal, between the seasons that have these crop scores."""
        return p.b0 - p.b1 * crop - p.b2 * next_crop

    def growth_rate(self, survivors: Tensor, b: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 2: Ricker's curve, as log(Z(n+1) / X(n)). A crash can pass the smallest float, and its log cannot."""
        return np.log(p.a) - b * survivors

    def effort(self, stock: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 8: f / m, the hunters' effort over the effort that takes half of the most possible."""
        return p.A * stock**p.s

    def harvest_rate(self, stock: Tensor, effort: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 5: Y / Z, the share of the stock that is taken. ``effort`` is f / m, and zero in a closed season."""
        return p.rho * effort / (1 + effort) / (1 + p.mu * stock)

    def reporting_rate(self, stock: Tensor, p: SimpleNamespace) -> Tensor:
        """The recorded harvest over the true one, before observation error."""
        return 1.0

    def expected_count(self, stock: Tensor, p: SimpleNamespace) -> Tensor:
        """A count before observation error, from the stock at the time of the census."""
        return stock

    # The year that they make.

    def hunt(self, stock: Tensor, multiple: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 10, as Y / Z. ``multiple`` scales the effort: it is a recorded effort, a rule's intensity, or zero."""
        return self.harvest_rate(stock, multiple * self.effort(stock, p), p)

    def next_log_stock(self, log_stock: Tensor, b: Tensor, multiple: Tensor, p: SimpleNamespace) -> Tensor:
        """Eq 9: the hunt, then the survivors' growth, without process error."""
        stock = np.exp(log_stock)
        spared = 1 - self.hunt(stock, multiple, p)
        return log_stock + np.log(spared) + self.growth_rate(spared * stock, b, p)

    def records(self, stock: Tensor, harvest: Tensor, p: SimpleNamespace) -> dict[str, Tensor]:
        """What a season's records are expected to show, by series."""
        counted = stock - harvest if self.options.census == "after-hunt" else stock
        return {"harvest": self.reporting_rate(stock, p) * harvest, "abundance": self.expected_count(counted, p)}

    def expected_observations(self, stock: Tensor, harvest: Tensor, p: SimpleNamespace) -> Tensor:
        """From the stock and the harvest of each observation's season."""
        records = self.records(stock, harvest, p)
        return maths.where(self.is_harvest, records["harvest"], records["abundance"])

    def floored_competition(self, crop: Tensor, next_crop: Tensor, p: SimpleNamespace) -> Tensor:
        """Crops richer than any on record leave b at its least recorded value, so that it is never negative."""
        return maths.maximum(self.competition(crop, next_crop, p), maths.maximum(p.least_b, 0.0))

    def equation_parameters(self, values: Tensor) -> SimpleNamespace:
        """``p``, from draws or from the PyMC model. Those of the hunt's parameters that a model lacks do nothing."""
        p = SimpleNamespace(s=0.0, A=0.0, rho=1.0, mu=0.0)
        vars(p).update({name: values[name] for name in self.equation_parameter_names if name in values})
        if "half_stock" in values and "A" not in values:
            p.A = values["half_stock"] ** -p.s
        pairs = self.seasons.crop_pairs if maths.is_symbolic(p.a) else self.seasons.crop_pairs[..., None]
        # The ones keep an axis for the pairs under an equation that ignores the crop.
        p.least_b = (self.competition(pairs[0], pairs[1], p) * np.ones_like(pairs[0])).min(axis=0)
        return p

    def build(self) -> "pm.Model":
        """The equations joined, with lognormal process error in the state-space form."""
        import pymc as pm

        from stockbayes.core.graphs import new_model, prepend, wall
        from stockbayes.core.initial_point import start_where_possible
        from stockbayes.squirrel.prior_graph import add_crop, add_parameters

        seasons = self.seasons
        with new_model(self, later_year=seasons.years[1:]) as graph:
            add_parameters(self, graph)
            p, crop, mean_crop = self.equation_parameters(graph), add_crop(self), seasons.recorded_crops.mean()
            # The joint prior of b0, b1 and b2 already has the wall of the paper's own equation.
            add_wall = pm.Deterministic if self.has_linear_competition else pm.Potential
            add_wall("competition_wall", wall(p.least_b >= 0))
            b = self.competition(crop[:-1], crop[1:], p) * np.ones(len(seasons.years) - 1)
            if len(seasons.missing_crop):
                # A recorded pair can only tie with the floor, and compiled gradients go wrong at a tie.
                b = maths.where(seasons.is_pair_recorded, b, self.floored_competition(crop[:-1], crop[1:], p))
            pm.Deterministic("b", b, dims="later_year")
            pm.Deterministic("b_mean", self.floored_competition(mean_crop, mean_crop, p))

            first = np.log(graph["stock_start"])
            log_stock = pm.Deterministic("log_stock", prepend(first, self._later_stocks(graph, first, p)), dims="year")
            stock = pm.Deterministic("stock", np.exp(log_stock), dims="year")
            pm.Deterministic("stock_final", stock[-1])
            rate = pm.Deterministic("harvest_rate", self.hunt(stock, seasons.hunting, p), dims="year")
            harvest = pm.Deterministic("harvest", rate * stock, dims="year")
            pm.Deterministic("survivors", (1 - rate) * stock, dims="year")

            expected = self.expected_observations(stock[self.steps], harvest[self.steps], p)
            expected = pm.Deterministic("y_expected", expected, dims="observation")
            sd = graph["sigma_obs"][self.series_index]
            values = pm.Data("values", self.values.astype(float), dims="observation")
            if self.options.errors == "normal":
                pm.Normal("y", expected, sd, observed=values, dims="observation")
            else:
                pm.LogNormal("y", np.log(expected), sd, observed=values, dims="observation")
        start_where_possible(graph, self.priors)
        return graph

    def _later_stocks(self, graph: "pm.Model", first: Tensor, p: SimpleNamespace) -> Tensor:
        """The log stock of every season after the first."""
        from stockbayes.core.graphs import markov_chain, through_years

        b, hunting = graph["b"], self.seasons.hunting[:-1]
        if not self.is_noisy:

            def step(state: Tensor, b: Tensor, multiple: Tensor) -> dict[str, Tensor]:
                return {"state": self.next_log_stock(state, b, multiple, p)}

            return through_years(step, {"state": first}, b=b, multiple=hunting)["state"]

        def mean(state: Tensor, b: Tensor, multiple: Tensor, *values: Tensor) -> Tensor:
            """A random variable may use only its own arguments, so the parameters are among them."""
            return self.next_log_stock(state, b, multiple, SimpleNamespace(**dict(zip(vars(p), values, strict=True))))

        second, sd = self.next_log_stock(first, b[0], hunting[0], p), graph["sigma_proc"] * np.ones(len(hunting))
        arguments = b[1:], hunting[1:], *vars(p).values()
        return markov_chain("later_log_stock", mean, second, sd, *arguments, dims="later_year")
