"""Each public result, as a notebook would show it."""

import html
import re
from pathlib import Path

import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

import stockbayes as sb

SAVED = Path(__file__).parents[1] / "saved"
RAW = re.compile(r" at 0x|array\(|\b[A-Z]\w+\((?!median=)\w+=")
TABLE = pd.DataFrame({"year": range(2000, 2012), "catch": 50.0, "index": [9, 8, 9, 7, 8, 6, 7, 6, 5, 6, 5, 5]})


def saved(family):
    return sb.load(SAVED / f"format-2-{family}.nc")


@pytest.fixture(scope="module")
def fit():
    """It has not converged, so whatever is made from it must say so."""
    return saved("ssra")


def shown(result):
    """The formatter swallows an error in a display method, and then lacks that form."""
    forms, _ = DisplayFormatter().format(result)
    assert ("text/html" in forms) >= hasattr(result, "_repr_html_")
    text = forms["text/plain"]
    assert not RAW.search(text) and len(text.splitlines()) < 120, text
    return [html.unescape(form) for form in forms.values()]


def ensemble(fit):
    return sb.Ensemble({"first": fit, "second": sb.load(SAVED / "format-1-ssra.nc")}, {"first": 1, "second": 3})


OF_A_FIT = {
    "fit": lambda fit: fit,
    "support": lambda fit: fit.support_verdict,
    "comparison": lambda fit: sb.compare_posteriors([fit, fit]),
    "checks": lambda fit: sb.check(fit, peels=0),
    "retrospective": lambda fit: sb.retrospective(fit, 1),
    "hindcast": lambda fit: sb.hindcast(fit, 1),
    "projection": lambda fit: fit.project(catch=100),
    "advice": sb.advise,
    "advice by rule": lambda fit: sb.advise(fit).by_rule,
    "evaluation": lambda fit: sb.evaluate(fit, "rb", years=3, replicates=10, workers=0),
    "ensemble": ensemble,
    "ensemble's projection": lambda fit: ensemble(fit).project(catch=100),
    "ensemble's advice": lambda fit: sb.advise(ensemble(fit)),
    "crab yield": lambda _: sb.crab.yield_curve(saved("crab")),
    "squirrel yield": lambda _: sb.squirrel.yield_curve(saved("squirrel")),
    "holdout": lambda _: sb.squirrel.holdout(saved("squirrel"), 2),
}
OTHERS = {
    "model": (lambda fit: fit.model, "observations"),
    "priors": (lambda fit: fit.model.priors, "LogNormal(median="),
    "prior": (lambda fit: fit.model.priors["K"], "LogNormal(median="),
    "free priors": (lambda fit: fit.model.priors.free, "K ~ "),
    "options": (lambda fit: fit.model.options, "observations to leave out"),
    "inputs": (lambda fit: fit.inputs, "rows of year"),
    "index advice": (lambda _: sb.index_advice(TABLE, "rb"), "2013"),
    "bounds": (lambda _: sb.FurSeal("tyuleniy-simulated").bounds(), "simulated"),
    "calibration": (lambda fit: sb.calibrate(fit.model, 2, workers=0), "Coverage"),
    "rule": (lambda _: sb.rules.named("rb"), "the largest catch"),
    "family's rule": (lambda _: sb.crab.Tier(), "crab-tier-3"),
    "own rule": (lambda _: sb.rules.Function(lambda known: 1), "lambda"),
}


@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
@pytest.mark.parametrize("name", OF_A_FIT)
def test_a_result_of_an_unconverged_fit_says_so_in_every_form(name, fit):
    assert all("NOT CONVERGED" in form for form in shown(OF_A_FIT[name](fit)))


@pytest.mark.parametrize("name", OTHERS)
def test_other_objects_show_what_they_hold(name, fit):
    make, words = OTHERS[name]
    assert all(words in form for form in shown(make(fit)))


def test_a_study_shows_its_variants_with_their_names_escaped(tmp_path):
    plan = {"model": "ssra", "data": "sakhalin-crab", "variant": [{"name": "<b>one"}, {"name": "two"}]}
    study = sb.run_study(plan, tmp_path, workers=0)
    assert all("<b>one" in form for form in shown(study))
    assert "<b>one" not in study._repr_html_()


def test_an_ensembles_projection_is_drawn_and_written_with_each_fit(fit, tmp_path):
    projection = ensemble(fit).project(catch=100)
    assert {"Fitted: first", "Fitted: second"} <= {line.get_label() for line in projection.plot().axes[0].lines}
    assert "second: NOT CONVERGED" in (projection.write(tmp_path) / "projection.html").read_text()
    assert ensemble(fit).table()["weight"].tolist() == [0.25, 0.75]
