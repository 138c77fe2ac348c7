import numpy as np
import pandas as pd
import pytest

from catch_at_age.age_files import CATCH, TONNES, assert_stock, lowestoft_folder, read, totals_file
from stockbayes.catch_at_age.examples import GULF_OF_MAINE_COD
from stockbayes.catch_at_age.input_plots import plot_catch_curves, plot_totals
from stockbayes.catch_at_age.model import CatchAtAge
from stockbayes.core.errors import InputError
from stockbayes.report.input_report import plot_inputs


@pytest.fixture
def folder(tmp_path):
    return lowestoft_folder(tmp_path, la=totals_file(TONNES))


@pytest.mark.parametrize("errors", ["lognormal", "multinomial"])
def test_bubbles_have_the_area_of_their_numbers_and_show_what_is_left_out(folder, errors):
    catch, survey = plot_inputs(CatchAtAge(folder, exclude=["Trawl:2004"], errors=errors)).axes
    bubbles = [each for drawn in catch.collections for each in zip(drawn.get_offsets(), drawn.get_sizes(), strict=True)]
    scales = [area / CATCH.loc[year, age] for (year, age), area in bubbles]
    np.testing.assert_allclose(scales, [scales[0]] * CATCH.size)
    (left_out,) = [each for each in (*catch.collections, *survey.collections) if each.get_label() == "Left out"]
    assert left_out.get_offsets().tolist() == [[2004, 1], [2004, 2], [2004, 3]]


def test_a_catch_curve_follows_a_cohort_and_stops_before_the_plus_group(folder):
    (line,) = [each for each in plot_catch_curves(CatchAtAge(folder)).axes[0].lines if each.get_gid() == "2001"]
    assert line.get_xydata().tolist() == [[2002, 98], [2003, 505], [2004, 290]]


def test_the_bars_are_tonnes(folder):
    np.testing.assert_allclose([bar.get_height() for bar in plot_totals(CatchAtAge(folder)).axes[0].patches], TONNES)


def test_read_writes_the_plots_and_tables_that_read_back(run, folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    assert run("read", "catch-at-age", folder, "--out", out)[0] == 0
    assert "Catch curves" in (out / "inputs.html").read_text()
    assert_stock(again := read(out))
    written, first = (each.tables["observations"].drop(columns="place") for each in (again, read(folder)))
    pd.testing.assert_frame_equal(written, first)


def test_the_cod_example_is_its_folder(third_party):
    example, plain = CatchAtAge("gulf-of-maine-cod"), CatchAtAge(third_party / "age/GOMcod")
    assert example.options == plain.options
    assert example.observations["value"].tolist() == plain.observations["value"].tolist()


def test_the_cods_config_is_fetched_from_its_own_folder(monkeypatch):
    def refuse(url, **_):
        raise OSError(url)

    monkeypatch.delenv("STOCKBAYES_DATA", raising=False)
    monkeypatch.delenv("STOCKBAYES_MIRROR", raising=False)
    monkeypatch.setattr("requests.get", refuse)
    with pytest.raises(InputError, match=r"state-space/GOMcod/SAM/model\.cfg"):
        GULF_OF_MAINE_COD.fetch("model.cfg")
