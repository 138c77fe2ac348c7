"""``stockbayes demo`` and ``stockbayes app``: two ways to begin."""

import signal
from contextlib import suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.families import DEMOS


def demo(
    name: Annotated[str, Parameter(help=f"One of: {', '.join(DEMOS)}.")] = "first-assessment",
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


def app(
    *,
    port: Annotated[int | None, Parameter(help="The port on this computer; 8765 if it is free, or else any.")] = None,
    no_browser: Annotated[bool, Parameter(help="Only print the address.", show_default=False)] = False,
    project: Annotated[
        Path | None, Parameter(help="The folder that keeps the runs; stockbayes-project, in the working folder.")
    ] = None,
) -> None:
    """Open a page on which to read data, set priors, fit and advise, with no Python."""
    if not find_spec("shiny"):
        raise InputError('The app needs the extra stockbayes[app]. In a clone, run: pip install ".[app]"')
    from stockbayes.app.serving import serve

    # However it is stopped, its temporary files are to be removed.
    for name in filter(lambda name: hasattr(signal, name), ["SIGTERM", "SIGHUP"]):
        signal.signal(getattr(signal, name), signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve(port, not no_browser, project)
