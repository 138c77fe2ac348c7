"""Every lesson runs with few draws, solutions included, and is committed with the outputs of a full run."""

import re
import shutil

import matplotlib
import nbformat
import pandas as pd
import pytensor
import pytest
from matplotlib import pyplot as plt

import stockbayes as sb
from course import COURSE, lessons, solutions
from short_lessons import run_cell, shorten_samplers
from stockbayes.tables.examples import RemoteFolder

pytestmark = pytest.mark.slow

FAILS_ON_PURPOSE = "11-harp-seal-ssra"
ONE_FOR_EACH_REAL_STOCK = ("04-state-space", "08-per-recruit", "12-harp-seal-cohort")


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def code_of(path):
    return "\n".join(cell.source for cell in cells(path, "code"))


def outputs_of(path):
    return [output for cell in cells(path, "code") for output in cell.outputs]


def printed_in(path):
    return "\n".join(output.get("text") or output["data"]["text/plain"] for output in outputs_of(path))


def downloads(path):
    return "except sb.InputError" in code_of(path) and "stand-in" in code_of(path)


def each_of(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


@pytest.fixture
def short_run(tmp_path, monkeypatch):
    """A scratch folder, and none of a notebook's display settings left behind for other tests."""
    for table in COURSE.glob("*.csv"):
        shutil.copy(table, tmp_path)
    monkeypatch.chdir(tmp_path)
    shorten_samplers(monkeypatch)
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.switch_backend("agg")
    with (
        matplotlib.rc_context(),
        pd.option_context("display.float_format", None),
        pytensor.config.change_flags(mode="FAST_COMPILE"),
    ):
        yield


def run_lesson(path):
    names = {}
    for number, cell in enumerate(cells(path, "code"), start=1):
        committed = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        assert run_cell(cell.source, f"{path.name}, cell {number}", names) == committed, cell.source
    return names


@each_of(lessons())
@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
def test_it_runs_offline_and_so_do_its_solutions(path, short_run, monkeypatch, capsys):
    def offline(folder, name):
        raise sb.InputError("There is no network.")

    monkeypatch.setattr(RemoteFolder, "fetch", offline)
    names = run_lesson(path)
    printed = capsys.readouterr().out
    assert ("There is no network." in printed and "SIMULATED" in printed) == downloads(path)
    answers = solutions(nbformat.read(path, as_version=4))
    assert len(answers) == 3
    for number, source in enumerate(answers, start=1):
        run_cell(source, f"{path.name}, solution {number}", dict(names))
        assert capsys.readouterr().out


@each_of([COURSE / f"{name}.ipynb" for name in ONE_FOR_EACH_REAL_STOCK])
@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
def test_it_runs_on_the_real_stock(path, short_run, third_party, capsys):
    run_lesson(path)
    assert "stand-in" not in capsys.readouterr().out


@each_of(lessons())
def test_its_outputs_are_those_of_one_clean_run(path):
    code = cells(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert [each for each in outputs_of(path) if each.output_type == "error" or each.get("name") == "stderr"] == []
    assert ("NOT CONVERGED" in printed_in(path)) == (path.stem == FAILS_ON_PURPOSE)
    assert re.findall(r"(?:^|[\s'\"(])(?:/\w+/|[A-Z]:\\)\S*", printed_in(path)) == []
    assert "stand-in" not in printed_in(path)
    assert path.stat().st_size < 1_000_000


@each_of(lessons())
def test_the_student_writes_a_model_and_examines_it(path):
    code = code_of(path)
    assert "pm.Model(" in code
    assert "az." in code
    assert not re.search("first-release|environ", code)


def test_every_lesson_opens_with_the_same_installing_cell():
    (opening,) = {cells(path, "code")[0].source for path in lessons()}
    assert "%pip install" in opening


def test_the_syllabus_lists_every_lesson():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (COURSE / "README.md").read_text(encoding="utf-8"))
    assert sorted(set(listed)) == sorted(path.name for path in COURSE.glob("*.ipynb"))
