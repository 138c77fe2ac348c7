"""The unbounded coordinates that a sampler moves in, and the model's random variables as functions of them.

A change of variable is a named function that takes the ``Coordinates``, makes ``new`` ones, and ``set``s some of the
model's variables from them. It never touches the model. The variables that none sets keep PyMC's own transforms.

Before sampling, each Jacobian is compared with finite differences. A change that keeps inside a wall names a value just
beyond it (``rule_out``). If the model finds that value possible, perhaps after an edit, the change is set aside.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob import transformed_conditional_logp

from stockbayes.backend.symbolic import as_tensor, plain_function
from stockbayes.backend.terms import initial_values, log_density_of, observed_values
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Tensor
from stockbayes.priors.parameters import Priors
from stockbayes.priors.variables import as_variables

#: By name.
type Changes = Mapping[str, Callable[["Coordinates"], None]]


class _NotFreeError(Exception):
    """An edit has fixed or observed the variable that a change of variable was written for."""


class Coordinates:
    """With ``jacobian`` false, the density is that of the model's own variables, whose peak is the usual mode."""

    def __init__(self, graph: pm.Model, changes: Changes, jacobian: bool = True) -> None:
        if discrete := [variable.name for variable in graph.free_RVs if not variable.dtype.startswith("float")]:
            raise InputError(f"{discrete[0]} takes whole numbers, so it has no gradient. Use the sampler pymc or sir.")
        self.graph, self._initial = graph, initial_values(graph)
        #: Each coordinate by name. ``givens`` has what each random variable of the model stands for.
        self.variables: dict[str, Tensor] = {}
        self.givens = observed_values(graph)
        #: Numbers that a pilot run may retune, each with its first value.
        self.tunable: dict[Tensor, Array] = {}
        #: The changes that were made, and the variables that they set.
        self.names: list[str] = []
        self.changed: list[Tensor] = []
        self.changes_log_jacobian = pt.zeros((), "float64")
        #: For each wall that a change keeps inside, values of random variables just beyond it.
        self.beyond_walls: list[dict[Tensor, Tensor]] = []
        for name, change in changes.items():
            before = {
                key: copy(value) if isinstance(value, dict | list) else value for key, value in vars(self).items()
            }
            try:
                change(self)
                if len(self.changed) > len(before["changed"]):
                    self.names.append(name)
            except _NotFreeError:
                vars(self).update(before)
        self.new_names = list(self.variables)
        #: The other coordinates, as functions of the random variables.
        self.transformed = {each.name: _forward(graph, each) for each in graph.free_RVs if each not in self.givens}
        self._to_unbounded = plain_function(list(self.transformed.values()), graph.free_RVs, observed_values(graph))
        self._log_jacobians = [self.changes_log_jacobian]
        for name, start in self._unbounded({}).items():
            variable, coordinate = graph[name], self.new(name, start.shape)
            value, transform = graph.rvs_to_values[variable], graph.rvs_to_transforms[variable]
            self.givens[value] = coordinate
            self.givens[variable] = transform.backward(value, *variable.owner.inputs) if transform else value
            if transform and jacobian:
                self._log_jacobians.append(transform.log_jac_det(value, *variable.owner.inputs))
        #: PyMC's own log density, with the Jacobians of its own transforms; and that plus the changes' Jacobian.
        self.pymc_log_density = self._pymc_log_density(jacobian)
        self.log_density = self.pymc_log_density + self.changes_log_jacobian
        ends = np.cumsum([0, *(math.prod(each.type.shape) for each in self.variables.values())]).tolist()
        self.slices = dict(zip(self.variables, map(slice, ends, ends[1:]), strict=True))
        self.size: int = ends[-1]

    def __getitem__(self, name: str) -> Tensor:
        return self.graph[name]

    def new(self, name: str, shape: Sequence[int] = ()) -> Tensor:
        """A chain starts it near zero, unless the family's ``starting_values`` has its name."""
        self.variables[name] = pt.tensor(name, dtype="float64", shape=tuple(shape))
        return self.variables[name]

    def tuned(self, name: str, first_value: Array) -> Tensor:
        """A number that the family's ``tuned_data`` may replace after a pilot run."""
        variable = pt.tensor(name, dtype="float64", shape=np.shape(first_value))
        self.tunable[variable] = np.asarray(first_value, dtype=float)
        return variable

    def set(self, name: str, value: Tensor, log_jacobian: Tensor = 0.0) -> None:
        """``log_jacobian`` is summed, and may leave out a constant. ``value`` must reach all that is possible."""
        if (variable := self.graph.named_vars.get(name)) not in self.graph.free_RVs:
            raise _NotFreeError(name)
        self.givens[variable] = value
        self.changed.append(variable)
        self.changes_log_jacobian += pt.sum(log_jacobian)

    def set_parameter(self, priors: Priors, name: str, value: Tensor, log_jacobian: Tensor = 0.0) -> None:
        """The same for a parameter of ``add_parameter``. Its fixed elements are ignored."""
        for variable, (own, log_slope) in as_variables(priors, name, value).items():
            self.set(variable, own, log_slope)
        self.changes_log_jacobian += pt.sum(log_jacobian)

    def rule_out(self, priors: Priors, name: str, value: Tensor) -> None:
        """Name a value just beyond the change's reach. The change is set aside if the model finds that possible."""
        beyond = as_variables(priors, name, pt.as_tensor(value, dtype="float64"))
        self.beyond_walls.append({self.graph[variable]: own for variable, (own, _) in beyond.items()})

    def _pymc_log_density(self, jacobian: bool) -> Tensor:
        """As ``pm.Model.logp``, but a changed variable is given on its natural scale."""
        graph, natural = self.graph, {each: each.type() for each in self.changed}
        self.givens |= {stand_in: each for each, stand_in in natural.items()}
        terms = transformed_conditional_logp(
            graph.basic_RVs,
            rvs_to_values=graph.rvs_to_values | natural,
            rvs_to_transforms=graph.rvs_to_transforms | dict.fromkeys(natural),
            jacobian=jacobian,
        )
        return _total([*terms, *graph.potentials])

    def log_density_as_written(self) -> Tensor:
        """``log_density`` from the model's graph as it stands, whose parts the changes share. PyMC rewrites its own."""
        variables = (*self.graph.basic_RVs, *self.graph.potentials)
        return _total([*(log_density_of(self.graph, each) for each in variables), *self._log_jacobians])

    def _unbounded(self, values: Mapping[str, Any]) -> dict[str, Array]:
        given = {each: values.get(each.name, self._initial[each.name]) for each in self.graph.free_RVs}
        return dict(zip(self.transformed, self._to_unbounded(given), strict=True))

    def position(self, values: Mapping[str, Any]) -> Array:
        """The vector for given values of random variables or new coordinates. The others take their initial values."""
        known = {name: values.get(name, 0.0) for name in self.new_names} | self._unbounded(values)
        parts = [np.broadcast_to(known[name], each.type.shape).ravel() for name, each in self.variables.items()]
        return np.concatenate(parts, dtype=float)

    def split(self, positions: Array) -> dict[Tensor, Array]:
        """Each coordinate's draws, from rows of positions."""
        return {
            each: positions[:, self.slices[name]].reshape(len(positions), *each.type.shape)
            for name, each in self.variables.items()
        }


def _forward(graph: pm.Model, variable: Tensor) -> Tensor:
    transform = graph.rvs_to_transforms[variable]
    return transform.forward(variable, *variable.owner.inputs) if transform else variable


def _total(terms: Sequence[Tensor]) -> Tensor:
    return pt.stack([as_tensor(each).sum().astype("float64") for each in terms]).sum()
