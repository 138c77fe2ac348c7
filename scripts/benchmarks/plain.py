"""The models that the manual writes in plain PyMC, taken from its pages, so that there is one copy of each."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes import Model

_MANUAL = Path(__file__).parents[2] / "docs"


def plain_code(family: str) -> str:
    section = (_MANUAL / f"{family}.md").read_text(encoding="utf-8").split("\n## In plain PyMC\n")[1].split("\n## ")[0]
    (code,) = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    return str(code)


def run_plain(code: str) -> tuple["Model", "pm.Model"]:
    """The library's model of the page's example, and the same in plain PyMC."""
    names: dict[str, Any] = {}
    exec(code, names)
    return names["example"], names["plain"]


def plain_model(model: "Model") -> "pm.Model":
    """The baseline for a timing. For ``ssra`` and ``production`` it is ``model.pymc``, which serves any data."""
    if model.name in {"ssra", "production"}:
        return model.pymc
    example, plain = run_plain(plain_code(model.name))
    if not example.observations.equals(model.observations) or str(example.priors) != str(model.priors):
        raise ValueError(f"The manual's plain {model.name} model has other data or priors than this case.")
    return plain
