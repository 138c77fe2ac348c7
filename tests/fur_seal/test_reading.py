import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stockbayes as sb
from fur_seal.herds import one_cohort, random_herd

ROOT = Path(__file__).parents[2]


def table_of(data, **options):
    return sb.FurSeal(data, **options).inputs.tables["herd"]


def long_form(wide):
    long = wide.filter(regex="year|harvest").melt("year", var_name="age", value_name="harvest")
    return long.assign(age=long["age"].str.removeprefix("harvest_"))


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_long_and_wide_tables_read_alike(seed):
    wide, _ = random_herd(seed, "yearly", years=10)
    long = long_form(wide).sample(frac=1, random_state=seed)
    counts = wide[["year", "pups", "bulls"]]
    pd.testing.assert_frame_equal(table_of([counts, long]), table_of(wide))
    pd.testing.assert_frame_equal(table_of(long.merge(counts)), table_of(wide))


def test_a_long_table_need_list_only_what_was_taken():
    wide = one_cohort().drop(columns="harvest_7")
    model = sb.FurSeal([wide[["year", "pups", "bulls"]], long_form(wide).query("harvest > 0")])
    pd.testing.assert_frame_equal(model.inputs.tables["herd"], table_of(wide))
    assert "taken as zero, in 2000-2001, 2007" in " ".join(model.cautions)


def test_a_russian_spreadsheet_in_thousands(tmp_path):
    wide = one_cohort().drop(columns="harvest_7")
    russian = wide.assign(pups=wide["pups"] / 1000 + 0.25)
    russian.columns = ["Год", "Щенки, тыс.", "Секачи", "2 года", "3 года", "4 года", "5 лет", "6 лет", "Добыча секачей"]
    russian.to_csv(tmp_path / "котики.csv", sep=";", decimal=",", index=False, encoding="cp1251")
    pd.testing.assert_frame_equal(table_of(tmp_path / "котики.csv"), table_of(wide.assign(pups=2250)))


def test_male_pups_are_half_of_all():
    assert table_of(one_cohort().rename(columns={"pups": "male_pups"}))["pups"].eq(4000).all()


def test_the_later_harvest_follows_a_cohort_and_stops_at_the_end_year():
    herd, _ = random_herd(0, "yearly", years=12)
    herd = herd.drop(columns="harvest_bulls").assign(**{"harvest_9+": 1.0})
    model = sb.FurSeal(herd, end_year=1969)
    assert model.herd.bull_harvest == pytest.approx((herd["harvest_7"] + herd["harvest_8"] + 1)[:10])
    assert model.herd.later_harvest[8] == pytest.approx(herd["harvest_7"][8] + herd["harvest_8"][9])
    assert model.herd.later_harvest[9] == pytest.approx(herd["harvest_7"][9])


def test_a_counts_own_error_takes_precedence():
    herd = one_cohort().assign(pups_se=[200] + [None] * 7, bull_cv=[0] + [None] * 7)
    log_sd = sb.FurSeal(herd, pup_cv=0.3).observations.set_index("label")["log_sd"]
    assert log_sd[["pups:2000", "pups:2001"]].tolist() == pytest.approx(np.sqrt(np.log([1.01, 1.09])))
    assert "bulls:2000" not in log_sd


def test_what_was_assumed_is_said():
    herd = one_cohort().drop(index=3).rename(columns={"harvest_5": "harvest five"})
    model = sb.FurSeal(herd)
    assert "No count of pups in 2003." in model.notes
    for text in ("'harvest five' looks like a harvest", "no column harvest_5", "taken as zero, in 2003"):
        assert text in " ".join(model.cautions)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (one_cohort()[:7], {}, "7 years of data .2000-2006., and at least eight"),
        (one_cohort(), {"end_year": 2005}, "Widen start_year and end_year"),
        (one_cohort().drop(columns="bulls"), {}, "no counts of bulls"),
        (one_cohort()[["year", "pups", "bulls"]].assign(number=5), {}, "no harvest by age"),
        (one_cohort().assign(harvest_1=3), {}, "'harvest_1': the model has no harvest of males under two"),
        (one_cohort().assign(harvest_7=3), {}, "0 bulls were harvested in 2000, but those given by age add up to 3"),
        (one_cohort().assign(pup_cv=5), {}, "Write 5% as 0.05"),
        (one_cohort(pups=0), {}, "'pups': the value is zero"),
        (pd.concat([one_cohort(), one_cohort()[:1]], ignore_index=True), {}, "pups in 2000 is given again"),
        ([one_cohort(), pd.DataFrame({"year": [2000], "age": ["2-3"], "harvest": [1]})], {}, "'2-3' is not an age"),
        (one_cohort(), {"change_year": 1988}, "data run from 2000 to 2007"),
        (one_cohort().assign(ice=1), {"covariates": "ise"}, "Did you mean 'ice'"),
        (one_cohort().assign(ice=1), {"covariates": "ice"}, "never varies"),
        (one_cohort().assign(ice=[1, None, *range(6)]), {"covariates": "ice"}, "no value in 2001"),
        (one_cohort(pups=300), {}, r"born in 2000 had 150 males \(half of 300 pups\), but 215 were harvested"),
        (one_cohort(bull_harvest=900), {}, "In 2006, 900 bulls were harvested out of 500"),
        (
            one_cohort(bulls=(500, 5000)),
            {},
            "born in 2000 .* 500 in 2006, of which 100 were harvested, and 5,000 in 2007",
        ),
        (
            one_cohort(bulls=(5000, 500)).assign(bulls=[5000] * 7 + [500]),
            {"structure": "cohort"},
            "above the bull surv",
        ),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.FurSeal(data, **options)


