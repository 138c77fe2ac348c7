"""A simulated whale that was hunted down, protected, and only then counted."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.production.protection import fit_cautions

WHALE = pd.read_csv(Path(__file__).parents[1] / "cases" / "protected_whale.csv")
SLOW = {"r": "Uniform(0, 0.12)"}


def test_the_default_fit_converges_and_holds_the_truth():
    fit = sb.Production(WHALE, SLOW).fit(seed=1)
    assert fit.converged
    for name, truth in (("K", 15_000), ("depletion_final", 0.6)):
        low, high = np.quantile(fit[name], [0.025, 0.975])
        assert low < truth < high
    assert any("70 years without a survey" in caution for caution in fit.model.fit_cautions(fit))


@pytest.mark.parametrize(
    ("years", "column", "value", "walks"),
    [
        ([2010, 2011], "catch", 200, False),
        ([1921, 1925], "abundance", 5000, False),
        ([1921, 1925, 1928], "abundance", 5000, True),
        ([2000, 2005, 2010], "index", 1.0, True),
        ([2015], "catch", 300, True),
        ([1940], "catch", np.nan, True),
        ([2019, 2020], "catch", np.nan, True),
        ([1921], "catch_cv", 0.2, True),
    ],
)
def test_which_stocks_lose_the_walk(years, column, value, walks):
    data = WHALE.astype({"catch": float})
    data.loc[data["year"].isin(years), column] = value
    model = sb.Production(data)
    assert model.walks == walks
    assert any("taken as known" in note for note in model.notes) != walks


def test_a_protected_stock_cannot_give_catches_from_the_floor():
    model = sb.Production(WHALE)
    draws = model.complete(model.draw_prior(200, np.random.default_rng(0)))
    first_left = draws["stock"][:, 0] * (1 + draws["r"]) - WHALE["catch"][0]
    assert (first_left < 0).any() and model.prior_weight(draws).any()
    assert not model.prior_weight(draws)[first_left < 0].any()


def test_a_model_that_had_the_walk_keeps_it():
    walking = sb.Production(WHALE, config="always-walk")
    priors = {label: prior.text() for label, prior in walking.priors.items()}
    as_saved = sb.Production.restore(walking.inputs, priors, list(priors), vars(sb.Production(WHALE).options), None)
    assert as_saved.walks and pickle.loads(pickle.dumps(as_saved)).walks
    assert as_saved.replace(end_year=2015).walks
    assert sb.Production(WHALE, {"rho_f": 1}).walks
    assert not pickle.loads(pickle.dumps(sb.Production(WHALE))).walks


def test_a_hunt_too_short_for_the_walk_keeps_the_plain_model_of_known_catches():
    data = WHALE.assign(catch=WHALE["catch"].where(WHALE["year"] < 1922, 0))
    assert sb.Production(data).constraints == sb.Production(data, fishing="known").constraints
    assert "survival" in sb.Production(WHALE).constraints


def test_a_walk_that_follows_smooth_catches_exactly_is_cautioned():
    model = sb.Production(WHALE, {"sigma_proc": 0.02}, fishing="walk")
    assert "Set fishing=known" in fit_cautions(model, {"sigma_f": np.full(9, 0.012)})[0]
    assert not fit_cautions(model, {"sigma_f": np.full(9, 0.2)})
