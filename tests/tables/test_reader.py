import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb
from stockbayes.tables import decoding

CATCH, INDEX = [1200.5, 0, 15300.25], [2.5, 1.75]
CLEAN = "year,catch,index\n1998,1200.5,2.5\n1999,0,\n2000,15300.25,1.75\n"
RUSSIAN = "Год;Вылов, т;Индекс (экз./лов.)\r\n1998;1 200,5;2,5\r\n1999;0;—\r\n2000;15\u00a0300,25;1,75\r\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sb.SSRA(tmp_path / name, **options)

    return read


def assert_clean(model):
    assert (model.first_year, model.catch.tolist()) == (1998, CATCH)
    assert model.observations[["kind", "year", "value"]].values.tolist() == [
        ["index", 1998, 2.5],
        ["index", 2000, 1.75],
    ]


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "stray byte": RUSSIAN.encode() + b"note \xff",
    "old mac": CLEAN.replace("\n", "\r"),
    "russian": RUSSIAN,
    "windows-1251": RUSSIAN.encode("cp1251"),
    "windows-1252": ("Données révisées\n" + CLEAN.replace("0,\n", "0,–\n")).encode("cp1252"),
    "spaces": "Year Catch (t) CPUE\n1998 1200.5 2.5\n1999 0 NA\n2000 15300.25 1.75\n2001 data are not yet in\n",
    "aligned": "#Year   Total catch  Index\n 1998   1 200.5   2.5\n 1999   0  -\n 2000  15 300.25  1.75\n",
    "titles and notes": f"sep=,\nCrab, east,,\n\n,,\n{CLEAN}\nTotal,16500.75,\nSource: Mikheev, 2003\n* revised\n",
    "shuffled seasons": "INDEX,SEASON,LANDINGS\n1.75,2000/01,15300.25\n\n2.5,1998/99,1200.5\nn/a,1999-2000,0\n",
    "quoted thousands": 'year,"catch, t",index\n1998,"1,200.5",2.5\n1999,0,\n2000,"15,300.25",1.75\n',
    "units row": CLEAN.replace("index\n", "index\n,t,kg/h\n"),
    "catch per trap": 'Год,Вылов,"Улов, экз./лов."\n' + CLEAN.partition("\n")[2],
    "two-line header": CLEAN.replace("catch", '"catch\n(t)"'),
    "stray quote": 'year,catch,index,note\n1998,1200.5,2.5,"odd\n1999,0,,\n2000,15300.25,1.75,5" mesh\n',
    "row numbers": '"","year","catch","index"\n"1",1998,1200.5,2.5\n"2",1999,0,NA\n"3",2000,15300.25,1.75\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_files_read_like_the_clean_one(read, form):
    assert_clean(read(FORMS[form]))


