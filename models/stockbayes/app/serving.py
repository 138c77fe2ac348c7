"""Starting and stopping the app."""

import socket
import tempfile
import threading
import warnings
import webbrowser
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import uvicorn
from shiny import App, Inputs, Outputs, Session

from stockbayes.app.desk import Desk
from stockbayes.app.guard import Guard
from stockbayes.app.jobs import Worker
from stockbayes.app.layout import STATIC, layout
from stockbayes.app.tabs import connect
from stockbayes.core.errors import InputError, UntrustedFitWarning

HOST, USUAL_PORT = "127.0.0.1", 8765
#: Files come by another way, so no message from the page needs more.
_MOST_MESSAGE_BYTES = 1_000_000
#: Imported while the browser starts. The first slider need not wait then, and two threads never import them at once.
_SLOW_IMPORTS = ("arviz_base", "pymc", "scipy.stats", "stockbayes.samplers.nuts", "arviz_plots")


def listen(port: int | None) -> socket.socket:
    """With no port asked for, the usual one or else any that is free."""
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return listen(0)
        raise InputError(f"Cannot listen on port {port}: {error}. Choose another with --port.") from None


def serve(port: int | None = None, opens_browser: bool = True) -> None:
    """Run until interrupted."""
    worker = Worker()
    # The page shows every verdict itself.
    warnings.simplefilter("ignore", UntrustedFitWarning)
    with listen(port) as listener, tempfile.TemporaryDirectory(prefix="stockbayes-") as folder:
        desks = defaultdict[str, Desk](lambda: Desk(Path(folder), worker))

        def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
            connect(desks, inputs, outputs, session)

        port = listener.getsockname()[1]
        shiny = App(layout(), server, static_assets=STATIC)
        app = Guard(shiny, port, shiny.ui["html"])  # type: ignore[index]
        # Reading a large file can keep the server from answering a ping in time.
        settings = uvicorn.Config(
            app,
            log_level="warning",
            ws_max_size=_MOST_MESSAGE_BYTES,
            ws_ping_interval=None,
            timeout_graceful_shutdown=2,
        )
        address = f"http://{HOST}:{port}/"
        print(
            f"stockbayes is at {address}\nPress Ctrl+C to stop it. Download any run that you want to keep.", flush=True
        )
        if opens_browser:
            # A browser that runs in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        for name in _SLOW_IMPORTS:
            import_module(name)
        try:
            uvicorn.Server(settings).run([listener])
        finally:
            worker.stop()
