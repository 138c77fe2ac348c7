"""Public names and methods that are imported when first used, so that help and reading a file never load PyMC."""

from collections.abc import Callable, Mapping, Sequence
from pkgutil import resolve_name
from typing import Any


def lazy_exports(
    package: str, by_module: Mapping[str, Sequence[str]], subpackages: Sequence[str] = ()
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__all__``, ``__getattr__`` and ``__dir__``, from the names in each of its modules."""
    targets = {name: f"{package}.{module}:{name}" for module, names in by_module.items() for name in names}
    targets |= {name: f"{package}.{name}:" for name in subpackages}

    def attribute(name: str) -> Any:
        if name not in targets:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return resolve_name(targets[name])

    return sorted(targets), attribute, lambda: sorted(targets)


def lazy_method(target: str) -> Callable[..., Any]:
    """A method that is the function ``module:name``, whose first argument is the instance."""

    def method(*arguments: Any, **named: Any) -> Any:
        return resolve_name(target)(*arguments, **named)

    return method
