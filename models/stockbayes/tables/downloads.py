"""Getting one small file over HTTP, in bounded time whatever the server does."""

import threading
import time
from dataclasses import dataclass, field

from stockbayes.core.errors import InputError
from stockbayes.core.progress import Progress
from stockbayes.tables.limits import MAX_BYTES

#: The longest that a server may be silent, and the longest that it may take over a whole file.
SILENCE_SECONDS, WHOLE_SECONDS = 5.0, 60.0
_POLL_SECONDS = 0.1
_CHUNK_BYTES = 1024


class DownloadError(InputError):
    """The message is the cause alone, to go in a sentence."""


@dataclass
class _Transfer:
    """What has come so far."""

    content: bytearray = field(default_factory=bytearray)
    total: int | None = None
    error: Exception | None = None
    is_abandoned: bool = False


def download(address: str, label: str, progress: Progress) -> bytes:
    """The file's content. ``progress`` is updated even while nothing comes, so that it can cancel by raising.

    A socket's timeout limits only silence. So the transfer has its own thread, and this one keeps the time.
    """
    progress.stage(label, None)
    transfer, deadline, staged_total = _Transfer(), time.monotonic() + WHOLE_SECONDS, None
    receiver = threading.Thread(target=_receive, args=(address, transfer), daemon=True)
    receiver.start()
    try:
        while True:
            receiver.join(_POLL_SECONDS)
            is_finished = not receiver.is_alive()
            if transfer.total != staged_total:
                staged_total = transfer.total
                progress.stage(label, staged_total)
            progress.update(len(transfer.content))
            if is_finished:
                break
            if time.monotonic() > deadline:
                raise DownloadError(f"it had not all come after {WHOLE_SECONDS:g} seconds")
    finally:
        transfer.is_abandoned = True
    if transfer.error:
        raise DownloadError(_cause(transfer))
    return bytes(transfer.content)


def _receive(address: str, transfer: _Transfer) -> None:
    try:
        import requests

        with requests.get(address, stream=True, timeout=SILENCE_SECONDS) as response:
            response.raise_for_status()
            length = response.headers.get("Content-Length", "")
            # The length of a compressed answer is not that of the file.
            if length.isdecimal() and "Content-Encoding" not in response.headers:
                transfer.total = int(length)
            for chunk in response.iter_content(_CHUNK_BYTES):
                if transfer.is_abandoned:
                    return
                transfer.content += chunk
                if len(transfer.content) > MAX_BYTES:
                    raise DownloadError("it is far larger than the expected file")
    except Exception as error:
        transfer.error = error


def _cause(transfer: _Transfer) -> str:
    from requests import exceptions

    error = transfer.error
    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, exceptions.Timeout):
        return f"the server did not answer in {SILENCE_SECONDS:g} seconds"
    if isinstance(error, exceptions.SSLError):
        return "the server's certificate could not be checked"
    if isinstance(error, exceptions.ConnectionError | exceptions.ChunkedEncodingError):
        has_begun = transfer.total is not None or len(transfer.content) > 0
        return "the server stopped partway" if has_begun else "no connection could be made"
    return str(error).rstrip(".")
