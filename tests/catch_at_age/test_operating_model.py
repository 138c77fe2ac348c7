from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from catch_at_age.steady_stocks import inputs_of, made_up
from stockbayes.advice.mse.futures import ReplicateBlock
from stockbayes.advice.mse.run import run_block
from stockbayes.advice.mse.settings import Management, World
from stockbayes.advice.operating import required_simulator
from stockbayes.advice.rules.catalogue import named
from stockbayes.catch_at_age.management.operating_model import biomass_indices
from stockbayes.core.errors import InputError

QUICK = {"years": 8, "replicates": 20, "workers": 0, "progress": False}


@pytest.fixture(scope="module")
def production_fit(age_fit):
    return sb.Production(sb.catch_at_age.production_data(age_fit)).refit("nuts", 1, {})


@pytest.mark.parametrize("kind", ["ssb", "biomass", "fishable"])
def test_simulated_surveys_follow_the_fits_observation_equation(kind):
    inputs = inputs_of()
    cells = inputs.tables["observations"]
    total = cells.query("fleet == 'trawl' and age == 3").assign(fleet="acoustic", age=np.nan, kind=kind, timing=0.6)
    cells = pd.concat([cells.query("fleet == 'catch' or age < 6"), total], ignore_index=True)
    model = sb.CatchAtAge(replace(inputs, tables=inputs.tables | {"observations": cells}), survey_plus_groups=["trawl"])
    rough = made_up(size=2)[1]
    states = {"log_n": np.log(rough["numbers"][:, 1:]), "log_f": np.log(rough["f"][:, 1:, :-1])}
    draws = model.complete(model.priors.draw(2, np.random.default_rng(1)) | states)
    rows = model.observations.assign(expected=model.expected(draws)[0]).query("year == 2020")
    biology, f = model.biology.mean(slice(-1, None)), draws["f"][:, -1]
    year = SimpleNamespace(numbers=draws["numbers"][:, -1], m=biology.m, biology=biology, p=None)
    found = {
        index.name: index.expected(year, f, f / draws["fbar"][:, -1:], draws["q"][0])[0]
        for index in biomass_indices(model)
    }
    trawl, acoustic = (rows.loc[rows["fleet"] == name, "expected"] for name in ("trawl", "acoustic"))
    assert found == pytest.approx({"trawl index": trawl @ biology.stock_weight[:5], "acoustic index": acoustic.item()})


def test_an_index_is_the_weighed_sum_and_drops_a_year_that_lacks_a_main_age():
    model = sb.CatchAtAge(inputs_of(), exclude=["trawl age 3:2005", "trawl:2010"])
    tables = model.inputs.tables
    rows = tables["observations"].query("fleet == 'trawl'").merge(tables["biology"], on=["year", "age"])
    plain = (rows["value"] * rows["stock_weight"]).groupby(rows["year"]).sum().drop([2005, 2010])
    assert biomass_indices(model)[0].observed.to_dict() == pytest.approx(plain.to_dict())


def test_the_index_error_is_that_of_the_simulated_survey(age_fit):
    # Independent errors of 0.3 at each age average out in proportion to the ages' shares.
    model, simulator = age_fit.model, required_simulator(age_fit, {})
    rows = model.observations.query("fleet != 'catch'")
    weighed = rows.pivot(index="year", columns="age", values="value") * model.biology.stock_weight
    true_sd = 0.3 * np.sqrt((weighed.div(weighed.sum(axis=1), axis=0) ** 2).sum(axis=1).mean())
    error = np.median(simulator.initial["index_error"])
    assert error == pytest.approx(true_sd, rel=3 / np.sqrt(2 * len(weighed)))
    assert np.median(simulator.initial["index_scale"]) == pytest.approx(1, abs=0.1)


def test_the_updated_assessment_holds_the_truth_about_as_often_as_it_says(age_fit):
    simulator, seen = required_simulator(age_fit, {}), {}
    block = ReplicateBlock(simulator, simulator, World(), Management(years=8), size=100)
    paths = run_block(block, named("ices"), lambda known, *_: seen.update(stock=known.assessment["stock"]))
    low, high = np.quantile(seen["stock"], [0.1, 0.9], axis=1)
    held = np.mean((low < paths["stock"][:, -1]) & (paths["stock"][:, -1] < high))
    assert held == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / 100))


def test_index_rules_and_trials_run_against_the_stock_at_age(age_fit):
    result = sb.evaluate(age_fit, ["rb", "rfb", "chr", "no-catch"], trials=["low-productivity"], **QUICK)
    base, poor = (result.table(trial).loc["final_status"] for trial in ("base", "low-productivity"))
    assert base.idxmax() == "no-catch"
    assert (poor < base).all()


def test_a_production_model_assesses_the_stock_at_age(age_fit, production_fit):
    own, other = (sb.evaluate(age_fit, ["fmsy", "rb"], assessed_by=each, **QUICK) for each in (None, production_fit))
    # The truth is the same, so only the rule that reads the assessment differs.
    assert np.array_equal(own.paths("rb")["stock"], other.paths("rb")["stock"])
    first_advice = sb.advise(production_fit, "fmsy", years=1).outlook["catch"][0]
    assert np.median(other.paths("fmsy")["advice"][:, 0]) == pytest.approx(first_advice, rel=0.05)
    assert not np.allclose(own.paths("fmsy")["advice"], other.paths("fmsy")["advice"], rtol=0.05)
    assert "of the production model" in " ".join(str(other).split())


def test_an_assessor_that_cannot_serve_is_refused(age_fit, production_fit):
    with pytest.raises(InputError, match="only with assessment=update"):
        sb.evaluate(age_fit, assessed_by=production_fit, assessment="shortcut")
    shorter = production_fit.model.replace(end_year=2015).refit("nuts", 1, {"draws": 100})
    with pytest.raises(InputError, match="runs to 2015"):
        sb.evaluate(age_fit, assessed_by=shorter)
