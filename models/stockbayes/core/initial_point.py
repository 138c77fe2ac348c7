"""Where PyMC's own samplers start on a family's model.

PyMC starts each variable at its support point, usually its prior's mean, and jitters it by up to one on the unbounded
scale. There the catches may wipe the population out. An ``initval`` would mend that, but ``pm.do``, ``pm.observe`` and
``Model.copy`` refuse a model that has one. So each variable carries a tag instead, which is read only by a rewrite of
the graph from which PyMC works out its initial point. The model's density is untouched, and nothing is searched for
until PyMC asks.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point, support_point
from pymc.initial_point import initial_point_rewrites_db
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import ParameterValueError, replace_rvs_by_values
from pymc.pytensorf import compile as compile_pymc
from pytensor.compile.mode import Mode
from pytensor.graph import FunctionGraph, graph_replace
from pytensor.graph.rewriting.basic import GraphRewriter

from stockbayes.core.interpreter import without_c_compiler
from stockbayes.core.types import Array, Draws, Tensor
from stockbayes.priors.parameters import Priors
from stockbayes.priors.variables import variable_values

#: A start is good if no more than 6 of 20 jitters are impossible. PyMC's NUTS tries 11 for each chain; nutpie, more.
_JITTERS, _MAY_FAIL = 20, 6
#: On the unbounded scale, so usually in logs.
_RISES = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 9.0, 12.0)
_RANDOM_TRIES, _WIDEST_SCATTER = 300, 6.0
_is_wanted = ContextVar("is_wanted", default=True)


def prior_medians(priors: Priors) -> Draws:
    """One draw of the parameters, at the medians of their priors or, for a very vague prior, of the default."""
    return priors.starts(np.full((1, len(priors.free)), 0.5))


def start_where_possible(
    graph: pm.Model, priors: Priors, raising: Sequence[str] = (), states: Mapping[str, Array] | None = None
) -> None:
    """Have PyMC start a finished model at the priors' medians or, if that is impossible, at a point near them.

    ``raising`` names the variables of which more lets the population outlive its catches; the first is raised,
    then the first two, and so on.
    ``states`` has typical values of latent states, in place of PyMC's support points.
    """
    typical = {**variable_values(priors, prior_medians(priors)), **(states or {})}
    search = _Search(graph, typical, raising)
    for variable in graph.free_RVs:
        variable.tag.start_search = search


@contextmanager
def without_search() -> Iterator[None]:
    """Leave PyMC its own support points. The search is slow, and our samplers find their starts for themselves."""
    token = _is_wanted.set(False)
    try:
        yield
    finally:
        _is_wanted.reset(token)


class _Search:
    """For shifts of the variables, on their unbounded scales, that make the model possible with and without jitter."""

    def __init__(self, graph: pm.Model, typical: Draws, raising: Sequence[str]) -> None:
        # The model's parts and not the model, which caches that are keyed on it could then never release.
        self.free, self.observed = list(graph.free_RVs), list(graph.observed_RVs)
        self.potentials = list(graph.potentials)
        self.values, self.transforms = dict(graph.rvs_to_values), dict(graph.rvs_to_transforms)
        self.named = {variable.name: variable for variable in self.free}
        self.typical = typical
        self.raising = [name for name in raising if name in self.named]

    def start(self, name: str, variable: Tensor, shift: Tensor) -> Tensor:
        """``variable`` is the one of that name, or a copy whose parents are at their own starts."""
        centre = pt.as_tensor(self.typical[name]) if name in self.typical else support_point(variable)
        transform, inputs = self.transforms[self.named[name]], variable.owner.inputs
        if transform is None:
            return centre + shift
        return transform.backward(transform.forward(centre, *inputs) + shift, *inputs)

    @cached_property
    def shifts(self) -> dict[str, float]:
        """The first that are good or, failing that, the best. With none possible, PyMC reports the fault itself."""
        is_possible = self._test_of_possibility()
        best, fewest = dict.fromkeys(self.named, 0.0), _JITTERS + 1
        for shifts in self._candidates():
            if not is_possible(shifts, False):
                continue
            failures = 0
            for _ in range(_JITTERS):
                failures += not is_possible(shifts, True)
                if failures >= fewest:
                    break
            else:
                best, fewest = shifts, failures
            if fewest <= _MAY_FAIL:
                break
        return best

    def _candidates(self) -> Iterator[dict[str, float]]:
        """Small moves come first."""
        none, rng = dict.fromkeys(self.named, 0.0), np.random.default_rng(0)
        yield none
        for count in range(1, len(self.raising) + 1):
            for rise in _RISES:
                yield none | dict.fromkeys(self.raising[:count], rise)
        for scatter in np.linspace(0.2, _WIDEST_SCATTER, _RANDOM_TRIES):
            yield {name: float(rng.normal(0, scatter) * rng.integers(2)) for name in self.named}

    def _test_of_possibility(self) -> Callable[[Mapping[str, float], bool], bool]:
        """Whether the density is above zero after given shifts and, if asked, a fresh jitter like PyMC's."""
        shifts, is_jittered = {name: pt.dscalar() for name in self.named}, pt.dscalar()
        started: dict[Tensor, Tensor] = {}
        point: dict[Tensor, Tensor] = {}
        for name, variable in self.named.items():
            transform, inputs = self.transforms[variable], variable.owner.inputs
            start = self.start(name, variable, shifts[name])
            unbounded = transform.forward(start, *inputs) if transform else start
            unbounded += is_jittered * pm.Uniform.dist(-1, 1, shape=tuple(unbounded.shape))
            own = transform.backward(unbounded, *inputs) if transform else unbounded
            unbounded, own = graph_replace([unbounded, own], started, strict=False)
            point[self.values[variable]], started[variable] = unbounded, variable.type.filter_variable(own)
        maps = {"rvs_to_values": self.values, "rvs_to_transforms": self.transforms}
        terms = transformed_conditional_logp([*self.free, *self.observed], **maps)
        terms += replace_rvs_by_values(self.potentials, **maps)
        # A few evaluations by PyTensor's Python code take far less time than compiling would.
        inputs = [*shifts.values(), is_jittered]
        with without_c_compiler():
            find_point = compile_pymc(inputs, list(point.values()), random_seed=0, mode="FAST_COMPILE")
            log_densities = compile_pymc(list(point), terms, mode=Mode("py", optimizer=None))

        def is_possible(shifts: Mapping[str, float], is_jittered: bool) -> bool:
            try:
                with np.errstate(all="ignore"):
                    found = log_densities(*find_point(*shifts.values(), float(is_jittered)))
            except ParameterValueError:
                return False
            return all(np.isfinite(each).all() for each in found)

        return is_possible


