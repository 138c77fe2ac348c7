"""The parts of a lesson that the scripts and the tests look for."""

import re
from pathlib import Path

import nbformat

COURSE = Path(__file__).resolve().parents[2] / "notebooks"
#: An exercise is one Markdown cell, which ends with its solution folded away.
SOLUTION = re.compile(r"\s*<details>.*?</details>", re.DOTALL)


def lessons() -> list[Path]:
    return sorted(COURSE.glob("[0-9]*.ipynb"))


def solutions(notebook: nbformat.NotebookNode) -> list[str]:
    """The code of each folded solution."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return ["\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)) for text in SOLUTION.findall(prose)]