def test_a_conflict_within_count_error_stops_only_exact_methods(run, tmp_path):
    herd = one_cohort(pups=740)
    assert "born in 2000" in " ".join(sb.FurSeal(herd).cautions)
    with pytest.raises(sb.InputError, match=r"370 males .* 215 were harvested at ages 2-6 and at least 160 reached"):
        sb.FurSeal(herd, counts="exact")
    herd.to_csv(tmp_path / "herd.csv", index=False)
    status, _, error = run("bounds", tmp_path / "herd.csv", "--method", "joint", "--out", tmp_path / "out")
    assert (status, (tmp_path / "out").exists()) == (2, False)
    assert "born in 2000" in error


def test_the_shipped_example_is_what_its_script_writes(tmp_path):
    runpy.run_path(str(ROOT / "scripts/build/fur_seal_example.py"))["main"](tmp_path)
    written = list(tmp_path.rglob("*.csv"))
    assert len(written) == 5
    for path in written:
        assert path.read_text() == (ROOT / "data" / path.relative_to(tmp_path)).read_text()
    assert sb.FurSeal(ROOT / "data/tyuleniy-simulated").inputs.simulated


def test_reading_imports_nothing_heavy():
    code = "import sys, stockbayes; stockbayes.FurSeal('tyuleniy-simulated'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pymc", "numba", "scipy", "matplotlib"} & set(loaded)


def without_ages(wide, header):
    ages = [f"harvest_{age}" for age in range(2, 7)]
    return wide.drop(columns=[*ages, "harvest_7"]).assign(**{header: wide[ages].sum(axis=1)})


@pytest.mark.parametrize(
    "header",
    ["harvest", "harvest_bachelors", "Subadults taken", "Total harvest", "sub-adult males harvested", "добыто"],
)
def test_a_harvest_with_no_ages_is_split_and_says_so(header):
    model = sb.FurSeal(without_ages(one_cohort(), header), harvest_ages="1,2,1,0,0")
    assert model.herd.harvest[3] == pytest.approx([0, 25, 50, 25, 0, 0])
    assert not model.taken_by_rate.any()
    assert ["has no ages" in caution for caution in model.cautions] == [True]
    again = sb.FurSeal(model.files()["herd"], harvest_ages="1,2,1,0,0")
    assert again.herd.harvest == pytest.approx(model.herd.harvest)


def test_a_total_counts_only_in_years_with_no_ages():
    wide = one_cohort().astype(float)
    ages = [f"harvest_{age}" for age in range(2, 7)]
    wide["total harvest"] = wide[[*ages, "harvest_bulls"]].sum(axis=1)
    assert sb.FurSeal(wide).herd.harvest == pytest.approx(sb.FurSeal(one_cohort()).herd.harvest)
    wide.loc[0, ages], wide.loc[0, "total harvest"], wide.loc[3, "total harvest"] = np.nan, 43, 130
    model = sb.FurSeal(wide)
    assert model.herd.harvest[0, 1:] == pytest.approx([2, 20, 16, 4, 1])
    assert any("2003 is not the sum of its ages" in caution for caution in model.cautions)


def test_a_share_counted_mends_counts_that_are_below_the_bull_harvest():
    herd = one_cohort(bulls=(80, 500), bull_harvest=100).assign(pups=4000)
    with pytest.raises(sb.InputError, match="bulls_counted"):
        sb.FurSeal(herd)
    assert sb.FurSeal(herd, {"bulls_counted": 0.6}).whole_herd.bulls[6] == pytest.approx(80 / 0.6)
