"""All that follows from a model's PyMC graph, with the user's extensions and edits."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, StockbayesError
from stockbayes.core.quantities import Quantity
from stockbayes.core.types import Array, Draws

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.fitting.evaluation import Evaluation

type Extension = Callable[["pm.Model"], object]

_EDITED = (
    "model.pymc has been edited directly, and a refit or a worker builds its own, which would lose the edit. Put the "
    "edit in a function that takes the PyMC model, and use model.extend(function)."
)


def _contents(graph: "pm.Model") -> tuple[object, ...]:
    """Equal for as long as nothing is added to a graph and none of its data are set."""
    data = [each.get_value(borrow=True).tobytes() for each in graph.data_vars if hasattr(each, "get_value")]
    return graph, *graph.named_vars.values(), *data


class Derived(Definition):
    """A family that writes its own ``derive``, ``log_likelihood``, ``expected`` and ``predict`` replaces these."""

    _as_built: tuple[object, ...] = ()
    _evaluated: "tuple[tuple[object, ...], Evaluation] | None" = None

    @cached_property
    def pymc(self) -> "pm.Model":
        """The model as a plain ``pm.Model``. It is what gets fitted, with any edit."""
        graph = self.build()
        for extension in self.extensions:
            try:
                with graph:
                    result = extension(graph)
            except StockbayesError:
                raise
            except Exception as error:
                raise InputError(f"The extension {_name(extension)} fails on this model: {error!r}") from error
            graph = result if isinstance(result, type(graph)) else graph
        self._as_built = _contents(graph)
        return graph

    def extend(self, function: Extension) -> Self:
        """A copy whose PyMC model, and that of every model made from it, is passed through ``function``.

        It is called inside the model's context, and may add to the model or return another, as ``pm.do`` does.
        """
        if not callable(function):
            raise InputError(f"extend takes a function of the PyMC model, not {function!r}.")
        self._refuse_edit()
        extended = self._copy("pymc")
        extended.extensions = (*self.extensions, function)
        return extended

    @property
    def edit(self) -> tuple[object, ...] | None:
        """The state of ``pymc`` if it has been edited directly."""
        contents = _contents(vars(self)["pymc"]) if "pymc" in vars(self) else self._as_built
        return None if contents == self._as_built else contents

    @property
    def changes(self) -> list[str]:
        changes = [f"extended by {_name(each)}" for each in self.extensions]
        if self.edit:
            changes.append("edited directly")
        return changes

    def unedited(self) -> Self | None:
        return self._copy("pymc")

    def _copy(self, *dropped: str) -> Self:
        """What ``as_fitted`` found in the graph goes when the graph does."""
        source = vars(self).get("_before_fitting", self) if dropped else self
        copy = object.__new__(type(self))
        vars(copy).update({k: v for k, v in vars(source).items() if k not in {"_evaluated", "quantities", *dropped}})
        return copy

    def _refuse_edit(self) -> None:
        if self.edit:
            raise InputError(_EDITED)

    def _like(self, *description: Any, **named: Any) -> Self:
        self._refuse_edit()
        model = super()._like(*description, **named)
        model.extensions = self.extensions
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        self._refuse_edit()
        return *super().__reduce__(), {"extensions": self.extensions}

    def as_fitted(self) -> Self:
        """This model, or for one that the user has changed, a copy whose priors, data and outputs are its graph's."""
        if assigned := [name for name in self.equations if name in vars(self)]:
            raise InputError(
                f"{assigned[0]} was assigned to this one model, and a refit would lose it. Use a subclass."
            )
        if not self.changes:
            return self
        from stockbayes.fitting.discovery import follow_graph

        graph, source = self.pymc, vars(self).get("_before_fitting", self)
        model = source._copy()
        vars(model).update(pymc=graph, _as_built=self._as_built, _before_fitting=source)
        follow_graph(model, source._copy("pymc").build())
        return model

    def observation_labels(self, graph: "pm.Model") -> Mapping[str, Sequence[str]]:
        """For each variable that holds observations, the label of each. Failing any, ``y`` holds them all."""
        known, found = set(self.observations["label"]), {}
        for variable in (*graph.observed_RVs, *graph.potentials):
            labels = graph.coords.get(next(iter(graph.named_vars_to_dims.get(variable.name, ())), None)) or ()
            if labels and known.issuperset(labels):
                found[variable.name] = labels
        if known and not found and "y" not in graph and not self.has_own_likelihood:
            raise InputError("The PyMC model must hold the observations in an observed variable named y.")
        return found or ({"y": self.observations["label"].tolist()} if known and "y" in graph else {})

    @property
    def evaluation(self) -> "Evaluation":
        from stockbayes.fitting.evaluation import Evaluation

        if self._evaluated is None or self._evaluated[0] != _contents(self.pymc):
            self._evaluated = _contents(self.pymc), Evaluation(self, self.observation_labels(self.pymc))
        return self._evaluated[1]

    @property
    def has_own_likelihood(self) -> bool:
        return type(self).log_likelihood is not Derived.log_likelihood

    def outputs(self) -> list[Quantity]:
        """By default, every variable of the PyMC model that is neither a parameter nor data."""
        from stockbayes.fitting.discovery import quantities_of

        return quantities_of(self, [each.name for each in (*self.pymc.free_RVs, *self.pymc.deterministics)])

    def derive(self, draws: Draws) -> Draws:
        graph = self.pymc
        names = [name for name in self.quantities if name not in self.priors.parameters or f"{name}_prior" in graph]
        return self.evaluation.named(names, draws)

    def complete(self, draws: Draws) -> Draws:
        added = [name for name in self.added if name in self.quantities and name not in draws]
        return super().complete(draws | (self.evaluation.named(added, draws) if added else {}))

    def reported(self, draws: Draws) -> Draws:
        """A user's own random variable is checked for convergence, whatever its dimensions."""
        matrices = [name for name in self.added if name in draws and self.pymc[name] in self.pymc.free_RVs]
        return super().reported(draws) | {
            f"{name}{list(index)}": draws[name][:, *index]
            for name in matrices
            if draws[name].ndim > 2
            for index in np.ndindex(draws[name].shape[1:])
        }

    def log_likelihood(self, draws: Draws) -> Array:
        return self.evaluation.log_likelihood(draws)

    def expected(self, draws: Draws) -> Array:
        return self.evaluation.expected(draws)

    def predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        return self.evaluation.predict(draws, rng)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self.priors.draw(size, rng)
        return draws if self.has_own_likelihood and not self.changes else self.evaluation.with_latent(draws, size, rng)

    def total_log_likelihood(self, draws: Draws) -> Array:
        if not self.has_own_likelihood:
            return self.evaluation.log_weight("likelihood", draws)
        with np.errstate(all="ignore"):
            total = self.log_likelihood(draws | self.derive(draws)).sum(axis=1)
        return np.where(np.isnan(total), -np.inf, total)

    def prior_weight(self, draws: Draws) -> Array:
        if self.constraints:
            return np.exp(self.evaluation.log_weight("constraints", draws))
        is_possible = np.isfinite(self.log_likelihood(draws)).all(axis=1).astype(float)
        return is_possible * np.exp(self.evaluation.log_weight("constraints", draws)) if self.added else is_possible

    def added_observations(self, draws: Draws, rng: np.random.Generator) -> dict[str, tuple[Array, Array, Array]]:
        """For each observed variable that the user has added: its data, its log likelihood and its replicates."""
        found = {}
        for variable in (each for each in (self.pymc.observed_RVs if self.added else ()) if each.name in self.added):
            evaluation = self.evaluation
            (terms,), (replicates,) = (
                evaluation([evaluation.term(variable)], draws),
                evaluation.replicated([variable], draws, rng),
            )
            found[variable.name] = evaluation.data_of(variable), terms, replicates
        return found


def _name(function: Extension) -> str:
    return getattr(function, "__name__", type(function).__name__)
