"""Sphinx's settings for the manual's site. scripts/site builds it.

The source folder is the project's root, so a link to ../notebooks or ../data means the same here as in plain Markdown.
Opened from plain files, the search lists pages without excerpts; a web server adds those.
"""

import logging
import re
import sys
from pathlib import Path

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

from stockbayes import __version__

# The theme's code colours would otherwise set every library logging its news.
logging.basicConfig(level=logging.WARNING)
sys.path.insert(0, str(Path(__file__).parent))

#: The sidebar. It is kept out of the pages, where a directive would spoil the plain Markdown.
NAVIGATION = {
    "Start": ["install", "app", "from-jabba-or-spict", "upgrading", "glossary", "../notebooks/README"],
    "Models": ["ssra", "production", "catch-at-age", "cohort", "crab", "squirrel", "fur-seal"],
    "Data": ["input-files", "catches-and-surveys", "age-data", "other-programs", "../data/README"],
    "Judging a fit": ["results", "support", "checks", "profile-and-bridge", "samplers", "studies", "ensembles"],
    "Management": ["advice", "rules", "evaluation", "age-advice"],
    "Going further": ["recipes", "batches", "own-models", "architecture"],
    "Evidence": ["record", "papers", "performance"],
    "Reference": ["commands", "api", "reference"],
}
#: Pages whose children are found by pattern.
CHILDREN = {"notebooks/README": "[0-9]*", "data/README": "*/README"}

project = "stockbayes"
release = __version__
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/README.md", "notebooks/[0-9]*.ipynb", "data/README.md", "data/*/README.md"]
exclude_patterns = [".*", "build", "models", "tests"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "site_maths", "site_reference"]

nitpicky = True
# Annotations name types that have no entry here: other libraries', and those in the package's inner modules.
nitpick_ignore_regex = [("py:class", r"(?!stockbayes\.).*"), ("py:class", r"stockbayes(\.[a-z_]+){2,}\.[A-Z]\w*")]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
highlight_language = "text"

toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "stockbayes"
html_theme_options = {"top_of_page_buttons": []}
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_extra_path = ["index.html"]
html_search_scorer = str(Path(__file__).parent / "scorer.js")
html_show_copyright = False
html_domain_indices = False


def toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["\n\n```{toctree}", ":hidden:", *options, "", *entries, "```\n"])


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += "".join(toctree(pages, f":caption: {caption}") for caption, pages in NAVIGATION.items())
    elif page in CHILDREN:
        source[0] += toctree([CHILDREN[page]], ":glob:")


def keep_ranges_whole(app: Sphinx, tree: nodes.document) -> None:
    """A browser would break 0.5-1.2 at its hyphen, which in a table reads as two numbers."""
    for paragraph in [each for cell in tree.findall(nodes.entry) for each in cell.findall(nodes.paragraph)]:
        for text in [each for each in paragraph.children if isinstance(each, nodes.Text)]:
            parts = enumerate(re.split(r"(\d[\d,.]*-\d[\d,.]*)", text))
            whole = [nodes.inline("", part, classes=["range"]) if at % 2 else nodes.Text(part) for at, part in parts]
            paragraph.replace(text, whole)


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("doctree-read", keep_ranges_whole)
    app.connect("source-read", add_navigation)
