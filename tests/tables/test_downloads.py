import hashlib
import socket
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer, SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from stockbayes import InputError
from stockbayes.core.progress import Progress
from stockbayes.families import MODELS, model_class
from stockbayes.tables import downloads
from stockbayes.tables.examples import HARP_EAST, RemoteFolder, needs_download

CONTENT = b"1946 1 2\n1947 3 4\n"


@pytest.fixture
def nothing_at_hand(tmp_path, monkeypatch):
    monkeypatch.delenv("STOCKBAYES_DATA", raising=False)
    monkeypatch.delenv("STOCKBAYES_MIRROR", raising=False)
    monkeypatch.setenv("STOCKBAYES_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def served(tmp_path, nothing_at_hand):
    """A folder of one file on a loopback server, with an empty cache and no local copy."""
    (tmp_path / "catch.dat").write_bytes(CONTENT)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def stop():
        server.shutdown()
        server.server_close()

    hashes = {"catch.dat": hashlib.sha256(CONTENT).hexdigest()}
    yield RemoteFolder("group/stock", f"http://127.0.0.1:{server.server_port}/", hashes), stop
    stop()


def test_a_download_is_kept_for_offline_use(served):
    folder, stop = served
    assert folder.fetch("catch.dat").read_bytes() == CONTENT
    stop()
    assert folder.fetch("catch.dat").read_bytes() == CONTENT


def test_a_changed_download_is_refused_and_not_kept(served, tmp_path):
    (tmp_path / "catch.dat").write_bytes(b"other")
    with pytest.raises(InputError, match="SHA-256"):
        served[0].fetch("catch.dat")
    assert not list((tmp_path / "cache").rglob("*.dat"))


def test_offline_it_says_what_to_put_where_and_then_finds_it(served, tmp_path, monkeypatch):
    folder, stop = served
    stop()
    with pytest.raises(InputError, match=r"Put catch.dat .* FOLDER/group/stock/.*STOCKBAYES_DATA"):
        folder.fetch("catch.dat")
    local = tmp_path / "mine/group/stock/catch.dat"
    local.parent.mkdir(parents=True)
    local.write_bytes(CONTENT.replace(b"\n", b"\r\n"))
    monkeypatch.setenv("STOCKBAYES_DATA", str(tmp_path / "mine"))
    assert folder.fetch("catch.dat") == local
    local.write_bytes(b"edited")
    with pytest.raises(InputError, match="SHA-256 differs"):
        folder.fetch("catch.dat")


def test_the_pinned_hashes_are_those_of_the_working_groups_files(third_party):
    for name, expected in HARP_EAST.sha256.items():
        assert hashlib.sha256((third_party / HARP_EAST.relative_path / name).read_bytes()).hexdigest() == expected


LARGE = bytes(range(256)) * 40


class Misbehaving(BaseHTTPRequestHandler):
    """Answers as the file's name says."""

    def do_GET(self):
        self.server.asked.append(self.path)
        name, ended = self.path.rpartition("/")[2], self.server.ended
        if name == "absent":
            self.send_error(404)
        elif name == "silent":
            ended.wait()
        elif name == "endless-header":
            self.wfile.write(b"HTTP/1.0 200 OK\r\nServer: ")
            self.trickle()
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(LARGE)))
            self.end_headers()
            self.send_body(name)

    def send_body(self, name):
        if name in {"stalled", "cut", "trickled"}:
            self.wfile.write(LARGE[:3000])
        else:
            self.wfile.write(LARGE[::-1] if name == "wrong" else LARGE)
        if name == "stalled":
            self.server.ended.wait()
        if name == "trickled":
            self.trickle()

    def trickle(self):
        while not self.server.ended.wait(0.02):
            self.wfile.write(b"x")

    def log_message(self, *_):
        pass


class Recorded(Progress):
    def __init__(self):
        super().__init__()
        self.done = {}

    def stage(self, label, total=None):
        self.current = label, total

    def update(self, done):
        self.done[self.current] = done


@pytest.fixture
def mirror(nothing_at_hand, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Misbehaving)
    server.asked, server.ended = [], threading.Event()
    server.address = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("STOCKBAYES_MIRROR", f"{server.address}/mirror/")
    yield server
    server.ended.set()
    server.shutdown()
    server.server_close()


def folder_of(mirror, *names):
    hashes = dict.fromkeys(names, hashlib.sha256(LARGE).hexdigest())
    return RemoteFolder("group/stock", f"{mirror.address}/home/", hashes, {"b": "below/b"})


def kept_files(tmp_path):
    return [path.name for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_only_missing_or_damaged_files_are_fetched_from_the_mirror_with_their_progress(mirror):
    folder, progress = folder_of(mirror, "a", "b", "c"), Recorded()
    folder.fetch("a")
    folder.fetch("c").write_bytes(b"damaged")
    assert not folder.is_at_hand
    folder.download(progress)
    assert mirror.asked == [f"/mirror/group/stock/{name}" for name in "acbc"]
    assert {label: done for (label, total), done in progress.done.items() if total == len(LARGE)} == {
        "Downloading b (1 of 2)": len(LARGE),
        "Downloading c (2 of 2)": len(LARGE),
    }
    assert folder.is_at_hand
    assert folder.fetch("c").read_bytes() == LARGE


@pytest.mark.parametrize(
    ("name", "limit", "cause"),
    [
        ("absent", None, "answered 404"),
        ("wrong", None, "SHA-256"),
        ("cut", None, "stopped partway"),
        ("silent", "SILENCE_SECONDS", "did not answer"),
        ("stalled", "SILENCE_SECONDS", "stopped partway"),
        ("trickled", "WHOLE_SECONDS", "had not all come"),
        ("endless-header", "WHOLE_SECONDS", "had not all come"),
    ],
)
def test_a_bad_server_ends_in_an_error_that_names_the_cause(mirror, name, limit, cause, tmp_path, monkeypatch):
    if limit:
        monkeypatch.setattr(downloads, limit, 0.7)
    with pytest.raises(InputError, match=f"Could not download {mirror.address}/mirror/.*{cause}"):
        folder_of(mirror, name).download(Progress())
    assert not kept_files(tmp_path)


def test_a_refused_connection_is_named(mirror, monkeypatch):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("STOCKBAYES_MIRROR", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        with pytest.raises(InputError, match="no connection could be made"):
            folder_of(mirror, "a").download(Progress())


@pytest.mark.parametrize(("name", "after"), [("silent", 0), ("trickled", 1), ("whole", len(LARGE))])
def test_an_exception_from_the_progress_cancels_and_leaves_nothing(mirror, name, after, tmp_path):
    class Cancelling(Progress):
        def update(self, done):
            if done >= after:
                raise ValueError("cancelled")

    with pytest.raises(ValueError, match=r"^cancelled$"):
        folder_of(mirror, name).download(Cancelling())
    assert not kept_files(tmp_path)


@pytest.mark.parametrize("model", MODELS)
def test_an_example_downloads_only_if_it_says_that_it_will(mirror, model):
    for example in model_class(model).examples.values():
        mirror.asked.clear()
        if needs_download(example):
            with pytest.raises(InputError, match="SHA-256"):
                example()
        else:
            example()
        assert bool(mirror.asked) == needs_download(example)
