"""Cases that users of JABBA and SPiCT have reported, on made-up data and with samplers that compile nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb

YEARS = np.arange(2000, 2020)


def schaefer(catches, r=0.3, k=1000.0):
    stock = [k]
    for catch in catches:
        stock.append(stock[-1] + r * stock[-1] * (1 - stock[-1] / k) - catch)
    return np.array(stock)


def stock_table(catch):
    return pd.DataFrame({"year": YEARS, "catch": catch, "abundance": schaefer(np.full(20, catch))[:-1]})


def test_a_projection_cannot_be_asked_of_the_model():
    with pytest.raises(sb.InputError, match="Unknown option 'catch'"):
        sb.Production(stock_table(50), catch=[40, 30])


def test_a_survey_a_year_past_the_catches_informs_the_first_projected_year():
    tables = [
        stock_table(50)[["year", "catch"]],
        pd.DataFrame({"year": [2020], "abundance": [schaefer([50] * 20)[-1]]}),
    ]
    fit = sb.SSRA(tables, {"r": 0.3, "sigma_obs": 0.01}).fit("grid", seed=1)
    projection = fit.project(catch=70, years=2)
    assert projection.years == [2020, 2021, 2022]
    np.testing.assert_allclose(
        np.median(projection.values["stock"], axis=0), schaefer([50] * 20 + [70] * 2)[20:], rtol=0.002
    )


def test_catches_before_the_first_survey_count_or_give_way_to_a_prior_on_depletion():
    table = stock_table(70).assign(abundance=lambda rows: rows["abundance"].where(rows["year"] >= 2010))
    truth, priors = schaefer([70] * 20), {"r": 0.3, "sigma_obs": 0.01}
    whole = sb.SSRA(table, priors).fit("grid", seed=1)
    cut = sb.SSRA(table, priors, start_year=2010)
    told = cut.replace(priors={"initial_depletion": truth[10] / 1000}).fit("grid", seed=1)
    assert [np.median(fit["K"]) for fit in (whole, told)] == pytest.approx([1000, 1000], rel=0.002)
    assert "start=fished" in " ".join(cut.cautions)


def test_advice_for_a_depleted_stock_keeps_under_fmsy():
    fit = sb.SSRA(stock_table(100), {"r": 0.3, "sigma_obs": 0.01}).fit("grid", seed=1)
    assert fit["b_bmsy_final"].max() < 0.7
    rebuilding = fit.project(catch=sb.catch_for_level(fit, level=0.5, probability=0.8, years=10), years=10)
    assert np.quantile(rebuilding.values["b_bmsy"][:, -1], 0.2) == pytest.approx(1, abs=0.002)
    assert np.median(rebuilding.values["f_fmsy"][:, -2]) < 1


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_catch_axis_follows_the_catches_in_any_unit(unit):
    table = stock_table(70) * [1, unit, unit]
    fit = sb.SSRA(table, {"r": 0.3, "sigma_obs": 0.01}).fit("grid", seed=1)
    assert 75 * unit < sb.production.plot_catch(fit).axes[0].get_ylim()[1] < 90 * unit


def test_trace_plots_show_each_chain_in_its_own_order():
    fit = sb.load(Path(__file__).parents[1] / "saved/format-1-ssra.nc")
    lines = sb.plots.plot_chains(fit).axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], fit.idata["posterior"]["r"])


def test_annual_catches_mixed_with_quarterly_ones_are_added_up():
    quarters = pd.DataFrame({"year": 2020, "quarter": [1, 2, 3, 4], "catch": [10, 15, 15, 10]})
    model = sb.Production(pd.concat([stock_table(50), quarters]))
    assert model.catch.tolist() == [50] * 21 and not model.cautions


def test_a_peel_drops_later_effort():
    table = sb.Squirrel("amur-squirrel-simulated").files()["seasons"].assign(effort=np.arange(1.0, 26))
    peel = sb.Squirrel(table).replace(end_year=1980)
    assert peel.priors.table().equals(sb.Squirrel(table[:20]).priors.table())
    assert peel.seasons.typical_effort == pytest.approx(10.5, rel=0.01)
