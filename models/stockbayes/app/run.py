"""A fit or an ensemble that the project keeps, with its name and what made it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from stockbayes.app.outlook import OutlookSettings
from stockbayes.app.recipe import Recipe
from stockbayes.app.wording import Wording
from stockbayes.compare.ensemble import Ensemble
from stockbayes.core.fit_record import fits_of
from stockbayes.families import MODELS, model_class
from stockbayes.model import Model
from stockbayes.report.many_fits import banners_together
from stockbayes.report.page import Banner, both_verdicts, caution_banners, fit_banners
from stockbayes.report.text import heading

_MOST_NAME_IN_FILES = 50


@dataclass(frozen=True)
class Run:
    """Two are equal if they show the same results, whatever their names."""

    number: int
    #: A ``Fit`` or an ``Ensemble``.
    fit: Any = field(compare=False)
    name: str = field(default="", compare=False)
    #: None for an ensemble, and for a saved fit whose model cannot be made again.
    recipe: Recipe | None = field(default=None, compare=False)
    #: The run from which this one was asked for, by another sampler.
    origin: int = field(default=0, compare=False)
    #: An ensemble's runs, by number, with their weights.
    weights: Mapping[int, float] = field(default_factory=dict, compare=False)
    #: New whenever the checks have changed the fit.
    version: object = field(default_factory=object)

    @property
    def is_ensemble(self) -> bool:
        return isinstance(self.fit, Ensemble)

    @property
    def short_title(self) -> str:
        return f"{'Ensemble' if self.is_ensemble else 'Run'} {self.number}"

    @property
    def title(self) -> str:
        """The number keeps two runs of one name apart."""
        name = self.name.strip()
        return f"{self.short_title} ({name})" if name else self.short_title

    @property
    def file_stem(self) -> str:
        return "-".join(re.findall(r"[^\W_]+(?:\.\d+)?", self.title.lower()))[:_MOST_NAME_IN_FILES].rstrip("-.")

    @property
    def heading(self) -> str:
        if not self.is_ensemble:
            return heading(self.fit)
        numbers = sorted(number for number, weight in self.weights.items() if weight)
        return f"A mixture of runs {', '.join(map(str, numbers))}"

    @property
    def stock(self) -> str:
        """The same for runs of one model on the same files, whose catches are in the same unit."""
        if self.recipe is None:
            return self.short_title
        return "/".join([self.recipe.model, self.recipe.example, *self.recipe.names])

    @property
    def banners(self) -> list[Banner]:
        """The two verdicts, and then the cautions."""
        if not self.is_ensemble:
            return fit_banners(self.fit)
        of_runs = [each for each in banners_together(self.fit.fits) if each.tone in {"caution", "assumed"}]
        return [*both_verdicts(self.fit), *caution_banners(self.fit.cautions), *of_runs]

    @cached_property
    def words(self) -> Wording:
        return self.words_beside(fits_of(self.fit))

    def words_beside(self, titles: Iterable[str]) -> Wording:
        """For text that names other runs. Their titles are the user's own words."""
        name = next(iter(fits_of(self.fit).values())).metadata["model"]
        family = model_class(name) if name in MODELS else Model
        return Wording.of(family, self.fit, kinds=[OutlookSettings], names=filter(None, titles))

    def is_twin_of(self, other: "Run") -> bool:
        """Of the same model, data and priors, by another sampler."""
        mine, theirs = self.recipe, other.recipe
        return mine is not None and theirs is not None and mine.is_model_of(theirs) and mine.sampler != theirs.sampler