class _Started:
    """Mixed into a distribution's operation, to give it another support point."""

    original: Any
    search: _Search
    variable_name: str

    __eq__, __hash__ = object.__eq__, object.__hash__


@cache
def _started_kind(kind: type) -> type:
    started = type(kind)(kind.__name__, (_Started, kind), {})
    _support_point.register(started, _found_start)
    return started


def _found_start(op: _Started, variable: Tensor, *inputs: Tensor) -> Tensor:
    original = op.original.make_node(*inputs).outputs[variable.index]
    return op.search.start(op.variable_name, original, op.search.shifts[op.variable_name])


class _UseFoundStarts(GraphRewriter):
    """PyMC applies this to a copy of the free variables, each of which it has wrapped in one operation."""

    def apply(self, fgraph: FunctionGraph) -> None:
        if not _is_wanted.get():
            return
        for wrapped in list(fgraph.outputs):
            variable = wrapped.owner.inputs[0]
            search = getattr(variable.tag, "start_search", None)
            if search is not None and variable.name in search.named:
                node = variable.owner
                kind: type = type(node.op)
                op: Any = object.__new__(_started_kind(kind))
                vars(op).update(vars(node.op), original=node.op, search=search, variable_name=variable.name)
                twin = node.clone()
                twin.op = op
                fgraph.replace(variable, twin.outputs[variable.index])


initial_point_rewrites_db.register("stockbayes_found_starts", _UseFoundStarts(), "basic")
