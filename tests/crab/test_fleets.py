"""Male-only stocks, discards, bycatch, blocks of years and the starts, against a plain loop."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import stockbayes as sb
from checks import assert_gradient, density_of
from stockbayes.crab.management.equilibrium import equilibrium_values, steady_states
from stockbayes.crab.simulation import size_samples
from stockbayes.samplers.starts import find_start

SCRIPTS = Path(__file__).parents[2] / "scripts/validation"
YEARS, LOWER = np.arange(2000, 2008), np.arange(90, 150, 10)
SIZE, TONNES = LOWER + 5, np.linspace(0.7, 2.2, 6) / 1000
GROWTH = 0.4 * np.eye(6) + 0.6 * np.eye(6, k=-1) + 0.6 * np.diag(np.arange(6) == 5)
EFFORT, BYCATCH = np.array([2, 3, 1, 0.5, 4, 2, 2, 3]), np.array([30, 0, 80, 40, 20, 10, 50, 60.0])
BINS = pd.DataFrame({"size_lower (mm)": LOWER, "size_upper (mm)": LOWER + 10})
BIOLOGY = [
    BINS.assign(**{"weight (t)": TONNES}, maturity=1.0 * (LOWER >= 110), moult=1, mortality=0.2),
    pd.DataFrame(
        [(LOWER[a], LOWER[b], GROWTH[b, a]) for b, a in np.argwhere(GROWTH)],
        columns=["from_size", "to_size", "probability"],
    ),
]
CATCHES = pd.concat(
    [
        pd.DataFrame({"year": YEARS, "fleet": "Pot", "type": "retained", "catch (t)": 500.0}),
        pd.DataFrame({"year": YEARS, "fleet": "Pot", "type": "discard", "catch (t)": 100.0, "discard_mortality": 0.3}),
        pd.DataFrame(
            {"year": YEARS, "fleet": "Trawl", "type": "discard", "catch (t)": BYCATCH, "discard_mortality": 0.8}
        ),
    ],
    ignore_index=True,
)
SURVEY = pd.DataFrame({"year": YEARS, "fleet": "NMFS", "sex": "male", "biomass": 5000.0, "cv": 0.2})
SIZES = BINS.assign(year=2003, fleet="NMFS", sex="male", count=[10, 40, 80, 40, 20, 10])
OPTIONS = {
    **{"legal_size": 120, "recruitment": "direct", "recruit_classes": 1, "burn_in": 0},
    **{"fishery_selectivity": "logistic", "retention": "logistic"},
    "selectivity_blocks": ["2002-2003", "retention:2000-2002", "nmfs:2005-2007", "Trawl:2006-2007"],
    "catchability_blocks": ["fishery:2006-2007", "NMFS:2000-2001"],
}
TRUTH = {
    **{"b0": 4000, "q": 0.2, "q_survey": 0.9, "sigma_r": 0, "sigma_m": 0, "fishing_period": 0.5, "survey_time": 0},
    **{"fishery_size": 115, "fishery_slope": 0.1, "retention_size": 122, "retention_slope": 0.3},
    **{"survey_size": 100, "survey_slope": 0.08, "bycatch_size": 105, "bycatch_slope": 0.05},
    **{"size_factor": 1.1, "slope_factor": 1.5, "q_factor": 1.4},
    **{f"effort[{year}]": effort for year, effort in zip(YEARS, EFFORT, strict=True)},
}


def stock(*more, priors=None, **options):
    return sb.Crab([*BIOLOGY, CATCHES, SURVEY, *more], TRUTH | (priors or {}), **OPTIONS | options)


def one_draw(model):
    return model.complete(model.draw_prior(1, np.random.default_rng(1)))


def plain_loop(future=()):
    """By year: landings, discards, the survey's index, the bycatch's rate and mature biomass. Then the unfished."""

    def curve(size, slope, in_block):
        return expit(slope * (1.5 if in_block else 1) * (SIZE - size * (1.1 if in_block else 1)))

    numbers = np.linalg.solve(np.eye(6) - GROWTH * np.exp(-0.2), np.eye(6)[0])
    recruits = 4000 / (numbers * TONNES)[3:].sum()
    numbers, rows = numbers * recruits, []
    unfished = (numbers * TONNES)[2:].sum()
    for at, effort in enumerate([*EFFORT, *future]):
        year = min(2000 + at, 2007)
        f = 0.2 * effort * (1.4 if year >= 2006 else 1) * curve(115, 0.1, year in (2002, 2003))
        kept = curve(122, 0.3, year <= 2002)
        deadly = f * (kept + 0.3 * (1 - kept))
        handled = f * numbers * TONNES * (1 - np.exp(-0.5 * (0.2 + deadly))) / (0.2 + deadly)
        index = 0.9 * (1.4 if year <= 2001 else 1) * (numbers * TONNES * curve(100, 0.08, year >= 2005)).sum()
        left, gear = numbers * np.exp(-0.2 - 0.5 * deadly), curve(105, 0.05, year >= 2006)
        rate = BYCATCH[at] / (left * gear * TONNES).sum() if at < 8 else np.mean([row[3] for row in rows[3:8]])
        rows.append([handled @ kept, handled @ (1 - kept), index, rate, (numbers * TONNES)[2:].sum()])
        numbers = GROWTH @ (left * (1 - 0.8 * rate * gear)) + recruits * np.eye(6)[0]
    return *np.array(rows).T, unfished


def test_a_history_with_every_fleet_and_block_matches_a_plain_loop():
    model = stock()
    draws, (landed, discards, index, rate, mature, _) = one_draw(model), plain_loop()
    expected = pd.Series(model.expected(draws)[0]).groupby(model.observations["series"]).agg(list)
    assert np.array([*expected[["catch", "discards", "NMFS_male_index"]]]) == pytest.approx(
        np.array([landed, discards, index])
    )
    assert draws["bycatch_rate"][0, :, 0] == pytest.approx(rate)
    assert draws["bycatch_deaths"][0] == pytest.approx(0.8 * BYCATCH)
    assert draws["spawning_biomass"][0] == pytest.approx(mature)
    assert not draws["numbers"][0, :, 1].any()


def test_the_future_and_the_equilibrium_keep_the_last_gear_and_the_recent_bycatch():
    model = stock()
    draws, (landed, discards, _, _, mature, unfished) = one_draw(model), plain_loop([2.5] * 200)
    future = model.project(draws, model.Scenario(effort=(2.5,), years=4), np.random.default_rng(0)).values
    assert future["catch"][0, :4] == pytest.approx(landed[8:12])
    assert future["discards"][0, :4] == pytest.approx(discards[8:12])
    curves = equilibrium_values(model.rates(draws), 1, np.array([0, 0.2 * 0.5 * 1.4 * 2.5]))
    assert [curves[name][0, 1] for name in ("effort", "catch", "spr")] == pytest.approx(
        [2.5, landed[-1], mature[-1] / unfished]
    )
    assert curves["spr"][0, 0] < 1


def test_the_gradient_with_every_fleet_and_block_free():
    total = SIZES.assign(fleet="Pot", type="total")
    females = [total.assign(sex="female"), SIZES.assign(fleet="Trawl", sex="female")]
    model = sb.Crab([*BIOLOGY, CATCHES, SURVEY, SIZES, total, *females], **OPTIONS | {"start": "free"})
    assert {"female_contact", "female_fishery_size", "sigma_m"} <= {each.label for each in model.priors.free}
    density = density_of(model)
    assert density.coordinates.names[-1] == "effort from the catch"
    assert_gradient(density, find_start(model, density, np.random.default_rng(1)))


def test_a_free_start_departs_from_equilibrium_by_its_deviations():
    model = stock(start="free", burn_in=10, priors={"sigma_start": 0.5})
    draws = model.complete(model.draw_prior(4000, np.random.default_rng(1)))
    assert model.coords["cohort_year"] == YEARS.tolist()
    # The second class comes from the first two, whose departures nearly agree.
    assert np.log(draws["numbers"][:, 0, 0, 1]).std() == pytest.approx(0.49, abs=4 * 0.5 / 8000**0.5)
    still = model.complete({name: 0 * v if name == "start_deviation" else v for name, v in one_draw(model).items()})
    assert still["mature_male_biomass"][0] == pytest.approx(plain_loop()[4])


def test_the_papers_start_has_the_mean_sizes_seen():
    model = stock(SIZES, start="composition")
    first, steady = (one_draw(each)["numbers"][0, 0, 0] for each in (model, model.replace(start="unfished")))
    seen = steady * expit(0.08 * (SIZE - 100))
    before = steady * (SIZES["count"] / 200 + 1e-3) / (seen / seen.sum() + 1e-3)
    assert first[1:] == pytest.approx((GROWTH @ before.to_numpy() * np.exp(-0.2))[1:])


def test_a_recruitment_period_scales_b35_by_its_mean():
    fit = stock(priors={"sigma_r": 0.5}).refit(
        "adaptive-sir", 1, {"draws": 20, "proposals": 100, "max_rounds": 1, "max_proposals": 100}
    )
    whole, recent = (steady_states(fit, None, 20, years).reference_draws() for years in (None, "2004-2007"))
    assert whole["b35"] == pytest.approx(0.35 * plain_loop()[-1])
    assert recent["b35"] / whole["b35"] == pytest.approx(fit["recruitment_factor"][:, 4:].mean(axis=1))
    assert recent["f35"] == pytest.approx(whole["f35"])
    with pytest.raises(sb.InputError, match="outside the years"):
        sb.crab.yield_curve(fit, recruitment_years="1980-1990")


@settings(max_examples=8)
@given(st.permutations(range(len(CATCHES))))
def test_long_wide_and_written_catches_read_alike(order):
    wide = pd.DataFrame({"year": YEARS, "catch (t)": 500.0, "discards": 100.0, "bycatch": BYCATCH})
    long = sb.Crab([*BIOLOGY, CATCHES.iloc[list(order)], SURVEY], **OPTIONS)
    written = sb.Crab(list(long.files().values()), **OPTIONS)
    plain = sb.Crab([*BIOLOGY, wide, SURVEY], legal_size=120, recruitment="direct", burn_in=0)
    for other in (written, plain):
        pd.testing.assert_frame_equal(*(each.observations[["label", "value"]] for each in (long, other)))
        assert other.stock.bycatch.amounts[:, 0] == pytest.approx(BYCATCH)
    assert written.priors["bycatch_mortality"].median == 0.8
    assert sum("is assumed" in caution for caution in plain.cautions) == 2


def test_simulated_sizes_of_the_total_catch_are_those_that_the_gear_brings_up():
    model = stock(SIZES.assign(fleet="Pot", type="total", year=2000))
    draws = one_draw(model)
    ((shares, _),) = size_samples(model, draws, np.random.default_rng(0)).values()
    f, kept = 0.4 * expit(0.1 * (SIZE - 115)), expit(0.45 * (SIZE - 122 * 1.1))
    total = 0.2 + f * (kept + 0.3 * (1 - kept))
    handled = f * draws["numbers"][0, 0, 0] * (1 - np.exp(-0.5 * total)) / total
    assert shares[0] == pytest.approx(handled / handled.sum(), abs=1e-3)


@pytest.mark.parametrize(
    ("tables", "options", "sexes"),
    [
        ([SURVEY], {}, "male"),
        ([SURVEY.drop(columns="sex"), SIZES], {}, "male"),
        ([SURVEY], {"config": "first-release"}, "pooled"),
        ([SURVEY.drop(columns="sex")], {}, "pooled"),
        ([SURVEY, SURVEY.assign(sex="female")], {}, "pooled"),
        ([SIZES, SIZES.assign(sex="female")], {}, "separate"),
    ],
)
def test_females_that_nobody_saw_are_not_counted_in_silence(tables, options, sexes):
    model = sb.Crab(tables, legal_size=120, **options)
    assert model.stock.sexes == sexes
    has_females = any("female" in set(table.get("sex", ())) for table in tables)
    assert any("No female" in caution for caution in model.cautions) == (sexes != "male" and not has_females)


@pytest.mark.parametrize(
    ("catches", "options", "message"),
    [
        (CATCHES.assign(type="retained"), {}, "more than one fleet"),
        (pd.concat([CATCHES, CATCHES[-1:]]), {}, "bycatch for 2007 is already in"),
        (CATCHES.assign(discard_mortality=CATCHES.index / 100), {}, "differs within one fleet"),
        (CATCHES, {"selectivity_blocks": "NMF:2001"}, "nmf.*NMFS"),
        (CATCHES, {"catchability_blocks": "2001-2003,2003-2005"}, "overlaps"),
        (CATCHES, {"retention": "knife-edge"}, "needs retention=logistic"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_fleets_and_blocks_are_refused_with_their_cause(catches, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Crab([*BIOLOGY, catches, SURVEY], **OPTIONS | options)


def test_a_survey_is_followed_and_not_silenced():
    script = runpy.run_path(str(SCRIPTS / "crab_conflict.py"))
    inputs, known, true = script["simulated"](1)
    old, new = (
        sb.Crab(inputs, known, config=config, **script["OPTIONS"]).refit(
            None, 1, {"draws": 100, "chains": 2, "cores": 1, "max_attempts": 1}
        )
        for config in ("first-release", None)
    )
    assert np.median(old["sigma_obs"]) > 0.5 > 2 * np.median(new["sigma_obs"])
    assert old.support == "unsupported"
    assert "lies above the last" in " ".join(old.support_reasons)
    assert np.quantile(new["legal_biomass_final"], 0.005) < true < np.quantile(old["legal_biomass_final"], 0.005)
    assert "lies above" not in " ".join(new.support_reasons)
    # Mortality that has drifted up comes down only slowly.
    assert np.median(new["mortality_factor"][:, -1] / new["mortality_factor"][:, 5]) > 1.5


def test_bristol_bay_reads_with_all_its_fleets(third_party):
    tables = runpy.run_path(str(SCRIPTS / "crab_bristol_bay.py"))["tables"](third_party / "crab")
    model = sb.Crab(tables, config=SCRIPTS / "crab_bristol_bay.toml")
    assert [prior.median for prior in model.priors.of("bycatch_mortality")] == [0.25, 0.5, 0.8]
    assert {"catch", "male_total_catch", "fishery total_male_sizes", "fishery_male_sizes"} < set(
        model.observations["series"]
    )
    assert model.coords["survey"] == ["BSFRF", "NMFS_Trawl"]
