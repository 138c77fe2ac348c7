"""How a user's model differs from its family's: in words and source, and in what an edit of its graph has done."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.backend.functions import plain_values
from stockbayes.backend.terms import initial_values, observed_values
from stockbayes.core.definition import Definition

if TYPE_CHECKING:
    import pymc as pm


def change_cautions(model: Definition) -> list[str]:
    changes = []
    if replaced := model.replaced_equations:
        noun = "equation" if len(replaced) == 1 else "equations"
        changes.append(f"{type(model).__name__} replaces its {noun} {' and '.join(replaced)}")
    if model.changes:
        changes.append(f"its PyMC model was {' and '.join(model.changes)}")
    if model.edited_outputs:
        changes.append(f"the edit sets {' and '.join(model.edited_outputs)}")
    return [f"This is not the standard {model.name} model: {'; '.join(changes)}."] if changes else []


def change_sources(model: Definition) -> list[tuple[str, str]]:
    """A title and the source of each replaced equation and each extension. It is kept to be read, and is never run."""
    equations = [(f"The equation {name}", _source(getattr(model, name))) for name in model.replaced_equations]
    return equations + [("An extension of the PyMC model", _source(each)) for each in model.extensions]


def _source(function: Callable[..., object]) -> str:
    try:
        return textwrap.dedent(inspect.getsource(function)).strip()
    except (OSError, TypeError):
        return f"Python kept no source of {getattr(function, '__qualname__', type(function).__name__)}."


def edited_outputs(model: Definition, original: "pm.Model") -> list[str]:
    """The deterministics that the model's graph no longer works out as ``original`` does, as after ``pm.do``.

    A parameter or a past catch may be set freely: the equations stay as they were.
    """
    graph = model.pymc
    inputs = {*model.priors.parameters, "catch"}
    outputs = [each.name for each in original.deterministics if each.name in graph and each.name not in inputs]
    sources = (*original.free_RVs, *original.data_vars, *original.deterministics)
    names = [each.name for each in sources if each.name in graph]
    start = {graph[name]: value for name, value in initial_values(graph).items()}
    with np.errstate(all="ignore"):
        found = plain_values([graph[name] for name in names], start, observed_values(graph))
    values = dict(zip(names, found, strict=True))

    def differing(worked_out: list[str]) -> list[str]:
        """Those of them that differ, when the original is given the edited graph's value of everything else."""
        given = {original[name]: value for name, value in values.items() if name not in worked_out}
        with np.errstate(all="ignore"):
            results = plain_values([original[name] for name in worked_out], given, observed_values(original))
        return [name for name, own in zip(worked_out, results, strict=True) if not _same(own, values[name])]

    return [name for name in differing(outputs) if differing([name])]


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True)
