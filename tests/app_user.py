"""What a person does on the app's page, for the tests that drive it in a browser."""

from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

from stockbayes.families import model_class

STOCK = pd.read_csv(Path(__file__).parents[1] / "data/stock-simulated/stock.csv", comment="#")
STOCK_CSV = STOCK.to_csv(index=False)
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


def control(page, edit, name=""):
    return page.locator(f'[data-edit="{edit}"][data-name="{name}"]' if name else f'[data-edit="{edit}"]')


def prior_box(page, label):
    return page.get_by_label(f"Prior of {label}", exact=True)


def open_tab(page, name):
    tab = page.get_by_role("tab", name=name)
    tab.click()
    expect(tab).to_have_attribute("aria-selected", "true")


def settle(page):
    """Until the server has taken every change, and nothing is being worked out."""
    expect(page.locator("body.busy, .panel.waiting, .notice.job")).to_have_count(0)


def choose(page, model, example=None):
    """With no example, the model alone."""
    open_tab(page, "Data")
    control(page, "model").select_option(model)
    if example:
        control(page, "example").select_option(example)
        family = model_class(model)
        expect(page.locator("#data_problem h1")).to_have_text(f"{family.title}: {family.examples[example]().title}")
    settle(page)


def upload(page, files):
    """By name, as text or bytes; or a list of paths."""
    if isinstance(files, dict):
        contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
        files = [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in contents.items()]
    page.locator("#files").set_input_files(files)
    settle(page)


def drop(page, *paths):
    """As from a file manager, so that a folder comes as a folder."""
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": kind, "x": 700, "y": 400, "data": data})


def type_in(box, text):
    box.fill(text)
    box.press("Enter")


def option_box(page, name):
    open_tab(page, "Data")
    box = control(page, "option", name)
    if not box.is_visible():
        page.get_by_text("Options of the model").click()
    return box


def set_prior(page, label, text):
    open_tab(page, "Priors")
    type_in(prior_box(page, label), text)
    expect(page.locator(f'.prior[data-label="{label}"] .range')).to_contain_text("Given")


def fit(page, number):
    control(page, "fit").click()
    expect(control(page, "show-run", str(number))).to_have_attribute("aria-pressed", "true")


def saved_from(page, button, folder):
    with page.expect_download() as started:
        button.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def download(page, name, folder):
    open_tab(page, "Download")
    return saved_from(page, page.locator(f"#{name}"), folder)
