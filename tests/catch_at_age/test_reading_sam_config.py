import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catch_at_age.age_files import (
    CATCH,
    CATCH_WEIGHT,
    SURVEY,
    lowestoft,
    lowestoft_folder,
    read,
    survey_block,
    survey_file,
    values,
)
from stockbayes.catch_at_age import sharing
from stockbayes.core.errors import InputError

NONE = "-1 -1 -1 -1"
#: What SAM writes for the catch at ages 1-4, and two surveys at ages 1-3.
DEFAULTS = {
    "minAge": "1",
    "maxAge": "4",
    "maxAgePlusGroup": "1 0 0",
    "keyLogFsta": f"0 1 2 2\n{NONE}\n{NONE}",
    "corFlag": "2",
    "keyLogFpar": f"{NONE}\n0 1 1 -1\n2 3 3 -1",
    "keyQpow": f"{NONE}\n{NONE}\n{NONE}",
    "keyVarF": f"0 0 0 0\n{NONE}\n{NONE}",
    "keyVarLogN": "0 1 1 1",
    "keyVarObs": "0 0 0 0\n1 1 1 -1\n2 2 2 -1",
    "obsCorStruct": '"ID" "ID" "ID"',
    "keyCorObs": "NA NA NA\nNA NA -1\nNA NA -1",
    "stockRecruitmentModelCode": "0",
    "noScaledYears": "0",
    "keyScaledYears": "",
    "keyBiomassTreat": "-1 -1 -1",
    "obsLikelihoodFlag": '"LN" "LN" "LN"',
    "fracMixObs": "0 0 0",
    "predVarObsLink": f"{NONE}\n-1 -1 -1 NA\n-1 -1 -1 NA",
    "keyMatureMean": "NA NA NA NA",
    "logNMeanAssumption": "0 0",
    "seasonTimes": "0 1",
}


def configured(folder, second=SURVEY * 2, files=None, **changes):
    text = "# Saved\n" + "".join(f"${name}\n# What it is\n {keys}\n\n" for name, keys in (DEFAULTS | changes).items())
    surveys = survey_file(survey_block("A", SURVEY), survey_block("B", second))
    return read(lowestoft_folder(folder, cfg=text, survey=surveys, **(files or {})))


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({"fbarRange": "2 3", "corFlag": "0"}, {"fbar_ages": "2-3", "f_correlation": "none"}),
        ({"maxAgePlusGroup": "0"}, {"plus_group": False}),
        ({"maxAgePlusGroup": "1 0 1"}, {"survey_plus_groups": ("B",)}),
        ({"stockRecruitmentModelCode": "2"}, {"recruitment": "beverton-holt"}),
        ({"keyLogFsta": f"0 1 1 1\n{NONE}\n{NONE}"}, {"f_ages": ("2-4",)}),
        ({"keyVarLogN": "0 1 1 2"}, {"sigma_n_ages": ("4",)}),
        ({"keyVarObs": "0 1 1 1\n2 2 2 2\n2 2 2 2"}, {"sigma_obs_ages": ("catch:1", "A & B")}),
        (
            {"obsCorStruct": "ID AR ID", "keyCorObs": "NA NA NA\n0 1 -1\nNA NA -1"},
            {"correlated_ages": ("A:1-2", "A:2-3")},
        ),
        ({"obsCorStruct": "AR AR ID", "keyCorObs": "0 0 0\n0 0 0\nNA NA -1"}, {"correlated_ages": ("catch & A",)}),
        ({"fracMixObs": "0 0.05 0"}, {"heavy_tails": ("A:0.05",)}),
    ],
)
def test_settings_become_options(tmp_path, changes, options):
    inputs = configured(tmp_path, **changes)
    assert (inputs.options, inputs.cautions) == (options, ())


def partition(labels):
    return {frozenset(cell for cell in labels if labels[cell] == label) for label in labels.values()}


KEYS = st.lists(st.integers(0, 5), min_size=4, max_size=4)


