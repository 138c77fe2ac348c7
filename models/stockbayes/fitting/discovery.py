"""What a PyMC model that the user wrote or changed says of its priors, data and outputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import equal_computations

from stockbayes.backend.functions import plain_values
from stockbayes.backend.symbolic import needed_for
from stockbayes.backend.terms import initial_values, log_density_of, observed_values
from stockbayes.core.errors import InputError
from stockbayes.core.quantities import Quantity
from stockbayes.core.types import Tensor
from stockbayes.fitting.changes import edited_outputs
from stockbayes.priors.parameters import Priors
from stockbayes.priors.prior import Prior

_SAME = {"normal": "Normal", "lognormal": "LogNormal", "uniform": "Uniform", "beta": "Beta", "invgamma": "InverseGamma"}
_SAME |= {"t": "StudentT", "cauchy": "Cauchy", "laplace": "Laplace", "logistic": "Logistic", "gumbel": "Gumbel"}
#: From the parameters of PyTensor's operation, by its name, for the kinds whose parameters differ from ours.
_CONVERTED: dict[str, Any] = {
    "halfnormal": lambda _, sigma: Prior("HalfNormal", (sigma,)),
    "halfcauchy": lambda *given: Prior("HalfCauchy", given[-1:]),
    "gamma": lambda alpha, scale: Prior("Gamma", (alpha, 1 / scale)),
    "exponential": lambda scale: Prior("Exponential", (1 / scale,)),
    "truncated_normal": lambda mu, sigma, lower, upper: Prior("Normal", (mu, sigma), lower, upper),
}


def depends_on_others(graph: pm.Model, variable: Tensor) -> bool:
    return any(each in graph.free_RVs for each in needed_for(variable.owner.inputs, (), {}))


def priors_of(graph: pm.Model, variable: Tensor, shape: tuple[int, ...]) -> list[Prior] | None:
    """Each element's prior, if it is of a kind that we know and has the very density that PyMC gives it."""
    op = variable.owner.op
    name = getattr(op, "name", "")
    if name not in _SAME | _CONVERTED or depends_on_others(graph, variable):
        return None
    make = _CONVERTED.get(name, lambda *given: Prior(_SAME[name], given))
    try:
        given = plain_values(op.dist_params(variable.owner), {}, observed_values(graph))
        priors = [
            make(*own) for own in zip(*(np.broadcast_to(each, shape).ravel().tolist() for each in given), strict=True)
        ]
    except (InputError, TypeError, ValueError):
        return None
    term = log_density_of(graph, variable)
    for level in (0.1, 0.7):
        values = np.array([prior.quantile(level) for prior in priors])
        (found,) = plain_values([term], {variable: values.reshape(shape)}, observed_values(graph))
        if not np.allclose(found.ravel(), [prior.log_density(at) for prior, at in zip(priors, values, strict=True)]):
            return None
    return priors


def dims_of(graph: pm.Model, name: str, shape: tuple[int, ...], coords: dict[str, Sequence[Any]]) -> tuple[str, ...]:
    """A variable's dimensions. Their labels are added to ``coords``."""
    given = graph.named_vars_to_dims.get(name) or [None] * len(shape)
    dims = tuple(dim or f"{name}_dim_{axis}" for axis, dim in enumerate(given))
    for dim, length in zip(dims, shape, strict=True):
        coords.setdefault(dim, labels_of(graph.coords.get(dim) or range(length)))
    return dims


def labels_of(given: Sequence[Any]) -> list[Any]:
    """A dimension's labels as numbers or text, which a file can hold."""
    is_numeric = all(isinstance(each, int | float | np.number) for each in given)
    return np.array(given).tolist() if is_numeric else list(map(str, given))


