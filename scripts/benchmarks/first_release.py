"""The first release's source, against which the batch and the studies are timed."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

COMMIT = "5ed33c7"


def source(out: Path) -> Path:
    """The folder that PYTHONPATH needs."""
    return out / COMMIT / "models"


def export(out: Path) -> bool:
    """False without git, or in a copy of the project that lacks the commit."""
    if source(out).exists():
        return True
    try:
        command = ["git", "archive", COMMIT, "models", "data"]
        archive = subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        return False
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out) as unfinished, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(Path(unfinished, COMMIT), filter="data")
        Path(unfinished, COMMIT).rename(out / COMMIT)
    compileall.compile_dir(source(out), quiet=1)
    return True
