"""The manual's examples run, it names all that there is, and its links lead somewhere."""

import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from dataclasses import fields
from functools import reduce
from inspect import ismodule, signature
from pathlib import Path

import pymc as pm
import pytensor
import pytest

import manual_figures
import stockbayes as sb
from stockbayes.advice.mse.settings import TRIALS, World
from stockbayes.advice.mse.statistics import STATISTICS
from stockbayes.cli import app
from stockbayes.cli.demo import DEMOS
from stockbayes.compare.study_file import read_study
from stockbayes.core.diagnostics import Verdict
from stockbayes.core.options import TableOptions
from stockbayes.core.sampler import Sampler, Samples
from stockbayes.families import MODELS, model_class
from stockbayes.fitting import report as fit_report
from stockbayes.report import style
from stockbayes.report.export import word as _word  # noqa: F401  Loaded first, to keep the real png_strips.
from stockbayes.tables.examples import needs_download

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
MODEL_PAGES = [f"docs/{name}.md" for name in MODELS]
RECIPES = "docs/recipes.md"
COMMANDS = [name for name in app if not name.startswith("-")]
#: These make many fits each, and have tests of their own.
PARSED_ONLY = {"demo", "batch", "compare", "calibrate", "check", "evaluate", "profile", "bridge"}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def command_examples(page):
    return [shlex.split(line, comments=True) for line in re.findall(r"^    stockbayes (.*)", text_of(page), re.M)]


def flags_of(command):
    return {each.name for each in app[command].assemble_argument_collection() if each.name.startswith("--")}


