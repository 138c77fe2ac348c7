"""Redraw docs/figures: python scripts/build/manual_figures.py [PAGE...]

Each figure is the one that its page's own Python example saves, so the two cannot drift apart.
"""

import contextlib
import io
import re
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib
from PIL import Image

from stockbayes import UntrustedFitWarning

MANUAL = Path(__file__).resolve().parents[2] / "docs"
#: Sharp on a dense screen, at the width of the site's text.
DPI = 130
#: A palette makes each file several times smaller.
COLOURS = 256


def python_of(page: Path) -> str:
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))


def figures_of(page: Path) -> list[str]:
    """The names of those that the page both saves and shows."""
    saved = re.findall(r'savefig\("([\w-]+\.png)"\)', python_of(page))
    return [name for name in saved if f"](figures/{name})" in page.read_text(encoding="utf-8")]


def redraw(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with matplotlib.rc_context({"savefig.dpi": DPI}), contextlib.redirect_stdout(io.StringIO()):
            exec(python_of(page), {})
        for name in figures_of(page):
            with Image.open(name) as drawn:
                small = drawn.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            small.save(target := MANUAL / "figures" / name, optimize=True)
            print(f"{name}: {target.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("error", UntrustedFitWarning)
    for page in [MANUAL / f"{name}.md" for name in sys.argv[1:]] or sorted(MANUAL.glob("*.md")):
        if figures_of(page):
            redraw(page)
