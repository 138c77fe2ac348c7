"""The base of a new family that is given by its parameters, its first state and its yearly step."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stockbayes.core import maths
from stockbayes.core.errors import InputError
from stockbayes.core.landmarks import Landmarks
from stockbayes.core.quantities import Quantity
from stockbayes.core.types import Array, Draws, Tensor, Values
from stockbayes.samplers.settings import EXACT_REJECTION, GRID, NUTS, PYMC, REJECTION, SIR
from stockbayes.stock_model.catchability import Survey
from stockbayes.stock_model.equilibrium import msy_outputs, msy_points
from stockbayes.stock_model.observation import observe_surveys, stock_at
from stockbayes.stock_model.options import StockOptions, StockScenario
from stockbayes.stock_model.simulator import StockModelSimulator
from stockbayes.stock_model.surveyed import SurveyedStock

if TYPE_CHECKING:
    import pymc as pm


class StockModel(SurveyedStock):
    """A population with known catches, whose state ``stock`` is seen by surveys as in the production models.

    ``start`` and ``step`` are written in PyTensor, for one draw. Their argument has the parameters by name.
    MSY, Bmsy and Fmsy are those of ``step``'s own equilibrium, with no shocks.

    A state may be a vector, and ``expected_index`` and ``expected_abundance`` may be replaced. F is the catch over the
    stock at the start of the year. ``msy``, ``bmsy``, ``fmsy`` and ``unfished_stock`` are worked out after sampling, in
    a second or so, or about a minute if the engine is off. They are not variables of the PyMC model, and do not enter
    the verdict on convergence.

    Up to 1% of the draws may have no equilibrium, or a steady catch with no single peak. They get the lowest Fmsy and
    the relatively highest Bmsy of the rest, with a caution. If more do, or your model already uses one of those names,
    the fit has no MSY and says why. Its status is then measured against its largest past size.
    """

    citation = ""
    Options = StockOptions
    samplers = (NUTS, REJECTION, EXACT_REJECTION, SIR, GRID, PYMC)
    main_quantities: ClassVar[Sequence[str]] = ("stock_final",)
    main_trajectories: ClassVar[Sequence[str]] = ("stock",)
    constraints = ("survival",)
    impossible_hint = "The catches drive the stock extinct: widen the priors, and check the catch's units."
    #: The names of standard normal numbers that ``step`` is given afresh each year.
    shocks: ClassVar[Sequence[str]] = ()
    equations = ("expected_index", "expected_abundance")

    @abstractmethod
    def start(self, now: Mapping[str, Tensor]) -> Mapping[str, Tensor]:
        """The states at the start of the first year, by name. Each is a number or a vector."""

    @abstractmethod
    def step(self, now: Mapping[str, Tensor]) -> Mapping[str, Tensor]:
        """Next year's states. ``now`` also has this year's states, its ``catch`` and its ``shocks``."""

    def expected_index(self, stock: Tensor, survey: Survey, values: Values) -> Tensor:
        """q B. Write a replacement for PyTensor and NumPy alike, element by element."""
        return values["q"] * stock

    def expected_abundance(self, stock: Tensor, survey: Survey, values: Values) -> Tensor:
        """The stock itself."""
        return stock

    def _next(self, now: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """A stock that has died out stays so."""
        states = dict(self.step(now))
        return states | {"stock": maths.where(now["stock"] > 0, maths.maximum(states["stock"], 0), 0)}

    def build(self) -> "pm.Model":
        import pymc as pm

        from stockbayes.core.graphs import new_model, prepend, through_years, wall
        from stockbayes.core.initial_point import start_where_possible
        from stockbayes.priors.graph import add_parameter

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
            observe_surveys(self, stock_at(graph["stock"], self.survey_step, self.survey_time))
        start_where_possible(graph, self.priors, raising=("K",))
        return graph

    def outputs(self) -> list[Quantity]:
        described: dict[str, dict[str, Any]] = {name: {"reported": False, "latent": True} for name in self.shocks}
        described["stock"] = {"unit": self.unit}
        described["stock_final"] = {"unit": self.unit, "description": f"stock at the start of {self.final_year}"}
        return [replace(each, **described.get(each.name, {})) for each in super().outputs()]

    def landmarks(self) -> Landmarks:
        # A user's K need not be a capacity, so the step's own equilibrium is taken.
        return replace(super().landmarks(), capacity="unfished_stock", headlines=("stock_final",), states=self.shocks)

    def standardised_errors(self, draws: Draws) -> Draws:
        return {name: draws[name] for name in self.shocks}

    @cached_property
    def state_names(self) -> list[str]:
        return list(self.start({name: self.pymc[name] for name in self.priors.parameters}))

    @cached_property
    def next_of_draws(self) -> Any:
        from stockbayes.backend.functions import over_draws

        return over_draws(self._next)

    def later_outputs(self, draws: Draws) -> dict[Quantity, Array]:
        described = list(self.msy_quantities().values())
        described.append(Quantity("unfished_stock", "stock at equilibrium with no catch", self.unit))
        described.append(Quantity("lacks_msy", "1 for a draw with no MSY of its own", reported=False))
        if taken := [each.name for each in described if each.name in self.quantities]:
            raise InputError(f"No MSY is worked out, since the model has a {taken[0]} of its own.")
        rows, largest = np.arange(len(draws["stock"])), draws["stock"].argmax(axis=1)
        fixed = {name: draws[name] for name in self.priors.parameters} | dict.fromkeys(self.shocks, 0.0 * rows)
        states = {name: draws[name][rows, largest] for name in self.state_names}
        found = msy_points(self.next_of_draws, fixed, states)
        found |= msy_outputs(draws["stock"], self.catch / draws["stock"][:, :-1], found["bmsy"], found["fmsy"])
        return {each: found[each.name] for each in described}

    def has_msy(self, draws: Draws) -> bool:
        return "unfished_stock" in draws and "unfished_stock" not in self.quantities

    def simulator(self, draws: Draws, scenario: StockScenario) -> StockModelSimulator:
        return StockModelSimulator(self, draws, scenario)

    def status(self, fit: Any) -> list[str]:
        from stockbayes.stock_model.status import msy_sentences, stock_sentence

        return [f"{stock_sentence(self, fit)}.", *msy_sentences(self, fit)] if self.has_msy(fit.draws) else []

    def report_sections(self, fit: Any) -> list[Any]:
        from stockbayes.stock_model.kobe import msy_sections

        return msy_sections(fit) if self.has_msy(fit.draws) else []

    def fit_cautions(self, fit: Any) -> list[str]:
        from stockbayes.checks.support import misfit_cautions

        cautions = misfit_cautions(fit)
        if self.has_msy(fit.draws) and (lacking := int(fit["lacks_msy"].sum())):
            cautions.append(f"In {lacking} of the draws there is no MSY. The most cautious of the others stand in.")
        return cautions
