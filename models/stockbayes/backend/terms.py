"""The terms of a PyMC model's log density, as graphs of the model's own variables."""

from typing import Any
from weakref import WeakKeyDictionary

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.graph import graph_replace

from stockbayes.backend.functions import plain_values
from stockbayes.core.types import Draws, Tensor

#: PyMC takes longer to derive a term than the back end takes to record it, and each is wanted several times.
_TERMS: WeakKeyDictionary[pm.Model, dict[Tensor, Tensor]] = WeakKeyDictionary()


def log_density_of(graph: pm.Model, variable: Tensor) -> Tensor:
    """Of a random variable at its own value, element by element; a potential is its own."""
    if variable not in graph.rvs_to_values:
        return variable
    terms = _TERMS.setdefault(graph, {})
    if variable not in terms:
        terms[variable] = _term(graph, variable)
    return terms[variable]


def _term(graph: pm.Model, variable: Tensor) -> Tensor:
    # PyMC may rewrite what a variable depends on, so the model's other variables are kept out of its reach.
    hidden = {each: each.type() for each in (*graph.basic_RVs, *graph.deterministics) if each is not variable}
    value = variable.type()
    term = pm.logp(graph_replace(variable, hidden, strict=False), value)
    return graph_replace(term, {stand_in: each for each, stand_in in hidden.items()} | {value: variable}, strict=False)


def observed_values(graph: pm.Model) -> dict[Tensor, Tensor]:
    return {variable: graph.rvs_to_values[variable] for variable in graph.observed_RVs}


def initial_values(graph: pm.Model) -> Draws:
    """A value of each free random variable: the model's own initial one, or a typical one."""

    def initial(variable: Tensor, given: Any) -> Tensor:
        typical = support_point(variable)
        return typical if given is None or isinstance(given, str) else pt.zeros_like(typical) + given

    givens = {variable: initial(variable, graph.rvs_to_initial_values[variable]) for variable in graph.free_RVs}
    values = plain_values(graph.free_RVs, {}, givens | observed_values(graph))
    return {variable.name: value for variable, value in zip(graph.free_RVs, values, strict=True)}
