"""In Chromium: the page says what it is for, speaks in words, and shows what it is waiting for."""

import re
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from app_user import choose, control, expect, fit, open_tab, option_box, saved_from, settle, type_in, upload
from stockbayes.families import MODELS, model_class

#: A name with an underscore, a flag, an assignment outside a prior, or a command.
CODE = re.compile(r"\b[a-z]\w*_\w+|(?<!\w)--[a-z]|(?<![(\w])(?<!, )[a-z]+=\S|'stockbayes \w+|crop order resample")
SAVED = Path(__file__).parents[1] / "saved"


def prose(page):
    """All the text but code that is set as code, with every fold open."""
    settle(page)
    return page.evaluate(
        """() => {
            const copy = document.body.cloneNode(true);
            copy.querySelectorAll("pre, code, script, style, [data-key=project]").forEach((each) => each.remove());
            copy.querySelectorAll("*").forEach((each) => each.append(" "));
            return copy.textContent;
        }"""
    )


def test_the_first_screen_says_what_it_does_and_offers_a_template_and_the_manual(page, tmp_path):
    expect(page.locator("h1")).to_contain_text("Assess a stock")
    expect(page.locator("main")).to_contain_text(model_class("production").data_needs)
    with page.expect_popup() as opened:
        page.get_by_role("link", name="input files").click()
    expect(opened.value.locator("h1")).to_have_text("Input files")
    opened.value.close()
    for name in MODELS:
        open_tab(page, "Start")
        control(page, "start-model", name).click()
        upload(page, [saved_from(page, control(page, "template"), tmp_path)])
        expect(page.locator("#data_problem h1")).to_contain_text(model_class(name).title)
        expect(page.locator("#data_problem")).to_contain_text("The data are simulated")


def test_models_have_names_and_not_codes(page):
    names = control(page, "model").locator("option").all_inner_texts()
    assert len(names) == len(MODELS)
    assert all(model_class(code).title.startswith(name) for code, name in zip(MODELS, names, strict=True))


@pytest.mark.parametrize(
    ("model", "example"), [("production", "stock-simulated"), ("squirrel", "amur-squirrel-simulated")]
)
def test_no_code_name_or_flag_stands_on_any_tab(page, model, example):
    choose(page, model, example)
    found = CODE.findall(prose(page))
    page.get_by_text("Sampler and seed").click()
    # A run that does not converge names its quantities.
    type_in(control(page, "setting", "draws"), "60")
    type_in(control(page, "setting", "max_attempts"), "1")
    fit(page, 1)
    type_in(control(page, "setting", "draws"), "")
    fit(page, 2)
    control(page, "show-run", "1").click()
    for tab in ("Priors", "Results", "Compare", "Download", "Advice"):
        open_tab(page, tab)
        found += CODE.findall(prose(page))
    control(page, "rule").select_option(index=1)
    expect(page.locator("#outlook")).to_contain_text("This year's advice")
    assert found + CODE.findall(prose(page)) == []


@pytest.mark.parametrize("model", MODELS)
def test_every_models_saved_fit_and_form_are_shown_in_words(page, model):
    upload(page, [SAVED / f"format-2-{model}.nc"])
    expect(page.locator("#status")).to_contain_text("Status")
    expect(control(page, "model")).to_have_value(model)
    found = []
    for tab in ("Results", "Data", "Priors", "Checks", "Compare", "Advice"):
        open_tab(page, tab)
        found += CODE.findall(prose(page))
    assert found == []


def test_an_error_names_the_box_and_not_the_option(page):
    choose(page, "production", "stock-simulated")
    type_in(option_box(page, "end_year"), "1700")
    expect(page.get_by_role("alert").first).to_contain_text("“Last year”")
    assert CODE.findall(prose(page)) == []


