"""Re-execute notebooks in place. One that fails is left as it was, and the exit status is 1."""

import argparse
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from traitlets.config import Config

COURSE = Path(__file__).resolve().parents[2] / "notebooks"


def execute(path: Path) -> nbformat.NotebookNode:
    """Run in a fresh kernel and a scratch folder, so that no earlier results are met and none are left behind."""
    notebook = nbformat.read(path, as_version=4)
    environment = {name: value for name, value in os.environ.items() if name != "STOCKBAYES_QUICK"}
    if data := environment.get("STOCKBAYES_DATA"):
        environment["STOCKBAYES_DATA"] = str(Path(data).resolve())
    with tempfile.TemporaryDirectory() as folder:
        for table in path.parent.glob("*.csv"):
            shutil.copy(table, folder)
        # Socket files keep the kernel off the network. Windows has none.
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        config = Config({"KernelManager": sockets})
        client = NotebookClient(notebook, config=config, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder, env=environment)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # A finished progress line leaves an empty display.
            cell.outputs = [output for output in cell.outputs if output.get("data") != {"text/plain": ""}]
    return notebook


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="scripts/notebooks", description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, the whole course")
    paths = parser.parse_args(arguments).notebooks or sorted(COURSE.glob("*.ipynb"))
    for path in paths:
        if path.suffix != ".ipynb" or not path.is_file():
            parser.error(f"{path} is not a notebook. Give a path such as notebooks/01-first-assessment.ipynb.")
    status = 0
    for path in paths:
        started = time.perf_counter()
        try:
            nbformat.write(execute(path), path)
        except (CellExecutionError, DeadKernelError) as error:
            print(f"{path.name} failed, and is unchanged.\n{error}", file=sys.stderr)
            status = 1
        else:
            print(f"{path.name}: {time.perf_counter() - started:.0f} s, {path.stat().st_size / 1e3:.0f} kB", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
