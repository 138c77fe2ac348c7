"""A set of priors, options and sampler settings, from a preset or a TOML file."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stockbayes.core.errors import InputError, unknown_name
from stockbayes.tables.decoding import read_text


@dataclass(frozen=True)
class Preset:
    """Named priors and options. A prior for a parameter that the model at hand lacks is passed over."""

    description: str
    priors: Mapping[str, object] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Config:
    """What ``--config`` names. ``sampler`` holds the sampler's ``name``, ``seed`` and settings."""

    preset: str | None = None
    priors: Mapping[str, object] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    sampler: Mapping[str, Any] = field(default_factory=dict)
    #: Priors brought over from another model. Like a preset's, they are passed over where they do not apply.
    carried: Mapping[str, object] = field(default_factory=dict)
    #: The name of the model that it is for, if it says. Another model then refuses it.
    model: str | None = None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path)[0].replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Text values, priors included, need quotes.") from None


def load_config(
    config: "str | Path | Config | None", presets: Mapping[str, Preset], family: type | None = None
) -> Config:
    """Resolve a preset's name, or a file with ``model``, ``preset``, ``[priors]``, ``[options]`` and ``[sampler]``."""
    if config is None:
        return Config()
    if not isinstance(config, Config):
        path = config if isinstance(config, Path) else Path(config)
        is_file = str(config) not in presets and (path.suffix == ".toml" or path.is_file())
        config = read_config(path) if is_file else Config(preset=str(config))
    if config.model and family:
        # A subclass takes the config of the model that it is derived from.
        names = [vars(each)["name"] for each in family.__mro__ if "name" in vars(each)]
        if names and config.model.casefold().replace("_", "-") not in names:
            raise InputError(
                f"This config is for the {config.model} model, and not for {names[0]}. Fit that model, or remove the "
                "file's line that names it."
            )
    if config.preset is not None and config.preset not in presets:
        raise unknown_name("preset", config.preset, presets)
    return config


def read_config(path: Path) -> Config:
    content = read_toml(path)
    kinds = {"model": str, "preset": str, "priors": dict, "options": dict, "sampler": dict}
    for key, value in content.items():
        if key not in kinds:
            raise InputError(f"{path}: {unknown_name('entry', key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise InputError(
                f"{path}: '{key}' must be {'a name in quotes' if kinds[key] is str else f'a [{key}] table'}."
            )
    return Config(**content)
