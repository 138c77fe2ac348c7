import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import stockbayes as sb
from catch_at_age.steady_stocks import inputs_of, made_up, plain_per_recruit, recent_biology
from stockbayes.catch_at_age.management.per_recruit import SteadyStock
from stockbayes.catch_at_age.management.reference_points import is_out_of_range, reference_points
from stockbayes.core.errors import InputError


def peak_of(height, most=2.0):
    return minimize_scalar(lambda f: -height(f), bounds=(0.01, most), options={"xatol": 1e-7}).x


@pytest.mark.parametrize("plus_group", [True, False])
def test_per_recruit_points_match_a_plain_loop(plus_group):
    model, draws = made_up(plus_group=plus_group, spr_target=0.35)
    biology = recent_biology(model)
    for row, selectivity in enumerate(draws["selectivity"][:3]):

        def plain(f, selectivity=selectivity):
            return plain_per_recruit(biology, selectivity, f, plus_group)

        def slope(f):
            return (plain(f + 1e-5)[0] - plain(f - 1e-5)[0]) / 2e-5

        f35, recruits = brentq(lambda f: plain(f)[1] / plain(0)[1] - 0.35, 0, 3), draws["recruits"][row].mean()
        expected = {"f_spr": f35, "fmsy": f35, "f01": brentq(lambda f: slope(f) - slope(0) / 10, 0, 3)}
        expected |= {"fmax": peak_of(lambda f: plain(f)[0]), "unfished_ssb": recruits * plain(0)[1]}
        expected |= {"msy": recruits * plain(f35)[0], "bmsy": recruits * plain(f35)[1]}
        expected["b_bmsy_final"] = draws["ssb"][row, -1] / expected["bmsy"]
        expected["f_fmsy_final"] = draws["fbar"][row, -1] / f35
        assert {name: draws[name][row] for name in expected} == pytest.approx(expected, rel=2e-4)
    assert draws["is_proxy"].all()


@pytest.mark.parametrize("form", ["beverton-holt", "ricker"])
def test_msy_is_the_peak_of_the_curves_closed_form_at_mean_recruitment(form):
    model, draws = made_up(recruitment=form)
    biology, selectivity, h, r0, mean = recent_biology(model), draws["selectivity"][0], 0.7, 25_000, math.exp(0.125)
    unfished = plain_per_recruit(recent_biology(model, 99), selectivity, 0)[1]

    def steady(f):
        caught, spawning = plain_per_recruit(biology, selectivity, f)
        spr = spawning / unfished
        if form == "ricker":
            recruits = r0 / spr * (1 + math.log(mean * spr) / (1.25 * math.log(5 * h)))
        else:
            recruits = r0 * (4 * h * mean * spr - (1 - h)) / ((5 * h - 1) * spr)
        return recruits * caught, recruits * spawning

    fmsy = peak_of(lambda f: steady(f)[0])
    found = [draws[name][0] for name in ("fmsy", "msy", "bmsy", "unfished_ssb")]
    assert found == pytest.approx([fmsy, *steady(fmsy), steady(0)[1]], rel=2e-4)
    assert not draws["is_proxy"].any()


def test_the_proxy_stands_in_only_where_a_curve_has_no_peak_and_says_so():
    # Only old fish are caught, so with recruitment that never falls, yield rises without end.
    values = {"steepness": [0.999] * 2 + [0.25] * 4, "selectivity": [0, 0, 0, 0, 0, 0, 1]}
    model, draws = made_up(recruitment="beverton-holt", values=values)
    assert draws["is_proxy"].tolist() == [1, 1, 0, 0, 0, 0]
    assert np.isnan(draws["fmax"]).all()
    assert (draws["fmsy"] == draws["f_spr"]).tolist() == [True] * 2 + [False] * 4
    described = {each.name: each.description for each in model.later_outputs(draws)}
    assert "F40% proxy in 33% of draws" in described["b_bmsy_final"]


def test_replaced_equations_move_the_points():
    class Predated(sb.CatchAtAge):
        def natural_mortality(self, m, p):
            return super().natural_mortality(m, p) + 0.1

        def expected_recruits(self, last_recruits, parents, p):
            return 100 * np.sqrt(parents)

    model, draws = made_up(Predated)
    biology, selectivity = recent_biology(model), draws["selectivity"][0]

    def catch(f):
        caught, spawning = plain_per_recruit(biology, selectivity, f, more_m=0.1)
        return caught * (100 * math.exp(0.125)) ** 2 * spawning

    fmsy = peak_of(catch)
    assert [draws["fmsy"][0], draws["msy"][0]] == pytest.approx([fmsy, catch(fmsy)], rel=2e-4)


@given(st.lists(st.floats(0.001, 2), min_size=7, max_size=7), st.floats(0.1, 10))
def test_any_selectivity_meets_the_target_and_its_scale_only_rescales_f(selectivity, scale):
    model, draws = STOCK
    both = np.array([selectivity, scale * np.array(selectivity)] * 3)
    stock = SteadyStock(model, draws | {"selectivity": both})
    f_spr = reference_points(stock)["f_spr"]
    spr = stock.spawning_per_recruit(f_spr) / stock.spawning_per_recruit(0.0)
    assert (np.isclose(spr, 0.4, rtol=1e-4) | is_out_of_range(f_spr)).all()
    if not is_out_of_range(f_spr).any():
        assert f_spr[0] == pytest.approx(scale * f_spr[1], rel=1e-4)


STOCK = made_up()


def test_recruitment_years_set_bmsy_and_survive_a_peel():
    model, draws = made_up(recruitment_years="2016-2020")
    ratio = draws["recruits"][:, -5:].mean(axis=1) / draws["recruits"].mean(axis=1)
    assert draws["bmsy"] == pytest.approx(STOCK[1]["bmsy"] * ratio)
    assert not model.replace(end_year=2017).cautions
    assert "None of the recruitment_years" in model.replace(end_year=2014).cautions[-1]


def test_a_year_with_a_survey_and_no_catch_has_no_fishing_status():
    _, draws = made_up(survey_after_catch=True)
    assert np.isnan(draws["f_fmsy"][:, -1]).all()
    assert draws["b_bmsy_final"] == pytest.approx(draws["ssb"][:, -2] / draws["bmsy"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"recruitment_years": "1950-2010"}, "reaches outside the years 2001-2020"),
        ({"recruitment_years": "recent"}, "names no years"),
        ({"blim": 900, "btrigger": 500}, "above btrigger"),
    ],
)
def test_bad_options_are_refused_before_sampling(options, cause):
    with pytest.raises(InputError, match=cause):
        sb.CatchAtAge(inputs_of(), **options)