def names_in_code(page):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", text_of(page).replace("```", "")))))


@pytest.fixture
def unsampled(monkeypatch, tmp_path):
    """Draws from the prior stand in for every sampler's, and nothing is painted. All else runs as it would."""

    def from_the_prior(sampler, model, settings, rng, progress):
        return Samples(model.draw_possible(20, rng), Verdict("", 20, ("drawn from the prior",)))

    monkeypatch.setattr(Sampler, "run", from_the_prior)
    monkeypatch.setattr(style, "png_strips", lambda figure, dpi: [b""])
    monkeypatch.setattr(fit_report, "fit_page", lambda fit, choices: "")
    monkeypatch.chdir(tmp_path)


def run_python(page):
    names = {}
    exec("\n".join(examples(page, "python")), names)
    results = [value for value in names.values() if isinstance(value, sb.Fit | sb.Comparison)]
    return [fit for each in results for fit in ([each] if isinstance(each, sb.Fit) else each.fits.values())]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in {*MODEL_PAGES, RECIPES} and examples(page, "python")]
)
def test_python_examples_give_converged_fits(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fits_a_model = any(".fit(" in code for code in examples(page, "python"))
    assert {fit.converged for fit in run_python(page)} == ({True} if fits_a_model else set())


@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
@pytest.mark.parametrize("page", [page for page in MODEL_PAGES if examples(page, "python")])
def test_each_models_python_examples_run(page, unsampled):
    assert {fit.model.name for fit in run_python(page)} == {Path(page).stem}


@pytest.mark.filterwarnings("ignore:The effect of Potentials")
def test_the_recipes_run(tmp_path, monkeypatch):
    """``pm.sample`` would compile, so our own sampler's draws stand in for its. PyTensor interprets the rest."""
    arguments = signature(pm.sample)

    def sample(**given):
        arguments.bind(**given)
        return sb.SSRA("sakhalin-crab").fit(seed=given["random_seed"]).idata

    monkeypatch.setattr(pm, "sample", sample)
    monkeypatch.chdir(tmp_path)
    names = {}
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        exec("\n".join(examples(RECIPES, "python")), names)
    assert all(names[name].converged for name in ("fit", "fox", "again", "slow", "outside"))
    assert names["everything"]["posterior"]["K"].values.ravel().tolist() == names["fit"]["K"].tolist()
    assert set(names["slow"]["fmsy"]) == {0.05}
    assert names["prior"]["prior"]["stock"].sizes["draw"] == 100
    assert names["replicated"]["posterior_predictive"]["y"].sizes["observation"] == 10


def example_data(model):
    """What stands in for the reader's own files: a shipped example or, for seals, the data of the saved fit."""
    if model != "cohort":
        return next(iter(model_class(model).examples))
    Path("seals").mkdir()
    for name, table in sb.load(ROOT / "tests/saved/format-1-cohort.nc").model.files().items():
        table.to_csv(f"seals/{name}.csv", index=False)
    return "seals"


@pytest.mark.parametrize("page", [page for page in PAGES if command_examples(page)])
def test_command_examples_run(page, unsampled, run):
    for words in command_examples(page):
        app.parse_args(words, exit_on_error=False)
        command, *names = words[: next((at for at, word in enumerate(words) if word.startswith("--")), None)]
        flags = [word for word in words[1 + len(names) :] if word != "--check"]
        if command == "demo":
            assert set(names) <= set(DEMOS)
        if command in PARSED_ONLY:
            continue
        if command in {"read", "fit", "simulate"}:
            example = model_class(names[0]).examples.get(names[1])
            if example is None:
                names[1:] = [example_data(names[0])]
            elif needs_download(example):
                continue
        elif command == "bounds":
            names = [example_data("fur-seal")]
        elif names == ["index.csv"]:
            Path(names[0]).write_text(examples(page, "csv")[0])
        elif command in {"project", "advise", "export"} and not Path(names[0]).exists():
            sb.SSRA("sakhalin-crab").refit(None, 1, {}).write(names[0])
        if "depletion_2020=Uniform(0.2, 0.5)" in flags:
            Path(names[1]).write_text("year,catch\n2019,40\n2020,30\n")
        status, _, error = run(command, *names, *flags, *["--overwrite"] * (command == "fit"))
        assert (status in {0, 3}, error) == (True, ""), words


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_functions_named_in_passing_exist(page):
    for command, rest in re.findall(r"`stockbayes ([a-z][\w-]*)([^`]*)`", text_of(page)):
        assert command in COMMANDS
        assert set(re.findall(r"--[\w-]+", rest)) <= flags_of(command) | {"--help"}
    for name in re.findall(r"\bsb\.(?!NAME|FAMILY)(\w+(?:\.\w+)?)", text_of(page)):
        assert reduce(getattr, name.split("."), sb), name


def test_the_api_page_names_every_export():
    page = text_of("docs/api.md")
    for name in sb.__all__:
        assert re.search(rf"`sb\.{name}\b", page), name
        if ismodule(package := getattr(sb, name)):
            listed = page if name == "plots" else next(row for row in page.splitlines() if f"| `sb.{name}`" in row)
            assert [each for each in package.__all__ if f"`{each}`" not in listed] == []
            assert all(callable(getattr(package, each)) for each in package.__all__)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_commands_page_names_every_command_and_flag(command):
    page = text_of("docs/commands.md")
    rows = [row for row in page.splitlines() if row.startswith((f"| `{command} ", f"| `{command}`"))]
    own, shared = (set(re.findall(r"`(--[\w-]+)", text)) for text in ("".join(rows), page.split("## Shared flags")[1]))
    assert rows
    assert own == flags_of(command) - shared


def test_the_commands_page_names_every_demo():
    assert set(DEMOS) <= names_in_code("docs/commands.md")


@pytest.mark.parametrize("model", MODELS)
def test_a_models_page_has_every_part_and_option(model):
    page, family = f"docs/{model}.md", model_class(model)
    headings = set(re.findall(r"^## (.*)", text_of(page), re.M))
    assert {"Equations", "Inputs", "Priors", "Options", "When not to trust it"} <= headings
    parts = [text_of(page).index(each) for each in ("?**", "```python", "](figures/", "## Equations", "$$", "\n|---")]
    assert parts == sorted(parts)
    inherited = names_in_code("docs/ssra.md") if model == "production" else set()
    common = {each.name for each in fields(TableOptions)} | {"start_year", "end_year"}
    named = names_in_code(page) | inherited | (names_in_code("docs/input-files.md") & common)
    assert {*(each.name for each in fields(family.Options)), *family.presets} - named == set()


def test_the_papers_page_has_what_its_script_prints(capsys, tmp_path):
    """For the figures that need no sampler."""
    script, page = runpy.run_path(str(ROOT / "scripts/validation/paper_figures.py")), text_of("docs/papers.md")
    script["fur_seal"](tmp_path)
    printed = capsys.readouterr().out
    assert f"| {re.search(r'iterated, tolerance 0.0001 +(\S+)', printed)[1]};" in page
    assert f"By at most {printed.split()[-1]}," in page
    unfished = script["crab_of_table_3"](dict.fromkeys(script["CRAB_EFFORTS"], 0), "eq8")
    assert f"{unfished['b0']:,.0f} t unfished" in page


def test_file_examples_are_read(tmp_path):
    for name, language in (("data.csv", "csv"), ("config.toml", "toml")):
        (tmp_path / name).write_text(examples("docs/input-files.md", language)[0])
    assert sb.SSRA(tmp_path / "data.csv").observations["value"].tolist() == [4.05, 1.92]
    assert sb.SSRA("sakhalin-crab", config=tmp_path / "config.toml").priors["r"].parameters == (0.1, 0.02)
    variants, grid, loop = examples("docs/studies.md", "toml")
    assert tomllib.loads(grid) == tomllib.loads(text_of("data/studies/tuna-grid.toml"))
    study = read_study(tomllib.loads(variants + loop))
    assert (len(study.jobs), len(study.evaluation.rules), study.evaluated) == (3, 3, {"Schaefer": 2, "SSRA": 1})


def test_the_manual_names_every_rule_trial_and_statistic():
    assert set(sb.rules.listed()["rule"]) <= names_in_code("docs/rules.md")
    statistics = {name for name in STATISTICS if not name.endswith("_q05")}
    assert {*TRIALS, *statistics, *(each.name for each in fields(World))} <= names_in_code("docs/evaluation.md")


def test_every_figure_is_drawn_by_its_pages_example_and_is_small():
    drawn = sorted(name for page in ROOT.glob("docs/*.md") for name in manual_figures.figures_of(page))
    kept = [each for each in ROOT.glob("docs/figures/*") if not each.name.startswith("app")]
    assert drawn == sorted(each.name for each in kept)
    assert max(each.stat().st_size for each in kept) < 100_000


@pytest.mark.parametrize("page", PAGES)
def test_mathematics_survives_githubs_markdown(page):
    """It unescapes punctuation, and may pair asterisks or underscores as emphasis, before it looks for mathematics."""
    prose = re.sub(r"`[^`]*`", "", text_of(page).replace("```", "`"))
    formulas = re.findall(r"\$\$[^$]+\$\$|\$[^$\n]+\$", prose)
    assert [each for each in formulas if re.search(r"\\\W|[*|]|\W_", each)] == []


def test_links_lead_to_files_and_headings():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("data/**/*.md"), *ROOT.glob("notebooks/*.md")]
    for page in pages:
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text_of(page)):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
                assert anchor in {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}, (
                    page.name
                )


def test_the_site_warns_of_each_kind_of_fault(tmp_path):
    """scripts/site fails on any warning, so these must give one."""
    pytest.importorskip("myst_nb")
    faults = {
        "[a](absent.md)": "absent.md",
        "[a](ssra.md#no-heading)": "no-heading",
        "[a](../scripts/absent.toml)": "absent.toml",
        "![a](figures/absent.png)": "absent.png",
        "`sb.absent(fit)`": "stockbayes.absent",
        r"$\absent x$": "cannot set as mathematics",
    }
    (docs := tmp_path / "docs").mkdir()
    (docs / "index.md").write_text("\n\n".join(["# Home", "[a](ssra.md#equations) $x$", *faults]))
    (docs / "ssra.md").write_text("# SSRA\n\n## Equations\n")
    (docs / "unlisted.md").write_text("# Unlisted\n")
    command = [
        sys.executable,
        "-m",
        "sphinx",
        "--quiet",
        "--conf-dir",
        ROOT / "docs/site",
        tmp_path,
        tmp_path / "build",
    ]
    warned = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert [each for each in (*faults.values(), "unlisted.md") if each not in warned] == []
    assert "equations" not in warned
