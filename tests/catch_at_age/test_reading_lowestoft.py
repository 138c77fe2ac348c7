import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from catch_at_age.age_files import (
    CATCH,
    CATCH_WEIGHT,
    MATURITY,
    STOCK_WEIGHT,
    SURVEY,
    TONNES,
    M,
    assert_stock,
    assert_table,
    biology,
    lowestoft,
    lowestoft_folder,
    lowestoft_texts,
    read,
    survey_block,
    survey_file,
    totals_file,
    values,
)
from stockbayes.core.errors import AmbiguousInputError, InputError

REAL_STOCKS = ("GBwinter", "GOMcod", "GOMhaddock", "NScod", "Plaice", "SNEMAYT", "USAtlHerring", "WhiteHake")


def changed(table, year, age, value):
    table = table.astype(float)
    table.loc[year, age] = value
    return table


def test_a_bare_folder_is_read_with_the_formats_defaults(tmp_path):
    inputs = read(lowestoft_folder(tmp_path))
    assert_stock(inputs)
    assert set(inputs.tables["observations"].query("fleet == 'Trawl'")["timing"]) == {0.375}
    defaults = inputs.tables["biology"][["f_before_spawning", "m_before_spawning", "landed_share"]]
    assert defaults.drop_duplicates().to_numpy().tolist() == [[0, 0, 1]]
    assert_table(biology(inputs, "landings_weight"), CATCH_WEIGHT)
    assert inputs.simulated
    assert (inputs.options, inputs.cautions) == ({}, ())


