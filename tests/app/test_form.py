"""What the page's controls do to the form, how its boxes are read, and that a run's files say the same as it does."""

import ast
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb
from known_stocks import FAMILIES, oldest, steady_stock
from stockbayes.app.edits import EDITS, first_example, with_files, with_setting
from stockbayes.app.form import Form
from stockbayes.app.jobs import Worker
from stockbayes.app.outlook import OutlookSettings
from stockbayes.app.project import Project, Projects
from stockbayes.app.reading import read
from stockbayes.app.recipe import Recipe
from stockbayes.app.restoring import config_recipe, recipe_of
from stockbayes.app.typed import read_options, read_priors
from stockbayes.app.uploads import sorted_upload, top_names
from stockbayes.app.view import View
from stockbayes.core.progress import Progress
from stockbayes.families import MODELS, model_class
from stockbayes.priors.parser import parse_prior
from stockbayes.report.numbers import number

STOCK = Path(__file__).parents[2] / "data/stock-simulated/stock.csv"


def edited(form, *edits):
    for edit, name, value in edits:
        form = EDITS[edit](form, name, value)
    return form


@pytest.mark.parametrize("name", MODELS)
def test_the_config_and_the_script_make_the_very_model(name, tmp_path):
    form = Form(name, first_example(model_class(name)))
    model = read(form, tmp_path).model
    element, last = model.priors.free[0], model.final_year - 1
    form = edited(
        with_setting(form, "nuts", "draws", "1,077"),
        ("preset", "", "separable" if name == "catch-at-age" else "first-release"),
        ("prior", element.label, f"Normal({1.1 * element.prior.median}, 0.123456)"),
        ("option", "end_year", f" {last} "),
        ("option", "decimal", "none"),
        ("seed", "", "12"),
    )
    reading = read(form, tmp_path)
    recipe, wanted = reading.recipe, reading.model
    assert reading.is_ready and wanted.final_year == last
    assert wanted.priors[element.label].parameters[1] == 0.123456
    assert read(Form().holding(recipe), tmp_path).recipe == recipe

    (config := tmp_path / "config.toml").write_text(recipe.config_text(), encoding="utf-8")
    assert config_recipe(config, "production") == (replace(recipe, example=""), True)
    building, _, fitting = recipe.script().partition("fit = ")
    exec(building, names := {})
    for same in (recipe.family(recipe.example, config=config), names["model"]):
        assert (same.options, dict(same.priors)) == (wanted.options, dict(wanted.priors))
    assert fitting.startswith("model.fit('nuts', seed=12, draws=1077)")


def test_another_model_refuses_a_config_that_names_its_own_and_a_subclass_takes_it(tmp_path):
    (config := tmp_path / "config.toml").write_text('model = "ssra"\n[priors]\nr = 0.3\n')
    with pytest.raises(sb.InputError, match="is for the ssra model, and not for production"):
        sb.Production("stock-simulated", config=config)
    mine = type("Mine", (sb.SSRA,), {"name": "mine"})
    assert mine("stock-simulated", config=config).priors["r"].median == 0.3


