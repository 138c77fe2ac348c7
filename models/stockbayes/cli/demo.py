"""``stockbayes demo``."""

from itertools import count
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

from cyclopts import Parameter

from stockbayes.cli import arguments as shared
from stockbayes.core.errors import unknown_name
from stockbayes.families import DEMOS as REGISTERED_DEMOS

_BUILT_IN = {
    "cohort": "stockbayes.cli.demos.cohort:cohort",
    "crab": "stockbayes.cli.demos.crab:crab",
    "fur-seal": "stockbayes.cli.demos.fur_seal:fur_seal",
    "harp-seal": "stockbayes.cli.demos.production:harp_seal",
    "production": "stockbayes.cli.demos.production:production",
    "sakhalin-crab": "stockbayes.cli.demos.production:sakhalin_crab",
    "squirrel": "stockbayes.cli.demos.squirrel:squirrel",
}
DEMOS = dict(sorted((_BUILT_IN | REGISTERED_DEMOS).items()))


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
    from stockbayes.cli.demonstration import Demonstration

    if out is None:
        folders = (Path("stockbayes-demo") / (name if number == 1 else f"{name}-{number}") for number in count(1))
        out = next(folder for folder in folders if overwrite or not folder.exists())
    demonstration = Demonstration(out, seed, overwrite)
    resolve_name(DEMOS[name])(demonstration)
    return demonstration.finish()
