"""Codes for a missing value give one question, whose answer reads the file. All data are made up."""

import io

import pandas as pd
import pytest

import stockbayes as sb
from stockbayes.core.errors import AmbiguousInputError

CODED = "year,catch,cpue,cpue_cv,survey\n2001,30,0,0,4\n2002,0,0.0,0,0\n2003,55,6.3,0.2,3\n2004,52,5.9,0.1,0\n"
CLEAN = "year,catch,cpue,cpue_cv,survey\n2001,30,,,4\n2002,0,,,\n2003,55,6.3,0.2,3\n2004,52,5.9,0.1,\n"


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def assert_alike(model, other):
    for name, table in other.inputs.tables.items():
        pd.testing.assert_frame_equal(model.inputs.tables[name], table)


def answered(family, data, **options):
    with pytest.raises(AmbiguousInputError) as question:
        family(data, **options)
    (choice,) = question.value.choices
    return family(data, **options | choice.options), str(question.value)


@pytest.mark.parametrize("code", ["0", "-1", "-999", "-99.0"])
def test_one_answer_takes_every_such_cell_as_missing_but_no_zero_catch(code):
    coded = frame(CLEAN).fillna(code) if code != "0" else frame(CODED)
    model, message = answered(sb.SSRA, coded)
    assert "2 cells" in message and f"missing={float(code):g}" in message
    assert_alike(model, sb.SSRA(frame(CLEAN)))
    assert model.catch.tolist() == [30, 0, 55, 52]


def test_an_answer_keeps_the_earlier_entries_and_a_code_may_be_for_one_column():
    model, message = answered(sb.SSRA, frame(CODED.replace(",0\n", ",n.s.\n")), missing="survey:n.s.")
    assert "missing=survey:n.s.,0" in message
    assert_alike(model, sb.SSRA(frame(CLEAN)))
    with pytest.raises(sb.InputError, match="column 'survey': the value is zero"):
        sb.SSRA(frame(CODED), missing="cpue:0")


def test_zeros_that_pad_a_list_and_its_times_are_no_observations():
    lists = "obsC,timeC,obsI,timeI\n30,2001,6.3,2002.5\n0,2002,5.9,2003.5\n55,2003,0,0\n0,2004,0,0\n"
    assert_alike(sb.SSRA(frame(lists)), sb.SSRA(frame(lists.replace(",0,0\n", ",,\n"))))
    assert sb.SSRA(frame(lists)).catch.tolist() == [30, 0, 55, 0]


def test_the_option_is_saved_with_a_fit(tmp_path):
    sb.SSRA(frame(CODED), missing=0).fit("sir", seed=1).save(tmp_path / "fit.nc")
    assert sb.load(tmp_path / "fit.nc").model.options.missing == ("0",)


def test_each_choice_of_decimal_mark_gives_what_it_says(tmp_path):
    (tmp_path / "data.csv").write_text("year;catch;index\n1998;1,200;2\n1999;3;3\n")
    with pytest.raises(AmbiguousInputError) as question:
        sb.SSRA(tmp_path / "data.csv")
    read = {each.meaning: sb.SSRA(tmp_path / "data.csv", **each.options).catch[0] for each in question.value.choices}
    assert read == {
        "The decimal mark is a point, so 1,200 is 1200": 1200,
        "The decimal mark is a comma, so 1,200 is 1.2": 1.2,
    }
