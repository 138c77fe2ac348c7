import numpy as np
import pandas as pd
import pytest

import stockbayes as sb


@pytest.fixture(scope="module")
def fit():
    return sb.SSRA("sakhalin-crab").fit("sir", seed=1, draws=1000)


def carried_forward(fit, catches):
    """The stock of each draw after the catches, by a plain loop."""
    ends = []
    for r, capacity, stock in zip(fit["r"], fit["K"], fit["stock[2003]"], strict=True):
        for catch in catches:
            available = stock + r * stock * (1 - stock / capacity)
            stock = available - min(catch, 0.8 * available)
        ends.append(stock)
    return np.array(ends)


def test_a_schedule_matches_a_plain_loop(fit):
    projection = fit.project(catch=[900, 0, 400], years=5)
    ends = carried_forward(fit, [900, 0, 400, 400, 400])
    assert projection.years == list(range(2003, 2009))
    np.testing.assert_allclose(projection.values["stock"][:, -1], ends, atol=1e-6)
    np.testing.assert_allclose(projection.ratio(), ends / fit["stock[2003]"], atol=1e-9)
    end = projection.risk(below=1000).iloc[-1]
    assert (end["risk"], end["extinction_risk"]) == (np.mean(ends < 1000), np.mean(ends <= fit["K"] / 1000))
    assert 0 < end["extinction_risk"] < end["shortfall_risk"] < end["risk"] <= end["cumulative_risk"]
    assert projection.risk(0.5)["risk"].iloc[-1] == np.mean(ends < 0.5 * fit["K"])


def test_what_cannot_be_taken_is_reported(fit):
    projection = fit.project(catch=700, years=4)
    catch, shortfall = (projection.values[name][:, :-1] for name in ("catch", "shortfall"))
    np.testing.assert_allclose(catch + shortfall, 700, rtol=1e-4)
    assert projection.risk()["shortfall_risk"].iloc[-1] == np.mean((catch < 699.9).any(axis=1)) > 0
    assert "cannot be taken in full" in " ".join(repr(projection).split())
    assert "cannot be taken" not in repr(fit.project(catch=0))
    options = sb.catch_options(fit, catches=[700], years=4).set_index("option")["shortfall_risk"]
    assert (options["no catch"], options["given"]) == (0, projection.risk()["shortfall_risk"].iloc[-1])


def test_fishing_at_a_constant_rate_reaches_its_equilibrium(fit):
    ends = fit.project(harvest_rate=0.02, years=500).values["stock"][:, -1]
    settled = (fit["r"] > 0.06) & (fit["r"] < 1.5)
    np.testing.assert_allclose(ends[settled], (fit["K"] * (1 - 0.02 / fit["r"]))[settled], rtol=1e-5)


def test_the_steady_catch_is_the_median_surplus(fit):
    stock = fit["stock[2003]"]
    surplus = np.sort(fit["r"] * stock * (1 - stock / fit["K"]))
    assert surplus[497] <= sb.steady_catch(fit) <= surplus[502]


def test_the_level_catch_is_the_largest_that_meets_its_probability(fit):
    catch = sb.catch_for_level(fit, level=0.5, probability=0.75)
    chances = [np.mean(carried_forward(fit, [each] * 10) >= 0.5 * fit["K"]) for each in (catch, 1.001 * catch)]
    assert chances[0] >= 0.75 > chances[1]


def test_a_goal_out_of_reach_has_no_catch(fit):
    assert sb.catch_for_level(fit, level=0.9, probability=0.95) is None
    row = (
        sb.catch_options(fit, level=0.9, probability=0.95)
        .set_index("option")
        .loc["end above 90% of maximum (95% sure)"]
    )
    assert pd.isna(row["catch"])
    assert "out of reach" in row["note"]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"catch": -1}, "at least 0"),
        ({"catch": float("nan")}, "finite"),
        ({"catch": [1, 2, 3], "years": 2}, "3 values for 2 years"),
        ({"catch": 1, "harvest_rate": 0.1}, "not both"),
        ({"quota": 1}, "Unknown projection setting"),
    ],
)
def test_bad_scenarios(fit, scenario, message):
    with pytest.raises(sb.InputError, match=message):
        fit.project(**scenario)
