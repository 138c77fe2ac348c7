"""Any column can be named by its position, and a first column of years needs no header. All data are made up."""

import openpyxl
import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.reader import read_tables
from stockbayes.tables.roles import seeing_columns

YEARS, CATCH, INDEX = [2001, 2002, 2003, 2004], [30.0, 0, 55, 52], [9.1, 8.2, 6.3, 5.9]
ROWS = "".join(f"{year},{catch},{index}\n" for year, catch, index in zip(YEARS, CATCH, INDEX, strict=True))
NUMBERED = "".join(f'"{number}",{row}\n' for number, row in enumerate(ROWS.split(), start=1))
ACROSS = "Year,2001,2002,2003,2004\nname,cod\nA,30,0,55,52\n,9.1,8.2,6.3,5.9\n"
FRAME = pd.DataFrame({"catch": CATCH, "index": INDEX}, YEARS)


def written(folder, name, text):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def assert_right(model):
    assert model.inputs.tables["catch"][["year", "catch"]].to_numpy().T.tolist() == [YEARS, CATCH]
    assert model.inputs.tables["surveys"][["year", "value"]].to_numpy().T.tolist() == [YEARS, INDEX]


@pytest.mark.parametrize(
    ("text", "roles"),
    [
        (f"year,a,b\n{ROWS}", "#2:catch,data.csv:#3:index"),
        (f"year,a,b\n{ROWS}", "2:catch,data:3:index"),
        (f"year,3,2\n{ROWS}", "3:catch,2:index"),
        (f"year,x,x\n{ROWS}", "#2:catch,#3:index"),
        (f"year,catch,\n{ROWS}", "#3:index"),
        (f"year,index,catch\n{ROWS}", "#2:catch,#3:index"),
        (f"Cod, north\n\nVuosi,catch,index\n,t,kg/h\n{ROWS}Total,137,\n", "#1:year"),
        (ROWS, "#1:year,#2:catch,#3:index"),
        (f"Cod\n{ROWS}".replace(",", " "), "1:year,2:catch,3:index"),
        (f'"",Vuosi,catch,index\n{NUMBERED}', "#1:ignore,#2:year"),
        (f"Vuosi,a,b\n{NUMBERED}".replace(",", " "), "#1:ignore,#2:year,#3:catch,#4:index"),
        (ACROSS, "#1:year,#3:catch,#4:index"),
    ],
)
def test_a_role_may_be_given_by_position(tmp_path, text, roles):
    assert_right(sb.SSRA(written(tmp_path, "data.csv", text), roles=roles))


@pytest.mark.parametrize(
    ("text", "roles", "message"),
    [
        (f"year,catch,index\n{ROWS}", "#4:index", "Unknown column '#4'"),
        (ROWS, "", "roles=#1:year"),
        (ROWS.replace("2001", "2OO1"), "#1:year,#2:catch,#3:index", "row 1, column '#1': '2OO1' is not a year"),
        (",Vuosi,catch,index\n1601,2001,1,2\n1602,2002,1,2\n", "", "no header row"),
        (",catch,index\n1,1,2\n2,1,2\n", "", "no header row"),
    ],
)
def test_no_column_is_taken_on_a_guess(tmp_path, text, roles, message):
    with pytest.raises(sb.InputError, match=message):
        sb.SSRA(written(tmp_path, "data.csv", text), roles=roles)


@pytest.mark.parametrize("header", ["", '""', "X", "Unnamed: 0", "...1", "YY", "Año", "ANNÉE", "Ano", "Jahr", "År"])
def test_the_year_is_known_under_these_headers(tmp_path, header):
    assert_right(sb.SSRA(written(tmp_path, "data.csv", f",Cod,\n{header},catch,index\n,t,\n{ROWS}Total,137,\n")))


def test_years_may_be_row_names_or_an_index(tmp_path):
    quoted = "".join(f'"{row[:4]}"{row[4:]}\n' for row in ROWS.split())
    assert_right(sb.SSRA(written(tmp_path, "data.txt", f'"catch","index"\n{quoted}'.replace(",", " "))))
    assert_right(sb.SSRA(FRAME))
    assert_right(sb.SSRA(FRAME.set_axis(pd.to_datetime(list(map(str, YEARS))))))
    assert_right(sb.SSRA([FRAME[["catch"]], FRAME[["index"]]]))
    assert_right(sb.SSRA(FRAME.assign(year=YEARS).set_axis(range(1801, 1805))))


def test_each_entry_names_its_own_column_and_no_other(tmp_path):
    for name in ("one", "two"):
        book = openpyxl.Workbook()
        for sheet in (book.active, book.create_sheet("one")):
            sheet.append([None, "year", "catch", "catch"])
            sheet.append([None, 2001, 1, 2])
        book.save(tmp_path / f"{name}.xlsx")
    sources = [
        written(tmp_path, "cpue.csv", '"",year,cv,cpue_cv,a:b,a b,Catch (t),Catch (kg),Catch,3,%,\n1,2001' + ",5" * 10),
        written(tmp_path, "cpue.txt", f"year,catch,index\n{NUMBERED}".replace(",", " ")),
        written(tmp_path, "again/cpue.txt", ACROSS),
        written(tmp_path, "long.csv", "country,gear,2001,2002,2003\nUK,pot,1,2,3\n"),
        *(tmp_path / "one.xlsx", tmp_path / "two.xlsx", FRAME, FRAME.assign(year=YEARS)),
    ]
    vocabulary = Vocabulary({"marked": ()})
    with seeing_columns() as seen:
        tables = read_tables(sources, vocabulary)
    assert [each.entry for each in seen] == [table.entry(column) for table in tables for column in table.columns]
    assert len(seen) == 41
    for at, each in enumerate(seen):
        role = "year" if each.column.role == "year" else "marked"
        again = read_tables(sources, vocabulary, roles=[f"{each.entry}:{role}"])
        columns = [column for table in again for column in table.columns]
        assert [own for own, column in enumerate(columns) if column.is_given] == [at], each.entry
        assert [column.cells for column in columns] == [each.column.cells for each in seen]


@pytest.mark.parametrize(("header", "name"), [("x", "x"), ("", "column")])
def test_series_under_one_header_stay_apart(tmp_path, header, name):
    file = written(tmp_path, "data.csv", f"year,catch,{header},{header}\n2001,30,5,9\n2002,40,7,8\n")
    surveys = sb.SSRA(file, roles="#3:index,#4:index").inputs.tables["surveys"]
    assert surveys.groupby("series")["value"].agg(list).to_dict() == {f"{name} 3": [5, 7], f"{name} 4": [9, 8]}


def test_a_role_may_name_its_owner_by_position():
    roles = ["#2:cv_of_#3", "#3:cv_of_Trawl A"]
    (table,) = read_tables([FRAME], Vocabulary({"cv": ()}), roles=roles)
    assert [(column.role, column.owner) for column in table.columns[1:]] == [("cv", "#3"), ("cv", "trawl_a")]


def test_an_ignored_column_still_shows_the_decimal_mark(tmp_path):
    file = written(tmp_path, "data.csv", "year;catch;index;\n2001;1,200;2;0,5\n2002;3;4;0,25\n")
    assert sb.SSRA(file, roles="#4:ignore").catch.tolist() == sb.SSRA(file).catch.tolist() == [1.2, 3]
