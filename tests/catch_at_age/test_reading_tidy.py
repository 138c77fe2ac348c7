import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
    csv_folder,
    long,
    read,
    tidy_tables,
    values,
)
from stockbayes.catch_at_age.data.schema import BIOLOGY
from stockbayes.catch_at_age.data.writing import tidy_files
from stockbayes.core.errors import AmbiguousInputError, InputError
from stockbayes.tables.inputs import Inputs

NAMED = {"catch": CATCH, "catch_weight": CATCH_WEIGHT, "stock_weight": STOCK_WEIGHT, "maturity": MATURITY, "m": M}


def one_long_table():
    columns = [
        long(table, name).set_index(["year", "age"]) for name, table in {**NAMED, "survey_Trawl": SURVEY}.items()
    ]
    return pd.concat(columns, axis=1).reset_index()


def across(table, headers=None):
    return table.set_axis(headers or table.columns, axis=1).rename_axis("year").reset_index()


def rows_of(inputs, kind):
    return inputs.tables["observations"].query("kind == @kind")


def test_a_folder_a_workbook_and_data_frames_with_ages_across(tmp_path):
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as workbook:
        for name, table in tidy_tables().items():
            table.to_excel(workbook, sheet_name=name.replace("_", " "), index=False)
    (folder := tmp_path / "folder").mkdir()
    for data in (tmp_path / "stock.xlsx", csv_folder(folder), {**NAMED, "survey_Trawl": SURVEY}):
        inputs = read(data)
        assert_stock(inputs)
        assert not inputs.cautions
        assert any("Trawl is at mid-year" in each for each in inputs.assumptions)


@pytest.mark.parametrize(
    "headers",
    [
        "1,2,3,4+",
        "age1,age2,age3,age4",
        "Age 1,Age 2,Age 3,Age 4+",
        "a1,a2,a3,+gp",
        "X1,X2,X3,X4.",
        "catch_1,catch_2,catch_3,catch_4",
    ],
)
def test_the_ways_to_head_an_age(tmp_path, headers):
    table = across(CATCH, headers.split(",")).assign(Total=CATCH.sum(axis=1).to_numpy())
    inputs = read(csv_folder(tmp_path, catch=table))
    assert_stock(inputs)
    assert not inputs.cautions


def test_years_across_and_ages_down(tmp_path):
    turned = CATCH.set_axis(["1", "2", "3", "4+"], axis=1).T
    assert_stock(read(csv_folder(tmp_path, catch=turned.rename_axis("Age").to_csv(), m=M.T.to_csv())))


def test_one_long_table_with_decimal_commas(tmp_path):
    (path := tmp_path / "cod.csv").write_text(one_long_table().to_csv(sep=";", decimal=",", index=False))
    assert_stock(read(path))


def test_a_quantity_and_a_value():
    parts = [long(table, "value").assign(quantity=name) for name, table in {**NAMED, "survey Trawl": SURVEY}.items()]
    assert_stock(read(pd.concat(parts, ignore_index=True)))


def test_a_fleet_and_a_value():
    parts = [long(CATCH, "value").assign(fleet="Catch"), long(SURVEY, "value").assign(fleet="Trawl", month=4)]
    inputs = read(tidy_tables(catch=None, survey_Trawl=None, cod=pd.concat(parts, ignore_index=True)))
    assert_stock(inputs)
    assert set(inputs.tables["observations"]["timing"].dropna()) == {3.5 / 12}


@pytest.mark.parametrize(
    "texts",
    [
        {"maturity": "age,maturity\n1,0\n2,0.4\n3,0.9\n4+,1\n", "m": "0.2\n"},
        {"maturity": "1,2,3,4+\n0,0.4,0.9,1\n", "m": "M\n0.2\n"},
        {"maturity": "Age;1;2;3;4\nMaturity (%);0;40;90;100\nM;0,2;0,2;0,2;0,2\n", "m": None},
        {"m": None, "settings": "parameter,value\nnatural mortality,0.2\n"},
        {"m": "year,m\n" + "".join(f"{year},0.2\n" for year in M.index)},
    ],
)
def test_biology_that_is_constant(tmp_path, texts):
    assert_stock(read(csv_folder(tmp_path, **texts)))


def test_units_are_converted():
    table = one_long_table()
    table["catch (millions)"], table["stock_weight_g"] = table.pop("catch") / 1000, table.pop("stock_weight") * 1000
    assert_stock(read(table))
    assert_stock(read(tidy_tables(catch=long(CATCH * 1000, "catch (numbers)"))))
    assert_stock(read(tidy_tables(catch=long(CATCH, "catch_numbers"))))


def test_a_unit_in_the_title_or_the_name(tmp_path):
    titled = "Catch at age (millions)\n" + across(CATCH / 1000).to_csv(index=False)
    grams = across(STOCK_WEIGHT * 1000)
    assert_stock(read(csv_folder(tmp_path, catch=titled, stock_weight=None, stock_weight_g=grams)))


