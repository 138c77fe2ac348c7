"""Re-execute notebooks in place. One that fails is left as it was, and the exit status is 1."""

import argparse
import os
import shutil
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from traitlets.config import Config

from course import lessons, solutions


def execute(notebook: nbformat.NotebookNode, beside: Path) -> None:
    """Run in a fresh kernel and a scratch folder, so that no earlier results are met and none are left behind."""
    environment = dict(os.environ)
    if data := environment.get("STOCKBAYES_DATA"):
        environment["STOCKBAYES_DATA"] = str(Path(data).resolve())
    with tempfile.TemporaryDirectory() as folder:
        for table in beside.glob("*.csv"):
            shutil.copy(table, folder)
        # Socket files keep the kernel off the network. Windows has none.
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        config = Config({"KernelManager": sockets})
        NotebookClient(notebook, config=config, coalesce_streams=True).execute(cwd=folder, env=environment)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # A finished progress line leaves an empty display.
            cell.outputs = [output for output in cell.outputs if output.get("data") != {"text/plain": ""}]


def seconds_of(cell: nbformat.NotebookNode) -> float:
    """The cell's time in the kernel. Its stamps are taken off, since they would change at every run."""
    stamps = cell.metadata.pop("execution", None)
    if stamps is None:
        return 0.0
    began, ended = (datetime.fromisoformat(stamps[each]) for each in ("iopub.status.busy", "iopub.status.idle"))
    return (ended - began).total_seconds()


def refresh(path: Path, with_solutions: bool) -> None:
    notebook = nbformat.read(path, as_version=4)
    lesson = list(notebook.cells)
    answers = [nbformat.v4.new_code_cell(source) for source in solutions(notebook)] if with_solutions else []
    notebook.cells += answers
    execute(notebook, path.parent)
    seconds = sum(seconds_of(cell) for cell in lesson)
    del notebook.cells[len(lesson) :]
    nbformat.write(notebook, path)
    print(f"{path.name}: {seconds:.0f} s, {path.stat().st_size / 1e3:.0f} kB", flush=True)
    for number, cell in enumerate(answers, start=1):
        print(f"Solution {number}, {seconds_of(cell):.0f} s:")
        for output in cell.outputs:
            print(output.get("text") or output["data"]["text/plain"], flush=True)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="scripts/notebooks", description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, the whole course")
    parser.add_argument("--solutions", action="store_true", help="then run the solutions, and print what they give")
    given = parser.parse_args(arguments)
    paths = given.notebooks or lessons()
    for path in paths:
        if path.suffix != ".ipynb" or not path.is_file():
            parser.error(f"{path} is not a notebook. Give a path such as notebooks/04-state-space.ipynb.")
    status = 0
    for path in paths:
        try:
            refresh(path, given.solutions)
        except (CellExecutionError, DeadKernelError) as error:
            print(f"{path.name} failed, and is unchanged.\n{error}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
