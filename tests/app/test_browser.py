"""The app in Chromium, used as a person would. What it shows and hands over is checked against the library."""

import runpy
import shlex
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import stockbayes as sb
from stockbayes.families import MODELS
from stockbayes.report.numbers import estimate, number
from stockbayes.tables.limits import MAX_BYTES

STOCK = pd.read_csv(Path(__file__).parents[2] / "data/stock-simulated/stock.csv", comment="#")
MARKUP = "<img src=x onerror=window.ran=1>"
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def page(browser, address):
    """A new user's page. It may ask for nothing from elsewhere, and nothing on it may fail."""
    context, faults = browser.new_context(viewport={"width": 1400, "height": 1000}), []
    context.set_default_timeout(PATIENCE_MS)

    def keep_local(route):
        faults.append(route.request.url)
        route.abort()

    context.route(lambda url: not url.startswith(address), keep_local)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.goto(address)
    expect(page.locator("#data img").first).to_be_visible()
    yield page
    assert page.locator(".shiny-output-error").all_inner_texts() == []
    assert "unexpected error" not in page.locator("body").text_content()
    assert faults == []
    context.close()


def control(page, edit, name=""):
    return page.locator(f'[data-edit="{edit}"]' + f'[data-name="{name}"]' * bool(name))


def upload(page, **files):
    payloads = [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()]
    page.locator("#files").set_input_files(payloads)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def type_in(box, text):
    box.fill(text)
    box.press("Enter")


def fit(page, number):
    control(page, "fit").click()
    expect(control(page, "show-run", str(number))).to_be_visible()


def download(page, name, folder):
    with page.expect_download() as started:
        page.locator(f"#{name}").click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_from_a_spreadsheet_to_advice_and_files_that_repeat_the_run(page, tmp_path, monkeypatch, run):
    german = STOCK.set_axis(["Vuosi", "Fang (t)", "Schleppnetz"], axis=1).assign(Preis=STOCK["year"] % 7 + 1)
    upload(page, **{"Mein Bestand.csv": german.to_csv(index=False, sep=";", decimal=",")})
    expect(page.get_by_role("alert")).to_contain_text("Mein Bestand.csv: no header row with a 'year' column")
    for header, role in {"Vuosi": "year", "Fang (t)": "catch", "Schleppnetz": "index"}.items():
        page.get_by_label(f"Role of {header}").select_option(role)
        expect(page.locator(".columns tr", has_text=header).locator("td").nth(3)).to_contain_text(role)
    expect(page.locator(".columns tr", has_text="Preis")).to_contain_text("not used")
    expect(page.locator("#data_problem .banner.caution")).to_contain_text("Preis")
    page.get_by_label("Role of Preis").select_option("ignore")
    expect(page.locator("#data_problem .banner")).to_have_count(0)
    expect(page.locator("#data")).to_contain_text("'Schleppnetz' is an index: 36 values, 1989-2024")

    fit(page, 1)
    clean = sb.Production(STOCK.rename(columns={"index (kg per hour)": "index"}))
    first = clean.fit(seed=1)
    expect(page.locator("#verdicts .banner")).to_have_text([str(first.verdict), str(first.support_verdict)])
    expect(page.locator("#status")).to_contain_text(estimate(first["b_bmsy_final"]))
    expect(page.locator("#status")).to_contain_text("empirical 80% range")

    open_tab(page, "Priors")
    expect(page.locator("#posterior")).to_contain_text("This is run 1")
    expect(page.locator("#implied img")).to_be_visible()
    implied, growth = page.locator("#implied img").get_attribute("src"), page.locator('.prior[data-label="r"]')
    expect(growth.locator("polygon.posterior")).to_be_visible()
    page.get_by_label("Centre of r", exact=True).fill("40")
    expect(page.locator("#posterior")).to_contain_text("This is a preview")
    prior = "LogNormal(median=0.364, sigma=0.6)"
    expect(page.get_by_label("Prior of r", exact=True)).to_have_value(prior)
    expect(page.locator("#posterior")).to_contain_text(clean.status(first.with_priors({"r": prior}))[0])
    expect(page.locator("#implied img")).not_to_have_attribute("src", implied)
    fit(page, 2)
    second = clean.replace(priors={"r": prior}).fit(seed=1)

    open_tab(page, "Compare")
    medians = [estimate(each["r"], "per year") for each in (first, second)]
    expect(page.locator("#side_by_side tr", has_text="growth rate").locator("td")).to_have_text(medians)
    expect(page.locator("#comparison")).to_contain_text("differ in priors")

    open_tab(page, "Advice")
    slider = page.get_by_label("Catch in each year (t)")
    for stop in (5, 30):
        slider.fill(str(stop))
        future = second.project(catch=float(slider.get_attribute("data-value")))
        expect(page.locator("#outlook")).to_contain_text(estimate(future.values["stock"][:, -1], "t"))
    control(page, "rule").select_option("fmsy")
    advised = sb.advise(second, "fmsy").outlook["catch"][0]
    expect(page.locator("#outlook")).to_contain_text(f"the catch of 2026 is {number(advised, 4)} t")
    expect(page.locator("#further_outlook")).to_contain_text("Mean catch")

    open_tab(page, "Download")
    files = {name: download(page, name, tmp_path) for name in ("report", "saved_fit", "config", "script", "everything")}
    assert str(second.verdict) in files["report"].read_text(encoding="utf-8")
    assert tomllib.loads(files["config"].read_text(encoding="utf-8"))["priors"] == {"r": prior}
    saved = sb.load(files["saved_fit"])
    assert saved.model.notes[0].startswith("Mein Bestand.csv: 40 rows")
    zipfile.ZipFile(files["everything"]).extractall(unpacked := tmp_path / "unpacked")
    monkeypatch.chdir(unpacked)
    assert Path("repeat.py").read_bytes() == files["script"].read_bytes()
    assert pd.read_csv("results/outlook.csv")["catch"][0] == pytest.approx(advised)
    by_script = runpy.run_path("repeat.py")["fit"]
    command = shlex.split(page.locator("#repeat pre").nth(1).inner_text())
    assert run(*command[1:], "--overwrite", "--no-report")[0] == 0
    for repeated in (second, by_script, sb.load("repeated")):
        for name in ("r", "K", "stock"):
            np.testing.assert_array_equal(repeated[name], saved[name])


