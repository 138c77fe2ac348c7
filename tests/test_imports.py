"""What the import-linter contracts in pyproject.toml cannot see."""

import re
import sys
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(
        "stockbayes", include_external_packages=True, exclude_type_checking_imports=True, cache_dir=None
    )


def project_name(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_every_imported_library_is_a_declared_dependency(graph):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    # IPython is imported only by code that finds itself in a notebook.
    extras = project["optional-dependencies"]
    declared = set(map(project_name, project["dependencies"] + extras["notebooks"] + extras["app"]))
    libraries = {module.partition(".")[0] for module in graph.modules} - {"stockbayes", *sys.stdlib_module_names}
    providers = packages_distributions()
    assert "numpy" in libraries
    assert {name for name in libraries if declared.isdisjoint(map(project_name, providers.get(name, [])))} == set()


def test_no_modules_form_a_circle_even_through_a_string(graph):
    imports = {}
    for file in (ROOT / "models").rglob("*.py"):
        module = ".".join(file.relative_to(ROOT / "models").with_suffix("").parts).removesuffix(".__init__")
        named = re.findall(r'"(stockbayes[\w.]*):', file.read_text(encoding="utf-8"))
        imports[module] = {*graph.find_modules_directly_imported_by(module), *named}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" -> ".join(reversed(error.args[1])))
