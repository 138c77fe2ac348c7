"""The result files of a benchmark, as one value for each seed."""

import json
from pathlib import Path

import pandas as pd


class Results:
    def __init__(self, folder: Path) -> None:
        self._found = {tuple(file.stem.split(".")): json.loads(file.read_text()) for file in folder.glob("*.json")}

    def __call__(self, probe: str, case: str, column: str, start: str = "warm") -> pd.Series:
        """Empty if it was not measured."""
        values = {
            key[-1]: found[column]
            for key, found in self._found.items()
            if key[:-1] == (probe, case, start) and column in found
        }
        return pd.Series(values, dtype=None if values else float)

    def rate(self, probe: str, case: str, seconds: str) -> pd.Series:
        return self(probe, case, "ess") / self(probe, case, seconds)