def test_every_wait_shows_its_progress_in_view_and_a_fit_can_be_cancelled(page):
    choose(page, "ssra", "sakhalin-crab")
    fit(page, 1)
    page.get_by_text("Sampler and seed").click()
    # Left to finish, this would take far longer than the test waits.
    type_in(control(page, "setting", "tune"), "50000000")
    control(page, "fit").click()
    open_tab(page, "Download")
    page.locator("#report").click()
    expect(page.locator("#downloads progress")).to_be_in_viewport()
    expect(page.locator("#downloads")).to_contain_text("Waiting for this to end: The fit")
    open_tab(page, "Advice")
    expect(page.locator("main .panel.waiting progress")).to_be_in_viewport()
    page.reload()
    expect(page.locator(".notice.job").first).to_contain_text("NUTS")
    with page.expect_download():
        control(page, "cancel").first.click()
    expect(page.locator("#notices")).to_contain_text("The fit was cancelled")
    expect(page.locator("#outlook")).to_contain_text("Projection and risk")
    expect(page.locator(".run")).to_have_count(1)


def test_this_years_catch_does_not_wait_for_the_simulated_futures(page):
    choose(page, "production", "stock-simulated")
    fit(page, 1)
    open_tab(page, "Advice")
    type_in(control(page, "outlook", "years"), "40")
    expect(page.locator("#outlook")).to_contain_text("2065")
    page.evaluate(
        """() => {
            window.states = [];
            const figure = () => document.querySelector('img[alt$="If the rule is followed"]')?.src ?? "";
            const note = () => states.push([document.getElementById("outlook")?.textContent ?? "", figure()]);
            new MutationObserver(note).observe(document.body, {subtree: true, childList: true, attributes: true});
        }"""
    )
    figure, earlier = page.locator('img[alt$="If the rule is followed"]').first, ""
    for rule, words in {"fmsy": "By the Fmsy rule", "iccat": "By the ICCAT rule"}.items():
        control(page, "rule").select_option(rule)
        expect(page.locator("#outlook")).to_contain_text(words)
        expect(figure).to_be_visible()
        expect(figure).not_to_have_attribute("src", earlier)
        earlier = figure.get_attribute("src")
        with_catch = page.evaluate("words => states.find(([text]) => text.includes(words))[1]", words)
        came_with_the_futures = with_catch == earlier
        assert not came_with_the_futures


@pytest.fixture
def listener():
    """A port on this computer. It refuses every connection until it listens, and then answers none."""
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        yield own


def page_with_mirror(own_app, visit, port):
    """As a proxy too, so that no request can go anywhere else."""
    mirror = f"http://127.0.0.1:{port}"
    local = {"https_proxy": mirror, "HTTPS_PROXY": mirror, "no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}
    page = visit(own_app(STOCKBAYES_MIRROR=mirror, **local)[0])
    choose(page, "ssra", "sakhalin-crab")
    return page


def test_a_hanging_or_refused_download_says_so_and_holds_nothing_up(own_app, visit, listener):
    page = page_with_mirror(own_app, visit, listener.getsockname()[1])
    expect(control(page, "example").locator("[value=harp-seal]")).to_contain_text("downloads its data")
    control(page, "example").select_option("harp-seal")
    expect(page.locator("#notices")).to_contain_text("no connection could be made")

    listener.listen()
    page.get_by_role("button", name="Download them").click()
    expect(page.locator("#data_problem progress")).to_be_in_viewport()
    control(page, "cancel").click()
    expect(page.locator("#notices")).to_contain_text("was cancelled")
    page.get_by_role("button", name="Download them").click()
    control(page, "fit").click()
    expect(page.locator("#notices")).to_contain_text("No fit was started")
    expect(page.locator("#notices")).to_contain_text("the server did not answer")
    choose(page, "ssra", "sakhalin-crab")
    fit(page, 1)


def test_an_example_is_downloaded_and_then_shown(own_app, visit, third_party):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=third_party)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            page = page_with_mirror(own_app, visit, server.server_port)
            for model, example in ("ssra", "harp-seal"), ("catch-at-age", "gulf-of-maine-cod"):
                choose(page, model, example)
                expect(control(page, "example").locator(f"[value={example}]")).not_to_contain_text("downloads")
        finally:
            server.shutdown()
