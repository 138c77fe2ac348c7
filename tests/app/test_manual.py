"""The manual as the app serves it: every page, link, figure and equation."""

import asyncio
import re
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urljoin

import pytest
from starlette.routing import Mount, Router

from stockbayes.app.manual import manual_app

DOCS = Path(__file__).parents[2] / "docs"
MOUNTED = Router([Mount("/manual", manual_app())])


@cache
def get(path):
    """The status and body. The path goes as it is written, where a client would tidy its dots away."""
    sent = []

    async def receive():
        await asyncio.Event().wait()

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "method": "GET", "path": path, "headers": [], "query_string": b""}
    asyncio.run(MOUNTED(scope, receive, send))
    return sent[0]["status"], b"".join(message.get("body", b"") for message in sent)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.ids, self.targets, self.text = [], set(), [], ""
        self.feed(re.sub(r"(?s)<style>.*?</style>|<pre>.*?</pre>|<code>.*?</code>", "", get(path)[1].decode()))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append(tag)
        self.ids.add(attributes.get("id"))
        if tag in {"a", "img"}:
            self.targets.append(attributes.get("href") or attributes["src"])

    def handle_data(self, data):
        self.text += data


page_at = cache(Page)


@pytest.mark.parametrize("name", sorted(path.stem for path in DOCS.glob("*.md")))
def test_a_page_is_fully_rendered_and_all_its_links_arrive(name):
    path = f"/manual/{name}"
    page = page_at(path)
    assert get(path)[0] == 200
    assert "script" not in page.tags
    assert not re.search(r"\$|\\[a-z]|\|---|\]\(", page.text)
    assert not re.search(rb'class="language-\{|\.\. auto\w+::', get(path)[1])
    assert page.targets[0] == "./"
    for target in page.targets:
        address, _, anchor = urljoin(path, target).partition("#")
        assert address.startswith("/manual/")
        assert get(address)[0] == 200, target
        assert not anchor or anchor in page_at(address).ids, target


def test_the_contents_link_to_pages_and_figures_and_keep_only_the_text_of_other_links():
    contents = page_at("/manual/")
    assert {"ssra", "samplers#did-it-converge", "figures/first-assessment.png"} <= set(contents.targets)
    assert "table" in contents.tags
    assert "The example data" in contents.text
    assert not [target for target in contents.targets if "README" in target]
    assert get("/manual/figures/ssra.png") == (200, (DOCS / "figures/ssra.png").read_bytes())
    assert "mfrac" in page_at("/manual/ssra").tags


@pytest.mark.parametrize(
    "path", ["nothing", "../README", "../README.md", "figures/../../README.md", "figures/../index.md", "site/conf.py"]
)
def test_nothing_but_pages_and_figures_is_served(path):
    assert get(f"/manual/{path}")[0] == 404
