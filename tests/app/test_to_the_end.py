"""In Chromium: checks, ranking, ensembles, the papers' methods and exports, held to the library's own results."""

import io
import json
import zipfile

import docx
import openpyxl
import pytest

import stockbayes as sb
from app_user import (
    STOCK,
    choose,
    control,
    download,
    expect,
    fit,
    open_tab,
    option_box,
    set_prior,
    settle,
    type_in,
    upload,
)
from stockbayes.report.numbers import estimate, number


def three_runs(page):
    """The second's prior is near the first's, and the third's is far from the truth."""
    priors = [{}, {"r": "LogNormal(median=0.25, sigma=0.5)"}, {"r": "0.05"}]
    choose(page, "ssra", "stock-simulated")
    for count, given in enumerate(priors, start=1):
        if given:
            set_prior(page, "r", given["r"])
        fit(page, count)
    return [sb.SSRA("stock-simulated", given).fit(seed=1) for given in priors]


def test_the_checks_join_the_verdict_the_saved_fit_and_the_report(page, tmp_path):
    choose(page, "ssra", "stock-simulated")
    fit(page, 1)
    open_tab(page, "Checks")
    control(page, "check-setting", "peels").fill("2")
    page.get_by_role("button", name="Run the checks").click()
    wanted = sb.check(sb.SSRA("stock-simulated").fit(seed=1), peels=2)
    expect(page.locator("#checks")).to_contain_text(number(wanted.retrospective.scores["mohns_rho"].iloc[0], 4))
    expect(page.locator("#checks img").first).to_be_visible()
    expect(page.locator(".run .verdict").last).to_have_text(wanted.support)
    assert sb.load(download(page, "saved_fit", tmp_path)).checks.scorecard().equals(wanted.scorecard())
    assert "Mohn" in download(page, "report", tmp_path).read_text(encoding="utf-8")


def test_compare_says_which_run_predicts_better_or_why_it_cannot_tell(page):
    scores = [sb.loo(each)["elpd"].sum() for each in three_runs(page)]
    type_in(option_box(page, "exclude"), "2000")
    fit(page, 4)
    open_tab(page, "Compare")
    ranking, best = page.locator("#ranking"), 1 + int(scores[1] > scores[0])
    expect(ranking).to_contain_text(f"Run {best} predicts better than Run 3 (by {number(max(scores) - scores[2], 2)},")
    expect(ranking).to_contain_text(f"It cannot be told whether Run {best} predicts better than Run {3 - best}")
    expect(ranking).to_contain_text("Run 4 cannot be ranked, since no other run was fitted to the same observations")


def test_doubtful_observations_are_refitted_before_any_ranking(page):
    outlying = STOCK[:24].copy()
    outlying.iloc[20, 2] *= 8
    choose(page, "ssra")
    upload(page, {"outlier.csv": outlying.to_csv(index=False)})
    fit(page, 1)
    set_prior(page, "r", "LogNormal(median=0.3, sigma=0.3)")
    fit(page, 2)
    open_tab(page, "Compare")
    expect(page.locator("#ranking")).to_contain_text("It cannot be told yet")
    page.get_by_role("button", name="Refit the doubtful observations").click()
    exact = sb.loo(sb.SSRA(outlying).fit(seed=1))
    assert "refit" in set(exact["method"])
    expect(page.locator("#ranking table")).to_contain_text(number(exact["elpd"].sum(), 4))
    expect(page.locator("#ranking")).not_to_contain_text("told yet")


def test_an_ensemble_of_the_ticked_runs_has_results_advice_and_files(page, fresh_page, tmp_path):
    fits = three_runs(page)
    open_tab(page, "Compare")
    control(page, "compare-run", "2").uncheck()
    page.get_by_label("The ensemble's weights").select_option("own")
    page.get_by_label("Weight of Run 1").fill("3")
    page.get_by_role("button", name="Make an ensemble").click()
    wanted = sb.Ensemble({"Run 1": fits[0], "Run 3": fits[2]}, {"Run 1": 3, "Run 3": 1})
    expect(page.locator("#verdicts h1")).to_have_text("Ensemble 4. A mixture of runs 1, 3")
    expect(page.locator("#status")).to_contain_text(estimate(wanted["b_bmsy_final"]))
    open_tab(page, "Advice")
    control(page, "rule").select_option("fmsy")
    expect(page.locator("#outlook")).to_contain_text(f"is {number(sb.advise(wanted, 'fmsy').outlook['catch'][0], 4)} t")
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_label("Discard run 3").click()
    expect(page.locator("#notices")).to_contain_text("Run 3 is part of Ensemble 4")
    assert "Status by run" in download(page, "report", tmp_path).read_text(encoding="utf-8")

    upload(other := fresh_page(), [download(page, "everything", tmp_path)])
    expect(other.locator("#status")).to_contain_text(estimate(wanted["b_bmsy_final"]))


