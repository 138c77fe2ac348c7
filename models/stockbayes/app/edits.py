"""The changes that the page's controls make to a recipe. Each is named as its control's ``data-edit``."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stockbayes.app.prior_slider import Dial
from stockbayes.app.reading import Reading
from stockbayes.app.recipe import Recipe
from stockbayes.core.config import Config, load_config
from stockbayes.core.definition import checked_seed, sampler_of
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.options import build_options
from stockbayes.families import model_class
from stockbayes.tables.examples import needs_download


def first_recipe(model: str) -> Recipe:
    """With an example that needs no network."""
    family = model_class(model)
    at_hand = [name for name, example in family.examples.items() if not needs_download(example)]
    return Recipe(model, next(iter(at_hand), ""), sampler=family.samplers[0].name)


def with_option(kind: type, given: Mapping[str, Any], name: str, text: str, noun: str = "option") -> dict[str, Any]:
    """The fields of the dataclass ``kind`` with one more, checked and in a form that TOML holds. No text unsets it."""
    others = {key: value for key, value in given.items() if key != name}
    return _checked(kind, others | {name: text.strip()}, noun) if text.strip() else others


def _checked(kind: type, given: Mapping[str, Any], noun: str) -> dict[str, Any]:
    built: object = build_options(kind, given, noun)
    values = {name: getattr(built, name) for name in given}
    return {name: "none" if v is None else list(v) if isinstance(v, tuple) else v for name, v in values.items()}


def sampler_settings(recipe: Recipe) -> type:
    return sampler_of(recipe.family, recipe.sampler).settings


def with_files(recipe: Recipe, folder: Path, names: list[str]) -> Recipe:
    """Settings outlast a corrected or an added file. They do not pass to other data, whose units may differ."""
    kept = recipe if set(recipe.names) & set(names) else replace(recipe, priors={}, options={})
    return replace(kept, example="", folder=folder, names=tuple(names))


def with_config(recipe: Recipe, path: Path) -> Recipe:
    config = load_config(path, recipe.family.presets)
    if config == Config():
        raise InputError(f"{path} sets nothing. Give the config file of a run, or leave it out.")
    settings = dict(config.sampler)
    sampler, seed = settings.pop("name", recipe.family.samplers[0].name), settings.pop("seed", recipe.seed)
    options = _checked(recipe.family.Options, config.options, "option")
    recipe = replace(recipe, preset=config.preset, priors=config.priors, options=options, sampler=str(sampler))
    return replace(recipe, seed=checked_seed(seed), settings=_checked(sampler_settings(recipe), settings, "setting"))


def _model(reading: Reading, _: str, name: str) -> Recipe:
    old, new = reading.recipe, first_recipe(name)
    if old.example in new.family.examples:
        return replace(new, example=old.example, seed=old.seed)
    if not old.names:
        return replace(new, seed=old.seed)
    reads_alike = old.family.read.__func__ is new.family.read.__func__  # type: ignore[attr-defined]
    roles = {"roles": old.options["roles"]} if reads_alike and "roles" in old.options else {}
    return replace(new, example="", folder=old.folder, names=old.names, options=roles, seed=old.seed)


def _example(reading: Reading, _: str, name: str) -> Recipe:
    if name not in reading.recipe.family.examples:
        raise unknown_name("example", name, reading.recipe.family.examples)
    return replace(reading.recipe, example=name, folder=None, names=(), priors={}, options={})


def _without_file(reading: Reading, name: str, _: str) -> Recipe:
    recipe = reading.recipe
    own = tuple(f"{each.entry}:" for each in reading.columns if each.table.file.name == name)
    roles = [entry for entry in recipe.options.get("roles", ()) if not entry.startswith(own)]
    return _with_roles(replace(recipe, names=tuple(each for each in recipe.names if each != name)), roles)


def _with_roles(recipe: Recipe, roles: list[str]) -> Recipe:
    others = {name: value for name, value in recipe.options.items() if name != "roles"}
    return replace(recipe, options=others | ({"roles": roles} if roles else {}))


def _role(reading: Reading, entry: str, role: str) -> Recipe:
    others = [each for each in reading.recipe.options.get("roles", ()) if each.rpartition(":")[0] != entry]
    return _with_roles(reading.recipe, [*others, f"{entry}:{role}"] if role else others)


def _option(reading: Reading, name: str, text: str) -> Recipe:
    recipe = reading.recipe
    return replace(recipe, options=with_option(recipe.family.Options, recipe.options, name, text))


def _choice(reading: Reading, options: str, _: str) -> Recipe:
    """``options`` are those of one of the reader's choices, as JSON."""
    recipe = reading.recipe
    return replace(recipe, options=_checked(recipe.family.Options, {**recipe.options, **json.loads(options)}, "option"))


def _setting(reading: Reading, name: str, text: str) -> Recipe:
    recipe = reading.recipe
    return replace(recipe, settings=with_option(sampler_settings(recipe), recipe.settings, name, text, "setting"))


def _seed(reading: Reading, _: str, text: str) -> Recipe:
    return replace(reading.recipe, seed=checked_seed(int(text) if text.strip().isdecimal() else text))


def _prior(reading: Reading, label: str, text: str) -> Recipe:
    priors = {**reading.recipe.priors, label: text.strip()}
    return replace(reading.recipe, priors={name: spec for name, spec in priors.items() if spec != ""})


def _dial(reading: Reading, label: str, text: str) -> Recipe:
    elements = {element.label: element for element in reading.model.priors.free} if reading.model else {}
    if label not in elements:
        raise InputError(f"{label} is no longer an estimated parameter.")
    centre, spread = map(float, text.split())
    return _prior(reading, label, Dial.of(elements[label]).prior(centre, spread).text(digits=6))


EDITS: dict[str, Callable[[Reading, str, str], Recipe]] = {
    "model": _model,
    "example": _example,
    "without-file": _without_file,
    "role": _role,
    "option": _option,
    "choice": _choice,
    "no-options": lambda reading, *_: replace(reading.recipe, options={}),
    "preset": lambda reading, _, name: replace(reading.recipe, preset=name or None),
    "sampler": lambda reading, _, name: replace(reading.recipe, sampler=name, settings={}),
    "setting": _setting,
    "seed": _seed,
    "prior": _prior,
    "dial": _dial,
    "no-priors": lambda reading, *_: replace(reading.recipe, priors={}),
}
