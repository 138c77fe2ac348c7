"""Keeps the app to its own page on this computer, and uploads to a limit."""

import base64
import hashlib
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stockbayes.app.uploads import MOST_UPLOAD_BYTES

_INLINE_SCRIPT = re.compile(r"<script(?![^>]*\bsrc=)[^>]*>(.*?)</script>", re.DOTALL)


def _policy(page: str) -> str:
    """The browser is to load nothing from elsewhere, and to run no inline script but those that the page began with."""
    digests = (hashlib.sha256(script.encode()).digest() for script in _INLINE_SCRIPT.findall(page))
    scripts = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    return (
        f"default-src 'self'; script-src 'self' {scripts}; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
    )


class Guard:
    """Listening on loopback is not enough, since any web page that the user has open can send requests there."""

    def __init__(self, app: ASGIApp, port: int, page: str) -> None:
        self.app = app
        self.added = {"Content-Security-Policy": _policy(page), "X-Content-Type-Options": "nosniff"}
        self.hosts = {name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    def allows(self, headers: Headers) -> bool:
        host = headers.get("host", "").lower()
        is_link = headers.get("sec-fetch-dest") == "document" and headers.get("sec-fetch-mode") == "navigate"
        is_own = headers.get("sec-fetch-site", "none") in {"none", "same-origin"} or is_link
        return host in self.hosts and headers.get("origin", f"http://{host}") == f"http://{host}" and is_own

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and not self.allows(Headers(scope=scope)):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            return await PlainTextResponse("This app serves only its own page.", 403)(scope, receive, send)
        room = MOST_UPLOAD_BYTES + 1

        async def receive_within_limit() -> Message:
            """One byte too many is kept, so that the file is refused, and not read in part."""
            nonlocal room
            message = await receive()
            if message["type"] == "http.request":
                message = {**message, "body": message.get("body", b"")[:room]}
                room -= len(message["body"])
            return message

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self.added)
            await send(message)

        return await self.app(scope, receive_within_limit, send_with_policy)