def test_the_exports_are_downloaded_with_the_chosen_rule(page, tmp_path):
    choose(page, "ssra", "stock-simulated")
    fit(page, 1)
    open_tab(page, "Advice")
    control(page, "rule").select_option("fmsy")
    advised = sb.advise(sb.SSRA("stock-simulated").fit(seed=1), "fmsy").outlook["catch"][0]
    word = docx.Document(download(page, "word", tmp_path))
    assert f"is {number(advised, 4)} t" in word.element.xml and word.paragraphs[0].text == "Run 1"
    assert "summary" in openpyxl.load_workbook(download(page, "tables", tmp_path)).sheetnames
    with zipfile.ZipFile(download(page, "exports", tmp_path)) as archive:
        assert any(name.endswith(".svg") for name in archive.namelist())
        assert "Run 1" in io.TextIOWrapper(archive.open("kobe.csv")).read()


def test_eight_runs_fit_a_small_screen_each_year_is_named_and_another_animal_blanks_nothing(page):
    page.set_viewport_size({"width": 1024, "height": 720})
    choose(page, "ssra", "stock-simulated")
    for count, year in enumerate(range(2018, 2025), start=1):
        type_in(option_box(page, "end_year"), str(year))
        fit(page, count)
    choose(page, "squirrel", "amur-squirrel-simulated")
    fit(page, 8)
    open_tab(page, "Compare")
    expect(page.locator("#side_by_side")).to_contain_text("Run 8")
    expect(page.locator("#comparison img").first).to_be_visible()
    settle(page)
    spills = "all => all.filter((each) => each.scrollWidth > each.clientWidth + 1).length"
    assert page.locator("html, main, #side_by_side .table, #ranking .table").evaluate_all(spills) == 0
    cells = page.locator("#side_by_side tbody td").evaluate_all(
        """all => all.map((cell) => [
            cell.parentElement.cells[0].firstChild.textContent.trim(),
            cell.closest("table").rows[0].cells[cell.cellIndex].textContent,
            cell.innerText.split(/\\s/)[0],
        ])"""
    )
    shown = {(run, heading): median for run, heading, median in cells}
    for run, year in ("Run 1", 2018), ("Run 7", 2024):
        wanted = sb.SSRA("stock-simulated", end_year=year).fit(seed=1)
        assert shown[run, "Stock / Bmsy, 2018"] == estimate(wanted["b_bmsy[2018]"]).split()[0]
        assert shown[run, "Stock / Bmsy in the last year"].startswith(estimate(wanted["b_bmsy_final"]).split()[0])


@pytest.mark.parametrize(
    ("model", "example"),
    [
        ("ssra", "stock-simulated"),
        ("ssra", "sakhalin-crab"),
        ("cohort", "seals-simulated"),
        ("squirrel", "amur-squirrel-simulated"),
    ],
)
def test_the_papers_method_works_in_one_click(page, model, example):
    choose(page, model, example)
    fit(page, 1)
    open_tab(page, "Results")
    page.locator("#references").get_by_role("button").first.click()
    expect(page.locator("#reference table")).to_contain_text("NUTS")
    expect(page.locator("#reference")).not_to_contain_text("cannot be judged")
    expect(page.locator("#verdicts h1")).to_contain_text("Run 1")
    expect(page.get_by_label("Name of run 2")).to_have_value("the paper's method")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_the_catch_slider_reaches_past_the_advised_catch(page):
    choose(page, "cohort", "seals-simulated")
    fit(page, 1)
    open_tab(page, "Advice")
    advice = sb.advise(sb.Cohort("seals-simulated").fit(seed=1))
    stops = json.loads(page.get_by_label("Catch in each year").get_attribute("data-stops"))
    assert stops[-1] > advice.options["catch"].max() > 24_000
