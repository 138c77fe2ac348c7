"""R's files. tests/cases/r/make.R wrote them, from the simulated numbers that are repeated here."""

import bz2
import datetime
import gzip
import lzma
import shutil
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stockbayes as sb
from stockbayes.core.errors import AmbiguousInputError, InputError
from stockbayes.tables.headers import Vocabulary
from stockbayes.tables.limits import MAX_BYTES
from stockbayes.tables.programs import r_objects
from stockbayes.tables.reader import read_tables
from stockbayes.tables.sources import open_sheets

R = Path(__file__).parents[1] / "cases" / "r"
YEARS = list(range(2001, 2013))
CATCH = [400, 560, 690, 770, 890, 990, 1110, 1250, 1170, 960, 720, 540]
TRAWL = [2.04, 1.75, 1.77, 1.44, 1.43, 1.47, 1.31, 1.14, 1.06, 0.91, 0.98, 1.05]


def catches(model):
    return model.inputs.tables["catch"].set_index("year")["catch"].to_dict()


def series(model, name):
    return model.inputs.tables["surveys"].query("series == @name")


def lognormal(prior):
    low, median = prior.quantile([0.15865525393145707, 0.5])
    return pytest.approx((median, np.log(median / low)), rel=1e-6)


@pytest.mark.parametrize("path", sorted(R.glob("frame_*")), ids=lambda path: path.name)
def test_a_table_reads_alike_however_r_saved_it(path):
    model = sb.Production(path)
    assert catches(model) == dict(zip(YEARS, CATCH, strict=True))
    surveys = model.inputs.tables["surveys"]
    assert surveys[["year", "value"]].to_dict("list") == {"year": YEARS, "value": TRAWL}


def test_dates_factors_and_missing_values_become_cells():
    rows = [cells for _, cells in open_sheets(R / "dates.rds")[0].rows()]
    assert rows[1] == [datetime.date(2001, 7, 2), 1, "Trål"]
    assert rows[-1] == [datetime.date(2012, 7, 2), None, None]


def test_any_family_reads_a_data_frame():
    (table,) = read_tables([R / "frame_row_names.rds"], Vocabulary({"harvest": ("catch",)}))
    assert table.years().tolist() == YEARS
    assert table.numbers(table.require("harvest")).tolist() == CATCH


def test_text_saved_on_windows(tmp_path):
    path = tmp_path / "stock.rds"
    path.write_bytes((R / "frame_text.rds").read_bytes().replace(b"\n", b"\r\n"))
    assert list(catches(sb.Production(path)).values()) == CATCH


def test_a_folder_gives_its_r_files_but_nothing_twice(tmp_path):
    shutil.copy(R / "jabba_fit.rdata", tmp_path / "run.RData")
    assert sb.Production(tmp_path).options.conventions == "jabba"
    pd.DataFrame({"year": YEARS, "catch": CATCH, "index": TRAWL}).to_csv(tmp_path / "stock.csv", index=False)
    shutil.copy(R / "frame_gzip.rds", tmp_path / "stock.rds")
    model = sb.Production(tmp_path)
    assert (model.options.conventions, len(model.observations)) == ("stockbayes", 12)
    assert any("run.RData (which is read if you name it)" in note for note in model.notes)


@pytest.mark.parametrize("name", ["spict_fit.rds", "spict_fit_text.rds"])
def test_a_spict_fit_gives_its_data_and_priors_past_its_functions_and_pointers(name):
    model = sb.Production(R / name)
    assert list(catches(model).values()) == CATCH
    assert model.inputs.tables["catch"]["sd_factor"].tolist() == [3, 3, *[1] * 10]
    assert series(model, "obsI1")["time"].tolist() == pytest.approx([0.25] * 12)
    second = series(model, "obsI2")[["year", "value", "sd_factor"]].to_dict("list")
    assert second == {"year": [2005, 2006, 2008], "value": [31, 29, 22], "sd_factor": [2, 1, 1]}
    expected = {"r": (0.3, 0.4), "initial_depletion": (0.8, 0.25), "q[obsI2]": (0.004, 0.3), "b_bmsy_2010": (0.9, 0.2)}
    assert {name: lognormal(model.priors[name]) for name in expected} == expected
    assert model.given_priors.keys() == {*expected, "shape"}
    assert model.priors["shape"].support == (1.5, 1.5)
    assert model.options.shared_sigma == ("obsI1+obsI2",)
    assert any(caution.endswith("not taken: the prior logm; robflagc.") for caution in model.cautions)


