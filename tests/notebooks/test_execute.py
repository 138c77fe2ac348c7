"""The command that re-executes notebooks, in a real kernel."""

from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from execute_notebooks import main

WORKING = """
import pathlib
from stockbayes.core.progress import showing_progress

with showing_progress(None) as progress:
    progress.stage("Sampling")
pathlib.Path("litter").touch()
print(pathlib.Path("stock.csv").read_text())
answer = 42
"""
EXERCISE = "**1.** Add one.\n\n<details>\n\n```python\nprint(answer + 1)\n```\n</details>"


def test_outputs_are_replaced_unless_the_notebook_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("stock.csv").write_text("year")
    for name, source in (("broken.ipynb", "1 / 0"), ("working.ipynb", WORKING)):
        nbformat.write(new_notebook(cells=[new_code_cell(source), new_markdown_cell(EXERCISE)]), name)
    before = Path("broken.ipynb").read_bytes()

    assert main(["broken.ipynb", "working.ipynb", "--solutions"]) == 1
    printed = capsys.readouterr()
    assert "ZeroDivisionError" in printed.err
    assert printed.out.split()[-1] == "43"
    assert Path("broken.ipynb").read_bytes() == before
    cell, _ = nbformat.read("working.ipynb", as_version=4).cells
    assert cell.outputs == [{"output_type": "stream", "name": "stdout", "text": "year\n"}]
    assert cell.metadata == {}
    assert not Path("litter").exists()


def test_a_missing_notebook_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([str(tmp_path / "missing.ipynb")])
    assert "is not a notebook" in capsys.readouterr().err
