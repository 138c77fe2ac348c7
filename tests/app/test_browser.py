"""The app in Chromium, used as a person would. What it shows and hands over is checked against the library."""

import runpy
import shlex
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from app_user import STOCK, choose, control, download, expect, fit, open_tab, type_in, upload
from stockbayes.families import MODELS
from stockbayes.report.numbers import estimate, number

MARKUP = "<img src=x onerror=window.ran=1>"


def test_from_a_spreadsheet_to_advice_and_files_that_repeat_the_run(page, tmp_path, monkeypatch, run):
    german = STOCK.set_axis(["Vuosi", "Fang (t)", "Schleppnetz"], axis=1).assign(Preis=STOCK["year"] % 7 + 1)
    upload(page, {"Mein Bestand.csv": german.to_csv(index=False, sep=";", decimal=",")})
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
    medians = [estimate(each["r"], "per year").replace("95% credible interval ", "") for each in (first, second)]
    expect(page.locator("#side_by_side table").nth(1).locator("tbody td:nth-child(2)")).to_have_text(medians)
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
    expect(page.locator("#futures")).to_contain_text("Mean catch")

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


def test_names_and_headers_stay_text(page):
    table = STOCK.set_axis(["year", f"catch ({MARKUP})", f"index {MARKUP}"], axis=1).assign(**{MARKUP: MARKUP})
    choose(page, "ssra")
    upload(page, {f"{MARKUP}.csv": table.to_csv(index=False)})
    expect(page.locator("#columns")).to_contain_text(f"index {MARKUP}")
    expect(page.locator("#data")).to_contain_text(MARKUP)
    fit(page, 1)
    type_in(page.get_by_label("Name of run 1"), MARKUP)
    outputs = {"Results": "status", "Priors": "priors", "Compare": "side_by_side", "Advice": "outlook"}
    for tab, output in (outputs | {"Download": "verdicts"}).items():
        open_tab(page, tab)
        expect(page.locator(f"#{output}")).to_contain_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("window.ran") is None


def test_every_family_has_an_example_with_no_network_and_priors_that_move(page):
    page.get_by_role("button", name="Try an example").click()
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
        expect(page.locator("#implied:not(.waiting) img")).to_be_visible()
