"""The example data sets of the production models."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from stockbayes.stock_model.options import StockOptions
from stockbayes.tables.examples import HARP_EAST, HARP_EAST_CREDIT, RemoteExample, RemoteFolder, as_example, shipped
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.stock.reader import read_production_data

_JABBA_COMMIT = "85189df98320e375efca61ff4b63977144138b20"
SWORDFISH = RemoteFolder(
    "production/as_saved",
    f"https://raw.githubusercontent.com/jabbamodel/JABBA/{_JABBA_COMMIT}/Version1.1_files/SWO_SA/",
    {
        "CatchSWO_SA.csv": "e988c2a7e7cef7e6c2dc57244e1f321281ccc7031f7354a4e380d5935a0edacb",
        "cpueSWO_SA.csv": "73b82a63e5f338636b9bd5bf0257c2a9a0b8fd4adfa2448ae8a216c663c3e13c",
        "seSWO_SA.csv": "93f17fdb2250f3f40e71563ea6be7b9859b24c079e73f185d73d00ee158471bf",
    },
)


def sakhalin_crab() -> Inputs:
    files = [shipped("sakhalin-crab/reconstruction.csv"), shipped("sakhalin-crab/index.csv")]
    # The paper's biomasses are its model's output, and no survey.
    roles = tuple(f"reconstruction:{name}_biomass_t:ignore" for name in ("spawning", "legal"))
    return as_example(
        read_production_data(files, StockOptions(roles=roles)),
        "blue king crab off east Sakhalin",
        "The index is the catch per trap, with its standard error, from Mikheev (2003), Table 1.",
        cautions=(
            "The catches are Mikheev's reconstruction (2003, Table 4), not records: his model estimated them from "
            "this same index, and 2002 is his forecast. Use this example to learn the tool, not to manage the stock.",
        ),
    )


def harp_seal(with_pups: bool) -> Inputs:
    columns = ["year", "pups", "one_plus"]
    catches = pd.read_csv(HARP_EAST.fetch("catch_data.dat"), sep=r"\s+", comment="#", names=columns)
    surveys = pd.read_csv(shipped("harp-seal/surveys.csv"), comment="#")
    surveys = surveys[surveys["year"] >= catches["year"].min()]
    tables = [
        pd.DataFrame({"year": catches["year"], "catch (seals)": catches["one_plus"] + with_pups * catches["pups"]}),
        pd.DataFrame({"year": surveys["year"], "abundance (seals)": 1000 * surveys["one_plus"]}),
    ]
    return as_example(
        read_production_data(tables, StockOptions()),
        "White Sea harp seals aged 1 and over",
        "Abundances are from Korzhev & Zabavnikov (2017), Table 1. That of 1928 precedes the catches and is left out.",
        f"Catches are of {'pups and older seals' if with_pups else 'seals aged 1 and over'}. {HARP_EAST_CREDIT}",
    )


def swordfish() -> Inputs:
    catches, catch_rates, errors = (SWORDFISH.fetch(name) for name in SWORDFISH.sha256)
    in_tonnes = pd.read_csv(catches).rename(columns={"Catch": "catch (t)"})
    return as_example(
        read_production_data([in_tonnes, catch_rates, errors], StockOptions()),
        "South Atlantic swordfish",
        "Catches, and eight longline catch rates with log-scale standard errors, from ICCAT, as distributed with JABBA "
        "(EUPL; Winker, Carvalho & Kapur 2018). JABBA's own example leaves out BRA_LL1.",
    )


def simulated_stock() -> Inputs:
    inputs = read_production_data([shipped("stock-simulated/stock.csv")], StockOptions())
    return as_example(
        inputs, "a fish stock (simulated data)", "These data are simulated, with r 0.35, K 10,000 t and MSY 875 t."
    )


EXAMPLES: dict[str, Callable[[], Inputs]] = {
    "sakhalin-crab": sakhalin_crab,
    "harp-seal": RemoteExample(HARP_EAST, partial(harp_seal, with_pups=False)),
    "harp-seal-total-catch": RemoteExample(HARP_EAST, partial(harp_seal, with_pups=True)),
    "stock-simulated": simulated_stock,
    "south-atlantic-swordfish": RemoteExample(SWORDFISH, swordfish),
}
