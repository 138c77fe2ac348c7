"""In Chromium: each tab keeps its own settings, and the project keeps the runs."""

import shutil
import tomllib

import numpy as np

import stockbayes as sb
from app_user import (
    STOCK,
    STOCK_CSV,
    choose,
    control,
    download,
    expect,
    fit,
    open_tab,
    option_box,
    prior_box,
    set_prior,
    settle,
    type_in,
    upload,
)

PRIOR = "LogNormal(median=0.3, sigma=0.2)"
FOREIGN = STOCK.set_axis(["year", "catch (t)", "Netz"], axis=1).to_csv(index=False)


def set_up_own_stock(page):
    choose(page, "ssra")
    upload(page, {"cod.csv": FOREIGN})
    page.get_by_label("Role of Netz").select_option("index")
    expect(page.locator("#data")).to_contain_text("'Netz' is an index")
    type_in(option_box(page, "end_year"), "2020")
    set_prior(page, "r", PRIOR)


def expect_own_stock(page):
    expect(option_box(page, "end_year")).to_have_value("2020")
    expect(page.get_by_label("Role of Netz")).to_have_value("index")
    open_tab(page, "Priors")
    expect(prior_box(page, "r")).to_have_value(PRIOR)


def test_a_second_tab_changes_nothing_in_the_first(page, visit):
    set_up_own_stock(page)
    fit(page, 1)
    second = visit(page.url)
    choose(second, "production", "stock-simulated")
    fit(second, 2)
    second.close()
    page.reload()
    expect(page.locator(".files li")).to_have_text(["cod.csv×"])
    expect(control(page, "model")).to_have_value("ssra")
    expect_own_stock(page)
    expect(page.locator(".run")).to_have_count(2)
    expect(control(page, "show-run", "1")).to_have_attribute("aria-pressed", "true")


def test_a_reload_keeps_the_tab_the_run_and_the_rule(page, tmp_path):
    choose(page, "ssra", "stock-simulated")
    fit(page, 1)
    set_prior(page, "r", PRIOR)
    fit(page, 2)
    control(page, "show-run", "1").click()
    open_tab(page, "Advice")
    control(page, "rule").select_option("fmsy")
    open_tab(page, "Download")
    page.reload()
    expect(page.get_by_role("tab", name="Download")).to_have_attribute("aria-selected", "true")
    expect(page.locator("#verdicts h1")).to_contain_text("Run 1")
    expect(page.locator("#verdicts")).to_contain_text(
        "not made from the data, priors and options that are now in the form"
    )
    script = download(page, "script", tmp_path).read_text(encoding="utf-8")
    assert "rules='fmsy'" in script and "priors" not in script


def test_a_refused_file_loses_no_setting(page):
    set_up_own_stock(page)
    upload(page, {"bad.csv": "year,catch,index\n2000,10,3\n2001,-5,2\n"})
    expect(page.locator("#data_problem")).to_contain_text("bad.csv, row 3, column 'catch': -5 is negative")
    control(page, "fit").click()
    upload(page, {"cod, mended.csv": FOREIGN})
    expect_own_stock(page)
    # They may as well be another stock's files, so the page asks.
    expect(page.locator("#notices")).to_contain_text("now apply to 'cod, mended.csv'")
    page.get_by_role("button", name="Clear them").click()
    expect(option_box(page, "end_year")).to_have_value("")
    expect(page.locator(".run")).to_have_count(0)


def test_a_look_at_another_model_or_an_example_loses_no_setting(page):
    set_up_own_stock(page)
    choose(page, "crab")
    choose(page, "ssra")
    expect_own_stock(page)
    choose(page, "squirrel", "amur-squirrel-simulated")
    choose(page, "ssra")
    expect_own_stock(page)
    choose(page, "ssra", "sakhalin-crab")
    expect(option_box(page, "end_year")).to_have_value("")
    control(page, "example").select_option("")
    expect_own_stock(page)
    choose(page, "production")
    expect(page.locator("#data")).to_contain_text("'Netz' is an index")


