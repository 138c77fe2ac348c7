"""Each family's pages and printouts have its own committee's tables, and say each thing once."""

import html
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import stockbayes as sb
from known_stocks import FAMILIES, fit_of, saved, steady_stock
from stockbayes.advice.operating import required_simulator
from stockbayes.advice.plots import plot_advised_catches
from stockbayes.crab.management import simulator as crab_simulator
from stockbayes.report import style
from stockbayes.report.numbers import percent, percent_cell
from stockbayes.squirrel.strategy import compare_strategies

OF_SEALS = re.compile(r"PBR|N70|Nmax|% of (?:the |its )?(?:historical )?maximum")
CERTAIN = re.compile(r".{0,60}(?<![\d.,+-])(?:0|100)(?:\.0)?%.{0,20}")
CRITERIA = {
    **dict.fromkeys(("ssra", "production", "catch-at-age"), "B/Bmsy < 0.3"),
    **dict.fromkeys(("cohort", "fur-seal"), "ending < 70% of maximum"),
    "crab": "B/Bmean < 0.25",
    "squirrel": "stock < 5% of its past median",
}


def flowed(result):
    return " ".join(str(result).split())


def words_of(page):
    return flowed(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)))


def risk_headings(page):
    return {html.unescape(each) for each in re.findall(r"<th[^>]*>(Risk[^<]*)</th>", page)}


@cache
def advice_of(family):
    return sb.advise(saved(family))


def herd(**options):
    """Held at 90% of a K of 1000."""
    table = pd.DataFrame({"year": range(2001, 2011), f"catch ({options.pop('unit', 't')})": 9.0, "abundance": 900.0})
    model = sb.SSRA(table, {"r": 0.1, "initial_depletion": 0.9, "sigma_obs": 0.1}, **options)
    return fit_of(model, {"K": np.linspace(1000, 1100, 40)})


@pytest.mark.parametrize("family", FAMILIES)
def test_every_printout_and_page_has_one_named_risk_and_no_certainty(family, tmp_path, monkeypatch):
    monkeypatch.setattr(style, "png_strips", lambda *_, **__: [])
    fit, rule = saved(family), "intensity" if family == "squirrel" else "no-catch"
    loop = sb.evaluate(fit, rule, years=2, replicates=4, assessment="shortcut", workers=0, progress=False)
    results = [fit, advice_of(family), fit.project(years=2), loop]
    if family == "squirrel":
        results.append(compare_strategies(fit, draws=100, years=10))
    shown = [flowed(each) for each in results] + [words_of(each._repr_html_()) for each in results[:4]]
    for each in results:
        each.write(tmp_path)
    pages = {path.stem: path.read_text(encoding="utf-8") for path in tmp_path.glob("*.html")}
    assert len(pages) == len(results)
    shown += map(words_of, pages.values())
    # The change in a constant catch, and no catch over MSY, are no probabilities.
    shown = [re.sub(r"(Change in catch|Catch / MSY) 0\.0%", "", each) for each in shown]
    assert [found for each in shown for found in CERTAIN.findall(each)] == []
    assert bool([each for each in shown if OF_SEALS.search(each)]) == (family in {"cohort", "fur-seal"})
    for name in ("report", "advice"):
        assert risk_headings(pages[name]) == {f"Risk of {CRITERIA[family]}"}
        assert ("strategy matrix" in pages[name]) == ("B/" in CRITERIA[family])
    (heading,) = risk_headings(pages["projection"])
    assert CRITERIA[family].partition("<")[2].replace("of maximum", "of its maximum") in heading


@settings(derandomize=True)
@given(st.floats(0, 1), st.integers(0, 1))
def test_a_probability_is_never_printed_as_certain(share, decimals):
    for shown in (percent(share, decimals), percent_cell(share, decimals)):
        assert not CERTAIN.search(shown)
        if shown[0].isdigit():
            assert float(shown[:-1]) == pytest.approx(100 * share, abs=0.5001 / 10**decimals)
        else:
            assert share < 0.01 if shown.startswith(("under", "<")) else share > 0.99


def test_the_other_rows_stay_in_the_files_and_come_on_request(run, tmp_path):
    steady_stock(0.6).save(tmp_path / "fit.nc")
    assert not OF_SEALS.search(run("advise", tmp_path, "--out", tmp_path)[1])
    options = pd.read_csv(tmp_path / "advice.csv")["option"].tolist()
    assert {"PBR", "end above 70% of maximum (80% sure)", "hold steady", "ices"} <= set(options)
    assert pd.read_csv(tmp_path / "levels.csv")["level"].tolist() == ["Nmax", "N70", "N50", "N30"]
    for flags in (["--all-tables"], ["--level", 0.7], ["--recovery-factor", 0.5], ["--max-growth", 0.1]):
        printed = run("advise", tmp_path, *flags)[1]
        assert all(each in printed for each in ("PBR", "N70", "risk of B/Bmsy < 0.3", "risk of ending < 70% of max"))
    everything = str(sb.advise(saved("cohort"), all_tables=True))
    assert all(each in everything for each in ("Strategy matrix", "risk of N/Nmax < 0.3", "risk of dying out"))