SAVED = {
    "windows": lambda text: ("\ufeff" + text.replace(" ", "\t").replace("\n", "\t\t\r\n") + "\x1a").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "commas": lambda text: text.replace(" ", ",").replace("\n", ",,\n").encode(),
    "decimal commas": lambda text: text.replace(".", ",").replace(" ", ";").encode(),
    "comments": lambda text: ("# Revised\n" + re.sub(r"(\d)\n", r"\1  # checked\n\n", text) + "Source: us\n").encode(),
    "words after the heading": lambda text: re.sub(r"(?m)^(200\d 2006)$", r"\1  first and last year", text).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(tmp_path, form):
    for stem, text in lowestoft_texts().items():
        (tmp_path / f"{stem}.dat").write_bytes(SAVED[form](text))
    assert_stock(read(tmp_path))


@pytest.mark.parametrize(
    "names",
    [
        "LA_COD_CN.DAT LA_COD_CW.DAT LA_COD_SW.DAT LA_COD_NM.DAT LA_COD_MO.DAT LA_COD_survey.DAT",
        "canum.txt weca.txt west.txt natmor.txt matprop.txt fleet.txt",
        "irishcn.dat irishcw.dat irishsw.dat irishnm.dat irishmo.dat irish.tun",
        "west_cod-CANUM.txt west_cod-WECA.txt west_cod-WEST.txt west_cod-NATMOR.txt west_cod-MATPROP.txt a.txt",
        "1.dat 2.dat 3.dat 4.dat 5.dat 6.dat",
    ],
)
def test_files_are_known_by_name_or_code(tmp_path, names):
    for name, text in zip(names.split(), lowestoft_texts().values(), strict=True):
        (tmp_path / name).write_text(text)
    assert_stock(read(tmp_path))


def test_an_index_file_stands_for_the_files_that_it_lists(tmp_path):
    lowestoft_folder(tmp_path, old_cn=lowestoft(CATCH * 2))
    (tmp_path / "index.txt").write_text("Cod\n1\n" + "".join(f"C:\\vpa\\{each}.DAT\n" for each in lowestoft_texts()))
    assert_stock(read(tmp_path / "index.txt"))
    with pytest.raises(InputError, match=r"cn\.dat and old_cn\.dat would each be read as the catch in numbers"):
        read(tmp_path)


def test_other_files_in_the_folder_are_named_and_not_fitted(tmp_path):
    lowestoft_folder(tmp_path, survey_cv=survey_file(survey_block("Errors", SURVEY / 100)))
    (tmp_path / "results.csv").write_text("year,catch,index\n2001,5,3\n")
    (tmp_path / "plot.png").write_bytes(b"\x89PNG\x00\x01\x02")
    (tmp_path / "ssb_index.csv").write_text("year,value\n2001,5\n2002,6\n")
    inputs = read(tmp_path)
    assert_stock(inputs)
    assert list(inputs.tables["observations"]["fleet"].unique()) == ["catch", "Trawl", "ssb_index"]
    assert any("plot.png, results.csv" in note for note in inputs.notes)
    assert "survey_cv.dat is not used" in inputs.cautions[0]


def test_one_value_a_year(tmp_path):
    by_year = M.mul(np.arange(1, 7), axis=0)
    assert_table(biology(read(lowestoft_folder(tmp_path, nm=lowestoft(by_year, layout=5))), "m"), by_year)


def test_rows_that_are_wrapped_or_begin_with_their_year_or_run_on(tmp_path):
    wrapped = re.sub(r"(?m)^(\S+ \S+ \S+) (\S+)$", r"\1\n\2", lowestoft(CATCH))
    dated = lowestoft(CATCH_WEIGHT.reset_index().set_index(CATCH.index).set_axis([1, 1, 2, 3, 4], axis=1))
    longer = lowestoft(STOCK_WEIGHT.assign(extra=9).set_axis([1, 2, 3, 4, 4], axis=1))
    assert_stock(read(lowestoft_folder(tmp_path, cn=wrapped, cw=dated, sw=longer)))


def test_missing_survey_values_have_no_row_and_zeros_stay(tmp_path):
    written = changed(changed(changed(SURVEY, 2002, 1, np.nan), 2003, 2, -9), 2004, 3, 0)
    inputs = read(lowestoft_folder(tmp_path, survey=survey_file(survey_block("Trawl", written))))
    assert_table(values(inputs, "Trawl"), changed(written, 2003, 2, np.nan))


def test_partial_data(tmp_path):
    ssb = pd.DataFrame({-1: [5.0, 6, 7]}, range(2005, 2008))
    blocks = [survey_block("Eggs: May", ssb), survey_block("Young", SURVEY[[1]]), survey_block("Young", SURVEY[[2]])]
    unsampled, weights = CATCH.copy(), CATCH_WEIGHT.copy()
    unsampled.loc[2003], weights.loc[2003] = 0, 0
    later = STOCK_WEIGHT.reindex(range(2001, 2008), fill_value=3)
    texts = {"cn": lowestoft(unsampled), "cw": lowestoft(weights), "sw": lowestoft(later), "la": totals_file(TONNES)}
    inputs = read(lowestoft_folder(tmp_path, survey=survey_file(*blocks), **texts))
    rows = inputs.tables["observations"]
    assert_table(values(inputs), CATCH.drop(2003))
    np.testing.assert_allclose(rows.query("kind == 'total_catch'")["value"], TONNES)
    assert rows.query("kind == 'ssb'")[["fleet", "year"]].to_numpy().tolist() == [["Eggs May", y] for y in ssb.index]
    assert_table(values(inputs, "Young 2"), SURVEY[[2]])
    assert any("index_kinds=Eggs May:biomass" in each for each in inputs.assumptions)
    # The made-up weights change evenly, so the mean of the years on each side is the true value.
    assert_table(biology(inputs, "catch_weight"), CATCH_WEIGHT.reindex(range(2001, 2008)).ffill())
    assert_table(biology(inputs, "stock_weight"), later)


def test_totals_as_flr_writes_them(tmp_path):
    recycled = pd.DataFrame(np.tile(TONNES, 4).reshape(6, 4), CATCH.index, CATCH.columns)
    rows = read(lowestoft_folder(tmp_path, caton=lowestoft(recycled, 24))).tables["observations"]
    np.testing.assert_allclose(rows.query("kind == 'total_catch'")["value"], TONNES)


def test_one_weight_serves_for_both(tmp_path):
    inputs = read(lowestoft_folder(tmp_path, sw=None))
    assert_table(biology(inputs, "stock_weight"), CATCH_WEIGHT)
    assert any("stock weights are the catch weights" in each for each in inputs.assumptions)


def test_young_fish_may_weigh_nothing_in_the_stock(tmp_path):
    weights = STOCK_WEIGHT.mul([0, 1, 1, 1])
    assert_table(biology(read(lowestoft_folder(tmp_path, sw=lowestoft(weights))), "stock_weight"), weights)


def test_a_gap_in_years_that_are_left_out_is_kept_as_a_fault(tmp_path):
    inputs = read(lowestoft_folder(tmp_path, mo=lowestoft(MATURITY[1:])), start_year=2002)
    assert [fault[0] for fault in inputs.faults] == [2001]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"sw": lowestoft(STOCK_WEIGHT[2:])}, r"sw\.dat has no stock weight for ages 1-4 in 2001-2002"),
        ({"cw": lowestoft(CATCH_WEIGHT[[1, 2, 3]])}, r"cw\.dat has no catch weight for age 4 in 2001-2006"),
        ({"nm": lowestoft(changed(M, 2003, 2, np.nan))}, r"nm\.dat has no natural mortality for age 2 in 2003"),
        ({"nm": None}, r"no natural mortality at age\. Add the Lowestoft file nm\.dat"),
        ({"cn": None}, "no catch at age"),
        ({"cn": ""}, r"cn\.dat is not a Lowestoft table"),
        ({"cn": lowestoft(CATCH).replace("2006", "2007")}, "6 rows follow, and 2001-2007 needs 7"),
        ({"cn": lowestoft(CATCH).replace(" 95\n", "\n")}, "line 6: 3 values where 4 are needed"),
        ({"cn": lowestoft(CATCH).replace("1120", "1 120")}, "line 9: 5 values, where other rows have 4"),
        ({"cn": lowestoft(CATCH).replace("455", "4S5")}, "line 7: '4S5' is not a number"),
        ({"cn": lowestoft(CATCH).replace("\n1\n", "\n4\n")}, "the layout code is 4"),
        ({"mo": lowestoft(MATURITY * 100)}, "line 6, age 2: 40 cannot be a maturity"),
        ({"cw": lowestoft(CATCH_WEIGHT * 1000)}, "If these are grams"),
        ({"sw": lowestoft(STOCK_WEIGHT / 1000)}, "times the catch weights"),
        ({"la": totals_file(TONNES / 1000)}, "about 1,000 times the total catch in 2001-2006.*single fish"),
        ({"la": totals_file(TONNES * 1000)}, "may be millions"),
        ({"survey": survey_file(survey_block("Trawl", SURVEY, season=(3, 4)))}, "line 5: .*shares of the year"),
        ({"survey": lowestoft_texts()["survey"].replace("1 1 ", "", 1) + survey_block("B", SURVEY)}, "heading cannot"),
        ({"fleet": lowestoft_texts()["survey"]}, "Trawl is in both"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read(lowestoft_folder(tmp_path, **files))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"la": totals_file(TONNES * [1, 1, 1.3, 1, 1.05, 1])}, "total catch by more than 10% in 2003:"),
        ({"lf": lowestoft(M), "lw": lowestoft(CATCH_WEIGHT), "dw": lowestoft(M)}, "In 2001-2006, landings and"),
        ({"cn": lowestoft(CATCH, title="Catch (millions)")}, "its title says 'millions'"),
        ({"cn": lowestoft(CATCH).replace("\n1 4\n", "\n1 3\n")}, "They are not in the plus group"),
        ({"cw": lowestoft(CATCH_WEIGHT * 100), "sw": None}, "If these are grams"),
    ],
)
def test_doubtful_files_give_a_caution(tmp_path, files, message):
    (caution,) = read(lowestoft_folder(tmp_path, **files)).cautions
    assert message in caution


