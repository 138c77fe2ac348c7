"""Files in the forms that assessment scientists save, through the command, and real ones where they are at hand."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb

CASES = Path(__file__).parents[1] / "cases"
#: The catches and the index that most of the cases hold.
CLEAN = pd.read_csv(CASES / "zero_outside_window.csv").replace({"index": {0: 7.1}})


@pytest.fixture
def read(run, tmp_path):
    """The printout, and the tidy tables that ``read --out`` writes."""

    def read(case, *arguments):
        status, printed, errors = run("read", "production", CASES / case, "--out", tmp_path / "read", *arguments)
        assert status == 0, errors
        catch, surveys = (pd.read_csv(tmp_path / "read" / name, comment="#") for name in ("catch.csv", "surveys.csv"))
        return " ".join(printed.split()), catch, surveys

    return read


@pytest.mark.parametrize(
    ("case", "arguments", "series", "time", "said"),
    [
        ("fractional_year", [], ["index"], 0.8, "gives the time of year"),
        ("spict_columns.csv", [], ["obsI1"], 0.5, "'timeI1' gives the time of year of 'obsI1'"),
        ("quarterly.csv", [], ["index"], 0.125, "the catch is the sum over quarter"),
        ("quarterly_even.csv", [], ["index"], 0.125, "the catch is the sum over quarter"),
        ("fleet_names", [], ["trawl", "line"], None, "the catch is the sum of trawl, line"),
        ("fleet_names", ["--set", "catch_columns=trawl,line"], ["trawl", "line"], None, "sum of trawl, line"),
        ("catch_by_filename", [], ["LL1"], None, "'LL1' is an index"),
        ("survey_file", [], ["Spring", "Autumn"], None, "'Autumn' is an index"),
        ("wide_with_parameters.csv", [], ["Abundance index"], None, "no yearly series: Name, M, Steepness"),
    ],
)
def test_each_form_gives_the_same_stock(read, case, arguments, series, time, said):
    printed, catch, surveys = read(case, *arguments)
    assert said in printed and "Caution" not in printed
    assert catch["year"].tolist() == CLEAN["year"].tolist()
    # The parts of a catch are rounded one by one.
    np.testing.assert_allclose(catch["catch"], CLEAN["catch"], atol=2)
    assert surveys["series"].unique().tolist() == series
    first = surveys[surveys["series"] == series[0]]
    assert first[["year", "value"]].values.tolist() == CLEAN[["year", "index"]].values.tolist()
    assert (surveys["time"] == time).all() if time else "time" not in surveys


def test_an_unfinished_year_of_quarters_is_named():
    model = sb.Production(pd.read_csv(CASES / "quarterly.csv")[:-2])
    assert "2020 may be incomplete: there is no value for quarter 3 in 2020; 4 in 2020" in model.cautions[0]
    assert not sb.Production(pd.read_csv(CASES / "quarterly.csv")[:-2], end_year=2019).cautions


def test_a_row_that_is_left_out_is_not_validated_until_it_is_used(read):
    _, _, surveys = read("zero_outside_window.csv", "--set", "start_year=2000")
    assert 1997 not in set(surveys["year"])
    for options in ({"start_year": 2000}, {"exclude": "1997"}, {"exclude": "index:1996-1998"}):
        model = sb.Production(CASES / "zero_outside_window.csv", **options)
        with pytest.raises(sb.InputError, match="row 3, column 'index': the value is zero"):
            model.replace(start_year=None, exclude=())


def test_a_column_of_dates_is_the_timing_of_its_index():
    fit = sb.Production(CASES / "time_column.csv").fit(seed=1)
    control = sb.Production(CASES / "time_column_control.csv", timing=0.625).fit(seed=1)
    np.testing.assert_array_equal(fit["msy"], control["msy"])
    assert fit.converged and 700 < np.median(fit["msy"]) < 1000 and 0.4 < np.median(fit["b_bmsy_final"]) < 0.8


def test_effort_is_effort_even_when_named_as_the_index():
    table = pd.read_csv(CASES / "effort.csv")
    for options in ({"index_columns": "effort"}, {}):
        model = sb.Production(CASES / "effort.csv", **options)
        np.testing.assert_allclose(model.observations["value"], table["catch"] / table["effort"])
    low, median, high = np.quantile(model.fit(seed=1)["b_bmsy_final"], [0.025, 0.5, 0.975])
    assert low < 0.47 < high and median < 1


def test_missing_catches_are_estimated_by_production_and_refused_by_ssra(run):
    status, _, errors = run("read", "ssra", CASES / "missing_catch.csv")
    assert status == 2 and "no catch for 2005-2006" in errors
    fit = sb.Production(CASES / "missing_catch.csv").fit(seed=1)
    assert fit.converged and "no catch for 2005-2006" in fit.cautions[0]
    # The same stock with nothing missing.
    for year, catch in pd.read_csv(CASES / "effort.csv").set_index("year")["catch"][[2005, 2006]].items():
        low, high = np.quantile(fit[f"catch[{year}]"], [0.025, 0.975])
        assert low < catch < high < 2 * low


def test_cmsys_id_file_gives_each_stock_its_priors_and_its_index(run, tmp_path):
    files = CASES / "cmsy/catch.csv", CASES / "cmsy/id.csv"
    status, printed, _ = run(
        "batch", "production", files[0], "--stock-priors", files[1], "--out", tmp_path, "--workers", 0, "--save-fits"
    )
    assert status == 0 and "ignored columns: Region" in printed
    rows = pd.read_csv(tmp_path / "batch.csv", index_col="stock")
    for stock, r, count in (("A", (0.03, 0.09), 0), ("B", (0.2, 0.8), 19)):
        fit = sb.load(tmp_path / rows.loc[stock, "folder"])
        priors = fit.model.priors
        assert dict(priors) == dict(sb.Production(files, stock=stock).priors)
        assert priors["r"].quantile([0.02275, 0.97725]) == pytest.approx(r, rel=1e-4)
        ranges = [priors[name].support for name in ("initial_depletion", "depletion_2008", "depletion_2020")]
        assert ranges == [(0.8, 1), (0.3, 0.7), (0.2, 0.6)]
        assert len(fit.model.observations) == count
        assert fit["depletion_final"].min() > 0.2 and fit["depletion_final"].max() < 0.6
    assert "There is no survey" in rows.loc["A", "message"]
    assert "btype is None" in (tmp_path / rows.loc["A", "folder"] / "notes.txt").read_text()


def test_a_crab_catch_of_two_fleets_is_never_taken_as_one():
    index = pd.DataFrame({"year": range(1990, 1994), "fleet": "survey", "biomass": [9000, 8000, 7000, 7500]})
    both = sb.Crab([CASES / "crab_bycatch.csv", index], legal_size=13)
    assert both.reported_catch["catch"].to_dict() == {1990: 840, 1991: 790, 1993: 610}
    assert both.stock.bycatch.amounts[-4:, 0].tolist() == [0, 70, 65, 0]
    inputs = sb.Crab.read([CASES / "crab_bycatch.csv", index], sb.Crab.Options(rows=("crab_bycatch:fleet:pot",)))
    assert inputs.tables["catch"][["year", "catch"]].values.tolist() == [[1990, 840], [1991, 790], [1993, 610]]
    assert "trawl_bycatch" in inputs.cautions[0]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_vague_process_prior_converges_without_a_warning(seed):
    priors = {"sigma_proc": "RootInverseGamma(0.001,0.001)"}
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        fit = sb.Production(CASES / "vague_process_prior.csv", priors, config="jabba").fit(seed=seed)
    assert fit.converged and np.median(fit["sigma_proc"]) < 0.2


def test_late_and_noisy_indices_converge():
    assert sb.Production(CASES / "late_noisy_indices.csv").fit(seed=1).converged


def test_real_files_as_saved_read_with_no_option_but_the_stock(third_party):
    saved, truth = third_party / "production/as_saved", third_party / "truth"
    cod = sb.Production(saved / "Cod.6a.Data.csv")
    tidy = sb.Production(truth / "inputs.csv", stock="cod.27.6a")
    np.testing.assert_allclose(cod.catch, tidy.catch)
    np.testing.assert_allclose(cod.log_survey, tidy.log_survey, atol=1e-6)
    series = pd.read_csv(truth / "series.csv").query("stock == 'cod.27.6a'")
    assert cod.survey_time.tolist() == series["timing"].repeat(series["values"]).tolist()

    for row in pd.read_csv(saved / "O_SMA_ID.csv", keep_default_na=False).to_dict("records"):
        mako = sb.Production([saved / "O_SMA_Catch.csv", saved / "O_SMA_ID.csv"], stock=row["Stock"])
        assert (mako.first_year, mako.observations.empty) == (row["StartYear"], row["btype"] == "None")
        assert mako.priors[f"depletion_{row['int.yr']}"].support == (row["intb.low"], row["intb.hi"])
    for stock, rows in pd.read_csv(saved / "cmsy_catch.csv").groupby("Stock"):
        assert sb.Production(saved / "cmsy_catch.csv", stock=stock).catch.tolist() == rows["ct"].tolist()


def test_a_real_stock_that_may_crash_from_far_above_k_converges(third_party):
    assert sb.Production(third_party / "truth/inputs.csv", stock="us.haddock.gom").fit(seed=1).converged
