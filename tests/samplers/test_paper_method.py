"""Each paper's own method gives a result on the model that ``paper_method`` makes for it."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w

import stockbayes as sb
from stockbayes.core.definition import Definition


def changed_for_paper(model):
    method = model.paper_method()
    changes = {"priors": dict(method.priors), "options": dict(method.options), "settings": dict(method.settings)}
    assert tomllib.loads(tomli_w.dumps(changes)) == changes
    assert not re.search(r"_|--|=", method.explanation)
    return method, model.replace(priors=method.priors, **method.options)


@pytest.mark.parametrize(
    ("family", "example", "settings"),
    [
        (sb.SSRA, "sakhalin-crab", {"draws": 400}),
        (sb.Cohort, "seals-simulated", {}),
        (sb.Crab, "crab-simulated", {}),
        (sb.Squirrel, "amur-squirrel-simulated", {"draws": 20, "starts": 10}),
    ],
)
def test_the_papers_method_finishes(family, example, settings):
    method, model = changed_for_paper(family(example))
    assert model.draws_alone(method.sampler, 7, {**method.settings, **settings}).verdict.trusted


def test_a_short_survey_is_left_whole_and_a_long_one_is_thinned_evenly():
    assert not sb.SSRA("sakhalin-crab").paper_method().options
    whole = sb.SSRA("stock-simulated", exclude="index:2024")
    method, thinned = changed_for_paper(whole)
    # NUTS finds the same error from the fitted stock, by another road.
    low, high = np.quantile(whole.draws_alone("nuts", 1, {}).draws["sigma_obs"], [0.005, 0.995])
    assert low < method.priors["sigma_obs"] < high
    assert thinned.draws_alone(method.sampler, 7, {**method.settings, "draws": 400}).verdict.trusted
    years, kept = whole.observations["year"].to_numpy(), thinned.observations["year"].to_numpy()
    assert 5 <= len(kept) < len(years)
    assert (kept[0], kept[-1]) == (years[0], 2023)
    assert np.ptp(np.diff(kept)) <= 1


def test_surveys_that_no_thinning_can_save_are_refused():
    table = pd.DataFrame({"year": range(2001, 2007), "catch": 50})
    for number in range(6):
        table[f"index_{number}"] = np.random.default_rng(number).lognormal(2, 0.3, len(table))
    with pytest.raises(sb.InputError, match="cannot work here"):
        sb.SSRA(table, {"sigma_obs": 0.05}).paper_method()


def test_the_seals_mortalities_come_from_the_runs_own_priors():
    method, model = changed_for_paper(
        sb.Cohort("seals-simulated", {"m": "Uniform(0.06, 0.1)", "m0": 0.3}, random_pregnancy=True)
    )
    assert method.priors == {"m": 0.08}
    assert [each.label for each in model.priors.free] == ["n_start"]
    with pytest.raises(sb.InputError, match="which you have fixed"):
        sb.Cohort("seals-simulated", {"n_start": 4e5}).paper_method()


def test_a_family_that_only_names_its_sampler_is_not_changed():
    class Named(sb.SSRA):
        paper_sampler = "sir"
        paper_method = Definition.paper_method

    method = Named("stock-simulated").paper_method()
    assert (method.sampler, method.priors, method.options) == ("sir", {}, {})
    assert sb.Production("stock-simulated").paper_method() is None
