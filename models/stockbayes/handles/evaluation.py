"""A model's PyMC graph as functions of draws: outputs, likelihoods, predictions and draws from the prior."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point

from stockbayes.backend.functions import Functions, plain_values
from stockbayes.backend.terms import log_density_of, observed_values
from stockbayes.backend.walk import in_order
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws, Tensor


class Evaluation:
    """``labels`` names, for each variable that holds observations, the row that each of its elements is."""

    def __init__(self, model: Definition, labels: Mapping[str, Sequence[str]]) -> None:
        self.model, self.graph = model, (graph := model.pymc)
        rows = pd.Index(model.observations["label"])
        self._columns = {graph[name]: rows.get_indexer(own) for name, own in labels.items()}
        self._givens = observed_values(graph)
        self._functions: dict[tuple[Tensor, ...], Functions] = {}
        #: Why the back end is not in use, if it is not.
        self.notes: list[str] = []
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
        return [each for each in in_order(outputs, set(given), stops) if each in free]

    def __call__(self, outputs: Sequence[Tensor], draws: Draws, rng: np.random.Generator | None = None) -> list[Array]:
        """With a generator, any random variable that ``draws`` lacks is drawn. Draws may also replace ``pm.Data``."""
        changed = [
            each for each, value in self._data.items() if each.name in draws and (draws[each.name] != value).any()
        ]
        inputs = (*(each for each in self._random if each.name in draws), *changed)
        if inputs not in self._functions:
            self._functions[inputs] = Functions({each: draws[each.name].shape[1:] for each in inputs}, self._givens)
        functions = self._functions[inputs]
        is_new = rng is None and not functions.has(outputs)
        if is_new and (missing := self._behind(outputs, inputs)):
            raise InputError(
                f"There are no draws of the random variable {missing[0].name}. Use the sampler nuts or sir."
            )
        values = {each: draws[each.name] for each in inputs}
        results = functions(outputs, values, size := len(next(iter(draws.values()))), rng)
        if is_new and size and not self._agree(outputs, values, results):
            self.notes = ["Its outputs were computed by PyTensor's compiler, as stockbayes's own back end gave others."]
            functions.uses_tape = False
            return functions(outputs, values, size)
        return results

    def _agree(self, outputs: Sequence[Tensor], values: Mapping[Tensor, Array], results: list[Array]) -> bool:
        """Whether the first draw's results are the plain graph's, wherever that gives a number."""
        first = {each: np.asarray(own[0], dtype=each.dtype) for each, own in values.items()}
        for plain, found in zip(plain_values(outputs, first, self._givens), results, strict=True):
            finite = np.isfinite(plain)
            if not np.allclose(found[0][finite], plain[finite], 1e-6, 1e-9 * np.abs(plain[finite]).max(initial=1)):
                return False
        return True

    def named(self, names: Sequence[str], draws: Draws, rng: np.random.Generator | None = None) -> Draws:
        if absent := [name for name in names if name not in self.graph]:
            raise InputError(f"The PyMC model has no variable named {absent[0]}. Add it with pm.Deterministic.")
        return dict(zip(names, self([self.graph[name] for name in names], draws, rng), strict=True))

    def with_latent(self, draws: Draws, size: int, rng: np.random.Generator) -> Draws:
        """Draws of the parameters, with draws of the states and other random variables that follow from them."""
        hidden = self._behind([each for each in self._random if each not in self.graph.free_RVs])
        names = [each.name for each in self._random if each.name not in draws and each not in hidden]
        return draws | (self.named(names, draws or {"": np.empty(size)}, rng) if names else {})

    def term(self, variable: Tensor) -> Tensor:
        return log_density_of(self.graph, variable)

    def _by_observation(
        self, parts: Mapping[Tensor, Tensor], draws: Draws, rng: np.random.Generator | None = None
    ) -> Array:
        table = np.full((len(next(iter(draws.values()))), len(self.model.observations)), np.nan)
        for variable, values in zip(parts, self(list(parts.values()), draws, rng), strict=True):
            columns = self._columns[variable]
            table[:, columns[columns >= 0]] = values.reshape(len(table), len(columns), -1).sum(axis=2)[:, columns >= 0]
        return table

    def log_likelihood(self, draws: Draws) -> Array:
        return self._by_observation({each: self.term(each) for each in self._columns}, draws)

    @cached_property
    def _single(self) -> list[Tensor]:
        """The observed variables whose observations are single numbers."""
        has_value = np.append(self.model.observations["value"].notna(), False)
        return [each for each, columns in self._columns.items() if has_value[columns].any()]

    @cached_property
    def _centres(self) -> dict[Tensor, Tensor]:
        named = self.graph.named_vars
        return {
            each: named[key] if (key := f"{each.name}_expected") in named else support_point(each)
            for each in self._single
        }

    def expected(self, draws: Draws) -> Array:
        """The variable ``NAME_expected`` if there is one, and otherwise PyMC's typical value, usually the mean."""
        return self._by_observation(self._centres, draws)

    @cached_property
    def replicates(self) -> dict[Tensor, Tensor]:
        """A twin of each observed variable, which is drawn where the variable itself stands for its data."""
        return {each: each.owner.clone().outputs[each.index] for each in self.graph.observed_RVs}

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return self._by_observation({each: self.replicates[each] for each in self._single}, draws, rng)

    def _sum(self, variables: Sequence[Tensor]) -> Tensor:
        return sum((self.term(each).sum() for each in dict.fromkeys(variables)), pt.zeros((), "float64"))

    @cached_property
    def _constraints(self) -> list[Tensor]:
        return [self.graph[name] for name in self.model.constraints if name in self.graph]

    @cached_property
    def log_weights(self) -> dict[str, Tensor]:
        everything = [*self.graph.observed_RVs, *self.graph.potentials, *self._constraints]
        return {"likelihood": self._sum(everything), "constraints": self._sum(self._constraints)}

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
        return float(sum(each.sum() for each in plain_values(self._all_terms, values, self._givens)))

    def data_of(self, variable: Tensor) -> Array:
        """An observed variable's data, or the value of a variable that is fixed."""
        return plain_values([variable], {}, self._givens)[0]

    def is_fixed(self, variable: Tensor) -> bool:
        return not self._behind([variable])
