"""What a sampler is, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from stockbayes.core.resources import engine_allowed

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

    from stockbayes.core.diagnostics import Verdict
    from stockbayes.core.progress import Progress
    from stockbayes.core.types import Draws

#: An optimiser puts this in its ``details``, as true, if its draws were checked or corrected and so may give risks.
DRAWS_CHECKED = "draws_checked"


@dataclass(frozen=True)
class Samples:
    """A sampler's result, before it becomes a ``Fit``."""

    #: From ``Model.complete``, one chain after another.
    draws: "Draws"
    verdict: "Verdict"
    chains: int = 1
    #: From ``diagnose_chains``; without it every quantity gets the verdict's number of effective draws.
    diagnostics: "pd.DataFrame | None" = None
    #: Arrays of shape (chains, draws), for ArviZ's ``sample_stats``.
    statistics: "Draws" = field(default_factory=dict)
    #: Facts about the run that JSON can hold.
    details: dict[str, Any] = field(default_factory=dict)
    #: Further groups for the DataTree.
    groups: "dict[str, xr.Dataset]" = field(default_factory=dict)
    #: One completed draw at the optimum, from an optimiser; it becomes the ``mode`` column.
    mode: "Draws | None" = None
    #: Standard errors at the optimum, in the same form; the ``mode_se`` column.
    mode_se: "Draws | None" = None
    #: What the sampler learnt that would shorten its run on a model much like this one. It is never saved.
    tuning: Any = field(default=None, repr=False)


@dataclass(frozen=True)
class Sampler:
    """A named sampler. ``function`` is ``module:name``, imported on use so that checking input stays quick."""

    name: str
    description: str
    settings: type
    function: str
    #: False for a procedure with a criterion of its own, which would ignore a likelihood that a user adds.
    uses_likelihood: bool = True
    #: False for a cross-check, all of whose results PyTensor and ArviZ must compute.
    uses_engine: bool = True

    def run(
        self, model: Any, settings: Any, rng: "np.random.Generator", progress: "Progress", tuning: Any = None
    ) -> Samples:
        """Only a function that gives a ``tuning`` in its ``Samples`` is ever handed one."""
        function = resolve_name(self.function)
        progress.restart_clock()
        with engine_allowed(self.uses_engine):
            return function(model, settings, rng, progress, *([] if tuning is None else [tuning]))


@dataclass(frozen=True)
class PaperMethod:
    """How to fit a model by its source paper's procedure, with the least change to it that the procedure needs."""

    sampler: str
    #: A few plain sentences: what the method is, and what is changed and why.
    explanation: str
    #: These two are laid over the model's own. Their values are plain enough for a config file.
    priors: Mapping[str, object] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    #: The sampler's settings.
    settings: Mapping[str, object] = field(default_factory=dict)
