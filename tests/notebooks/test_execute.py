"""The command that re-executes notebooks, in a real kernel."""

import runpy
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

main = runpy.run_path(str(Path(__file__).parents[2] / "scripts/build/execute_notebooks.py"))["main"]

WORKING = """
import os, pathlib
from stockbayes.core.progress import showing_progress

with showing_progress(None) as progress:
    progress.stage("Sampling")
pathlib.Path("litter").touch()
print(pathlib.Path("stock.csv").read_text(), "STOCKBAYES_QUICK" in os.environ)
"""


def test_outputs_are_replaced_unless_the_notebook_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("STOCKBAYES_QUICK", "1")
    monkeypatch.chdir(tmp_path)
    Path("stock.csv").write_text("year")
    for name, source in (("broken.ipynb", "1 / 0"), ("working.ipynb", WORKING)):
        nbformat.write(new_notebook(cells=[new_code_cell(source)]), name)
    before = Path("broken.ipynb").read_bytes()

    assert main(["broken.ipynb", "working.ipynb"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert Path("broken.ipynb").read_bytes() == before
    (cell,) = nbformat.read("working.ipynb", as_version=4).cells
    assert cell.outputs == [{"output_type": "stream", "name": "stdout", "text": "year False\n"}]
    assert not Path("litter").exists()


def test_a_missing_notebook_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([str(tmp_path / "missing.ipynb")])
    assert "is not a notebook" in capsys.readouterr().err
