import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.families import MODELS, model_class
from stockbayes.report.numbers import estimate

QUICK = ("--sampler", "sir", "--set", "draws=500", "--seed", 1)


def test_the_default_demo_is_short_and_its_intervals_hold_the_truth(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output, progress = run("demo")
    assert status == 0
    assert len((output + progress).splitlines()) <= 40
    assert not re.search("unsupported|not converged|weak|differs", output, re.IGNORECASE)
    parts = ("Simulated data", "NUTS. Converged", "SIR. Converged", "Supported", "Truth", "agrees", "catch of 2026")
    assert [output.index(part) for part in parts] == sorted(output.index(part) for part in parts)
    rows = re.findall(r"  ([\d.,]+) +[\d.,]+ \((\S+) to (\S+)\) +[\d.,]+ \((\S+) to (\S+)\)", output)
    truth, *ends = np.char.replace(rows, ",", "").astype(float).T
    assert truth[3:].tolist() == [0.35 * 10_000 / 4, 0.35, 10_000]
    assert (np.array(ends[::2]) < truth).all() and (truth < np.array(ends[1::2])).all()
    assert "simulated" in (tmp_path / output.split()[-1]).read_text(encoding="utf-8")


def test_fit_prints_the_verdicts_and_status_first_and_its_tables_only_when_asked(run, tmp_path):
    command = ("fit", "ssra", "sakhalin-crab", *QUICK, "--no-report", "--overwrite", "--out", tmp_path)
    brief, verbose = run(*command)[1], run(*command, "--verbose")[1]
    fit = sb.load(tmp_path)
    msy = f"(unsupported) Maximum sustainable yield: {estimate(fit['msy'], fit.quantities['msy'].unit)}"
    for output, last in ((brief, msy), (verbose, "\nPriors\n")):
        order = [output.index(part) for part in ("Converged", "UNSUPPORTED", "(unsupported) B/Bmsy was", last)]
        assert order == sorted(order)
        assert output.splitlines()[2].startswith("Converged")
        assert all(each in " ".join(output.split()) for each in (*fit.cautions, *fit.model.notes))
    assert [("q975" in each, "LogNormal" in each) for each in (brief, verbose)] == [(False, False), (True, True)]


def test_the_crab_demo_runs_a_whole_assessment_and_never_overwrites(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STOCKBAYES_DATA", raising=False)
    (tmp_path / "stockbayes-demo/sakhalin-crab").mkdir(parents=True)
    status, output, _ = run("demo", "sakhalin-crab")
    assert status == 0
    for expected in (
        "Converged",
        "B/Bmsy was",
        "paper's sampler differs",
        "Kobe strategy matrix",
        "reconstruction",
        "Priors",
    ):
        assert expected in output
    folder = tmp_path / "stockbayes-demo/sakhalin-crab-2"
    assert f"{folder.relative_to(tmp_path)}/report.html" in output
    assert ",".join(pd.read_csv(folder / "summary.csv")) == "quantity,mean,sd,q025,median,q975,ess_bulk,r_hat,warning"
    assert "UNSUPPORTED" in output and "(unsupported) B/Bmsy was" in output  # Nothing in these data limits K.
    trajectory = pd.read_csv(folder / "trajectory.csv")
    assert ",".join(trajectory) == "quantity,year,mean,sd,q025,median,q975,warning"
    assert trajectory.query("quantity == 'stock'")["year"].tolist() == list(range(1993, 2004))
    page = (folder / "report.html").read_text()
    order = [page.index(text) for text in ("Converged", ">Status</h2>", ">Fit to the data</h2>", ">Residuals</h2>")]
    assert order == sorted(order)
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert run("demo", "--out", folder)[0] == 2


def test_the_harp_seal_demo_covers_the_papers_variants(run, tmp_path, third_party):
    assert run("demo", "harp-seal", "--out", tmp_path)[0] == 0
    table = pd.read_csv(tmp_path / "sensitivity.csv").query("sampler == 'nuts'")
    assert table.groupby("surveys")["r"].is_monotonic_increasing.tolist() == [True] * 4
    assert table["N2016"].between(0.8e6, 1.3e6).all()


def test_fit_then_compare_project_and_advise(run, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text('[priors]\nr = 0.1\nsigma_obs = 0.4\n[options]\nend_year = 2001\n[sampler]\nname = "grid"\n')
    fit = ("fit", "ssra", "sakhalin-crab", "--config", config, "--prior", "r=Normal(0.2, 0.05)", "--no-report")
    assert run(*fit, "--seed", 1, "--out", tmp_path / "a")[0] == 0
    assert run(*fit, *QUICK, "--out", tmp_path / "b")[0] == 0
    saved = sb.load(tmp_path / "a")
    assert (saved.sampler, saved.model.final_year, saved.model.priors["r"].kind) == ("grid", 2001, "Normal")
    assert not (tmp_path / "a/report.html").exists()
    status, output, _ = run("compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "c")
    assert (status, "b agrees with a" in output, (tmp_path / "c/report.html").exists()) == (0, True, True)
    assert run("compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "a", "--overwrite")[0] == 2
    assert run("project", tmp_path / "a", "--catch", "100,50", "--out", tmp_path / "a")[0] == 0
    assert pd.read_csv(tmp_path / "a/projection.csv").query("quantity == 'catch'")["median"].tolist() == [100, 50]
    assert run("project", tmp_path / "a", "--catch", "40,000")[0] == 2
    assert run("advise", tmp_path / "b", "--catch", "50,75", "--out", tmp_path / "b")[0] == 0
    assert pd.read_csv(tmp_path / "b/advice.csv").iloc[-1][["option", "catch"]].tolist() == ["given", 75]
    assert re.search(
        r"Not from this fit.*advice\.html", run(*fit, *QUICK, "--out", tmp_path / "b", "--overwrite")[1], re.S
    )


def test_an_unconverged_fit_says_so_everywhere(run, tmp_path):
    status, output, _ = run("fit", "ssra", "sakhalin-crab", *QUICK, "--set", "max_proposals=300", "--out", tmp_path)
    assert (status, "NOT CONVERGED" in output) == (3, True)
    for command in ("project", "advise"):
        status, output, _ = run(command, tmp_path, "--out", tmp_path)
        assert (status, "NOT CONVERGED" in output) == (3, True)
    for file in (*tmp_path.glob("*.csv"), *tmp_path.glob("*.html")):
        assert "NOT CONVERGED" in file.read_text(), file
    fit = sb.load(tmp_path)
    assert "NOT CONVERGED" in fit._repr_html_()
    assert fit.plot().get_suptitle() == fit.project().plot().get_suptitle() == "NOT CONVERGED"


def test_users_text_stays_text(run, tmp_path):
    name = "=index <script>$\\frac$</script>"
    data = tmp_path / "<b>.csv"
    table = {"year": [1, 2, 3], "catch ($\\x$ <i>)": [5, 9, 4], name: [3, 2.5, 2.4], "index2": [1, 1, 1]}
    pd.DataFrame(table).to_csv(data, index=False)
    priors = ("--prior", "q=LogNormal(-3.5, 0.7)")
    assert run("fit", "ssra", data, *QUICK, *priors, "--out", tmp_path / "=a")[0] == 0
    assert run("compare", tmp_path / "=a", tmp_path / "=a", "--out", tmp_path / "c")[0] == 0
    for page in tmp_path.rglob("report.html"):
        assert not re.search("<(script|b|i)>", page.read_text())
        assert "&lt;script&gt;" in page.read_text()
    assert set(pd.read_csv(tmp_path / "c/comparison.csv")["fit"]) == {"'=a 1", "'=a 2"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sra", "sakhalin-crab"), "Did you mean 'ssra'"),
        (("ssra", "sakhalin"), "Did you mean the example"),
        (("ssra",), "No data"),
        (("ssra", "sakhalin-crab", "--prior", "k=5"), "Did you mean 'K'"),
        (("ssra", "sakhalin-crab", "--prior", "r"), "NAME=VALUE"),
        (("ssra", "sakhalin-crab", "--set", "draws=many"), "whole number"),
        (("ssra", "sakhalin-crab", "--set", "threshold=0.1"), "Unknown nuts setting"),
        (("ssra", "sakhalin-crab", "--sampler", "gibbs"), "Unknown ssra sampler"),
        (("ssra", "sakhalin-crab", "--config", "korzhev"), "korzhev-2017"),
        (("ssra", "sakhalin-crab", "--seed=-1"), "seed"),
        (("ssra", "sakhalin-crab", "--bogus"), "bogus"),
    ],
)
def test_bad_arguments_exit_2_and_write_nothing(run, tmp_path, arguments, message):
    status, _, error = run("fit", *arguments, "--out", tmp_path / "out")
    assert (status, message in error, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("model", MODELS)
def test_every_model_describes_itself(run, model):
    status, output, _ = run("models", model)
    assert (status, "Sampler nuts" in output, "exclude" in output) == (0, True, True)


def test_an_option_is_listed_with_its_other_choices(run):
    output = run("models", "crab")[1]
    assert "sexes = auto (or pooled, separate, male):" in output
    assert "printed_forms = none (or eq2, eq3, eq8, eq11, eq14, eq15, eq16):" in output


def test_simulated_data_can_be_read_back_and_stay_labelled(run, tmp_path):
    priors = ("--prior", "K=6000", "--prior", "q=0.001", "--prior", "sigma_obs=0.001", "--set", "survey_errors=no")
    assert run("simulate", "ssra", *priors, "--out", tmp_path)[0] == 0
    model, truth = sb.SSRA(tmp_path), pd.read_csv(tmp_path / "truth/truth.csv", comment="#", index_col=0)["value"]
    assert model.inputs.simulated
    assert model.observations["value"].iloc[-1] == pytest.approx(0.001 * truth["stock[2002]"], rel=0.004)


def test_checking_input_loads_no_heavy_library(tmp_path):
    (tmp_path / "bad.csv").write_text("year,catch,index\n2000,-1,2\n")
    program = (
        "import sys; from stockbayes.cli import main\n"
        "main(['--help']); assert 'numpy' not in sys.modules\n"
        "assert main(['read', 'ssra', 'sakhalin-crab']) == 0\n"
        "assert main(['fit', 'ssra', 'bad.csv', '--out', 'out']) == 2\n"
        "assert not {'pymc', 'pytensor', 'numba', 'scipy', 'matplotlib'} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr.strip()) == (
        0,
        "Error: bad.csv, row 2, column 'catch': -1 is negative. Correct it, or write NA if nothing was measured. "
        "Choose a reading:\n- -1 means that nothing was measured, in every column where it is impossible: "
        "set missing=-1.",
    )


@pytest.mark.parametrize(
    ("model", "example", "table"),
    [
        ("ssra", "sakhalin-crab", "surveys"),
        ("crab", "crab-simulated", "sizes"),
        ("squirrel", "amur-squirrel-simulated", "seasons"),
        ("fur-seal", "tyuleniy-simulated", "herd"),
    ],
)
def test_read_writes_the_tables_and_a_page_and_replaces_nothing_unasked(run, tmp_path, model, example, table):
    assert run("read", model, example, "--out", tmp_path)[0] == 0
    read = model_class(model)(example).inputs
    written = pd.read_csv(tmp_path / f"{table}.csv", comment="#").select_dtypes("number")
    np.testing.assert_allclose(written, read.tables[table][list(written)].astype(float))
    page = (tmp_path / "inputs.html").read_text()
    assert "data:image/png" in page and ("The data are simulated." in page) == read.simulated
    status, _, errors = run("read", model, example, "--out", tmp_path)
    assert status == 2 and "already exists" in errors
