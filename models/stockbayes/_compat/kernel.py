"""Numba functions with hand-written adjoints, as PyTensor operations.

For families from other packages. PyTensor must compile a model that has one, and need not one written with ``scan``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, disconnected_type, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_funcify, numba_njit

from stockbayes.core.types import Tensor


@dataclass(frozen=True)
class Kernel:
    """A differentiable function of arrays; call it with PyTensor variables.

    Both functions are ``numba.njit`` functions over C-ordered float64 or int64 arrays of one or more dimensions.
    They leave their inputs alone and return a tuple of new float64 arrays.

    Parameters
    ----------
    forward
        ``forward(*inputs)`` gives the outputs.
    adjoint
        ``adjoint(*inputs, *outputs, *output_gradients)`` gives the gradient of each differentiable input.
    output_ndims
        The number of dimensions of each output.
    differentiable
        How many of the leading inputs are differentiable. The rest must not depend on any parameter.
    """

    forward: Callable[..., Any]
    adjoint: Callable[..., Any]
    output_ndims: tuple[int, ...]
    differentiable: int

    def __call__(self, *inputs: Tensor) -> list[Tensor]:
        return KernelOp(self.forward, self.output_ndims, self.adjoint, self.differentiable)(*inputs, return_list=True)


class KernelOp(Op):
    """One direction of a ``Kernel``."""

    __props__ = ("function", "adjoint", "output_ndims", "differentiable")

    def __init__(
        self,
        function: Callable[..., Any],
        output_ndims: tuple[int, ...],
        adjoint: Callable[..., Any] | None = None,
        differentiable: int = 0,
    ) -> None:
        self.function, self.adjoint = function, adjoint
        self.output_ndims, self.differentiable = output_ndims, differentiable

    def __str__(self) -> str:
        return f"Kernel({self.function.__name__})"

    def make_node(self, *inputs: Tensor) -> Apply:
        tensors = [pt.as_tensor(value) for value in inputs]
        if any(tensor.ndim == 0 for tensor in tensors):
            raise TypeError("A kernel takes no scalars: stack them into a vector.")
        tensors = [tensor.astype("float64" if tensor.dtype.startswith("float") else "int64") for tensor in tensors]
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=(None,) * ndim) for ndim in self.output_ndims])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[list[Any]]) -> None:
        for cell, value in zip(output_storage, self.function(*map(np.ascontiguousarray, inputs)), strict=True):
            cell[0] = value

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        if self.adjoint is None:
            return [grad_not_implemented(self, position, value) for position, value in enumerate(inputs)]
        filled = [
            pt.zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for output, cotangent in zip(outputs, cotangents, strict=True)
        ]
        varying = inputs[: self.differentiable]
        backward = KernelOp(self.adjoint, tuple(value.ndim for value in varying))
        gradients = backward(*inputs, *outputs, *filled, return_list=True)
        shaped = [pt.specify_shape(grad, value.type.shape) for grad, value in zip(gradients, varying, strict=True)]
        return shaped + [disconnected_type() for _ in inputs[self.differentiable :]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [
            [self.adjoint is None or at < self.differentiable] * len(node.outputs) for at in range(len(node.inputs))
        ]


@numba_funcify.register(KernelOp)
def _kernel_in_numba(op: KernelOp, node: Apply, **_: Any) -> Callable[..., Any]:
    """It has no cache key, so PyTensor never keeps code that an edit to the kernel would make stale."""
    names = [f"input{position}" for position in range(len(node.inputs))]
    call = f"function({', '.join(f'np.ascontiguousarray({name})' for name in names)})"
    source = f"def kernel({', '.join(names)}):\n    return {call}{'[0]' if len(node.outputs) == 1 else ''}"
    return numba_njit(compile_numba_function_src(source, "kernel", {"np": np, "function": op.function}))
