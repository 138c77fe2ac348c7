"""The other families ask, or say what they assumed, where a guess would change their data. All data are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.compare.stock_settings import read_stock_settings
from stockbayes.core.errors import AmbiguousInputError
from stockbayes.core.options import build_options
from stockbayes.tables.sources import as_sources

FOLDERS = {"Squirrel": "amur-squirrel", "Cohort": "seals", "Crab": "crab", "FurSeal": "tyuleniy"}
#: A file and a column of each family, with the tidy table and column that they become.
SERIES = {
    "Squirrel": ("seasons", "harvest", "seasons", "harvest"),
    "Cohort": ("pup_surveys", "pups", "surveys", "value"),
    "Crab": ("index", "index", "index", "index"),
    "FurSeal": ("herd", "pups", "herd", "pups"),
}


def files(family):
    folder = Path(__file__).parents[2] / "data" / f"{FOLDERS[family]}-simulated"
    return {path.stem: pd.read_csv(path, comment="#") for path in sorted(folder.glob("*.csv"))}


def read(family, changed, **options):
    kind = getattr(sb, family)
    return kind.read(as_sources([files(family) | changed]), build_options(kind.Options, options))


def answers(family, changed, **options):
    with pytest.raises(AmbiguousInputError) as question:
        read(family, changed, **options)
    return [read(family, changed, **options | choice.options) for choice in question.value.choices]


@pytest.mark.parametrize("family", SERIES)
def test_a_copy_is_asked_about_and_other_numbers_are_named(family):
    file, column, tidy, value = SERIES[family]
    own = files(family)[file]
    copied = own.assign(**{f"{column} (animals)": 2 * own[column], "remark": "x"})
    first, second = answers(family, {file: copied}, roles="remark:ignore")
    np.testing.assert_allclose(first.tables[tidy][value], own[column])
    np.testing.assert_allclose(second.tables[tidy][value], 2 * own[column])
    assert any("left out as asked" in note and "remark" in note for note in second.notes)

    inputs = read(family, {file: own.assign(aerial_survey=own[column] * 3, depth=40)})
    np.testing.assert_allclose(inputs.tables[tidy][value], own[column])
    (caution,) = inputs.cautions
    assert "'aerial_survey' may be data" in caution and "depth" not in caution


@pytest.mark.parametrize("family", ["Squirrel", "Cohort", "Crab", "FurSeal"])
def test_every_family_takes_zeros_as_missing(family):
    file, column, tidy, value = SERIES[family]
    own = files(family)[file]
    if family == "Squirrel":
        own, column, value = own.assign(abundance=own["harvest"] * 4 + 1), "abundance", "abundance"
    coded = own.assign(**{name: own[name].mask(own.index.isin([1, 2]), 0) for name in (column, "cv") if name in own})
    (inputs,) = answers(family, {file: coded})
    np.testing.assert_allclose(inputs.tables[tidy][value].dropna(), own[column].drop([1, 2]))


@pytest.mark.parametrize(
    ("family", "cv", "se"), [("Cohort", "cv", "se"), ("Crab", "index_cv", "se"), ("FurSeal", "pup_cv", "pup_se")]
)
def test_a_tiny_standard_error_is_asked_about(family, cv, se):
    file, column, tidy, _ = SERIES[family]
    own = files(family)[file].drop(columns=cv, errors="ignore").assign(**{column: 50000.0, se: 0.2})
    relative, plain = answers(family, {file: own})
    assert (set(relative.tables[tidy][cv]), set(plain.tables[tidy][cv])) == ({0.2}, {0.2 / 50000})


@pytest.mark.parametrize(("family", "cv"), [("Cohort", "cv"), ("Crab", "index_cv")])
def test_an_error_leaves_with_its_series(family, cv):
    file, column, tidy, _ = SERIES[family]
    own = {file: files(family)[file][["year", column]].assign(aerial=7.0, cv=0.5)}
    inputs = read(family, own, roles="aerial:ignore")
    assert inputs.tables[tidy][cv].isna().all() and "'cv' is the error of 'aerial'" in inputs.assumptions[0]
    assert set(read(family, own, roles="aerial:ignore,cv:cv").tables[tidy][cv]) == {0.5}
    assert "If it is that of 'aerial'" in read(family, own).cautions[0]


def test_a_fur_seal_error_follows_its_counts():
    herd = files("FurSeal")["herd"]
    more = herd[["year"]].assign(pups=1000, pup_se=500)
    assert "pup_cv" not in read("FurSeal", {"more": more}, roles="more:pups:ignore").tables["herd"]
    for header, size in {"pups (thousands)": 0.001, "male_pups": 0.5}.items():
        own = herd.drop(columns="pups").assign(**{header: herd["pups"] * size, "pup_se": 0.05 * herd["pups"] * size})
        np.testing.assert_allclose(read("FurSeal", {"herd": own}).tables["herd"]["pup_cv"], 0.05)


def test_removals_near_the_catches_may_include_them():
    catches = files("Cohort")["catches"]
    total = catches.assign(pups=1.25 * catches["pups"], one_plus=1.25 * catches["one_plus"])
    for inputs, factor in zip(answers("Cohort", {"removals": total}), (1, 1.25, 2.25), strict=True):
        np.testing.assert_allclose(inputs.tables["catch"]["pups"], factor * catches["pups"])
    for name, table in {"catches_extrapolated": total, "harvest": catches[["year", "pups"]]}.items():
        with pytest.raises(sb.InputError, match="both give catches"):
            read("Cohort", {name: table})


def test_a_low_and_a_high_count_are_not_two_surveys():
    own = files("Cohort")["pup_surveys"].drop_duplicates("year")
    both = pd.concat([own.assign(bound="low"), own.assign(bound="high", pups=2 * own["pups"])])
    sums = [each.tables["surveys"]["value"].sum() for each in answers("Cohort", {"pup_surveys": both})]
    assert sums == [factor * own["pups"].sum() for factor in (1, 2, 3)]


def test_a_unit_in_the_header_may_not_clash_with_that_in_the_row():
    with pytest.raises(sb.InputError, match="the header says kg, and the row t"):
        read("Crab", {"catch": files("Crab")["catch"].rename(columns={"catch": "catch (kg)"})})


def test_a_table_of_numbers_that_a_folder_loses_is_a_caution(tmp_path):
    for name, table in files("Crab").items():
        table.rename(columns={"year": "vuosi"} if name == "index" else {}).to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "notes.txt").write_text("Collected by the survey team, in two parts.")
    (caution,) = sb.Crab(tmp_path).inputs.cautions
    assert "index.csv has no table with a known header" in caution


def test_a_batchs_settings_may_have_worded_headers_and_long_lists():
    years = ",".join(map(str, range(1900, 2000)))
    table = pd.DataFrame({"stock": ["cod"], "Sigma Obs": [0.2], "exclude": [years]})
    assert read_stock_settings(table, sb.Production, None).by_stock == {"cod": ({"sigma_obs": 0.2}, {"exclude": years})}
