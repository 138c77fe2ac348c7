"""In Chromium: what is typed stays as it is typed, and nothing is worked out from a box that has an error."""

import re

import pytest

import stockbayes as sb
from app_user import choose, control, expect, fit, open_tab, option_box, prior_box, set_prior, settle, type_in
from stockbayes.report.numbers import estimate, number


def error_beside(box):
    return box.locator("xpath=ancestor::*[@class='field' or @class='prior' or @class='lever'][1]").locator(".error")


def test_a_wrong_prior_and_its_error_stay_and_no_fit_starts(page):
    choose(page, "ssra", "stock-simulated")
    open_tab(page, "Priors")
    box, typed = prior_box(page, "r"), "LogNormal(median=0,3, sigma=0,2)"
    box.fill(typed)
    control(page, "fit").click()
    expect(error_beside(box)).to_contain_text("with decimal points")
    expect(page.locator("#notices")).to_contain_text("No fit was started")
    settle(page)
    expect(box).to_have_value(typed)
    expect(page.locator(".run")).to_have_count(0)

    type_in(box, "LogNormal(median=0.3, sigma=0.2)")
    expect(page.get_by_role("alert")).to_have_count(0)
    fit(page, 1)
    open_tab(page, "Results")
    wanted = sb.SSRA("stock-simulated", {"r": "LogNormal(median=0.3, sigma=0.2)"}).fit(seed=1)
    expect(page.locator("#status")).to_contain_text(estimate(wanted["b_bmsy_final"]))


@pytest.mark.parametrize(("typed", "error"), [("1975-1989", "a whole number"), ("2090", "2090")])
def test_a_wrong_option_and_its_error_stay_and_no_fit_starts(page, typed, error):
    choose(page, "production", "stock-simulated")
    box = option_box(page, "start_year")
    box.fill(typed)
    control(page, "fit").click()
    expect(error_beside(box)).to_contain_text(error)
    # It is pointed out on another tab, and a reload keeps it.
    open_tab(page, "Results")
    page.reload()
    expect(page.locator("#notices")).to_contain_text("Mend this before fitting")
    control(page, "fit").click()
    expect(error_beside(box)).to_be_visible()
    expect(box).to_have_value(typed)
    settle(page)
    expect(page.locator(".run")).to_have_count(0)


def test_every_error_in_a_row_is_shown_beside_its_own_box(page):
    choose(page, "ssra", "stock-simulated")
    open_tab(page, "Priors")
    growth, capacity = prior_box(page, "r"), prior_box(page, "K")
    for typed, error in {"Normal(0.2, -1)": "above zero", "Nromal(1, 2)": "Nromal", "-3": "outside"}.items():
        type_in(growth, typed)
        expect(error_beside(growth)).to_contain_text(error)
    type_in(capacity, "-1")
    expect(error_beside(capacity)).to_contain_text("outside")
    expect(error_beside(growth)).to_contain_text("outside")
    page.get_by_text("Sampler and seed").click()
    type_in(control(page, "seed"), "one")
    expect(error_beside(control(page, "seed"))).to_contain_text("whole number")


def test_typing_goes_on_undisturbed_while_the_last_change_is_taken(page):
    choose(page, "production", "stock-simulated")
    open_tab(page, "Priors")
    prior_box(page, "r").fill("LogNormal(median=0.3, sigma=0.2)")
    prior_box(page, "K").click()
    page.keyboard.press("Control+a")
    page.keyboard.type("12")
    expect(page.locator('.prior[data-label="r"] .range')).to_contain_text("Given")
    page.keyboard.type("000", delay=400)
    expect(prior_box(page, "K")).to_have_value("12000")
    page.keyboard.press("Enter")
    settle(page)
    expect(prior_box(page, "K")).to_have_value("12000")
    expect(page.locator('.prior[data-label="K"] .range')).to_contain_text("fixed at 12000")
    expect(prior_box(page, "K")).to_be_focused()
    type_in(prior_box(page, "K"), "")
    expect(page.locator('.prior[data-label="K"] .range')).to_contain_text("Default")
    expect(prior_box(page, "K")).to_have_value(re.compile(r"^LogNormal\(median=\d+,"))


def test_a_runs_name_is_not_lost_when_another_run_ends(page):
    choose(page, "ssra", "stock-simulated")
    fit(page, 1)
    control(page, "fit").click()
    page.get_by_label("Name of run 1").click()
    page.keyboard.type("base")
    expect(control(page, "show-run", "2")).to_be_visible()
    page.keyboard.type(" case")
    page.get_by_label("Name of run 2").click()
    page.keyboard.type("again", delay=100)
    # It is still being typed.
    page.reload()
    expect(page.get_by_label("Name of run 1")).to_have_value("base case")
    expect(page.get_by_label("Name of run 2")).to_have_value("again")


def test_a_fit_that_ends_does_not_take_the_user_from_a_half_typed_box(page, visit):
    choose(page, "production", "stock-simulated")
    box = option_box(page, "end_year")
    watcher = visit(page.url)
    control(page, "fit").click()
    box.click()
    page.keyboard.type("20")
    expect(watcher.locator(".run")).to_have_count(1)
    page.keyboard.type("20", delay=300)
    page.keyboard.press("Enter")
    expect(page.locator(".run")).to_have_count(1)
    expect(option_box(page, "end_year")).to_have_value("2020")


def test_a_double_click_on_fit_makes_one_run(page):
    choose(page, "production", "stock-simulated")
    control(page, "fit").dblclick(delay=120)
    expect(page.locator(".run")).to_have_count(1)
    settle(page)
    expect(page.locator(".run")).to_have_count(1)
    expect(page.locator("body")).not_to_contain_text("cancelled")


def test_a_number_is_taken_as_the_page_writes_it_and_its_value_is_shown(page):
    choose(page, "ssra", "stock-simulated")
    fit(page, 1)
    wanted = sb.SSRA("stock-simulated").fit(seed=1)
    open_tab(page, "Advice")
    box = page.get_by_label("Exact catch")
    type_in(box, "1,100")
    expect(page.locator("#outlook")).to_contain_text(estimate(wanted.project(catch=1100).values["stock"][:, -1], "t"))
    expect(page.locator(".lever")).to_contain_text("Read as 1100.")
    expect(box).to_have_value("1,100")

    type_in(box, "1,1")
    expect(error_beside(box)).to_contain_text("Decimals take a point")
    expect(page.locator("#outlook")).to_have_count(0)

    control(page, "rule").select_option("fmsy")
    type_in(control(page, "outlook", "interim_catch"), "1,100")
    advised = sb.advise(wanted, "fmsy", interim_catch=1100).outlook["catch"][0]
    expect(page.locator("#outlook")).to_contain_text(f"is {number(advised, 4)} t")

    set_prior(page, "K", "LogNormal(median=12,000, sigma=0.5)")
    expect(page.locator('.prior[data-label="K"]')).to_contain_text("Read as LogNormal(median=12000, sigma=0.5)")