def test_bad_input_shows_the_librarys_message_and_loses_no_run(page, tmp_path):
    control(page, "model").select_option("ssra")
    expect(page.locator("#data_problem h1")).to_contain_text("Stochastic")
    fit(page, 1)
    status = page.locator("#status p").first.inner_text()

    upload(page, **{"bad.csv": "year,catch,index\n2000,10,3\n2001,-5,2\n"})
    expect(page.get_by_role("alert")).to_contain_text("bad.csv, row 3, column 'catch': -5 is negative. Correct it")
    control(page, "fit").click()
    expect(page.locator(".shiny-notification")).to_contain_text("-5 is negative")
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 2_000_000)
    page.locator("#files").set_input_files(huge)
    expect(page.get_by_role("alert")).to_contain_text("huge.csv is larger than the limit of 50 MB")

    control(page, "example").select_option("stock-simulated")
    open_tab(page, "Priors")
    box = page.get_by_label("Prior of r", exact=True)
    type_in(box, "Normal(0.2, -1)")
    expect(page.locator(".shiny-notification")).to_contain_text("Prior for r: In Normal(0.2, -1), sigma must be above")
    expect(box).to_have_value("LogNormal(median=0.2, sigma=0.6)")

    page.reload()
    open_tab(page, "Results")
    expect(page.locator("#status p").first).to_have_text(status)