def test_an_earlier_config_names_its_model_in_its_first_line(tmp_path):
    opening = "# For the ssra model of stockbayes 0.1.0. What is not set here has its default.\n"
    (config := tmp_path / "config.toml").write_text(f"\ufeff{opening}[priors]\nr = 0.3\n", encoding="utf-8")
    assert config_recipe(config, "production") == (Recipe("ssra", priors={"r": 0.3}), True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "sets nothing"),
        ("r 3", "not valid TOML"),
        ("model = 'sra'", "Did you mean 'ssra'"),
        ("preset = 'x'", "preset"),
    ],
)
def test_a_config_that_cannot_be_used_is_refused_by_name(tmp_path, text, message):
    (config := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(sb.InputError, match=f"^mine.toml.*{message}"):
        config_recipe(config, "ssra")


@given(st.floats(1e-3, 1e11), st.integers(1, 8))
def test_any_number_is_read_as_the_page_writes_it(value, digits):
    written, meant = number(value, digits), float(f"{value:.{digits}g}")
    assert read_options(OutlookSettings, {"amount": written}).values == {"amount": meant}
    assert read_options(OutlookSettings, {"interim_catch": f"{written}, 5"}).values == {"interim_catch": [meant, 5]}
    for text in (written, f"Normal({written}, 5)"):
        assert parse_prior(read_priors({"x": text}).values["x"]).parameters[0] == meant


@pytest.mark.parametrize(
    ("name", "text", "outcome"),
    [
        ("amount", "1 100", "Read as 1100."),
        ("amount", "0,300", "Decimals take a point"),
        ("amount", "1.100,5", "takes a number"),
        ("interim_catch", "900,950", "Read as 900950."),
        ("interim_catch", "0,5", "Read as 2 values: 0; 5."),
        ("interim_catch", "90,105,120", "may be one number or 3"),
    ],
)
def test_a_doubtful_number_is_refused_or_its_reading_is_shown(name, text, outcome):
    entries = read_options(OutlookSettings, {name: text})
    assert outcome in (entries.errors | entries.notes)[name]


def test_a_comma_between_a_priors_numbers_is_no_separator_of_thousands():
    entries = read_priors({"a": "Uniform(100,200)", "b": "Uniform(1,000, 5,000)"})
    assert [parse_prior(each).parameters for each in entries.values.values()] == [(100, 200), (1000, 5000)]


TEXTS = st.sampled_from(["", "0.3", "0,3", "1,100", "2020", "1975-1989", "Beta(2, 2)", "-1", "none", "x"])
CHANGES = st.one_of(
    st.tuples(st.just("prior"), st.sampled_from(["r", "K", "sigma_f", "q[index]", "depletion_2024"]), TEXTS),
    st.tuples(st.just("option"), st.sampled_from(["end_year", "exclude", "timing"]), TEXTS),
    st.tuples(st.just("seed"), st.just(""), TEXTS),
)


@given(st.lists(CHANGES, max_size=5), st.sampled_from(["ssra", "crab", "squirrel"]))
def test_whatever_is_typed_is_used_refused_or_set_aside_and_outlasts_a_look_elsewhere(changes, other):
    form = edited(Form("production", "stock-simulated"), *changes)
    reading = read(form, Path())
    assert reading.model or reading.error
    for edit, typed, used in (
        ("prior", form.draft.priors, reading.recipe.priors),
        ("option", form.draft.options, reading.recipe.options),
    ):
        for name in typed:
            assert [name in used, (edit, name) in reading.faults, (edit, name) in reading.set_aside].count(True) == 1
    back = edited(form, ("model", "", other), ("model", "", "production"))
    assert (back.example, back.draft) == (form.example, form.draft)


def test_settings_pass_to_an_example_only_from_no_data_or_a_config_and_only_once():
    for_none = edited(Form("ssra"), ("prior", "K", "9000"), ("example", "", "stock-simulated"))
    assert for_none.draft.priors == {"K": "9000"}
    assert edited(for_none, ("example", "", "sakhalin-crab")).draft.priors == {}
    own = edited(with_files(Form("ssra"), "x", ["cod.csv"]), ("prior", "K", "9000"), ("without-file", "cod.csv", ""))
    assert edited(own, ("example", "", "stock-simulated")).draft.priors == {}
    moved = with_files(for_none.changed(awaits_data=True), "x", ["cod.csv"])
    back = edited(moved, ("prior", "K", "5"), ("example", "", "stock-simulated"), ("example", "", ""))
    assert (moved.draft.priors, back.draft.priors) == ({"K": "9000"}, {"K": "5"})


def test_every_models_settings_are_in_doubt_for_other_files_until_the_user_says():
    cod = edited(with_files(Form("ssra"), "x", ["cod.csv"]), ("prior", "K", "9000"))
    for before in (edited(cod, ("model", "", "production")), edited(cod, ("without-file", "cod.csv", ""))):
        hake = edited(with_files(before, "y", ["hake.csv"]), ("model", "", "ssra"))
        assert (hake.draft.made_for, hake.draft.priors) == (("cod.csv",), {"K": "9000"})
        assert with_files(hake, "z", ["cod.csv", "survey.csv"]).draft.made_for == ()
        assert edited(hake, ("keep-settings", "", "")).draft == cod.draft


@given(st.text(max_size=40) | st.sampled_from(["../../up.csv", "C:\\x\\y.csv", "..", "", "/", "a'\n.csv", "-x.csv"]))
def test_any_files_name_stays_in_its_folder_and_stays_a_string_in_the_script(name):
    with tempfile.TemporaryDirectory() as folder:
        try:
            data = sorted_upload([(name, STOCK)], Path(folder, "stage")).data
        except sb.InputError:
            return
        project = Project(Path(folder, "project"), None)
        kept = project.uploads / project.keep_files(data)
        assert [path.read_bytes() for path in kept.rglob("*") if path.is_file()] == [STOCK.read_bytes()]
        script = Recipe("ssra", folder=kept, names=tuple(top_names(data))).script()
        call = next(node.value for node in ast.parse(script).body if isinstance(node, ast.Assign))
        assert ast.literal_eval(call.args[0]) == [each.name for each in kept.iterdir()]


def test_a_zip_files_members_stay_in_its_folder_and_its_clutter_is_left_out(tmp_path):
    with zipfile.ZipFile(tmp_path / "upload", "w") as archive:
        for name in ("../../cod/catch.csv", "/cod/index.csv", "__MACOSX/cod/._catch.csv", "cod/.DS_Store"):
            archive.writestr(name, "year,catch")
    data = sorted_upload([("Mine.ZIP", tmp_path / "upload")], tmp_path / "stage").data
    assert list(data) == ["cod/catch.csv", "cod/index.csv"]
    assert all(tmp_path / "stage" in path.parents for path in data.values())


def test_two_files_of_one_name_are_refused(tmp_path):
    with pytest.raises(sb.InputError, match="same name"):
        sorted_upload([("a.csv", STOCK), ("A.CSV", STOCK)], tmp_path)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_oldest_saved_fits_model_is_made_again_from_its_recipe(family, tmp_path):
    fit = oldest(family)
    fit.save(tmp_path / "fit.nc")
    recipe = recipe_of(fit, None, [(tmp_path, ("fit.nc",))])
    model = read(Form().holding(recipe), tmp_path.parent).model.for_sampler(recipe.sampler)
    assert {label: prior.text() for label, prior in model.priors.items()}.items() >= fit.metadata["priors"].items()
    assert model.observations.equals(fit.model.observations)


def test_a_project_is_never_made_among_other_files_or_outside_its_neighbours(tmp_path):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/chapter.tex").touch()
    projects = Projects(tmp_path / "cod", None)
    for name, message in {"thesis": "is not a project", "../up": "cannot be the name", "..": "cannot be"}.items():
        with pytest.raises(sb.InputError, match=message):
            projects.named(name)
    projects.named("").keep_view("a", View())
    assert [each.name for each in tmp_path.iterdir()] == ["thesis"]


def test_two_apps_on_one_project_lose_no_run(tmp_path):
    worker, fit = Worker(), oldest("ssra")
    first, second = Project(tmp_path, worker), Project(tmp_path, worker)
    assert [each.add(fit, name=name).number for each, name in ((first, "a"), (second, "b"), (first, "c"))] == [1, 2, 3]
    reopened = Project(tmp_path, worker)
    reopened.opening.future.result()
    assert [run.name for run in reopened.runs.values()] == ["a", "b", "c"]
    worker.stop()


def test_simulated_futures_report_each_year_and_stop_when_told():
    class Watching(Progress):
        def __init__(self, stops_at=None):
            super().__init__()
            self.stops_at, self.steps = stops_at, []

        def stage(self, label, total=None):
            self.total = total

        def update(self, done):
            self.steps.append(done)
            if done == self.stops_at:
                raise KeyError("stop")

    fit, settings = steady_stock(0.5, spread=0.1), {"years": 8, "replicates": 10, "workers": 0}
    sb.evaluate(fit, "fmsy", progress=(whole := Watching()), **settings)
    assert whole.total >= 8 and whole.steps == list(range(1, whole.total + 1))
    with pytest.raises(KeyError, match="stop"):
        sb.evaluate(fit, "fmsy", progress=(stopped := Watching(3)), **settings)
    assert stopped.steps == [1, 2, 3]