def test_totals_and_indices_without_ages():
    yearly = pd.DataFrame({"year": CATCH.index, "catch (kg)": TONNES * 1000, "ssb_index": range(1, 7)})
    yearly = yearly.assign(biomass_index=range(2, 8), recruitment_index=range(3, 9), timing=0.1)
    inputs = read(tidy_tables(catch=across(CATCH[1:]), yearly=yearly))
    np.testing.assert_allclose(rows_of(inputs, "total_catch")["value"], TONNES)
    assert rows_of(inputs, "ssb")["value"].tolist() == [1, 2, 3, 4, 5, 6]
    assert set(rows_of(inputs, "biomass")["timing"]) == {0.1}
    assert values(inputs, "recruitment_index").to_dict("list") == {1: [3, 4, 5, 6, 7, 8]}
    assert list(biology(inputs, "m").index) == list(CATCH.index)


def test_yearly_values_that_a_long_table_repeats_count_once():
    table = one_long_table()
    inputs = read(table.assign(total_catch=table["year"].map(TONNES), ssb_index=table["year"] - 2000))
    assert_stock(inputs)
    np.testing.assert_allclose(rows_of(inputs, "total_catch")["value"], TONNES)
    assert rows_of(inputs, "ssb")["value"].tolist() == [1, 2, 3, 4, 5, 6]


def test_proportions_are_raised_to_the_totals():
    shares = across(CATCH.div(CATCH.sum(axis=1), axis=0))
    assert_stock(read(tidy_tables(catch=shares, total_catch=TONNES.rename_axis("year").reset_index(name="tonnes"))))
    with pytest.raises(InputError, match="adds up to 1, as proportions do"):
        read(tidy_tables(catch=shares))


def test_fleets_add_up_and_their_weights_are_averaged_by_numbers():
    trawl = long(CATCH * 0.75, "catch").assign(fleet="trawl", weight=long(CATCH_WEIGHT * 0.9, "w")["w"])
    nets = long(CATCH * 0.25, "catch").assign(fleet="nets", weight=long(CATCH_WEIGHT * 1.3, "w")["w"])
    inputs = read(tidy_tables(catch=pd.concat([trawl, nets], ignore_index=True), catch_weight=None))
    assert_stock(inputs)
    assert any("sum of its parts (trawl, nets)" in each for each in inputs.assumptions)


def test_a_total_beside_its_parts_counts_once():
    parts = [long(CATCH * share, "catch").assign(area=name) for name, share in {"N": 0.4, "S": 0.6, "Total": 1}.items()]
    inputs = read(tidy_tables(catch=pd.concat(parts, ignore_index=True)))
    assert_stock(inputs)
    assert not inputs.cautions


def test_landings_and_discards_give_the_catch_and_its_landed_share():
    inputs = read(tidy_tables(catch=None, landings=across(CATCH * 0.8), discards=across(CATCH * 0.2)))
    assert_stock(inputs)
    np.testing.assert_allclose(inputs.tables["biology"]["landed_share"], 0.8)


def test_a_surveys_effort_and_plus_group():
    inputs = read(tidy_tables(survey_Trawl=across(SURVEY * 5, ["1", "2", "3+"]).assign(effort=5)))
    assert_stock(inputs)
    assert inputs.options == {"survey_plus_groups": ("Trawl",)}


def test_unknown_numbers_are_a_caution_until_they_have_a_role():
    table = one_long_table().rename(columns={"survey_Trawl": "Trawl"})
    assert "Trawl are not used" in read(table).cautions[0]
    assert_stock(read(table, roles=("Trawl:survey",)))


