"""Starting and stopping the app."""

import os
import socket
import tempfile
import threading
import warnings
import webbrowser
from importlib import import_module
from pathlib import Path

import uvicorn
from platformdirs import user_data_path
from shiny import App, Inputs, Outputs, Session
from starlette.applications import Starlette
from starlette.routing import Mount

from stockbayes.app.guard import Guard
from stockbayes.app.jobs import Worker
from stockbayes.app.layout import STATIC, layout
from stockbayes.app.manual import manual_app
from stockbayes.app.project import Projects
from stockbayes.app.session import connect
from stockbayes.core.errors import InputError, UntrustedFitWarning

USUAL_PROJECT = "stockbayes-project"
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


def usual_project() -> Path:
    """In the working folder or, if that cannot be written to, among the user's own data."""
    return (Path.cwd() if os.access(Path.cwd(), os.W_OK) else user_data_path("stockbayes")) / USUAL_PROJECT


def serve(port: int | None = None, opens_browser: bool = True, project: Path | None = None) -> None:
    """Run until interrupted."""
    worker, project = Worker(), (project or usual_project()).expanduser().resolve()
    projects = Projects(project, worker)
    # The page shows every verdict itself.
    warnings.simplefilter("ignore", UntrustedFitWarning)
    with listen(port) as listener, tempfile.TemporaryDirectory(prefix="stockbayes-") as scratch:

        def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
            connect(projects, Path(scratch), inputs, session)

        port = listener.getsockname()[1]
        shiny = App(layout(), server, static_assets=STATIC)
        site = Starlette(routes=[Mount("/manual", manual_app()), Mount("/", shiny)])
        app = Guard(site, port, shiny.ui["html"])  # type: ignore[index]
        # Reading a large file can keep the server from answering a ping in time.
        settings = uvicorn.Config(
            app,
            log_level="warning",
            ws_max_size=_MOST_MESSAGE_BYTES,
            ws_ping_interval=None,
            timeout_graceful_shutdown=2,
        )
        address = f"http://{HOST}:{port}/"
        print(f"stockbayes is at {address}\nYour runs are kept in {project}\nPress Ctrl+C to stop it.", flush=True)
        if opens_browser:
            # A browser that runs in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        for name in _SLOW_IMPORTS:
            import_module(name)
        try:
            uvicorn.Server(settings).run([listener])
        finally:
            worker.stop()
