"""``stockbayes demo``."""

from itertools import count
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import unknown_name
from stockbayes.families import DEMOS


def demo(
    name: Annotated[str, Parameter(help=f"One of: {', '.join(DEMOS)}.")] = "sakhalin-crab",
    /,
    *,
    out: Annotated[Path | None, Parameter(help="The folder to write into; a new one in stockbayes-demo.")] = None,
    seed: shared.Seed = 1,
    overwrite: shared.Overwrite = False,
) -> int:
    """Run a whole assessment on example data."""
    if name not in DEMOS:
        raise unknown_name("demo", name, DEMOS)
    from stockbayes.commands.demonstration import Demonstration

    if out is None:
        folders = (Path("stockbayes-demo") / (name if number == 1 else f"{name}-{number}") for number in count(1))
        out = next(folder for folder in folders if overwrite or not folder.exists())
    demonstration = Demonstration(out, seed, overwrite)
    resolve_name(DEMOS[name])(demonstration)
    return demonstration.finish()
