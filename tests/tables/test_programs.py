"""The text files of ASPIC, SPiCT and Stock Synthesis. Every number is simulated."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import stockbayes as sb
from stockbayes.core.errors import InputError
from stockbayes.tables.programs import aspic
from stockbayes.tables.sources import open_sheets

CASES = Path(__file__).parents[1] / "cases"
#: The catches of the stock that the three cases share.
CATCH = [
    *(400, 560, 686, 770, 890, 991, 1110, 1255, 1170, 1161, 1246, 1212, 1156, 1004, 967),
    *(951, 719, 736, 632, 544, 477, 464, 355, 324, 360, 382, 368, 451, 505, 561),
]


def catches(model):
    return model.inputs.tables["catch"].set_index("year")["catch"].to_dict()


def surveys(model, *columns):
    """For each series, these columns of its first value."""
    first = model.inputs.tables["surveys"].drop_duplicates("series").set_index("series")[list(columns)]
    return {name: pytest.approx(tuple(row), nan_ok=True) for name, row in first.iterrows()}


def written(tmp_path, text, name="stock.inp"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "count", "first", "last"),
    [
        ("aspic.inp", 25, (2000, 1.473), (2024, 0.992)),
        ("spict_long.txt", 30, (1995, 2.041), (2024, 0.992)),
        ("stock_synthesis", 27, (1995, 0.612), (2021, 0.214)),
    ],
)
def test_each_case_gives_the_stocks_catches_and_its_one_index(name, count, first, last):
    model = sb.Production(CASES / name)
    assert catches(model) == pytest.approx(dict(zip(range(1995, 2025), CATCH, strict=True)))
    values = list(model.observations[["year", "value"]].itertuples(index=False, name=None))
    assert (len(values), values[0], values[-1]) == (count, first, last)
    assert not model.cautions


def block(title, code, *rows):
    return f'"{title}"\n{code}\n' + "".join(f" {2001 + at} {row}\n" for at, row in enumerate(rows))


def aspic_5(weights, *blocks, model="LOGISTIC YLD SSE", flags=None):
    count = len(blocks)
    lines = ["BOT  Run type", '"Simulated"', model, "2", "500 50", "0 100", "1d-8", "3d-8 6", "1d-4 0", "8", "0"]
    lines += [f"{count}  ## Number of series", weights, "0.8", "700", "1d4", " ".join(["2d-4"] * count)]
    lines += [flags or " ".join("1" * (count + 3)), "10 5000", "200 90000", "123", "3 Years"]
    return "\n".join(lines) + "\n" + "".join(blocks)


def test_aspics_types_of_series_have_their_kinds_and_times(tmp_path):
    blocks = [
        block("Trawl", "CE", "50 100", "-1 120", "40 60"),
        block("1980 line", "cc", "3 10", "2.5d0 0", "-9999 30"),
    ]
    blocks += [
        block(f"Survey {code}", code, 900 + at, -1, 700) for at, code in enumerate(["B0", "B1", "B2", "I0", "I1", "I2"])
    ]
    model = sb.Production(written(tmp_path, aspic_5("1 1 1 1\n1 1 1 1", *blocks)))
    assert catches(model) == {2001: 110, 2002: 120, 2003: 90}
    assert surveys(model, "kind", "year", "time", "value") == {
        "Trawl": ("index", 2001, 0.5, 2),
        "1980 line": ("index", 2001, 0.5, 3),
        "Survey B0": ("abundance", 2001, 0, 900),
        "Survey B1": ("abundance", 2001, 0.5, 901),
        "Survey B2": ("abundance", 2002, 0, 902),
        "Survey I0": ("index", 2001, 0, 903),
        "Survey I1": ("index", 2001, 0.5, 904),
        "Survey I2": ("index", 2002, 0, 905),
    }
    assert len(model.observations) == 16
    assert not model.given_priors


def test_aspics_weights_are_inverse_variances_and_a_fleet_with_none_keeps_its_catch(tmp_path):
    blocks = [block(name, "CC", f"{at} 10", "2 20", "1.5 35") for at, name in enumerate("ABC", start=3)]
    model = sb.Production(written(tmp_path, aspic_5("4 1 0", *blocks, model="FOX YLD SSE", flags="0 1 0 1 1 1")))
    assert catches(model)[2001] == 30
    assert surveys(model, "sd_factor") == {"A": ((2.5 / 4) ** 0.5,), "B": (2.5**0.5,)}
    assert (model.coords["series"], model.options.curve, model.priors["initial_depletion"].median) == (
        ["A+B"],
        "fox",
        0.8,
    )
    assert any("K fixed at 10000" in caution for caution in model.cautions)
    yearly = aspic_5("1", block("A", "CC", "3 10 1.5", "2 20 0", "1.5 35 0.75"), model="LOGISTIC YLD WTDSSE")
    assert sb.Production(written(tmp_path, yearly)).observations["sd_factor"].tolist() == pytest.approx([0.5**0.5, 1])


ASPIC_7 = (
    """ASPIC-V7
