"""Whatever a file's headers are, roles given one at a time by each column's entry lead to the right reading."""

import csv
import pickle
import random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import stockbayes as sb
from stockbayes.core.errors import UnknownColumnError
from stockbayes.core.options import build_options
from stockbayes.tables.roles import seeing_columns

YEARS = range(2001, 2013)
AGES = [(year, age) for year in YEARS for age in (1, 2, 3)]


def series(start, step, size=None):
    return [start + step * (at * 7 % 11) for at in range(size or len(YEARS))]


#: For each family, its files: each column's role and cells. Under their roles as headers they need no help.
FILES = {
    sb.SSRA: {
        "one": {"catch": series(30, 4), "year": YEARS},
        "two": {"year": YEARS, "index": series(5.5, 0.25), "cv": series(0.125, 0.0625)},
    },
    sb.Squirrel: {"one": {"year": YEARS, "harvest": series(30, 4), "crop": series(0, 0.5)}},
    sb.FurSeal: {
        "one": {"year": YEARS, "pups": series(30_000, 50), "bulls": series(3000, 5)},
        "two": {"year": YEARS, "harvest_3": series(900, 10), "harvest_4": series(300, 10)},
    },
    sb.Cohort: {
        "one": {"year": YEARS, "pup_catch": series(9000, 50), "one_plus_catch": series(900, 5)},
        "two": {"year": YEARS, "pup_count": series(90_000, 500), "cv": series(0.125, 0.0625)},
        "three": {"year": YEARS, "pregnancy": series(0.5, 0.03125)},
        "four": {"age": [1, 2, 3], "proportion_mature": [0, 0.5, 1]},
    },
    sb.Crab: {
        "one": {"fleet": ["survey"] * 12, "sex": ["male"] * 12, "year": YEARS, "index": series(5.5, 0.25)},
        "two": {"year": YEARS, "effort": series(300, 10), "legal_size": [13] * 12},
    },
    sb.CatchAtAge: {
        "one": {"year": [y for y, _ in AGES], "age": [a for _, a in AGES], "catch": series(300, 10, 36)},
        "two": {"age": [1, 2, 3], "stock_weight": [0.5, 1, 2], "maturity": [0, 0.5, 1], "m": [0.25] * 3},
        "three": {
            **{"fleet": ["trawl"] * 36, "year": [y for y, _ in AGES], "age": [a for _, a in AGES]},
            "survey": series(5.5, 0.25, 36),
        },
    },
}
HEADERS = {
    "none": lambda roles: None,
    "empty": lambda roles: [""] * len(roles),
    "first only": lambda roles: [roles[0], *[""] * (len(roles) - 1)],
    "last empty": lambda roles: [*roles[:-1], ""],
    "unknown": lambda roles: [f"spalte {letter}" for letter in "abcd"[: len(roles)]],
    "one unknown word": lambda roles: ["spalte"] * len(roles),
    "one known word": lambda roles: [roles[-1]] * len(roles),
    "last twice": lambda roles: [*roles[:-2], roles[-1], roles[-1]],
    "swapped": lambda roles: roles[::-1],
}


def write(files, headers, kind, folder):
    sheets = {}
    for name, columns in files.items():
        header = headers(list(columns))
        sheets[name] = [*([header] if header else []), *zip(*columns.values(), strict=True)]
    if kind == "xlsx":
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(folder / "book.xlsx")
        return [folder / "book.xlsx"]
    for name, rows in sheets.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return [folder / f"{name}.csv" for name in sheets]


def read(family, paths, roles=()):
    """The inputs or the refusal, and the columns that were seen."""
    with seeing_columns() as seen:
        try:
            return family.read(paths, build_options(family.Options, {"roles": list(roles)})), seen
        except sb.InputError as error:
            return error, seen


def numbers_of(inputs):
    assert not isinstance(inputs, Exception), inputs
    return {name: table.select_dtypes("number").to_json() for name, table in inputs.tables.items()}


def give_one_by_one(family, paths, roles, order):
    result, seen = read(family, paths)
    entries = [each.entry for each in seen]
    assert len(set(entries)) == len(entries) == len(roles), result
    told = []
    for at in order:
        assert roles[at] in seen[at].choices
        told.append(at)
        result, seen = read(family, paths, [f"{entries[each]}:{roles[each]}" for each in told])
        assert not isinstance(result, UnknownColumnError)
        assert [each.entry for each in seen] == entries
        shown = {place: each.column.role for place, each in enumerate(seen) if each.column.is_given}
        assert shown == {each: roles[each] for each in told}
    return result


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("headers", HEADERS)
@pytest.mark.parametrize("family", FILES)
def test_every_familys_columns_can_be_given_their_roles_in_any_order(family, headers, kind, tmp_path):
    expected = numbers_of(read(family, write(FILES[family], list, kind, tmp_path))[0])
    roles = [role for columns in FILES[family].values() for role in columns]
    order = random.Random(f"{headers} {kind}").sample(range(len(roles)), len(roles))
    paths = write(FILES[family], HEADERS[headers], kind, tmp_path)
    assert numbers_of(give_one_by_one(family, paths, roles, order)) == expected


@settings(max_examples=40)
@given(
    st.lists(
        st.sampled_from(["", "index", "catch", "catch (t)", "year", "value", "month", "%"]), min_size=6, max_size=6
    ),
    st.permutations(range(6)),
    st.permutations(range(6)),
)
def test_two_catches_and_two_indices_under_any_headers(tmp_path_factory, headers, places, order):
    cells = [YEARS, series(30, 4), series(90, -3), series(5.5, 0.25), series(70, -2.5), series(1, 1)]
    roles = ["year", "catch", "catch", "index", "index", "ignore"]
    table = {"stock": {at: cells[at] for at in places}}
    paths = write(table, lambda _: headers, "csv", tmp_path_factory.mktemp("files"))
    inputs = give_one_by_one(sb.SSRA, paths, [roles[at] for at in places], order)
    assert not isinstance(inputs, Exception), inputs
    assert inputs.tables["catch"]["catch"].tolist() == [a + b for a, b in zip(cells[1], cells[2], strict=True)]
    assert sorted(rows["value"].tolist() for _, rows in inputs.tables["surveys"].groupby("series")) == cells[3:5]


@pytest.mark.parametrize("headers", [list, HEADERS["unknown"], HEADERS["none"]])
@pytest.mark.parametrize("family", FILES)
def test_stale_entries_are_all_named_whatever_else_is_wrong(family, headers, tmp_path):
    paths = write(FILES[family], headers, "csv", tmp_path)
    roles = ["gone:year", "one:#2:ignore", "old file:#1:year", "one:#9:ignore", "one:lost:another_familys_role"]
    error, _ = read(family, paths, roles)
    assert isinstance(error, UnknownColumnError), error
    copy = pickle.loads(pickle.dumps(error))
    assert copy.places == ["gone", "old file:#1", "one:#9", "one:lost"]
    assert str(copy) == str(error)


def test_an_entry_is_not_called_stale_because_its_table_could_not_be_read(tmp_path):
    (file := tmp_path / "across.csv").write_text("year,2001,2002,2003\ncatch,1,2,3,4\n")
    with pytest.raises(sb.InputError, match="more values than years"):
        sb.SSRA(file, roles="catch:catch")
    with pytest.raises(UnknownColumnError):
        sb.SSRA(pd.DataFrame({"year": [2001, "never"], "catch": [1, 2]}), roles="gone:index")