def test_spicts_yearly_catches_before_its_quarterly_ones_are_not_a_first_quarters():
    model = sb.Production(R / "spict_seasons.rds", steps=4)
    assert list(catches(model).values()) == CATCH
    shares = model.inputs.tables["seasons"].groupby("year")["share"].agg(list)
    assert shares[2001] == pytest.approx([0.25] * 4)
    assert shares[2012] == pytest.approx(np.array([140, 100, 200, 100]) / 540)
    assert model.inputs.tables["surveys"]["value"].tolist() == pytest.approx(TRAWL[:10])


@pytest.mark.parametrize(
    ("name", "last"),
    [("spict_stocks.rda", {"hake": 540, "ling": 54}), ("jabba_stocks.rda", {"bet": 540, "swo": 541, "whm": 540})],
)
def test_several_inputs_are_a_question_and_each_answer_works(name, last):
    with pytest.raises(AmbiguousInputError) as asked:
        sb.Production(R / name)
    assert [choice.options["stock"] for choice in asked.value.choices] == list(last)
    for choice in asked.value.choices:
        expected = last[choice.options["stock"]]
        assert f"2012 is {expected}" in choice.meaning
        assert catches(sb.Production(R / name, **choice.options))[2012] == expected
    with pytest.raises(InputError, match="Unknown stock 'cod'"):
        sb.Production(R / name, stock="cod")


def test_each_stock_of_a_batch_keeps_its_own_priors():
    readers = sb.Production.read_stocks([R / "spict_stocks.rda"], sb.Production.Options())
    models = {name: sb.Production(read()) for name, read in readers.items()}
    assert {name: lognormal(each.priors["r"]) for name, each in models.items()} == {
        "hake": (0.2, 0.6),
        "ling": (0.1, 0.2),
    }


def test_jabbas_tables_are_matched_by_position_whatever_their_headers():
    model = sb.Production(R / "jabba_stocks.rda", stock="bet")
    assert series(model, "JPN_LL_N")["error"].tolist() == [0.15] * 12
    assert series(model, "hooks")["value"].tolist() == [31, 29, 27, 22, 21, 18, 20, 23]
    assert set(series(model, "hooks")["error_kind"]) == {"log_se"}
    assert model.options.conventions == "stockbayes"


@pytest.mark.parametrize("name", ["jabba_input.rds", "jabba_fit.rdata"])
def test_jabbas_model_is_the_one_that_went_to_jags(name):
    model = sb.Production(R / name)
    expected = {"r": (0.3, 0.4), "K": (9000, 0.6), "shape": (1.188, 0.25), "b_bmsy_2010": (0.8, 0.3)}
    assert {name: lognormal(model.priors[name]) for name in expected} == expected
    assert str(model.priors["initial_depletion"]) == "Beta(18, 2)"
    assert str(model.priors["sigma_proc"]) == "RootInverseGamma(3, 0.02)"
    assert model.survey_variance == pytest.approx(np.array([0.15] * 12 + [0.09] + [0.25] * 7) ** 2 + 0.05**2)
    options = model.options
    assert (options.conventions, options.catch_error, options.low_stock) == ("jabba", 0.15, 0.2)
    assert (options.min_depletion, options.max_depletion, model.coords["series"]) == (0.03, 1.2, ["JPN_LL_N+hooks"])
    assert any("sigmaproc_bound of 0.3; the auxiliary series of effort" in caution for caution in model.cautions)
    assert any("r=LogNormal(median=0.3, sigma=0.4)" in each for each in model.inputs.assumptions)


