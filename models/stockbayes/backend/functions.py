"""Parts of a PyTensor graph as functions of many draws at once."""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import find_rng_nodes, reseed_rngs
from pytensor.graph.traversal import ancestors
from pytensor.scan.op import Scan

from stockbayes.backend.symbolic import plain_function, pytensor_function, stabilised, substituted
from stockbayes.core.errors import brief
from stockbayes.core.resources import engine_is_on
from stockbayes.core.types import Array, Draws, Tensor

#: PyTensor's interpreter does about this many operations in the time that its compiler takes for a small graph.
_WORTH_COMPILING = 400_000
#: A guess at how many operations a loop stands for.
_LOOP_OPERATIONS = 1000
_TOLERANCE = 1e-6

type _Function = Callable[[dict[Tensor, Array], int, np.random.Generator | None], list[Array]]


class Functions:
    """``inputs`` gives the shape of one draw of each input, and a variable in ``givens`` stands for another.

    Any other random variable that a result needs is drawn afresh. Where the engine is off, fails, or differs from
    PyTensor at the first draw, PyTensor does the work. Without ``stabilise`` the engine takes the graph as it is
    written, which is quicker, and safe for one that is written not to overflow or cancel.
    """

    def __init__(
        self, inputs: Mapping[Tensor, tuple[int, ...]], givens: Mapping[Tensor, Tensor], stabilise: bool = True
    ) -> None:
        self.inputs, self.stabilise = dict(inputs), stabilise
        self.givens = {variable: given for variable, given in givens.items() if variable not in inputs}
        #: What went wrong in the engine, each in words that follow "the engine".
        self.faults: list[str] = []
        self._recorder: Any = None
        self._by_engine: dict[tuple[Tensor, ...], _Function | None] = {}
        self._by_pytensor: dict[tuple[Tensor, ...], _RowByRow] = {}
        self._plain: dict[tuple[Any, ...], Callable[[Mapping[Tensor, Any]], list[Array]]] = {}

    def __call__(
        self,
        outputs: Sequence[Tensor],
        values: Mapping[Tensor, Array],
        size: int,
        rng: np.random.Generator | None = None,
    ) -> list[Array]:
        """Each output as (size, ...), from the values of the inputs as (size, ...)."""
        if not (key := tuple(outputs)):
            return []
        fault = ""
        if engine_is_on() and self._by_engine.get(key, True):
            try:
                return self._run_on_engine(key, values, size, rng)
            except Exception as error:
                self._by_engine[key] = None
                # Leaving the rarer random variables to PyTensor is routine.
                if rng is None or not isinstance(error, NotImplementedError):
                    fault = engine_fault(error)
        if key not in self._by_pytensor:
            self._by_pytensor[key] = _RowByRow(self, outputs)
        results = self._by_pytensor[key](values, size, rng)
        # A graph that PyTensor refuses too is no fault of the engine's.
        if fault and fault not in self.faults:
            self.faults.append(fault)
        return results

    def _run_on_engine(
        self, outputs: tuple[Tensor, ...], values: Mapping[Tensor, Array], size: int, rng: np.random.Generator | None
    ) -> list[Array]:
        if (known := self._by_engine.get(outputs)) is not None:
            return known(dict(values), size, rng)
        recorder, inputs, results = self.recorder_of(outputs)
        recorded = recorder.function(results)

        def function(values: dict[Tensor, Array], size: int, rng: np.random.Generator | None) -> list[Array]:
            return recorded({own: values[each] for own, each in zip(inputs, self.inputs, strict=True)}, size, rng)

        found = function(dict(values), size, rng)
        if rng is None and size:
            first = {each: values[each][0] for each in self.inputs}
            if not self.confirms(outputs, first, partial(_agree, [each[0] for each in found])):
                raise DisagreementError("outputs")
        if size:
            self._by_engine[outputs] = function
        return found

    def recorder_of(self, outputs: Sequence[Tensor]) -> tuple[Any, list[Tensor], list[Tensor]]:
        """The engine's recorder for these outputs, with the inputs and outputs as it knows them."""
        from stockbayes._engine import Recorder

        if self.stabilise:
            inputs, results = substituted(outputs, self.inputs, self.givens)
            return Recorder(dict(zip(inputs, self.inputs.values(), strict=True)), {}), inputs, stabilised(results)
        if self._recorder is None:
            self._recorder = Recorder(self.inputs, self.givens)
        return self._recorder, list(self.inputs), list(outputs)

    def plain(self, outputs: Sequence[Tensor], values: Mapping[Tensor, Any], stabilise: bool = False) -> list[Array]:
        """One draw's results, by PyTensor's interpreter."""
        if (key := (*outputs, stabilise)) not in self._plain:
            self._plain[key] = plain_function(outputs, self.inputs, self.givens, stabilise)
        return self._plain[key](values)

    def confirms(
        self, outputs: Sequence[Tensor], values: Mapping[Tensor, Any], test: Callable[[list[Array]], bool]
    ) -> bool:
        """Whether PyTensor's results pass a test. Its stabilising rewrites are slow, so they only settle a dispute."""
        return any(test(self.plain(outputs, values, stabilise)) for stabilise in (False, True))


