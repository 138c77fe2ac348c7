"""Time the app's posterior as it follows a slider, in Chromium, and take the manual's picture of it.

Usage: app_trial.py [--picture] [DATA_FILE]
"""

import argparse
import io
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

PICTURE = Path(__file__).parents[2] / "docs/figures/app.png"
#: The slider starts at 30, and ten stops are one standard deviation of the prior.
STOPS = (32, 35, 27, 40, 22, 45, 15, 52, 8, 42)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def follow(page: Page, label: str, stop: int) -> float:
    """Seconds from the move to the new figure."""
    figure = page.locator("#posterior img").first
    before, started = figure.get_attribute("src"), time.perf_counter()
    page.get_by_label(label, exact=True).fill(str(stop))
    page.wait_for_function("old => document.querySelector('#posterior img').src !== old", arg=before)
    seconds = time.perf_counter() - started
    expect(page.locator(".panel.waiting")).to_have_count(0)
    return seconds


def time_sliders(page: Page, model: str) -> None:
    page.locator('[data-edit="model"]').select_option(model)
    expect(page.locator(".beside")).to_contain_text("the posterior appears here")
    page.locator('[data-edit="fit"]').click()
    expect(page.locator("#posterior img")).to_be_visible()
    times: dict[str, list[float]] = {"reweighted": [], "fitted afresh": []}
    for stop in STOPS:
        seconds = follow(page, "Centre of r", stop)
        times["reweighted" if "reweighted" in page.locator("#posterior").inner_text() else "fitted afresh"] += [seconds]
    for way, own in times.items():
        if own:
            print(f"{model}, {way}: {len(own)} moves, median {statistics.median(own):.1f} s, longest {max(own):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?")
    parser.add_argument("--picture", action="store_true")
    arguments = parser.parse_args()
    expect.set_options(timeout=120_000)
    command = [sys.executable, "-m", "stockbayes", "app", "--no-browser", "--port", "0"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder) as app,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
            page = browser.new_page(viewport={"width": 1400, "height": 900}, bypass_csp=True)
            page.goto(re.search(r"http\S+", app.stdout.readline())[0])
            if arguments.data:
                page.locator("#files").set_input_files(arguments.data)
            else:
                page.locator('[data-edit="example"]').select_option("stock-simulated")
            expect(page.locator("#data img").first).to_be_visible()
            page.get_by_role("tab", name="Priors").click()
            for model in ("ssra", "production"):
                time_sliders(page, model)
            if arguments.picture:
                follow(page, "Width of r", 12)
                page.wait_for_timeout(1000)
                Image.open(io.BytesIO(page.screenshot())).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(
                    PICTURE, optimize=True
                )
        finally:
            app.terminate()


if __name__ == "__main__":
    main()
