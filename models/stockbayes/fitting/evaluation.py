"""A model's PyMC graph as functions of draws: outputs, likelihoods, predictions and draws from the prior."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from stockbayes.backend.functions import Functions, plain_values
from stockbayes.backend.symbolic import needed_for
from stockbayes.backend.terms import drawn_together, log_density_of, observed_values, typical_value, within_transforms
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, brief
from stockbayes.core.types import Array, Draws, Tensor


class GraphFunctions:
    """``labels`` names, for each variable that holds observations, the row that each of its elements is."""

    def __init__(self, model: Definition, labels: Mapping[str, Sequence[str]]) -> None:
        self.model, self.graph = model, (graph := model.pymc)
        rows = pd.Index(model.observations["label"])
        self._columns = {graph[name]: rows.get_indexer(own) for name, own in labels.items()}
        self._givens = observed_values(graph)
        self._functions: dict[tuple[Tensor, ...], Functions] = {}
        self._answerable: set[tuple[object, ...]] = set()
        # A parameter with a potential for its prior is computed from the states, like an output.
        named = [name for name in model.sampled_names() if name in graph and f"{name}_prior" not in graph]
        self._random = [
            each for each in dict.fromkeys([*map(graph.__getitem__, named), *graph.free_RVs]) if self._behind([each])
        ]
        self._data = {each: each.get_value() for each in graph.data_vars if hasattr(each, "get_value")}

    def _behind(self, outputs: Sequence[Tensor], given: Sequence[Tensor] = ()) -> list[Tensor]:
        """The free random variables that the outputs rest on directly, apart from those given."""
        free = [each for each in self.graph.free_RVs if each not in given]
        stops = dict.fromkeys([*free, *self._givens], pt.constant(0))
        return [each for each in needed_for(outputs, set(given), stops) if each in free]

    def __call__(self, outputs: Sequence[Tensor], draws: Draws, rng: np.random.Generator | None = None) -> list[Array]:
        """With a generator, any random variable that ``draws`` lacks is drawn. Draws may also replace ``pm.Data``."""
        changed = [
            each for each, value in self._data.items() if each.name in draws and (draws[each.name] != value).any()
        ]
        inputs = (*(each for each in self._random if each.name in draws), *changed)
        if rng is None and (key := (inputs, *outputs)) not in self._answerable:
            if missing := self._behind(outputs, inputs):
                raise InputError(
                    f"There are no draws of the random variable {missing[0].name}. Use the sampler nuts or sir."
                )
            self._answerable.add(key)
        values = {each: draws[each.name] for each in inputs}
        functions = self._functions_of({each: own.shape[1:] for each, own in values.items()})
        return functions(outputs, values, len(next(iter(draws.values()))), rng)

    def _functions_of(self, shapes: Mapping[Tensor, tuple[int, ...]]) -> Functions:
        if (inputs := tuple(shapes)) not in self._functions:
            self._functions[inputs] = Functions(shapes, self._givens, self.model.needs_stabilising)
        return self._functions[inputs]

    @property
    def faults(self) -> list[str]:
        """Why PyTensor did some of the engine's work, if it did, in words that follow "the engine"."""
        return [fault for functions in self._functions.values() for fault in functions.faults]

    def named(self, names: Sequence[str], draws: Draws, rng: np.random.Generator | None = None) -> Draws:
        if absent := [name for name in names if name not in self.graph]:
            raise InputError(f"The PyMC model has no variable named {absent[0]}. Add it with pm.Deterministic.")
        return dict(zip(names, self([self.graph[name] for name in names], draws, rng), strict=True))

    def with_latent(self, draws: Draws, size: int, rng: np.random.Generator) -> Draws:
        """Draws of the parameters, with draws of the states and other random variables that follow from them."""
        hidden = self._behind([each for each in self._random if each not in self.graph.free_RVs])
        names = [each.name for each in self._random if each.name not in draws and each not in hidden]
        try:
            return draws | (self.named(names, draws or {"": np.empty(size)}, rng) if names else {})
        except NotImplementedError as error:
            raise InputError(
                f"This model's prior cannot be drawn from ({brief(error)}). Use the sampler nuts."
            ) from None

    def term(self, variable: Tensor) -> Tensor:
        return log_density_of(self.graph, variable)

    def _by_observation(self, variables: Iterable[Tensor], found: Sequence[Array], draws: Draws) -> Array:
        table = np.full((len(next(iter(draws.values()))), len(self.model.observations)), np.nan)
        for variable, values in zip(variables, found, strict=True):
            columns = self._columns[variable]
            table[:, columns[columns >= 0]] = values.reshape(len(table), len(columns), -1).sum(axis=2)[:, columns >= 0]
        return table

    def log_likelihood(self, draws: Draws) -> Array:
        return self._by_observation(self._columns, self(list(map(self.term, self._columns)), draws), draws)

    @cached_property
    def _single(self) -> list[Tensor]:
        """The observed variables whose observations are single numbers."""
        has_value = np.append(self.model.observations["value"].notna(), False)
        return [each for each, columns in self._columns.items() if has_value[columns].any()]

    @cached_property
    def _centres(self) -> dict[Tensor, Tensor]:
        named = self.graph.named_vars
        return {
            each: named[key] if (key := f"{each.name}_expected") in named else typical_value(self.graph, each)
            for each in self._single
        }

    def expected(self, draws: Draws) -> Array:
        """The variable ``NAME_expected`` if there is one, and otherwise PyMC's typical value, usually the mean."""
        is_stated = all(f"{each.name}_expected" in self.graph for each in self._centres)
        # A typical value may take its shape from a random variable, as a mixture's does from its components.
        found = self(list(self._centres.values()), draws, None if is_stated else np.random.default_rng(0))
        return self._by_observation(self._centres, found, draws)

    @cached_property
    def replicates(self) -> dict[Tensor, Tensor]:
        """A twin of each observed variable, which is drawn where the variable itself stands for its data."""
        return {each: each.owner.clone().outputs[each.index] for each in self.graph.observed_RVs}

    def replicated(self, variables: Sequence[Tensor], draws: Draws, rng: np.random.Generator) -> list[Array]:
        """New values of observed variables. They are NaN for one that has a density and no way to draw from it."""
        try:
            return self([self.replicates[each] for each in variables], draws, rng)
        except NotImplementedError:
            if len(variables) > 1:
                return [self.replicated([each], draws, rng)[0] for each in variables]
        return [np.full((len(next(iter(draws.values()))), *self.data_of(variables[0]).shape), np.nan)]

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return self._by_observation(self._single, self.replicated(self._single, draws, rng), draws)

    def _sum(self, variables: Sequence[Tensor]) -> Tensor:
        return sum((self.term(each).sum() for each in dict.fromkeys(variables)), pt.zeros((), "float64"))

    @cached_property
    def _constraints(self) -> list[Tensor]:
        return [self.graph[name] for name in self.model.constraints if name in self.graph]

    @cached_property
    def log_weights(self) -> dict[str, Tensor]:
        everything = [*self.graph.observed_RVs, *self.graph.potentials, *self._constraints]
        own = [each for each in self.graph.free_RVs if each.name in self.model.added]
        if parts := [each.name for each in own if len(drawn_together(self.graph, each)) > 1]:
            raise InputError(f"{parts[0]} has no prior apart from the data. Use the sampler nuts.")
        ranges = within_transforms(self.graph, own)
        return {"likelihood": self._sum(everything) + ranges, "constraints": self._sum(self._constraints) + ranges}

    @cached_property
    def _all_terms(self) -> list[Tensor]:
        return list(map(self.term, dict.fromkeys([*self.graph.basic_RVs, *self.graph.potentials])))

    def log_densities(self, draws: Draws) -> Array:
        """The model's whole log density, at draws of each free random variable."""
        return np.sum([each.reshape(len(each), -1).sum(axis=1) for each in self(self._all_terms, draws)], axis=0)

    def log_weight(self, kind: str, draws: Draws) -> Array:
        (total,) = self([self.log_weights[kind]], draws)
        return np.where(np.isnan(total), -np.inf, total)

    def log_density(self, draw: Mapping[str, Array]) -> float:
        """The model's whole log density at one draw, from the plain graph."""
        values = {each: np.asarray(draw[each.name]) for each in self.graph.free_RVs}
        functions = self._functions_of({each: own.shape for each, own in values.items()})
        return float(sum(each.sum() for each in functions.plain(self._all_terms, values)))

    def data_of(self, variable: Tensor) -> Array:
        """An observed variable's data, or the value of a variable that is fixed."""
        return plain_values([variable], {}, self._givens)[0]

    def is_fixed(self, variable: Tensor) -> bool:
        return not self._behind([variable])
