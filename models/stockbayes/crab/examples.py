"""The example data sets of the crab model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from stockbayes.crab.data.reader import read_crab_data
from stockbayes.crab.options import CrabOptions
from stockbayes.tables.examples import as_example, shipped
from stockbayes.tables.inputs import Inputs


def sakhalin_crab(last_year: int) -> Inputs:
    """The observations that Mikheev (2003) prints. His Table 4 is model output, and is never read."""
    files = [shipped(f"sakhalin-crab/{name}.csv") for name in ("index", "mean_sizes", "shares", "legal_weight")]
    inputs = read_crab_data(files, CrabOptions())
    tables = {
        name: rows[~(rows["year"] > last_year)].reset_index(drop=True) if "year" in rows else rows
        for name, rows in inputs.tables.items()
    }
    return as_example(
        replace(inputs, tables=tables),
        f"blue king crab off east Sakhalin, 1993-{last_year}",
        "Catch per trap, mean widths and shares are from Mikheev (2003), Tables 1 and 2, and the mean weight of a "
        "legal male from his section 1.3. The size compositions that he fitted are not printed.",
    )


def simulated_crab() -> Inputs:
    """Twelve years of catch rates, catches and male sizes, from one draw of the default priors."""

    years, lower = np.arange(2001, 2013), np.arange(6.0, 20.0)
    yearly = {"year": years, "index": 2.0, "index_cv": 0.1, "catch (t)": 500.0, "legal_size (cm)": 13.0}
    sizes = pd.MultiIndex.from_product([years, lower], names=["year", "size_lower (cm)"]).to_frame(index=False)
    sizes = sizes.assign(size_upper=sizes["size_lower (cm)"] + 1, sex="male", count=20)
    design = Crab([pd.DataFrame(yearly), sizes], {"b0": 5000, "q": 2e-6, "theta": 3})
    return as_example(design.simulate(np.random.default_rng(1))[0], "a simulated crab stock")


EXAMPLES: dict[str, Callable[[], Inputs]] = {
    "sakhalin-crab": partial(sakhalin_crab, 2001),
    "sakhalin-crab-2002": partial(sakhalin_crab, 2002),
    "crab-simulated": simulated_crab,
}
