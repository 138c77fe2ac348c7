"""What the reader assumed or warned of stands once, above the results, wherever they are shown."""

import html
from dataclasses import replace

import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.report.brief import brief_text
from stockbayes.report.input_report import write_inputs
from stockbayes.report.text import model_text

ASSUMED, CAUTION, EVIDENCE = "North and South are added.", "One column was left unread.", "its header says so"
TABLE = pd.DataFrame({"year": range(2001, 2009), "catch": [30, 41, 55, 52, 47, 38, 33, 36], "index": range(16, 0, -2)})
ROW = {"file": "cod.csv", "column": "North", "role": "catch", "unit": "t", "series": "", "evidence": EVIDENCE}
SAID = {
    "assumptions": [ASSUMED],
    "cautions": [CAUTION],
    "plan": [ROW | {"entry": "not for display", "setting": "catch"}],
}


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    made = sb.SSRA(replace(sb.SSRA(TABLE).inputs, **SAID)).fit(seed=1)
    return sb.load(made.save(tmp_path_factory.mktemp("saved") / "fit.nc"))


def assert_opens(shown, first_result):
    shown = html.unescape(shown)
    for said in (f"Assumed: {ASSUMED}", CAUTION):
        assert shown.count(said) == 1 and shown.index(said) < shown.index(first_result)
    assert shown.count(ASSUMED) == 1 and "not for display" not in shown


def test_a_saved_fit_opens_with_them(fit, tmp_path):
    page = (fit.write(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert_opens(repr(fit), "95% credible interval")
    assert_opens(brief_text(fit), "95% credible interval")
    assert_opens(fit._repr_html_(), "95% credible interval")
    assert_opens(page, "<dt>Status")
    assert page.index("Inputs as read</h2>") < page.index("How each column was read") < page.index(EVIDENCE)
    attrs = fit.to_arviz().attrs
    assert attrs["assumptions"] == ASSUMED and CAUTION in attrs["cautions"]
    assert CAUTION in repr(fit.project(catch=10)).rpartition("\n\n")[2]


def test_the_inputs_open_with_them_and_show_the_plan(fit, tmp_path):
    for shown in (model_text(fit.model), write_inputs(fit.model, tmp_path).read_text(encoding="utf-8")):
        assert_opens(shown, "How each column was read")
        assert EVIDENCE in shown


def test_advice_by_an_index_rule_opens_with_them():
    advice = sb.index_advice(TABLE)
    advice = replace(advice, inputs=replace(advice.inputs, **SAID), cautions=[CAUTION, *advice.cautions])
    assert_opens(repr(advice), "Advice\n")
    assert_opens(advice._repr_html_(), "<strong>Advice")