def test_jabbas_fixed_errors_fox_curve_and_under_reporting():
    model = sb.Production(R / "jabba_fixed.rds")
    assert [model.priors[name].median for name in ("shape", "sigma_proc", "sigma_obs[hooks]")] == [1, 0.07, 0.2]
    assert not model.survey_variance.any()
    options = model.options
    assert (options.catch_error, options.under_reporting, options.process_from) == (0, 0.15, "first-survey")


def test_the_users_own_settings_beat_the_files():
    path = R / "jabba_input.rds"
    model = sb.Production(path, {"K": 5000}, catch_error=0, curve="schaefer", r_range=(0.1, 0.4))
    assert (model.priors["K"].median, model.priors["shape"].median, model.options.catch_error) == (5000, 2, 0)
    assert model.priors["r"].median == pytest.approx(0.2)
    assert not any("K=" in each for each in model.inputs.assumptions)
    assert sb.Production(path, config="jabba").options.catch_error == 0.15
    assert sb.Production(path, config="spict").options.conventions == "spict"
    assert sb.Production(R / "spict_fit.rds", {"q": 0.01}).priors["q[obsI2]"].median == 0.01
    assert sb.Production(path).replace(low_stock=0).options.low_stock == 0


def test_a_family_says_which_settings_it_has_no_place_for():
    model = sb.SSRA(R / "jabba_input.rds")
    assert lognormal(model.priors["K"]) == (9000, 0.6)
    for each in (model, model.replace(priors={"r": 0.3})):
        said = " ".join(each.cautions)
        assert "priors of sigma_proc, shape, b_bmsy_2010 are not used" in said
        assert "low_stock=0.2" in said


@pytest.mark.parametrize(("name", "error"), [("ss_output.rds", np.sqrt(np.log(1.04))), ("ss_data.rds", 0.2)])
def test_r4sss_lists_leave_out_the_equilibrium_and_what_is_no_index(name, error):
    model = sb.Production(R / name)
    assert catches(model) == dict(zip(YEARS, CATCH, strict=True))
    surveys = model.inputs.tables["surveys"]
    assert surveys[["series", "value"]].to_dict("list") == {"series": ["Acoustic"] * 12, "value": TRAWL}
    assert surveys[["time", "error"]].to_numpy() == pytest.approx(np.tile([0.25, error], (12, 1)))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda content: lzma.compress(content, preset=0)])
def test_the_size_limit_is_on_what_a_file_unpacks_to(tmp_path, pack):
    path = tmp_path / "large.rds"
    path.write_bytes(pack((R / "frame_plain.rds").read_bytes()) + pack(bytes(MAX_BYTES // 50)) * 50)
    with pytest.raises(InputError, match="unpacks to more than 50 MB"):
        open_sheets(path)
    path.write_bytes(pack((R / "frame_gzip.rds").read_bytes()))
    with pytest.raises(InputError, match="is not one of R's files"):
        open_sheets(path)


@pytest.mark.parametrize("length", [2e9, -1, np.nan])
def test_a_compact_sequence_counts_at_the_length_that_it_claims(tmp_path, length):
    content, years = (R / "frame_plain.rds").read_bytes(), struct.pack(">3d", 12, 2001, 1)
    assert years in content
    (path := tmp_path / "long.rds").write_bytes(content.replace(years, struct.pack(">3d", length, 2001, 1)))
    with pytest.raises(InputError, match="unpacks to more than 50 MB"):
        open_sheets(path)


@pytest.mark.parametrize("name", ["frame_plain.rds", "frame_text.rds", "frame_gzip.rds", "frame_xz.rds"])
def test_a_file_that_is_cut_short_is_refused(name):
    content = (R / name).read_bytes()
    for length in range(30, len(content) - 2, 7):
        with pytest.raises(InputError, match="damaged"):
            r_objects.sheets_of(content[:length], Path(name))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(["spict_fit.rds", "jabba_input.rds", "ss_data.rds"]), st.floats(0.01, 0.999), st.integers(0, 255)
)
def test_a_changed_byte_gives_tables_or_a_clear_error(name, place, byte):
    content = bytearray(gzip.decompress((R / name).read_bytes()))
    content[int(place * len(content))] = byte
    try:
        assert r_objects.sheets_of(bytes(content), Path(name))
    except InputError as error:
        assert name in str(error)