def test_a_corrected_file_is_not_refused_for_the_role_of_a_column_that_has_gone(page):
    set_up_own_stock(page)
    upload(page, {"cod.csv": STOCK_CSV})
    expect(page.locator("#data")).to_contain_text("'index' is an index")
    expect(page.locator("#notices")).to_contain_text("Kept but not used")
    page.get_by_label("Remove the role of cod:netz").click()
    expect(page.locator("#notices .notice")).to_have_count(0)


def test_a_prior_whose_parameter_has_gone_is_kept_for_its_return(page):
    choose(page, "production", "stock-simulated")
    open_tab(page, "Priors")
    for summary in page.locator("#priors details:not([open]) summary").all()[::-1]:
        summary.click()
    set_prior(page, "sigma_f", "HalfNormal(0.2)")
    option_box(page, "fishing").select_option("known")
    expect(page.locator("#notices")).to_contain_text("Kept but not used")
    option_box(page, "fishing").select_option("")
    open_tab(page, "Priors")
    expect(prior_box(page, "sigma_f")).to_have_value("HalfNormal(0.2)")


def test_runs_outlast_the_app_in_a_folder_that_can_be_moved(own_app, visit, tmp_path):
    address, process = own_app()
    page = visit(address)
    set_up_own_stock(page)
    fit(page, 1)
    type_in(page.get_by_label("Name of run 1"), "low r")
    open_tab(page, "Results")
    status = page.locator("#status p").first.inner_text()
    fit(page, 2)
    fit(page, 3)
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_label("Discard run 3").click()
    expect(page.locator(".run")).to_have_count(2)
    page.close()
    process.terminate()
    process.wait(60)

    project = shutil.move(tmp_path / "stockbayes-project", tmp_path / "cod 2027")
    (project / "run-2/fit.nc").write_bytes(b"damaged")
    page = visit(own_app("--project", str(project))[0])
    expect(page.get_by_label("Name of run 1")).to_have_value("low r")
    expect(page.locator("#runs")).to_contain_text("Run 2 cannot be opened")
    expect(page.locator("#status p").first).to_have_text(status)
    expect_own_stock(page)
    fit(page, 4)
    np.testing.assert_array_equal(sb.load(project / "run-4")["K"], sb.load(project / "run-1")["K"])

    page.get_by_text("Project: cod 2027").click()
    type_in(page.get_by_label("Name of a project to start or open"), "hake")
    expect(page.get_by_text("Project: hake")).to_be_visible()
    expect(page.locator(".run")).to_have_count(0)
    page.get_by_text("Project: hake").click()
    page.get_by_role("link", name="cod 2027").click()
    expect(page.get_by_label("Name of run 4")).to_be_visible()


def test_any_runs_data_and_settings_can_be_put_back(page, tmp_path):
    set_up_own_stock(page)
    fit(page, 1)
    upload(page, {"cod.csv": STOCK[:20].to_csv(index=False)})
    choose(page, "squirrel", "amur-squirrel-simulated")
    page.get_by_role("button", name="Put its settings in the form").click()
    expect(control(page, "model")).to_have_value("ssra")
    expect_own_stock(page)
    page.get_by_role("button", name="Undo").click()
    expect(control(page, "model")).to_have_value("squirrel")
    page.get_by_role("button", name="Put its settings in the form").click()
    fit(page, 2)
    again = sb.load(download(page, "saved_fit", tmp_path))
    control(page, "show-run", "1").click()
    np.testing.assert_array_equal(again["K"], sb.load(download(page, "saved_fit", tmp_path))["K"])


def test_a_runs_name_is_in_its_report_and_its_files_names(page, tmp_path):
    choose(page, "ssra", "stock-simulated")
    fit(page, 1)
    type_in(page.get_by_label("Name of run 1"), "Low r / Ø 0.2")
    settle(page)
    report = download(page, "report", tmp_path)
    assert report.name == "run-1-low-r-ø-0.2-report.html"
    assert "<h1>Run 1 (Low r / Ø 0.2)</h1>" in report.read_text(encoding="utf-8")
    config = download(page, "config", tmp_path)
    assert (config.name, tomllib.loads(config.read_text())["model"]) == ("run-1-low-r-ø-0.2-config.toml", "ssra")
