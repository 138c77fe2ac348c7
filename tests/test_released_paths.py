"""The import paths that earlier releases offered give the very objects of today's modules."""

import subprocess
import sys
from pkgutil import resolve_name

import pytest

import stockbayes as sb

PUBLIC = {
    "core.fit:Fit": "Fit",
    "core.fit:load": "load",
    "core.model:Model": "Model",
    "core.parameters:Parameter": "Parameter",
    "core.quantities:Quantity": "Quantity",
    "analysis.batch:batch": "batch",
    "analysis.study:run_study": "run_study",
    "rules:Rule": "rules.Rule",
    "rules.index:CHR": "rules.CHR",
}
OTHERS = [
    *("core.graphs:through_years", "core.kernel:Kernel", "core.maths:maximum", "core.options:option"),
    *("core.prior_graph:add_parameter", "core.sampler:Sampler", "core.simulator:Simulator", "core.assembly:assemble"),
    *("core.mixing:mixing", "exports:lazy_exports", "families:model_of", "families:model_class", "families:MODELS"),
    *("samplers.settings:NUTS", "squirrel.examples:PAPER_ESTIMATES", "tables.examples:shipped", "tables.inputs:Inputs"),
    *("analysis.projection:Projection", "core.priors:lognormal", "cli.demonstration:Demonstration"),
]


@pytest.mark.parametrize("old", PUBLIC)
def test_an_old_path_gives_the_public_object(old):
    assert resolve_name(f"stockbayes.{old}") is resolve_name(f"{sb.__name__}:{PUBLIC[old]}")


def test_each_path_imports_first_thing_and_an_unknown_one_does_not():
    lines = [f"from stockbayes.{path.replace(':', ' import ')}" for path in (*OTHERS, *PUBLIC)]
    lines += ["import stockbayes.core.parameters", "stockbayes.core.parameters.REAL", "import stockbayes.rules.unknown"]
    result = subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True)
    assert result.stderr.strip().endswith("No module named 'stockbayes.advice.rules.unknown'"), result.stderr
