import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.compare import cross_validation
from stockbayes.compare.study_file import read_study, shipped_studies
from stockbayes.families import MODELS

STUDY = """
model = "ssra"
data = "sakhalin-crab"
sampler = { name = "sir", draws = 1000 }
evaluate = { rules = ["rb"], years = 3, replicates = 4, variants = "ensemble" }
[priors]
q = "LogNormal(-7.6, 0.7)"
[[variant]]
name = "noisy"
[[variant]]
name = "../sure"
priors = { sigma_obs = 0.3 }
[[variant]]
name = "shorter"
exclude = 2002
[[variant]]
name = "paper"
sampler = "rejection"
"""


def test_a_study_ranks_only_like_with_like_and_resumes(run, tmp_path):
    file, out = tmp_path / "study.toml", tmp_path / "out"
    file.write_text(STUDY)
    assert run("compare", file, "--out", out, "--workers", 0)[0] == 0
    ranking, advice = pd.read_csv(out / "loo.csv"), pd.read_csv(out / "advice.csv")
    assert set(ranking["variant"]) == {"noisy", "../sure"}
    assert ranking["weight"].sum() == pytest.approx(1)
    ensembles = {"ensemble of group 1", "ensemble of group 1, equal weights"}
    assert set(advice["variant"]) == {"noisy", "../sure", "shorter", "paper", *ensembles}
    assert "shorter is not ranked. No other variant scores the same" in (out / "report.html").read_text()
    assert set(pd.read_csv(out / "evaluation/performance.csv")["rule"]) == {"rb"}
    assert "Management strategy evaluation" in (out / "report.html").read_text()
    assert {path.name for path in tmp_path.iterdir()} == {"study.toml", "out"}

    file.write_text(STUDY.replace("exclude = 2002", "exclude = 2001"))
    next(out.glob("variants/paper-*/fit.nc")).write_bytes(b"cut short")
    again = sb.run_study(file, out, workers=0)
    assert (again.refitted, again.evaluation.blocks_run) == (["shorter", "paper"], 0)
    pd.testing.assert_frame_equal(pd.read_csv(out / "loo.csv"), ranking)


@pytest.mark.parametrize(
    ("max_refits", "said", "unsaid"),
    [
        (0, "max_refits is 0; raise it to", "no converged refit"),
        (20, "no converged refit without abundance:2007", "raise it"),
    ],
)
def test_an_unreliable_ranking_names_its_cause(tmp_path, monkeypatch, max_refits, said, unsaid):
    monkeypatch.setattr(cross_validation, "refit_without", lambda *_: None)
    years = np.arange(2000, 2008)
    data = pd.DataFrame({"year": years, "catch": 1.0, "abundance": [100, 105, 95, 102, 98, 101, 99, 2000]})
    variants = [{"name": f"sd {sd}", "priors": {"sigma_obs": sd, "r": 0.1}} for sd in (0.2, 0.25)]
    plan = {"model": "ssra", "data": data, "sampler": "grid", "max_refits": max_refits, "variant": variants}
    study = sb.run_study(plan, tmp_path, workers=0)
    notes = " ".join(study.notes)
    assert not study.trusted
    assert "ensemble of group 1" not in study.advice
    assert f"sd 0.2: {said}" in notes
    assert unsaid not in notes


def test_raising_max_refits_makes_only_the_further_refits(tmp_path, monkeypatch):
    made, real = [], cross_validation.refit_without
    monkeypatch.setattr(
        cross_validation, "refit_without", lambda fit, row, tuning: made.append(row) or real(fit, row, tuning)
    )
    data = pd.DataFrame(
        {"year": np.arange(2000, 2008), "catch": 1.0, "abundance": [5, 105, 95, 102, 98, 101, 99, 2000]}
    )
    variants = [{"name": f"sd {sd}", "priors": {"sigma_obs": sd, "r": 0.1}} for sd in (0.2, 0.25)]
    plan = {"model": "ssra", "data": data, "sampler": "grid", "variant": variants}
    fresh = sb.run_study(plan, tmp_path / "fresh", workers=0)
    needed = len(made)
    made.clear()
    sb.run_study(plan | {"max_refits": 1}, tmp_path / "resumed", workers=0)
    assert len(made) == 2 < needed
    resumed = sb.run_study(plan, tmp_path / "resumed", workers=0)
    assert len(made) == needed
    pd.testing.assert_frame_equal(resumed.rankings[0], fresh.rankings[0])


def test_an_ensemble_mixes_draws_by_weight():
    model = sb.SSRA("sakhalin-crab", {"q": "LogNormal(-7.6, 0.7)"})
    fits = {
        name: model.replace(priors={"r": r}).fit("sir", seed=1, draws=1000)
        for name, r in (("slow", 0.05), ("fast", 0.5))
    }
    ensemble = sb.Ensemble(fits, {"slow": 0.25, "fast": 0.75})
    risks = [each.project(catch=200).risk()["risk"].iloc[-1] for each in (*fits.values(), ensemble)]
    assert risks[2] == pytest.approx(np.average(risks[:2], weights=[1, 3]))
    assert sb.steady_catch(fits["slow"]) < sb.steady_catch(ensemble) < sb.steady_catch(fits["fast"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("exclude = 2002", "exlude = 2002", "variant 3: Unknown entry 'exlude'"),
        ("sigma_obs", "sigma", "variant '../sure': Unknown prior name"),
        ('"shorter"', '"noisy"', "no other variant has"),
        ('"rejection"', '"gibbs"', "Unknown ssra sampler"),
        ("[priors]", "[advice]\nprobability = 80\n[priors]", "probability must be below 1"),
    ],
)
def test_a_bad_study_is_refused_before_any_fit(run, tmp_path, old, new, message):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    status, _, error = run("compare", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert (status, message in error, (tmp_path / "out").exists()) == (2, True, False)


def test_the_shipped_studies_are_valid_and_cover_every_family(third_party):
    assert {job.model.name for name in shipped_studies() for job in read_study(name).jobs.values()} == set(MODELS)
