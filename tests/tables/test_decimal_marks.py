"""What the reader concludes from a table's numbers does not depend on how they are written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockbayes as sb

CONTROL = pd.read_csv(Path(__file__).parents[1] / "cases" / "control.csv")
YEARS, CATCH, INDEX = (CONTROL[name].to_numpy() for name in ("year", "catch", "index"))
WOBBLE = np.random.default_rng(3).uniform(0.99, 1.01, len(YEARS))
FORMS = {"grouped": {"decimal": "comma"}, "ungrouped": {}}


def saved(folder, form, name="stock.csv", **columns):
    """As a spreadsheet shows them in a locale of decimal commas: 1.090 is a thousand and ninety."""

    def cell(value):
        if isinstance(value, str):
            return value
        text = f"{round(float(value), 3):{',' if form == 'grouped' else ''}}".removesuffix(".0")
        return text.translate(str.maketrans(".,", ",."))

    columns = {"year": list(map(str, YEARS)), **columns}
    rows = [";".join(map(cell, row)) for row in zip(*columns.values(), strict=True)]
    (folder / name).write_text("\n".join([";".join(columns), *rows]))
    return folder / name


@pytest.mark.parametrize(("form", "scale"), [("grouped", 1), ("ungrouped", 0.001)])
def test_limits_are_known_by_their_order(tmp_path, form, scale):
    low, high = (CATCH - 100) * scale, (CATCH + 100) * scale
    model = sb.Production(saved(tmp_path, form, catch_low=low, catch_high=high, index=INDEX), **FORMS[form])
    np.testing.assert_allclose(model.catch, CATCH * scale)


def test_limits_are_known_by_their_order_in_a_long_table(tmp_path):
    labels = np.repeat(["catch low", "catch high", "index"], len(YEARS))
    values = np.concatenate([CATCH - 100, CATCH + 100, INDEX])
    path = saved(tmp_path, "grouped", year=list(map(str, np.tile(YEARS, 3))), variable=labels, value=values)
    np.testing.assert_allclose(sb.Production(path, decimal="comma").catch, CATCH)


@pytest.mark.parametrize(("form", "scale"), [("grouped", 1), ("ungrouped", 0.001)])
def test_near_copies_of_a_catch_are_never_added(tmp_path, form, scale):
    catches = {"Logbook": CATCH * scale, "Market": (CATCH * WOBBLE * 1.2).round() * scale}
    files = [saved(tmp_path, form, "catch.csv", **catches), saved(tmp_path, form, "cpue.csv", index=INDEX)]
    with pytest.raises(sb.AmbiguousInputError, match="'Logbook' and 'Market'"):
        sb.Production(files, **FORMS[form])


@pytest.mark.parametrize("form", FORMS)
def test_near_copies_of_a_survey_are_asked_about(tmp_path, form):
    path = saved(tmp_path, form, catch=CATCH, index_a=INDEX, index_b=INDEX * WOBBLE * 1.3)
    with pytest.raises(sb.AmbiguousInputError, match="may be the same survey"):
        sb.Production(path, **FORMS[form])


@pytest.mark.parametrize(("form", "scale"), [("grouped", 1), ("ungrouped", 0.001)])
def test_a_catchs_standard_error_is_a_share_of_the_catch_as_read(tmp_path, form, scale):
    catch = (CATCH / 10).round() * 10 * scale
    model = sb.Production(saved(tmp_path, form, catch=catch, catch_se=catch / 10, index=INDEX), **FORMS[form])
    np.testing.assert_allclose(model.fishery.own_sd, np.sqrt(np.log1p(0.1**2)))
