"""In Chromium: data, config files, saved fits, zip files and folders, in any order."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import stockbayes as sb
from app_user import (
    STOCK,
    STOCK_CSV,
    choose,
    control,
    download,
    drop,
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
from stockbayes.report.numbers import estimate
from stockbayes.tables.limits import MAX_BYTES

PRIOR = "LogNormal(median=0.3, sigma=0.2)"
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def downloaded():
    return {}


@pytest.fixture
def files_of_run(downloaded, fresh_page, tmp_path_factory):
    """The downloads of one run, which is made once."""
    if not downloaded:
        choose(page := fresh_page(), "ssra")
        upload(page, {"cod.csv": STOCK_CSV})
        expect(page.locator("#data_problem h1")).to_contain_text("cod.csv")
        type_in(option_box(page, "end_year"), "2020")
        set_prior(page, "r", PRIOR)
        fit(page, 1)
        type_in(page.get_by_label("Name of run 1"), "base")
        folder = tmp_path_factory.mktemp("downloads")
        downloaded |= {kind: download(page, kind, folder) for kind in ("config", "saved_fit", "everything")}
    return downloaded


@pytest.mark.parametrize("order", ["together", "config first", "data first", "over an example"])
def test_a_config_names_its_model_in_any_order_and_the_page_says_what_it_restored(
    files_of_run, fresh_page, tmp_path, order
):
    config, data = {"mine.toml": files_of_run["config"].read_bytes()}, {"cod.csv": STOCK_CSV}
    page = fresh_page()
    if order == "over an example":
        choose(page, "production", "stock-simulated")
    for files in {"together": [config | data], "data first": [data, config]}.get(order, [config, data]):
        upload(page, files)
        if "mine.toml" in files:
            expect(control(page, "model")).to_have_value("ssra")
            expect(page.locator("#notices")).to_contain_text("Restored from 'mine.toml': the model “Stochastic")
            expect(page.locator("#notices")).to_contain_text("1 prior; Last year: 2020")
    fit(page, 1)
    wanted = sb.SSRA(STOCK, {"r": PRIOR}, end_year=2020).fit(seed=1)
    np.testing.assert_array_equal(sb.load(download(page, "saved_fit", tmp_path))["K"], wanted["K"])


def test_a_config_dropped_before_its_data_keeps_its_priors(page):
    choose(page, "production")
    upload(page, {"mine.toml": f'[priors]\nr = "{PRIOR}"\n[sampler]\nseed = 7\n'})
    expect(control(page, "seed")).to_have_value("7")
    upload(page, {"cod.csv": STOCK_CSV})
    expect(page.locator("#data_problem h1")).to_contain_text("cod.csv")
    open_tab(page, "Priors")
    expect(prior_box(page, "r")).to_have_value(PRIOR)


def test_a_refused_config_does_not_stop_the_data(page):
    upload(page, {"cod.csv": STOCK_CSV, "mine.toml": "[options]\nend_yaer = 2020\n"})
    expect(page.locator("#data_problem h1")).to_contain_text("cod.csv")
    expect(page.locator("#notices")).to_contain_text("mine.toml was not used. Unknown option 'end_yaer'")


@pytest.mark.parametrize("kind", ["everything", "saved_fit"])
def test_the_downloaded_zip_and_a_saved_fit_bring_back_the_run_and_its_form(files_of_run, fresh_page, tmp_path, kind):
    file, draws = files_of_run[kind], sb.load(files_of_run["saved_fit"])
    upload(page := fresh_page(), [file])
    expect(page.locator("#status")).to_contain_text(estimate(draws["b_bmsy_final"]))
    expect(page.get_by_label("Name of run 1")).to_have_value("base" if kind == "everything" else "run-1-base-fit")
    expect(page.locator("#verdicts .notice")).to_have_count(0)
    expect(option_box(page, "end_year")).to_have_value("2020")
    upload(page, [file])
    fit(page, 2)
    np.testing.assert_array_equal(sb.load(download(page, "saved_fit", tmp_path))["K"], draws["K"])


def test_a_dropped_folder_is_read_as_the_command_reads_it(page, tmp_path):
    folder = shutil.copytree(ROOT / "data/tuna-simulated", tmp_path / "My stock")
    (folder / ".DS_Store").write_bytes(b"\0\1")
    drop(page, folder)
    expect(page.locator("#data_problem h1")).to_contain_text("catch.csv, cpue.csv")
    expect(page.locator(".files li")).to_have_text(["My stock×"])
    settle(page)
    assert str(tmp_path.parent) not in page.locator("main").inner_text()

    choose(page, "catch-at-age")
    page.locator(".folder input").set_input_files(ages := ROOT / "data/age-simulated")
    expect(page.locator("#data_problem h1")).to_contain_text(sb.CatchAtAge(ages).inputs.title)


def test_a_damaged_or_huge_file_is_refused_by_name_and_changes_nothing(page, tmp_path):
    upload(page, {"cod.csv": STOCK_CSV})
    upload(page, {"run.zip": b"PK\x03\x04 cut short"})
    expect(page.locator("#notices")).to_contain_text("run.zip cannot be opened")
    upload(page, {"old.nc": (ROOT / "tests/saved/format-3-ssra.nc").read_bytes()[:5000]})
    expect(page.locator("#notices")).to_contain_text("old.nc")
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 2_000_000)
    upload(page, [huge])
    expect(page.locator("#notices")).to_contain_text("huge.csv is larger than the limit of 50 MB")
    expect(page.locator("#data_problem h1")).to_contain_text("cod.csv")


def test_a_file_of_catches_alone_has_a_box_for_the_prior_that_it_needs(page):
    choose(page, "production")
    upload(page, {"catch.csv": STOCK.iloc[:, :2].to_csv(index=False)})
    expect(page.locator("#data_problem")).to_contain_text("give a prior on status")
    open_tab(page, "Priors")
    type_in(prior_box(page, "depletion_2024"), "Beta(8, 8)")
    expect(page.locator('.prior[data-label="depletion_2024"] .range')).to_contain_text("Given")
    expect(prior_box(page, "depletion_2024")).to_be_focused()
    fit(page, 1)
    open_tab(page, "Results")
    expect(page.locator("#verdicts")).to_contain_text("UNSUPPORTED")
    wanted = sb.Production(STOCK.iloc[:, :2], {"depletion_2024": "Beta(8, 8)"}).fit(seed=1)
    expect(page.locator("#status")).to_contain_text(estimate(wanted["b_bmsy_final"]))


@pytest.mark.parametrize("header", ["year,x,x\n", "year,,\n", ",,\n", "", "a,a,a\n"])
def test_columns_with_one_header_or_none_are_given_roles(page, header):
    choose(page, "production")
    upload(page, {"cod.csv": header + STOCK.to_csv(index=False, header=False)})
    menus = page.locator(".columns select")
    expect(menus).to_have_count(3)
    for position, role in enumerate(["year", "catch", "index"]):
        menus.nth(position).select_option(role)
        settle(page)
    expect(page.locator("#data")).to_contain_text("is an index: 36 values, 1989-2024")
    assert len({menu.get_attribute("aria-label") for menu in menus.all()}) == 3


def test_files_may_be_dropped_anywhere_added_and_removed(page, tmp_path):
    catches, index = (STOCK.iloc[:, [0, at]].to_csv(index=False) for at in (1, 2))
    (tmp_path / "catch.csv").write_text(catches)
    drop(page, tmp_path / "catch.csv")
    expect(page.locator(".files li")).to_have_count(1)
    page.get_by_label("Add to the files already here").check()
    upload(page, {"cpue.csv": index})
    expect(page.locator("#data_problem h1")).to_contain_text("catch.csv, cpue.csv")
    page.get_by_label("Remove cpue.csv").click()
    expect(page.locator(".files li")).to_have_text(["catch.csv×"])


def test_the_readers_questions_are_buttons(page):
    upload(page, {"cod.csv": ";catch;\n2000;;\n2001;1,200;0\n2002;900;4\n2003;800;3\n"})
    page.get_by_role("button", name="The decimal mark is a point, so 1,200 is 1200").click()
    expect(control(page, "option", "decimal")).to_have_value("point")
    page.get_by_label("Role of Column 3 (no header)").select_option("index")
    expect(page.get_by_role("alert")).to_contain_text("the value is zero")
    page.get_by_role("button", name="0 means that nothing was measured").click()
    expect(page.locator("#data")).to_contain_text("is an index: 2 values, 2002-2003")
    expect(control(page, "option", "missing")).to_have_value("0")
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.locator("#data_problem .banner.caution")).to_contain_text("The catch is empty for 2000")
