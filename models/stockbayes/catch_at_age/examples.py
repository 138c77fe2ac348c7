"""The example data sets of the catch-at-age model."""

from collections.abc import Callable
from dataclasses import replace

from stockbayes.catch_at_age.data.reader import read_age_data
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.tables.examples import RemoteExample, RemoteFolder, as_example, shipped
from stockbayes.tables.inputs import Inputs

_COMMIT = "3b9378a6ea1a7a7e48862cc9aa0104de41c36aff"
GULF_OF_MAINE_COD = RemoteFolder(
    "age/GOMcod",
    f"https://raw.githubusercontent.com/ices-eg/wg_MGWG/{_COMMIT}/state-space/GOMcod/",
    {
        "GOMCOD_cn.dat": "9286d5a66e748d8b910a74e4915b4f6ae1f1856c6d87d047fe12862002cc0adb",
        "GOMCOD_cw.dat": "733c542cf0a4ce4ea32c13f63bb3cfd20cf8e96fa8b8429732b61938d0450a91",
        "GOMCOD_dw.dat": "733c542cf0a4ce4ea32c13f63bb3cfd20cf8e96fa8b8429732b61938d0450a91",
        "GOMCOD_lf.dat": "cca490269b62541de8e5c8c1afdbd2ad062304c1f6b1f69c7d063363e66c7cbb",
        "GOMCOD_lw.dat": "733c542cf0a4ce4ea32c13f63bb3cfd20cf8e96fa8b8429732b61938d0450a91",
        "GOMCOD_mo.dat": "8ae88b7dc24b6bb3eff4583f9f1c9558badf82f9c6e60bdc6432b9db9360af0f",
        "GOMCOD_nm.dat": "0b31a293136c5aed6693d496ef84942504df17661887392416ac7ccffb136ca2",
        "GOMCOD_pf.dat": "0a021d521c4622c2fec2c5f3d47ead2288377e8906cba7b8a87dc947c3671a03",
        "GOMCOD_pm.dat": "361708f4db6737c158e4e1e2ccb97f0cbe1367378995ec63b10c64ea13dc2dd7",
        "GOMCOD_survey.dat": "0c4aa4b4ef2d1e0dca1833505d6b77ec3afd5c8106a0a557253aded4dcba39df",
        "GOMCOD_sw.dat": "deda1781865cd54d0a3d378e00c868fde1ab103f844c4a9cb30907728ef44bf4",
        "model.cfg": "ed374cd0e06924677691edcfc6ca34077e5b9b5ccbd5835f9335bc7dab081b46",
    },
    {"model.cfg": "SAM/model.cfg"},
)
_COD_CREDIT = (
    "From NOAA's Northeast Fisheries Science Center, as compiled, with a configuration of SAM, by the ICES Methods "
    "Working Group (ices-eg/wg_MGWG)."
)


def gulf_of_maine_cod() -> Inputs:
    inputs = read_age_data([GULF_OF_MAINE_COD.fetch(name) for name in GULF_OF_MAINE_COD.sha256], AgeOptions())
    return as_example(inputs, "Gulf of Maine cod", _COD_CREDIT)


def simulated_stock() -> Inputs:
    inputs = replace(read_age_data([shipped("age-simulated")], AgeOptions()), simulated=True)
    return as_example(
        inputs, "a fish stock (simulated data)", "These data are simulated. They say nothing about any real stock."
    )


EXAMPLES: dict[str, Callable[[], Inputs]] = {
    "age-simulated": simulated_stock,
    "gulf-of-maine-cod": RemoteExample(GULF_OF_MAINE_COD, gulf_of_maine_cod),
}
