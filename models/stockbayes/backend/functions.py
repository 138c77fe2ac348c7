"""Parts of a PyTensor graph as functions of many draws at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_pymc
from pymc.pytensorf import find_rng_nodes, reseed_rngs

from stockbayes.backend.program import Program
from stockbayes.backend.tape import Node, Tape, UnsupportedGraphError
from stockbayes.backend.walk import RandomSource, Walk, in_order, is_unknown, objects
from stockbayes.core.types import Array, Draws, Tensor


class Functions:
    """``inputs`` gives the shape of one draw of each input, and a variable in ``givens`` stands for another.

    Any other random variable that a result needs is drawn afresh. What the tape cannot take, PyTensor compiles.
    """

    def __init__(self, inputs: Mapping[Tensor, tuple[int, ...]], givens: Mapping[Tensor, Tensor]) -> None:
        tape = Tape()
        self.inputs = {variable: tape.inputs(shape, variable) for variable, shape in inputs.items()}
        self.givens = {variable: given for variable, given in givens.items() if variable not in inputs}
        self.walk = Walk(self.inputs, self.givens, tape)
        self.uses_tape = True
        self._functions: dict[Any, Callable[..., list[Array]]] = {}

    def __call__(
        self,
        outputs: Sequence[Tensor],
        values: Mapping[Tensor, Array],
        size: int,
        rng: np.random.Generator | None = None,
    ) -> list[Array]:
        """Each output as (size, ...), from the values of the inputs as (size, ...)."""
        if (key := (*outputs, self.uses_tape)) not in self._functions:
            try:
                self._functions[key] = self._on_tape(self.walk(outputs)) if self.uses_tape else self._compiled(outputs)
            except UnsupportedGraphError:
                self._functions[key] = self._compiled(outputs)
        return self._functions[key](dict(values), size, rng)

    def has(self, outputs: Sequence[Tensor]) -> bool:
        return (*outputs, self.uses_tape) in self._functions

    def _on_tape(self, results: Sequence[Array]) -> Callable[..., list[Array]]:
        program = Program([number for result in results for number in objects(result).flat])
        places: dict[Any, list[tuple[int, int]]] = {}
        for column, node in enumerate(program.inputs):
            places.setdefault(node.left, []).append((column, node.right))
        sources = {source: np.array(pairs).T for source, pairs in places.items()}
        parameters = {each: self._on_tape(each.parameters) for each in sources if isinstance(each, RandomSource)}
        ends = np.cumsum([0, *map(np.size, results)])

        def run(values: dict[Any, Array], size: int, rng: np.random.Generator | None) -> list[Array]:
            inputs = np.empty((size, len(program.inputs)))
            for source, (columns, own) in sources.items():
                if source not in values:
                    values[source] = _drawn(source, parameters[source](values, size, rng), size, rng)
                inputs[:, columns] = values[source].reshape(size, -1)[:, own]
            found = program(inputs)
            return [
                found[:, first:end].reshape(size, *np.shape(result))
                for result, first, end in zip(results, ends, ends[1:], strict=False)
            ]

        return run

    def plain_graph(self, outputs: Sequence[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
        """New inputs, and the outputs in terms of them alone."""
        made = {variable: variable.type() for variable in self.inputs}
        for variable in in_order(outputs, self.inputs, self.givens):
            if variable in self.givens:
                made[variable] = variable.type.filter_variable(made[self.givens[variable]].astype(variable.dtype))
            elif (node := variable.owner) is None:
                made[variable] = variable
            elif variable not in made:
                clone = node.clone_with_new_inputs([made[each] for each in node.inputs], strict=False)
                made |= {old: new for old, new in zip(node.outputs, clone.outputs, strict=True) if old not in made}
        return [made[variable] for variable in self.inputs], [made[output] for output in outputs]

    def _compiled(self, outputs: Sequence[Tensor]) -> Callable[..., list[Array]]:
        inputs, results = self.plain_graph(outputs)
        function = compile_pymc(inputs, results, on_unused_input="ignore", allow_input_downcast=True)
        generators = find_rng_nodes(results)

        def run(values: dict[Any, Array], size: int, rng: np.random.Generator | None) -> list[Array]:
            if generators and rng is not None:
                reseed_rngs(generators, int(rng.integers(2**31)))
            rows = [function(*(values[variable][row] for variable in self.inputs)) for row in range(size)]
            return [np.array(column, dtype=float) for column in zip(*rows, strict=True)]

        return run


def _drawn(source: RandomSource, parameters: list[Array], size: int, rng: np.random.Generator | None) -> Array:
    """NaN in a draw whose parameters are not numbers, which NumPy would refuse along with all the others."""
    if rng is None:
        raise ValueError(f"A result depends on a random variable ({source.op.name}) whose draws were not given.")
    usable = np.ones(size, dtype=bool)
    for values in parameters:
        usable &= ~np.isnan(values.reshape(size, -1)).any(axis=1)
    chosen = [values[usable].astype(dtype) for values, dtype in zip(parameters, source.dtypes, strict=True)]
    found = np.asarray(source.op.rng_fn(rng, *chosen, (int(usable.sum()), *source.batch_shape)), dtype=float)
    drawn = np.full((size, *found.shape[1:]), np.nan)
    drawn[usable] = found
    return drawn


def over_draws(function: Callable[[dict[str, Tensor]], Mapping[str, Tensor]]) -> Callable[[Draws], Draws]:
    """A PyTensor function of one draw's named values, as a NumPy function of many draws."""
    made: dict[Any, tuple[dict[str, Tensor], Mapping[str, Tensor], Functions]] = {}

    def run(draws: Draws) -> Draws:
        shapes = {name: values.shape[1:] for name, values in draws.items()}
        if (key := tuple(shapes.items())) not in made:
            inputs = {name: pt.tensor(name, dtype="float64", shape=shape) for name, shape in shapes.items()}
            made[key] = inputs, function(dict(inputs)), Functions({inputs[n]: shapes[n] for n in inputs}, {})
        inputs, outputs, functions = made[key]
        values, size = {inputs[name]: draws[name] for name in draws}, len(next(iter(draws.values())))
        return dict(zip(outputs, functions(list(outputs.values()), values, size), strict=True))

    return run


def plain_values(
    outputs: Sequence[Tensor], values: Mapping[Tensor, Any], givens: Mapping[Tensor, Tensor]
) -> list[Array]:
    """One draw's results from each operation's own Python code, with nothing recorded or compiled."""
    results = Walk(values, {key: given for key, given in givens.items() if key not in values})(outputs)
    if any(isinstance(each, Node) for result in results if is_unknown(result) for each in result.flat):
        raise UnsupportedGraphError("it has a random variable that is not one of the model's")
    return [np.asarray(result, dtype=float) for result in results]
