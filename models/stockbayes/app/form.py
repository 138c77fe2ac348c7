"""All that the user has chosen and typed for the next fit, right or wrong. Only the user takes anything out of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from stockbayes.app.recipe import Recipe
from stockbayes.core.definition import Definition
from stockbayes.families import model_class


@dataclass(frozen=True)
class Draft:
    """The boxes of one model, for one example or for the user's own files."""

    preset: str = ""
    priors: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    #: By ``[FILE:]COLUMN``.
    roles: Mapping[str, str] = field(default_factory=dict)
    #: Empty for the one that is usual for these data.
    sampler: str = ""
    #: By sampler.
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    seed: str = "1"
    #: From a config file that came alone, and so is meant for the data that come next.
    awaits_data: bool = False
    #: The files that it was made for, if others have taken their place and the user has not said that it suits them.
    made_for: tuple[str, ...] = ()

    @property
    def is_about_data(self) -> bool:
        """Whether it holds anything that may be wrong for another stock."""
        return bool(self.priors or self.options or self.roles)


@dataclass(frozen=True)
class Form:
    """The data are the ``example`` or, with none, the files ``names`` in the project's folder ``upload``."""

    model: str = "production"
    example: str = ""
    upload: str = ""
    names: tuple[str, ...] = ()
    #: By model and example, the latest last.
    drafts: Mapping[str, Draft] = field(default_factory=dict)
    #: The example that each model had when it was left.
    examples: Mapping[str, str] = field(default_factory=dict)

    @property
    def family(self) -> type[Definition]:
        return model_class(self.model)

    @property
    def has_data(self) -> bool:
        return bool(self.example or self.names)

    @property
    def key(self) -> str:
        return f"{self.model}/{self.example}"

    @property
    def draft(self) -> Draft:
        return self.drafts.get(self.key, Draft())

    def with_draft(self, draft: Draft) -> Self:
        others = {key: each for key, each in self.drafts.items() if key != self.key}
        return replace(self, drafts=others | {self.key: draft})

    def changed(self, **boxes: Any) -> Self:
        return self.with_draft(replace(self.draft, **boxes))

    def with_names(self, upload: str, names: Sequence[str]) -> Self:
        """Files of other names may be a correction, or another stock in other units. Only the user knows."""
        drafts = dict(self.drafts)
        for key, draft in self.drafts.items():
            if key.endswith("/") and draft.is_about_data and not draft.awaits_data:
                made_for = draft.made_for or self.names
                drafts[key] = replace(draft, made_for=() if set(made_for) & set(names) else made_for)
        return replace(self, upload=upload, names=tuple(names), drafts=drafts)

    def holding(self, recipe: Recipe) -> Self:
        """With a run's model, data and settings. The other models' and examples' boxes stay."""
        form = replace(self, model=recipe.model, example=recipe.example)
        if recipe.folder:
            form = form.with_names(recipe.folder.name, recipe.names)
        return form.with_draft(draft_of(recipe))


def roles_by_place(entries: Sequence[str]) -> dict[str, str]:
    """From the entries of the option ``roles``."""
    return {place: role for place, _, role in (entry.rpartition(":") for entry in entries)}


def draft_of(recipe: Recipe) -> Draft:
    options = dict(recipe.options)
    roles = roles_by_place(options.pop("roles", ()))
    return Draft(
        recipe.preset or "",
        recipe.priors,
        options,
        roles,
        recipe.sampler,
        {recipe.sampler: recipe.settings},
        str(recipe.seed),
    )
