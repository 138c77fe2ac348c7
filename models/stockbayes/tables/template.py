"""Files for a user to overwrite with their own data."""

import re

from stockbayes.tables.examples import shipped

#: Its first word marks a fit as being of simulated data. It has no comma, so that a spreadsheet shows it in one cell.
SIMULATED_LABEL = "# Simulated numbers. Replace them all with your own and then delete this row."
_LONG_NUMBER = re.compile(r"\d+\.\d{7,}")


def template_of(folder: str, *stems: str) -> dict[str, str]:
    """Shipped files of simulated data, by name, each under the label that tells the user what to do with it."""
    files = {}
    for stem in stems:
        lines = shipped(f"{folder}/{stem}.csv").read_text(encoding="utf-8").splitlines()
        rows = [_LONG_NUMBER.sub(_rounded, line) for line in lines if not line.startswith("#")]
        files[f"{stem}.csv"] = "\n".join([SIMULATED_LABEL, *rows, ""])
    return files


def _rounded(number: re.Match[str]) -> str:
    return f"{float(number[0]):.5g}"
