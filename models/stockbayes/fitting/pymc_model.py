"""Any PyMC model, with a verdict, a report, a saved file and the reference samplers."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm

from stockbayes.backend.symbolic import plain_function
from stockbayes.backend.terms import initial_values, log_density_of, observed_values
from stockbayes.checks.support import misfit_cautions
from stockbayes.core.errors import InputError
from stockbayes.core.observations import label_observations
from stockbayes.core.options import ModelOptions
from stockbayes.core.quantities import YEAR
from stockbayes.core.sampler import Sampler
from stockbayes.fit import Fit
from stockbayes.fitting.discovery import dims_of, priors_of
from stockbayes.model import Model
from stockbayes.priors.parameters import REAL, Parameter
from stockbayes.samplers.settings import EXACT_REJECTION, GRID, MODE, NUTS, PYMC, REJECTION, SIR
from stockbayes.tables.inputs import Inputs

#: A longer vector is shown as a set of random effects, and not prior by prior.
_LONGEST_PARAMETER = 24
#: A likelihood that is random may repeat itself once by chance.
_REPEATS = 3


class PyMCModel(Model):
    """A ``pm.Model`` as a stockbayes model. Each element of an observed variable is one observation."""

    name = "pymc"
    title = "A PyMC model"
    citation = "The user's own PyMC model."
    Options = ModelOptions
    samplers = (NUTS, REJECTION, EXACT_REJECTION, SIR, GRID, MODE, PYMC)
    impossible_hint = "Check the model with its debug method."

    def __init__(self, graph: pm.Model, title: str = "", exclude: Sequence[str] = ()) -> None:
        if not isinstance(graph, pm.Model):
            raise InputError(
                f"This needs a pm.Model, not {type(graph).__name__}. A stockbayes model has its own fit()."
            )
        if unsaved := [name for name in graph.named_vars if "/" in name or name in {"chain", "draw"}]:
            raise InputError(f"A saved fit cannot hold a variable named '{unsaved[0]}'. Rename it.")
        self.graph, self._start = graph, initial_values(graph)
        super().__init__(
            Inputs({"observations": self._rows()}, title or graph.name or "the user's data"), exclude=exclude
        )
        self.priors.mark_defaults(())
        self.added = tuple(variable.name for variable in graph.free_RVs)
        tables = {name: each.table for name, each in self.quantities.items()}
        summarised, yearly = ([name for name in tables if tables[name] == kind] for kind in ("summary", "trajectory"))
        vars(self).update(main_quantities=summarised[:6], main_trajectories=yearly[:4])

    def _rows(self) -> pd.DataFrame:
        """``year`` is a variable's own labels if they are whole numbers, and otherwise counts its elements."""
        graph, parts = (
            self.graph,
            [pd.DataFrame({"series": pd.Series(dtype=str), "year": pd.Series(dtype=int), "value": []})],
        )
        start = {graph[name]: value for name, value in self._start.items()}
        for variable in graph.observed_RVs:
            evaluate = plain_function([variable, log_density_of(graph, variable)], start, observed_values(graph))
            data, terms = evaluate(start)
            if not all(np.array_equal(evaluate(start)[1], terms, equal_nan=True) for _ in range(_REPEATS)):
                raise InputError(
                    f"The likelihood of '{variable.name}' changes at random, as with pm.Minibatch or pm.Simulator. "
                    "These samplers need all the data, and a density."
                )
            dims = graph.named_vars_to_dims.get(variable.name, ())
            labels = np.array(graph.coords.get(dims[0]) or () if len(dims) == 1 else ())
            is_dated = labels.shape == terms.shape and labels.dtype.kind in "iu" and labels.min() >= 0
            if not (is_dated and "year" in dims[0].casefold()):
                self.time_label = "Observation"
            years = labels if is_dated else np.arange(1, terms.size + 1)
            values = data.ravel() if data.shape == terms.shape else np.nan
            parts.append(pd.DataFrame({"series": variable.name, "year": years, "value": values}))
        return pd.concat(parts, ignore_index=True)

    @classmethod
    def read(cls, sources: Any, options: Any) -> Inputs:
        raise InputError("A PyMC model holds its own data.")

    def prepare(self) -> None:
        self._all = label_observations(self.inputs.tables["observations"])
        self.observations, self.coords = self.select(self._all), {}
        self.final_year = int(max(self._all["year"], default=0))

    def parameters(self) -> list[Parameter]:
        """The random variables whose priors can be drawn beside their posteriors. The others are outputs."""
        parameters = []
        for name, value in self._start.items():
            is_short = value.ndim <= 1 and 0 < value.size <= _LONGEST_PARAMETER
            dim = next(iter(dims_of(self.graph, name, value.shape, self.coords)), None)
            if is_short and dim != YEAR and (priors := priors_of(self.graph, self.graph[name], value.shape)):
                parameters.append(Parameter(name, name.replace("_", " "), "", priors if dim else priors[0], REAL, dim))
        return parameters

    def sampler_named(self, name: str | None) -> Sampler:
        """NUTS cannot move a whole number, and ``pm.sample`` has steps that can."""
        is_discrete = not all(each.dtype.startswith("float") for each in self.graph.free_RVs)
        return PYMC if name is None and is_discrete else super().sampler_named(name)

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """None of its own: the chains are spread across the priors, or start at the user's initial values."""
        return {}

    def observation_labels(self, graph: pm.Model) -> Mapping[str, Sequence[str]]:
        return {str(name): rows["label"].tolist() for name, rows in self._all.groupby("series", sort=False)}

    def build(self) -> pm.Model:
        """The user's model itself or, to leave observations out, a copy."""
        if not self.options.exclude:
            return self.graph
        with _copy_of(self.graph) as graph:
            for name, labels in self.observation_labels(graph).items():
                if (left_out := ~np.isin(labels, self.observations["label"])).any():
                    pm.Potential(f"{name}_left_out", -log_density_of(graph, graph[name]).ravel()[left_out].sum())
        return graph

    def _like(self, data: Any, priors: Mapping[str, object], carried: Any, options: Mapping[str, Any]) -> Self:
        self._refuse_edit()
        if data is not self.inputs or priors or options.keys() - {"exclude", "decimal"}:
            raise InputError("A PyMC model cannot be cut by year, or given other data or priors. Build another.")
        return type(self)(self.graph, self.inputs.title, options["exclude"])

    def extend(self, function: Any) -> Self:
        raise InputError("This is your own PyMC model: add to it directly, and fit it again.")

    def as_fitted(self) -> Self:
        return type(self)(self.graph, self.inputs.title, self.options.exclude) if self.edit else self

    def unedited(self) -> None:
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.graph, self.inputs.title, self.options.exclude)

    def fit_cautions(self, fit: Fit) -> list[str]:
        return misfit_cautions(fit)


def _copy_of(graph: pm.Model) -> pm.Model:
    """PyMC copies no model that has initial values."""
    initial = graph.rvs_to_initial_values
    graph.rvs_to_initial_values = dict.fromkeys(initial)
    try:
        return graph.copy()
    finally:
        graph.rvs_to_initial_values = initial


def fit_pymc(
    model: pm.Model,
    sampler: str | None = None,
    *,
    seed: int | None = None,
    progress: bool | None = None,
    title: str = "",
    **settings: object,
) -> Fit:
    """Fit any PyMC model, by NUTS or a reference sampler. ``settings`` are the sampler's, such as ``draws``.

    The default sampler is ``nuts``, or ``pymc`` if a parameter takes whole numbers. Each element of an observed
    variable is one observation. A prior of one of the usual kinds, with fixed numbers, is plotted beside its posterior,
    and ``grid`` needs every prior to be of that sort. The fit's ``model.from_idata`` takes other draws of the same
    model.
    """
    return PyMCModel(model, title).fit(sampler, seed=seed, progress=progress, **settings)
