"""The half page that opens report.html and advice.html, and figures that a printed page can break."""

import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import stockbayes as sb
from known_stocks import FAMILIES, saved, steady_stock
from stockbayes.advice.report import advice_summary
from stockbayes.fitting.choices import default_advice
from stockbayes.fitting.report import fit_summary
from stockbayes.report import style
from stockbayes.report.page import render_page
from stockbayes.report.summary import status_sentences


def rows_of(summary):
    return {row.title: " ".join(getattr(each, "text", each) for each in row.content) for row in summary}


def test_the_summary_follows_a_plain_calculation(tmp_path):
    fit = steady_stock(0.3)
    # Status quo holds the stock at 300. Fmsy is 0.2, and the surplus is 84, so the stock ends at 324 of a Bmsy of 500.
    page = html.unescape((fit.write(tmp_path) / "report.html").read_text(encoding="utf-8"))
    opening = page[page.index("<body>") : page.index("<nav>")]
    expected = [
        "Converged",
        "Supported",
        "B/Bmsy was 0.600",
        "By the ICES MSY rule (ices), the catch of 2012 is 60.00, a change of -29%",
        "B/Bmsy in 2013 is 0.65",
        "below the limit of 0.3 is under 1%",
        "2011 is fished at status quo F",
    ]
    places = [opening.index(text) for text in expected]
    assert places == sorted(places)
    assert "without the warnings on page 1" not in page


@pytest.mark.parametrize("family", FAMILIES)
def test_the_summary_has_the_commands_catch_and_every_warning(family, run, tmp_path):
    fit = saved(family)
    printed = " ".join(run("advise", fit.save(tmp_path / "fit.nc"))[1].split())
    advice = default_advice(fit)
    summary = fit_summary(fit, advice)
    rows = rows_of(summary)
    assert rows == rows_of(advice_summary(advice))
    assert re.search(r"By the rule \S+, (.*?\.)(?= |$)", printed)[1] in rows["Advice"]
    assert (rows["Convergence"], rows["Support by the data"]) == (str(fit.verdict), str(fit.support_verdict))
    assert rows["Status"].startswith(status_sentences(fit)[0]) and "95% credible interval" in rows["Status"]
    assert all(each in rows["Advice"] for each in (*advice.cautions, *advice.by_rule.notes))
    assert all(each in rows["Reading of the files"] + rows["Cautions"] for each in fit.cautions)
    assert ("NOT CONVERGED, so set no quota" in rows["Advice"]) == (not fit.converged)
    assert ("without the warnings on page 1" in render_page("", "", [], [], summary)) or fit.converged


def test_a_depleted_stock_is_warned_of_before_its_catch():
    advice = rows_of(advice_summary(sb.advise(steady_stock(0.1), ["ices", "fmsy"])))["Advice"]
    assert re.fullmatch(
        r"The stock is depleted.*there should be no catch in 2012.*a year from 2012 has the stock.*", advice
    )
    assert "fmsy" not in advice


def test_a_fit_with_no_rule_says_so():
    assert rows_of(advice_summary(sb.advise(steady_stock(0.6), [])))["Advice"].startswith(
        "No catch is advised. No harvest"
    )


@pytest.mark.parametrize(("panels", "count"), [(2, 1), (7, 4)])
def test_a_tall_figure_is_cut_between_its_rows_and_loses_nothing(panels, count):
    def figure():
        figure, axes = style.new_figure(panels, "simulated data", columns=2)
        for each in axes:
            each.set(title="Title", xlabel="Year")
        return figure

    strips = [np.asarray(Image.open(io.BytesIO(png))) for png in style.png_strips(figure())]
    assert len(strips) == count
    assert all((strip[-5:] == 255).all() for strip in strips)
    np.testing.assert_array_equal(np.concatenate(strips), Image.open(io.BytesIO(style.png_bytes(figure()))))


@pytest.mark.parametrize(("column", "is_said"), [("index", True), ("abundance", False)])
def test_a_status_that_rests_on_indices_alone_says_what_it_assumes_of_them(column, is_said):
    table = pd.DataFrame({"year": range(2001, 2011), "catch": 50, column: np.linspace(900, 600, 10)})
    fit = sb.SSRA(table).refit("sir", 1, {"draws": 200})
    status = next(row for row in fit_summary(fit, "") if row.title == "Status")
    assert any("creeps up" in sentence for sentence in status.content) == is_said
