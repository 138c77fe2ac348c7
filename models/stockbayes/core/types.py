"""Type names used across the package."""

from typing import Any

from numpy.typing import NDArray

type Array = NDArray[Any]

#: Values by name, each with the draws along its first axis.
type Draws = dict[str, Array]

#: A number, a NumPy array or a PyTensor variable: the equations take any of them.
type Tensor = Any
#: What an equation is given, by name: a mapping, or a PyMC model, of PyTensor variables; or NumPy draws.
type Values = Any
