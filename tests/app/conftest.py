import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest


@contextmanager
def running_app(folder):
    """The command as a user starts it, with no third-party data and its temporary files in ``folder``."""
    environment = {name: value for name, value in os.environ.items() if name != "STOCKBAYES_DATA"}
    environment |= {"TMPDIR": str(folder), "STOCKBAYES_CACHE": str(folder / "cache")}
    command = [sys.executable, "-m", "stockbayes", "app", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, cwd=folder) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0], process
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()


@pytest.fixture
def own_app(tmp_path):
    with running_app(tmp_path) as started:
        yield started


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app")) as (address, _):
        yield address


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH: install Debian's package chromium")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)