@settings(max_examples=20)
@given(KEYS, KEYS, KEYS)
def test_the_model_shares_exactly_what_the_keys_share(tmp_path, catch, first, second):
    rows = [" ".join(map(str, keys)) for keys in (catch, first, second)]
    matrix = "\n".join(rows)
    options = configured(tmp_path, keyLogFsta=matrix, keyLogFpar=matrix, keyVarObs=matrix).options
    ages, surveys = [1, 2, 3, 4], {"A": [1, 2, 3], "B": [1, 2, 3]}
    keys = {"": catch, "catch": catch, "A": first, "B": second}
    for name, share, fleets in (
        ("f_ages", sharing.one_for_each_age, {"": ages}),
        ("q_ages", sharing.one_for_each_age, surveys),
        ("sigma_obs_ages", sharing.one_for_each_fleet, {"catch": ages, **surveys}),
    ):
        expected = {(fleet, age): keys[fleet][age - 1] for fleet, own in fleets.items() for age in own}
        assert partition(share(options.get(name, ()), fleets, ages, name)) == partition(expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"keyQpow": f"{NONE}\n0 -1 -1 -1\n{NONE}"},
        {"noScaledYears": "2", "keyScaledYears": "2002 2003"},
        {"obsCorStruct": "ID US ID"},
        {"obsLikelihoodFlag": "ALN LN LN"},
        {"fracMixF": "0.1"},
        {"stockRecruitmentModelCode": "66"},
        {"constRecBreaks": "2003", "stockRecruitmentModelCode": "3"},
        {"keyVarLogN": "0 0 0 0"},
        {"corFlag": "4"},
        {"somethingNew": "1"},
    ],
)
def test_a_setting_that_is_not_followed_is_named(tmp_path, changes):
    (caution,) = configured(tmp_path, **changes).cautions
    assert next(iter(changes)) in caution


@pytest.mark.parametrize(("code", "kinds"), [(0, {"ssb"}), (2, {"fishable"}), (5, {"biomass"}), (1, set())])
def test_a_biomass_survey_follows_what_the_config_says(tmp_path, code, kinds):
    changes = {"keyBiomassTreat": f"-1 -1 {code}", "keyLogFpar": f"{NONE}\n0 1 1 -1\n2 -1 -1 -1"}
    inputs = configured(tmp_path, SURVEY[[1]].set_axis([-1], axis=1), **changes)
    assert set(inputs.tables["observations"].query("fleet == 'B'")["kind"]) == kinds
    assert (inputs.options, len(inputs.cautions)) == ({}, 0 if kinds else 1)


def test_a_survey_age_without_a_key_is_left_out(tmp_path):
    inputs = configured(tmp_path, keyLogFpar=f"{NONE}\n-1 0 1 -1\n2 3 3 -1")
    assert list(values(inputs, "A").columns) == [2, 3]
    assert any("A at age 1" in note for note in inputs.notes)


def test_recruits_may_be_younger_than_the_catch(tmp_path):
    files = {"cn": lowestoft(CATCH[[2, 3, 4]]), "cw": lowestoft(CATCH_WEIGHT[[2, 3, 4]])}
    inputs = configured(tmp_path, files=files, keyLogFsta=f"-1 0 1 1\n{NONE}\n{NONE}")
    assert (inputs.options, inputs.cautions) == ({"min_age": 1}, ())
    assert set(inputs.tables["biology"].dropna()["age"]) == {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"keyLogFpar": f"{NONE}\n0 1 1 -1"},
            "keyLogFpar has 2 rows of 4, and needs 3 rows of 4, for the fleets catch, A",
        ),
        ({"maxAge": "9"}, "is for ages 1-9, and the catch has ages 1-4"),
        ({"keyVarLogN": "0 1"}, "keyVarLogN has 2 values, and needs 4"),
        ({"corFlag": "two"}, "corFlag has 'two'"),
    ],
)
def test_a_config_for_other_data_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        configured(tmp_path, **changes)
