"""The recipe of a config file, or of a saved fit."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from stockbayes.app.edits import file_options
from stockbayes.app.recipe import Recipe
from stockbayes.app.typed import plain_value
from stockbayes.compare.posteriors import same_data
from stockbayes.core.config import Config, load_config, read_config
from stockbayes.core.definition import Definition, sampler_of
from stockbayes.core.errors import InputError, StockbayesError, unknown_name
from stockbayes.core.options import build_options, option_names
from stockbayes.families import model_class, model_key
from stockbayes.fit import Fit
from stockbayes.tables.decoding import read_text
from stockbayes.tables.examples import needs_download
from stockbayes.tables.sources import NamedFile

#: Config files from before they had the entry ``model`` name it in their first line.
_MODEL_IN_COMMENT = re.compile(r"# For the (\S+) model of stockbayes")


def config_recipe(path: Path, present_model: str) -> tuple[Recipe, bool]:
    """With no data; and whether the file names its model. A wrong value is left for its box to refuse."""
    file = NamedFile(path.parent, path.name)
    config = read_config(file)
    if config == Config():
        raise InputError(f"{file} sets nothing. Give the config file of a run, or leave it out.")
    comment = _MODEL_IN_COMMENT.match(read_text(file)[0])
    named = config.model or (comment[1] if comment else "")
    try:
        family = model_class(named or present_model)
        load_config(config, family.presets)
        settings = dict(config.sampler)
        given_sampler = str(settings.pop("name", ""))
        sampler = sampler_of(family, given_sampler or family.samplers[0].name)
        seed = settings.pop("seed", Recipe.seed)
        for noun, given, kind in ("option", config.options, family.Options), ("setting", settings, sampler.settings):
            for name in given.keys() - set(option_names(kind)):
                raise unknown_name(noun, name, option_names(kind))
        options = dict(config.options)
        if "roles" in options:
            built: Any = build_options(family.Options, {"roles": options["roles"]})
            options["roles"] = list(built.roles)
    except InputError as error:
        raise InputError(f"{file} was not used. {error}") from None
    model = model_key(named or present_model)
    given_sampler = sampler.name if settings else given_sampler
    chosen = {"preset": config.preset, "sampler": given_sampler, "seed": seed, "settings": settings}
    return Recipe(model, priors=config.priors, options=options, **chosen), bool(named)


def recipe_of(fit: Fit, config: Recipe | None, data: list[tuple[Path, tuple[str, ...]]]) -> Recipe | None:
    """The plainest recipe that makes the fit's very model, from an example or any of these folders' files."""
    if fit.model.refusal:
        return None
    family = type(fit.model)
    at_hand = [name for name, example in family.examples.items() if not needs_download(example)]
    examples = [name for name in at_hand if family.examples[name]().title == fit.inputs.title]
    sources: list[dict[str, Any]] = [{"example": name} for name in examples]
    sources += [{"folder": folder, "names": names} for folder, names in data]
    own = list(_settings_of(fit))
    sampling = {name: getattr(own[0], name) for name in ("sampler", "seed", "settings")}
    candidates = [replace(config, **sampling), *own] if config and config.model == own[0].model else own
    for source in sources:
        for recipe in (replace(each, **source) for each in candidates):
            if _makes(recipe, fit):
                return recipe
    return None


def _settings_of(fit: Fit) -> Iterator[Recipe]:
    """With what the user gave; and then with every prior and option, in case a default has changed since."""
    model = fit.model
    sampler = model.sampler_named(fit.refit_sampler)
    preset = fit.metadata["preset"] if fit.metadata["preset"] in model.presets else None
    usual = build_options(model.Options, model.presets[preset].options if preset else {})
    saved = {name: value for name, value in fit.metadata["settings"].items() if name in option_names(sampler.settings)}
    settings = _changes(build_options(sampler.settings, saved), sampler.settings())
    given = {each.label: each.prior.text() for each in model.priors.elements if not each.is_default}
    recipe = Recipe(
        model.name,
        preset=preset,
        options=_changes(model.options, usual),
        sampler=sampler.name,
        seed=fit.seed,
        settings=settings,
    )
    yield recipe
    yield replace(recipe, priors=given)
    every = {label: prior.text() for label, prior in model.priors.items()}
    yield replace(recipe, preset=None, priors=every, options=_changes(model.options, model.Options()))


def _changes(instance: Any, usual: Any) -> Mapping[str, Any]:
    values = {each.name: getattr(instance, each.name) for each in fields(instance)}
    return {name: plain_value(value) for name, value in values.items() if value != getattr(usual, name)}


def _makes(recipe: Recipe, fit: Fit) -> bool:
    try:
        made = recipe.build().for_sampler(recipe.sampler)
    except StockbayesError:
        return False
    return same_data(made, fit) and _description(made) == _description(fit.model)


def _description(model: Definition) -> tuple[object, ...]:
    """How the files were read is told by the data themselves."""
    of_files = set(file_options(type(model))) - {"se_scale"}
    options = {name: value for name, value in asdict(model.options).items() if name not in of_files}
    return options, {label: prior.text() for label, prior in model.priors.items()}
