"""A comparison sets one year against the same year, and tells a difference that matters from a detectable one."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stockbayes as sb
from known_stocks import FAMILIES, fit_of, saved
from stockbayes.app.tabs.side_by_side import estimates
from stockbayes.compare.alike import year_of
from stockbayes.compare.plots import overlay_quantities
from stockbayes.compare.posteriors import quantile_errors
from stockbayes.compare.study_report import _estimates
from stockbayes.core.same_units import are_one_unit

NORMAL = stats.norm.ppf(np.random.default_rng(1).permutation(np.arange(2000) + 0.5) / 2000)


def stock(capacity=1000.0, spread=0.02, header="catch (t)", scale=1, **options):
    """A simulated stock that falls every year, with chosen draws of K."""
    table = pd.DataFrame({"year": range(2008, 2018), header: 90.0 * scale, "index": np.linspace(1, 0.6, 10)})
    model = sb.SSRA(table, {"r": 0.3, "sigma_obs": 0.1, "initial_depletion": "Uniform(0.5, 1)"}, **options)
    draws = {"K": scale * capacity * np.exp(spread * NORMAL), "q": 0.001 / scale * np.exp(0.1 * NORMAL[::-1, None])}
    return fit_of(model, draws | {"initial_depletion": 0.9 + 0.002 * np.roll(NORMAL, 7)})


@pytest.fixture(scope="module")
def base():
    return stock()


@pytest.fixture(scope="module")
def earlier():
    return stock(end_year=2016)


def row_of(comparison, label):
    return comparison.table[comparison.table["quantity"] == label].iloc[-1]


def test_the_same_stock_a_year_on_agrees_in_the_shared_year(base, earlier):
    assert np.median(base["b_bmsy_final"]) < 0.98 * np.median(earlier["b_bmsy_final"])
    comparison = sb.compare_posteriors({"old": earlier, "new": base})
    assert not [label for label in comparison.quantities if label.endswith("_final")]
    assert row_of(comparison, "b_bmsy[2016]")["median"] == pytest.approx(np.median(earlier["b_bmsy_final"]))
    assert set(comparison.table["verdict"]) == {"reference", "agrees"}
    assert "compared in 2016" in comparison.notes[0] and "status is that of 2016" in comparison.verdicts["new"]
    assert comparison.plot_joint("K", "b_bmsy_final").axes[1].get_ylabel() == "Stock / Bmsy, 2016"
    assert sb.compare_posteriors([base, earlier], ["stock_final"]).quantities == ["stock[2016]"]


def test_a_first_year_is_the_first_that_they_share(base):
    comparison = sb.compare_posteriors({"all": base, "late": stock(start_year=2011)})
    assert "initial_depletion" not in comparison.quantities
    assert comparison.table.query("quantity == 'depletion[2011]'")["median"].tolist() == pytest.approx(
        [np.median(base["depletion[2011]"]), 0.9]
    )


def test_fits_with_no_year_in_common_have_no_status_to_compare():
    fits = [stock(end_year=2011), stock(start_year=2014)]
    assert "b_bmsy_final" not in sb.compare_posteriors(fits).quantities
    with pytest.raises(sb.InputError, match="2011 and 2017"):
        sb.compare_posteriors(fits, ["b_bmsy_final"])


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_says_which_year_its_final_numbers_are_of(family):
    fit = saved(family)
    years = {year_of(fit, label) for label in fit.summary().index if label.endswith("_final")}
    assert years == {fit.model.final_year}


def test_a_studys_medians_have_a_column_for_the_shared_year(base, earlier):
    (table,) = _estimates(SimpleNamespace(fits={"old": earlier, "new": base}))
    assert table["Stock / Bmsy, 2016"].tolist() == pytest.approx([np.median(earlier["b_bmsy_final"])] * 2)
    assert table["Stock / Bmsy in 2017"].isna().tolist() == [True, False]


def test_the_apps_runs_stand_side_by_side_in_the_shared_year(base, earlier):
    runs = SimpleNamespace(fit=earlier), SimpleNamespace(fit=base)
    old, new = (estimates(run, runs) for run in runs)
    assert old["Stock / Bmsy, 2016"] == new["Stock / Bmsy, 2016"] != new["Stock / Bmsy in the last year"]
    assert " in 2017 (" in new["Stock / Bmsy in the last year"]


@pytest.mark.parametrize("header", ["catch (kg)", "catch"])
def test_other_units_are_never_compared(base, header):
    kilograms = stock(header=header, scale=1000)
    comparison = sb.compare_posteriors({"t": base, "kg": kilograms})
    assert {"K", "msy", "q"}.isdisjoint(comparison.quantities) and "b_bmsy_final" in comparison.quantities
    assert any("units differ" in note for note in comparison.notes)
    assert comparison.plot_trajectories().axes[0].get_ylabel() == "Stock / Bmsy"
    for refused in (lambda: sb.compare_posteriors([base, kilograms], ["K"]), lambda: comparison.plot_joint("r", "K")):
        with pytest.raises(sb.InputError, match="units differ"):
            refused()


def test_an_overlay_of_two_units_says_so(base):
    figure = overlay_quantities({"a": (base, "stock"), "b": (stock(header="catch (kg)", scale=1000), "stock")})
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["a, in t", "b, in kg"]


@settings(max_examples=30, derandomize=True)
@given(*[st.sampled_from([("t", 3), ("tonnes", 3), ("kg", 0), ("kt", 6), ("thousand tonnes", 6)])] * 2)
def test_spellings_of_one_unit_are_one(one, other):
    assert are_one_unit(f"{one[0]} a year", f"{other[0]} a year") == (one[1] == other[1])


@pytest.mark.parametrize(
    ("factor", "spread", "yardstick", "verdict"),
    [
        (1.12 / 1.10, 0.02, {}, "differs slightly"),
        (1.12 / 1.10, 0.02, {"min_change": 0.01}, "differs"),
        (1.1, 0.02, {}, "differs"),
        (1.06, 0.26, {}, "differs slightly"),
        (1.06, 0.26, {"min_shift": 0.1}, "differs"),
        (1.0, 0.02, {"min_shift": 0, "min_change": 0}, "agrees"),
    ],
)
def test_a_difference_matters_only_beyond_both_yardsticks(factor, spread, yardstick, verdict):
    fits = {"a": stock(3000, spread), "b": stock(3000 * factor, spread)}
    comparison = sb.compare_posteriors(fits, ["K"], **yardstick)
    row = row_of(comparison, "K")
    assert (row["verdict"], row["relative_change"]) == (verdict, pytest.approx(factor - 1))
    assert row["shift_sd"] == pytest.approx((factor - 1) * 1.96 / np.sinh(1.96 * spread), rel=0.01)
    assert ("enough to matter" in comparison.verdicts["b"]) == (verdict == "differs")
    assert ("comes from the sampling" in comparison.verdicts["b"]) == (verdict != "agrees")


def test_a_wider_interval_matters_though_the_median_stays():
    row = row_of(sb.compare_posteriors([stock(3000, 0.05), stock(3000, 0.15)], ["K"]), "K")
    assert (row["verdict"], round(row["relative_change"], 6)) == ("differs", 0)


def test_a_small_change_that_crosses_the_limit_matters():
    fits = [stock(848, 0.01), stock(864, 0.01)]
    below, above = (np.median(fit["b_bmsy_final"]) for fit in fits)
    assert 0.976 < below < 1 < above < 1.024
    assert row_of(sb.compare_posteriors(fits), "b_bmsy_final")["verdict"] == "differs"


def test_an_ensemble_is_compared_like_a_fit(base, earlier, tmp_path):
    ensemble = sb.Ensemble({"a": base, "b": stock(1020)})
    comparison = sb.compare_posteriors([earlier, ensemble])
    assert row_of(comparison, "b_bmsy[2016]")["median"] == pytest.approx(np.median(ensemble["b_bmsy[2016]"]))
    assert "an ensemble of a, b" in (comparison.write(tmp_path) / "report.html").read_text(encoding="utf-8")
    # The median of n independent normal draws has a standard error of sd sqrt(pi / 2n).
    alone = sb.Ensemble({"a": base})
    exact = 20 * np.sqrt(np.pi / 2 / alone.diagnostics.loc["K", "ess_bulk"])
    assert quantile_errors(alone, "K")[1] == pytest.approx(exact, rel=0.05)


def test_a_yardstick_below_zero_is_refused(base):
    with pytest.raises(sb.InputError, match="min_shift must be at least 0"):
        sb.compare_posteriors([base, base], min_shift=-1)
