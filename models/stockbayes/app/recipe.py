"""All that decides a run. The model, the config file and the Python lines are made from this one record."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import tomli_w

from stockbayes._version import __version__
from stockbayes.core.config import Config
from stockbayes.core.definition import Definition
from stockbayes.core.shell import command_line
from stockbayes.families import model_class
from stockbayes.fit import load
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import NamedFile

CONFIG_FILE, SCRIPT_FILE = "config.toml", "repeat.py"
FIT_SUFFIX = ".nc"
_REPEATED = "repeated"


@dataclass(frozen=True)
class Recipe:
    """The data are an ``example``, or else the files ``names`` in ``folder``, which is written only once.

    A saved fit, as the only file, stands for the data that it holds.
    """

    model: str
    example: str = ""
    folder: Path | None = None
    names: tuple[str, ...] = ()
    preset: str | None = None
    priors: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Empty for the one that is usual for these data.
    sampler: str = ""
    seed: int = 1
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def family(self) -> type[Definition]:
        return model_class(self.model)

    @property
    def files(self) -> list[NamedFile]:
        return [NamedFile(self.folder, name) for name in self.names] if self.folder else []

    @property
    def reads_saved_fit(self) -> bool:
        return len(self.names) == 1 and self.names[0].endswith(FIT_SUFFIX)

    @property
    def config(self) -> Config:
        name = {"name": self.sampler} if self.sampler else {}
        return Config(self.preset, self.priors, self.options, {**name, "seed": self.seed, **self.settings})

    @property
    def design(self) -> Self:
        """What is left without the priors and the sampler."""
        return replace(self, priors={}, sampler="", seed=0, settings={})

    def is_model_of(self, other: "Recipe") -> bool:
        """Whether the two have the same model, data, options and priors."""
        return (self.design, self.priors) == (other.design, other.priors)

    def build(self, config: Config | None = None) -> Definition:
        data: Any = self.files
        if self.example:
            # A file in the working folder that has an example's name must not be read in its place.
            data = self.family.examples[self.example]()
        elif self.reads_saved_fit:
            data = _saved_inputs(self.files[0])
        return self.family(data, config=config or self.config)

    def config_text(self) -> str:
        parts = {name: getattr(self.config, name) for name in ("preset", "priors", "options", "sampler")}
        opening = f"# From stockbayes {__version__}. What is not set here has its default.\n"
        return opening + tomli_w.dumps({"model": self.model} | {name: part for name, part in parts.items() if part})

    def command(self) -> str:
        data = [f"./{name}" if name.startswith("-") else name for name in self.names] or [self.example]
        return command_line(["stockbayes", "fit", self.model, *data, "--config", CONFIG_FILE, "--out", _REPEATED])

    def script(self, closing: str = "") -> str:
        """It needs only the data files beside it."""
        family = self.family
        imports, family_name = ["import stockbayes as sb"], family.__name__
        if family.__module__.startswith("stockbayes."):
            family_name = f"sb.{family_name}"
        else:
            imports.append(f"from {family.__module__} import {family_name}")
        arguments = [repr(self.example or list(self.names))]
        if self.reads_saved_fit:
            arguments = [f"sb.load({self.names[0]!r}).inputs"]
        if self.priors:
            arguments.append(f"priors={dict(self.priors)!r}")
        if self.preset:
            arguments.append(f"config={self.preset!r}")
        arguments += [f"{name}={value!r}" for name, value in self.options.items()]
        settings = "".join(f", {name}={value!r}" for name, value in self.settings.items())
        lines = [
            f"# With stockbayes {__version__}, these lines give the same draws as the run.",
            *imports,
            "",
            f"model = {family_name}(",
            *(f"    {argument}," for argument in arguments),
            ")",
            f"fit = model.fit({self.sampler!r}, seed={self.seed}{settings})",
            "print(fit)",
            f"fit.write({_REPEATED!r})",
        ]
        if closing:
            lines.append(closing)
        return "\n".join([*lines, ""])


@lru_cache(maxsize=4)
def _saved_inputs(file: Path) -> Inputs:
    return load(file).inputs
