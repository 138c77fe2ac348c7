"""The RAM batch and the shipped studies, through calls that the first release also has."""

import json
from pathlib import Path
from typing import Any

from benchmarks.cases import RAM_STOCKS


def ram_batch(seed: int, folder: Path, preset: str | None) -> dict[str, Any]:
    import stockbayes as sb

    table = sb.batch("production", RAM_STOCKS, folder / "batch", config=preset, seed=seed, workers=0, progress=False)
    return {"converged_fits": int((table["status"] == "ok").sum())}


def study_file(name: str, seed: int, folder: Path) -> Path:
    """A shipped study with a seed, which the command has no flag for."""
    from stockbayes.compare.study_file import shipped_studies

    (file := folder / "study.toml").write_text(f"seed = {seed}\n" + shipped_studies()[name].read_text())
    return file


def study_outcome(folder: Path) -> dict[str, Any]:
    """A variant is cross-validated only if it converged, and a study that skips that would be quick for nothing."""
    variants = list((folder / "variants").glob("*/job.json"))
    scored = [json.loads(file.read_text())["pointwise"]["method"] for file in folder.glob("variants/*/loo.json")]
    return {
        "converged": len(scored) == len(variants) > 0,
        "refits": sum(methods.count("refit") for methods in scored),
        "unreliable": sum(methods.count("unreliable") for methods in scored),
    }
