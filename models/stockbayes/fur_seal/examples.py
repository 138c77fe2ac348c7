"""The example data sets of the fur seal model."""

from functools import partial

from stockbayes.fur_seal.data import read_herd
from stockbayes.fur_seal.options import FurSealOptions
from stockbayes.tables.examples import as_example, shipped
from stockbayes.tables.inputs import Inputs

#: The last year of the heavy harvest on Tyuleniy Island.
TYULENIY_CHANGE_YEAR = 1988


def _simulated(file: str, herd: str, counts: str) -> Inputs:
    return as_example(
        read_herd([shipped(file)], FurSealOptions()),
        f"{herd} (simulated data)",
        f"These data are simulated, with {counts}. They say nothing about any real herd.",
    )


_TYULENIY = "a herd like that of Tyuleniy Island"
EXAMPLES = {
    "tyuleniy-simulated": partial(_simulated, "tyuleniy-simulated/herd.csv", _TYULENIY, "count errors of 5%"),
    "tyuleniy-simulated-exact": partial(
        _simulated, "tyuleniy-simulated/truth/exact-counts.csv", _TYULENIY, "no count error"
    ),
    "unusual-herd-simulated": partial(
        _simulated, "unusual-herd-simulated/herd.csv", "a herd far from the priors", "70% of the bulls counted"
    ),
}
