"""Between a ``Page`` and its browser: each control's change comes in, and what is to be shown goes out."""

import asyncio
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from shiny import Inputs, Session, reactive
from starlette.responses import FileResponse

from stockbayes.app import frame, intake
from stockbayes.app.page import Page
from stockbayes.app.project import Projects
from stockbayes.app.reading import explained
from stockbayes.app.view import Notice, View
from stockbayes.core.errors import InputError


def _first_page(projects: Projects, inputs: Inputs, session: Session, scratch: Path) -> Page:
    with reactive.isolate():
        query, earlier = parse_qs(session.clientdata.url_search().removeprefix("?")), inputs.earlier()
    try:
        project, refusal = projects.named(query.get("project", [""])[0]), None
    except InputError as error:
        project, refusal = projects.named(""), Notice("bad", str(error))
    page = Page(project, session.id, earlier, scratch)
    try:
        page.reading  # noqa: B018
    except Exception as error:
        # It may name a model or an example that is no longer installed.
        page.view = View(notices={"form": Notice("bad", f"The last form cannot be restored. {explained(error)}")})
    page.notify("project", refusal)
    return page


class Connection:
    def __init__(self, page: Page, session: Session) -> None:
        self.page, self.session = page, session
        #: How many of the browser's changes have been taken. It leaves alone a control whose change is still to come.
        self.taken = 0
        self._loop, self._news = asyncio.get_running_loop(), asyncio.Event()
        self._has_changed = True
        self._sent_panels: dict[str, str] = {}
        self._news.set()
        page.project.worker.watchers.append(self.wake)
        self._sending = asyncio.create_task(self._keep_sending())
        session.on_ended(self._close)

    def wake(self, has_changed: bool = True) -> None:
        """From any thread."""

        def note() -> None:
            self._has_changed |= has_changed
            self._news.set()

        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(note)

    def act(self, kind: str, action: Callable[[], object]) -> None:
        self.page.attempt(kind, action)
        self.page.keep()
        self.wake()

    async def _keep_sending(self) -> None:
        while await self._news.wait():
            self._news.clear()
            has_changed, self._has_changed = self._has_changed, False
            message = self._whole() if has_changed else {}
            await self.session.send_custom_message("show", message | {"waits": self.page.waits()})

    def _whole(self) -> dict[str, Any]:
        page = self.page
        page.collect()
        parts, panels = page.drawn(frame.parts)
        page.keep()
        changed = {name: html for name, html in panels.items() if self._sent_panels.get(name) != html}
        self._sent_panels |= changed
        files, page.downloads = page.downloads, []
        message = {"page": page.name, "tab": page.view.tab, "taken": self.taken, "parts": parts, "panels": changed}
        return message | {"downloads": [self._address_of(file) for file in files]}

    def _address_of(self, file: Path) -> str:
        name = uuid.uuid4().hex
        return self.session.dynamic_route(name, lambda _: FileResponse(file, filename=file.name))

    def _close(self) -> None:
        self.page.project.worker.watchers.remove(self.wake)
        self._sending.cancel()
        self.page.stop_panels()


def connect(projects: Projects, scratch: Path, inputs: Inputs, session: Session) -> None:
    page = _first_page(projects, inputs, session, scratch)
    connection = Connection(page, session)

    @reactive.effect
    @reactive.event(inputs.edit)
    def edit() -> None:
        sent = inputs.edit()
        kind, connection.taken = str(sent["edit"]), sent["count"]
        connection.act(kind, lambda: frame.ACTIONS[kind](page, str(sent["name"]), str(sent["value"])))

    @reactive.effect
    @reactive.event(inputs.files)
    def upload() -> None:
        uploads = [(each["name"], Path(each["datapath"])) for each in inputs.files()]
        connection.act("upload", lambda: intake.take(page, uploads, inputs.adds()))
