"""Which years, ages and values enter the model, and which parameter each takes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb
from catch_at_age.small_stock import a_draw, small_stock
from stockbayes.catch_at_age import sharing

STOCK = small_stock()


def with_cells(change):
    return replace(STOCK, tables=STOCK.tables | {"observations": change(STOCK.tables["observations"].copy())})


def test_by_default_the_two_oldest_share_and_each_fleet_has_one_error():
    coords = sb.CatchAtAge(STOCK).coords
    indices = ["ssb index", "biomass index", "fishable index", "fry"]
    assert coords["f_group"] == ["1", "2", "3", "4-5"]
    assert coords["catchability"] == ["trawl:1", "trawl:2", "trawl:3-4", *indices]
    assert coords["error"] == ["total catch", "catch", "trawl", *indices]


@given(st.lists(st.integers(0, 3), min_size=6, max_size=6))
def test_any_grouping_is_kept_and_its_labels_give_it_again(keys):
    fleets, ages = {"spring": [1, 2, 3], "autumn 2": [2, 3, 4]}, [1, 2, 3, 4]
    cells = [(fleet, age) for fleet, own in fleets.items() for age in own]
    entries = [
        " & ".join(f"{fleet}:{age}" for (fleet, age), own in zip(cells, keys, strict=True) if own == key)
        for key in set(keys)
    ]
    for grouping in (sharing.one_for_each_age, sharing.one_for_each_fleet):
        found = grouping(entries, fleets, ages, "option")
        assert all((found[cells[a]] == found[cells[b]]) == (keys[a] == keys[b]) for a in range(6) for b in range(6))
        assert grouping(list(set(found.values())), fleets, ages, "option") == found


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fbar_ages": "4-9"}, "outside the fished ages 1-5"),
        ({"fbar_ages": "4-2"}, "Write 2-4"),
        ({"fbar_ages": "old"}, "names no fished ages"),
        ({"q_ages": "trwal:2-3"}, "trawl"),
        ({"q_ages": "fry:3"}, "no data for 'fry:3'"),
        ({"f_ages": "2-3,3-4"}, "age 3 is in both"),
        ({"sigma_f_ages": "5"}, "parts the ages 4-5"),
        ({"correlated_ages": "fry"}, "no two neighbouring ages"),
        ({"heavy_tails": "catch"}, "needs a share"),
        ({"index_kinds": "ssb index:numbers"}, "fishable"),
        ({"max_age": 9}, "oldest age in the catch is 5"),
        ({"min_age": 0}, "begin at age 1"),
        ({"min_age": 4}, "at least 3 ages"),
        ({"end_year": 2014}, "At least 4 years"),
        ({"start_year": 1990}, "catches run from 2013 to 2019"),
        ({"selectivity_blocks": 2016}, "needs fishing=separable"),
        ({"config": "separable", "selectivity_blocks": 216}, "outside the data's years"),
        ({"exclude": "2013-2020"}, "no observation"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.CatchAtAge(STOCK, **options)


def test_a_survey_after_the_last_catch_adds_a_year_but_no_later_data_reach_a_peel():
    model = sb.CatchAtAge(STOCK)
    assert (model.final_year, model.years[-1]) == (2019, 2020)
    np.testing.assert_array_equal(model.biology.m[-1], model.biology.m[-2])
    peel = model.replace(end_year=2017)
    assert peel.years[-1] == peel.observations["year"].max() == 2017
    assert peel.stock.fbar_ages == model.stock.fbar_ages


def test_a_peel_may_lose_a_whole_survey_that_the_options_name():
    model = sb.CatchAtAge(with_cells(lambda cells: cells.query("fleet != 'trawl' or year > 2017")), q_ages="trawl:2-4")
    assert not any("trawl" in label for label in model.replace(end_year=2016).priors)


def test_a_younger_plus_group_adds_the_fish_and_keeps_their_weight():
    whole, pooled = (sb.CatchAtAge(STOCK, max_age=age) for age in (5, 3))
    caught = [each.stock.catch_at_age for each in (whole, pooled)]
    np.testing.assert_allclose(caught[1][3], caught[0][[3, 4, 5]].sum(axis=1, min_count=1))
    tonnes = [(own * each.biology.catch_weight).sum(axis=1) for own, each in zip(caught, (whole, pooled), strict=True)]
    np.testing.assert_allclose(*tonnes)


def test_a_total_catch_counts_only_in_a_year_with_no_ages():
    def with_totals(cells):
        cells.loc[len(cells)] = ["catch", 2016, np.nan, "total_catch", 8000.0, np.nan, "made up"]
        return cells

    rows = sb.CatchAtAge(with_cells(with_totals)).observations.query("series == 'total catch'")
    assert rows["year"].tolist() == [2015]


def test_an_age_that_is_never_caught_has_no_fishing():
    model = sb.CatchAtAge(with_cells(lambda c: c.assign(value=c["value"] * ((c.fleet != "catch") | (c.age != 1)))))
    f = model.complete(a_draw(model))["f"][0]
    assert (f[:, 0] == 0).all() and (f[:, 1:] > 0).all()


def test_a_zero_is_missing_under_lognormal_errors_and_a_proportion_otherwise():
    assert "2 of the 77 values are zero" in " ".join(sb.CatchAtAge(STOCK).notes)
    assert (sb.CatchAtAge(STOCK, config="separable").cells["value"] == 0).sum() == 2


@pytest.mark.parametrize("config", [None, "separable"])
def test_exclude_takes_a_fleet_or_one_series_and_changes_no_parameter(config):
    model = sb.CatchAtAge(STOCK, config=config)
    fewer = model.replace(exclude="trawl:2018-2020,fry age 1:2016")
    lost = model.observations[~model.observations["label"].isin(fewer.observations["label"])]
    assert set(zip(lost["fleet"], lost["year"], strict=True)) == {
        *(("trawl", year) for year in (2018, 2019, 2020)),
        ("fry", 2016),
    }
    assert fewer.observations.query("fleet == 'trawl'")["year"].max() == 2017
    assert dict(fewer.priors) == dict(model.priors) and fewer.coords == model.coords
    assert model.without_observations_after(2017).observations["year"].max() == 2017


def test_no_survey_and_a_year_with_no_catch_are_cautions():
    model = sb.CatchAtAge(with_cells(lambda cells: cells.query("fleet == 'catch' and year != 2015")))
    assert "There is no survey" in model.cautions[0] and "catch of 2015 is missing" in model.cautions[1]


@pytest.mark.parametrize("config", [None, "separable"])
def test_simulated_data_have_the_design_and_follow_their_truth(config):
    exact = {"sigma_obs": 1e-4, "sigma_f": 0.1, "f_start": 0.3, "n_start": 5000.0, "q": 0.01}
    options = {"errors": "multinomial", "sample_size": 10**8} if config else {}
    model = sb.CatchAtAge(STOCK, exact, config=config, fbar_ages="3-4", **options)
    inputs, truth = model.simulate(np.random.default_rng(1))
    again = model.replace(inputs, keep_defaults=True)
    assert inputs.simulated and again.observations["label"].tolist() == model.observations["label"].tolist()
    np.testing.assert_allclose(again.observations["value"], model.expected(truth)[0], rtol=1e-3)
    tonnes = (again.stock.catch_at_age * again.biology.catch_weight).sum(axis=1).loc[[2013, 2019]]
    np.testing.assert_allclose(tonnes, truth["catch"][0, [0, -2]], rtol=1e-3)
    if config:
        caught = again.stock.catch_at_age.loc[2013]
        np.testing.assert_allclose(
            caught / caught.sum(), again.evaluation.named(["age_shares"], truth)["age_shares"][0, 0], atol=3e-4
        )
