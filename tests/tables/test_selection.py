"""What every family does with rows that are split, left out or turned on their side."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.report.reading_config import reading_config

#: A simulated example's table, a column that adds up, and an observed column with its series.
FAMILIES = {
    "squirrel": (sb.Squirrel, "harvest", "harvest", "harvest"),
    "fur seal": (sb.FurSeal, "harvest_3", "pups", "pups"),
}


@pytest.fixture(params=FAMILIES)
def family(request):
    kind, *columns = FAMILIES[request.param]
    (table,) = kind(next(iter(kind.examples))).files().values()
    return kind, table.dropna(axis=1, how="all"), *columns


def assert_same(model, other):
    pd.testing.assert_frame_equal(model.observations, other.observations)
    for name, table in model.inputs.tables.items():
        pd.testing.assert_frame_equal(table, other.inputs.tables[name])


def test_a_harvest_by_district_is_added_up_once(family):
    kind, table, harvest, _, _ = family
    parts = [
        table.assign(district=name, **{harvest: table[harvest] * share})
        for name, share in (("a", 0.25), ("b", 0.75), ("Total", 1))
    ]
    others = [name for name in table if name.startswith("harvest") and name != harvest]
    parts[0][others] = 0
    model = kind(pd.concat(parts))
    assert_same(model, kind(table))
    assert any("'Total' is the total of" in note for note in model.inputs.assumptions)


def test_scenarios_are_refused_and_the_remedy_chooses_one(family):
    kind, table, harvest, _, _ = family
    both = pd.concat([table.assign(scenario="base"), table.assign(scenario="high", **{harvest: table[harvest] * 2})])
    with pytest.raises(sb.InputError, match="different things") as refusal:
        kind(both)
    assert_same(kind(both, rows=re.search(r"rows=(\S+)\.", str(refusal.value))[1]), kind(table))


def test_years_across_the_columns_read_the_same(family):
    kind, table, *_ = family
    assert_same(kind(table.set_index("year").T.rename_axis("Year").reset_index()), kind(table))


def test_a_bad_cell_that_is_left_out_is_kept_for_when_it_is_not(family, tmp_path):
    kind, table, _, observed, series = family
    year, damaged = int(table["year"].iloc[-2]), table.astype({observed: object})
    damaged.loc[damaged["year"] == year, observed] = "lost"
    for options in ({"end_year": year - 1}, {"exclude": f"{series}:{year}"}):
        model = kind(damaged, **options)
        pd.testing.assert_frame_equal(model.observations, kind(table, **options).observations)
        with pytest.raises(sb.InputError, match="'lost' is not a number"):
            model.replace(end_year=None, exclude=())


def test_counts_of_two_colonies_are_not_two_counts_of_the_herd():
    catches = pd.DataFrame({"year": range(2000, 2004), "pup_catch": 10, "one_plus_catch": 5})
    counts = pd.DataFrame({"year": 2002, "colony": ["east", "west"], "pup_count": [900, 400], "cv": 0.1})
    with pytest.raises(sb.InputError, match=r"different parts of the population \(east, west\)"):
        sb.Cohort([catches, counts])


def test_a_crab_catch_by_month_is_added_up():
    months = pd.DataFrame({"year": [1990, 1990, 1991, 1991], "month": [10, 11] * 2, "catch (t)": [5, 7, 2, 4]})
    inputs = sb.Crab.read([months], sb.Crab.Options())
    assert inputs.tables["catch"]["catch"].tolist() == [12, 6]


def test_a_saved_fit_remembers_the_cell_that_was_excused(tmp_path):
    table = pd.DataFrame({"year": range(2000, 2006), "catch": 50.0, "abundance": [-1, 960, 930, 900, 890, 870]})
    sb.SSRA(table, {"r": 0.3, "sigma_obs": 0.1}, exclude="2000").fit("grid", seed=1).save(tmp_path / "fit.nc")
    model = sb.load(tmp_path / "fit.nc").model
    assert np.array_equal(model.observations["year"], range(2001, 2006))
    with pytest.raises(sb.InputError, match="-1 is negative"):
        model.replace(exclude=())


@pytest.mark.parametrize(
    ("kind", "folder"),
    [
        (sb.Squirrel, "amur-squirrel-simulated"),
        (sb.Cohort, "seals-simulated"),
        (sb.FurSeal, "tyuleniy-simulated"),
        (sb.Crab, "crab-simulated"),
    ],
)
def test_every_familys_written_plan_reads_alike(kind, folder, tmp_path):
    files = Path(__file__).parents[2] / "data" / folder
    model = kind(files)
    (config := tmp_path / "reading.toml").write_text(reading_config(model), encoding="utf-8")
    again = kind(files, config=config)
    assert again.options.roles
    assert_same(again, model)
