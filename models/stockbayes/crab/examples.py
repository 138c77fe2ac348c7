"""The example data sets of the crab model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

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
    files = [shipped(f"crab-simulated/{name}.csv") for name in ("rules", "catch", "index", "sizes")]
    return as_example(read_crab_data(files, CrabOptions()), "a simulated crab stock")


EXAMPLES: dict[str, Callable[[], Inputs]] = {
    "sakhalin-crab": partial(sakhalin_crab, 2001),
    "sakhalin-crab-2002": partial(sakhalin_crab, 2002),
    "crab-simulated": simulated_crab,
}
