"""Type names. The engine has its own, since it imports nothing from the rest of the package."""

from typing import Any

from numpy.typing import NDArray

type Array = NDArray[Any]

#: A PyTensor variable.
type Tensor = Any
