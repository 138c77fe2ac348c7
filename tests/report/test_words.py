"""No page shows a code name as a heading, a row's label or a figure's text."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

import stockbayes as sb
from known_stocks import FAMILIES, saved
from stockbayes.fur_seal.bounds import every_method
from stockbayes.fur_seal.bounds_report import write_bounds
from stockbayes.report import style
from stockbayes.report.numbers import display_table
from stockbayes.report.page import Section, render_page
from stockbayes.squirrel.strategy import compare_strategies

CODE_NAME = re.compile(r"\w*[A-Za-z0-9]_[A-Za-z0-9]\w*|\bq\d\d\d\b|\w\[\w+\]|^(?:sd|se|msy|elpd|mase|rmse|mode)$")
#: Tables whose first column holds the user's own data.
DATA_COLUMNS = {"Series"}


class Labels(HTMLParser):
    """The headings and the first cell of each row, less the small print."""

    def __init__(self, page):
        super().__init__()
        self.found, self.open, self.column, self.first_heading = [], [], 0, ""
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.column = 0 if tag == "tr" else self.column + (tag in {"td", "th"})
        self.open.append(tag)

    def handle_endtag(self, tag):
        while self.open.pop() != tag:
            pass

    def handle_data(self, data):
        tag = self.open[-1] if self.open else ""
        if tag == "th" and self.column == 1:
            self.first_heading = data
        is_row_label = tag == "td" and self.column == 1 and self.first_heading not in DATA_COLUMNS
        if tag in {"h1", "h2", "summary", "th", "dt"} or is_row_label:
            self.found.append(data.strip())


def code_names(texts):
    return {name for text in texts for name in CODE_NAME.findall(text)}


@pytest.fixture
def drawn(monkeypatch):
    """The text of every figure that goes into a page. None is drawn, which saves most of the time."""
    texts = []
    monkeypatch.setattr(
        style, "png_strips", lambda figure, dpi: texts.extend(each.get_text() for each in figure.findobj(Text)) or []
    )
    return texts


def assert_in_words(folder, drawn, count, *cards):
    pages = [path.read_text(encoding="utf-8") for path in folder.rglob("*.html")]
    labels = [label for page in (*pages, *cards) for label in Labels(page).found]
    assert len(pages) == count and "Lower 95% limit" in labels and len(drawn) > 10
    assert code_names([*labels, *drawn]) == set()


def test_the_search_finds_code_names():
    page = "<h2>q025</h2><table><tr><th>ess_bulk</th></tr><tr><td>K <code>a_b</code></td><td>c_d</td></tr>"
    assert code_names(Labels(page + "<tr><td>b_bmsy_final</td></tr></table>").found) == {
        "q025",
        "ess_bulk",
        "b_bmsy_final",
    }


@pytest.mark.parametrize("family", FAMILIES)
def test_every_page_of_a_family_is_in_words(family, drawn, tmp_path):
    fit = sb.Fit(saved(family).idata)
    # A saved fit keeps the descriptions of its day, and it is today's that are on trial.
    fit.quantities.update({name: own for name, own in fit.model.quantities.items() if name in fit.quantities})
    comparison = sb.compare_posteriors({"one": fit, "other": fit})
    for result in (fit, sb.advise(fit), fit.project(years=2), sb.check(fit, peels=0)):
        result.write(tmp_path)
    comparison.write(tmp_path / "comparison")
    sb.write_inputs(fit.model, tmp_path / "inputs")
    if family == "squirrel":
        compare_strategies(fit, draws=100, years=10).write(tmp_path)
    if family == "fur-seal":
        write_bounds(every_method(fit.model, {})[0], tmp_path, False, True)
    count = 6 + (family in {"squirrel", "fur-seal"})
    assert_in_words(tmp_path, drawn, count, fit._repr_html_(), comparison._repr_html_())


def test_a_study_its_closed_loop_and_the_refitting_checks_are_in_words(drawn, tmp_path):
    study = {
        **{"model": "ssra", "data": "sakhalin-crab", "sampler": {"name": "sir", "draws": 500}},
        "priors": {"q": "LogNormal(-7.6, 0.7)"},
        "evaluate": {"rules": ["rb"], "years": 3, "replicates": 4, "trials": ["overage"]},
        "variant": [{"name": "noisy"}, {"name": "sure", "priors": {"sigma_obs": 0.3}}],
    }
    fit = sb.run_study(study, tmp_path, workers=0).fits["noisy"]
    sb.check(fit, peels=1).write(tmp_path)
    assert_in_words(tmp_path, drawn, 3)


def test_a_plain_pymc_model_is_in_words_and_says_why_it_has_no_advice(drawn, tmp_path):
    with pm.Model() as graph:
        pm.Normal("y", pm.Normal("mean_length", 10, 5), 2, observed=np.linspace(7, 11, 12))
    page = (sb.fit_pymc(graph, "sir", seed=1, draws=500).write(tmp_path) / "report.html").read_text()
    assert_in_words(tmp_path, drawn, 1)
    assert re.search(r"Mean length: 9\.\d+ \(95% credible interval.*No catch is advised.*has no projection", page, re.S)
    assert "Mean length <code>mean_length</code>" in page


@given(st.lists(st.sampled_from(["q025", "ratio_q025", "a_b", "a b", "A b", "se", "mode_se", "r", "R"]), unique=True))
def test_wording_keeps_every_column_apart(names):
    shown = display_table(pd.DataFrame([range(len(names))], columns=names))
    assert shown.columns.is_unique and shown.to_numpy().ravel().tolist() == [str(at) for at in range(len(names))]


@given(st.text(max_size=30))
def test_no_title_can_leave_the_printed_foot(title):
    page = render_page(f'"}}</style><script>{title}', "", [], [Section("One", [])])
    assert page.count("</style>") == 1 and "<script>" not in page
    assert re.search(r'@bottom-left \{ content: "(\\[0-9a-f]{6})+";', page)
