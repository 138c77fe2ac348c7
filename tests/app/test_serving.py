"""The server that the command starts, asked as its own page would ask, and as another's would."""

import asyncio
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from stockbayes.app import guard, serving

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c3RvY2tiYXllcyB0ZXN0cw==",
}


def ask(address, headers, path="/"):
    """The headers may name any host. The connection is always to the app itself."""
    connection = HTTPConnection("127.0.0.1", port := urlsplit(address).port, timeout=60)
    try:
        connection.request("GET", path, headers={name: value.format(port=port) for name, value in headers.items()})
        return connection.getresponse()
    finally:
        connection.close()


@pytest.mark.parametrize(
    "headers",
    [{}, {"Host": "localhost:{port}", "Origin": "http://localhost:{port}"}, {"Origin": "http://127.0.0.1:{port}"}],
)
def test_its_own_page_is_served(address, headers):
    page = ask(address, headers)
    assert page.status == 200
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert ask(address, headers | HANDSHAKE, "/websocket/").status == 101


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "other.example:{port}", "Origin": "http://other.example:{port}"},
        {"Host": "localhost.other.example:{port}"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script", "Sec-Fetch-Mode": "no-cors"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe", "Sec-Fetch-Mode": "navigate"},
    ],
)
def test_other_hosts_and_origins_are_refused(address, headers):
    assert [ask(address, headers, path).status for path in ("/", "/app.js", "/manual/")] == [403] * 3
    assert ask(address, headers | HANDSHAKE, "/websocket/").status == 403


def test_a_link_from_another_page_opens_it(address):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document", "Sec-Fetch-Mode": "navigate"}
    assert ask(address, link).status == 200


def test_no_more_of_an_upload_is_kept_than_is_needed_to_refuse_it(monkeypatch):
    monkeypatch.setattr(guard, "MOST_UPLOAD_BYTES", 10)
    kept = []

    async def app(scope, receive, send):
        kept.extend([(await receive())["body"] for _ in range(3)])

    async def receive():
        return {"type": "http.request", "body": b"12345678", "more_body": True}

    asyncio.run(guard.Guard(app, 1, "")({"type": "http", "headers": [(b"host", b"localhost:1")]}, receive, None))
    assert kept == [b"12345678", b"123", b""]


def test_it_listens_on_loopback_and_a_port_in_use_is_named_or_passed_over(run, monkeypatch):
    with serving.listen(0) as taken:
        host, port = taken.getsockname()
        assert (host, taken.family) == ("127.0.0.1", socket.AF_INET)
        with pytest.raises(serving.InputError, match=f"Cannot listen on port {port}"):
            serving.listen(port)
        monkeypatch.setattr(serving, "USUAL_PORT", port)
        with serving.listen(None) as other:
            assert other.getsockname()[1] != port
    with pytest.raises(serving.InputError, match="port 70000"):
        serving.listen(70_000)


def test_without_the_extra_the_command_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setattr("stockbayes.cli.demo.find_spec", lambda _: None)
    status, _, errors = run("app")
    assert status == 2
    assert "stockbayes[app]" in errors


def test_stopping_it_removes_its_temporary_files_and_an_idle_app_makes_no_project(own_app, tmp_path):
    address, process = own_app()
    assert ask(address, {}).status == 200
    assert len(list(tmp_path.glob("stockbayes-*"))) == 1
    process.terminate()
    assert process.wait(60) == 0
    assert list(tmp_path.glob("stockbayes-*")) == []