class DisagreementError(Exception):
    """The engine's result is not PyTensor's. The message names the result."""


def engine_fault(error: Exception) -> str:
    """Words that follow "the engine"."""
    if isinstance(error, DisagreementError):
        return f"and PyTensor gave different {error}"
    if isinstance(error, NotImplementedError):
        return f"cannot take this model, since {error}"
    return f"failed ({brief(error)})"


def _agree(found: Sequence[Array], expected: Sequence[Array]) -> bool:
    """Wherever PyTensor gives a number. The engine may have one where it has none, as for zero times infinity."""
    for own, plain in zip(found, expected, strict=True):
        finite = np.isfinite(plain)
        floor = 1e-9 * np.abs(plain[finite]).max(initial=1)
        if own.shape != plain.shape or not np.allclose(own[finite], plain[finite], _TOLERANCE, floor):
            return False
    return True


class _RowByRow:
    """Outputs by PyTensor, a draw at a time. It compiles them once it has had so many draws that this pays."""

    def __init__(self, functions: Functions, outputs: Sequence[Tensor]) -> None:
        self._variables = list(functions.inputs)
        self._inputs, results = substituted(outputs, functions.inputs, functions.givens)
        self._results = stabilised(results)
        self._generators = find_rng_nodes(self._results)
        nodes = {each.owner for each in ancestors(self._results) if each.owner}
        self._operations = sum(_LOOP_OPERATIONS if isinstance(node.op, Scan) else 1 for node in nodes)
        self._functions: dict[bool, Callable[..., list[Array]]] = {}
        self._can_compile, self._lock, self._rows_asked = True, threading.Lock(), 0

    def __call__(self, values: Mapping[Tensor, Array], size: int, rng: np.random.Generator | None) -> list[Array]:
        if self._generators and rng is None:
            raise ValueError("A result depends on a random variable whose draws were not given.")
        seed = int(rng.integers(2**31)) if self._generators and rng is not None else 0
        with self._lock:
            self._rows_asked += size
            if self._can_compile and self._rows_asked * self._operations > _WORTH_COMPILING:
                try:
                    return self._rows(True, values, size, seed)
                except Exception:
                    self._can_compile = False
            return self._rows(False, values, size, seed)

    def _rows(self, compiles: bool, values: Mapping[Tensor, Array], size: int, seed: int) -> list[Array]:
        """NaN for a draw that NumPy refuses, such as one of a Poisson whose rate is NaN."""
        if compiles not in self._functions:
            self._functions[compiles] = pytensor_function(self._inputs, self._results, compiles)
        reseed_rngs(self._generators, seed)
        tables: list[Array] = []
        refusal: Exception = ValueError("There are no draws.")
        for row in range(size):
            try:
                results = self._functions[compiles](*(values[each][row] for each in self._variables))
            except (ArithmeticError, AssertionError, IndexError, ValueError) as error:
                refusal = error
                continue
            tables = tables or [np.full((size, *np.shape(each)), np.nan) for each in results]
            for table, result in zip(tables, results, strict=True):
                table[row] = result
        if not tables:
            raise refusal
        return tables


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
    """One draw's results, by PyTensor's interpreter."""
    return plain_function(outputs, values.keys(), givens)(values)
