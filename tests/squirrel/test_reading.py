"""Users' tables, and what is made of them before any fitting."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb

TABLE = pd.DataFrame(
    {"year": range(2001, 2009), "harvest": [30, 80, 18, 12, 21, 60, 109, 12.5], "crop": [5, 2, 0, 1, 2, 5, 2, 0]}
)


def changed(column, at, value):
    table = TABLE.astype(object)
    table.loc[at, column] = value
    return table


def test_a_russian_spreadsheet_reads_like_a_clean_file(tmp_path):
    russian = changed("harvest", 3, "запрет").set_axis(["Год", "Заготовки, тыс. шт.", "Урожай, балл"], axis=1)
    path = tmp_path / "белка.csv"
    path.write_bytes(russian.to_csv(index=False, sep=";").replace("12.5", "12,5").encode("cp1251"))
    model = sb.Squirrel(path)
    pd.testing.assert_frame_equal(model.seasons.table, sb.Squirrel(changed("harvest", 3, 0)).seasons.table)
    assert model.seasons.is_open.tolist() == [1, 1, 1, 0, 1, 1, 1, 1]
    assert model.unit == "тыс. шт."


@given(st.permutations(range(8)), st.permutations(range(8)))
def test_tables_are_joined_by_year_in_any_order(first, second):
    model = sb.Squirrel([TABLE.loc[first, ["year", "harvest"]], TABLE.loc[second, ["crop", "year"]]])
    assert model.values.tolist() == TABLE["harvest"].tolist()
    assert model.seasons.crop.tolist() == TABLE["crop"].tolist()


def test_a_missing_row_is_an_open_season_with_unknown_harvest_and_crop():
    model = sb.Squirrel(TABLE.drop(index=3))
    assert model.seasons.is_open.all()
    assert model.coords["missing_crop_year"] == [2004]
    assert model.seasons.crop_pairs.shape == (2, 5)
    assert 2004 not in set(model.observations["year"])


def test_counts_alone_are_unhunted_unless_told():
    counts = TABLE.rename(columns={"harvest": "abundance"})
    assert not sb.Squirrel(counts).seasons.is_open.any()
    assert "share_taken" in sb.Squirrel(counts, hunted=True).priors


def test_counts_are_brought_into_the_harvests_unit():
    model = sb.Squirrel(TABLE.assign(**{"abundance (thousands)": 0.2}).rename(columns={"harvest": "harvest (animals)"}))
    assert set(model.seasons.table["abundance"]) == {200}


def test_end_year_drops_all_later_data_and_exclude_keeps_the_shapes():
    model = sb.Squirrel(TABLE)
    assert repr(model.replace(end_year=2006).priors) == repr(sb.Squirrel(TABLE[:6]).priors)
    assert model.replace(exclude="2001").coords == model.coords


def test_written_files_read_back():
    model = sb.Squirrel(changed("crop", 2, np.nan).assign(effort=5.0, abundance=300.0))
    pd.testing.assert_frame_equal(sb.Squirrel(model.files()["seasons"]).seasons.table, model.seasons.table)


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (changed("harvest", 2, -1), {}, "column 'harvest'.*negative"),
        (changed("crop", 2, "good"), {}, "column 'crop'.*not a number"),
        (changed("year", 2, 2002), {}, "second, different harvest for 2002"),
        (TABLE[["year", "crop"]], {}, "no 'harvest' or 'abundance'"),
        (TABLE[["year", "harvest"]], {"crop_terms": "both"}, "crop_terms=none"),
        (TABLE.assign(crop=2), {}, "scores vary"),
        (TABLE[:4], {}, "At least 5 seasons"),
        (TABLE.assign(effort=[1, 0, 1, 1, 1, 1, 1, 1]), {}, "column 'effort'.*no effort"),
        (TABLE.assign(effort=[1, None, 1, 1, 1, 1, 1, 1]), {}, "no effort for 2002"),
        (TABLE.assign(abundance=2), {}, "harvest is above the abundance"),
        (TABLE.assign(density=200), {}, "harvest's unit"),
        (TABLE, {"hunted": False}, "hold harvests"),
        (TABLE, {"priors": {"b0": 0.1, "b1": 0.03}}, "competition negative"),
        (TABLE, {"priors": {"b1": 0.001}, "crop_terms": "none"}, "drops b1"),
        (TABLE, {"priors": {"s": 0}}, "harvest_function=constant"),
    ],
)
def test_bad_input_names_its_cause(table, settings, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Squirrel(table, **settings)


def test_making_a_model_loads_nothing_heavy():
    code = (
        "import sys, stockbayes as sb; sb.Squirrel('amur-squirrel-simulated'); "
        "print([name for name in ('pymc', 'numba', 'scipy', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_the_kluane_census_reads_as_it_is(third_party):
    model = sb.Squirrel(third_party / "squirrel/kluane_kl.csv", crop_terms="previous")
    assert (model.seasons.years[0], model.final_year, len(model.values)) == (1996, 2020, 24)
    assert not model.seasons.hunted
