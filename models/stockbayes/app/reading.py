"""What the form means: its recipe and its model, or each reason why it has none."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from stockbayes.app.form import Form, roles_by_place
from stockbayes.app.recipe import Recipe
from stockbayes.app.typed import Entries, read_options, read_priors, refusals
from stockbayes.app.wording import Wording
from stockbayes.core.definition import Definition, sampler_of
from stockbayes.core.errors import (
    AmbiguousInputError,
    InputError,
    MissingPriorError,
    StockbayesError,
    UnknownColumnError,
)
from stockbayes.core.options import option
from stockbayes.tables.examples import needs_download
from stockbayes.tables.roles import SeenColumn, seeing_columns

_NO_DATA = "There are no data yet. Choose an example under “Data”, or drop your own files on this page."
_NOT_DOWNLOADED = "This example's data have not been downloaded yet."


@dataclass(frozen=True)
class Seed:
    seed: int = option(1, "the same seed gives the same draws", at_least=0)


@dataclass(frozen=True)
class Reading:
    """The recipe leaves out every box that has an error, so it may be shown but is fitted only if ``is_ready``."""

    recipe: Recipe
    #: For each ``data-edit`` of the form's boxes.
    boxes: Mapping[str, Entries] = field(default_factory=dict, compare=False)
    model: Definition | None = field(default=None, compare=False)
    #: Why there is no model.
    error: Exception | None = field(default=None, compare=False)
    columns: Sequence[SeenColumn] = field(default=(), compare=False)
    #: What the form holds for a parameter or a column that is not there, as ``data-edit`` and ``data-name``.
    set_aside: Sequence[tuple[str, str]] = field(default=(), compare=False)

    @property
    def faults(self) -> list[tuple[str, str]]:
        """The boxes that have an error."""
        return [(edit, name) for edit, entries in self.boxes.items() for name in entries.errors]

    @property
    def is_ready(self) -> bool:
        return self.model is not None and not self.faults

    @cached_property
    def words(self) -> Wording:
        if self.model:
            return Wording.of(self.recipe.family, self.model, kinds=[Seed])
        names = [*self.recipe.names, *(seen.column.header for seen in self.columns if seen.column.header)]
        return Wording.of(self.recipe.family, kinds=[Seed], names=names)


def explained(error: BaseException) -> str:
    """The library's own message. Any other error is a fault of ours, and goes to the terminal in full."""
    if isinstance(error, StockbayesError):
        return str(error)
    logging.getLogger(__name__).error("An unexpected error:", exc_info=error)
    return f"An unexpected error ({type(error).__name__}: {error}). The terminal has the details."


def awaits_download(form: Form) -> bool:
    return bool(form.example) and needs_download(form.family.examples[form.example])


def read(form: Form, uploads: Path) -> Reading:
    """``uploads`` holds the form's folder of files. Nothing is downloaded."""
    reading, draft, family = _with_model(form, uploads), form.draft, form.family
    # Which sampler is the usual one may depend on the data.
    usual = reading.model.sampler_named(None) if reading.model else family.samplers[0]
    sampler = sampler_of(family, draft.sampler) if draft.sampler else usual
    settings = read_options(sampler.settings, draft.settings.get(sampler.name, {}))
    seed = read_options(Seed, {"seed": draft.seed})
    recipe = replace(
        reading.recipe, sampler=sampler.name, seed=seed.values.get("seed", Seed.seed), settings=settings.values
    )
    return replace(reading, recipe=recipe, boxes={**reading.boxes, "setting": settings, "seed": seed})


def _with_model(form: Form, uploads: Path) -> Reading:
    draft = form.draft
    boxes = {"option": read_options(form.family.Options, draft.options), "prior": read_priors(draft.priors)}
    options = _with_roles(boxes["option"].values, draft.roles)
    recipe = Recipe(
        form.model, form.example, preset=draft.preset or None, priors=boxes["prior"].values, options=options
    )
    if not form.has_data or awaits_download(form):
        return Reading(recipe, boxes, error=InputError(_NOT_DOWNLOADED if form.example else _NO_DATA))
    if not form.example:
        recipe = replace(recipe, folder=uploads / form.upload, names=form.names)
    reading = _built(Reading(recipe, boxes))
    for mend in (_without_stale_roles, _without_refused_option, _without_refused_priors):
        if reading.error:
            reading = mend(reading)
    return reading


def _with_roles(options: Mapping[str, Any], roles: Mapping[str, str]) -> dict[str, Any]:
    others = {name: value for name, value in options.items() if name != "roles"}
    return others | {"roles": [f"{place}:{role}" for place, role in roles.items()]} if roles else others


def _built(reading: Reading, **changes: Any) -> Reading:
    recipe = replace(reading.recipe, **changes)
    model, refusal = None, None
    with seeing_columns() as seen:
        try:
            model = recipe.build()
        except Exception as error:
            refusal = error if isinstance(error, StockbayesError) else InputError(explained(error))
    return replace(reading, recipe=recipe, model=model, error=refusal, columns=() if recipe.example else seen)


def _data_are_read(reading: Reading) -> bool:
    return reading.model is not None or isinstance(reading.error, MissingPriorError)


def _without_stale_roles(reading: Reading) -> Reading:
    while isinstance(reading.error, UnknownColumnError):
        roles = roles_by_place(reading.recipe.options.get("roles", ()))
        stale = [place for place in roles if place.strip() in reading.error.places]
        if not stale:
            break
        reading = replace(reading, set_aside=[*reading.set_aside, *(("role", place) for place in stale)])
        kept = {place: role for place, role in roles.items() if place not in stale}
        reading = _built(reading, options=_with_roles(reading.recipe.options, kept))
    return reading


def _without_refused_option(reading: Reading) -> Reading:
    """An option is to blame if the data can be read without it, and not with it."""
    options = reading.recipe.options
    suspects = [name for name in reversed(list(options)) if name != "roles"]
    if not suspects or isinstance(reading.error, AmbiguousInputError):
        return reading
    bare = _built(reading, priors={}) if reading.recipe.priors else reading
    if _data_are_read(bare):
        return reading
    for name in suspects:
        others = {key: value for key, value in options.items() if key != name}
        if _data_are_read(_built(bare, options=others)):
            boxes = {**reading.boxes, "option": reading.boxes["option"].refusing({name: str(bare.error)})}
            return _built(replace(reading, boxes=boxes), options=others)
    return reading


def _without_refused_priors(reading: Reading) -> Reading:
    recipe = reading.recipe
    if not recipe.priors or not _data_are_read(_built(reading, priors={})):
        return reading

    def carrying(priors: Mapping[str, Any]) -> Definition | None:
        """It passes over a prior whose parameter is not there."""
        try:
            return recipe.build(replace(recipe.config, priors={}, carried=priors))
        except MissingPriorError:
            return None

    entries = reading.boxes["prior"].refusing(refusals(recipe.priors, carrying))
    model = carrying(entries.values)
    unused = [label for label in entries.values if model and label not in model.given_priors]
    set_aside = [*reading.set_aside, *(("prior", label) for label in unused)]
    reading = replace(reading, boxes={**reading.boxes, "prior": entries}, set_aside=set_aside)
    priors = {label: spec for label, spec in entries.values.items() if label not in unused}
    # With no model, the request for a prior is the error to show, whatever else was given.
    return _built(reading, priors=priors if model else {})
