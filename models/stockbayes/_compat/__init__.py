"""Released import paths whose modules have moved. The package itself never uses them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

#: From each old path below ``stockbayes`` to the new one. A package's modules go with it.
MOVED = {
    "analysis.batch": "compare.batch",
    "analysis.projection": "advice.projection",
    "analysis.study": "compare.study",
    "cli.arguments": "commands.arguments",
    "cli.demonstration": "commands.demonstration",
    "core.assembly": "fitting.fit_tree",
    "core.fit": "_compat.core_fit",
    "core.kernel": "_compat.kernel",
    "core.mixing": "core.diagnostics",
    "core.model": "_compat.core_model",
    "core.parameters": "priors.parameters",
    "core.prior_graph": "priors.graph",
    "core.priors": "priors.prior",
    "rules": "advice.rules",
}
#: Packages that now hold nothing but old paths.
_EMPTIED = ("stockbayes.analysis",)


def _new_path(name: str) -> str | None:
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"stockbayes.{old}."):
            return name.replace(f"stockbayes.{old}", f"stockbayes.{new}", 1)
    return None


class _MovedModules(MetaPathFinder, Loader):
    """Gives the very module of the new path under the old one, so that its classes are the same."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in _EMPTIED:
            return ModuleSpec(name, None, is_package=True)
        if _new_path(name) is None:
            return None
        return ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(_new_path(module.__name__)))


def keep_released_paths() -> None:
    sys.meta_path.insert(0, _MovedModules())
