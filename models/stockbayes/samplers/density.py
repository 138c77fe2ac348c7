"""A PyMC model's log density and gradient as a function of one unconstrained vector."""

import math
import threading
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_pymc
from pytensor.graph import rewrite_graph

from stockbayes.backend.coordinates import Changes, Coordinates
from stockbayes.backend.functions import Functions, plain_values
from stockbayes.backend.program import Program, Workspace, slopes_at
from stockbayes.backend.tape import UnsupportedGraphError
from stockbayes.backend.terms import log_density_of, observed_values
from stockbayes.backend.walk import objects
from stockbayes.core.progress import Progress
from stockbayes.core.types import Array, Draws, Tensor

#: In order of preference.
ENGINES = ("stockbayes's own back end", "PyTensor's compiler", "PyTensor's slow interpreter")


@dataclass(frozen=True)
class Whitening:
    """The change of variables x = centre + factor @ z, with ``factor`` lower triangular."""

    centre: Array
    factor: Array

    def to_position(self, whitened: Array) -> Array:
        return self.centre + whitened @ self.factor.T

    def to_whitened(self, position: Array) -> Array:
        return np.linalg.solve(self.factor, (position - self.centre).T).T


class Density:
    """The log density of a ``pm.Model``, with the data that the model holds now.

    Parameters
    ----------
    keep
        Names of deterministics that ``values`` should return beside the free random variables.
    jacobian
        False gives the density of the constrained values, whose peak is the usual posterior mode.
    changes
        Changes of variable, by name.
    """

    def __init__(
        self,
        model: pm.Model,
        keep: Collection[str] = (),
        jacobian: bool = True,
        progress: Progress | None = None,
        changes: Changes | None = None,
    ) -> None:
        self.model, self.progress = model, progress or Progress()
        self.coordinates = coordinates = Coordinates(model, changes or {}, jacobian)
        self.size, self.slices, self.position = coordinates.size, coordinates.slices, coordinates.position
        self._kept = [*model.free_RVs, *(variable for variable in model.deterministics if variable.name in keep)]
        terms = [log_density_of(model, variable).sum() for variable in (*model.basic_RVs, *model.potentials)]
        self._log_density = pt.stack(terms).sum()
        self._total = self._log_density + coordinates.log_jacobian
        self._tuned = dict(coordinates.tunable)
        #: Which of ``ENGINES`` is in use, and why it is not the first.
        self.engine = 0
        self.notes: list[str] = []
        self._prepare()

    @property
    def layout(self) -> object:
        """Equal for two densities whose positions mean the same, place by place."""
        return self.coordinates.names, self.slices

    def _prepare(self) -> None:
        shapes = {each: each.type.shape for each in self.coordinates.variables.values()}
        self._functions = Functions(
            shapes | {each: v.shape for each, v in self._tuned.items()}, self.coordinates.givens
        )
        self._functions.uses_tape = self.engine == 0
        if self.engine:
            self.progress.stage("Compiling the model")
            self._compiled = self._compile()
            return
        inputs = [node for nodes in self._functions.inputs.values() for node in nodes.flat]
        try:
            self._program = Program([objects(self._functions.walk([self._total])[0]).item()], inputs)
            if len(self._program.inputs) > len(inputs):
                raise UnsupportedGraphError("it has a random variable that is not one of the model's")
        except UnsupportedGraphError as error:
            self.fall_back(f"cannot take this model, since {error}")

    def fall_back(self, reason: str) -> None:
        """Go on with the next engine, and say why."""
        self.notes.append(f"This fit ran on {ENGINES[self.engine + 1]}, as {ENGINES[self.engine]} {reason}.")
        self.engine += 1
        self._prepare()

    def _compile(self) -> Callable[[Array], tuple[Any, Array]]:
        inputs, outputs = self._functions.plain_graph([self._total])
        (total,) = rewrite_graph(outputs, include=["canonicalize", "stabilize"], clone=False)
        slopes = pt.grad(total, inputs[: len(self.slices)], disconnected_inputs="ignore")
        function = compile_pymc(
            inputs,
            [total, pt.concatenate([each.ravel() for each in slopes])],
            mode=None if self.engine == 1 else "FAST_COMPILE",
            on_unused_input="ignore",
        )
        lock = threading.Lock()

        def evaluate(position: Array) -> tuple[Any, Array]:
            with lock, np.errstate(all="ignore"):
                return function(*(values[0] for values in self._inputs(position[None]).values()))

        return evaluate

    def _inputs(self, positions: Array) -> dict[Tensor, Array]:
        tuned = {each: np.broadcast_to(v, (len(positions), *v.shape)) for each, v in self._tuned.items()}
        return self.coordinates.split(positions) | tuned

    def set_data(self, values: Mapping[str, Array]) -> None:
        """Give tuned numbers, or ``pm.Data``, new values of the same shape, in this density alone."""
        known = {each.name: each for each in self._tuned}
        named = {**self.model.named_vars, **known}
        self._tuned |= {
            named[name]: np.array(value, named[name].dtype) for name, value in values.items() if name in named
        }
        if len(self._tuned) > len(known):
            self._prepare()

    def workspace(self, whitening: Whitening | None = None) -> Workspace:
        """What one thread gives the back end's ``density``. Keep it for as long as its ``table`` is in use."""
        space = self._program.workspace(self.size, **(vars(whitening) if whitening else {}))
        tuned = np.concatenate([np.empty(0), *map(np.ravel, self._tuned.values())])
        space["values"][self.size : self.size + len(tuned)] = tuned[:, None]
        return space

    def __call__(self, position: Array) -> tuple[float, Array]:
        """The log density and its gradient; minus infinity and zeros where either is not finite."""
        values, gradients = self.at_each(np.asarray(position)[None])
        return float(values[0]), gradients[0]

    def at_each(self, positions: Array) -> tuple[Array, Array]:
        """The same for each row of ``positions``."""
        positions = np.ascontiguousarray(positions, dtype=float)
        if positions.shape[1:] != (self.size,):
            raise ValueError(f"A position must have shape ({self.size},), not {positions.shape[1:]}.")
        if self.engine:
            values, gradients = (np.array(each, float) for each in zip(*map(self._compiled, positions), strict=True))
        else:
            values, gradients = slopes_at(positions, self.workspace())
        return _usable(values, gradients)

    def whitened(self, whitening: Whitening) -> Callable[[Array], tuple[float, Array]]:
        """The same at one whitened position, as a function for one thread."""
        space = None if self.engine else self.workspace(whitening)

        def evaluate(position: Array) -> tuple[float, Array]:
            if space is None:
                value, gradient = self(whitening.to_position(position))
                return value, gradient @ whitening.factor
            values, gradients = _usable(*slopes_at(position[None], space))
            return float(values[0]), gradients[0]

        return evaluate

    def evaluate(self, outputs: list[Tensor], positions: Array) -> list[Array]:
        """Any variables of the model or of its coordinates, at each row of ``positions``."""
        return self._functions(outputs, self._inputs(positions), len(positions))

    def variables(self, positions: Array) -> dict[Tensor, Array]:
        """Those of ``values``, and the coordinates' two log Jacobians. One program serves all who want any of them."""
        outputs = [*self._kept, self.coordinates.log_jacobian, self.coordinates.changes_log_jacobian]
        return dict(zip(outputs, self.evaluate(outputs, positions), strict=True))

    def values(self, positions: Array) -> Draws:
        """The free random variables and kept deterministics at each row of ``positions``."""
        found = self.variables(positions)
        return {each.name: found[each] for each in self._kept}

    def with_values(self, others: Mapping[Tensor, Tensor], positions: Array) -> Array:
        """The model's log density at each position, but with other values for some of its random variables."""
        free = self.model.free_RVs
        values = dict(zip(free, self.evaluate([others.get(each, each) for each in free], positions), strict=True))
        functions = Functions({each: own.shape[1:] for each, own in values.items()}, observed_values(self.model))
        return functions([self._log_density], values, len(positions))[0]

    def plain(self, positions: Array) -> Array:
        """The log density again, from the model's graph by PyTensor's own Python code."""
        found = self.variables(positions)
        *draws, log_jacobians = (found[each] for each in (*self.model.free_RVs, self.coordinates.log_jacobian))
        tuned, givens = self._tuned, observed_values(self.model)
        points = (dict(zip(self.model.free_RVs, map(np.asarray, row), strict=True)) for row in zip(*draws, strict=True))
        return (
            np.array([plain_values([self._log_density], point | tuned, givens)[0] for point in points]) + log_jacobians
        )


def _usable(values: Array, gradients: Array) -> tuple[Array, Array]:
    failed = ~(np.isfinite(values) & np.isfinite(gradients).all(axis=1))
    values[failed], gradients[failed] = -math.inf, 0.0
    return values, gradients