def test_a_catch_of_ones_own_has_the_committees_risk():
    """From 600, with a surplus of 96, a catch of 550 leaves 146: below 0.3 of a Bmsy of 500."""
    assert re.search(r"given +550\.0 .* 0\.29 .*>99%", str(sb.advise(steady_stock(0.6), catches=550)))


@pytest.mark.parametrize(
    ("options", "lead"),
    [
        ({}, "ices"),
        ({"unit": "seals"}, "wgharp"),
        ({"unit": "seals", "animal": "fish"}, "ices"),
        ({"animal": "seal"}, "wgharp"),
        ({"animal": "whale"}, "pbr"),
        ({"animal": "other"}, "ices"),
    ],
)
def test_a_production_model_advises_as_its_animals_committee_does(options, lead):
    advice = sb.advise(herd(**options))
    text = flowed(advice)
    assert advice.headline_options["option"][0] == lead
    assert (bool(OF_SEALS.search(text)), "Kobe" in text) == (lead != "ices", lead == "ices")
    assert ("The data say 'seals'" in text) == (options == {"unit": "seals"})
    assert ("PBR" in set(advice.shown_options["option"])) == (lead == "wgharp")
    ices = [each.outlook.set_index("option").loc["ices", "catch"] for each in (advice, sb.advise(herd()))]
    assert ices[0] == ices[1]


def test_the_headline_options_are_the_rules_and_the_committees_goals():
    fish = sb.advise(steady_stock(0.6), ["ices", "fmsy"], rebuild_by=2020, catches=5).headline_options
    assert fish.columns.tolist() == ["option", "catch"]
    assert fish["option"].tolist() == ["ices", "fmsy", "rebuild by 2020 (80% sure)"]
    goals = [f"end above 70% of maximum ({each}% sure)" for each in (50, 80)]
    assert advice_of("cohort").headline_options["option"].tolist() == ["wgharp", "hold steady", *goals, "PBR"]


@pytest.mark.parametrize("years", [1, 11, 25])
def test_the_matrix_has_every_year(years):
    lines = str(sb.advise(steady_stock(0.6), years=years)).splitlines()
    shown = [int(year) for line in lines if line.startswith("catch  ") for year in line.split()[1:]]
    assert shown == list(range(2012, 2012 + years))


def test_an_interim_catch_is_shown_with_its_stock_and_f_and_is_no_advice():
    """The stock is 300 and its surplus 84, so a catch of 50 leaves 334."""
    fit = steady_stock(0.3)
    advice = sb.advise(fit, ["ices", "rb"], interim_catch=[50, 60])
    expected = [[2011, 50, 300, 0.6, 50 / 300, 50 / 60], [2012, 60, 334, 0.668, 60 / 334, 60 / 66.8]]
    found = advice.interim[["year", "catch", "stock", "status", "fishing", "fishing_ratio"]]
    np.testing.assert_allclose(found, expected)
    text = flowed(advice)
    assert "from the interim catch of 2012 (60.00)" in text and "last advice" not in text
    assert "2011 stated catch 50.00 300 0.60 0.167 0.83" in text
    assert advice.terms.set_index("term").loc["A", "value"] == pytest.approx(84)
    assert "from the last advice (70.00)" in flowed(sb.advise(fit, interim_catch=50, last_advice=70))
    loop = sb.evaluate(fit, "rb", years=1, replicates=2, interim_catch=50, workers=0, progress=False)
    assert loop.paths("rb")["advice"] == pytest.approx(sb.advise(fit, "rb", interim_catch=50).outlook["catch"][0])


def test_a_seal_rules_risk_counts_the_interim_catch():
    fit = herd(animal="seal")
    row = sb.advise(fit, "constant:catch=10", interim_catch=400).shown_options.iloc[0]
    assert row["risk"] == fit.project(catch=[400, 10], years=10).risk()["risk"].iloc[-1]
    assert row["ratio"] < 0.9 < np.median(fit.project(catch=10, years=10).ratio())


def test_the_crabs_last_catch_has_one_value_though_its_advice_takes_fewer_draws(monkeypatch):
    monkeypatch.setattr(crab_simulator, "_MOST_DRAWS", 7)
    fit = sb.Fit(saved("crab").idata)
    simulator = required_simulator(fit, {})
    assert len(simulator) == 7
    assert simulator.catches.iloc[-1] == fit.project(years=1).last_catch == np.median(fit["catch[2001]"])


def test_a_crab_projection_and_its_advice_have_one_target():
    fit = saved("crab")
    for scenario in ({}, {"minimum_size": 8}):
        simulator, values = required_simulator(fit, scenario), fit.project(years=1, **scenario).values
        target = values["mature_male_biomass"][:, 0] / values["mature_over_target"][:, 0]
        assert target == pytest.approx(simulator.in_scale("target", simulator.initial))
        assert simulator.lead_rule == ("crab-tier-3" if scenario else "crab-tier-4")


