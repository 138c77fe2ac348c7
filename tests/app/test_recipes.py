"""What the page's controls do to a recipe, and that its config and its Python lines say the same as it does."""

import ast
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockbayes as sb
from stockbayes.app.desk import Desk
from stockbayes.app.edits import EDITS, first_recipe, with_config
from stockbayes.app.reading import read, read_with_priors_that_apply
from stockbayes.app.recipe import Recipe
from stockbayes.families import MODELS

STOCK = Path(__file__).parents[2] / "data/stock-simulated/stock.csv"


def edited(recipe, *edits):
    for edit, name, value in edits:
        reading = read_with_priors_that_apply(EDITS[edit](read(recipe), name, value))
        assert reading.error == ""
        recipe = reading.recipe
    return recipe


def uploaded(folder, recipe, *names, adds=False):
    return Desk(folder, None).with_uploads(recipe, [(name, STOCK) for name in names], adds)


@pytest.mark.parametrize("name", MODELS)
def test_the_config_and_the_script_make_the_very_model(name, tmp_path):
    recipe = first_recipe(name)
    model = recipe.build()
    element, last = model.priors.free[0], model.final_year - 1
    recipe = edited(
        recipe,
        ("preset", "", "separable" if name == "catch-at-age" else "first-release"),
        ("dial", element.label, f"{1.1 * element.prior.median} 0.123456"),
        ("option", "end_year", f" {last} "),
        ("option", "decimal", "none"),
        ("setting", "draws", "77"),
        ("seed", "", "12"),
    )
    wanted = recipe.build()
    assert wanted.final_year == last
    assert wanted.priors[element.label].parameters[1] == 0.123456

    (config := tmp_path / "config.toml").write_text(recipe.config_text(), encoding="utf-8")
    assert with_config(first_recipe(name), config) == recipe
    building, _, fitting = recipe.script().partition("fit = ")
    exec(building, names := {})
    for same in (recipe.family(recipe.example, config=config), names["model"]):
        assert (same.options, dict(same.priors)) == (wanted.options, dict(wanted.priors))
    assert fitting.startswith("model.fit('nuts', seed=12, draws=77)")


@given(st.text(max_size=40) | st.sampled_from(["../../up.csv", "C:\\x\\y.csv", "..", "", "/", "a'\n.csv", "-x.csv"]))
def test_any_files_name_stays_in_its_folder_and_stays_a_string_in_the_script(name):
    with tempfile.TemporaryDirectory() as folder:
        recipe = uploaded(Path(folder), Recipe("ssra"), name)
        (kept,) = (path for path in Path(folder).rglob("*") if path.is_file())
        assert (kept.parent, kept.name) == (recipe.folder, *recipe.names)
        call = next(node.value for node in ast.parse(recipe.script()).body if isinstance(node, ast.Assign))
        assert ast.literal_eval(call.args[0]) == [kept.name]


def test_priors_outlast_a_corrected_file_and_never_pass_to_other_data(tmp_path):
    recipe = edited(
        uploaded(tmp_path, Recipe("ssra"), "cod.csv"), ("prior", "K", "9000"), ("option", "end_year", "2020")
    )
    corrected = uploaded(tmp_path, recipe, "cod.csv")
    assert (corrected.priors, corrected.options) == ({"K": "9000"}, {"end_year": 2020})
    assert corrected.design != recipe.design
    for other in (uploaded(tmp_path, recipe, "hake.csv"), edited(recipe, ("example", "", "sakhalin-crab"))):
        assert (other.priors, other.options) == ({}, {})


def test_a_prior_whose_parameter_has_gone_is_dropped_and_the_others_stay():
    recipe = edited(Recipe("production", "stock-simulated"), ("prior", "sigma_f", "0.2"), ("prior", "r", "0.3"))
    assert edited(recipe, ("option", "fishing", "known")).priors == {"r": "0.3"}
    assert (
        "sigma must be above zero" in read_with_priors_that_apply(replace(recipe, priors={"r": "Normal(1, 0)"})).error
    )


def test_a_removed_file_takes_its_roles_with_it(tmp_path):
    recipe = uploaded(tmp_path, Recipe("ssra"), "a.csv", "b.csv")
    roles = ["a:index_kg_per_hour:index", "b:catch_t:ignore", "b:index_kg_per_hour:ignore"]
    recipe = replace(recipe, options={"roles": roles})
    assert edited(recipe, ("without-file", "b.csv", "")).options == {"roles": roles[:1]}


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a.csv", "A.CSV"], "same name"),
        (["a.toml", "b.toml"], "one config"),
        (["a.toml"], "^a.toml is not valid TOML"),
    ],
)
def test_uploads_that_cannot_go_together_are_refused(tmp_path, names, message):
    with pytest.raises(sb.InputError, match=message):
        uploaded(tmp_path, Recipe("ssra"), *names)


def test_an_empty_config_is_refused_and_does_not_clear_the_priors(tmp_path):
    (empty := tmp_path / "config.toml").touch()
    with pytest.raises(sb.InputError, match="sets nothing"):
        with_config(Recipe("ssra", "sakhalin-crab", priors={"r": 0.2}), empty)
