"""Real stocks against JABBA 2.3.5 and Meyer & Millar (1999), and the inputs that trouble JABBA's users."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.compare.posteriors import quantile_errors
from stockbayes.production.plots import plot_catch

CONFIGS = Path(__file__).parents[2] / "scripts/validation/configs"
LABELS = ("K", "r", "msy", "b_bmsy_final")
#: The file, the settings, JABBA's medians, and its effective draws of each (for MSY, the lowest of the others).
JABBA = {
    "albacore": ("polacheck_albacore", "jabba", (318.6, 0.231, 18.5, 0.675), (1391, 1617, 1391, 1423)),
    "bigeye": ("iccat_bigeye", CONFIGS / "jabba-bigeye.toml", (1_218_077, 0.180, 80_506, 0.743), (122, 125, 122, 305)),
    "swordfish": (
        "iccat_swordfish_south",
        CONFIGS / "jabba-swordfish.toml",
        (109_911, 0.379, 14_055, 0.741),
        (120, 110, 110, 322),
    ),
}


@pytest.fixture(scope="module")
def folder(third_party):
    return third_party / "production"


@pytest.fixture(scope="module")
def albacore(folder):
    return pd.read_csv(folder / "polacheck_albacore.csv")


def assert_medians(fit, medians, effective, scale=1):
    assert fit.converged
    for label, median, draws in zip(LABELS, medians, effective, strict=True):
        low, high = np.quantile(fit[label], 0.5 + np.array([-0.5, 0.5]) / np.sqrt(draws))
        error = np.hypot(quantile_errors(fit, label)[1], (high - low) / 2)
        assert np.median(fit[label]) == pytest.approx(
            median * (scale if label in {"K", "msy"} else 1), abs=3 * error
        ), label


@pytest.mark.parametrize("stock", JABBA)
def test_medians_agree_with_jabba(folder, stock):
    file, config, medians, effective = JABBA[stock]
    assert_medians(sb.Production(folder / f"{file}.csv", config=config).fit(seed=1), medians, effective)


def test_meyer_and_millars_means(albacore):
    fit = sb.Production(albacore, config="meyer-millar").fit(seed=1)
    assert fit.converged
    np.testing.assert_allclose(fit.summary().loc[["K", "r", "msy"], "mean"], [279.8, 0.293, 19.26], rtol=0.05)


def test_white_marlin_converges_with_its_thirteen_indices(folder):
    model = sb.Production(folder / "iccat_white_marlin.csv", config="jabba")
    assert len(model.coords["index"]) == 13
    assert model.fit(seed=1).converged


def test_units_and_row_order_change_nothing(albacore):
    scaled = albacore.assign(catch=albacore["catch"] / 1e6, index=albacore["index"] * 1000)[::-1]
    fit = sb.Production(scaled, config="jabba").fit(seed=1)
    assert_medians(fit, *JABBA["albacore"][2:], scale=1e-6)
    assert scaled["catch"].max() < plot_catch(fit).axes[0].get_ylim()[1] < 2 * scaled["catch"].max()


def test_a_zero_catch_and_gaps_in_the_index_run(albacore):
    table = albacore.copy()
    table.loc[5, "catch"], table.loc[[0, 1, 10, 22], "index"] = 0, np.nan
    fit = sb.Production(table, config="jabba").fit(seed=1)
    assert fit.converged
    assert (fit["catch[1972]"] == 0).all()


def test_bounds_on_k_are_in_the_users_units(albacore):
    fit = sb.Production(albacore, {"K": "Uniform(100, 1000)"}, config="jabba").fit(seed=1)
    assert fit.converged
    assert 100 < fit["K"].min() < np.median(fit["K"]) < 500 < fit["K"].max() < 1000


@pytest.mark.parametrize(("shift", "message"), [(-3, "no catch for 1964"), (3, "no catch for 1991")])
def test_an_index_on_other_years_is_never_matched_by_position(albacore, shift, message):
    index = albacore[["year", "index"]].assign(year=albacore["year"] + shift)
    with pytest.raises(sb.InputError, match=message):
        sb.Production([albacore[["year", "catch"]], index], config="jabba")


def test_quarterly_catches_are_added_up_and_an_unfinished_year_is_named(albacore):
    model = sb.Production(albacore.assign(year=1967 + np.arange(len(albacore)) / 4))
    np.testing.assert_allclose(model.catch, albacore["catch"].groupby(albacore.index // 4).sum())
    assert "1972 may be incomplete" in model.cautions[0]


def test_jabbas_three_files_and_cmsys_catch_file_read_as_saved(folder):
    saved = sb.Production([folder / f"as_saved/{name}SWO_SA.csv" for name in ("Catch", "cpue", "se")], config="jabba")
    tidy = sb.Production(folder / "iccat_swordfish_south.csv", config="jabba")
    np.testing.assert_allclose(saved.catch, tidy.catch)
    ours, theirs = (each.observations.set_index("label")[["value", "log_sd"]] for each in (saved, tidy))
    pd.testing.assert_frame_equal(ours.loc[theirs.index], theirs)
    cmsy = pd.read_csv(folder / "as_saved/cmsy_catch.csv").query("Stock == Stock.iloc[-1]")
    model = sb.Production(folder / "as_saved/cmsy_catch.csv", stock=cmsy["Stock"].iloc[0])
    np.testing.assert_allclose(model.catch, cmsy["ct"])
    np.testing.assert_allclose(model.observations["value"], cmsy["bt"].dropna())


def test_the_swordfish_example_is_the_tidied_table_with_one_more_index(third_party):
    example = sb.Production("south-atlantic-swordfish", exclude="BRA_LL1")
    tidied = pd.read_csv(third_party / "production/iccat_swordfish_south.csv", index_col="year")
    assert (example.unit, example.inputs.simulated) == ("t", False)
    np.testing.assert_allclose(example.catch, tidied["catch"])
    rows = example.observations
    assert len(rows) == tidied.filter(regex="_LL.?$").count().sum()
    for row in rows.itertuples():
        assert [row.value, row.log_sd] == pytest.approx(tidied.loc[row.year, [row.series, f"{row.series}_se"]].tolist())
