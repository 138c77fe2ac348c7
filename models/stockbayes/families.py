"""The register of models, demonstrations and family commands.

Each family's folder has a ``register.py`` with ``MODELS``, and any ``DEMOS``, ``COMMANDS`` and ``RULES``.
The entries are ``module:name``, imported when first used.
Another installed package adds a model with an entry point in the group ``stockbayes.families``.
"""

from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from stockbayes.core.errors import InputError, unknown_name

if TYPE_CHECKING:
    from stockbayes.core.definition import Definition
    from stockbayes.core.fit_record import FitRecord

_REGISTERS = [
    import_module(f"stockbayes.{file.parent.name}.register") for file in Path(__file__).parent.glob("*/register.py")
]


def _collected(kind: str) -> dict[str, str]:
    return dict(sorted(entry for register in _REGISTERS for entry in getattr(register, kind, {}).items()))


MODELS, DEMOS, COMMANDS = _collected("MODELS"), _collected("DEMOS"), _collected("COMMANDS")
RULES = _collected("RULES")
MODELS |= {each.name: each.value for each in entry_points(group="stockbayes.families") if each.name not in MODELS}


def model_key(name: str) -> str:
    """A model's name as ``MODELS`` spells it."""
    return name.casefold().replace("_", "-")


def model_class(name: str) -> "type[Definition]":
    key = model_key(name)
    if key not in MODELS:
        raise unknown_name("model", name, MODELS)
    try:
        return resolve_name(MODELS[key])
    except (ImportError, AttributeError) as error:
        raise InputError(f"The model {key} is registered as {MODELS[key]}, which cannot be loaded: {error}") from error


def model_of[M: Definition](fit: "FitRecord", kind: type[M]) -> M:
    """The fit's model, for a function that only one family can serve."""
    from stockbayes.core.fit_record import one_fit

    if not isinstance(model := one_fit(fit, "This").model, kind):
        if model.refusal:
            raise InputError(model.refusal)
        own = (name for name, target in MODELS.items() if target.startswith("stockbayes."))
        takers = " or ".join(name for name in own if issubclass(model_class(name), kind))
        raise InputError(f"This needs a fit of the {takers} model, not of {model.name}.")
    return model