def test_names_and_headers_stay_text(page):
    table = STOCK.set_axis(["year", f"catch ({MARKUP})", f"index {MARKUP}"], axis=1).assign(**{MARKUP: MARKUP})
    control(page, "model").select_option("ssra")
    upload(page, **{f"{MARKUP}.csv": table.to_csv(index=False)})
    expect(page.locator("#columns")).to_contain_text(f"index {MARKUP}")
    expect(page.locator("#data")).to_contain_text(MARKUP)
    fit(page, 1)
    type_in(page.get_by_label("Name of run 1"), MARKUP)
    outputs = {"Results": "status", "Priors": "priors", "Compare": "side_by_side", "Advice": "outlook"}
    for tab, output in (outputs | {"Download": "download_verdicts"}).items():
        open_tab(page, tab)
        expect(page.locator(f"#{output}")).to_contain_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("window.ran") is None


def test_a_fit_shows_progress_and_cancelling_frees_the_app_for_the_papers_sampler(page):
    control(page, "model").select_option("ssra")
    expect(page.locator("#data_problem h1")).to_contain_text("Stochastic")
    control(page, "example").select_option("sakhalin-crab")
    expect(page.locator("#data_problem h1")).to_contain_text("Sakhalin")
    page.get_by_text("Sampler and seed").click()
    # Left to finish, this would take far longer than the test waits.
    type_in(control(page, "setting", "tune"), "50000000")
    control(page, "fit").click()
    expect(page.locator("#progress")).to_contain_text("NUTS")
    control(page, "cancel").click()
    expect(page.locator(".shiny-notification")).to_contain_text("cancelled")
    type_in(control(page, "setting", "tune"), "")
    fit(page, 1)
    expect(page.locator(".run")).to_have_count(1)

    expect(page.locator("#references li").first).to_contain_text("The paper's method")
    page.get_by_role("button", name="Fit by rejection").click()
    expect(page.locator("#reference table")).to_contain_text("rejection")
    expect(page.locator("#verdicts h1")).to_contain_text("Run 1")
    expect(page.locator("#verdicts .banner.bad")).to_contain_text("UNSUPPORTED")


def test_every_family_has_an_example_with_no_network_and_priors_that_move(page):
    for name in MODELS:
        open_tab(page, "Data")
        control(page, "model").select_option(name)
        expect(page.locator("#data_problem h1")).to_contain_text(sb.families.model_class(name).title)
        open_tab(page, "Priors")
        model = sb.families.model_class(name)(control(page, "example").input_value())
        expect(page.locator(".prior[data-label]")).to_have_count(len(model.priors))
        entry = page.locator(".prior[data-label]").first
        entry.locator("[type=range]").last.fill("20")
        expect(entry.locator(".range")).to_contain_text("Given")
        expect(page.locator("#implied:not(.recalculating) img")).to_be_visible()


def test_files_may_be_dropped_anywhere_added_and_removed(page):
    catches, index = (STOCK.iloc[:, [0, at]].to_csv(index=False) for at in (1, 2))
    dropped = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'catch.csv')); return d; }", catches
    )
    page.locator("#data").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.locator(".files li")).to_have_count(1)
    page.get_by_label("Add to the files already here").check()
    upload(page, **{"cpue.csv": index, "mine.toml": "[priors]\nr = 0.3\n[sampler]\nseed = 7\n"})
    expect(page.locator("#data_problem h1")).to_contain_text("catch.csv, cpue.csv")
    expect(control(page, "seed")).to_have_value("7")
    page.get_by_label("Remove cpue.csv").click()
    expect(page.locator(".files li")).to_have_text(["catch.csv×"])


def test_the_readers_questions_are_buttons_and_an_unheaded_column_has_a_menu(page):
    upload(page, **{"cod.csv": ";catch;\n2000;;\n2001;1,200;0\n2002;900;4\n2003;800;3\n"})
    page.get_by_role("button", name="The decimal mark is a point, so 1,200 is 1200").click()
    expect(control(page, "option", "decimal")).to_have_value("point")
    page.get_by_label("Role of #3 (no header)").select_option("index")
    expect(page.get_by_role("alert")).to_contain_text("the value is zero")
    page.get_by_role("button", name="0 means that nothing was measured").click()
    expect(page.locator("#data")).to_contain_text("is an index: 2 values, 2002-2003")
    expect(control(page, "option", "missing")).to_have_value("0")
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.locator("#data_problem .banner.caution")).to_contain_text("The catch is empty for 2000")