def quantities_of(model: Any, names: Sequence[str]) -> list[Quantity]:
    """Those of the named variables that are not parameters, or hidden behind one."""
    graph, parameters = model.pymc, model.priors.parameters
    hidden = model.variable_values(model.priors.draw(1, np.random.default_rng(0))) if parameters else {}
    names = [name for name in names if name not in parameters and name not in hidden and not name.endswith("_expected")]
    start = {graph[name]: value for name, value in initial_values(graph).items()}
    values = plain_values([graph[name] for name in names], start, observed_values(graph))
    model.coords = dict(model.coords)
    return [
        Quantity(
            name,
            name.replace("_", " "),
            dims=dims_of(graph, name, value.shape, model.coords),
            latent=graph[name] in graph.free_RVs and depends_on_others(graph, graph[name]),
        )
        for name, value in zip(names, values, strict=True)
    ]


def follow_graph(model: Any, original: pm.Model) -> None:
    """Bring a model's priors, observations and quantities into line with its changed graph."""
    graph = model.pymc
    was_observed = {each.name for each in original.observed_RVs}
    model.added = tuple(
        name
        for name, each in graph.named_vars.items()
        if name not in original or (each in graph.observed_RVs and name not in was_observed)
    )
    try:
        start = {graph[name]: value for name, value in initial_values(graph).items()}
        plain_values([log_density_of(graph, graph[name]) for name in model.added], start, observed_values(graph))
    except (IndexError, ValueError) as error:
        raise InputError(f"The PyMC model, {' and '.join(model.changes)}, fails on these data: {error}") from error
    _follow_priors(model, original)
    _follow_observations(model, original)
    model.edited_outputs = edited_outputs(model, original)
    if model.status_quantities:
        # Its status is measured against reference points, which would be those of the unedited equations.
        model.require_followed()
    new = [each.name for each in (*graph.free_RVs, *graph.deterministics) if each.name in model.added]
    model.quantities = model.quantities | {
        each.name: each for each in quantities_of(model, new) if each.name not in model.quantities
    }
    model._evaluated = None


def _follow_priors(model: Any, original: pm.Model) -> None:
    graph, priors, fixed = model.pymc, model.priors, dict[str, float]()
    for name in (name for name in priors.parameters if name in graph and name in original):
        now, before = graph[name], original[name]
        if not any(each in graph.free_RVs for each in needed_for([now], graph.observed_RVs, {})):
            values = plain_values([now], {}, observed_values(graph))[0]
            own = [each for each in priors.elements if each.parameter.name == name]
            fixed |= {
                each.label: value
                for each, value in zip(own, values.ravel().tolist(), strict=True)
                if each.prior.support != (value, value)
            }
        elif (now in graph.free_RVs) != (before in original.free_RVs) or (
            now in graph.free_RVs and not _same_prior(now, before)
        ):
            raise InputError(f"The edit gives {name} another distribution. Give it with priors= instead.")
    if fixed:
        model.priors = Priors(list(priors.parameters.values()), model.coords, {**priors, **fixed})
        model.priors.mark_defaults(
            [each.label for each in priors.elements if each.is_default and each.label not in fixed]
        )


def _same_prior(now: Tensor, before: Tensor) -> bool:
    own, others = (
        [each for each in variable.owner.inputs if hasattr(each.type, "dtype")] for variable in (now, before)
    )
    return (
        now.owner.op.name == before.owner.op.name
        and len(own) == len(others)
        and all(
            each.dtype.startswith("int") or equal_computations([each], [other])
            for each, other in zip(own, others, strict=True)
        )
    )


def _follow_observations(model: Any, original: pm.Model) -> None:
    table = model.observations.set_index("label")
    for name, labels in model.observation_labels(original).items():
        if original[name] not in original.observed_RVs:
            continue
        if name not in model.pymc or model.pymc[name] not in model.pymc.observed_RVs:
            raise InputError(f"The edit removes the observations in {name}. Leave them out with exclude= instead.")
        now, before = (plain_values([each[name]], {}, observed_values(each))[0] for each in (model.pymc, original))
        if now.shape != before.shape:
            raise InputError(f"The edit changes the number of observations in {name}. Make a model of the new data.")
        if now.ndim == 1 and (changed := now != before).any():
            table.loc[np.array(labels)[changed], "value"] = now[changed]
    model.observations = table.reset_index()[model.observations.columns]
