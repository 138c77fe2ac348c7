"""The base of a new family that is given by its parameters, its first state and its yearly step."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stockbayes.core import maths
from stockbayes.core.errors import InputError
from stockbayes.core.quantities import Quantity
from stockbayes.core.types import Draws, Tensor
from stockbayes.exports import lazy_method
from stockbayes.production.design import StockDesign
from stockbayes.production.options import SurplusOptions, SurplusScenario
from stockbayes.samplers.settings import EXACT_REJECTION, GRID, NUTS, PYMC, REJECTION, SIR

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.advice.projection import Projection


class StockModel(StockDesign):
    """A population with known catches, whose state ``stock`` is seen by surveys as in the production models.

    ``start`` and ``step`` are written in PyTensor, for one draw. Their argument has the parameters by name.
    """

    citation = ""
    Options = SurplusOptions
    samplers = (NUTS, REJECTION, EXACT_REJECTION, SIR, GRID, PYMC)
    main_quantities: ClassVar[Sequence[str]] = ("stock_final",)
    main_trajectories: ClassVar[Sequence[str]] = ("stock",)
    constraints = ("survival",)
    impossible_hint = "The catches drive the stock extinct: widen the priors, and check the catch's units."
    #: The names of standard normal numbers that ``step`` is given afresh each year.
    shocks: ClassVar[Sequence[str]] = ()
    simulator = lazy_method("stockbayes.production.simulator:OwnStockSimulator")

    @abstractmethod
    def start(self, now: Mapping[str, Tensor]) -> Mapping[str, Tensor]:
        """The states at the start of the first year, by name. Each is a number or a vector."""

    @abstractmethod
    def step(self, now: Mapping[str, Tensor]) -> Mapping[str, Tensor]:
        """Next year's states. ``now`` also has this year's states, its ``catch`` and its ``shocks``."""

    def _next(self, now: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """A stock that has died out stays so."""
        states = dict(self.step(now))
        return states | {"stock": maths.where(now["stock"] > 0, maths.maximum(states["stock"], 0), 0)}

    def build(self) -> "pm.Model":
        import pymc as pm

        from stockbayes.core.graphs import new_model, prepend, through_years, wall
        from stockbayes.core.initial_point import start_where_possible
        from stockbayes.priors.graph import add_parameter
        from stockbayes.production.equations import log_stock_at_surveys, observe_surveys

        with new_model(self, catch_year=self.coords["year"][:-1]) as graph:
            parameters = {name: add_parameter(self.priors, name) for name in self.priors.parameters}
            yearly = {name: pm.Normal(name, dims="catch_year") for name in self.shocks}
            yearly["catch"] = pm.Data("catch", self.catch, dims="catch_year")
            if "stock" not in (first := self.start(parameters)):
                raise InputError(f"{type(self).__name__}.start must give a state named stock, which the surveys see.")
            later = through_years(lambda **now: self._next(parameters | now), first, **yearly)
            if later.keys() != first.keys():
                raise InputError(f"{type(self).__name__}.step must give the states that start gives, and no others.")
            for name, values in later.items():
                dims = ("year", *(f"{name}_{axis}" for axis in range(1, values.ndim)))
                for axis, dim in enumerate(dims[1:], start=1):
                    graph.add_coord(dim, length=values.shape[axis])
                pm.Deterministic(name, prepend(first[name], values), dims=dims)
            pm.Deterministic("stock_final", graph["stock"][-2])
            pm.Potential("survival", wall(graph["stock"].min() > 0))
            observe_surveys(self, log_stock_at_surveys(self, graph["stock"]))
        start_where_possible(graph, self.priors, raising=("K",))
        return graph

    def outputs(self) -> list[Quantity]:
        described: dict[str, dict[str, Any]] = {name: {"reported": False, "latent": True} for name in self.shocks}
        described["stock"] = {"unit": self.unit}
        described["stock_final"] = {"unit": self.unit, "description": f"stock at the start of {self.final_year}"}
        return [replace(each, **described.get(each.name, {})) for each in super().outputs()]

    @cached_property
    def state_names(self) -> list[str]:
        return list(self.start({name: self.pymc[name] for name in self.priors.parameters}))

    @cached_property
    def next_of_draws(self) -> Any:
        from stockbayes.backend.functions import over_draws

        return over_draws(self._next)

    def project(self, draws: Draws, scenario: SurplusScenario, rng: np.random.Generator) -> "Projection":
        """From the start of the year after the last catch. A catch takes at most the stock."""
        from stockbayes.advice.projection import Projection

        parameters, size = {name: draws[name] for name in self.priors.parameters}, len(draws["stock"])
        years = [{name: draws[name][:, -1] for name in self.state_names}]
        catch = np.full((size, scenario.horizon + 1), np.nan)
        for at in range(scenario.horizon):
            catch[:, at] = np.minimum(scenario.intended_catch(at, years[-1]["stock"]), years[-1]["stock"])
            shocks = {name: rng.standard_normal(size) for name in self.shocks}
            years.append(self.next_of_draws(parameters | years[-1] | shocks | {"catch": catch[:, at]}))
        values = {
            name: np.column_stack([year[name] for year in years]) for name, last in years[0].items() if last.ndim == 1
        }
        return Projection(
            self.final_year + 1, values | {"catch": catch}, "stock", draws["stock"].max(axis=1), float(self.catch[-1])
        )

    def fit_cautions(self, fit: Any) -> list[str]:
        from stockbayes.report.misfit import misfit_cautions

        return misfit_cautions(fit)
