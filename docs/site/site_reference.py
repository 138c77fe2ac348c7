"""Fill docs/reference.md from the docstrings of all that the package exports, and link the manual's names to it."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, NumpyDocstring
from sphinx.util import logging

import stockbayes as sb
from stockbayes.report.document import Shown

logger = logging.getLogger(__name__)

INTERFACE_PAGES = ("api", "architecture", "own-models", "rules", "support")
#: Users hold the public subclass of each of these.
PUBLIC_NAMES = {"FitRecord": "Fit", "Definition": "Model"}


def offered_names(manual: Path) -> set[str]:
    """The names that the manual offers as interface. A class's other members are its own business."""
    text = "".join((manual / f"{page}.md").read_text(encoding="utf-8") for page in INTERFACE_PAGES)
    code = " ".join(re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", text, flags=re.DOTALL)))
    return {*re.findall(r"\w+", code), *re.findall(r"\w+\.\w+", code)}


def members(cls: type, offered: set[str]) -> Iterator[str]:
    """The directives for a class's offered members, less those that stand under an exported base class."""
    base = next((each for each in (sb.Model, sb.rules.Rule, Exception) if each in cls.__mro__[1:]), object)
    for name in sorted(set(dir(cls)) - set(dir(base))):
        member = inspect.getattr_static(cls, name)
        # A family has many inner methods whose names are common words, so the manual must name the family too.
        is_offered = (f"{cls.__name__}.{name}" if base is sb.Model else name) in offered
        if (is_offered or getattr(member, "__isabstractmethod__", False)) and inspect.getdoc(getattr(cls, name)):
            if isinstance(member, property | cached_property):
                yield f".. autoproperty:: {name}"
            elif inspect.isroutine(member):
                yield f".. automethod:: {name}"


def entry(package: str, name: str, offered: set[str]) -> str:
    """``package`` is as users write it, which may not be where it is kept."""
    exported = getattr(import_module(package), name)
    if not exported.__doc__:
        logger.warning("%s.%s is exported, and has no docstring", package, name)
    if not inspect.isclass(exported):
        return f".. autofunction:: {package}.{name}\n"
    return "\n\n   ".join([f".. autoclass:: {package}.{name}", *members(exported, offered)]) + "\n"


def kind(exported: Any) -> str:
    if not inspect.isclass(exported):
        return "Functions"
    if issubclass(exported, Exception):
        return "Errors"
    return "Models" if issubclass(exported, sb.Model) or exported in {sb.Parameter, sb.Quantity} else "Results"


def sections(offered: set[str]) -> Iterator[tuple[str, list[str]]]:
    packages = [name for name in sb.__all__ if inspect.ismodule(getattr(sb, name))]
    for title in ("Models", "Results", "Functions", "Errors"):
        names = [name for name in sb.__all__ if name not in packages and kind(getattr(sb, name)) == title]
        names.sort(key=lambda name: name not in {"Model", "Fit"})
        yield title, [entry(sb.__name__, name, offered) for name in names]
    for package in (f"{sb.__name__}.{name}" for name in packages):
        entries = [entry(package, name, offered) for name in import_module(package).__all__]
        yield package, [f".. automodule:: {package}\n", *entries]


def fill_reference(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "docs/reference":
        for title, entries in sections(offered_names(Path(app.srcdir) / "docs")):
            source[0] += f"\n## {title}\n\n```{{eval-rst}}\n" + "\n".join(entries) + "```\n"


def list_settings(app: Sphinx, what: str, name: str, exported: Any, options: Any, lines: list[str]) -> None:
    """A model's options and a rule's settings are described where they are declared, and not in the docstring."""
    settings = getattr(exported, "Options", exported)
    if what == "class" and is_dataclass(settings):
        described = [each for each in fields(settings) if "meaning" in each.metadata]
        # Unescaped, FILE:COLUMN would be taken for an address.
        meanings = {each: each.metadata["meaning"].replace("FILE:", "FILE\\:") for each in described}
        items = [f"   * ``{each.name}={each.default!r}``: {meaning}" for each, meaning in meanings.items()]
        lines += ["", ":Settings:", *items, ""] if items else []


def as_markup(app: Sphinx, what: str, name: str, exported: Any, options: Any, lines: list[str]) -> None:
    """Read a docstring's NumPy sections, and link each page that it names."""
    # As an extension, Napoleon would take all before a colon in a property's docstring for its type.
    marked = NumpyDocstring(lines, Config(napoleon_use_ivar=True)).lines()
    lines[:] = [re.sub(r"\b(docs/[\w-]+)\.md\b", r":doc:`/\1`", line) for line in marked]


def with_public_names(
    app: Sphinx, what: str, name: str, exported: Any, options: Any, *parts: str | None
) -> tuple[str | None, ...]:
    """A signature and its return type, without the paths of the modules that define its types."""

    def shortened(text: str) -> str:
        text = re.sub(r"~?pymc[\w.]*\.Model", "pm.Model", text)
        text = re.sub(r"~?(?<![\w.])(?!pm\.)(?:[a-z_]\w*\.)+(?=[A-Za-z_])", "", text)
        return re.sub(r"\w+", lambda word: PUBLIC_NAMES.get(word[0], word[0]), text)

    if what == "class" and issubclass(exported, Shown):
        return "()", None  # An analysis makes these, and no user does.
    return tuple(part and shortened(part) for part in parts)


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """Make each ``sb.name`` in the manual a cross-reference, which fails the build if the name is not there."""
    if not app.env.docname.startswith("docs/"):
        return
    for code in list(tree.findall(nodes.literal)):
        named = re.match(r"sb\.(?!NAME|FAMILY)(\w+(?:\.\w+)?)", code.astext())
        if named and not isinstance(code.parent, addnodes.pending_xref | nodes.inline | nodes.reference | nodes.title):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=f"stockbayes.{named[1]}")
            link.source, link.line = code.source, code.line
            code.replace_self(link)
            link.append(code)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill_reference)
    app.connect("autodoc-process-docstring", as_markup)
    app.connect("autodoc-process-docstring", list_settings)
    app.connect("autodoc-process-signature", with_public_names)
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