def test_the_squirrel_has_one_catch_for_next_year_and_a_word_on_crowding():
    fit, advice = saved("squirrel"), advice_of("squirrel")
    rows = advice.outlook.set_index("option")
    assert f"is {rows.loc['intensity', 'catch']:.3g} (95%" in fit.model.status(fit)[-1]
    assert np.median(fit.project(years=1).values["harvest"][:, 0]) == pytest.approx(rows.loc["intensity", "catch"])
    assert rows.loc["no catch", "status_after"] < rows.loc["intensity", "status_after"]
    assert "crowding" in words_of(advice._repr_html_()).partition("Advice by rule")[0]
    assert "crowding" in str(advice) and "crowding" in str(fit.project(intensity=0))
    assert "crowding" not in str(sb.advise(steady_stock(0.6)))


def test_a_projection_is_judged_by_the_familys_limit_and_keeps_its_released_columns():
    fit = steady_stock(0.3, spread=0.3)
    projection = fit.project(catch=140, years=5)
    stock, risks = projection.values["stock"], projection.risk()
    expected = (stock < 0.3 * fit["K"][:, None] / 2).mean(axis=0)
    assert 0 < expected[-1] < 1
    assert risks["limit_risk"].tolist() == projection.criterion().risks["risk"].tolist() == expected.tolist()
    assert risks["risk"].tolist() == (stock < 0.7 * fit["stock"].max(axis=1, keepdims=True)).mean(axis=0).tolist()
    assert projection.criterion().size == pytest.approx(0.15 * np.median(fit["K"]))
    assert projection.criterion(0.7).risks["risk"].tolist() == risks["risk"].tolist()


def medians(axes):
    return {line.get_label(): line.get_ydata()[-1] for line in axes.lines if line.get_gid()}


def test_several_catches_share_a_plot():
    fit = herd()
    futures = [fit.project(catch=catch, years=4) for catch in (0, 220)]
    expected = {
        f"Catch {c} t": np.median(each.values["stock"][:, -1]) for c, each in zip((0, 220), futures, strict=True)
    }
    above, beneath = sb.plots.plot_projection(futures).axes
    assert medians(above) == pytest.approx(expected)
    assert [line.get_ydata()[-1] for line in beneath.lines] == [each.risk()["limit_risk"].iloc[-1] for each in futures]
    assert list(medians(sb.plots.plot_projection({"shut": futures[0]}).axes[0])) == ["shut"]
    axes = (figure := Figure()).subplots()
    assert all(each.plot(ax=axes) is figure for each in futures)
    assert figure.axes == [axes] and medians(axes) == pytest.approx(expected)
    assert [line.get_label() for line in axes.lines].count("Fitted") == 1
    assert len({line.get_color() for line in axes.lines if line.get_gid()}) == 2
    futures[0].plot(beside=futures[1:], ax=(pair := Figure().subplots(2)))
    assert len(pair[1].lines) == 2
    with pytest.raises(sb.InputError, match="of one fit"):
        futures[0].plot(beside=[steady_stock(0.6).project()])


def test_the_advised_catches_are_plotted_after_the_interim():
    """From 300, an interim catch of 50 leaves 334, whose surplus is 89."""
    figure = plot_advised_catches(sb.advise(steady_stock(0.3), "constant:catch=70", interim_catch=50, years=1))
    grown = 334 + 0.4 * 334 * (1 - 0.334)
    expected = {
        "Constant catch rule, catch 70: 70.00": grown - 70,
        "No catch": grown,
        "Last year's catch: 84.00": grown - 84,
    }
    assert medians(figure.axes[0]) == pytest.approx(expected)


def test_a_seals_plotted_risks_are_those_of_its_table():
    advice = sb.advise(herd(animal="seal"), interim_catch=60)
    rows = advice.shown_options.set_index("option")["risk"]
    plotted = [line.get_ydata()[-1] for line in plot_advised_catches(advice).axes[1].lines]
    assert plotted[:3] == rows[advice.headline_options["option"][:3]].tolist()
    assert max(plotted) > 0


def test_the_commands_take_a_studys_folder(run, tmp_path):
    """Most of the weight is on the stock of 600, which gives 120 at Fmsy."""
    sb.Ensemble({"low": steady_stock(0.2), "high": steady_stock(0.6)}, {"low": 1, "high": 3}).write(tmp_path)
    status, printed, _ = run("advise", tmp_path, "--rule", "fmsy")
    assert (status, "the catch of 2012 is 120.0" in flowed(printed)) == (0, True)
    assert run("project", tmp_path, "--catch", 96)[0] == 0


def test_the_command_projects_several_catches(run, tmp_path):
    herd().save(tmp_path / "fit.nc")
    status, printed, _ = run("project", "--catch", 0, "--catch", "50,20", tmp_path, "--years", 3, "--out", tmp_path)
    catches = pd.read_csv(tmp_path / "projection.csv").query("quantity == 'catch'").groupby("scenario")["median"]
    assert catches.agg(list).to_dict() == {"catch 0 t": [0, 0, 0], "catch 50, 20 t": [50, 20, 20]}
    assert (status, printed.count("By year, with")) == (0, 2)