# A comment
"Simulated"
FIT 102
GENFIT YLD MLE
# Years and series
3 2
0 30000
1.0E-08 3.0E-08 1.0E-04
8.0 6 24
1234
B1K 0.8 1 0.01 2 penalty 0
MSY 700 1 10 5000
Fmsy 0.2 1 0.01 2
q 2E-04 1 1.0 1E-06 1
q 2E-04 1 1.0 1E-06 1
pos 40 1 10 90 8.0
DATA
"""
    + block("Fleet", "CC", "3 10 0.2", "2 20 0.3", "-1 35 -1")
    + block("Fleet", "I0", "7 0.1", "6 0.1", "4 0.1")
)


def test_aspic_7_gives_its_cvs_and_a_folder_finds_it(tmp_path):
    written(tmp_path, ASPIC_7, "stock.a7inp")
    model = sb.Production(tmp_path)
    assert catches(model) == {2001: 10, 2002: 20, 2003: 35}
    assert surveys(model, "value", "error", "error_kind") == {
        "Fleet no. 1": (3, 0.2, "cv"),
        "Fleet no. 2": (7, 0.1, "cv"),
    }
    assert model.options.curve == "pella-tomlinson"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 2003 4 0.1\n", "", "row 24: the series has 2 years, and the settings say 3"),
        ("I0", "I3", "row 25: the type of series 2"),
        ("2 20 0.3", "2 twenty", "row 22: a year and 2 more numbers"),
        ("DATA", "", "a line of its settings is missing"),
    ],
)
def test_a_broken_aspic_file_is_refused_at_its_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        sb.Production(written(tmp_path, ASPIC_7.replace(old, new)))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(0, 53), st.sampled_from(["", "x", "-1", "1e999", "0 0 0", "CC", '"', "99999999"]))
def test_any_changed_line_of_aspics_gives_tables_or_a_clear_error(at, text):
    lines = (CASES / "aspic.inp").read_text().split("\n")
    lines[at] = text
    try:
        sheets = aspic.sheets_of("\n".join(lines), "stock.inp")
    except InputError as error:
        assert "stock.inp" in str(error)
    else:
        assert not sheets or len(sheets[0].cells) == 31


def spict_long(*rows):
    return pd.DataFrame(rows, columns=["time_start", "time_end", "fleet", "obs", "stdevfac"])


def test_spicts_long_table_has_catch_indices_and_effort():
    years = range(2001, 2005)
    table = spict_long(
        *((year + half, year + half + 0.5, 1, year - 1990 + 10 * half, 1) for year in years for half in (0, 0.5)),
        *((year + 0.25, year + 0.25, 2, 2010 - year + year % 2 / 3, 2) for year in years),
        *((year, year + 1, 998, 30 / (year - 1999), 1) for year in years),
        *((year, year + 1, 999, 9, 1) for year in years),
    )
    model = sb.SSRA(table)
    assert catches(model) == {2001: 27, 2002: 29, 2003: 31, 2004: 33}
    found = surveys(model, "value", "time", "sd_factor")
    assert (found["fleet2"], found["fleet998"]) == ((9 + 1 / 3, 0.25, 2), (15, 0.5, 1))
    assert surveys(model, "value")["catch per effort"] == (3,)
    assert sb.SSRA(table, rows="fleet:1+2").coords["series"] == ["fleet2"]
    with pytest.raises(InputError, match="row 12, column 'fleet'"):
        sb.SSRA(table.replace({"fleet": {998: 1000}}))


def test_a_fishing_year_that_starts_in_july_moves_the_surveys_with_it():
    years = np.arange(2001, 2005)
    table = spict_long(
        *((y + 0.5, y + 1.5, 1, y % 7 + 1, 1) for y in years), *((y + 1.25, y + 1.25, 2, 1 / (y % 9), 1) for y in years)
    )
    assert surveys(sb.SSRA(table), "year", "time") == {"fleet2": (2001, 0.75)}


def report(first="INIT", dead="dead_bio", equilibrium=7):
    """Two fleets and two seasons. The second fleet counts its catch in thousands of fish."""
    catch = pd.DataFrame(
        {"Fleet": fleet, "Fleet_Name": name, "Area": fleet, "Yr": first if year == 2000 else year, "Seas": season}
        | {"Time": year + season / 2 - 0.25, "Obs": 1, "Exp": 1, "Mult": 1, "se": 0.01, "Like": "NA", "vuln_bio": 900}
        | {"sel_bio": 2 * (amount := equilibrium if year == 2000 else year - 2000 + 10 * fleet + season), dead: amount}
        for fleet, name in ((1, "Trawl"), (2, "Sport"))
        for year in range(2000, 2005)
        for season in (1, 2)
    )
    cpue = pd.DataFrame(
        {"Fleet": fleet, "Fleet_name": name, "Yr": year, "Seas": 2, "Month": 10, "Time": year + 0.75, "Vuln_bio": 900}
        | {"Obs": (seen := fleet + 20 / (year - 1999)), "Exp": 9, "Calc_Q": 1, "SE": 2, "SE_input": 0.3}
        | {"Dev": seen - 9 if name == "Dive" else np.log(seen / 9), "Use": -1 if year == 2004 else 1}
        for fleet, name in ((3, "Acoustic"), (4, "Dive"), (5, "Age0_Seine"))
        for year in range(2001, 2005)
    )
    return {"catch": catch, "cpue": cpue}


@pytest.mark.parametrize("form", ["frames", "csv", "semicolons", "write.table", "xlsx"])
def test_stock_synthesiss_whole_tables_however_they_are_saved(tmp_path, form):
    data = report(dead="kill_bio" if form == "csv" else "dead_bio")
    for name, table in data.items():
        if form == "xlsx":
            table.to_excel(tmp_path / f"{name}.xlsx", index=False)
        else:
            how = {"semicolons": {"sep": ";", "decimal": ","}, "write.table": {"sep": " ", "index_label": False}}
            table.set_axis(table.index + 1).to_csv(tmp_path / f"{name}.txt", **how.get(form, {}))
    model = sb.Production(data if form == "frames" else tmp_path)
    assert catches(model) == {2001: 70, 2002: 74, 2003: 78, 2004: 82}
    normal = np.sqrt(np.log(1 + (0.3 / 14) ** 2))
    assert surveys(model, "time", "value", "error", "error_kind") == {
        "Acoustic": (0.75, 13, 0.3, "log_se"),
        "Dive": (0.75, 14, normal, "log_se"),
    }
    assert model.observations["year"].max() == 2003
    assert model.inputs.tables["seasons"]["share"][:2].tolist() == pytest.approx([34 / 70, 36 / 70])


def test_the_options_that_stock_synthesiss_tables_suggest_or_take():
    caution = next(each for each in sb.Production(report()).cautions if "Age0_Seine" in each)
    rule = caution.rpartition("rows=")[2].rstrip(".")
    assert sb.Production(report(), rows=rule).coords["series"] == ["Acoustic", "Dive", "Age0_Seine"]
    for options in ({"catch_columns": "sel_bio"}, {"roles": "sel_bio:catch"}, {"roles": "dead_bio:ignore"}):
        assert catches(sb.Production(report(), **options))[2001] == 140
    assert catches(sb.Production(report(), rows="catch:fleet_name:Trawl"))[2001] == 25
    assert surveys(sb.Production(report(), roles="cpue:se:log_se"), "error")["Acoustic"] == (2,)


def test_an_equilibrium_that_r4ss_has_given_a_year():
    assert sb.Production(report(2000, equilibrium=0)).first_year == 2001
    model = sb.Production(report(2000))
    assert any("set start_year=2001" in each for each in model.inputs.assumptions)
    assert (model.first_year, sb.Production(report(2000), start_year=2001).first_year) == (2000, 2001)


def test_a_fleet_is_known_by_its_number_however_its_name_is_typed():
    data = report()
    data["cpue"].loc[0, "Fleet_name"] = "ACOUSTIC."
    assert sb.Production(data).coords["series"] == ["Acoustic", "Dive"]


def test_a_bad_cell_is_named_in_the_users_own_table():
    data = report()
    data["catch"].loc[5, "dead_bio"] = -3
    with pytest.raises(InputError, match="row 5, column 'dead_bio'"):
        sb.Production(data)


def test_a_workbook_counts_at_the_size_of_its_cells_and_must_be_packed_as_xlsx_is(tmp_path):
    book, saved = Workbook(), io.BytesIO()
    for row in range(1, 3100):
        book.active.cell(row, 16_384, 1)
    book.save(saved)
    (path := tmp_path / "wide.xlsx").write_bytes(saved.getvalue())
    with pytest.raises(InputError, match="unpacks to more than 50 MB"):
        open_sheets(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("[Content_Types].xml", "")
    with pytest.raises(InputError, match="packed in a way"):
        open_sheets(path)
