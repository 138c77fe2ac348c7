"""``stockbayes app``."""

import signal
from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

from cyclopts import Parameter

from stockbayes.core.errors import InputError


def app(
    *,
    port: Annotated[int | None, Parameter(help="The port on this computer; 8765 if it is free, or else any.")] = None,
    no_browser: Annotated[bool, Parameter(help="Only print the address.", show_default=False)] = False,
) -> None:
    """Open a page on which to read data, set priors, fit and advise, with no Python."""
    if not find_spec("shiny"):
        raise InputError("The app needs the extra stockbayes[app]. In a clone, run: pip install '.[app]'")
    from stockbayes.app.serving import serve

    # However it is stopped, the copies of the user's files are to be removed.
    for name in filter(lambda name: hasattr(signal, name), ["SIGTERM", "SIGHUP"]):
        signal.signal(getattr(signal, name), signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve(port, not no_browser)