def test_workbooks_frames_and_folders(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    sheets = {"A": [["Catches"], [], [None, "Год", "Улов"], *([None, 1998 + at, c] for at, c in enumerate(CATCH))]}
    for title, rows in (sheets | {"B": [["year", "cpue"], [2000, "1,75"], ["1998", 2.5]]}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "data.xlsx")
    (tmp_path / "README.txt").write_text("Notes on the data")
    assert_clean(sb.SSRA(tmp_path))
    frame = pd.DataFrame({"catch": CATCH, "index": [2.5, pd.NA, 1.75]}, pd.Index([1998.0, 1999, 2000], name="Year"))
    before = frame.copy()
    assert_clean(sb.SSRA(frame))
    pd.testing.assert_frame_equal(frame, before)
    book["B"]["B3"] = "=5/2"
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(sb.InputError, match="sheet 'B', row 3, column 'cpue': the formula"):
        sb.SSRA(tmp_path / "data.xlsx")


REFUSED = {
    CLEAN.replace("1999,0,\n", ""): "row 2, column 'catch': there is no catch for 1999.*write 0",
    CLEAN.replace("1999,0,", "1999,,"): "row 3, column 'catch': there is no catch for 1999",
    CLEAN.replace("1999,0,", "1999,-4,"): "row 3, column 'catch': -4 is negative",
    CLEAN.replace("1999,0,", "1999,0,-999"): "row 3, column 'index'.*write NA",
    CLEAN.replace("1999,0,", "1999,0,0"): "row 3, column 'index': the value is zero",
    CLEAN.replace("1999,0,", "1999,inf,"): "row 3, column 'catch': 'inf' is not a number",
    CLEAN.replace("1999,0,", "1999,12¹,"): "'12¹' is not a number",
    CLEAN.replace("2000,", "2OOO,"): "row 4, column 'year': '2OOO' is not a year",
    CLEAN.replace("2000,", ","): "row 4, column 'year': the year is missing",
    CLEAN.replace("2000,15300.25,1.75", "2000;15300.25;1.75"): "row 4, column 'year'",
    CLEAN.replace("1200.5", "1200,5"): "row 2: 4 cells under 3 headers",
    CLEAN.replace("catch", "catch, t"): "3 cells under 4 headers",
    CLEAN + "2000,7,\n": "row 5, column 'catch': a second catch for 2000",
    CLEAN + "1997,,3\n": "row 5, column 'catch'.*no catch for 1997.*set start_year=1998",
    CLEAN + "2002,,3\n": "row 5, column 'catch'.*set end_year=2000",
    CLEAN + "3050,1,3\n": "limit of 1,000 years",
    "year;catch;index\n1998;1,200;2\n1999;3,400;3\n": "row 2, column 'catch': '1,200' could be 1.2 or 1200",
    "year;catch;index\n1998;1.200;2,5\n1999;3.400;3\n": "'1.200' could be 1.2 or 1200",
    "year catch index\n1998 1 200 2\n1999 300 3\n": "row 2: 4 cells under 3 headers",
    "year,catch,Catch,index\n1998,1,2,3\n": "could each be the catch",
    "year,catch (t),abundance (thousand animals)\n1998,1,2\n1999,1,2\n": "Convert one",
    "year,catch,index,index_cv\n1998,1,2,15\n1999,1,2,20\n": "15% as 0.15",
    "year,catch,depth\n1998,1,2\n1999,1,2\n": "no abundance or index.*ignored columns: depth",
    "stock,year,catch,index\na,1998,1,2\nb,1999,1,2\n": "2 stocks",
    "1998,1,2\n1999,1,2\n": "no header row",
    "year,catch,index\n": "no rows of data",
    "": "is empty",
    "\x89PNG\x01\x02\x03": "not a text table",
}


@pytest.mark.parametrize("content", REFUSED, ids=range(len(REFUSED)))
def test_bad_files_are_refused_with_the_place_and_a_remedy(read, content):
    with pytest.raises(sb.InputError, match=REFUSED[content]) as refusal:
        read(content)
    assert "data.csv" in str(refusal.value)


@pytest.mark.parametrize(("decimal", "expected"), [("comma", 1.2), ("point", 1200)])
def test_the_decimal_option_settles_an_ambiguous_number(read, decimal, expected):
    assert read("year;catch;index\n1998;1,200;2\n1999;3;3\n", decimal=decimal).catch[0] == expected


def test_a_file_past_the_size_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(sb.InputError, match="larger than the limit"):
        read(CLEAN)


def test_an_empty_first_catch_is_never_dropped_in_silence(read):
    assert read(CLEAN + "1997,,\n").cautions == ["The catch is empty for 1997, so only 1998-2000 is modelled."]


def test_separate_files_join_on_year(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n1999,0\n1998,1200.5\n2000,15300.25\n")
    (tmp_path / "survey.csv").write_text("year,index,vessel\n2000,1.75,a\n1998,2.5,b\n")
    model = sb.SSRA([tmp_path / "survey.csv", tmp_path / "catch.csv"])
    assert_clean(model)
    assert any("ignored columns: vessel" in note for note in model.notes)


def test_errors_become_log_standard_deviations(read):
    text = (
        "year,catch,abundance,abundance_se,cpue,CPUE CV (%),trawl,trawl_logse,index_lower\n"
        "1998,1,100,20,2,20,3,0.3,1\n1998,,110,,,,,,1\n1999,1,,,,,,,1\n"
    )
    model = read(text)
    twenty_percent = np.sqrt(np.log(1.04))
    assert model.observations["label"].tolist() == ["abundance:1998#1", "abundance:1998#2", "cpue:1998", "trawl:1998"]
    np.testing.assert_allclose(model.observations["log_sd"], [twenty_percent] * 3 + [0.3])
    assert "has no error for 1998" in model.cautions[0]


@given(
    catches=st.lists(st.integers(0, 10**9), min_size=2, max_size=12),
    separator=st.sampled_from(",;\t "),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"]),
    comma=st.booleans(),
    grouped=st.booleans(),
    order=st.randoms(),
)
def test_any_dialect_gives_the_same_numbers(tmp_path, catches, separator, encoding, comma, grouped, order):
    def written(hundredths):
        text = f"{hundredths / 100:,.2f}".replace(",", " " if grouped else "").replace(".", "," if comma else ".")
        return f'"{text}"' if separator in text else text

    rows = [separator.join([str(1990 + at), written(c), written(c + 1)]) for at, c in enumerate(catches)]
    order.shuffle(rows)
    (tmp_path / "data.txt").write_text("\n".join([separator.join(["ГОД", "улов", "Численность"]), *rows]), encoding)
    model = sb.SSRA(tmp_path / "data.txt")
    np.testing.assert_allclose(model.catch * 100, catches)
    np.testing.assert_allclose(model.observations["value"] * 100, np.add(catches, 1))


@given(st.integers(0, len(CLEAN)), st.text(alphabet='019.,;-e"\n\t /#a', max_size=6))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, position, inserted):
    try:
        model = read(CLEAN[:position] + inserted + CLEAN[position:])
    except sb.InputError as error:
        assert str(error).strip().endswith(".")
    else:
        assert (model.catch >= 0).all() and np.isfinite(model.log_survey).all()


@pytest.mark.parametrize("piece", ["9", "a (", "é", "time_", "1,", " ", '""'])
@pytest.mark.parametrize("cell", ["index", "1200.5", "2000"])
def test_a_huge_cell_is_never_echoed_whole(read, piece, cell):
    try:
        model = read(CLEAN.replace(cell, f'"x{piece * 150_000}x"'))
        said = [*model.notes, *model.cautions]
    except sb.InputError as error:
        said = [str(error)]
    assert sum(map(len, said)) < 2000
