import os
import re
import shutil
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager

import pytest

from app_user import PATIENCE_MS, control, expect


@contextmanager
def running_app(folder, *arguments, **variables):
    """The command as a user starts it, with no third-party data, and its projects and temporary files in ``folder``."""
    environment = {name: value for name, value in os.environ.items() if name != "STOCKBAYES_DATA"}
    environment |= {"TMPDIR": str(folder), "STOCKBAYES_CACHE": str(folder / "cache"), **variables}
    command = [sys.executable, "-m", "stockbayes", "app", "--no-browser", "--port", "0", *arguments]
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
    """Starts one, and gives its address and its process."""
    with ExitStack() as stack:
        yield lambda *arguments, **variables: stack.enter_context(running_app(tmp_path, *arguments, **variables))


@pytest.fixture(scope="session")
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


@pytest.fixture
def visit(browser):
    """Opens a tab of a new user's browser. It may ask for nothing from elsewhere, and nothing on it may fail."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 720}), []
    context.set_default_timeout(PATIENCE_MS)

    def keep_local(route):
        faults.append(route.request.url)
        route.abort()

    def open_at(url):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.goto(url)
        expect(control(page, "model")).to_be_visible()
        return page

    context.route(lambda url: not url.startswith("http://127.0.0.1:"), keep_local)
    yield open_at
    texts = [page.locator("body").text_content() for page in context.pages]
    context.close()
    assert not any("unexpected error" in text for text in texts)
    assert faults == []


@pytest.fixture
def fresh_page(visit, address):
    """Opens a project of its own."""
    return lambda: visit(f"{address}?project={uuid.uuid4().hex}")


@pytest.fixture
def page(fresh_page):
    return fresh_page()
