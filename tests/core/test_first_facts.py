"""What each family tells a newcomer before there is a fit: its templates, and the priors that it needs or takes."""

import pickle

import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.core.errors import MissingPriorError
from stockbayes.families import MODELS, model_class
from stockbayes.tables.template import SIMULATED_LABEL

FAMILIES = [model_class(name) for name, target in MODELS.items() if target.startswith("stockbayes.")]
YEARS = range(2001, 2013)


def written(files, folder):
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in files]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_template_is_read_as_simulated_until_its_label_is_deleted(family, tmp_path):
    assert family.purpose
    assert family.data_needs
    model = family(written(family.template(), tmp_path))
    assert model.inputs.simulated
    assert not model.inputs.cautions
    own = {name: text.removeprefix(f"{SIMULATED_LABEL}\n") for name, text in family.template().items()}
    unlabelled = family(written(own, tmp_path))
    assert not unlabelled.inputs.simulated
    assert unlabelled.observations["value"].equals(model.observations["value"])


@pytest.mark.parametrize("family", FAMILIES)
def test_each_further_prior_brings_its_parameter_into_the_model(family, tmp_path):
    model = family(written(family.template(), tmp_path))
    for label, meaning, example in model.further_priors():
        assert meaning
        assert label not in model.priors.parameters
        changed = model.replace(priors={label: example})
        assert label in changed.priors.parameters
        assert label not in [each[0] for each in changed.further_priors()]


def test_a_year_with_a_prior_on_status_is_offered_no_second():
    model = sb.Production("stock-simulated")
    assert {"depletion_2024", "b_bmsy_2024", "f_fmsy_2024", "creep"} <= {each[0] for each in model.further_priors()}
    offered = model.replace(priors={"b_bmsy_2024": "LogNormal(0, 0.3)"}).further_priors()
    assert not [label for label, _, _ in offered if label.endswith("2024")]


def herd_with(**first_row):
    herd = pd.DataFrame({"year": YEARS, "pups": 30_000, "bulls": 3000, "harvest_3": 1000, "harvest_bulls": 100})
    herd.loc[0, list(first_row)] = list(first_row.values())
    return herd


@pytest.mark.parametrize(
    ("family", "table", "labels"),
    [
        (sb.Production, pd.DataFrame({"year": YEARS, "catch": 50}), ["depletion_2012", "b_bmsy_2012", "f_fmsy_2012"]),
        (sb.Production, pd.DataFrame({"year": YEARS, "catch": [50] * 11 + [0]}), ["depletion_2012", "b_bmsy_2012"]),
        (sb.SSRA, pd.DataFrame({"year": YEARS, "catch": 0, "index": [5, 7, 6] * 4}), ["K"]),
        (sb.FurSeal, herd_with(harvest_bulls=9000), ["bulls_counted"]),
    ],
)
def test_any_one_of_the_missing_priors_settles_the_refusal(family, table, labels):
    with pytest.raises(MissingPriorError) as refusal:
        family(table)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert str(error) == str(refusal.value)
    assert [label for label, _, _ in error.parameters] == labels
    for label, _, example in error.parameters:
        assert not family(table, {label: example}).priors[label].is_fixed


@pytest.mark.parametrize(
    ("family", "table"),
    [(sb.SSRA, pd.DataFrame({"year": YEARS, "catch": 50})), (sb.FurSeal, herd_with(pups=100))],
)
def test_no_prior_is_asked_for_where_none_would_help(family, table):
    with pytest.raises(sb.InputError) as refusal:
        family(table)
    assert not isinstance(refusal.value, MissingPriorError)
