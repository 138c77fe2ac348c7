"""From an analysis's plain record to the subclass of it that users hold."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Self


class Handle:
    """Mixed into a dataclass's subclass that only adds methods, such as ``plot`` and ``write``."""

    @classmethod
    def of(cls, record: Any) -> Self:
        return cls(**vars(record))

    @classmethod
    def returned_by[H: Handle, **P](cls: type[H], analysis: Callable[P, Any]) -> Callable[P, H]:
        """The analysis, with its name, signature and docstring, returning this class."""

        @wraps(analysis)
        def public(*arguments: P.args, **keywords: P.kwargs) -> Any:
            return cls.of(analysis(*arguments, **keywords))

        public.__module__ = cls.__module__  # Where pickle looks for it.
        return public
