"""What shared code asks of every family, tried on a small saved fit of each."""

import pickle
import re
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from known_stocks import oldest
from stockbayes.families import MODELS
from stockbayes.parallel.jobs import Job


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return oldest(request.param)


def test_a_model_travels_to_a_worker_unchanged(fit):
    sent = Job.of(fit.model, None, {}, 1)
    assert pickle.loads(pickle.dumps(sent.model)).priors.table().equals(fit.model.priors.table())
    assert Job.of(pickle.loads(pickle.dumps(sent.model)), None, {}, 1).fingerprint == sent.fingerprint


def test_leaving_out_an_observation_changes_only_its_own_term(fit):
    model = fit.model
    without = model.replace(keep_defaults=True, exclude=[model.observations["label"].iloc[-1]])
    assert dict(without.priors) == dict(model.priors)
    np.testing.assert_allclose(without.log_likelihood(fit.draws), model.log_likelihood(fit.draws)[:, :-1])


def test_peels_know_no_later_observation(fit):
    year = fit.model.final_year - 2
    peel, blind = fit.model.replace(end_year=year), fit.model.without_observations_after(year)
    assert (peel.final_year, blind.coords["year"]) == (year, fit.model.coords["year"])
    assert max(peel.observations["year"].max(), blind.observations["year"].max()) <= year


def test_the_quick_checks_and_a_projection_run_and_carry_the_warning(fit, tmp_path):
    checks = sb.check(fit, peels=0)
    assert set(checks.predictive["warning"]) == set(checks.runs["warning"]) == {fit.warning}
    assert str(fit.verdict)[:8] in (checks.write(tmp_path) / "checks.html").read_text()
    projection = fit.project(years=3)
    assert np.isfinite(projection.ratio()).all()
    assert projection.plot().get_suptitle().casefold() == fit.warning.casefold()


@pytest.mark.parametrize("name", MODELS)
def test_a_repeated_catch_is_refused_or_warned_of(name):
    """Two equal catches in a year may be its two halves."""
    model = oldest(name).model
    tables = list((sb.Crab("crab-simulated") if name == "crab" else model).files().values())
    at = next(at for at, table in enumerate(tables) if table.columns.str.contains("catch|harvest|one_plus").any())
    tables[at] = pd.concat([tables[at], tables[at].dropna(axis=1, how="all").dropna()[-1:]], ignore_index=True)
    try:
        said = " ".join(type(model)(tables, **asdict(model.options)).cautions)
    except sb.InputError as error:
        said = str(error)
    assert re.search("given more than once|given again|is already in", said)
