"""The example data sets of the cohort model."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from stockbayes.cohort.data import read_cohort_data
from stockbayes.cohort.options import CohortOptions
from stockbayes.tables.examples import HARP_EAST, HARP_EAST_CREDIT, RemoteExample, as_example, shipped
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source


def harp_seal(early_counts: bool) -> Inputs:
    sources: list[Source] = [HARP_EAST.fetch(name) for name in HARP_EAST.sha256]
    notes = [HARP_EAST_CREDIT]
    if early_counts:
        early = pd.read_csv(shipped("harp-seal/surveys.csv"), comment="#").query("1962 <= year <= 1991")
        sources.append(pd.DataFrame({"year": early["year"], "pups": (1000 * early["count"]).round()}))
        notes.append(
            "The counts of 1962-1991 in Korzhev & Zabavnikov (2017), Table 1, serve as pup counts. They have no CV."
        )
    return as_example(read_cohort_data(sources, CohortOptions()), "White Sea harp seals", *notes)


def simulated_seals() -> Inputs:
    inputs = read_cohort_data([shipped("seals-simulated")], CohortOptions())
    return as_example(
        inputs, "a seal herd (simulated data)", "These data are simulated. They say nothing about any real herd."
    )


EXAMPLES: dict[str, Callable[[], Inputs]] = {
    "harp-seal": RemoteExample(HARP_EAST, partial(harp_seal, early_counts=False)),
    "harp-seal-early-counts": RemoteExample(HARP_EAST, partial(harp_seal, early_counts=True)),
    "seals-simulated": simulated_seals,
}
