"""Preparing a PyTensor graph, and running it by PyTensor itself. Nothing here uses the engine."""

from collections.abc import Callable, Collection, Container, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.pytensorf import compile as compile_pymc
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.mode import Mode
from pytensor.graph import node_rewriter, rewrite_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import walk_toposort

from stockbayes.core.interpreter import without_c_compiler
from stockbayes.core.types import Array, Tensor

#: PyTensor's own Python code, and only the rewrites that it cannot run without.
_INTERPRETER = Mode("py", "minimum_compile")
#: That code refuses an operation with more operands than this.
_MOST_OPERANDS = 31


def as_tensor(variable: Tensor) -> Tensor:
    """A variable of ``pymc.dims`` loses the names of its dimensions."""
    return pt.as_tensor(variable, allow_xtensor_conversion=True)


def substituted(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], givens: Mapping[Tensor, Tensor]
) -> tuple[list[Tensor], list[Tensor]]:
    """New inputs, and a copy of the outputs in terms of them. A variable in ``givens`` stands for another."""
    made = {variable: variable.type() for variable in inputs}
    for variable in needed_for(outputs, set(inputs), givens):
        if variable in givens:
            made[variable] = variable.type.filter_variable(made[givens[variable]].astype(variable.dtype))
        elif (node := variable.owner) is None:
            made[variable] = variable
        elif variable not in made:
            clone = node.clone_with_new_inputs([made[each] for each in node.inputs])
            made |= {old: new for old, new in zip(node.outputs, clone.outputs, strict=True) if old not in made}
    return [made[variable] for variable in inputs], [as_tensor(made[output]) for output in outputs]


def needed_for(outputs: Sequence[Tensor], inputs: Container[Tensor], givens: Mapping[Tensor, Tensor]) -> list[Tensor]:
    """The variables between the inputs and the outputs, each after those that it needs."""

    def parents(variable: Tensor) -> list[Tensor]:
        if variable in inputs:
            return []
        if variable in givens:
            return [givens[variable]]
        return variable.owner.inputs if variable.owner else []

    return [each for each in walk_toposort(outputs, parents) if each not in inputs]


def stabilised(outputs: Sequence[Tensor]) -> list[Tensor]:
    """After the rewrites that PyMC makes before it takes a gradient, such as log(1 - sigmoid(x)) to -softplus(x).

    They change the graph in place, so give them a copy.
    """
    with np.errstate(all="ignore"):
        lowered = rewrite_graph(list(outputs), include=["lower_xtensor"], clone=False)
        return rewrite_pregrad(lowered)


@node_rewriter([pt.add, pt.mul])
def _halve_long_sum(_: Any, node: Any) -> list[Tensor] | None:
    if len(node.inputs) <= _MOST_OPERANDS:
        return None
    terms = list(node.inputs)
    while len(terms) > _MOST_OPERANDS:
        terms = [*terms[_MOST_OPERANDS:], node.op(*terms[:_MOST_OPERANDS])]
    return [node.op(*terms)]


def _for_interpreter(outputs: list[Tensor]) -> list[Tensor]:
    """As when PyMC compiles a density, a parameter outside its range gives minus infinity, and not an error."""
    rewriter = in2out(local_check_parameter_to_ninf_switch, _halve_long_sum)
    return rewrite_graph(outputs, include=[], custom_rewrite=rewriter, clone=False)


def pytensor_function(inputs: list[Tensor], outputs: list[Tensor], compiles: bool) -> Callable[..., list[Array]]:
    """By PyTensor's default compiler, as for ``pm.sample``, or by its interpreter, which is slow but starts at once.

    The graph may be changed in place, so give it a copy.
    """
    with np.errstate(all="ignore"), nullcontext() if compiles else without_c_compiler():
        function = compile_pymc(
            inputs,
            outputs if compiles else _for_interpreter(outputs),
            random_seed=0,
            mode=None if compiles else _INTERPRETER,
            on_unused_input="ignore",
            trust_input=True,
        )
    dtypes = [each.dtype for each in inputs]

    def run(*values: Any) -> list[Array]:
        with np.errstate(all="ignore"):
            return function(*(np.array(value, dtype) for value, dtype in zip(values, dtypes, strict=True)))

    return run


def plain_function(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], givens: Mapping[Tensor, Tensor], stabilise: bool = False
) -> Callable[[Mapping[Tensor, Any]], list[Array]]:
    """From one value of each input to the outputs, by PyTensor's interpreter."""
    if not len(outputs):
        return lambda _: []
    inputs = list(inputs)
    arguments, results = substituted(outputs, inputs, givens)
    function = pytensor_function(arguments, stabilised(results) if stabilise else results, compiles=False)
    return lambda values: [np.array(each, dtype=float) for each in function(*(values[own] for own in inputs))]