def test_a_bare_ssb_may_be_a_result_and_is_not_fitted():
    inputs = read(tidy_tables(summary=pd.DataFrame({"year": CATCH.index, "SSB": range(6)})))
    assert rows_of(inputs, "ssb").empty
    assert "SSB are not used" in inputs.cautions[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"catch": None, "sheet1": across(CATCH)},
        {"catch": pd.concat([across(CATCH * n).assign(stock=name) for n, name in ((1, "cod"), (2, "ling"))])},
        {"survey_Trawl": across(SURVEY.reindex(CATCH.index, fill_value=-999))},
    ],
)
def test_the_first_choice_of_a_question_reads_the_stock(changes):
    with pytest.raises(AmbiguousInputError) as asked:
        read(tidy_tables(**changes))
    options = {name: tuple(text.split(",")) for name, text in asked.value.choices[0].options.items()}
    assert_stock(read(tidy_tables(**changes), **options))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"catch": long(CATCH, "catch (t)")}, "is in 't', which cannot be turned into thousands"),
        ({"catch": long(CATCH, "catch").replace({"age": {4: "old"}})}, "row 5, column 'age': 'old' is not an age"),
        (
            {"catch": long(CATCH, "catch").replace({"age": {3: 2}})},
            r"two values for year 2001 and age 2: 810 \(.*row 3",
        ),
        ({"catch": across(CATCH[[1, 2, 4]])}, "has the ages 1-2, 4 and not 3"),
        ({"catch": across(CATCH.replace(455, "n.s"))}, "row 3, column '3': 'n.s' is not a number"),
        ({"maturity": across(MATURITY[:-1])}, r"maturity\.csv has no maturity for ages 1-4 in 2006"),
        ({"survey_Trawl": across(SURVEY).assign(timing=6)}, "column 'timing': 6 is more than a whole"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(csv_folder(tmp_path, **changes))


@st.composite
def random_inputs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    first = draw(st.integers(0, 3))
    cells = pd.MultiIndex.from_product([range(1990, 1995), range(first, first + 3)], names=["year", "age"]).to_frame(
        False
    )
    table = cells.assign(**{name: rng.uniform(0.1, 1, len(cells)) for name in BIOLOGY})
    catch = cells.assign(
        fleet="catch", kind="at_age", value=rng.integers(0, 5, len(cells)) * 70.5 + cells["age"] - first
    )
    tonnes = (catch["value"] * table["catch_weight"]).groupby(cells["year"]).sum()
    parts = [catch[catch["year"] != 1992], tonnes.reset_index(name="value").assign(fleet="catch", kind="total_catch")]
    names = st.sampled_from(["IBTS Q1", "7", "catch rate", "Съёмка", "ssb", "weight", "survey_a", "Total"])
    for name in draw(st.lists(names, unique=True, max_size=3)):
        kind = draw(st.sampled_from(["at_age", "ssb", "biomass", "fishable"]))
        rows = cells[cells["age"] <= first + draw(st.integers(0, 2))] if kind == "at_age" else cells[["year"]][::3]
        parts.append(rows.assign(fleet=name, kind=kind, value=rng.lognormal(0, 3, len(rows)), timing=rng.random()))
    columns = ["fleet", "year", "age", "kind", "value", "timing"]
    return Inputs({"observations": pd.concat(parts).reindex(columns=columns), "biology": table}, "random")


@settings(max_examples=15)
@given(random_inputs())
def test_written_files_read_back_the_same(tmp_path_factory, inputs):
    folder = tmp_path_factory.mktemp("written")
    for stem, table in tidy_files(inputs).items():
        table.to_csv(folder / f"{stem}.csv", index=False)
    again = read(folder)
    for name, keys in (("observations", ["fleet", "year", "age"]), ("biology", ["year", "age"])):
        found, expected = (each.tables[name].sort_values(keys, ignore_index=True) for each in (again, inputs))
        pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert not again.assumptions


def test_a_long_table_with_a_gap_is_not_taken_for_a_lowestoft_survey(tmp_path):
    (path := tmp_path / "cod.csv").write_text(one_long_table().to_csv(index=False).replace("120.5", ""))
    assert_table(values(read(path)), CATCH.replace(120.5, np.nan))


def test_an_age_that_has_lost_its_header_is_a_caution(tmp_path):
    inputs = read(csv_folder(tmp_path, catch=across(CATCH, ["", "2", "3", "4"])))
    assert "the numbers under #2 are not used" in inputs.cautions[0]


def test_a_file_of_data_that_gives_none_is_named(tmp_path):
    assert "survey_Trawl.csv is not used" in read(csv_folder(tmp_path, survey_Trawl="")).cautions[0]
    with pytest.raises(InputError, match=r"no catch at age.*catch\.csv is not used"):
        read(csv_folder(tmp_path, catch=""))


def test_surveys_are_named_by_their_headers_seasons_or_files():
    seasons = pd.concat([long(SURVEY * n, "value").assign(season=name) for n, name in ((2, "spring"), (3, "fall"))])
    yearly = pd.DataFrame({"year": [2002, 2003], "index": [5, 6]})
    inputs = read(tidy_tables(survey_Trawl=None, surveys=long(SURVEY, "Trawl"), survey_Nets=seasons, recruits=yearly))
    assert_stock(inputs)
    assert_table(values(inputs, "Nets fall"), SURVEY * 3)
    assert values(inputs, "recruits").to_dict("list") == {1: [5, 6]}


def test_a_stock_as_flr_exports_it():
    slots = {"catch.n": CATCH, "catch.wt": CATCH_WEIGHT, "stock.wt": STOCK_WEIGHT, "m": M, "mat": MATURITY}
    slots |= {"landings.n": CATCH * 0.7, "discards.n": CATCH * 0.3, "m.spwn": M * 2, "stock.n": CATCH * 9}
    table = pd.concat([long(each, "data").assign(slot=name) for name, each in slots.items()], ignore_index=True)
    inputs = read({"cod": table.assign(unit="unique", season="all", iter=1), "survey_Trawl": SURVEY})
    assert_stock(inputs)
    np.testing.assert_allclose(inputs.tables["biology"][["landed_share", "m_before_spawning"]], [[0.7, 0.4]] * 24)
    assert inputs.cautions == ("DataFrame 'cod': the rows of 'stock.n' are not used.",)
