"""With the option roles, a table under any headers reads like the same table under the usual ones."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb
from stockbayes.core.options import TableOptions
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.reader import read_tables
from stockbayes.tables.roles import seeing_columns
from stockbayes.tables.selection import select_rows

ROOT = Path(__file__).parents[2]
YEARS = list(range(2001, 2009))
CATCH, INDEX = [30.0, 41, 55, 52, 47, 38, 33, 36], [9.1, 8.2, 6.3, 5.9, 4.4, 5.1, 5.6, 6.2]
#: Headers that mean nothing to the reader, and ones that mean something else.
HEADERS = [
    "Vuosi",
    "unit",
    "a:b",
    "Улов",
    "price",
    "catch",
    "index",
    "effort",
    "month",
    "area",
    "q",
    "stdevfac",
    "TAC",
    "se",
]


@given(st.permutations(HEADERS), st.sampled_from(["stock", "catch", "cpue", "effort"]))
def test_given_roles_beat_any_header_and_any_files_name(headers, name):
    columns = {"year": YEARS, "catch": CATCH, "index": INDEX, "ignore": CATCH[::-1]}
    table = pd.DataFrame(dict(zip(headers, columns.values(), strict=False)))
    inputs = sb.SSRA({name: table}, roles=[f"{h}:{role}" for h, role in zip(headers, columns, strict=False)]).inputs
    assert inputs.tables["catch"][["year", "catch"]].to_numpy().T.tolist() == [YEARS, CATCH]
    surveys = inputs.tables["surveys"]
    assert (surveys["value"].tolist(), set(surveys["kind"])) == (INDEX, {"index"})


@pytest.mark.parametrize(
    ("family", "folder", "file", "roles"),
    [
        (sb.Squirrel, "amur-squirrel-simulated", "seasons", {"year": "year", "harvest": "harvest", "crop": "crop"}),
        (sb.Cohort, "seals-simulated", "pup_surveys", {"year": "year", "pups": "pup_count", "cv": "cv"}),
        (sb.FurSeal, "tyuleniy-simulated", "herd", {"pups": "pups", "bulls": "bulls", "harvest_3": "harvest_3"}),
        (sb.Crab, "crab-simulated", "index", {"year": "year", "index": "index"}),
    ],
)
def test_every_family_takes_roles(family, folder, file, roles):
    tables = {path.stem: pd.read_csv(path, comment="#") for path in sorted((ROOT / "data" / folder).glob("*.csv"))}
    present = {header.partition(" ")[0]: header for header in tables[file]}
    renamed = {present[header]: present[header].replace(header, f"spalte{at}") for at, header in enumerate(roles)}
    entries = [f"{file}:spalte{at}:{role}" for at, role in enumerate(roles.values())]
    usual, told = family(tables), family(tables | {file: tables[file].rename(columns=renamed)}, roles=entries)
    for name, table in usual.inputs.tables.items():
        pd.testing.assert_frame_equal(
            *(each.drop(columns="place", errors="ignore") for each in (table, told.inputs.tables[name]))
        )


def test_one_columns_role_changes_no_others():
    fleets = pd.DataFrame({"year": YEARS, "North": CATCH, "South": CATCH[::-1], "Glider": INDEX})
    model = sb.SSRA({"catches": fleets}, roles="glider:index")
    assert model.inputs.tables["catch"]["catch"].tolist() == (fleets["North"] + fleets["South"]).tolist()
    surveys = {"catch": fleets[["year", "North"]], "cpue": pd.DataFrame({"year": YEARS, "a": INDEX, "b": INDEX[::-1]})}
    assert set(sb.SSRA(surveys, roles="cpue:a:index").observations["series"]) == {"a", "b"}
    assert set(sb.SSRA(surveys, roles="a:ignore").observations["series"]) == {"b"}


@pytest.mark.parametrize("role", ["se", "cv", "log_se"])
@pytest.mark.parametrize("header", ["Fehler", "index_se", "cv"])
def test_a_column_may_be_made_an_error_of_any_kind(header, role):
    table = pd.DataFrame({"year": YEARS, "catch": CATCH, "index": INDEX, header: 0.25})
    surveys = sb.SSRA(table, roles=[f"{header}:{role}"]).inputs.tables["surveys"]
    assert (set(surveys["error"]), set(surveys["error_kind"])) == ({0.25}, {role})


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ("catch", "COLUMN:ROLE"),
        ("index:cpeu", "role 'cpeu'"),
        ("indx:index", "column 'indx'"),
        ("other.csv:index:index", "column 'other.csv:index'"),
        ("index:catch,index:effort", "two roles"),
        ("row:index", "only counts the"),
    ],
)
def test_a_role_that_cannot_apply_is_refused(roles, message):
    with pytest.raises(sb.InputError, match=message):
        sb.SSRA(pd.DataFrame({"year": YEARS, "catch": CATCH, "index": INDEX, "row": range(8)}), roles=roles)


def test_columns_are_seen_with_what_they_were_taken_for_even_when_the_file_is_refused(tmp_path):
    table = pd.DataFrame({"year": YEARS, "North": CATCH, "cpue": INDEX, "cpue_cv": 0.2, "notes": "dry"})
    with seeing_columns() as seen:
        sb.SSRA({"landings": table})
    taken = {each.column.header: each.role for each in seen if each.is_used}
    assert taken == {"year": "year", "North": "catch", "cpue": "index", "cpue_cv": "cv"}

    (file := tmp_path / "Dorsch.csv").write_text(
        "Ostsee, Gebiet 25\n\nVuosi;Fang, t\n2001;3,5\n2002;4\n", encoding="utf-8"
    )
    with seeing_columns() as seen, pytest.raises(sb.InputError, match="no header row"):
        sb.SSRA(file)
    assert {each.entry: each.sample for each in seen} == {
        "dorsch:vuosi": ["2001", "2002"],
        "dorsch:fang_t": ["3,5", "4"],
    }


def test_a_family_whose_reader_does_not_pass_roles_on_refuses_them():
    tables = read_tables([pd.DataFrame({"year": YEARS, "catch": CATCH})], Vocabulary({"catch": ()}))
    with pytest.raises(sb.InputError, match="does not take the option roles"):
        select_rows(tables, TableOptions(roles=("catch:ignore",)))
