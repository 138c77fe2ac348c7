"""The manual's Markdown, served as plain web pages beside the app."""

from collections.abc import Collection
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from stockbayes.report.mathml import as_mathml

_CONTENTS = "index"
_STYLE = """
body { max-width: 52rem; margin: 0 auto; padding: 1rem 1.25rem 4rem; color: #1f2933; background: #fff;
  font: 16px/1.55 system-ui, sans-serif; }
nav { padding-bottom: .6rem; border-bottom: 1px solid #d5dbe1; }
h1, h2, h3 { line-height: 1.25; margin: 1.6em 0 .5em; }
a { color: #0b5cad; }
img { max-width: 100%; }
code { font-size: .9em; background: #f2f4f6; padding: .1em .25em; border-radius: 3px; }
pre { background: #f2f4f6; padding: .75rem; border-radius: 4px; overflow-x: auto; }
pre code { padding: 0; }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: 1em 0; font-size: .94em; }
th, td { border-bottom: 1px solid #d5dbe1; padding: .35rem .7rem; text-align: left; vertical-align: top; }
th { border-bottom-width: 2px; }
math[display="block"] { margin: 1em 0; padding: .2em 0; overflow-x: auto; overflow-y: hidden; }
math { font-family: "STIX Two Math", "Cambria Math", "Latin Modern Math", "DejaVu Math TeX Gyre", math; }
mtd { padding: .2em .1em; }
mtd[columnalign="left"] { text-align: left; text-align: -webkit-left; }
mtd[columnalign="right"] { text-align: right; text-align: -webkit-right; }
"""
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<nav><a href="./">The stockbayes manual: contents</a></nav>
<main>{body}</main>
</body>
</html>
"""


def manual_folder() -> Path:
    """The repository's docs folder, which a wheel carries inside the package."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "shipped_docs"
    return folder if folder.is_dir() else package.parents[1] / "docs"


def manual_app() -> Starlette:
    """Serves the contents at its root, each page at its name, and the figures. Its links are all relative."""
    folder = manual_folder()
    pages = {path.stem: path for path in folder.glob("*.md")}

    def page(request: Request) -> HTMLResponse:
        name = request.path_params.get("name", _CONTENTS).removesuffix(".md")
        if name not in pages:
            return HTMLResponse(_rendered("# No such page\n\nThe manual has no page of that name.", pages), 404)
        return HTMLResponse(_rendered(pages[name].read_text(encoding="utf-8"), pages))

    figures = StaticFiles(directory=folder / "figures", check_dir=False)
    return Starlette(routes=[Route("/", page), Route("/{name}", page), Mount("/figures", figures)])


def _rendered(markdown: str, pages: Collection[str]) -> str:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(anchors_plugin, max_level=6).use(dollarmath_plugin, double_inline=True, renderer=_maths)
    tokens = parser.parse(markdown)
    lines = [token for token in tokens if token.type == "inline"]
    for line in lines:
        line.children = _with_own_links(line.children or [], pages)
    title = lines[0].content.replace("`", "") if lines else "stockbayes"
    return _PAGE.format(title=escape(title), style=_STYLE, body=parser.renderer.render(tokens, parser.options, {}))


def _maths(latex: str, options: dict[str, Any]) -> str:
    return as_mathml(latex, "block" if options["display_mode"] else "inline")


def _with_own_links(tokens: list[Token], pages: Collection[str]) -> list[Token]:
    """Links to pages point at their addresses here. Any that would leave the manual keeps only its text."""
    kept, address = [], None
    for token in tokens:
        if token.type == "link_open":
            address = _address(str(token.attrs["href"]), pages)
            token.attrs["href"] = address or ""
        if address is not None or token.type not in {"link_open", "link_close"}:
            kept.append(token)
    return kept


def _address(link: str, pages: Collection[str]) -> str | None:
    file, mark, anchor = link.partition("#")
    if not file or (file.startswith("figures/") and ".." not in file):
        return link
    name = file.removesuffix(".md")
    if name not in pages:
        return None
    return ("./" if name == _CONTENTS else name) + mark + anchor