def test_totals_may_be_the_landings_alone(tmp_path):
    inputs = read(lowestoft_folder(tmp_path, lf=lowestoft(M), la=totals_file(TONNES * 0.2 * 1.01)))
    assert not inputs.cautions


def test_a_comma_that_may_group_thousands_is_asked_about(tmp_path):
    lowestoft_folder(tmp_path, cn=lowestoft(CATCH.round()).replace("1120", "1,120"))
    with pytest.raises(AmbiguousInputError):
        read(tmp_path)
    assert values(read(tmp_path, decimal="point")).loc[2004, 2] == 1120


def test_reading_loads_no_heavy_library(tmp_path):
    code = (
        "import sys, pathlib; from stockbayes.catch_at_age.data.reader import read_age_data, AgeOptions;"
        "read_age_data([pathlib.Path(sys.argv[1])], AgeOptions());"
        "print({'pymc', 'scipy', 'matplotlib'} & sys.modules.keys())"
    )
    done = subprocess.run([sys.executable, "-c", code, lowestoft_folder(tmp_path)], capture_output=True, text=True)
    assert done.stdout.strip() == "set()"


@pytest.mark.parametrize("stock", REAL_STOCKS)
def test_real_folders_match_numpys_reading(third_party, stock):
    folder = third_party / "age" / stock
    inputs = read(folder)
    plain = {stem: np.genfromtxt(next(folder.glob(f"*{stem}.dat")), skip_header=5) for stem in ("cn", "mo", "nm", "sw")}
    np.testing.assert_array_equal(values(inputs), plain["cn"])
    np.testing.assert_array_equal(biology(inputs, "maturity"), plain["mo"])
    np.testing.assert_array_equal(biology(inputs, "m"), plain["nm"])
    is_weighed = plain["sw"] > 0
    np.testing.assert_array_equal(biology(inputs, "stock_weight").to_numpy()[is_weighed], plain["sw"][is_weighed])
    first = values(inputs, inputs.tables["observations"]["fleet"].unique()[1])
    rows = np.genfromtxt(next(folder.glob("*survey.dat")), skip_header=6, max_rows=len(first))
    np.testing.assert_array_equal(first, rows[:, 1 : first.shape[1] + 1] / rows[:, :1])
    assert not inputs.cautions
